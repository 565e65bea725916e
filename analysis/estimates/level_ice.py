"""A ship's resistance in level ice, from formulas that take the hull's form. All is in SI."""

import math
from math import cos, sin, sqrt, tan

from ...records.base.errors import IcetankError
from ...records.base.quantities import GRAVITY as G
from .formula import SECOND_HAND, SR160, Estimate, Range, published
from .regressions import cauchy, froude, froude_range, strength_range

_TONNE_FORCE = 9806.65


def flare_angle(*, stem_angle: float, waterline_angle: float) -> float:
    """ψ = atan(tan φ/sin α), between the bow's normal and the vertical."""
    return math.atan2(tan(stem_angle), sin(waterline_angle))


def lindqvist_submersion(
    *,
    length: float,
    beam: float,
    draught: float,
    stem_angle: float,
    waterline_angle: float,
    friction: float,
    thickness: float,
    speed: float,
    buoyancy: float,
) -> float:
    """Lifting the pieces' `buoyancy` [kg/m³] under the hull, and their friction along it."""
    phi, alpha = stem_angle, waterline_angle
    psi = flare_angle(stem_angle=phi, waterline_angle=alpha)
    bottom = 0.7 * length - draught / tan(phi) - beam / (4 * tan(alpha))
    if bottom < 0:
        raise IcetankError("At these angles the bow is longer than 0.7 of the ship. Check them.")
    bow = draught * cos(phi) * cos(psi) * math.hypot(1 / sin(phi), 1 / tan(alpha))
    depth = draught * (beam + draught) / (beam + 2 * draught) + friction * (bottom + bow)
    return buoyancy * G * thickness * beam * depth * (1 + 9.4 * speed / sqrt(G * length))


@published("Lindqvist", f"Lindqvist (1989), {SECOND_HAND}", "recomputed")
def lindqvist(
    *,
    length: float,
    beam: float,
    draught: float,
    stem_angle: float,
    waterline_angle: float,
    friction: float,
    thickness: float,
    flexural_strength: float,
    modulus: float,
    speed: float,
    water_density: float,
    ice_density: float,
    poisson: float = 0.3,
    bending_constant: float = 27 / 64,
) -> Estimate:
    """R = (Rc + Rb)(1 + 1.4 Fh) + Rs (1 + 9.4 V/√(g L)). The constant is also printed as 37/64."""
    phi, alpha, mu, h = stem_angle, waterline_angle, friction, thickness
    psi = flare_angle(stem_angle=phi, waterline_angle=alpha)
    if mu * sin(phi) >= cos(psi) - 1e-9:
        raise IcetankError(
            f"A friction of {mu:g} locks a stem of {math.degrees(phi):.3g}°: the ice cannot slide "
            "down it, and crushes instead of bending."
        )
    stem = (tan(phi) + mu * cos(phi) / cos(psi)) / (1 - mu * sin(phi) / cos(psi))
    flare = (tan(psi) + mu * cos(phi) / (sin(alpha) * cos(psi))) * (1 + 1 / cos(psi))
    stiffness = sqrt(modulus / (12 * (1 - poisson**2) * water_density * G))
    dynamic = 1 + 1.4 * froude(speed, h)
    return Estimate.sum_of(
        crushing=0.5 * flexural_strength * h**2 * stem * dynamic,
        bending=bending_constant * flexural_strength * beam * h**1.5 / stiffness * flare * dynamic,
        submersion=lindqvist_submersion(
            length=length,
            beam=beam,
            draught=draught,
            stem_angle=phi,
            waterline_angle=alpha,
            friction=mu,
            thickness=h,
            speed=speed,
            buoyancy=water_density - ice_density,
        ),
    )


@published("Riska", f"Riska et al. (1997), {SECOND_HAND}", "recomputed", full_scale=True)
def riska(
    *,
    length: float,
    beam: float,
    draught: float,
    bow_length: float,
    parallel_length: float,
    stem_angle: float,
    thickness: float,
    speed: float,
) -> Estimate:
    """R = C1 + C2 V, fitted to ships in Baltic ice."""
    h, phi = thickness, math.degrees(stem_angle)
    bow = 4.58 * beam * h**2 + 1.47 * bow_length * h**2 + 0.29 * beam * bow_length * h
    c1 = 0.23 * beam * parallel_length * h / (2 * draught / beam + 1) + (1 + 0.021 * phi) * bow
    c2 = (1 + 0.063 * phi) * (18.9 * h**1.5 + 0.67 * beam * h)
    c2 += 1.55 * h * (1 + 1.2 * draught / beam) * beam**2 / sqrt(length)
    parts = {"static": 1e3 * c1, "speed": 1e3 * c2 * speed}
    return Estimate(sum(parts.values()), parts, notes=("it takes no strength: Baltic ice only",))


@published(
    "Jeong",
    f"Jeong et al. (2010), {SECOND_HAND}",
    "recomputed",
)
def jeong(
    *,
    beam: float,
    draught: float,
    thickness: float,
    flexural_strength: float,
    speed: float,
    water_density: float,
    ice_density: float,
) -> Estimate:
    """R = 0.5 Δρ g h B T + (1.11 Fh^−1.157 + 2.73 SN^−1.54) ρi B h V².

    Its open-water term, 13.14 V², belongs to one model and is left out.
    """
    h, mass = thickness, ice_density * beam * thickness
    strength_speed = sqrt(flexural_strength * h / (ice_density * beam))
    return Estimate.sum_of(
        buoyancy=0.5 * (water_density - ice_density) * G * h * beam * draught,
        clearing=1.11 * mass * sqrt(G * h) ** 1.157 * speed ** (2 - 1.157),
        breaking=2.73 * mass * strength_speed**1.54 * speed ** (2 - 1.54),
    )


@published(
    "Kotras",
    f"Kotras (1974), in {SR160}",
    "recomputed",
    Range("L/B", lambda case: case["length"] / case["beam"], 2, 8),
    froude_range(0.17, 2.63),
    strength_range(34, 289),
)
def kotras(
    *,
    length: float,
    beam: float,
    thickness: float,
    flexural_strength: float,
    speed: float,
    water_density: float,
    mu0: float | None = None,
    eta2: float | None = None,
) -> Estimate:
    """Rn = (1.5767 + 0.9114 L/B + 0.0252 Sn) μ0/1.58 + 3.1059 Fh² 1.16/η2."""
    unit = water_density * G * beam * thickness**2
    number = cauchy(flexural_strength, thickness, water_density)
    parts = {
        "static": unit * (1.5767 + 0.9114 * length / beam + 0.0252 * number) * (mu0 or 1.58) / 1.58,
        "speed": unit * 3.1059 * froude(speed, thickness) ** 2 * 1.16 / (eta2 or 1.16),
    }
    notes = () if mu0 and eta2 else ("the bow is taken to be Mackinaw's, its parent hull",)
    return Estimate(sum(parts.values()), parts, notes=notes)


@published("Kashteljan", f"Kashteljan, in {SR160}", "recomputed", full_scale=True)
def kashteljan(
    *,
    beam: float,
    mu0: float,
    eta2: float,
    thickness: float,
    flexural_strength: float,
    speed: float,
    ice_density: float,
) -> Estimate:
    """R = 0.004 B σ h μ0 + 3.6 γi B h² μ0 + 0.25 B^1.65 h V/η2, in tonnes-force and metres."""
    parts = {
        "breaking": 0.004 * beam * flexural_strength * thickness * mu0,
        "submersion": 3.6 * ice_density / 1e3 * beam * thickness**2 * mu0 * _TONNE_FORCE,
        "clearing": 0.25 * beam**1.65 * thickness * speed / eta2 * _TONNE_FORCE,
    }
    return Estimate(sum(parts.values()), parts, notes=("it was calibrated on Ermak alone",))
