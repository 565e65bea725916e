"""Breaking, clearing and buoyancy from level, pre-sawn and creep runs, and their power laws.

R = Cb Δρ g h B T + Cc Fh^−a ρi B h V² + Cbr SN^−b ρi B h V², with SN = V/√(σ h/(ρi B)).
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ..core.points_table import column, of_condition, require
from ..core.uncertainty import solve
from .forms import Conditions

EQUATION = "R = Cb Δρ g h B T + (Cc Fh^−a + Cbr SN^−b) ρi B h V²"
TERMS = ("buoyancy", "clearing", "clearing_exponent", "breaking", "breaking_exponent")
NEEDS = ("ice_density", "draught")
CREEP = 0.1


def parts(coefficients: Iterable[Any], c: Conditions) -> dict[str, Floats]:
    buoyancy, clearing, a, breaking, b = coefficients
    return {
        "buoyancy": buoyancy * c.buoyancy * c.draught,
        "clearing": clearing * c.froude**-a * c.inertia,
        "breaking": breaking * c.strength_number**-b * c.inertia,
    }


def estimate(points: pd.DataFrame, conditions: Callable[[pd.DataFrame], Conditions]) -> Floats:
    """Each part from what the one before leaves over. The points are net of open water."""
    level, sawn = of_condition(points, "level"), of_condition(points, "presawn", "tbi")
    require(sawn, "thickness", "speed")
    creeping = conditions(sawn).froude < CREEP
    creep, sawn = sawn.loc[creeping], sawn.loc[~creeping]
    if creep.empty:
        raise IcetankError(
            f"It needs a creep run in pre-sawn ice, at a Froude number V/√(g h) under {CREEP}."
        )
    c = conditions(creep)
    buoyancy = float(np.mean(column(creep, "resistance") / (c.buoyancy * c.draught)))
    c = conditions(sawn)
    left = column(sawn, "resistance") - buoyancy * c.buoyancy * c.draught
    clearing = _power_law(sawn, "clearing", left / c.inertia, c.froude)
    c = conditions(level)
    unbroken = parts(np.array([buoyancy, *clearing, 0, 0]), c)
    left = column(level, "resistance") - unbroken["buoyancy"] - unbroken["clearing"]
    return np.array(
        [buoyancy, *clearing, *_power_law(level, "breaking", left / c.inertia, c.strength_number)]
    )


def _power_law(
    points: pd.DataFrame, part: str, coefficient: Floats, number: Floats
) -> tuple[float, float]:
    if (bad := coefficient <= 0).any():
        raise IcetankError(
            f"The {part} part of {points['label'].iloc[int(np.argmax(bad))]} is not "
            "positive, so it "
            "has no logarithm. Check that point and the slower ones, or leave it out with a reason."
        )
    line = solve(np.column_stack([np.ones(len(number)), np.log(number)]), np.log(coefficient))
    if line is None or len(number) < 3 or np.ptp(np.log(number)) < 0.2:
        kind = "pre-sawn" if part == "clearing" else "level-ice"
        raise IcetankError(
            f"The {part} part needs three {kind} points, at clearly different speeds."
        )
    return float(np.exp(line[0])), float(-line[1])
