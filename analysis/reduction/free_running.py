"""A free-running model. Each step has a constant shaft rate, while the speed may vary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...records.dataset import Floats, Signal
from .motion import Motion, Plateau
from .propelled import Propelled

# Ice slows the motor. Rates this close count as one ordered rate, even with a short dip between.
_SAME_RATE, _DIP, _LONGEST_DIP = 0.02, 0.1, 6.0
_SHORTEST_STANDSTILL = 0.5
# Fractions of the median speed. A start or a stop is found below the first, and ends at the second.
_SLOW, _UNDER_WAY = 0.5, 0.8
_SETTLED_IN_OPEN_WATER = 0.02
# A model that is this much faster at first than later on began in open water.
_FASTER_IN_OPEN_WATER = 1.3
# The time [s] that is fitted at each end of a window, and the part of it outside the window.
_END_FIT, _OUTSIDE = 1.75, 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class FreeRunning(Propelled):
    @classmethod
    def instead_of(cls, towed: Propelled) -> "FreeRunning":
        return cls(
            towed.measured_speed,
            towed.position,
            shafts=towed.shafts,
            count=towed.count,
            bollard=towed.bollard,
            resistance=None,
        )

    @cached_property
    def _ahead(self) -> Signal:
        """The speed in the direction of the run, smoothed over a further second."""
        speed = self.speed
        width = 1 + 2 * round(0.5 / speed.step) if speed.step else 1
        return Signal(speed.time, uniform_filter1d(self.direction * speed.values, width))

    @cached_property
    def _stopped_speed(self) -> float:
        """The speed [m/s] below which the model counts as stopped."""
        return max(float(np.clip(0.02 * self._ahead.values.max(), 0.004, 0.02)), self._noise)

    @property
    def steps(self) -> list[Plateau]:
        """The stretches of one shaft rate, except those that take the model astern."""
        orders: list[Plateau] = []
        for rate in self.turning:
            before = next((order for order in orders if self._is_one_order(order, rate)), None)
            if before:
                del orders[orders.index(before) :]
                rate = Plateau(before.start, rate.end, before.level)
            orders.append(rate)
        speeds = ((order, self._ahead.between(order.start, order.end).values) for order in orders)
        return [
            Plateau(order.start, order.end, self.direction * float(speed.mean()))
            for order, speed in speeds
            if len(speed) and speed.mean() > -self._stopped_speed
        ]

    def _is_one_order(self, before: Plateau, after: Plateau) -> bool:
        between = self.shafts.speed.between(before.end, after.start).values / before.level
        alike = abs(after.level / before.level - 1) <= _SAME_RATE
        # A rate that varies slightly has no plateau, but does not count as a dip.
        dip = np.count_nonzero(np.abs(between - 1) > _SAME_RATE) * self.shafts.speed.step
        return bool(alike and dip <= _LONGEST_DIP and np.all(np.abs(between - 1) <= _DIP))

    def standstills(self, start: float, end: float) -> list[Plateau]:
        """The stretches between two times in which the model is stopped."""
        speed = self._ahead.between(start, end)
        changes = np.flatnonzero(
            np.diff(speed.values <= self._stopped_speed, prepend=False, append=False)
        )
        found = (
            Plateau(float(speed.time[first]), float(speed.time[last - 1]), 0.0)
            for first, last in changes.reshape(-1, 2)
        )
        return [rest for rest in found if rest.end - rest.start >= _SHORTEST_STANDSTILL]

    @property
    def stops(self) -> list[Plateau]:
        """The standstills under thrust, once the model has been under way."""
        moving = self._ahead.time[self._ahead.values > 2 * self._stopped_speed]
        rests = (rest for step in self.steps for rest in self.standstills(step.start, step.end))
        return [rest for rest in rests if len(moving) and rest.start > moving[0]]

    def under_way(self, start: float, end: float, *, in_open_water: bool) -> tuple[float, float]:
        """A stretch without any start from rest at its beginning, or any stop at its end.

        The whole deceleration is removed, since a tether or the carriage may have caused it. In
        open water, up to half of the stretch is also removed while the speed settles.
        """
        part = self._ahead.between(start, end)
        time, speed = part.time, part.values
        if np.count_nonzero(moving := speed > self._stopped_speed) < 2:
            return start, end
        usual = float(np.median(speed[moving]))
        fast = np.flatnonzero(speed >= _UNDER_WAY * usual)
        first, last = 0, len(speed) - 1
        if speed[first] < _SLOW * usual:
            first = int(fast[0])
        if speed[last] < _SLOW * usual:
            last = int(fast[-1])
            while last > first and speed[last] < min(usual, speed[last - 1]):
                last -= 1
            end = float(time[last]) - 0.75  # the smoothing hides the stop's onset
        if in_open_water:
            final = np.median(speed[last - (last - first) // 4 : last + 1])
            settled = np.abs(speed[first : last + 1] / final - 1) <= _SETTLED_IN_OPEN_WATER
            first += min(int(np.argmax(settled)), (last - first) // 2)
        return (float(time[first]) if first else start), end

    def time_after(self, distance: float, since: float = 0.0) -> float:
        """When the model has gone `distance` [m] from where it was; infinity if it never does."""
        speed = self._ahead.between(since, np.inf)
        reached = np.cumsum(speed.values) * self._ahead.step >= distance
        return float(speed.time[np.argmax(reached)]) if reached.any() else np.inf

    @property
    def slowed_by_ice(self) -> float | None:
        """When the speed begins to fall from that of open water, if the first step shows this."""
        step = next((step for step in self.steps if abs(step.level) > self._stopped_speed), None)
        if step is None:
            return None
        part = self._ahead.between(*self.under_way(step.start, step.end, in_open_water=False))
        if len(speed := part.values) < 6:
            return None
        early, late = np.split(speed, [2 * len(speed) // 3])
        if early.max() < max(_FASTER_IN_OPEN_WATER * np.median(late), 1.1 * late.max()):
            return None
        return float(
            part.time[np.flatnonzero(early >= (1 - _SETTLED_IN_OPEN_WATER) * early.max())[-1]]
        )


def mean_acceleration(motion: Motion, start: float, end: float) -> float:
    """The mean of dV/dt [m/s²]: (V₂ − V₁) / (t₂ − t₁), with the speeds V [m/s] at both ends.

    A line fitted through all the speeds would weight the middle most, and so would not balance the
    mean thrust. This is a definition, and needs no publication.
    """
    source = motion.position or motion.measured_speed
    assert source is not None
    part = source.between(start - _OUTSIDE, end + _OUTSIDE)
    known = np.isfinite(part.values)
    time, values = part.time[known], part.values[known]
    if len(time) < 8:
        return np.nan
    start, end = max(start, float(time[0])), min(end, float(time[-1]))
    if end <= start:
        return np.nan
    count = min(max(6, round(_END_FIT / part.step)), len(time))
    order = 1 if motion.position else 0
    first = _fitted(time[:count] - start, values[:count], order)
    last = _fitted(time[-count:] - end, values[-count:], order)
    return motion.direction * (last - first) / (end - start)


def _fitted(time: Floats, values: Floats, order: int) -> float:
    """The value (`order` 0) or the slope (1) at time 0, by a fit that is robust to outliers."""
    terms = np.vander(time, order + 2, increasing=True)
    weights, fit = np.ones(len(time)), np.zeros(order + 2)
    for _ in range(10):
        fit = np.linalg.lstsq(terms * weights[:, None], values * weights, rcond=None)[0]
        residuals = np.abs(values - terms @ fit)
        usual = 3 * float(np.median(residuals)) + 1e-12
        weights = usual / np.maximum(residuals, usual)
    return float(fit[order])
