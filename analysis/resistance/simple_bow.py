"""Resistance components of a simple bow, after Koyama et al., "Study on Performance of a Small
Patrol Icebreaker in Ice-Covered Waters", section 2.1. All is in SI, with angles in radians."""

from dataclasses import dataclass
from math import atan, cos, cosh, exp, pi, sin, sinh, sqrt, tan

from ...records.base.errors import IcetankError
from ...records.base.quantities import GRAVITY


def hull_coefficient(*, bow_angle: float, friction: float) -> float:
    """Horizontal over vertical force: tan(φ + atan μ)."""
    if not 0 < bow_angle < pi / 2 - atan(friction):
        raise IcetankError(
            "The stem angle must be above zero, and with the friction angle under 90°; beyond that "
            'the ice locks on the bow. A bare number is in radians, so write "30 deg".'
        )
    return tan(bow_angle + atan(friction))


@dataclass(frozen=True)
class Force:
    peak: float
    mean: float


@dataclass(frozen=True)
class BowComponents:
    """Horizontal forces [N]. `breaking` has the three beam models.

    A record's humps compare with the peaks of breaking and piece motion plus buoyancy, and its
    hollows with buoyancy. `natural_length` is the semi-infinite beam's piece length.
    """

    hull_coefficient: float
    piece_length: float
    natural_length: float
    breaking: dict[str, Force]
    buoyancy: float
    piece_motion: Force

    def hump(self, model: str | None) -> float:
        """By a beam model, or with None in pre-sawn ice."""
        return (self.breaking[model].peak if model else 0) + self.piece_motion.peak + self.buoyancy


def bow_components(
    *,
    speed: float,
    thickness: float,
    flexural_strength: float,
    modulus: float,
    beam: float,
    draught: float,
    bow_angle: float,
    friction: float,
    water_density: float,
    ice_density: float,
    waterline_angle: float = pi / 2,
    piece_length: float | None = None,
) -> BowComponents:
    c = hull_coefficient(bow_angle=bow_angle, friction=friction)
    h, phi = thickness, bow_angle
    k = (3 * water_density * GRAVITY / (modulus * h**3)) ** 0.25
    natural = pi / (4 * k)
    length = piece_length or natural
    x = k * length
    if x > 2.3:  # the floating cantilever's root moment changes sign at 2.365
        raise IcetankError(
            f"A piece of {length:.3g} m is too long to break as a beam; {natural:.3g} m is natural."
        )
    moment, energy = (
        c * flexural_strength * beam * h**2 / 6,
        c * flexural_strength**2 * beam * h / modulus,
    )
    top, bottom = cosh(x) ** 2 + cos(x) ** 2, sinh(x) * cos(x) + cosh(x) * sin(x)
    breaking = {
        "cantilever_in_air": Force(moment / length, energy / 18),
        "cantilever_on_water": Force(
            moment * k * top / bottom,
            energy / (24 * x) * top * (sinh(2 * x) - sin(2 * x)) / bottom**2,
        ),
        "semi_infinite_beam": Force(
            moment * k * sqrt(2) * exp(pi / 4), energy * 2 / (3 * pi) * exp(pi / 2)
        ),
    }
    lift = (water_density - ice_density) * GRAVITY * beam * h * draught
    buoyancy = c * lift * cos(phi) * (cos(phi) - friction * sin(phi)) / sin(phi)
    # From the report's eq. 30 and 32; its eq. 33, which joins them, is misprinted.
    across, edge = length * sin(waterline_angle), beam / sin(waterline_angle)
    mass = ice_density * h * beam * length
    masses = mass + water_density * pi * (across / 2) ** 2 * edge
    inertias = mass * across**2 / 12 + water_density * pi / 8 * (across / 2) ** 4 * edge
    motion = (
        c * (masses * (speed * tan(phi)) ** 2 / 2 + inertias * (phi * speed / length) ** 2) / length
    )
    return BowComponents(
        c, length, natural, breaking, buoyancy, Force(2 * motion / sin(phi), motion)
    )
