"""The flags that mark a window as unreliable, and the checks for sensor faults."""

from collections.abc import Iterator

import numpy as np

from ...records.base.errors import IcetankError
from ...records.dataset import Channel, Dataset, Floats, Signal

FLAGS = {
    "short": "too short to be reliable",
    "overload": "the sensor was overloaded or the signal clipped",
    "flat": "the signal is flat, as from a dead sensor",
    "unzeroed": "its sensor was never zeroed",
    "preloaded": "its zero may include a load from the ice",
    "doubtful": "a correction or the position's datum is missing",
    "stuck": "the model stood still with its propellers turning",
    "stopped": "it is cut short, because the model then stopped with its propellers turning",
    "unsteady": "the load in one part differs much from the rest",
    "gap": "samples are missing, and were left out of the mean",
}
DISQUALIFYING = ("short", "overload", "flat", "unzeroed", "preloaded", "doubtful", "stuck")


class ReversedSignError(IcetankError):
    """A load has the sign opposite to the one that it must have."""


def flag_code(flag: str) -> str:
    """The code of the notice that reports a window's flag, such as "window-short"."""
    return f"window-{flag}"


def is_flagged(flags: str) -> bool:
    """Whether a row's column `flags` reports a problem. "chosen" is not a problem."""
    return bool(set(flags.split()) - {"chosen"})


def sensor_faults(data: Dataset, channel: Channel, start: float, end: float) -> Iterator[str]:
    """The flags for faults. Each term of a sum is checked alone, as the others would hide them."""
    for part in channel.parts or [channel]:
        values = (
            Signal(data.times(part if part.clock else channel), part.values)
            .between(start, end)
            .values
        )
        values = values[np.isfinite(values)]
        if len(values) and (_clipped(values) or np.abs(values).max() > (part.capacity or np.inf)):
            yield "overload"
        if _frozen(values):
            yield "flat"
    for event in data.run.events if data.run else ():
        during = event.time < end and (event.end or event.time) > start
        if event.kind == "saturation" and event.channel in channel.sources and during:
            yield "overload"


def _clipped(values: Floats) -> bool:
    """A clipped signal has many samples at its extreme value, where a normal one has few."""
    if max(np.count_nonzero(values == end) for end in (values.min(), values.max())) < 10:
        return False
    counts = np.unique(values, return_counts=True)[1]
    if len(counts) < 8:
        return False
    return any(end[0] >= 10 and end[0] > 10 * end[1:6].max() for end in (counts, counts[::-1]))


def _frozen(values: Floats) -> bool:
    changes = np.flatnonzero(np.diff(values))
    longest = np.diff(changes, prepend=-1, append=len(values) - 1).max()
    return bool(longest > max(20, len(values) / 4))
