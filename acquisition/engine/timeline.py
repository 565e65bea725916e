"""Placing one clock's samples on the run's time axis, and marking the gaps between them."""

from dataclasses import dataclass, replace

import numpy as np

from ...records.dataset import Floats
from ...records.device import Block, Reading

# A device with no sample counter has lost samples if its data arrive _LATE [s] later than before,
# and do not catch up within _LONGEST_WAIT [s].
_LATE = 0.05
_LONGEST_WAIT = 0.3
_LAG_PERIOD = 5.0
# The most bytes of NaN for one gap. Writing more would delay the other devices.
_LARGEST_FILLING = 200e6


def longest_pause(rate: float) -> float:
    """The longest time [s] without a reading that is not a gap, for a `rate` [Hz]."""
    return max(0.25, 3.5 / rate)


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive rows from `start` to just before `end` [s], shaped (channels, rows).

    `arrived` is the arrival time of the last row. `restart` means that the count of samples was
    broken before this chunk. A `gap` is filled with NaN. A reading whose time lies before that of
    an earlier reading is given the earlier reading's time; `postponed` is the largest such shift
    [s].
    """

    values: Floats
    start: float
    end: float
    times: Floats | None = None
    arrived: float | None = None
    restart: bool = False
    gap: bool = False
    overload: bool = False
    postponed: float = 0.0

    @property
    def rows(self) -> int:
        return self.values.shape[1]

    def row_times(self) -> Floats:
        if self.times is not None:
            return self.times
        return np.linspace(self.start, self.end, self.rows, endpoint=False)

    def rows_before(self, time: float) -> int:
        if self.times is not None:
            return int(np.searchsorted(self.times, time))
        share = (time - self.start) / (self.end - self.start)
        return int(np.clip(np.ceil(share * self.rows - 1e-6), 0, self.rows))

    def part(self, first: int, last: int) -> "Chunk":
        if (first, last) == (0, self.rows):
            return self
        edges = np.append(self.row_times(), self.end)
        return replace(
            self,
            values=self.values[:, first:last],
            start=float(edges[first]),
            end=float(edges[last]),
            times=None if self.times is None else self.times[first:last],
            arrived=self.arrived and self.arrived - float(self.end - edges[last]),
        )


def _filling(channels: int, rows: int, start: float, end: float) -> Chunk:
    return Chunk(np.broadcast_to(np.nan, (channels, rows)), start, end, gap=True)


class ClockedTimeline:
    """The time axis of a device with a sample clock.

    These times are provisional. They are fitted more exactly when the file is read.
    """

    def __init__(self, channels: int, rate: float, *, counted: bool) -> None:
        self._channels, self._rate, self._counted = channels, rate, counted
        self._most_rows = max(1, int(_LARGEST_FILLING / 8 / channels))
        self._rows = 0
        self._end: float | None = None
        self._broken = True
        self._held: list[tuple[Block, float]] = []
        # The least delay of the arrivals behind the sample count, in the last and the present
        # period.
        self._lags = [np.inf, np.inf]
        self._lags_since = 0.0

    def restart(self) -> list[Chunk]:
        chunks = self.release()
        self._broken = True
        return chunks

    def add(self, block: Block, arrived: float) -> list[Chunk]:
        if not block.values.shape[1]:
            return []
        self._held.append((block, arrived))
        if self._counted or self._broken or self._held_lag() < min(self._lags) + _LATE:
            return self._place()
        return self.release() if arrived - self._held[0][1] >= _LONGEST_WAIT else []

    def overdue(self, now: float) -> list[Chunk]:
        return self.release() if self._held and now - self._held[0][1] >= _LONGEST_WAIT else []

    def release(self) -> list[Chunk]:
        """Stop waiting for late blocks to catch up, and place them after a gap."""
        self._broken = self._broken or bool(self._held)
        return self._place()

    def _held_lag(self) -> float:
        rows, lag = self._rows, np.inf
        for block, arrived in self._held:
            rows += block.lost + block.values.shape[1]
            lag = min(lag, arrived - (rows - 1) / self._rate)
        return lag

    def _place(self) -> list[Chunk]:
        chunks: list[Chunk] = []
        if not self._held:
            return chunks
        first, arrived = self._held[0]
        restart = self._broken or first.lost > self._most_rows
        if restart:
            self._held[0] = (replace(first, lost=0), arrived)
            self._rows, self._lags = 0, [np.inf, np.inf]
        if arrived - self._lags_since > _LAG_PERIOD:
            self._lags, self._lags_since = [self._lags[1], np.inf], arrived
        self._lags[1] = min(self._lags[1], self._held_lag())
        origin = min(self._lags)
        if restart and self._end is not None:
            rows = int(np.clip(round((origin - self._end) * self._rate), 1, self._most_rows))
            end = max(origin, self._end + 1 / self._rate)
            chunks.append(_filling(self._channels, rows, self._end, end))
        for block, arrived in self._held:
            rows = self._rows + block.lost + block.values.shape[1]
            edges = (self._rows, self._rows + block.lost, rows)
            missing, start, end = (float(origin) + row / self._rate for row in edges)
            self._end = end
            if block.lost:
                chunks.append(_filling(self._channels, block.lost, missing, start))
            chunks.append(
                Chunk(block.values, start, end, None, arrived, restart, False, block.overload)
            )
            self._rows, restart = rows, False
        self._held, self._broken = [], False
        return chunks


class StampedTimeline:
    """The time axis of one channel whose readings each have their own time."""

    def __init__(self, rate: float) -> None:
        self._period, self._longest_pause = 1 / rate, longest_pause(rate)
        self._last: float | None = None

    def add(self, readings: list[Reading], origin: float) -> list[Chunk]:
        times = given = np.array([reading.time - origin for reading in readings])
        chunks = []
        if self._last is not None:
            times = np.maximum(times, self._last)
            if (pause := times[0] - self._last) > self._longest_pause:
                rows = int(min(pause / self._period - 1, 1e5))
                stamps = np.linspace(self._last, times[0], rows + 2)[1:-1]
                chunks.append(replace(_filling(1, rows, stamps[0], times[0]), times=stamps))
        times = np.maximum.accumulate(times)
        self._last = float(times[-1])
        values = np.array([[reading.value for reading in readings]], dtype=np.float64)
        overload = any(reading.overload for reading in readings)
        end = self._last + self._period
        postponed = float(np.max(times - given))
        chunk = Chunk(values, float(times[0]), end, times, overload=overload, postponed=postponed)
        return [*chunks, chunk]
