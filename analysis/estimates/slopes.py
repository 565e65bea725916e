"""The load of level ice that fails in bending on a cone or a slope.

Each `width` is at the waterline, and each `slope` is measured from the horizontal. `formula.py`
says what SR186 is.
"""

import math
from dataclasses import replace
from math import cos, pi, sin, tan

from scipy.special import ellipe, ellipk

from ...records.base.errors import IcetankError
from ...records.base.quantities import GRAVITY as G
from ..ice.formulas import characteristic_length
from .formula import OPENFAST, SR186, Estimate, Range, degrees, published, within
from .inputs import Case

# Ralston's constant Y for the Tresca yield criterion.
_TRESCA = 2.711


def slope_factor(*, slope: float, friction: float) -> float:
    """The horizontal over the vertical force ξ [-] on a plane slope.

        ξ = (sin α + μ cos α)/(cos α − μ sin α)

    α `slope` [rad], μ `friction` [-]. It is an error if μ tan α ≥ 1, because the ice then cannot
    slide.

    Source: SR186 (1983), section 3.3.3, equation 18, first hand.
    """
    if friction * tan(slope) >= 1 - 1e-9:
        raise IcetankError(
            f"With a friction coefficient of {friction:g}, ice cannot slide up a slope of "
            f"{math.degrees(slope):.3g}°, so it crushes: μ tan α is {friction * tan(slope):.3g}, "
            "and must be below 1. "
            f"Keep the slope below {math.degrees(math.atan(1 / friction)):.1f}°, or treat the "
            "structure as a vertical pier."
        )
    return (sin(slope) + friction * cos(slope)) / (cos(slope) - friction * sin(slope))


def slope_friction(*, slope: float, ratio: float) -> float:
    """The friction coefficient μ [-] on a plane slope, from the measured forces.

        μ = (ξ − tan α)/(1 + ξ tan α)

    α `slope` [rad]. ξ `ratio` [-] is the horizontal over the vertical force.

    Source: this is `slope_factor` solved for μ; it has no publication of its own.
    """
    return (ratio - tan(slope)) / (1 + ratio * tan(slope))


def _width_over_characteristic_length(case: Case) -> float:
    ice = {name: case[name] for name in ("thickness", "modulus", "water_density")}
    return case["width"] / characteristic_length(**ice)


def _beam_load(strength: float, thickness: float, modulus: float, water_density: float) -> float:
    """The vertical force per unit width [N/m] that breaks the edge of a floating sheet.

        V/b = 0.68 σf (ρw g h⁵/E)^(1/4)

    σf `strength` [Pa], h `thickness` [m], E `modulus` [Pa], ρw `water_density` [kg/m³].

    Source: SR186 (1983), section 3.3.3, equation 22, first hand.
    """
    return 0.68 * strength * (water_density * G * thickness**5 / modulus) ** 0.25


@published(
    "Ralston", f"Ralston (1977), in {SR186} and {OPENFAST}", "printed", degrees("slope", 20, 70)
)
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
    """Horizontal load [N] on a cone, by plastic limit analysis.

    It is an upper bound, because it assumes that the ice fails all round the cone at the same time.

        H  = HB + HR
        HB = (σf h²/3) tan α/(1 − μ gr) [(1 + Y x ln x)/(x − 1) + G (x − 1)(x + 2)]
        HR = (W/cos α)(tan α + μ E2 − μ f gr cos α)/(1 − μ gr)
        V  = B1 H + W ((π/2) cos α − μ α − f B1)

        W  = ρi g hR (D² − DT²)/4
        G  = ρi g D²/(4 σf h)
        x  = 1 + (3 G + Y/2)^(−1/2), with Y = 2.711 for the Tresca yield criterion
        f  = sin α + μ E1 cos α
        gr = (sin α + α/cos α)/((π/2) sin²α + 2 μ α cos α)
        B1 = (f cos α − μ E2)/((π/4) sin²α + μ α cos α)

    E1 and E2 are the complete elliptic integrals of the first and second kind, with the parameter
    sin²α. D `width` [m], DT `top_width` [m], α `slope` [rad], μ `friction` [-], h `thickness` [m],
    σf `flexural_strength` [Pa], ρi `ice_density` [kg/m³]. hR `ride_thickness` [m] is that of the
    ice on the cone, by default h. The detail "vertical" is V [N].

    Source: Ralston (1977), as quoted in SR186 (1983), section 3.3.3, equations 30 and 31. The
    original was not opened. The report gives the coefficients only as charts, so the closed form of
    H is that of OpenFAST's IceFloe module (IceFlexIEC.f90). The closed form of V was not seen in
    any opened source. The report writes the water density for ρi, but its tables and OpenFAST both
    use the ice density.
    """
    slope_factor(slope=slope, friction=friction)
    a, mu, weight = slope, friction, ice_density * G
    first, second = float(ellipk(sin(a) ** 2)), float(ellipe(sin(a) ** 2))
    gr = (sin(a) + a / cos(a)) / (pi / 2 * sin(a) ** 2 + 2 * mu * a * cos(a))
    if mu * gr >= 1:
        raise IcetankError(
            f"With a friction coefficient of {mu:g}, ice cannot slide up this cone: Ralston's "
            f"μ gr is {mu * gr:.3g}, and must be below 1."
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
    f"Edwards and Croasdale (1976), in {SR186}",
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
    """Horizontal load [N] on a 45° cone, from model tests, as the sum of breaking and clearing.

        H = 1.6 σf h² + 6.0 ρw g D h²

    D `width` [m], h `thickness` [m], σf `flexural_strength` [Pa], ρw `water_density` [kg/m³].
    The `slope` [rad] and the `friction` [-] are only compared with those of the tests.

    Source: Edwards and Croasdale (1976), as quoted in SR186 (1983), section 3.3.3, equation 32. The
    original was not opened.
    """
    return Estimate.sum_of(
        breaking=1.6 * flexural_strength * thickness**2,
        clearing=6.0 * water_density * G * width * thickness**2,
    )


@published(
    "Afanasev",
    f"Afanasev et al. (1971), in {SR186}",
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
    """Horizontal load [N] on a cone, from elastic plate theory and model tests.

        H  = σf h² Sx tan α/(1.93 l)
        Sx = 1.76 (D/2 + π l/4)
        l  = (E h³/(12 ρw g (1 − ν²)))^(1/4)

    Sx is the length of the circumferential crack. D `width` [m], α `slope` [rad],
    h `thickness` [m], σf `flexural_strength` [Pa], E `modulus` [Pa], ρw `water_density` [kg/m³],
    ν `poisson` [-].

    Source: Afanasev et al. (1971), as quoted in SR186 (1983), section 3.3.3, equations 33 to 35.
    The original was not opened. The scanned text has π/(4 l) in Sx. That is not a length, and π l/4
    reproduces the report's loads within 4 %.
    """
    plate = characteristic_length(
        thickness=thickness, modulus=modulus, water_density=water_density, poisson=poisson
    )
    crack = 1.76 * (width / 2 + pi * plate / 4)
    force = flexural_strength * thickness**2 * crack * tan(slope) / (1.93 * plate)
    return Estimate(force, notes=("the formula includes neither friction nor ride-up",))


@published(
    "Croasdale 2-D",
    f"Croasdale, in {SR186}",
    "printed",
    Range("the width in characteristic lengths", _width_over_characteristic_length, 1, math.inf),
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
    """Horizontal load [N] on a wide plane slope, as the sum of breaking and ride-up.

        H/b = 0.68 ξ σf (ρw g h⁵/E)^(1/4) + z h ρi g (sin α + μ cos α)(ξ + 1/tan α)
        ξ   = (sin α + μ cos α)/(cos α − μ sin α)

    b `width` [m], α `slope` [rad], μ `friction` [-], z `ride_height` [m], h `thickness` [m],
    σf `flexural_strength` [Pa], E `modulus` [Pa], ρw `water_density` [kg/m³],
    ρi `ice_density` [kg/m³].

    Source: the two-dimensional theory in SR186 (1983), section 3.3.3, equations 23 to 27. It is
    commonly credited to Croasdale (1980), which the report lists, and which was not opened.
    """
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
    """Horizontal load [N] on a slope that carries a pile of rubble.

    The five terms are for breaking the sheet, pushing it through the rubble, pushing the blocks up
    the slope, lifting the rubble, and turning the blocks at the top. The divisor allows for the
    in-plane compression of the sheet, and what it adds is the part "in_plane".

        H  = (HB + HP + HR + HL + HT)/(1 − HB/(σf lk h))
        HB = 0.68 ξ σf lk (ρw g h⁵/E)^(1/4)
        HP = w hr² μi γ q²/(2 tan θ)
        HR = w [0.5 (μi + μ) γ hr² q (μi r sin α + cos α/tan α)
                + hr h ρi g (sin α + μ cos α)/sin α]/(cos α − μ sin α)
        HL = ξ w hr q [0.5 hr γ (r + q tan φ) + c]
        HT = 1.5 w h² ρi g cos α/(sin α − μ cos α)

        lk = w + π² l/4
        q  = 1 − tan θ/tan α
        r  = 1/tan θ − 1/tan α
        γ  = ρi g (1 − e)

    ξ is the `slope_factor`, and l the `characteristic_length`. w `width` [m], α `slope` [rad],
    μ `friction` [-], hr `rubble_height` [m], θ `rubble_angle` [rad], h `thickness` [m],
    σf `flexural_strength` [Pa], E `modulus` [Pa], ρw `water_density` [kg/m³],
    ρi `ice_density` [kg/m³], ν `poisson` [-], e `porosity` [-], c `cohesion` [Pa],
    φ `friction_angle` [rad], μi `ice_friction` [-].

    Source: Croasdale's method in ISO 19906:2010, as coded in OpenFAST's IceFloe module
    (IceFlexISO.f90). The standard was not opened, and no conformity with it is claimed.
    """
    a, mu, h, pile = slope, friction, thickness, rubble_height
    xi = slope_factor(slope=a, friction=mu)
    if rubble_angle > a:
        raise IcetankError("The rubble angle cannot be steeper than the slope. Check both angles.")
    if tan(a) <= mu:
        raise IcetankError(
            f"With a friction coefficient of {mu:g}, the slope is too shallow for the formula: "
            "tan α must be greater than μ."
        )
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
            "The in-plane compressive stress exceeds the flexural strength, so the sheet does not "
            "fail in bending. Treat the structure as a vertical pier."
        )
    estimate = Estimate.sum_of(**parts, in_plane=sum(parts.values()) * prestress / (1 - prestress))
    note = (
        f"the rubble has porosity {porosity:g}, ice-ice friction {ice_friction:g}, friction angle "
        f"{math.degrees(friction_angle):.3g}° and cohesion {cohesion:.3g} Pa"
    )
    return replace(estimate, notes=(note,))


@published("Adfreeze", SR186, "none", degrees("slope", 20, 70))
def adfreeze(*, width: float, slope: float, thickness: float, bond_strength: float) -> Estimate:
    """Horizontal load [N] that breaks the bond of a sheet that has frozen to a cone.

        H = π h q D/tan α

    D `width` [m], α `slope` [rad], h `thickness` [m], q `bond_strength` [Pa].

    Source: SR186 (1983), section 3.3.6, equation 45, first hand. The report states no range of α;
    the range here is icetank's own.
    """
    return Estimate(pi * thickness * bond_strength * width / tan(slope))
