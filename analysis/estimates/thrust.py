"""Estimates of the propellers' thrust from the delivered power."""

import math

from ...records.base.errors import IcetankError
from .formula import SECOND_HAND, SR160, Estimate, published, within

_BOLLARD = {1: 0.78, 2: 0.98, 3: 1.12}


def by_shafts(shafts: float, values: dict[int, float]) -> float:
    """The coefficient in `values` for this number of shafts."""
    if shafts not in values:
        raise IcetankError(
            f"The formula is for one, two or three shafts, but this ship has {shafts:g}."
        )
    return values[int(shafts)]


@published("Bollard thrust, by merit", SR160, "printed", within("merit", 0, 3.96))
def bollard_merit(
    *, power: float, diameter: float, shafts: float, water_density: float, merit: float = 2.9
) -> Estimate:
    """Bollard thrust [N] of all open propellers together, from their figure of merit.

        T = N m (ρw D²)^(1/3) (P/(2π N))^(2/3)
        m = KT/KQ^(2/3)

    P `power` [W] is delivered to all N `shafts` [-] together. D `diameter` [m],
    ρw `water_density` [kg/m³], m `merit` [-]. Momentum theory limits m to 3.96 for an open
    propeller.

    Source: SR160 (1976), section 4.3.1.1, which gives m = 2.9 as a first approximation. The
    report's equation is in British units and is damaged in the scanned text, so this form is
    derived from the definitions of KT and KQ.
    """
    each = (water_density * diameter**2) ** (1 / 3) * (power / shafts / (2 * math.pi)) ** (2 / 3)
    note = "the thrust is that of open propellers, before thrust deduction"
    return Estimate(shafts * merit * each, notes=(note,))


@published("Bollard pull", f"Riska et al. (1997), {SECOND_HAND}", "none", full_scale=True)
def bollard_pull(*, power: float, diameter: float, shafts: float) -> Estimate:
    """Bollard pull [N], from the delivered power and the propeller diameter.

        Tb = Ke (P D)^(2/3)

    In this equation Tb is in kN and P in kW. P `power` [W] is delivered to all propellers together,
    and D `diameter` [m] is that of one. Ke is 0.78, 0.98 or 1.12 for one, two or three `shafts`.

    Source: Riska et al. (1997), from secondary sources. The original was not opened, and the values
    of Ke are not confirmed.
    """
    return Estimate(1e3 * by_shafts(shafts, _BOLLARD) * (power / 1e3 * diameter) ** (2 / 3))


@published("Net thrust", f"Riska et al. (1997), {SECOND_HAND}", "none", full_scale=True)
def net_thrust(
    *, power: float, diameter: float, shafts: float, speed: float, open_water_speed: float
) -> Estimate:
    """Net thrust [N]: the thrust that is available to overcome the ice resistance.

        Tnet = Tb (1 − (1/3) V/Vow − (2/3) (V/Vow)²)

    V `speed` [m/s], Vow `open_water_speed` [m/s]. Tb is the `bollard_pull` for the `power` [W], the
    propeller `diameter` [m] and the number of `shafts`.

    Source: Riska et al. (1997), from secondary sources. The original was not opened.
    """
    if (share := speed / open_water_speed) > 1:
        raise IcetankError("The ship cannot go faster than its open-water speed.")
    pull = bollard_pull(power=power, diameter=diameter, shafts=shafts).force
    return Estimate(pull * (1 - share / 3 - 2 * share**2 / 3))
