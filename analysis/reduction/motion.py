"""The carriage's speed, and the stretches over which it is constant."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...records.dataset import Dataset, Floats, Signal

_GRID = 0.05
_SMOOTHING = 0.5
_SHORTEST = 2.0
_TOLERANCE = 0.01
_SLOWEST = 0.002


@dataclass(frozen=True)
class Plateau:
    start: float
    end: float
    level: float


@dataclass(frozen=True, eq=False)
class Motion:
    """The carriage's motion, from the file's `speed`, its `position`, or both."""

    measured_speed: Signal | None
    position: Signal | None
    slowest: float = _SLOWEST

    @classmethod
    def of(cls, data: Dataset, *, creeping: bool = False) -> "Motion | None":
        """Set `creeping` for a structure, whose test speed may be too low to count for a ship."""

        def signal(name: str) -> Signal | None:
            channel = data.find(name)
            usable = channel and (channel.problem or np.isfinite(channel.values).sum() > 1)
            return data.signal(name) if usable else None

        speed, position = signal("speed"), signal("position")
        slowest = _slowest_creep(position) if creeping else _SLOWEST
        return cls(speed, position, slowest=slowest) if speed or position else None

    @cached_property
    def speed(self) -> Signal:
        """The speed averaged over half a second, on a coarse even grid."""
        source = self.measured_speed or self.position
        assert source is not None
        known = np.isfinite(source.values)
        time, values = source.time[known], source.values[known]
        if self.measured_speed:
            values = cumulative_trapezoid(values, time, initial=0)
        grid = np.arange(time[0], time[-1] + 1e-9, max(_GRID, source.step))
        half = max(_SMOOTHING / 2, source.step)
        before, after = np.maximum(grid - half, time[0]), np.minimum(grid + half, time[-1])
        travel = np.interp(after, time, values) - np.interp(before, time, values)
        return Signal(grid, travel / (after - before), "m/s")

    def mean_speed(self, start: float, end: float) -> float:
        if self.position:
            ends = self.position.between(start, end)
            known = np.flatnonzero(np.isfinite(ends.values))
            if len(known) > 1:
                edges = known[[0, -1]]
                return abs(float(np.diff(ends.values[edges])[0] / np.diff(ends.time[edges])[0]))
        values = (self.measured_speed or self.speed).between(start, end).values
        return abs(float(np.nanmean(values))) if np.isfinite(values).any() else np.nan

    def travel(self, time: Floats) -> Floats:
        """The position at these times, or else the integral of the speed."""
        if self.position:
            return self.position.at(time)
        return np.interp(time, self.speed.time, np.cumsum(self.speed.values) * self.speed.step)

    def time_at(self, position: float) -> float:
        """When the bow first reaches `position`; infinity if it never does."""
        assert self.position is not None
        reached = self.position.values >= position
        return float(self.position.time[np.argmax(reached)]) if reached.any() else np.inf

    @cached_property
    def _noise(self) -> float:
        """The scatter of the smoothed speed. Second differences remove uniform ramps."""
        speed = self.speed
        lag = max(1, round(_SMOOTHING / speed.step)) if speed.step else 1
        v = speed.values
        if len(v) <= 2 * lag:
            return 0.0
        bends = np.abs(v[2 * lag :] - 2 * v[lag:-lag] + v[: -2 * lag])
        # In a very slow test, the test speed is far below the carriage's return speed.
        least = self.slowest if self.slowest < _SLOWEST else 0.1 * np.abs(v).max()
        moving = np.abs(v[lag:-lag]) > least
        return float(1.48 * np.median(bends[moving] if moving.any() else bends) / np.sqrt(6))

    @cached_property
    def plateaus(self) -> list[Plateau]:
        """Stretches of constant speed, standstills too, without the ramps between them."""
        time, v = self.speed.time, self.speed.values
        found: list[Plateau] = []
        first = 0
        while first < len(v):
            last = self._within_band(first)
            if time[last] - time[first] < _SHORTEST:
                first += 1 + (last - first) // 8
                continue
            level = float(np.median(v[first : last + 1]))
            tolerance = self._tolerance(level)
            near = np.abs(v - level) <= tolerance
            first += int(np.argmax(near[first:]))
            while last + 1 < len(v) and near[last + 1]:
                last += 1
            if plateau := _without_ramps(time[first : last + 1], v[first : last + 1], tolerance):
                before = found[-1] if found else None
                # The carriage's speed dips briefly when the model hits the ice.
                if (
                    before
                    and abs(before.level - plateau.level) <= tolerance
                    and plateau.start - before.end < _SHORTEST
                    and self._dip_is_small(before, plateau)
                ):
                    plateau = Plateau(found.pop().start, plateau.end, plateau.level)
                found.append(plateau)
            first = last + 1
        return [plateau for plateau in found if self._is_measured(plateau)]

    def _is_measured(self, plateau: Plateau) -> bool:
        """Across a gap the speed is only interpolated, and so looks perfectly constant."""
        source = self.measured_speed or self.position
        assert source is not None
        known = np.isfinite(source.between(plateau.start, plateau.end).values)
        return bool(len(known)) and known.mean() > 0.25

    def _dip_is_small(self, before: Plateau, after: Plateau) -> bool:
        gap = self.speed.between(before.end, after.start).values
        return bool(np.all(np.abs(gap - after.level) <= 5 * self._tolerance(after.level)))

    def _tolerance(self, level: float) -> float:
        return max(_TOLERANCE * abs(level), 4 * self._noise, self.slowest / 2)

    def _within_band(self, first: int) -> int:
        """The last sample up to which the speed stays within one tolerance of a level."""
        v = self.speed.values
        width, reach = 2 * self._tolerance(float(v[first])), 64
        while True:
            ahead = v[first : first + reach]
            outside = np.maximum.accumulate(ahead) - np.minimum.accumulate(ahead) > width
            if outside.any():
                return first + int(np.argmax(outside)) - 1
            if first + reach >= len(v):
                return len(v) - 1
            reach *= 8

    def _is_rest(self, plateau: Plateau) -> bool:
        # A speed sensor's offset can show a small speed at rest; an encoder cannot.
        offset = 0.01 * float(np.abs(self.speed.values).max()) if self.measured_speed else 0
        return abs(plateau.level) <= max(self.slowest, 2 * self._noise, offset)

    @property
    def direction(self) -> int:
        travel = np.cumsum(self.speed.values)
        return 1 if travel[np.argmax(np.abs(travel))] >= 0 else -1

    @property
    def steps(self) -> list[Plateau]:
        """The plateaus under way, except those that back off or return."""
        direction = self.direction
        return [p for p in self.plateaus if not self._is_rest(p) and p.level * direction > 0]

    @property
    def rests(self) -> list[Plateau]:
        return [p for p in self.plateaus if self._is_rest(p)]

    def shaft_rates(self, start: float, end: float) -> list[float]:
        """The possible shaft rates [1/s], one for each number of shafts that may have turned."""
        return []

    @property
    def opening_rest(self) -> Plateau | None:
        """The last standstill before the first step."""
        first = min((step.start for step in self.steps), default=np.inf)
        rests = [p for p in self.rests if p.end <= first]
        return rests[-1] if rests else None

    @property
    def closing_rest(self) -> Plateau | None:
        """The last standstill after the last step."""
        last = max((step.end for step in self.steps), default=np.inf)
        rests = [p for p in self.rests if p.start >= last]
        return rests[-1] if rests else None

    def backed_off(self, time: float) -> float:
        """How far [m] the carriage then stands behind the furthest point that it reached."""
        travel = self.direction * np.cumsum(self.speed.between(0, time).values) * self.speed.step
        return float(travel.max() - travel[-1]) if len(travel) else 0.0

    def moved(self, start: float, end: float) -> bool:
        speeds = self.speed.between(start, end - _SMOOTHING / 2).values
        return bool(len(speeds)) and not self._is_rest(Plateau(0, 0, float(np.abs(speeds).mean())))


def _slowest_creep(position: Signal | None) -> float:
    """The lowest speed [m/s] that the encoder resolves: two counts in the smoothing time."""
    steps = np.abs(np.diff(position.values)) if position else np.zeros(0)
    count = float(steps[steps > 0].min(initial=np.inf)) if (steps > 0).any() else 0.0
    return float(np.clip(2 * count / _SMOOTHING, _SLOWEST / 10, _SLOWEST))


def furthest_position(data: Dataset) -> float:
    return float(np.fmax.reduce(data.numbers("position"))) if data.find("position") else np.nan


def speed_from_position(position: Signal) -> float:
    """The speed [m/s] over a short stretch: the least-squares slope of position [m] on time [s].

    It is negative astern, and NaN if there are fewer than three samples or one is missing.
    """
    if len(position.time) < 3 or not np.isfinite(position.values).all():
        return np.nan
    return _fitted_slope(position.time, position.values)


def _fitted_slope(time: Floats, values: Floats) -> float:
    return float(np.polyfit(time - time[0], values, 1)[0])


def _without_ramps(time: Floats, speed: Floats, tolerance: float) -> Plateau | None:
    """The part in which the speed has reached its level, or None for a slow ramp.

    The last percent of a ramp matters, as a heavy model's inertia can equal its water resistance.
    """
    level = float(np.median(speed))
    deviation = np.abs(speed - level)
    arrived = np.flatnonzero(deviation <= max(2 * np.median(deviation), 1e-3 * tolerance))
    time, speed = (x[arrived[0] : arrived[-1] + 1] for x in (time, speed))
    if time[-1] - time[0] < _SHORTEST * 0.75:
        return None
    change = _fitted_slope(time, speed) * (time[-1] - time[0])
    return Plateau(float(time[0]), float(time[-1]), level) if abs(change) < tolerance else None
