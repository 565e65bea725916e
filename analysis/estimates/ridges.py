"""A pressure ridge against a structure. `ridge_width` is across the ridge."""

import math

from ...records.base.quantities import GRAVITY as G
from .formula import SR186, Estimate, published
from .slopes import slope_factor


@published("Solid ridge", SR186, "printed")
def solid_ridge(
    *,
    ridge_width: float,
    ridge_depth: float,
    flexural_strength: float,
    modulus: float,
    water_density: float,
    slope: float,
    friction: float,
) -> Estimate:
    """A long floating beam of rectangular section, which the two hinge cracks break: H = ξ V.

    V = 4 I σf/(y l) at the centre crack and 6.17 I σf/(y l) at the hinges; l = (4 E I/(ρw g b))^¼.
    """
    inertia = ridge_width * ridge_depth**3 / 12
    length = (4 * modulus * inertia / (water_density * G * ridge_width)) ** 0.25
    unit = inertia * flexural_strength / (ridge_depth / 2 * length)
    return Estimate(
        slope_factor(slope=slope, friction=friction) * 6.17 * unit,
        details={"vertical_centre_crack": 4 * unit, "vertical": 6.17 * unit},
        notes=(f"a ridge that is not several times {length:.3g} m long can give more",),
    )


@published("Loose ridge", SR186, "printed")
def loose_ridge(
    *,
    ridge_width: float,
    ridge_depth: float,
    friction_angle: float,
    water_density: float,
    ice_density: float,
    porosity: float = 0.0,
) -> Estimate:
    """A plug shears out of the rubble: H = ⅔ B t² wb tan φ, with wb its buoyant unit weight."""
    buoyant = (water_density - ice_density) * G * (1 - porosity)
    force = 2 / 3 * ridge_width * ridge_depth**2 * buoyant * math.tan(friction_angle)
    return Estimate(force, notes=("a frozen layer adds a sheet's load, though not at once",))
