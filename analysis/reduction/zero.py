"""Zero and drift correction."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...records.base.errors import IcetankError
from ...records.dataset import Signal
from .mean import mean_with_interval
from .motion import Motion, Plateau
from .trend import slope_with_error

Span = tuple[float, float]

# Ice keeps a stopped model loaded. After backing off this far [m], the model is clear of it.
CLEAR_OF_ICE = 0.1
_RINGING = 1.5
_SHORTEST = 1.0
# Drift need not be linear between two zeros. This fraction of it is added to the uncertainty.
_DRIFT_UNCERTAINTY = 0.25
_SEGMENTS = 8


@dataclass(frozen=True)
class Zero:
    """`slope` is how fast the reading changed while the zero was taken, per second."""

    span: Span
    value: float
    u95: float
    slope: float = 0.0
    slope_u95: float = np.inf

    @classmethod
    def over(cls, load: Signal, span: Span) -> "Zero":
        values = load.between(*span).values
        if span[1] > load.end + load.step or np.count_nonzero(np.isfinite(values)) < 2:
            raise IcetankError(
                f"the zero from {span[0]:g} to {span[1]:g} s is not covered by samples; the "
                f"record lasts {load.end:.1f} s. Choose a stretch at rest."
            )
        mean = mean_with_interval(values)
        return cls(span, mean.value, mean.u95, *_slope(load.between(*span)))

    @classmethod
    def recorded(cls, span: Span, error: float) -> "Zero":
        """A zero from before a triggered file began, which the recorder has subtracted."""
        return cls(span, 0.0, 1.96 * error)

    @property
    def time(self) -> float:
        return sum(self.span) / 2

    def drifts_towards(self, other: "Zero") -> bool:
        """Whether the reading clearly moves, at about the rate that joins it to the other zero."""
        rate = (other.value - self.value) / (other.time - self.time)
        moves = abs(self.slope) > 1.5 * self.slope_u95
        return moves and abs(self.slope - rate) < max(self.slope_u95, abs(rate) / 2)


def _slope(load: Signal) -> tuple[float, float]:
    """The least-squares slope [per s] through the means of segments, and its 95 % uncertainty."""
    known = np.isfinite(load.values)
    if np.count_nonzero(known) < _SEGMENTS or np.ptp(load.time[known]) == 0:
        return 0.0, np.inf
    time, values = (
        np.array([part.mean() for part in np.array_split(x[known], _SEGMENTS)])
        for x in (load.time, load.values)
    )
    slope, error = slope_with_error(time, values)
    return slope, float(stdtrit(_SEGMENTS - 2, 0.975) * error)


@dataclass(frozen=True)
class Baseline:
    """What the sensor reads with no load: constant, or a line between two zeros.

    `rejected` zeros were loaded, and `allowance` is the uncertainty that losing them adds. A
    `borrowed` opening zero has its value from other runs. A derived channel that is not a plain sum
    has the baselines `of_loads`, and needs the functions of `derived_zero.py`.
    """

    opening: Zero | None = None
    closing: Zero | None = None
    allowance: float = 0.0
    rejected: tuple[Zero, ...] = ()
    borrowed: bool = False
    of_loads: tuple["Baseline", ...] = ()

    @property
    def drift(self) -> float:
        both = self.opening and self.closing and self.closing.value - self.opening.value
        return np.nan if both is None else both

    def subtract_from(self, load: Signal) -> Signal:
        zeros = [zero for zero in (self.opening, self.closing) if zero]
        if not zeros:
            return load
        line = np.interp(load.time, [z.time for z in zeros], [z.value for z in zeros])
        return Signal(load.time, load.values - line, load.unit)

    def u95(self, time: float) -> float:
        """The 95 % uncertainty of the baseline at a time [s], in the load's unit.

        U² = ((1 − s) U₁)² + (s U₂)² + (s (1 − s) D)² + A². U₁ and U₂ are the uncertainties of the
        zeros, s is the fraction of the time between them, D is the drift and A the `allowance`.
        This is icetank's own rule; it has no publication.
        """
        return float(np.hypot(self._measured_u95(time), self.allowance))

    def _measured_u95(self, time: float) -> float:
        if not self.opening or not self.closing:
            return next((zero.u95 for zero in (self.opening, self.closing) if zero), 0.0)
        share = float(np.interp(time, [self.opening.time, self.closing.time], [0, 1]))
        noise = np.hypot((1 - share) * self.opening.u95, share * self.closing.u95)
        return float(np.hypot(noise, _DRIFT_UNCERTAINTY * self.drift * 4 * share * (1 - share)))


def opening_span(rest: Plateau) -> Span:
    return rest.start, max(rest.end - 0.5, (rest.start + rest.end) / 2)


def closing_span(motion: Motion, *, in_ice: bool) -> Span | None:
    """The standstill at the end of a run, if the model is then free of the ice."""
    rest = motion.closing_rest
    if rest is None or (in_ice and motion.backed_off(rest.end) < CLEAR_OF_ICE):
        return None
    return after_ringing(rest.start, rest.end)


def after_ringing(start: float, end: float) -> Span | None:
    """A standstill without its initial ringing, or None if too little is left for a zero."""
    return (start + _RINGING, end) if end - start >= _RINGING + _SHORTEST else None
