"""The F-T lines of a load-varying test: tow force against thrust, at one speed and in one ice.

    F = R0 − (1 − t) T    (Koyama et al., section 2.2.4, eq. 2)

F [N] is the tow force, T [N] the thrust of all shafts, R0 [N] the resistance at zero thrust, and t
the thrust deduction fraction. The self-propulsion point is at F = 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.interpolate import PchipInterpolator
from scipy.special import stdtrit

from ...records.dataset import Floats
from ..core.points_table import column

_SAME_RATE = 0.01
_MARGIN = 0.02


@dataclass(frozen=True)
class State:
    """The shaft rate n [1/s], and the thrust T [N] and torque Q [N·m] of all shafts together.

    `net` [N] is the force that they overcome: the resistance R0 less the tow force F.
    """

    shaft_rate: float
    thrust: float
    torque: float
    net: float


@dataclass(frozen=True)
class Slope:
    """The straight line F = `resistance` − `one_minus_t` T, with 95 % uncertainties."""

    resistance: float = np.nan
    resistance_u95: float = np.nan
    one_minus_t: float = np.nan
    one_minus_t_u95: float = np.nan

    @classmethod
    def through(cls, thrust: Floats, force: Floats, u95: Floats) -> "Slope":
        """Fit the line by least squares. All is NaN if the thrust hardly varies.

        The uncertainty comes from the steps' own `u95` or from their scatter, whichever is larger.
        """
        if np.ptp(thrust) <= 0.05 * np.abs(thrust).max():
            return cls()
        solver = np.linalg.pinv(np.column_stack([np.ones(len(thrust)), -thrust]))
        resistance, one_minus_t = solver @ force
        halves, freedom = np.sqrt(solver**2 @ u95**2), len(thrust) - 2
        if freedom:
            scatter = np.sqrt(np.sum((force - resistance + one_minus_t * thrust) ** 2) / freedom)
            factor = 2 if np.isfinite(halves).all() else stdtrit(freedom, 0.975)
            halves = np.fmax(halves, factor * scatter * np.linalg.norm(solver, axis=1))
        return cls(float(resistance), float(halves[0]), float(one_minus_t), float(halves[1]))


@dataclass(frozen=True, eq=False)
class Line:
    """The steps of one F-T line, and what they give.

    `steps` have a column `force` [N]: the tow force, corrected to the line's mean ice.
    `resistance` [N] is R0, the tow force at zero thrust, and `source` says where it comes from.
    """

    steps: pd.DataFrame
    slope: Slope
    resistance: float = np.nan
    resistance_u95: float = np.nan
    source: str = ""

    def mean(self, name: str) -> float:
        return float(column(self.steps, name).mean())

    @cached_property
    def by_thrust(self) -> pd.DataFrame:
        return self.steps.sort_values("thrust")

    @cached_property
    def speed(self) -> float:
        return self.mean("speed")

    @cached_property
    def condition(self) -> str:
        return str(self.steps["condition"].iloc[0])

    @property
    def in_ice(self) -> bool:
        return self.condition != "open_water"

    @property
    def name(self) -> str:
        if not self.in_ice:
            return f"open water at {self.speed:.3f} m/s"
        thickness, sheet = self.mean("thickness"), self.steps["sheet"].iloc[0]
        ice = f"{thickness * 1e3:.0f} mm ice" if np.isfinite(thickness) else "ice"
        if sheet:
            ice += f" ({sheet})"
        return f"{ice} at {self.speed:.3f} m/s"

    def with_resistance(self, value: float, u95: float, source: str) -> "Line":
        return replace(self, resistance=value, resistance_u95=u95, source=source)

    def brackets(self, force: float = 0.0) -> bool:
        """Whether the steps lie on both sides of this tow force, or one is very close to it."""
        off = column(self.steps, "force") - force
        near = np.abs(off) <= _MARGIN * np.abs(column(self.steps, "thrust"))
        return bool(near.any() or off.min() < 0 < off.max())

    @property
    def one_minus_t(self) -> float:
        """1 − t: the line's slope if that is known to ± 0.05, or else (R0 − F)/T of the means."""
        if self.slope.one_minus_t_u95 < 0.05 or np.isnan(self.resistance):
            return self.slope.one_minus_t
        return (self.resistance - self.mean("force")) / self.mean("thrust")

    def force_at(self, thrust: Floats) -> Floats:
        return self.mean("force") + self.one_minus_t * (self.mean("thrust") - thrust)

    def thrust_at(self, force: float) -> float:
        return self.mean("thrust") + (self.mean("force") - force) / self.one_minus_t

    @cached_property
    def _curves(self) -> dict[str, Callable[[Floats], Floats]]:
        """Thrust, torque and net force over n², against V/n. These curves are nearly straight.

        In ice the steps scatter, so they are fitted. In open water they are interpolated.
        """
        rate = column(self.steps, "shaft_rate")
        order = np.argsort(x := column(self.steps, "speed") / rate)
        same = np.cumsum(np.diff(x[order], prepend=x.min()) > _SAME_RATE * x[order])
        loads = {name: column(self.steps, name) for name in ("thrust", "torque")}
        curves = {}
        for name, load in (loads | {"net": self.resistance - column(self.steps, "force")}).items():
            y = load / rate**2
            if not same[-1] or np.isnan(y).any():
                curves[name] = Polynomial([y.mean()])
            elif self.in_ice:
                curves[name] = Polynomial.fit(x, y, 2 if same[-1] > 3 else 1)
            else:
                knots, values = (np.bincount(same, v[order]) / np.bincount(same) for v in (x, y))
                curves[name] = PchipInterpolator(knots, values)
        return curves

    def rates(self, speed: float) -> tuple[float, float]:
        """Return the range of shaft rates [1/s] that give the steps' values of J at this speed."""
        rate = column(self.steps, "shaft_rate") * (speed / self.speed if self.speed else 1)
        return float(rate.min() * (1 - _MARGIN)), float(rate.max() * (1 + _MARGIN))

    def at_rate(self, rate: float, speed: float) -> State | None:
        """Return the state at this shaft rate [1/s], or None outside the tested range.

        The `speed` [m/s] may differ slightly from the line's. The loads are then scaled at equal J.
        """
        low, high = self.rates(speed)
        if not low <= rate <= high:
            return None
        x = np.array([speed / rate])
        return State(rate, **{name: float(f(x)[0] * rate**2) for name, f in self._curves.items()})

    def where(self, name: str, value: float, speed: float) -> State | None:
        """Return the state in which `thrust` or `net` has this value, or None outside the steps."""
        rate = np.linspace(*self.rates(speed), 2001)
        along = np.maximum.accumulate(self._curves[name](speed / rate) * rate**2)
        return self.at_rate(float(np.interp(value, along, rate, np.nan, np.nan)), speed)

    def state_at(self, force: float = 0.0) -> State | None:
        """Return the state at this tow force [N], if it is bracketed. Zero is self-propulsion."""
        if not self.brackets(force):
            return None
        if len(self.steps) == 1:
            return self.nearest
        if self.in_ice or np.isnan(self.resistance):
            state = self.where("thrust", self.thrust_at(force), self.speed)
            return state and replace(state, net=self.resistance - force)
        return self.where("net", self.resistance - force, self.speed)

    @property
    def nearest(self) -> State:
        """The step that came closest to self-propulsion."""
        step = self.steps.iloc[int(np.argmin(np.abs(column(self.steps, "force"))))]
        net = self.resistance - step["force"]
        return State(*map(float, (step["shaft_rate"], step["thrust"], step["torque"], net)))

    def rate_for(self, force: float = 0.0) -> float:
        """Estimate the shaft rate [1/s] for this tow force [N], by extrapolation if necessary.

        The estimate is advice for the next run, and is never used as a result.
        """
        rate, thrust = (column(self.steps, name) for name in ("shaft_rate", "thrust"))
        one_minus_t = self.one_minus_t if 0.3 < self.one_minus_t < 1.5 else 0.9
        wanted = self.mean("thrust") + (self.mean("force") - force) / one_minus_t
        if np.ptp(rate) > _SAME_RATE * rate.max():
            squared = float(Polynomial.fit(thrust, rate**2, 1)(wanted))
        else:
            squared = float(rate.mean() ** 2 * wanted / thrust.mean())
        return float(np.sqrt(max(squared, 0)))

    @property
    def next_rate(self) -> float:
        """A shaft rate [1/s] that should lie on the other side of self-propulsion."""
        return self.rate_for() * (1.1 if self.mean("force") > 0 else 0.9)

    @property
    def advice(self) -> str:
        """What to run next, if self-propulsion is not bracketed."""
        need = "pulls" if self.mean("force") > 0 else "holds the model back"
        return f"the carriage still {need}. Run a step at about {self.next_rate:.1f} 1/s."
