"""Resistance components of a simple bow.

The equations and their numbers are from Koyama et al., "Study on Performance of a Small Patrol
Icebreaker in Ice-Covered Waters", section 2.1.1. That report writes α for φ, β for ψ, λ for k, and
U for V.
"""

from dataclasses import dataclass
from math import atan, cos, cosh, exp, pi, sin, sinh, sqrt, tan

from ...records.base.errors import IcetankError
from ...records.base.quantities import GRAVITY


def hull_coefficient(*, bow_angle: float, friction: float) -> float:
    """Return the ratio of the horizontal to the vertical force on the bow.

        C = tan(φ + atan μ)    (Koyama et al., section 2.1.1, eq. 12 and 13)

    φ is the `bow_angle` [rad] from the horizontal, and μ the hull-ice `friction` coefficient.
    """
    if not 0 < bow_angle < pi / 2 - atan(friction):
        raise IcetankError(
            "The stem angle must be above zero, and its sum with the friction angle must be "
            "under 90°; otherwise the ice locks on the bow. A number with no unit is in radians, "
            'so write "30 deg".'
        )
    return tan(bow_angle + atan(friction))


@dataclass(frozen=True)
class Force:
    peak: float
    mean: float


@dataclass(frozen=True)
class BowComponents:
    """The horizontal forces [N] on a simple bow. `breaking` has one for each of three beam models.

    The peaks (humps) of a measured record correspond to the peaks of breaking and piece motion,
    plus buoyancy. Its troughs (hollows) correspond to buoyancy alone. `natural_length` [m] is the
    length of the piece that breaks from a semi-infinite beam.
    """

    hull_coefficient: float
    piece_length: float
    natural_length: float
    breaking: dict[str, Force]
    buoyancy: float
    piece_motion: Force

    def hump(self, model: str | None) -> float:
        """Return the peak force [N] with this beam model, or with None for pre-sawn ice."""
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
    """Return the resistance components [N] of a simple bow (Koyama et al., section 2.1.1).

    The arguments are `speed` V [m/s], `thickness` h [m], `flexural_strength` σ [Pa], `modulus`
    E [Pa], `beam` B [m], `draught` d [m], `bow_angle` φ [rad], `friction` μ, the densities ρw and
    ρi [kg/m³], `waterline_angle` ψ [rad] and `piece_length` L [m]. C is the hull coefficient.

        k = (3 ρw g/(E h³))^¼,    x = k L                                             (18)
        L = π/(4 k), unless it is given                                               (19)

    Breaking, as a cantilever in air:

        peak = C σ B h²/(6 L)                                                         (14)
        mean = C σ² B h/(18 E)                                                        (15)

    As a cantilever on water, with N = cosh² x + cos² x and D = sinh x cos x + cosh x sin x:

        peak = C (σ B h²/6) k N/D                                                     (16)
        mean = C (σ² B h/(24 E x)) N (sinh 2x − sin 2x)/D²                            (17)

    As a semi-infinite beam on water:

        peak = C (σ B h²/6) k √2 e^(π/4)                                              (20)
        mean = C (σ² B h/E) (2/(3π)) e^(π/2)                                          (21)

    Buoyancy:

        R = C (ρw − ρi) g B h d cos φ (cos φ − μ sin φ)/sin φ                         (25, 26)

    Piece motion, with the piece's mass M and moment of inertia I, and the added Ma and Ia:

        mean = C (½ (M + Ma) (V tan φ)² + (I + Ia) (φ V/L)²)/L                        (27-31)
        peak = 2 mean/sin φ                                                           (35)
        M = ρi h B L,                       I = M (L sin ψ)²/12                       (32)
        Ma = ρw π (L sin ψ/2)² B/sin ψ,     Ia = ρw (π/8) (L sin ψ/2)⁴ B/sin ψ        (32)
    """
    c = hull_coefficient(bow_angle=bow_angle, friction=friction)
    h, phi = thickness, bow_angle
    k = (3 * water_density * GRAVITY / (modulus * h**3)) ** 0.25
    natural = pi / (4 * k)
    length = piece_length or natural
    x = k * length
    if x > 2.3:  # the floating cantilever's root moment changes sign at 2.365
        raise IcetankError(
            f"A piece of {length:.3g} m is too long to break as a beam. The natural piece length "
            f"is {natural:.3g} m."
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
