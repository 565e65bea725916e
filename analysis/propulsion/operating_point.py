"""The operating point of propellers behind a hull, for a given resistance or a given power."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.optimize.elementwise import find_root

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ..core.points_table import column
from .curve import PotCurve

_MARGIN = 0.03
_ADVANCE_TOLERANCE = 1e-10


def _positive(values: Floats) -> Floats:
    return np.maximum(values, 1e-12)


@dataclass(frozen=True, eq=False)
class HullFactors:
    """1 − t, 1 − w and ηr as polynomials in J0. Beyond the `tested` J0, they are constant."""

    one_minus_t: Polynomial
    one_minus_w: Polynomial
    eta_r: Polynomial
    tested: tuple[float, float] = (0.0, np.inf)

    @classmethod
    def stated(
        cls, one_minus_t: float, one_minus_w: Sequence[float], eta_r: float
    ) -> "HullFactors":
        """Return constant 1 − t and ηr, with 1 − w from its polynomial coefficients in J0."""
        return cls(Polynomial([one_minus_t]), Polynomial(one_minus_w), Polynomial([eta_r]))

    @classmethod
    def fitted(cls, points: pd.DataFrame) -> "HullFactors":
        """Fit the factors to open-water steps, by weighted least squares.

        The weights are √T for 1 − t, V/(n D) for 1 − w, and √Q for ηr. So the steps that determine
        a factor poorly have little effect on it. This is icetank's own rule; it has no publication.
        """
        rows = points.dropna(subset=["J0", "t", "eta_r"])
        if not (column(rows, "speed") > 0).any():
            raise IcetankError(
                "There is no open-water propulsion step with a wake and a thrust deduction. Run "
                "an overload test at the speeds of the ice tests. If there is one, check the units "
                "of its shaft rate and thrust: `icetank propulsion` shows each step."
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
        """Return J0, limited to the tested range."""
        return np.clip(advance, *self.tested)


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The operating point of all shafts together. It is NaN outside the POT curve.

    `advance` is J0, and `shaft_rate` is in 1/s. `thrust` is T [N], `effective_thrust` is
    (1 − t) T [N], and `power` [W] is the engines'.
    """

    advance: Floats
    shaft_rate: Floats
    thrust: Floats
    effective_thrust: Floats
    power: Floats


@dataclass(frozen=True, eq=False)
class Drive:
    """Identical propellers behind a hull, which share the load equally.

        J0 n D = (1 − w) V
        T = N ρ n² D⁴ KT(J0),    R = (1 − t) T
        P = N 2π ρ n³ D⁵ KQ(J0)/(ηr ηs)

    N is the number of `shafts`, D the `diameter` [m], ρ the `water_density` [kg/m³] and ηs the
    `shaft_efficiency`. V [m/s] is the speed, n [1/s] the shaft rate, T [N] the thrust, R [N] the
    resistance and P [W] the engines' power. These are the usual relations by thrust identity.
    """

    curve: PotCurve
    hull: HullFactors
    diameter: float
    shafts: int
    water_density: float
    shaft_efficiency: float = 1.0

    def at_resistance(self, resistance: Floats, speed: Floats) -> OperatingPoint:
        """Return the operating point that overcomes this resistance [N] at this speed [m/s]."""
        load = np.sqrt(np.where(resistance > 0, resistance, np.nan))
        return self._solve(
            speed, load, lambda j: np.sqrt(_positive(self._unit_effective_thrust(j)))
        )

    def at_power(self, power: float, speed: Floats) -> OperatingPoint:
        """Return the operating point that absorbs this engine power [W] at this speed [m/s]."""
        return self._solve(speed, np.cbrt(power), lambda j: np.cbrt(_positive(self._unit_power(j))))

    def _unit_thrust(self, advance: Floats) -> Floats:
        """Return T/n²."""
        return self.shafts * self.water_density * self.diameter**4 * self.curve.kt(advance)

    def _unit_effective_thrust(self, advance: Floats) -> Floats:
        """Return (1 − t) T/n²."""
        return self._unit_thrust(advance) * self.hull.one_minus_t(self.hull.held(advance))

    def _unit_power(self, advance: Floats) -> Floats:
        """Return P/n³."""
        torque = self.shafts * self.water_density * self.diameter**5 * self.curve.kq(advance)
        efficiency = self.hull.eta_r(self.hull.held(advance)) * self.shaft_efficiency
        return 2 * np.pi * torque / efficiency

    def _solve(
        self, speed: Floats, load: Floats, unit_load: Callable[[Floats], Floats]
    ) -> OperatingPoint:
        """Find the J0 at which J0 n D = (1 − w) V, where n = load/unit_load(J0)."""

        def excess(advance: Floats, speed: Floats, load: Floats) -> Floats:
            # Multiplied by the unit load, so that it stays smooth where the thrust falls to zero.
            inflow = speed * self.hull.one_minus_w(self.hull.held(advance))
            return advance * load * self.diameter - inflow * unit_load(advance)

        root = find_root(
            excess,
            (self.curve.low, self.curve.high),
            args=(speed, load),
            tolerances={"xatol": _ADVANCE_TOLERANCE, "xrtol": 0},
        )
        advance = np.where(root.success, root.x, np.nan)
        rate = load / unit_load(advance)
        return OperatingPoint(
            advance=advance,
            shaft_rate=rate,
            thrust=self._unit_thrust(advance) * rate**2,
            effective_thrust=self._unit_effective_thrust(advance) * rate**2,
            power=self._unit_power(advance) * rate**3,
        )

    def untested(self, advance: Floats) -> np.ndarray:
        """Return where J0 lies outside the range of the POT or of the overload test."""
        low, high = self.hull.tested
        return (advance < max(low, self.curve.lowest) - _MARGIN) | (advance > high + _MARGIN)
