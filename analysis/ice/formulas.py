"""Properties of ice from its tests, in SI. The beam formulas are plain theory, without buoyancy."""

import math

from ...records.base.errors import IcetankError
from ...records.base.quantities import GRAVITY


def cantilever_strength(*, load: float, length: float, width: float, thickness: float) -> float:
    """Flexural strength of a cantilever that broke `length` from the load: 6 P l / (b h²)."""
    return 6 * load * length / (width * thickness**2)


def three_point_strength(*, load: float, length: float, width: float, thickness: float) -> float:
    """Flexural strength of a beam of span `length`, loaded in the middle: 3 P l / (2 b h²)."""
    return 1.5 * load * length / (width * thickness**2)


def cantilever_modulus(*, stiffness: float, length: float, width: float, thickness: float) -> float:
    """From load over tip deflection: 4 (P/w) l³ / (b h³). It varies with the beam's shape."""
    return 4 * stiffness * length**3 / (width * thickness**3)


def three_point_modulus(
    *, stiffness: float, length: float, width: float, thickness: float
) -> float:
    """From load over mid-span deflection: (P/w) l³ / (4 b h³)."""
    return stiffness * length**3 / (4 * width * thickness**3)


def plate_length(*, stiffness: float, water_density: float, load_radius: float = 0.0) -> float:
    """Characteristic length of a floating sheet, from load over deflection far from any edge.

    lc² = (P/w) Z / (8 ρw g), with Z = 1 + a²/(2π) (ln(a/2) + γ − 5/4) and a = radius/lc.
    """
    length = point = math.sqrt(stiffness / (8 * water_density * GRAVITY))
    if load_radius > point / 2:
        raise IcetankError(
            "the load's radius is over half the characteristic length. Use a smaller one."
        )
    for _ in range(30 if load_radius else 0):
        a = load_radius / length
        length = point * math.sqrt(1 + a**2 / (2 * math.pi) * (math.log(a / 2) + 0.5772157 - 1.25))
    return length


def plate_modulus(
    *, length: float, thickness: float, water_density: float, poisson: float = 0.3
) -> float:
    """E = 12 (1 − ν²) ρw g lc⁴ / h³, for the characteristic length lc."""
    return 12 * (1 - poisson**2) * water_density * GRAVITY * length**4 / thickness**3


BEAM_STRENGTH = {"cantilever": cantilever_strength, "three_point": three_point_strength}
BEAM_MODULUS = {"cantilever": cantilever_modulus, "three_point": three_point_modulus}
