"""Regressions on other ships' tests, in level, broken and mush ice. All is in SI.

Rn = R/(ρw g B h²), Fh = V/√(g h) and Sn = σ/(ρw g h).
"""

import math
from typing import TypeVar

from ...records.base.errors import IcetankError, suggest
from ...records.base.quantities import GRAVITY as G
from ...records.base.quantities import name_key
from .formula import SR160, Estimate, Range, published, within
from .inputs import Case

T = TypeVar("T")

# Cs, Cb and Cv. Where the report gives two fits to a model, the one at 95 % comes first.
VANCE = {
    "mackinaw": (16.91, 0.034, 0.165),
    "mackinaw_model": (37.45, 0.0238, 0.166),
    "staten_island": (72.66, 0.0382, 0.2231),
    "staten_island_model": (85.524, 0.0257, 0.0495),
    "moskva": (27.168, 0.0483, 0.134),
    "moskva_model": (54.164, 0, 0.1092),
    "moskva_model_90": (53.16, 0.00256, 0.1064),
    "ermak": (132.08, 0, 0.169),
    "ermak_model": (61.51, 0, 0.183),
    "jelppari": (13.32, 0.036, 0.322),
    "jelppari_model": (37.127, 0.0385, 0.1652),
    "finncarrier": (49.45, 0, 0.1831),
    "finncarrier_model": (75.63, 0.0297, 0.24),
    "finncarrier_model_90": (53.7, 0.05, 0.1831),
    "great_lakes_tug": (7.34, 0.0119, 0.268),
}
_LEWIS_EDWARDS = {"all": (0.146, 8.84, 5.905), "wind_class": (0.303, 7.304, 5.90)}
_CANADIAN = {
    "r_class": (1.67, 0.041, 6.9),
    "r_class_deep": (1.30, 0.037, 6.3),
    "rogers": (1.49, 0.039, 11.0),
}
_MUSH = {"r_class": (0.60, 0.57), "rogers": (0.68, 0.83)}


def froude(speed: float, thickness: float) -> float:
    return speed / math.sqrt(G * thickness)


def cauchy(strength: float, thickness: float, water_density: float) -> float:
    return strength / (water_density * G * thickness)


def froude_range(low: float, high: float) -> Range:
    return Range("Fh", lambda case: froude(case["speed"], case["thickness"]), low, high)


def strength_range(low: float, high: float) -> Range:
    def of(case: Case) -> float:
        return cauchy(case["flexural_strength"], case["thickness"], case["water_density"])

    return Range("Sn", of, low, high)


def chosen(name: str, sets: dict[str, T]) -> T:
    if name_key(name) not in sets:
        raise IcetankError(f'"{name}" is not known. {suggest(name, sets)}')
    return sets[name_key(name)]


def _numbers(unit: float, *notes: str, **terms: float) -> Estimate:
    parts = {name: unit * term for name, term in terms.items()}
    return Estimate(sum(parts.values()), parts, notes=notes)


@published("Lewis-Edwards", f"Lewis and Edwards (1970), in {SR160}", "recomputed")
def lewis_edwards(
    *,
    beam: float,
    thickness: float,
    flexural_strength: float,
    speed: float,
    ice_density: float,
    hull: str = "all",
) -> Estimate:
    """R = C0 σ h² + C1 ρi g B h² + C2 ρi B h V², for `all` their ships or the `wind_class`."""
    c0, c1, c2 = chosen(hull, _LEWIS_EDWARDS)
    return Estimate.sum_of(
        breaking=c0 * flexural_strength * thickness**2,
        buoyancy=c1 * ice_density * G * beam * thickness**2,
        inertia=c2 * ice_density * beam * thickness * speed**2,
    )


@published(
    "Edwards 1972, model",
    f"Edwards and Lewis (1972), in {SR160}",
    "recomputed",
    froude_range(0.02, 2.66),
    strength_range(30, 356),
)
def edwards_model(
    *, beam: float, thickness: float, flexural_strength: float, speed: float, water_density: float
) -> Estimate:
    """Rn = 3.46 + 4.68 Fh + 0.019 Sn, from a model of Mackinaw."""
    return _numbers(
        water_density * G * beam * thickness**2,
        buoyancy=3.46,
        speed=4.68 * froude(speed, thickness),
        breaking=0.019 * cauchy(flexural_strength, thickness, water_density),
    )


@published("Edwards 1972, ship", f"Edwards and Lewis (1972), in {SR160}", "recomputed")
def edwards_ship(
    *, beam: float, thickness: float, speed: float, water_density: float, snow: float = 0.0
) -> Estimate:
    """Rn = 5.96 + 4.35 Fh + 1.68 Fh² + 5.46 snow/h, from Mackinaw's trials."""
    fh = froude(speed, thickness)
    return _numbers(
        water_density * G * beam * thickness**2,
        "it was fitted to thrust, with no thrust deduction",
        static=5.96,
        speed=4.35 * fh + 1.68 * fh**2,
        snow=5.46 * snow / thickness,
    )


def edwards_coefficients(friction: float) -> tuple[float, float, float]:
    """C0, C1 and C2, on the line through the tests at frictions of 0.133 and 0.352."""
    share = (friction - 0.133) / (0.352 - 0.133)
    return 1 + 6 * share, 0.036 + 0.020 * share, 6.3


@published(
    "Edwards 1973",
    f"Edwards (1973), in {SR160}",
    "recomputed",
    within("friction", 0.133, 0.352),
    Range("B/h", lambda case: case["beam"] / case["thickness"], 16.6, 51),
    froude_range(0, 2.8),
)
def edwards_friction(
    *,
    beam: float,
    thickness: float,
    flexural_strength: float,
    speed: float,
    water_density: float,
    friction: float = 0.145,
    hull: str | None = None,
) -> Estimate:
    """Rn = C0 + C1 Sn + C2 Fh, for Canadian icebreakers. A named `hull` is at μ = 0.145."""
    if hull and friction != 0.145:
        raise IcetankError("The named hulls' coefficients are for a friction of 0.145 alone.")
    c0, c1, c2 = chosen(hull, _CANADIAN) if hull else edwards_coefficients(friction)
    if c0 < 0:
        raise IcetankError(
            f"At a friction of {friction:g} its constant is negative; it was tested from 0.133."
        )
    return _numbers(
        water_density * G * beam * thickness**2,
        f"the friction is {friction:.3g}",
        buoyancy=c0,
        breaking=c1 * cauchy(flexural_strength, thickness, water_density),
        speed=c2 * froude(speed, thickness),
    )


@published("Vance", f"Vance (1975), in {SR160}", "recomputed")
def vance(
    *,
    length: float,
    beam: float,
    thickness: float,
    flexural_strength: float,
    speed: float,
    water_density: float,
    ice_density: float,
    vance_hull: str = "mackinaw",
) -> Estimate:
    """R = Cs Δρ g B h² + Cb σ B h + Cv ρi V² L h^0.65 B^0.35, with one of the sets in `VANCE`."""
    cs, cb, cv = chosen(vance_hull, VANCE)
    return _numbers(
        1.0,
        f'the coefficients are those of "{vance_hull}", and differ tenfold between hulls',
        buoyancy=cs * (water_density - ice_density) * G * beam * thickness**2,
        breaking=cb * flexural_strength * beam * thickness,
        inertia=cv * ice_density * speed**2 * length * thickness**0.65 * beam**0.35,
    )


@published("Levine, broken ice", f"Levine (1974), in {SR160}", "recomputed")
def levine(*, beam: float, thickness: float, speed: float, ice_density: float) -> Estimate:
    """R/(ρi g B h²) = 1.29 + 1.37 Fh²."""
    unit = ice_density * G * beam * thickness**2
    return _numbers(unit, static=1.29, speed=1.37 * froude(speed, thickness) ** 2)


@published("Mush ice", f"Edwards (1973), in {SR160}", "recomputed")
def mush(
    *, beam: float, thickness: float, speed: float, water_density: float, hull: str = "r_class"
) -> Estimate:
    """Rn = 0.60 + 0.57 Fh² for the `r_class`, and 0.68 + 0.83 Fh² for `rogers`."""
    constant, slope = chosen(hull, _MUSH)
    unit = water_density * G * beam * thickness**2
    return _numbers(unit, static=constant, speed=slope * froude(speed, thickness) ** 2)
