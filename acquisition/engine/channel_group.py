"""One clock's channels while they are recorded: their zero, latest values and overloads."""

from collections import deque

import numpy as np

from ...records.base.units import factor
from ...records.dataset import Floats
from ...records.device import Stream
from ...records.schema.rig import RigChannel
from ...records.tdms.run_writer import StoredGroup, StoredZero
from .rate_meter import ClockedMeter, StampedMeter
from .timeline import Chunk, ClockedTimeline, StampedTimeline

_SPEED_SPAN = 0.25


def _extremes(raw: Floats) -> Floats:
    """Each channel's lowest and highest reading, as two rows."""
    found = np.empty((2, len(raw)))
    # A large block is taken in parts, so that the second pass finds each in the processor's cache.
    step = max(1, 60_000 // raw.shape[1])
    for first in range(0, len(raw), step):
        rows = slice(first, first + step)
        np.fmin.reduce(raw[rows], axis=1, out=found[0, rows])
        np.fmax.reduce(raw[rows], axis=1, out=found[1, rows])
    return found


class Statistics:
    """The running mean, standard deviation and range of each channel's raw readings.

    Missing readings are ignored.
    """

    def __init__(self, channels: int) -> None:
        self.count = np.zeros(channels)
        self.low, self.high = np.full(channels, np.nan), np.full(channels, np.nan)
        self._sum, self._squares = np.zeros(channels), np.zeros(channels)

    def add(self, raw: Floats) -> None:
        self.low = np.fmin(self.low, np.fmin.reduce(raw, axis=1))
        self.high = np.fmax(self.high, np.fmax.reduce(raw, axis=1))
        known = np.isfinite(raw)
        raw = raw if known.all() else np.where(known, raw, 0)
        self.count += np.count_nonzero(known, axis=1)
        self._sum += raw.sum(axis=1)
        self._squares += np.einsum("ij,ij->i", raw, raw)

    @property
    def mean(self) -> Floats:
        return self._sum / np.maximum(self.count, 1)

    @property
    def std(self) -> Floats:
        return np.sqrt(np.maximum(self._squares / np.maximum(self.count, 1) - self.mean**2, 0))


class ChannelGroup:
    """The channels that share one clock, during a recording. `stored` describes them."""

    def __init__(
        self, device: str, stored: StoredGroup, settings: list[RigChannel], stream: Stream
    ) -> None:
        self.device, self.stored, self.settings = device, stored, settings
        channels = stored.channels
        self.timeline = (
            StampedTimeline(stream.rate)
            if stored.stamped
            else ClockedTimeline(len(channels), stream.rate, counted=stream.timing == "counted")
        )
        self.slopes = np.array([c.slope for c in channels])
        self.intercepts = np.array([c.intercept for c in channels])
        self._offsets = np.zeros(len(channels))
        self._bounds = np.array([self._raw_bounds(row) for row in range(len(channels))])
        self.zeros: dict[int, StoredZero] = {}
        self.rest = Statistics(len(channels))
        self.rest_span: tuple[float, float] | None = None
        self.rest_overloads: set[int] = set()
        self.resting = True
        self._rest_rows = 0
        self.latest = np.full(len(channels), np.nan)
        self.first: float | None = None
        self.end = self.last_received = 0.0
        self.meter = (StampedMeter if stored.stamped else ClockedMeter)(stream.rate)
        self._position = next((i for i, c in enumerate(channels) if c.role == "position"), None)
        self._positions: deque[tuple[float, float]] = deque()

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.stored.channels]

    def _raw_bounds(self, row: int) -> tuple[float, ...]:
        """The raw readings (low, high) that saturate the input, then those beyond the capacity."""
        channel = self.stored.channels[row]
        low, high = channel.input.limits or (-np.inf, np.inf)
        margin = 5e-4 * (high - low) if channel.input.limits else 0
        ends = (
            np.array([-1, 1]) * (channel.capacity or np.inf) - channel.intercept
        ) / channel.slope
        return low + margin, high - margin, ends.min(), ends.max()

    def observe(self, chunk: Chunk, rest_time: float) -> dict[int, str]:
        """Take in a chunk, and return "saturation" or "overload" for each row that has one."""
        self.first = chunk.start if self.first is None else self.first
        self.end = chunk.end
        if chunk.restart:
            self._positions.clear()
        self.meter.add(chunk)
        overloaded = {} if chunk.gap else self._find_overloads(chunk)
        if self.resting:
            self._add_rest_readings(chunk, rest_time, overloaded)
        return overloaded

    def _find_overloads(self, chunk: Chunk) -> dict[int, str]:
        raw = chunk.values
        self.latest = raw[:, -1] * self.slopes + self.intercepts - self._offsets
        if self._position is not None:
            self._positions.append(
                (chunk.end, raw[self._position, -1] * self.slopes[self._position])
            )
            while len(self._positions) > 2 and chunk.end - self._positions[1][0] >= _SPEED_SPAN:
                self._positions.popleft()
        if chunk.overload:
            return dict.fromkeys(range(len(raw)), "saturation")
        low, high = _extremes(raw)
        beyond = (low[:, None] < self._bounds[:, ::2]) | (high[:, None] > self._bounds[:, 1::2])
        rows = np.flatnonzero(beyond.any(axis=1)).tolist()
        return {row: "saturation" if beyond[row, 0] else "overload" for row in rows}

    def _add_rest_readings(
        self, chunk: Chunk, rest_time: float, overloaded: dict[int, str]
    ) -> None:
        assert self.first is not None
        if chunk.times is None:
            wanted = round(rest_time * self.stored.rate)
            rows = min(chunk.rows, wanted - self._rest_rows)
            self.resting = self._rest_rows + rows < wanted
        else:
            rows = chunk.rows_before(self.first + rest_time)
            self.resting = rows == chunk.rows
        self._rest_rows += rows
        self.rest_overloads.update(overloaded)
        if rows > 0 and not chunk.gap:
            self.rest.add(chunk.values[:, :rows])
            self.rest_span = (self.first, chunk.part(0, rows).end)

    def take_zero(self, *, position: float | None) -> None:
        """Take the mean at rest as zero load, and as the bow's `position` [m].

        The standard error of a zero, in the channel's unit, is |slope| σ / √n, for n raw readings
        with the standard deviation σ. This is the textbook formula for independent readings.
        """
        for row, channel in enumerate(self.stored.channels):
            datum = 0.0 if channel.zeroed else None
            if channel.role == "position" and position is not None:
                datum = position * factor("m", channel.unit)
            if datum is not None and self.rest.count[row]:
                error = abs(channel.slope) * self.rest.std[row] / np.sqrt(self.rest.count[row])
                zero = StoredZero(float(self.rest.mean[row]), datum, float(error))
                self.zeros[row] = zero
                self._offsets[row] = zero.offset(channel.slope, channel.intercept)

    def values(self, chunk: Chunk, row: int) -> Floats:
        return chunk.values[row] * self.slopes[row] + self.intercepts[row] - self._offsets[row]

    @property
    def speed(self) -> float | None:
        """The speed over the last 0.25 s of the position channel, in its unit per second."""
        if len(self._positions) < 2 or self._positions[-1][0] <= self._positions[0][0]:
            return None
        (before, was), (now, is_now) = self._positions[0], self._positions[-1]
        return (is_now - was) / (now - before)

    def scaled(self, raw: Floats) -> Floats:
        return raw * self.slopes[:, None] + (self.intercepts - self._offsets)[:, None]

    @property
    def carriage_speed(self) -> float | None:
        """The carriage's speed [m/s], or None if this group has neither speed nor position."""
        for row, channel in enumerate(self.stored.channels):
            if channel.role == "speed" and np.isfinite(self.latest[row]):
                return float(self.latest[row]) * factor(channel.unit, "m/s")
        if self._position is None or (speed := self.speed) is None:
            return None
        return float(speed) * factor(self.stored.channels[self._position].unit, "m")
