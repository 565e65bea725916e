"""What the propellers give. `power` is delivered to all of them together."""

import math

from ...records.base.errors import IcetankError
from .formula import SECOND_HAND, SR160, Estimate, published, within

_BOLLARD = {1: 0.78, 2: 0.98, 3: 1.12}


def by_shafts(shafts: float, values: dict[int, float]) -> float:
    if shafts not in values:
        raise IcetankError(f"It is for one, two or three shafts, and this ship has {shafts:g}.")
    return values[int(shafts)]


@published("Bollard thrust, by merit", SR160, "printed", within("merit", 0, 3.96))
def bollard_merit(
    *, power: float, diameter: float, shafts: float, water_density: float, merit: float = 2.9
) -> Estimate:
    """T = m (ρw D²)^⅓ (P/2π)^⅔ on each shaft, with the figure of merit m = KT/KQ^⅔."""
    each = (water_density * diameter**2) ** (1 / 3) * (power / shafts / (2 * math.pi)) ** (2 / 3)
    return Estimate(shafts * merit * each, notes=("for open propellers, before thrust deduction",))


@published("Bollard pull", f"Riska et al. (1997), {SECOND_HAND}", "none", full_scale=True)
def bollard_pull(*, power: float, diameter: float, shafts: float) -> Estimate:
    """Tb = Ke (P D)^⅔ in kN, kW and m, with Ke 0.78, 0.98 or 1.12 for one to three shafts."""
    return Estimate(1e3 * by_shafts(shafts, _BOLLARD) * (power / 1e3 * diameter) ** (2 / 3))


@published("Net thrust", f"Riska et al. (1997), {SECOND_HAND}", "none", full_scale=True)
def net_thrust(
    *, power: float, diameter: float, shafts: float, speed: float, open_water_speed: float
) -> Estimate:
    """What is left for the ice: Tb (1 − v/3 − 2 v²/3), with v the share of the open-water speed."""
    if (share := speed / open_water_speed) > 1:
        raise IcetankError("The ship cannot go faster than its open-water speed.")
    pull = bollard_pull(power=power, diameter=diameter, shafts=shafts).force
    return Estimate(pull * (1 - share / 3 - 2 * share**2 / 3))
