"""Numbers that instruments and programs write where they have no reading."""

from dataclasses import replace

import numpy as np

from ..base.notices import Notice
from ..dataset import Channel, Dataset

# SCPI instruments write 9.9e37, and others the largest 32-bit float.
_OVERFLOW = 9.8e37
_PLACEHOLDERS = (
    -999.0,
    -999.9,
    -999.99,
    -999.25,
    -9999.0,
    -9999.9,
    -99999.0,
    -999999.0,
    -1e6,
    -32768.0,
)


def without_marks(data: Dataset) -> Dataset:
    """The dataset with overflow marks and placeholders such as −999 replaced by NaN."""
    return replace(data, channels=tuple(_cleaned(data, channel) for channel in data.channels))


def _cleaned(data: Dataset, channel: Channel) -> Channel:
    values = channel.values
    if not len(values):
        return channel
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if not (low <= max(_PLACEHOLDERS) or high >= _OVERFLOW):
        return channel
    marked, what = np.abs(values) >= _OVERFLOW, "overflow or error mark(s)"
    while (low := np.fmin.reduce(values[~marked], initial=0)) in _PLACEHOLDERS:
        # -999 can be a real reading, but that is unlikely if no other reading is near it.
        if np.fmin.reduce(values[~marked & (values != low)], initial=0) < low / 2:
            message = (
                f'{data.path}: "{channel.name}" goes down to exactly {low:g}, which is taken as a '
                "reading. If it is a mark for no reading, empty those cells."
            )
            data.warnings.append(Notice("possible-placeholder", message))
            break
        marked, what = marked | (values == low), f"mark(s) for no reading, such as {low:g},"
    if not marked.any():
        return channel
    message = (
        f'{data.path}: "{channel.name}" has {np.count_nonzero(marked)} {what} which count as '
        f"missing. The first is at {data.place(int(np.argmax(marked)))}."
    )
    data.warnings.append(Notice("values-marked-missing", message))
    return replace(channel, values=np.where(marked, np.nan, values))
