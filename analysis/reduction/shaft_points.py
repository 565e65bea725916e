"""A run with propellers at work, reduced to one row for each step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...records.base.errors import IcetankError
from ...records.dataset import Floats, Signal
from ..core.shafts import channel_suffixes
from .context import RunContext
from .free_running import mean_acceleration
from .quality import FLAGS
from .steady import SteadyWindow, SteadyWindows, reduce_alongside, reduce_channel

_BINS = 40


@dataclass(frozen=True, eq=False)
class Histogram:
    """Every sample of one channel in a point's window. `shares` add up to 1."""

    point: int
    channel: str
    edges: Floats
    shares: Floats


@dataclass(frozen=True, eq=False)
class ShaftSteps:
    """`channels` are the zeroed loads; the first is the one that the windows were judged by."""

    rows: list[dict[str, Any]]
    histograms: list[Histogram]
    channels: dict[str, SteadyWindows]


def reduce_steps(context: RunContext) -> ShaftSteps:
    data, overrides, recipe = context.data, context.source.overrides, context.recipe
    if not (shafts := channel_suffixes(data, "thrust", "torque")):
        data.refuse_missing("torque" if channel_suffixes(data, "thrust") else "thrust")
    names = ["tow_force"] * (recipe.kind == "propulsion")
    names += [q + s for s in shafts for q in ("thrust", "torque")]
    names += [f"duct_thrust{s}" for s in shafts if data.find(f"duct_thrust{s}")]
    if shafts != [""] and data.find("duct_thrust") and not any("duct" in name for name in names):
        raise IcetankError(
            f"{data.path}: each shaft has its own thrust, but there is one duct_thrust. Say whose "
            f"it is, with --column duct_thrust{shafts[0]}=SOURCE."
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
    rows, histograms = [], []
    for number, window in enumerate(main.windows, 1):
        means = {name: steady.windows[number - 1] for name, steady in channels.items()}
        turns = {suffix: _mean_rate(rate, window) for suffix, rate in rates.items()}
        acceleration = np.nan
        if recipe.kind == "free_running" and main.motion:
            acceleration = mean_acceleration(main.motion, window.start, window.end)
        rows.append(_row(context, number, window, means, turns) | {"acceleration": acceleration})
        for quantity in ("thrust", "torque"):
            signals = {quantity + s: channels[quantity + s].signal for s in shafts}
            histograms += _histograms(number, signals, window)
    return ShaftSteps(rows, histograms, channels)


def _rate(context: RunContext, suffix: str) -> Signal | float:
    """A shaft's own rate, or the one that all share, or the stated one."""
    data = context.data
    for name in (f"shaft_rate{suffix}", "shaft_rate"):
        if data.find(name):
            return data.signal(name)
    if not suffix and (each := channel_suffixes(data, "shaft_rate")):
        parts = [data.signal(f"shaft_rate{s}") for s in each]
        time = parts[0].time
        return Signal(time, np.mean([np.abs(part.at(time)) for part in parts], axis=0))
    if stated := context.source.overrides.shaft_rate:
        context.notes.append("The shaft rate is the stated one, not a measurement.")
        return stated
    return data.refuse_missing(f"shaft_rate{suffix}")


def _mean_rate(rate: Signal | float, window: SteadyWindow) -> float:
    if not isinstance(rate, Signal):
        return rate
    values = rate.between(window.start, window.end).values
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan


def _row(
    context: RunContext,
    number: int,
    window: SteadyWindow,
    means: dict[str, SteadyWindow],
    turns: dict[str, float],
) -> dict[str, Any]:
    fastest = max(map(abs, turns.values()))
    working = [suffix for suffix, rate in turns.items() if abs(rate) > 0.05 * fastest]
    flags = list(window.flags)
    for name, mean in means.items():
        if any(name in (f"thrust{s}", f"duct_thrust{s}", f"torque{s}") for s in working):
            # The first channel alone says whether the window is long and steady enough.
            for flag in set(mean.flags) - {"short", "unsteady", *flags}:
                flags.append(flag)
                context.notes.append(f"Window {number}, {name}: {FLAGS[flag]}.")
    row = context.describe(number, window, flags)
    if np.isnan(list(turns.values())).any():
        row |= {"used": False, "left_out": "its shaft rate is not known"}
    stated = context.source.overrides.pitch_ratio or (context.test and context.test.pitch_ratio)
    row |= {"kind": context.recipe.kind, "pitch_ratio": stated or np.nan}
    for name, mean in means.items():
        row |= {name: mean.mean.value, f"{name}_u95": mean.u95, f"{name}_std": mean.mean.std}
    row |= {f"shaft_rate{suffix}": rate for suffix, rate in turns.items()}
    if "" not in turns:
        row["shaft_rate"] = float(np.mean([abs(turns[s]) for s in working or turns]))
        for quantity in ("thrust", "duct_thrust", "torque"):
            if parts := [row[quantity + s] for s in turns if quantity + s in row]:
                row[quantity] = sum(parts)
    return row


def _histograms(number: int, signals: dict[str, Signal], window: SteadyWindow) -> list[Histogram]:
    """The shafts share their classes, so that they can be compared."""
    samples = {
        name: signal.between(window.start, window.end).values for name, signal in signals.items()
    }
    samples = {name: values[np.isfinite(values)] for name, values in samples.items()}
    edges = np.histogram_bin_edges(np.concatenate(list(samples.values())), _BINS)
    return [
        Histogram(number, name, edges, np.histogram(values, edges)[0] / len(values))
        for name, values in samples.items()
    ]
