"""The load of a pressure ridge on a structure. `formula.py` says what SR186 is."""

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
    """Horizontal load [N] of a long consolidated ridge, which breaks on a slope as a floating beam.

        V1 = 4 I σf/(y l)       at the first crack, in the centre
        V2 = 6.17 I σf/(y l)    at the two hinge cracks
        l  = (4 E I/(ρw g b))^(1/4)
        H  = ξ V2

    The section is taken as a rectangle, so I = b t³/12 and y = t/2. b `ridge_width` [m] is measured
    across the ridge. t `ridge_depth` [m], σf `flexural_strength` [Pa], E `modulus` [Pa],
    ρw `water_density` [kg/m³]. ξ is the `slope_factor` for the `slope` [rad] and
    the `friction` [-]. The details "vertical_centre_crack" and "vertical" are V1 and V2 [N].

    Source: SR186 (1983), section 3.3.4, equations 39 to 43, first hand. The report takes the order
    of the cracks from Lewis and Croasdale (1978), which was not opened.
    """
    inertia = ridge_width * ridge_depth**3 / 12
    length = (4 * modulus * inertia / (water_density * G * ridge_width)) ** 0.25
    unit = inertia * flexural_strength / (ridge_depth / 2 * length)
    note = f"the ridge is taken as much longer than {length:.3g} m; a short one can give more load"
    return Estimate(
        slope_factor(slope=slope, friction=friction) * 6.17 * unit,
        details={"vertical_centre_crack": 4 * unit, "vertical": 6.17 * unit},
        notes=(note,),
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
    """Horizontal load [N] of an unconsolidated ridge, from which a plug of rubble shears out.

        H  = (2/3) B t² wb tan φ
        wb = (ρw − ρi) g (1 − e)

    B `ridge_width` [m] is measured across the ridge. t `ridge_depth` [m], φ `friction_angle` [rad],
    ρw `water_density` [kg/m³], ρi `ice_density` [kg/m³], e `porosity` [-].

    Source: SR186 (1983), section 3.3.5, equation 44, first hand. The report writes H as 2F, and
    takes the buoyant unit weight wb as given. The factor for porosity is icetank's own addition.
    """
    buoyant = (water_density - ice_density) * G * (1 - porosity)
    force = 2 / 3 * ridge_width * ridge_depth**2 * buoyant * math.tan(friction_angle)
    note = "a consolidated layer adds the load of level ice, but the two peaks may not coincide"
    return Estimate(force, notes=(note,))
