"""A run with working propellers, reduced to one record for each step."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats, Signal
from ...records.schema.kinds import TestKind
from ..core.shafts import channel_suffixes
from .context import RunContext
from .free_running import mean_acceleration
from .quality import FLAGS, flag_code
from .steady import SteadyWindow, SteadyWindows, reduce_alongside, reduce_channel

_BINS = 40
_SHAFT_LOADS = ("thrust", "duct_thrust", "torque")
# A shaft is working if it turns at more than this fraction of the fastest shaft's rate.
_WORKING = 0.05


@dataclass(frozen=True, eq=False)
class Histogram:
    """The distribution of one channel's samples in a step's window. `shares` add up to 1."""

    point: int
    channel: str
    edges: Floats
    shares: Floats


@dataclass(frozen=True)
class MeanLoad:
    """The mean of one load over a window, its 95 % uncertainty and its standard deviation."""

    value: float
    u95: float
    std: float


@dataclass(frozen=True)
class PropelledStep:
    """One window of a run with working propellers, in SI. The first fields are as in `Point`.

    `loads` is keyed by channel, such as "thrust_port". `shaft_rates` is keyed by each shaft's
    suffix, such as "_port", which is "" if the channels have none.
    """

    run: str
    point: int
    test: str
    sheet: str
    condition: str
    speed: float
    thickness: float
    flexural_strength: float
    thickness_u95: float
    flexural_strength_u95: float
    start: float
    end: float
    position_start: float
    position_end: float
    lengths: float
    flags: str
    used: bool
    left_out: str
    simulated: bool
    direction: str
    variant: str
    kind: TestKind
    pitch_ratio: float
    loads: dict[str, MeanLoad]
    shaft_rates: dict[str, float]
    # The mean dV/dt of a free-running model. It is NaN for a towed one.
    acceleration: float

    @property
    def shaft_rate(self) -> float:
        """The mean rate [1/s] of the working shafts."""
        rates = self.shaft_rates
        if "" in rates:
            return rates[""]
        return float(np.mean([abs(rates[shaft]) for shaft in _working(rates) or rates]))

    @property
    def total_thrust(self) -> float:
        """The thrust [N] of all propellers and their ducts."""
        return sum(self._of_each_shaft("thrust")) + sum(self._of_each_shaft("duct_thrust"))

    @property
    def tow_force(self) -> MeanLoad:
        """The tow force [N], which is NaN if the kind of test has none."""
        return self.loads.get("tow_force", MeanLoad(np.nan, np.nan, np.nan))

    @property
    def row(self) -> dict[str, Any]:
        """The step as a row of `steps.csv`. With several shafts, it also has their totals."""
        last = ("loads", "shaft_rates", "acceleration")
        row = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in last}
        row["kind"] = self.kind.name
        for name, load in self.loads.items():
            row |= {name: load.value, f"{name}_u95": load.u95, f"{name}_std": load.std}
        row |= {f"shaft_rate{shaft}": rate for shaft, rate in self.shaft_rates.items()}
        if "" not in self.shaft_rates:
            row["shaft_rate"] = self.shaft_rate
            for quantity in _SHAFT_LOADS:
                if values := self._of_each_shaft(quantity):
                    row[quantity] = sum(values)
        return row | {"acceleration": self.acceleration}

    def _of_each_shaft(self, quantity: str) -> list[float]:
        names = (quantity + shaft for shaft in self.shaft_rates)
        return [self.loads[name].value for name in names if name in self.loads]


@dataclass(frozen=True, eq=False)
class ShaftSteps:
    """The steps of one run. `channels` are the zeroed loads, with the main load first."""

    steps: list[PropelledStep]
    histograms: list[Histogram]
    channels: dict[str, SteadyWindows]


def reduce_steps(context: RunContext) -> ShaftSteps:
    """Find the windows from the main load, and average every load and shaft rate over them."""
    data, overrides, recipe = context.data, context.source.overrides, context.recipe
    if not (shafts := channel_suffixes(data, "thrust", "torque")):
        data.refuse_missing("torque" if channel_suffixes(data, "thrust") else "thrust")
    names = [role for role in recipe.kind.roles if role not in _SHAFT_LOADS]
    names += [q + s for s in shafts for q in ("thrust", "torque")]
    names += [f"duct_thrust{s}" for s in shafts if data.find(f"duct_thrust{s}")]
    if shafts != [""] and data.find("duct_thrust") and not any("duct" in name for name in names):
        raise IcetankError(
            f"{data.path}: each shaft has its own thrust, but there is one duct_thrust. Say which "
            f"shaft it belongs to, with --column duct_thrust{shafts[0]}=SOURCE."
        )
    if unknown := sorted(set(overrides.tare) - set(names)):
        raise IcetankError(
            f"{data.path}: there is a tare for {', '.join(unknown)}, but the loads are read from "
            f"{', '.join(names)}. Give the tare under one of those names."
        )
    rates = {suffix: _rate(context, suffix) for suffix in shafts}
    recipes = {n: replace(recipe, tare=overrides.tare.get(n, 0.0), thickness=None) for n in names}
    main = reduce_channel(data, names[0], recipes[names[0]])
    channels = {names[0]: main} | {
        name: reduce_alongside(main, data, name, recipes[name]) for name in names[1:]
    }
    steps, histograms = [], []
    for number, window in enumerate(main.windows, 1):
        means = {name: steady.windows[number - 1] for name, steady in channels.items()}
        mean_rates = {suffix: _mean_rate(rate, window) for suffix, rate in rates.items()}
        acceleration = np.nan
        if not recipe.kind.towed and main.motion:
            acceleration = mean_acceleration(main.motion, window.start, window.end)
        steps.append(_step(context, number, window, means, mean_rates, acceleration))
        for quantity in ("thrust", "torque"):
            signals = {quantity + s: channels[quantity + s].signal for s in shafts}
            histograms += _histograms(number, signals, window)
    return ShaftSteps(steps, histograms, channels)


def _rate(context: RunContext, suffix: str) -> Signal | float:
    """A shaft's own rate, or else the rate that all shafts share, or else the stated one."""
    data = context.data
    for name in (f"shaft_rate{suffix}", "shaft_rate"):
        if data.find(name):
            return data.signal(name)
    if not suffix and (each := channel_suffixes(data, "shaft_rate")):
        parts = [data.signal(f"shaft_rate{s}") for s in each]
        time = parts[0].time
        return Signal(time, np.mean([np.abs(part.at(time)) for part in parts], axis=0))
    if stated := context.source.overrides.shaft_rate:
        context.notes.append(
            Notice(
                "shaft-rate-not-measured", "The shaft rate is the stated one, not a measurement."
            )
        )
        return stated
    return data.refuse_missing(f"shaft_rate{suffix}")


def _mean_rate(rate: Signal | float, window: SteadyWindow) -> float:
    if not isinstance(rate, Signal):
        return rate
    values = rate.between(window.start, window.end).values
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan


def _working(rates: dict[str, float]) -> list[str]:
    """The suffixes of the shafts that drive the model, as opposed to those that stand or idle."""
    fastest = max(map(abs, rates.values()))
    return [shaft for shaft, rate in rates.items() if abs(rate) > _WORKING * fastest]


def _step(
    context: RunContext,
    number: int,
    window: SteadyWindow,
    means: dict[str, SteadyWindow],
    rates: dict[str, float],
    acceleration: float,
) -> PropelledStep:
    working_loads = {quantity + shaft for quantity in _SHAFT_LOADS for shaft in _working(rates)}
    flags = list(window.flags)
    for name, mean in means.items():
        if name in working_loads:
            # Only the main load decides whether the window is long and steady enough.
            for flag in set(mean.flags) - {"short", "unsteady", *flags}:
                flags.append(flag)
                text = f"Window {number}, {name}: {FLAGS[flag]}."
                context.notes.append(Notice(flag_code(flag), text))
    stated = context.source.overrides.pitch_ratio or (context.test and context.test.pitch_ratio)
    step = PropelledStep(
        **context.describe(number, window, flags),
        kind=context.recipe.kind,
        pitch_ratio=stated or np.nan,
        loads={name: MeanLoad(m.mean.value, m.u95, m.mean.std) for name, m in means.items()},
        shaft_rates=rates,
        acceleration=acceleration,
    )
    if np.isnan(list(rates.values())).any():
        return replace(step, used=False, left_out="its shaft rate is not known")
    return step


def _histograms(number: int, signals: dict[str, Signal], window: SteadyWindow) -> list[Histogram]:
    """One histogram for each shaft. They have the same bins, so that they can be compared."""
    samples = {
        name: signal.between(window.start, window.end).values for name, signal in signals.items()
    }
    samples = {name: values[np.isfinite(values)] for name, values in samples.items()}
    edges = np.histogram_bin_edges(np.concatenate(list(samples.values())), _BINS)
    return [
        Histogram(number, name, edges, np.histogram(values, edges)[0] / len(values))
        for name, values in samples.items()
    ]
