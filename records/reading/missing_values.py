"""Numbers that instruments and programs write where they have no reading."""

from dataclasses import replace

import numpy as np

from ..base.notices import Notice
from ..base.samples import extremes, parts_of, pointwise
from ..dataset import Channel, Dataset, Floats

# SCPI instruments write 9.9e37, and others the largest 32-bit float.
_OVERFLOW = 9.8e37
# Campbell's loggers write 6999 and 7999, of either sign.
_PLACEHOLDERS = (-999, -999.9, -999.99, -999.25, -6999, -7999, -9999, -9999.9, -9999.99)
_PLACEHOLDERS += (-99999, -99999.9, -999999, -1e6, -32768, -2147483648)
_PLACEHOLDERS += (6999, 7999, 9999, 9999.9, 99999, 999999, -99.99)
# Others write the largest integer of their type.
_PLACEHOLDERS += (32767, -32767, 65535, 2147483647, 4294967295)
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
    low, high = extremes(values)
    if not (low in _MARKS or high in _MARKS or max(-low, high) >= _OVERFLOW):
        return channel
    marks, what = [], "overflow or error mark(s)"
    for sign in (-1, 1) if len(values) >= _LEAST_READINGS else (-1,):
        while (mark := sign * _largest(values, sign, marks)) in _MARKS:
            # -999 can be a real reading, but that is unlikely if no other reading is near it.
            both = [*marks, mark]
            if _largest(values, sign, both) > abs(mark) / 2 or (
                sign > 0 and all(_marked(part, both).all() for part in parts_of(values))
            ):
                if sign < 0 or sum(np.count_nonzero(p == mark) for p in parts_of(values)) > 1:
                    message = (
                        f'{data.path}: "{channel.name}" goes {"down" if sign < 0 else "up"} to '
                        f"exactly {mark:g}, which is taken as a reading. If it is a mark for no "
                        "reading, empty those cells."
                    )
                    data.warnings.append(Notice("possible-placeholder", message))
                break
            marks, what = both, f"mark(s) for no reading, such as {mark:g},"
    count = first = 0
    for part in parts_of(values):
        marked = _marked(part, marks)
        if not count:
            first += int(np.argmax(marked)) if marked.any() else len(part)
        count += np.count_nonzero(marked)
    if not count:
        return channel
    message = (
        f'{data.path}: "{channel.name}" has {count} {what} which count as '
        f"missing. The first is at {data.place(first)}."
    )
    data.warnings.append(Notice("values-marked-missing", message))
    cleaned = pointwise(lambda part: np.where(_marked(part, marks), np.nan, part), values)
    return replace(channel, values=cleaned)


def _marked(values: Floats, marks: list[float]) -> np.ndarray:
    return (np.abs(values) >= _OVERFLOW) | np.isin(values, marks)


def _largest(values: Floats, sign: int, marks: list[float]) -> float:
    """The largest size of a value of this sign that is not a mark, or 0."""
    return max(np.fmax.reduce(sign * p[~_marked(p, marks)], initial=0) for p in parts_of(values))
