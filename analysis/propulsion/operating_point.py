"""The ship's propellers behind its hull: what they take to give a force, and give for a power."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ..core.points_table import column
from .curve import PotCurve

_MARGIN = 0.03


@dataclass(frozen=True, eq=False)
class HullFactors:
    """1 − t, 1 − w and ηr against J0. Beyond the `tested` J0 they are held."""

    push: Polynomial
    inflow: Polynomial
    rotative: Polynomial
    tested: tuple[float, float] = (0.0, np.inf)

    @classmethod
    def stated(cls, push: float, inflow: Sequence[float], rotative: float) -> "HullFactors":
        return cls(Polynomial([push]), Polynomial(inflow), Polynomial([rotative]))

    @classmethod
    def fitted(cls, points: pd.DataFrame) -> "HullFactors":
        """To open-water steps. Each is fitted as the force or speed that was measured, so that the
        steps in which it shows least count least."""
        rows = points.dropna(subset=["J0", "t", "eta_r"])
        if not (column(rows, "speed") > 0).any():
            raise IcetankError(
                "There is no open-water propulsion step with a wake and a thrust deduction. Run "
                "an overload test at the speeds of the ice tests."
            )
        advance = column(rows, "J0")
        spread = 1 + int(np.count_nonzero(np.diff(np.sort(advance)) > 0.005))
        narrow = np.ptp(advance) < 0.05

        def fit(values: Floats, weights: Floats, degree: int) -> Polynomial:
            degree = 0 if narrow else min(degree, (spread - 1) // 2)
            design = np.vander(advance, degree + 1, increasing=True) * weights[:, None]
            return Polynomial(np.linalg.lstsq(design, np.nan_to_num(values) * weights)[0])

        return cls(
            fit(1 - column(rows, "t"), np.sqrt(column(rows, "thrust")), 2),
            fit(1 - column(rows, "w"), column(rows, "Js"), 2),
            fit(column(rows, "eta_r"), np.sqrt(column(rows, "torque")), 1),
            (float(advance.min()), float(advance.max())),
        )

    def held(self, advance: Floats) -> Floats:
        return np.clip(advance, *self.tested)


@dataclass(frozen=True, eq=False)
class Working:
    """All shafts together; NaN where the POT curve does not reach. `power` is the engines'."""

    advance: Floats
    shaft_rate: Floats
    thrust: Floats
    push: Floats
    power: Floats


@dataclass(frozen=True, eq=False)
class Drive:
    """Like propellers, which share the load equally."""

    curve: PotCurve
    hull: HullFactors
    diameter: float
    shafts: int
    water_density: float
    shaft_efficiency: float = 1.0

    def _per_turn(self, advance: Floats) -> tuple[Floats, Floats, Floats]:
        """Thrust and push over n², and power over n³."""
        held, force = self.hull.held(advance), self.shafts * self.water_density * self.diameter**4
        thrust = force * self.curve.kt(advance)
        torque = force * self.diameter * self.curve.kq(advance) / self.hull.rotative(held)
        return thrust, thrust * self.hull.push(held), 2 * np.pi * torque / self.shaft_efficiency

    def pushing(self, force: Floats, speed: Floats) -> Working:
        def rate(advance: Floats) -> Floats:
            return np.sqrt(
                np.where(force > 0, force, np.nan) / np.maximum(self._per_turn(advance)[1], 1e-12)
            )

        return self._solve(rate, speed)

    def absorbing(self, power: float, speed: Floats) -> Working:
        return self._solve(
            lambda j: np.cbrt(power / np.maximum(self._per_turn(j)[2], 1e-12)), speed
        )

    def _solve(self, rate: Callable[[Floats], Floats], speed: Floats) -> Working:
        """Bisect for the J0 at which J0 n D = (1 − w) V."""

        def excess(advance: Floats) -> Floats:
            inflow = speed * self.hull.inflow(self.hull.held(advance))
            return advance * rate(advance) * self.diameter - inflow

        low, high = (np.full(len(speed), end) for end in (self.curve.low, self.curve.high))
        reached = (excess(low) <= 0) & (excess(high) >= 0)
        for _ in range(32):
            over = excess(middle := (low + high) / 2) > 0
            low, high = np.where(over, low, middle), np.where(over, middle, high)
        advance = np.where(reached, low, np.nan)
        n, (thrust, push, power) = rate(advance), self._per_turn(advance)
        return Working(advance, n, thrust * n**2, push * n**2, power * n**3)

    def untested(self, advance: Floats) -> np.ndarray:
        low, high = self.hull.tested
        return (advance < max(low, self.curve.lowest) - _MARGIN) | (advance > high + _MARGIN)
