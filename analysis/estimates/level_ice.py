"""A ship's resistance in level ice, from formulas that use the hull form.

No formula includes the open-water resistance. `formula.py` says what SR160 is.
"""

import math
from math import cos, sin, sqrt, tan

from ...records.base.errors import IcetankError
from ...records.base.quantities import GRAVITY as G
from .formula import SECOND_HAND, SR160, Estimate, Range, published
from .regressions import cauchy, froude, froude_range, strength_range

_TONNE_FORCE = 9806.65  # N


def flare_angle(*, stem_angle: float, waterline_angle: float) -> float:
    """The angle ψ [rad] between the normal of the bow surface and the vertical.

        ψ = atan(tan φ/sin α)

    φ `stem_angle` [rad], α `waterline_angle` [rad].

    Source: the geometry of a plane bow, as used by Lindqvist (1989).
    """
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
    """Lindqvist's resistance [N] from submerging the broken ice, and from its friction.

        R  = Rs (1 + 9.4 V/√(g L))
        Rs = Δρ g h B [T (B + T)/(B + 2 T)
                       + μ (0.7 L − T/tan φ − B/(4 tan α) + T cos φ cos ψ √(1/sin²φ + 1/tan²α))]

    L `length` [m], B `beam` [m], T `draught` [m], φ `stem_angle` [rad], α `waterline_angle` [rad],
    μ `friction` [-], h `thickness` [m], V `speed` [m/s]. Δρ `buoyancy` [kg/m³] is the water density
    minus the ice density, and ψ is the `flare_angle`.

    Source: Lindqvist (1989), from secondary sources. The original was not opened.
    """
    phi, alpha = stem_angle, waterline_angle
    psi = flare_angle(stem_angle=phi, waterline_angle=alpha)
    bottom = 0.7 * length - draught / tan(phi) - beam / (4 * tan(alpha))
    if bottom < 0:
        raise IcetankError(
            "The bow would be longer than 0.7 of the ship. Check the stem and waterline angles."
        )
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
    """Resistance in level ice [N], as the sum of crushing, bending and submersion.

        R  = (Rc + Rb)(1 + 1.4 V/√(g h)) + Rs (1 + 9.4 V/√(g L))
        Rc = 0.5 σf h² (tan φ + μ cos φ/cos ψ)/(1 − μ sin φ/cos ψ)
        Rb = K σf B h^1.5/√(E/(12 (1 − ν²) ρw g)) (tan ψ + μ cos φ/(sin α cos ψ))(1 + 1/cos ψ)
        ψ  = atan(tan φ/sin α)

    Rs is given in `lindqvist_submersion`. L `length` [m], B `beam` [m], T `draught` [m],
    φ `stem_angle` [rad], α `waterline_angle` [rad], μ `friction` [-], h `thickness` [m],
    σf `flexural_strength` [Pa], E `modulus` [Pa], V `speed` [m/s], ρw `water_density` [kg/m³],
    ρi `ice_density` [kg/m³], ν `poisson` [-], K `bending_constant` [-].

    Source: Lindqvist (1989), from secondary sources. The original was not opened. The sources give
    K as both 27/64 and 37/64. The default is 27/64, which at E = 2 GPa agrees with the short form
    0.003 σf B h^1.5. They also differ in the brackets of Rb and Rs, so those are not confirmed.
    """
    phi, alpha, mu, h = stem_angle, waterline_angle, friction, thickness
    psi = flare_angle(stem_angle=phi, waterline_angle=alpha)
    if mu * sin(phi) >= cos(psi) - 1e-9:
        raise IcetankError(
            f"With a friction coefficient of {mu:g}, ice cannot slide down a stem of "
            f"{math.degrees(phi):.3g}°, so it crushes instead of bending. Check both values."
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
    """Resistance in level ice [N], from a regression on ships in Baltic ice.

        R  = C1 + C2 V
        C1 = 0.23 B Lpar h/(2 T/B + 1) + (1 + 0.021 φ)(4.58 B h² + 1.47 Lbow h² + 0.29 B Lbow h)
        C2 = (1 + 0.063 φ)(18.9 h^1.5 + 0.67 B h) + 1.55 h (1 + 1.2 T/B) B²/√L

    In these equations R is in kN and φ in degrees. L `length` [m], B `beam` [m], T `draught` [m],
    Lbow `bow_length` [m], Lpar `parallel_length` [m], φ `stem_angle` [rad], h `thickness` [m],
    V `speed` [m/s].

    Source: Riska et al. (1997), from secondary sources. The original was not opened.
    """
    h, phi = thickness, math.degrees(stem_angle)
    bow = 4.58 * beam * h**2 + 1.47 * bow_length * h**2 + 0.29 * beam * bow_length * h
    c1 = 0.23 * beam * parallel_length * h / (2 * draught / beam + 1) + (1 + 0.021 * phi) * bow
    c2 = (1 + 0.063 * phi) * (18.9 * h**1.5 + 0.67 * beam * h)
    c2 += 1.55 * h * (1 + 1.2 * draught / beam) * beam**2 / sqrt(length)
    parts = {"static": 1e3 * c1, "speed": 1e3 * c2 * speed}
    note = "the formula does not use the ice strength, and is valid only for Baltic ice"
    return Estimate(sum(parts.values()), parts, notes=(note,))


@published("Jeong", f"Jeong et al. (2010), {SECOND_HAND}", "recomputed")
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
    """Resistance in level ice [N], as the sum of buoyancy, clearing and breaking.

        R  = 0.5 (ρw − ρi) g h B T + (1.11 Fh^−1.157 + 2.73 SN^−1.54) ρi B h V²
        Fh = V/√(g h)
        SN = V/√(σf h/(ρi B))

    B `beam` [m], T `draught` [m], h `thickness` [m], σf `flexural_strength` [Pa], V `speed` [m/s],
    ρw `water_density` [kg/m³], ρi `ice_density` [kg/m³]. The code collects the powers of V, so that
    V may be zero.

    Source: Jeong et al. (2010), as it is commonly quoted. Neither the original nor a report that
    quotes it was opened. Its open-water term, 13.14 V², is left out, because it has a unit and
    probably belongs to one model.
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
    f"Kotras et al. (1974), in {SR160}",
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
    """Resistance in level ice [N], from a series of models with different L/B.

        R/(ρw g B h²) = (1.5767 + 0.9114 L/B + 0.0252 Sn) μ0/1.58 + 3.1059 Fh² 1.16/η2
        Fh = V/√(g h)
        Sn = σf/(ρw g h)

    L `length` [m], B `beam` [m], h `thickness` [m], σf `flexural_strength` [Pa], V `speed` [m/s],
    ρw `water_density` [kg/m³]. μ0 `mu0` [-] and η2 `eta2` [-] are Shimansky's coefficients. Their
    defaults are those of the parent hull, Mackinaw: 1.58 and 1.16.

    Source: Kotras et al. (1974), as quoted in SR160 (1976), section 3.1.1.3. The original was not
    opened. The scanned text gives the range of Sn as 3.4 to 2.89, which is read here as 34 to 289.
    """
    unit = water_density * G * beam * thickness**2
    number = cauchy(flexural_strength, thickness, water_density)
    parts = {
        "static": unit * (1.5767 + 0.9114 * length / beam + 0.0252 * number) * (mu0 or 1.58) / 1.58,
        "speed": unit * 3.1059 * froude(speed, thickness) ** 2 * 1.16 / (eta2 or 1.16),
    }
    notes = () if mu0 and eta2 else ("the bow form of the parent hull, Mackinaw, is assumed",)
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
    """Resistance in level ice [N], as the sum of breaking, submersion and clearing.

        R = 0.004 B σf h μ0 + 3.6 γi B h² μ0 + 0.25 B^1.65 h V/η2

    In this equation R is in tonnes-force, σf in tf/m², and the unit weight of ice γi in tf/m³.
    B `beam` [m], h `thickness` [m], σf `flexural_strength` [Pa], V `speed` [m/s]; γi follows from
    the `ice_density` [kg/m³]. μ0 `mu0` [-] and η2 `eta2` [-] are Shimansky's coefficients.

    Source: Kashteljan, as quoted in SR160 (1976), section 3.1.1.3. The original was not opened. The
    report's fourth term, the open-water resistance, is left out.
    """
    parts = {
        "breaking": 0.004 * beam * flexural_strength * thickness * mu0,
        "submersion": 3.6 * ice_density / 1e3 * beam * thickness**2 * mu0 * _TONNE_FORCE,
        "clearing": 0.25 * beam**1.65 * thickness * speed / eta2 * _TONNE_FORCE,
    }
    note = "the formula was calibrated only on the icebreaker Ermak"
    return Estimate(sum(parts.values()), parts, notes=(note,))
