"""The F-T lines of a load-varying test: the steps at one speed, in one kind of ice."""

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
    """All shafts together. `net` is what they overcome: R0 − F."""

    shaft_rate: float
    thrust: float
    torque: float
    net: float


@dataclass(frozen=True)
class Slope:
    """The straight line F = `resistance` − `push` T, so that `push` is 1 − t."""

    resistance: float = np.nan
    resistance_u95: float = np.nan
    push: float = np.nan
    push_u95: float = np.nan

    @classmethod
    def through(cls, thrust: Floats, force: Floats, u95: Floats) -> "Slope":
        """The interval is from the steps' own if they have them, unless the scatter is wider."""
        if np.ptp(thrust) <= 0.05 * np.abs(thrust).max():
            return cls()
        solver = np.linalg.pinv(np.column_stack([np.ones(len(thrust)), -thrust]))
        resistance, push = solver @ force
        halves, freedom = np.sqrt(solver**2 @ u95**2), len(thrust) - 2
        if freedom:
            scatter = np.sqrt(np.sum((force - resistance + push * thrust) ** 2) / freedom)
            factor = 2 if np.isfinite(halves).all() else stdtrit(freedom, 0.975)
            halves = np.fmax(halves, factor * scatter * np.linalg.norm(solver, axis=1))
        return cls(float(resistance), float(halves[0]), float(push), float(halves[1]))


@dataclass(frozen=True, eq=False)
class Line:
    """`steps` have `force`: the tow force, brought to the line's mean ice.

    `resistance` is R0, the tow force at no thrust, and `source` says where it comes from.
    """

    steps: pd.DataFrame
    slope: Slope
    resistance: float = np.nan
    resistance_u95: float = np.nan
    source: str = ""

    def mean(self, name: str) -> float:
        return float(column(self.steps, name).mean())

    @property
    def speed(self) -> float:
        return self.mean("speed")

    @property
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
        return f"{ice}{f' ({sheet})' * bool(sheet)} at {self.speed:.3f} m/s"

    def with_resistance(self, value: float, u95: float, source: str) -> "Line":
        return replace(self, resistance=value, resistance_u95=u95, source=source)

    def brackets(self, force: float = 0.0) -> bool:
        """Whether the steps lie on both sides of this tow force, or one is as good as on it."""
        off = column(self.steps, "force") - force
        near = np.abs(off) <= _MARGIN * np.abs(column(self.steps, "thrust"))
        return bool(near.any() or off.min() < 0 < off.max())

    @property
    def push(self) -> float:
        """1 − t, as the line is drawn: its own slope if that is sure, or else from R0."""
        if self.slope.push_u95 < 0.05 or np.isnan(self.resistance):
            return self.slope.push
        return (self.resistance - self.mean("force")) / self.mean("thrust")

    def force_at(self, thrust: Floats) -> Floats:
        return self.mean("force") + self.push * (self.mean("thrust") - thrust)

    def thrust_at(self, force: float) -> float:
        return self.mean("thrust") + (self.mean("force") - force) / self.push

    @cached_property
    def _curves(self) -> dict[str, Callable[[Floats], Floats]]:
        """Thrust, torque and net force over n², against V/n, in which they are nearly straight.

        In ice they scatter, so they are fitted; in open water they are interpolated.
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
        """The range of shaft rates that the steps cover, at this speed and their own J."""
        rate = column(self.steps, "shaft_rate") * (speed / self.speed if self.speed else 1)
        return float(rate.min() * (1 - _MARGIN)), float(rate.max() * (1 + _MARGIN))

    def at_rate(self, rate: float, speed: float) -> State | None:
        """None outside the steps. A slightly different `speed` is allowed for by similarity."""
        low, high = self.rates(speed)
        if not low <= rate <= high:
            return None
        x = np.array([speed / rate])
        return State(rate, **{name: float(f(x)[0] * rate**2) for name, f in self._curves.items()})

    def where(self, name: str, value: float, speed: float) -> State | None:
        """The state in which `thrust` or `net` has this value; None outside the steps."""
        rate = np.linspace(*self.rates(speed), 2001)
        along = np.maximum.accumulate(self._curves[name](speed / rate) * rate**2)
        return self.at_rate(float(np.interp(value, along, rate, np.nan, np.nan)), speed)

    def state_at(self, force: float = 0.0) -> State | None:
        """Where the tow force has this value, if it is bracketed. Zero is self-propulsion."""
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
        """About the shaft rate for this tow force, beyond the steps too: advice, not a result."""
        rate, thrust = (column(self.steps, name) for name in ("shaft_rate", "thrust"))
        push = self.push if 0.3 < self.push < 1.5 else 0.9
        wanted = self.mean("thrust") + (self.mean("force") - force) / push
        if np.ptp(rate) > _SAME_RATE * rate.max():
            squared = float(Polynomial.fit(thrust, rate**2, 1)(wanted))
        else:
            squared = float(rate.mean() ** 2 * wanted / thrust.mean())
        return float(np.sqrt(max(squared, 0)))

    @property
    def next_rate(self) -> float:
        """One that should lie on the other side of self-propulsion."""
        return self.rate_for() * (1.1 if self.mean("force") > 0 else 0.9)

    @property
    def advice(self) -> str:
        """What to run next, if self-propulsion is not bracketed."""
        need = "pulls" if self.mean("force") > 0 else "holds the model back"
        return f"the carriage still {need}. Run a step at about {self.next_rate:.1f} 1/s."
