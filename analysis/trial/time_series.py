"""Readings that come at uneven times, such as those of a satellite receiver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ...records.dataset import Floats

# An array of real or complex numbers, for which numpy has no one type.
Values = Any


@dataclass(frozen=True, eq=False)
class Series:
    """Real or complex values at rising times [s]. There is no NaN: a gap is a long time step."""

    time: Floats
    values: Values

    @classmethod
    def of(cls, time: Floats, values: Values) -> "Series | None":
        """The series of the finite values, or None without two readings at different times."""
        known = np.isfinite(values)
        time, values = time[known], values[known]
        if len(time) < 2 or time[-1] <= time[0]:
            return None
        return cls(spread_stamps(time), values)

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.time)))

    @property
    def start(self) -> float:
        return float(self.time[0])

    @property
    def end(self) -> float:
        return float(self.time[-1])

    def at(self, time: Floats | float) -> Any:
        return np.interp(time, self.time, self.values)

    def between(self, start: float, end: float) -> "Series":
        rows = (self.time >= start) & (self.time <= end)
        return Series(self.time[rows], self.values[rows])

    def smoothed(self, seconds: float) -> Values:
        """The running mean over this many seconds."""
        size = 2 * round(seconds / self.step / 2) + 1
        return uniform_filter1d(self.values, size, mode="nearest")

    def gaps(self) -> list[tuple[float, float]]:
        """The start and end of each time step that is over 3.5 usual steps, and over a second."""
        rows = np.flatnonzero(np.diff(self.time) > max(3.5 * self.step, 1.0))
        return [(float(self.time[row]), float(self.time[row + 1])) for row in rows]

    def first_reaching(self, level: float, after: float = -np.inf) -> float | None:
        """The time at which the values first rise to `level`, or None if they never do."""
        rows = np.flatnonzero((self.values >= level) & (self.time > after))
        if not len(rows):
            return None
        pair = slice(max(rows[0] - 1, 0), rows[0] + 1)
        if self.values[pair][0] >= level:
            return max(float(self.time[pair][0]), after)
        return float(np.interp(level, self.values[pair], self.time[pair]))


def spread_stamps(time: Floats) -> Floats:
    """The times, with rows that share a rounded time stamp spread evenly about it."""
    firsts = np.flatnonzero(np.diff(time, prepend=-np.inf) > 0)
    if len(firsts) == len(time):
        return time
    middles = firsts + (np.diff(firsts, append=len(time)) - 1) / 2
    rows, stamps = np.arange(len(time)), time[firsts]
    # The first and the last stamp may have lost some of their rows, so they are not used.
    if len(firsts) > 3:
        middles, stamps = middles[1:-1], stamps[1:-1]
    early, late = np.diff(stamps)[[0, -1]] / np.diff(middles)[[0, -1]]
    beyond = early * np.minimum(rows - middles[0], 0) + late * np.maximum(rows - middles[-1], 0)
    return np.interp(rows, middles, stamps) + beyond


def runs_of(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A row of (first, one past the last) for each unbroken stretch of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def within(spans: NDArray[np.intp], count: int) -> NDArray[np.bool_]:
    """A mask that is true inside the spans. They may overlap, and reach beyond the ends."""
    steps = np.zeros(count + 1, dtype=np.int32)
    np.add.at(steps, np.clip(spans[:, 0], 0, count), 1)
    np.add.at(steps, np.clip(spans[:, 1], 0, count), -1)
    return np.cumsum(steps[:-1]) > 0


def known_mean(values: Floats | None) -> float:
    """The mean of the values that are not missing, or NaN if all are missing."""
    known = values is not None and np.isfinite(values).any()
    return float(np.nanmean(values)) if values is not None and known else np.nan
