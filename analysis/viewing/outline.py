"""A channel's extremes in short bins of time, from which any view of it is drawn quickly."""

from dataclasses import dataclass

import numpy as np

from ...records.dataset import Floats, Signal

# A stretch is divided into this many bins. A screen has at most a thirtieth as many columns.
BINS = 1 << 17
# A step in time is judged by this many steps on each side of it.
_NEIGHBOURS = 15


@dataclass(frozen=True, eq=False)
class Outline:
    """The `low` and the `high` of each bin that has a reading, with its first reading's `time`.

    The bins are `width` [s] long. If that is 0, each entry is one sample. Each row of `gaps` has
    the times of the readings on both sides of a gap, or the time at which the samples end.
    """

    time: Floats
    low: Floats
    high: Floats
    width: float
    gaps: Floats

    def gaps_between(self, start: float, end: float) -> Floats:
        first = np.searchsorted(self.gaps[:, 1], start, side="right")
        return self.gaps[first : np.searchsorted(self.gaps[:, 0], end)]

    def line(self, start: float, end: float, columns: int) -> Signal:
        """A line of about 2 × `columns` points through every extreme. NaN breaks it at each gap."""
        first = np.searchsorted(self.time, start - self.width)
        last = np.searchsorted(self.time, end, side="right")
        rows = slice(max(first - 1, 0), last + 1)
        time, low, high = self.time[rows], self.low[rows], self.high[rows]
        if len(time) > 2 * columns:
            # Columns are fixed in time, so that a trace does not flicker while it is dragged.
            width = (end - start) / columns
            edges = width * np.arange(np.floor(start / width), np.ceil(end / width) + 1)
            firsts = np.unique(np.append(0, np.searchsorted(time, edges)))
            firsts = firsts[firsts < len(time)]
            time = time[firsts]
            low, high = np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts)
        elif not self.width:
            return self._broken(time, low)
        return self._broken(np.repeat(time, 2), np.column_stack([low, high]).ravel())

    def _broken(self, time: Floats, values: Floats) -> Signal:
        begun = np.searchsorted(self.gaps[:, 0], time)
        places = np.flatnonzero(np.diff(begun)) + 1
        return Signal(np.insert(time, places, time[places]), np.insert(values, places, np.nan))


class Outliner:
    """Makes an `Outline` from a channel's consecutive pieces."""

    def __init__(self, width: float) -> None:
        self._width, self._binned = width, False
        self._parts: list[tuple[Floats, Floats, Floats]] = []
        self._gap_starts, self._gap_ends = [np.empty(0)], [np.empty(0)]
        self._recent, self._was_known = np.empty(0), np.empty(0, bool)

    def add(self, signal: Signal) -> None:
        time, values = signal.time, signal.values
        self._find_gaps(time, known := np.isfinite(values))
        if not known.all():
            time, values = time[known], values[known]
        if not len(time):
            return
        # Bins are used only where they save memory.
        if not self._width or len(time) <= 2 * (time[-1] - time[0]) / self._width + 2:
            values = values.copy()
            return self._parts.append((time.copy(), values, values))
        bins = np.floor(time / self._width)
        firsts = np.append(0, np.flatnonzero(bins[1:] != bins[:-1]) + 1)
        low, high = (extreme.reduceat(values, firsts) for extreme in (np.minimum, np.maximum))
        self._parts.append((time[firsts], low, high))
        self._binned = True

    def _find_gaps(self, time: Floats, known: np.ndarray) -> None:
        seen = len(self._recent)
        time, known = np.append(self._recent, time), np.append(self._was_known, known)
        broken = pauses(time) | ~known[1:] | ~known[:-1]
        broken[: max(seen - 1, 0)] = False
        begins = known[:-1].copy()
        begins[:1] |= seen <= 1
        self._gap_starts.append(time[:-1][broken & begins])
        self._gap_ends.append(time[1:][broken & known[1:]])
        self._recent, self._was_known = (each[-2 * _NEIGHBOURS :].copy() for each in (time, known))

    def outline(self) -> Outline:
        parts = self._parts or [(np.empty(0),) * 3]
        time, low = (np.concatenate([part[n] for part in parts]) for n in (0, 1))
        high = np.concatenate([part[2] for part in parts]) if self._binned else low
        self._parts = [(time, low, high)]
        starts, ends = np.concatenate(self._gap_starts), np.concatenate(self._gap_ends)
        if len(ends) < len(starts):
            ends = np.append(ends, self._recent[-1])
        # In this order, each column lies in one block of memory, and is searched without a copy.
        gaps = np.array([starts, ends]).T
        return Outline(time, low, high, self._width if self._binned else 0.0, gaps)


def pauses(time: Floats) -> np.ndarray:
    """For each step from one time to the next, whether samples are missing in it.

        step > 1.5 m + 6 (q − m)

    m is the median and q the 85th percentile of the steps around it. So one lost sample of a steady
    clock is a pause, but an uneven clock or a change of rate is not. This is icetank's own rule.
    """
    steps = np.diff(time)
    found = np.zeros(len(steps), bool)
    if len(steps) < 3:
        return found
    # Only a step that is 1.5 times the shortest one near it needs a closer look.
    size = min(2 * _NEIGHBOURS + 1, len(steps))
    least = np.minimum.reduceat(steps, np.arange(0, len(steps), size))
    least = np.minimum(least, np.minimum(np.roll(least, 1), np.roll(least, -1)))
    candidates = np.flatnonzero(steps > np.repeat(1.5 * least, size)[: len(steps)])
    windows = np.lib.stride_tricks.sliding_window_view(steps, size)
    for first in range(0, len(candidates), 50_000):
        rows = candidates[first : first + 50_000]
        around = np.sort(windows[np.clip(rows - _NEIGHBOURS, 0, len(windows) - 1)], axis=1)
        median, high = around[:, (size - 1) // 2], around[:, int(0.85 * (size - 1))]
        found[rows] = (high > 0) & (steps[rows] > 1.5 * median + 6 * (high - median))
    return found
