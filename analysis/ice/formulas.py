"""Properties of ice from its tests. The beam formulas are simple beam theory, without buoyancy.

SR160 (1978) and SR186 (1983) are reports of the Shipbuilding Research Association of Japan. Both
were read as scanned text.
"""

import math

import numpy as np
from scipy.optimize import brentq

from ...records.base.errors import IcetankError
from ...records.base.quantities import GRAVITY

_EULER_CONSTANT = 0.5772157


def cantilever_strength(*, load: float, length: float, width: float, thickness: float) -> float:
    """Flexural strength [Pa] of a cantilever beam.

        σf = 6 P l/(b h²)

    P `load` [N] is the breaking load, and l `length` [m] is the distance from the load to the
    crack. b `width` [m], h `thickness` [m].

    Source: beam theory, as printed in SR160 (1978).
    """
    return 6 * load * length / (width * thickness**2)


def three_point_strength(*, load: float, length: float, width: float, thickness: float) -> float:
    """Flexural strength [Pa] of a simply supported beam that is loaded at mid-span.

        σf = 3 P l/(2 b h²)

    P `load` [N] is the breaking load, and l `length` [m] is the span. b `width` [m],
    h `thickness` [m].

    Source: beam theory, as printed in SR160 (1978).
    """
    return 1.5 * load * length / (width * thickness**2)


def cantilever_modulus(*, stiffness: float, length: float, width: float, thickness: float) -> float:
    """Elastic modulus [Pa] of a cantilever beam.

        E = 4 (P/w) l³/(b h³)

    P/w `stiffness` [N/m] is the load over the tip deflection. l `length` [m], b `width` [m],
    h `thickness` [m]. Shear and the rotation of the root are ignored, so the result varies with the
    beam's proportions.

    Source: beam theory; it was not taken from a publication.
    """
    return 4 * stiffness * length**3 / (width * thickness**3)


def three_point_modulus(
    *, stiffness: float, length: float, width: float, thickness: float
) -> float:
    """Elastic modulus [Pa] of a simply supported beam that is loaded at mid-span.

        E = (P/w) l³/(4 b h³)

    P/w `stiffness` [N/m] is the load over the mid-span deflection, and l `length` [m] is the span.
    b `width` [m], h `thickness` [m].

    Source: beam theory, as printed in SR160 (1978).
    """
    return stiffness * length**3 / (4 * width * thickness**3)


def plate_length(*, stiffness: float, water_density: float, load_radius: float = 0.0) -> float:
    """Characteristic length lc [m] of a floating sheet, from its deflection far from any edge.

        lc² = (P/w) Z/(8 ρw g)
        Z   = 1 + a²/(2π) (ln(a/2) + γ − 5/4)
        a   = r/lc

    P/w `stiffness` [N/m] is the load over the deflection under it. ρw `water_density` [kg/m³],
    r `load_radius` [m]. γ is Euler's constant, and Z is 1 for a point load.

    Source: the point load on a plate on an elastic foundation is printed in SR160 (1978). Z was not
    seen in an opened publication. It is the series for small a of the exact solution,
    8 (1 + a ker′ a)/(π a²), and is tested against that.
    """
    for_point_load = math.sqrt(stiffness / (8 * water_density * GRAVITY))
    if not load_radius:
        return for_point_load
    if load_radius > for_point_load / 2:
        raise IcetankError(
            "the load's radius is over half the characteristic length. Use a smaller radius."
        )

    def residual(length: float) -> float:
        a = load_radius / length
        z = 1 + a**2 / (2 * math.pi) * (math.log(a / 2) + _EULER_CONSTANT - 1.25)
        return length - for_point_load * math.sqrt(z)

    # In this bracket a is at most 1, so Z lies between 0.78 and 1.
    return float(np.asarray(brentq(residual, for_point_load / 2, for_point_load)))


def plate_modulus(
    *, length: float, thickness: float, water_density: float, poisson: float = 0.3
) -> float:
    """Elastic modulus [Pa] of a floating sheet, from its characteristic length.

        E = 12 (1 − ν²) ρw g lc⁴/h³

    lc `length` [m], h `thickness` [m], ρw `water_density` [kg/m³], ν `poisson` [-].

    Source: the theory of a plate on an elastic foundation, as printed in SR160 (1978).
    """
    return 12 * (1 - poisson**2) * water_density * GRAVITY * length**4 / thickness**3


def characteristic_length(
    *, thickness: float, modulus: float, water_density: float, poisson: float = 0.3
) -> float:
    """Characteristic length [m] of a floating sheet. It is the inverse of `plate_modulus`.

        lc = (E h³/(12 ρw g (1 − ν²)))^(1/4)

    h `thickness` [m], E `modulus` [Pa], ρw `water_density` [kg/m³], ν `poisson` [-].

    Source: SR186 (1983), section 3.3.3, equation 35, first hand.
    """
    return (modulus * thickness**3 / (12 * water_density * GRAVITY * (1 - poisson**2))) ** 0.25


def density_from_submerging(*, load: float, volume: float, water_density: float) -> float:
    """Density [kg/m³] of a piece of ice, from the force that holds it under water.

        ρi = ρw − P/(g V)

    P `load` [N], V `volume` [m³], ρw `water_density` [kg/m³].

    Source: Archimedes' principle; it was not taken from a publication.
    """
    return water_density - load / (GRAVITY * volume)


def density_from_weighing(
    *, mass_water: float, mass_afloat: float, mass_submerged: float, water_density: float
) -> float:
    """Density [kg/m³] of a piece of ice, from three weighings of a vessel of water.

        ρi = ρw (m2 − m1)/(m3 − m1)

    m1 `mass_water` [kg] is read with water only, m2 `mass_afloat` [kg] with the ice floating in it,
    and m3 `mass_submerged` [kg] with the ice held under. ρw `water_density` [kg/m³].

    Source: Archimedes' principle; it was not taken from a publication.
    """
    return water_density * (mass_afloat - mass_water) / (mass_submerged - mass_water)


BEAM_STRENGTH = {"cantilever": cantilever_strength, "three_point": three_point_strength}
BEAM_MODULUS = {"cantilever": cantilever_modulus, "three_point": three_point_modulus}
