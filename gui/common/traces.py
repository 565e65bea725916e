"""Stores samples for the screen, so that drawing takes the same time however long the run is."""

import threading
from collections.abc import Iterator

import numpy as np

from ...acquisition.engine.feed import LiveChannel, Packet
from ...records.base.errors import IcetankError
from ...records.base.quantities import SI_UNITS, quantity_of
from ...records.base.units import factor
from ...records.dataset import Dataset, Floats, Signal
from ...records.tdms.clock_fit import without_overlaps

_BIN = 0.02
_FOLD = 8
_LEVELS = 4
_RECENT = 300_000


class _Bins:
    """The lowest, highest and summed value of each channel, in even steps of time."""

    def __init__(self, channels: int, width: float) -> None:
        self.width = width
        self.used = 0
        self.seen = np.zeros(0, dtype=bool)
        self.extremes = np.zeros((2, channels, 0), dtype=np.float32)
        self.sums = np.zeros((2, channels, 0))

    def add(
        self, bins: np.ndarray, low: Floats, high: Floats, sums: Floats
    ) -> tuple[np.ndarray, ...]:
        """Add entries whose `bins` are in ascending order, and return them merged by bin."""
        firsts = np.flatnonzero(np.diff(bins, prepend=-1))
        bins = bins[firsts]
        low, high = np.fmin.reduceat(low, firsts, axis=1), np.fmax.reduceat(high, firsts, axis=1)
        sums = np.add.reduceat(sums, firsts, axis=2)
        if (missing := int(bins[-1]) + 1 - len(self.seen)) > 0:
            room = (0, missing + len(self.seen) // 4 + 1000)
            self.seen = np.pad(self.seen, room)
            self.extremes = np.pad(self.extremes, ((0, 0), (0, 0), room), constant_values=np.nan)
            self.sums = np.pad(self.sums, ((0, 0), (0, 0), room))
        self.seen[bins] = True
        self.extremes[0][:, bins] = np.fmin(self.extremes[0][:, bins], low)
        self.extremes[1][:, bins] = np.fmax(self.extremes[1][:, bins], high)
        self.sums[:, :, bins] += sums
        self.used = max(self.used, int(bins[-1]) + 1)
        return bins, low, high, sums

    def between(self, start: float, end: float) -> np.ndarray:
        first, last = max(0, int(start / self.width)), max(0, int(end / self.width))
        return first + np.flatnonzero(self.seen[first : min(last + 1, self.used)])


class Trace:
    """Channels on one clock: their recent samples, and all of the run in bins."""

    def __init__(self, channels: tuple[LiveChannel, ...], *, recent: int = _RECENT) -> None:
        self.channels, self._recent = channels, recent
        self._levels = [_Bins(len(channels), _BIN * _FOLD**n) for n in range(_LEVELS)]
        # Each bin's mean time is kept. A speed computed from the bins' centres would jitter.
        self._bin_times = _Bins(1, _BIN)
        self._times = np.empty(0)
        self._values = np.empty((len(channels), 0), dtype=np.float32)
        self._count = 0
        self.end = -np.inf

    def add(self, times: Floats, values: Floats) -> None:
        if not len(times):
            return
        # If the recorder's times step back, the stored times were too late, and are shifted.
        last = self._times[max(self._count - 2, 0) : self._count]
        placed = without_overlaps(np.append(last, times))
        if len(last) and (late := last[-1] - placed[len(last) - 1]):
            self._times[: self._count] -= late
        times = placed[len(last) :]
        self.end = max(self.end, float(times[-1]), 0)
        self.add_earlier(np.maximum(times, 0), values)
        times, values = times[-self._recent :], values[:, -self._recent :]
        if self._count + len(times) > len(self._times):
            kept = min(self._count, self._recent - len(times))
            size = min(2 * (kept + len(times)) + 1000, self._recent * 5 // 4)
            old = slice(self._count - kept, self._count)
            old_times, old_values = self._times[old], self._values[:, old]
            if size != len(self._times):
                self._times = np.empty(size)
                self._values = np.empty((len(values), size), dtype=np.float32)
            self._times[:kept], self._values[:, :kept], self._count = old_times, old_values, kept
        new = slice(self._count, self._count + len(times))
        self._times[new], self._values[:, new], self._count = times, values, new.stop

    def add_earlier(self, times: Floats, values: Floats) -> None:
        """Add samples to the bins only. Unlike the recent samples, they may be of any time."""
        known = np.isfinite(values)
        bins, sums = (times / _BIN).astype(np.int64), np.array([np.where(known, values, 0), known])
        self._bin_times.add(
            bins, times[None], times[None], np.array([[times], [np.ones_like(times)]])
        )
        low = high = values
        for level in self._levels:
            bins, low, high, sums = level.add(bins, low, high, sums)
            bins = bins // _FOLD

    @property
    def start(self) -> float:
        return float(self._levels[0].between(0, self.end)[0] * _BIN)

    def samples(self, start: float, end: float) -> tuple[Floats, np.ndarray]:
        first, last = np.searchsorted(self._times[: self._count], [start, end])
        return self._times[first:last], self._values[:, first:last]

    def outline(self, start: float, end: float, columns: int) -> tuple[Floats, np.ndarray]:
        """Return lines of about 2 × `columns` points through every extreme between two times."""
        width = (end - start) / columns
        if width < _BIN and self._count and self._times[0] <= max(start, 0) + 0.5:
            times, low = self.samples(start, end)
            high = low
        else:
            level = [self._levels[0], *(b for b in self._levels if b.width <= width)][-1]
            bins = level.between(start, end)
            times, (low, high) = (bins + 0.5) * level.width, level.extremes[:, :, bins]
        if high is low and len(times) <= 2 * columns:
            return times.copy(), low.copy()
        # Columns are fixed in time, so that a scrolling trace does not flicker.
        firsts = np.flatnonzero(np.diff((times / width).astype(np.int64), prepend=-1))
        if not len(firsts):
            return times, low
        pairs = np.stack([np.fmin.reduceat(low, firsts, 1), np.fmax.reduceat(high, firsts, 1)], 2)
        return np.repeat(times[firsts], 2), pairs.reshape(len(pairs), -1)

    def means(self, row: int, start: float, end: float) -> tuple[Floats, Floats]:
        level = self._levels[0]
        bins = level.between(start, end)
        total, count = level.sums[0, row, bins], level.sums[1, row, bins]
        times = np.divide(*self._bin_times.sums[:, 0, bins])
        return times, np.where(count, total / np.maximum(count, 1), np.nan)


class Traces:
    """All of a run's traces. One thread adds and others read, each holding `lock`."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._traces: dict[tuple[LiveChannel, ...], Trace] = {}

    def add(self, packet: Packet) -> None:
        with self.lock:
            if packet.channels not in self._traces:
                self._traces[packet.channels] = Trace(packet.channels)
            self._traces[packet.channels].add(packet.times, packet.values)

    @classmethod
    def of(cls, data: Dataset) -> "Traces":
        traces = cls()
        for channel in data.channels:
            if channel.clock and len(channel.values) and not channel.problem:
                shared = sum(other.role == channel.role for other in data.channels) > 1
                role = (
                    channel.name if quantity_of(channel.name) else None if shared else channel.role
                )
                trace = Trace(
                    (LiveChannel(channel.name, channel.unit, role),), recent=len(channel.values)
                )
                trace.add(data.times(channel), channel.values[None, :])
                traces._traces[trace.channels] = trace
        return traces

    def add_from_file(self, data: Dataset) -> None:
        """Add the samples that were recorded before this window connected to the recorder."""
        origin = data.run.origin if data.run else 0.0
        for trace in self.all:
            found = [data.find(c.name.removesuffix(" (sum)")) for c in trace.channels]
            if members := [channel for channel in found if channel]:
                times = np.maximum(data.times(members[0]) + origin, 0)
                with self.lock:
                    count = int(np.searchsorted(times, trace.start))
                for first in range(0, count if len(members) == len(found) else 0, 50_000):
                    part = slice(first, min(first + 50_000, count))
                    with self.lock:
                        trace.add_earlier(times[part], np.array([c.values[part] for c in members]))

    @property
    def all(self) -> list[Trace]:
        with self.lock:
            return list(self._traces.values())

    @property
    def end(self) -> float:
        return max((trace.end for trace in self.all), default=0.0)

    def channels(self, *, raw: bool = False) -> Iterator[tuple[LiveChannel, Trace, int]]:
        for trace in self.all:
            yield from ((c, trace, row) for row, c in enumerate(trace.channels) if c.raw == raw)

    def level(self, trace: Trace, row: int, end: float, span: float = 0.3) -> float:
        """Return the mean over the last `span` [s], or the last value of a slow channel.

        It is NaN if there has been no sample for 2.5 s before that span.
        """
        with self.lock:
            times, values = trace.means(row, end - 2.5 - span, end)
        recent = values[times >= times[-1] - span] if len(times) else values
        known = recent[np.isfinite(recent)]
        return float(known.mean()) if len(known) else np.nan

    def by_role(self, roles: tuple[str, ...], start: float, end: float) -> dict[str, Signal]:
        """Return the signals that have one of `roles`, for each shaft, in SI, averaged to 50 Hz."""
        signals = {}
        for channel, trace, row in self.channels():
            if channel.role and (quantity := quantity_of(channel.role) or "") in roles:
                with self.lock:
                    times, values = trace.means(row, start, end)
                unit = SI_UNITS[quantity]
                try:
                    signals[channel.role] = Signal(times, values * factor(channel.unit, unit), unit)
                except IcetankError:
                    continue  # an imported channel with no unit is drawn, but not analysed
        return signals
