"""Numbers that instruments and programs write where they have no reading."""

from dataclasses import replace

import numpy as np

from ..base.notices import Notice
from ..dataset import Channel, Dataset

# SCPI instruments write 9.9e37, and others the largest 32-bit float.
_OVERFLOW = 9.8e37
# Campbell's loggers write 6999 and 7999, of either sign.
_PLACEHOLDERS = (-999, -999.9, -999.99, -999.25, -6999, -7999, -9999, -9999.9, -9999.99)
_PLACEHOLDERS += (-99999, -99999.9, -999999, -1e6, -32768, -2147483648)
_PLACEHOLDERS += (6999, 7999, 9999, 9999.9, 99999, 999999)
# A binary file may hold them with 32 bits.
_MARKS = {float(kind(mark)) for mark in _PLACEHOLDERS for kind in (float, np.float32)}
# In a shorter table, a large positive number may well stand alone.
_LEAST_READINGS = 20


def without_marks(data: Dataset) -> Dataset:
    """The dataset with overflow marks and placeholders such as −999 replaced by NaN."""
    return replace(data, channels=tuple(_cleaned(data, channel) for channel in data.channels))


def _cleaned(data: Dataset, channel: Channel) -> Channel:
    values = channel.values
    if not len(values):
        return channel
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if not (low in _MARKS or high in _MARKS or max(-low, high) >= _OVERFLOW):
        return channel
    marked, what = np.abs(values) >= _OVERFLOW, "overflow or error mark(s)"
    for sign in (-1, 1) if len(values) >= _LEAST_READINGS else (-1,):
        sizes = sign * values
        while (mark := sign * np.fmax.reduce(sizes[~marked], initial=0)) in _MARKS:
            # -999 can be a real reading, but that is unlikely if no other reading is near it.
            others = sizes[~marked & (values != mark)]
            if np.fmax.reduce(others, initial=0) > abs(mark) / 2 or (sign > 0 and not len(others)):
                if sign < 0 or np.count_nonzero(values == mark) > 1:
                    message = (
                        f'{data.path}: "{channel.name}" goes {"down" if sign < 0 else "up"} to '
                        f"exactly {mark:g}, which is taken as a reading. If it is a mark for no "
                        "reading, empty those cells."
                    )
                    data.warnings.append(Notice("possible-placeholder", message))
                break
            marked, what = marked | (values == mark), f"mark(s) for no reading, such as {mark:g},"
    if not marked.any():
        return channel
    message = (
        f'{data.path}: "{channel.name}" has {np.count_nonzero(marked)} {what} which count as '
        f"missing. The first is at {data.place(int(np.argmax(marked)))}."
    )
    data.warnings.append(Notice("values-marked-missing", message))
    return replace(channel, values=np.where(marked, np.nan, values))
