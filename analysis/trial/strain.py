"""Torque and thrust from strain gauges on a shaft, and shaft rate from a striped tape on it.

The gauges are arranged as in Koyama et al., section 3.5.2.1. The formulas are the standard ones of
elasticity and of the Wheatstone bridge; they are not taken from one publication.
"""

import math
from itertools import pairwise

import numpy as np

from ...records.base.errors import IcetankError
from ...records.dataset import Floats, Signal
from ...records.schema.trial_settings import Section
from .time_series import runs_of, spread_stamps, within

_SHORTEST_FREEZE = 0.02
_GUARD = 0.01
_RATE_SPAN = 0.4


def polar_modulus(*, outer: float, inner: float = 0.0) -> float:
    """The polar section modulus Zp [m³] of a round shaft.

        Zp = π (Do⁴ − Di⁴)/(16 Do)

    Do is the `outer` and Di the `inner` diameter [m].
    """
    return math.pi * (outer**4 - inner**4) / (16 * outer)


def torque_per_strain(section: Section) -> float:
    """The torque Q [N·m] per unit strain ε of one gauge at 45° to the shaft's axis.

        Q/ε = E Zp/(1 + ν)

    E is Young's modulus [Pa], Zp the polar section modulus [m³] and ν Poisson's ratio.
    """
    if not (section.section_modulus or section.outer_diameter):
        raise IcetankError(
            "torque from strain needs the shaft's outer diameter or section modulus."
        )
    zp = section.section_modulus or polar_modulus(
        outer=section.outer_diameter or 0, inner=section.inner_diameter
    )
    return section.modulus * zp / (1 + section.poisson)


def thrust_per_strain(section: Section) -> float:
    """The thrust T [N] per unit axial strain ε.

        T/ε = E A

    E is Young's modulus [Pa], and A the area of the cross-section [m²].
    """
    if not (section.area or section.outer_diameter):
        raise IcetankError("thrust from strain needs the shaft's outer diameter or area.")
    ring = math.pi / 4 * ((section.outer_diameter or 0) ** 2 - section.inner_diameter**2)
    return section.modulus * (section.area or ring)


def load_per_ratio(section: Section, quantity: str, gauge_factor: float) -> float:
    """The torque [N·m] or the thrust [N] for a bridge output of 1 V/V.

        output = GF ε              for a full torque bridge of 45° gauges
        output = GF ε (1 + ν)/2    for two two-gauge thrust rosettes

    GF is the `gauge_factor`, ε the strain and ν Poisson's ratio.
    """
    if quantity == "torque":
        return torque_per_strain(section) / gauge_factor
    return thrust_per_strain(section) / (gauge_factor * (1 + section.poisson) / 2)


def shunt_ratio(*, resistance: float, shunt: float) -> float:
    """The output [V/V] of a bridge with a shunt resistor across one arm.

        output = R/(4 Rs + 2 R)

    R is the `resistance` of an arm [Ω], and Rs that of the `shunt` [Ω].
    """
    return resistance / (4 * shunt + 2 * resistance)


def without_dropouts(signal: Signal, limit: float | None = None) -> Signal:
    """The signal with NaN where the telemetry has dropped out.

    A dropout is a reading at or beyond `limit`, or one value repeated for longer than chance
    explains. This is icetank's own rule; it has no publication.
    """
    values, step = signal.values, signal.step
    same = values[1:] == values[:-1]
    spans = runs_of(np.abs(values) >= (limit or np.inf))
    # A coarse or noise-free signal repeats itself anyway.
    if len(same) and (chance := same.mean()) < 0.3:
        frozen = runs_of(same) + np.array([0, 1])
        by_chance = math.log(1e-4 / len(values)) / math.log(max(chance, 1e-9))
        long = np.diff(frozen)[:, 0] >= max(10, _SHORTEST_FREEZE / step, by_chance)
        spans = np.vstack([spans, frozen[long]])
    if not len(spans):
        return signal
    guard = math.ceil(_GUARD / step)
    lost = within(spans + np.array([-guard, guard]), len(values))
    return Signal(signal.time, np.where(lost, np.nan, values), signal.unit)


def tape_turns(tape: Signal, stripes: int) -> Signal:
    """The counted turns, from the voltage of a sensor that sees `stripes` stripes in a turn."""
    low, high = np.nanquantile(tape.values, [0.01, 0.99])
    state = np.where(tape.values > low + 0.65 * (high - low), 1.0, np.nan)
    state[tape.values < low + 0.35 * (high - low)] = 0.0
    rows = np.flatnonzero(np.isfinite(state))
    rises = np.zeros(len(state))
    # At rest there is only noise, which does not keep to two levels.
    if len(rows) > 0.85 * np.isfinite(tape.values).sum():
        rises[rows[1:][np.diff(state[rows]) > 0]] = 1
    return Signal(tape.time, np.cumsum(rises) / stripes + 0 * tape.values)


def rate_from_turns(turns: Signal) -> Signal:
    """The shaft rate [1/s], measured over whole turns so that unequal stripes leave no ripple."""
    rate, steps = np.full(len(turns.values), np.nan), np.abs(np.diff(turns.values))
    if not len(steps) or turns.time[-1] <= turns.time[0]:
        return Signal(turns.time, rate, "1/s")
    # Readings that arrived together, or whose times were rounded, share a stamp.
    time, moves = spread_stamps(turns.time), steps[steps > 0]
    # The count jumps where the counter was restarted.
    continuous = steps <= max(0.5, 5 * np.median(moves) if len(moves) else 0)
    for first, last in runs_of(continuous):
        rows = slice(first, last + 1)
        rate[rows] = _whole_turn_rate(time[rows], turns.values[rows])
    return Signal(turns.time, rate, "1/s")


def _whole_turn_rate(time: Floats, turns: Floats) -> Floats:
    count = np.append(0, np.cumsum(np.abs(np.diff(turns))))
    edges = np.flatnonzero(np.diff(count) > 0) + 1
    if len(edges) < 2 or count[-1] - count[edges[0]] < 1:
        return np.full(len(time), count[-1] / max(time[-1] - time[0], 1e-9))
    whole = np.arange(float(count[edges[0]]), float(count[-1]) + 1e-9)
    times = np.interp(whole, count[edges], time[edges])
    # Over several turns, one sample more or less does not show.
    every = math.ceil(_RATE_SPAN / np.median(np.diff(times)) - 0.01)
    kept = np.arange(0, len(times), min(every, len(times) - 1))
    kept[-1] = len(times) - 1
    whole, times = whole[kept], times[kept]
    rates = [
        (b - a) / (u - t) for (a, b), (t, u) in zip(pairwise(whole), pairwise(times), strict=True)
    ]
    # The part-turn at each end keeps its neighbour's rate, unless the shaft stood still in it.
    ends = [
        rate if rate * seconds < turned + 1 else turned / seconds
        for rate, seconds, turned in (
            (rates[0], times[0] - time[0], whole[0]),
            (rates[-1], time[-1] - times[-1], count[-1] - whole[-1]),
        )
    ]
    return np.array([ends[0], *rates, ends[1]])[np.searchsorted(times, time, side="right")]
