"""The ice effect factor of Koyama et al.: η = η0 ηr ηh ηi, with all but ηi from open water."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...records.base.notices import Notice
from ..core.points_table import column
from .ft_lines import Line, State
from .load_varying import LoadVarying


def ice_effect_factor(
    *, resistance_ratio: float, advance_ratio: float, torque_ratio: float
) -> float:
    """ηi = (RI/RL)(JI/JL)/(QI/QL), of a run in ice (I) over its overload point (L)."""
    return resistance_ratio * advance_ratio / torque_ratio


def ice_effects(
    test: LoadVarying, warnings: list[Notice]
) -> Iterator[tuple[dict[str, Any], State, State]]:
    """For each line in ice and each identity, the factor and its points in ice and in water."""
    if all(line.in_ice for line in test.lines):
        warnings.append("There is no overload test, so there is no ice effect factor.")
        return
    for line in (line for line in test.lines if line.in_ice and np.isfinite(line.resistance)):
        ice = line.state_at() or line.nearest
        if (overload := test.overload_of(line)) is None:
            warnings.append(
                f"There is no overload test at {line.speed:.3f} m/s, so {line.name} has no ice "
                f"effect factor. Run that speed in open water, from {0.8 * ice.shaft_rate:.1f} to "
                f"{1.2 * ice.shaft_rate:.1f} 1/s."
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
                    f"The overload test at {overload.speed:.3f} m/s does not reach the load of "
                    f"{line.name} by {identity} identity. Add a step at about "
                    f"{rate * (1.1 if higher else 0.9):.1f} 1/s."
                )
                continue
            row = _row(line, identity, ice, water) | {"overload_speed": overload.speed}
            if row["unreasonable"]:
                warnings.append(
                    f"In {line.name} the ice effect factor by {identity} identity is "
                    f"{row['eta_i']:.3f}. Above 1 it is unreasonable, as ice does not help a "
                    "propeller. It is shown as found; check the resistance, or repeat the run."
                )
            yield row, ice, water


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
    # One blow both lowers the thrust and raises the torque, so those errors add in full. With the
    # overload test's deduction, an error in the resistance moves both points alike.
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
