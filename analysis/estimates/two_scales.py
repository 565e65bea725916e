"""The formulas for one case, at the scale that it is given in and at the other scale."""

from dataclasses import dataclass

from .comparison import Estimates, compare_estimates
from .inputs import Case, Scaling

# The densities [kg/m³] that are assumed where none is given.
SEA_WATER_DENSITY = 1025.0
TANK_WATER_DENSITY = 1000.0
ICE_DENSITY = 900.0
# No water in a tank or at sea has a density [kg/m³] outside these limits.
WATER_DENSITY_LIMITS = (950, 1100)


@dataclass(frozen=True, eq=False)
class TwoScales:
    """The estimates at the `given` scale, and at the `other` one if a scale ratio is known."""

    given: Estimates
    other: Estimates | None


def default_densities(*, is_model: bool) -> dict[str, float]:
    """The water and ice densities [kg/m³] for a case that does not give them."""
    water = TANK_WATER_DENSITY if is_model else SEA_WATER_DENSITY
    return {"water_density": water, "ice_density": ICE_DENSITY}


def default_scaling(scale: float, *, water_density: float, is_model: bool) -> Scaling:
    """The scaling from water of this density [kg/m³] to the default water at the other scale."""
    if is_model:
        return Scaling(scale, SEA_WATER_DENSITY / water_density)
    return Scaling(scale, water_density / TANK_WATER_DENSITY)


def compare_at_two_scales(
    subject: str, case: Case, scaling: Scaling | None, *, is_model: bool
) -> TwoScales:
    """Evaluate the formulas for a case that is at model scale if `is_model`, else at full scale."""
    if scaling is None:
        return TwoScales(compare_estimates(subject, case), None)
    if is_model:
        model = compare_estimates(subject, case, scaling)
        return TwoScales(model, compare_estimates(subject, scaling.up(case)))
    full_scale = compare_estimates(subject, case)
    return TwoScales(full_scale, compare_estimates(subject, scaling.down(case), scaling))
