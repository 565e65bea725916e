"""The component method of Spencer and Jones (2001): buoyancy, clearing and breaking.

    R = Cb Δρ g h B T + Cc Fh^−a ρi B h V² + Cbr SN^−b ρi B h V²
    Fh = V/√(g h),    SN = V/√(σ h/(ρi B)),    Δρ = ρw − ρi

R [N] is the resistance net of open water, V [m/s] the speed, h [m] the thickness and σ [Pa] the
flexural strength. B and T [m] are the beam and the draught, and ρw and ρi [kg/m³] the densities of
water and ice. Cb, Cc, a, Cbr and b are dimensionless, and are named in that order in `TERMS`.

The equations are written from general knowledge of the method. The paper was not consulted.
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
# A power law needs its numbers to cover this range of logarithms.
LEAST_RANGE = 0.2


def parts(coefficients: Iterable[Any], c: Conditions) -> dict[str, Floats]:
    """Return the three components [N], for coefficients in the order of `TERMS`."""
    buoyancy, clearing, a, breaking, b = coefficients
    return {
        "buoyancy": buoyancy * c.buoyancy * c.draught,
        "clearing": clearing * c.froude**-a * c.inertia,
        "breaking": breaking * c.strength_number**-b * c.inertia,
    }


def estimate(points: pd.DataFrame, conditions: Callable[[pd.DataFrame], Conditions]) -> Floats:
    """Fit the five coefficients to points that are net of open water.

    Buoyancy comes from the pre-sawn points at creep speed. Clearing comes from the other pre-sawn
    points, less buoyancy. Breaking comes from the level-ice points, less both.
    """
    level, sawn = of_condition(points, "level"), of_condition(points, "presawn", "tbi")
    require(sawn, "thickness", "speed")
    creeping = conditions(sawn).froude < CREEP
    creep, sawn = sawn.loc[creeping], sawn.loc[~creeping]
    if creep.empty:
        raise IcetankError(
            "This form needs a creep run in pre-sawn ice, at a Froude number V/√(g h) under "
            f"{CREEP}."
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
    """Fit coefficient = C number^−a as a straight line in logarithms, and return C and a."""
    if (bad := coefficient <= 0).any():
        raise IcetankError(
            f"The {part} part of {points['label'].iloc[int(np.argmax(bad))]} is not positive, so "
            "no power law can be fitted. Check that point and the slower ones, or leave it out "
            "with a reason."
        )
    line = solve(np.column_stack([np.ones(len(number)), np.log(number)]), np.log(coefficient))
    if line is None or len(number) < 3 or np.ptp(np.log(number)) < LEAST_RANGE:
        kind = "pre-sawn" if part == "clearing" else "level-ice"
        raise IcetankError(
            f"The {part} part needs three {kind} points, at clearly different speeds."
        )
    return float(np.exp(line[0])), float(-line[1])
