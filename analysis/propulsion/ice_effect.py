"""The ice effect factor of Koyama et al., section 2.3.2.

The propulsive efficiency in ice is η = η0 ηr ηh ηi. The first three factors come from an overload
test in open water, and ηi holds all effects of the ice.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...records.base.notices import Notice
from ..core.points_table import column
from .ft_lines import Line, State
from .load_varying import LoadVarying


@dataclass(frozen=True, eq=False)
class IceEffect:
    """The factor of one F-T line by one identity (`row`), and the two states that it compares."""

    row: dict[str, Any]
    in_ice: State
    overload: State


@dataclass(frozen=True, eq=False)
class IceEffects:
    effects: list[IceEffect]
    warnings: list[Notice]


def ice_effect_factor(
    *, resistance_ratio: float, advance_ratio: float, torque_ratio: float
) -> float:
    """Return the ice effect factor (Koyama et al., section 2.3.2).

        ηi = (RI/RL) (JI/JL)/(QI/QL),    J = V/(n D)

    R is the resistance that the propellers overcome, and Q their torque. The suffix I means the run
    in ice, and L its overload point in open water at the same speed. The arguments are the three
    ratios, in that order. All are dimensionless.
    """
    return resistance_ratio * advance_ratio / torque_ratio


def ice_effects(test: LoadVarying) -> IceEffects:
    """Find the factor of each line in ice, by J identity (JL = JI) and by R identity (RL = RI)."""
    if all(line.in_ice for line in test.lines):
        text = "There is no overload test, so there is no ice effect factor."
        return IceEffects([], [Notice("no-overload-test", text)])
    effects: list[IceEffect] = []
    warnings: list[Notice] = []
    for line in (line for line in test.lines if line.in_ice and np.isfinite(line.resistance)):
        ice = line.state_at() or line.nearest
        if (overload := test.overload_of(line)) is None:
            warnings.append(
                Notice(
                    "no-overload-at-speed",
                    f"There is no overload test at {line.speed:.3f} m/s, so {line.name} has no ice "
                    "effect factor. Run that speed in open water, from "
                    f"{0.8 * ice.shaft_rate:.1f} to {1.2 * ice.shaft_rate:.1f} 1/s.",
                )
            )
            continue
        for identity, water in (
            ("J", overload.at_rate(ice.shaft_rate, line.speed)),
            ("R", overload.where("net", ice.net, line.speed)),
        ):
            if water is None or min(water.net, water.torque, ice.net) <= 0:
                rate = ice.shaft_rate
                if identity == "R":
                    rate = overload.rate_for(overload.resistance - ice.net)
                higher = rate > overload.mean("shaft_rate")
                warnings.append(
                    Notice(
                        "overload-out-of-range",
                        f"The overload test at {overload.speed:.3f} m/s does not reach the load of "
                        f"{line.name} by {identity} identity. Add a step at about "
                        f"{rate * (1.1 if higher else 0.9):.1f} 1/s.",
                    )
                )
                continue
            row = _row(line, identity, ice, water) | {"overload_speed": overload.speed}
            if row["unreasonable"]:
                warnings.append(
                    Notice(
                        "ice-effect-above-one",
                        f"In {line.name} the ice effect factor by {identity} identity is "
                        f"{row['eta_i']:.3f}. Above 1 it is unreasonable, as ice does not help a "
                        "propeller. It is shown as found; check the resistance, or repeat the run.",
                    )
                )
            effects.append(IceEffect(row, ice, water))
    return IceEffects(effects, warnings)


def _row(line: Line, identity: str, ice: State, water: State) -> dict[str, Any]:
    ratios = {
        "resistance_ratio": ice.net / water.net,
        "advance_ratio": water.shaft_rate / ice.shaft_rate,
        "torque_ratio": ice.torque / water.torque,
    }
    factor = ice_effect_factor(**ratios)
    thrust, torque = (
        np.linalg.norm(column(line.steps, f"{name}_u95")) / column(line.steps, name).sum()
        for name in ("thrust", "torque")
    )
    # An ice impact both lowers the thrust and raises the torque, so those errors add linearly. If
    # the resistance comes from the overload test's 1 − t, its error moves both points equally.
    power = 1 if identity == "J" else 1.5
    resistance = 0 if line.source == "overload" else line.resistance_u95 / line.resistance
    return {
        "speed": line.speed,
        "thickness": line.mean("thickness"),
        "sheet": line.steps["sheet"].iloc[0],
        "condition": line.condition,
        "pitch_ratio": line.mean("pitch_ratio"),
        "identity": identity,
        "eta_i": factor,
        "eta_i_u95": factor * float(np.hypot(power * thrust + torque, power * resistance)),
        "unreasonable": bool(factor > 1 + 1e-6),
        **ratios,
    }
