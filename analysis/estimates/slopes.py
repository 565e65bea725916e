"""Ice bending on a cone or a slope. `width` is at the waterline, `slope` from the horizontal."""

import math
from dataclasses import replace
from math import cos, pi, sin, tan

from scipy.special import ellipe, ellipk

from ...records.base.errors import IcetankError
from ...records.base.quantities import GRAVITY as G
from .formula import OPENFAST, SR186, Estimate, Range, degrees, published, within
from .inputs import Case

_TRESCA = 2.711


def slope_factor(*, slope: float, friction: float) -> float:
    """Horizontal over vertical force: (sin α + μ cos α)/(cos α − μ sin α)."""
    if friction * tan(slope) >= 1 - 1e-9:
        raise IcetankError(
            f"A friction of {friction:g} locks a slope of {math.degrees(slope):.3g}°: μ tan α is "
            f"{friction * tan(slope):.3g}, and from 1 on the ice cannot slide up, so it crushes. "
            f"Keep the slope below {math.degrees(math.atan(1 / friction)):.1f}°, or treat the "
            "structure as a vertical pier."
        )
    return (sin(slope) + friction * cos(slope)) / (cos(slope) - friction * sin(slope))


def slope_friction(*, slope: float, ratio: float) -> float:
    """The friction on a plane slope, from the measured horizontal over vertical force."""
    return (ratio - tan(slope)) / (1 + ratio * tan(slope))


def characteristic_length(
    *, thickness: float, modulus: float, water_density: float, poisson: float = 0.3
) -> float:
    """l = (E h³/(12 ρw g (1 − ν²)))^¼."""
    return (modulus * thickness**3 / (12 * water_density * G * (1 - poisson**2))) ** 0.25


def _in_plate_lengths(case: Case) -> float:
    ice = {name: case[name] for name in ("thickness", "modulus", "water_density")}
    return case["width"] / characteristic_length(**ice)


def _beam_load(strength: float, thickness: float, modulus: float, water_density: float) -> float:
    """The vertical force that breaks each metre of a floating sheet's edge."""
    return 0.68 * strength * (water_density * G * thickness**5 / modulus) ** 0.25


@published("Ralston", f"Ralston, in {SR186} and {OPENFAST}", "printed", degrees("slope", 20, 70))
def ralston(
    *,
    width: float,
    top_width: float,
    slope: float,
    friction: float,
    thickness: float,
    flexural_strength: float,
    ice_density: float,
    ride_thickness: float | None = None,
) -> Estimate:
    """The plastic upper bound, for ice that fails all round the cone at once, after Tresca."""
    slope_factor(slope=slope, friction=friction)
    a, mu, weight = slope, friction, ice_density * G
    first, second = float(ellipk(sin(a) ** 2)), float(ellipe(sin(a) ** 2))
    gr = (sin(a) + a / cos(a)) / (pi / 2 * sin(a) ** 2 + 2 * mu * a * cos(a))
    if mu * gr >= 1:
        raise IcetankError(
            f"A friction of {mu:g} locks this cone: Ralston's μ gr is {mu * gr:.3g}."
        )
    load = weight * width**2 / (4 * flexural_strength * thickness)
    x = 1 + (3 * load + _TRESCA / 2) ** -0.5
    bracket = (1 + _TRESCA * x * math.log(x)) / (x - 1) + load * (x - 1) * (x + 2)
    f = sin(a) + mu * first * cos(a)
    riding = weight * (ride_thickness or thickness) * (width**2 - top_width**2) / 4
    estimate = Estimate.sum_of(
        breaking=flexural_strength * thickness**2 / 3 * tan(a) / (1 - mu * gr) * bracket,
        ride_up=riding / cos(a) * (tan(a) + mu * second - mu * f * gr * cos(a)) / (1 - mu * gr),
    )
    b1 = (f * cos(a) - mu * second) / (pi / 4 * sin(a) ** 2 + mu * a * cos(a))
    vertical = b1 * estimate.force + riding * (pi / 2 * cos(a) - mu * a - f * b1)
    return replace(estimate, details={"vertical": vertical})


@published(
    "Edwards-Croasdale",
    f"Edwards and Croasdale, in {SR186}",
    "printed",
    degrees("slope", 45, 45),
    within("friction", 0.05, 0.05),
    within("width", 0, 1, "m"),
    within("thickness", 0, 0.07, "m"),
)
def edwards_croasdale(
    *,
    width: float,
    thickness: float,
    flexural_strength: float,
    water_density: float,
    slope: float | None = None,
    friction: float | None = None,
) -> Estimate:
    """H = 1.6 σf h² + 6.0 ρw g D h². Slope and friction only count against its range."""
    return Estimate.sum_of(
        breaking=1.6 * flexural_strength * thickness**2,
        clearing=6.0 * water_density * G * width * thickness**2,
    )


@published(
    "Afanasev",
    f"Afanasev, in {SR186}",
    "printed",
    within("width", 0, 0.28, "m"),
    within("thickness", 0, 0.035, "m"),
)
def afanasev_cone(
    *,
    width: float,
    slope: float,
    thickness: float,
    flexural_strength: float,
    modulus: float,
    water_density: float,
    poisson: float = 0.3,
) -> Estimate:
    """H = σf h² Sx tan α/(1.93 l), with the crack's length Sx = 1.76 (D/2 + π l/4)."""
    plate = characteristic_length(
        thickness=thickness, modulus=modulus, water_density=water_density, poisson=poisson
    )
    crack = 1.76 * (width / 2 + pi * plate / 4)
    force = flexural_strength * thickness**2 * crack * tan(slope) / (1.93 * plate)
    return Estimate(force, notes=("it has no friction and no ride-up",))


@published(
    "Croasdale 2-D",
    f"Croasdale, in {SR186}",
    "printed",
    Range("the width in characteristic lengths", _in_plate_lengths, 1, math.inf),
    degrees("slope", 0, 70),
)
def croasdale(
    *,
    width: float,
    slope: float,
    friction: float,
    ride_height: float,
    thickness: float,
    flexural_strength: float,
    modulus: float,
    water_density: float,
    ice_density: float,
) -> Estimate:
    """H/b = 0.68 ξ σf (ρw g h⁵/E)^¼ + z h ρi g (sin α + μ cos α)(ξ + cot α), on a wide slope."""
    xi = slope_factor(slope=slope, friction=friction)
    riding = (sin(slope) + friction * cos(slope)) * (xi + 1 / tan(slope))
    return Estimate.sum_of(
        breaking=width * xi * _beam_load(flexural_strength, thickness, modulus, water_density),
        ride_up=width * riding * ride_height * thickness * ice_density * G,
    )


@published(
    "Croasdale with rubble",
    f"Croasdale in ISO 19906:2010, as coded in {OPENFAST}",
    "printed",
    degrees("slope", 20, 70),
)
def croasdale_rubble(
    *,
    width: float,
    slope: float,
    friction: float,
    rubble_height: float,
    rubble_angle: float,
    thickness: float,
    flexural_strength: float,
    modulus: float,
    water_density: float,
    ice_density: float,
    poisson: float = 0.3,
    porosity: float = 0.3,
    cohesion: float = 0.0,
    friction_angle: float = pi / 4,
    ice_friction: float = 0.05,
) -> Estimate:
    """Breaking, pushing through the rubble, riding up, lifting it and turning the blocks."""
    a, mu, h, pile = slope, friction, thickness, rubble_height
    xi = slope_factor(slope=a, friction=mu)
    if rubble_angle > a:
        raise IcetankError("The rubble cannot lie more steeply than the slope that it rests on.")
    if tan(a) <= mu:
        raise IcetankError(f"With a friction of {mu:g}, blocks do not turn on so gentle a slope.")
    plate = characteristic_length(
        thickness=h, modulus=modulus, water_density=water_density, poisson=poisson
    )
    crack = width + pi**2 * plate / 4
    q, reach = 1 - tan(rubble_angle) / tan(a), 1 / tan(rubble_angle) - 1 / tan(a)
    weight = ice_density * G
    rubble = weight * (1 - porosity)
    carried = (ice_friction + mu) * rubble * pile**2 * q / 2
    riding = carried * (ice_friction * reach * sin(a) + cos(a) / tan(a))
    riding += pile * h * weight * (sin(a) + mu * cos(a)) / sin(a)
    shear = pile * rubble * (reach + q * tan(friction_angle)) / 2 + cohesion
    parts = {
        "breaking": xi * crack * _beam_load(flexural_strength, h, modulus, water_density),
        "pushing": width * pile**2 * ice_friction * rubble * q**2 / (2 * tan(rubble_angle)),
        "ride_up": width * riding / (cos(a) - mu * sin(a)),
        "lifting": xi * width * pile * q * shear,
        "turning": 1.5 * width * h**2 * weight * cos(a) / (sin(a) - mu * cos(a)),
    }
    prestress = parts["breaking"] / (flexural_strength * crack * h)
    if prestress >= 1:
        raise IcetankError(
            "The push in the sheet's plane outgrows its flexural strength, so it never breaks in "
            "bending. Treat the structure as a vertical pier."
        )
    estimate = Estimate.sum_of(**parts, in_plane=sum(parts.values()) * prestress / (1 - prestress))
    note = (
        f"the rubble has porosity {porosity:g}, ice-ice friction {ice_friction:g}, friction angle "
        f"{math.degrees(friction_angle):.3g}° and cohesion {cohesion:.3g} Pa"
    )
    return replace(estimate, notes=(note,))


@published("Adfreeze", SR186, "none", degrees("slope", 20, 70))
def adfreeze(*, width: float, slope: float, thickness: float, bond_strength: float) -> Estimate:
    """H = π h q D/tan α, to break the bond of a sheet that has frozen to a cone."""
    return Estimate(pi * thickness * bond_strength * width / tan(slope))
