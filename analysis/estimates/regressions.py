"""Published regressions of a ship's resistance in level, broken and mush ice.

No formula has an open-water term added. `formula.py` says what SR160 is.
"""

import math
from typing import TypeVar

from ...records.base.errors import IcetankError, suggest
from ...records.base.quantities import GRAVITY as G
from ...records.base.quantities import name_key
from .formula import SR160, Estimate, Range, published, within
from .inputs import Case

T = TypeVar("T")

# Cs, Cb and Cv, from table 3.1.4 of SR160 (1976); the tug's are from its text. Where the table has
# two fits for one model, at 95 % and at 90 %, the name of the second ends in "_90".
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
    """The thickness Froude number Fh = V/√(g h) [-], with V `speed` [m/s] and h `thickness` [m]."""
    return speed / math.sqrt(G * thickness)


def cauchy(strength: float, thickness: float, water_density: float) -> float:
    """The strength number Sn = σf/(ρw g h) [-].

    σf `strength` [Pa], h `thickness` [m], ρw `water_density` [kg/m³].
    """
    return strength / (water_density * G * thickness)


def froude_range(low: float, high: float) -> Range:
    return Range("Fh", lambda case: froude(case["speed"], case["thickness"]), low, high)


def strength_range(low: float, high: float) -> Range:
    def of(case: Case) -> float:
        return cauchy(case["flexural_strength"], case["thickness"], case["water_density"])

    return Range("Sn", of, low, high)


def chosen(name: str, sets: dict[str, T]) -> T:
    """The entry with this name, ignoring case and spaces. An unknown name is an error."""
    if name_key(name) not in sets:
        raise IcetankError(f'"{name}" is not known. {suggest(name, sets)}')
    return sets[name_key(name)]


def _from_terms(unit: float, *notes: str, **terms: float) -> Estimate:
    """An estimate whose parts are the `terms`, each multiplied by `unit` to give newtons."""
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
    """Resistance in level ice [N], from a regression on US icebreakers and their models.

        R = C0 σf h² + C1 ρi g B h² + C2 ρi B h V²

    B `beam` [m], h `thickness` [m], σf `flexural_strength` [Pa], V `speed` [m/s],
    ρi `ice_density` [kg/m³]. The `hull` chooses C0, C1 and C2: 0.146, 8.84 and 5.905 for "all"
    their ships, or 0.303, 7.304 and 5.90 for the "wind_class".

    Source: Lewis and Edwards (1970), as quoted in SR160 (1976), section 3.1.1.3. The original was
    not opened.
    """
    c0, c1, c2 = chosen(hull, _LEWIS_EDWARDS)
    return Estimate.sum_of(
        breaking=c0 * flexural_strength * thickness**2,
        buoyancy=c1 * ice_density * G * beam * thickness**2,
        inertia=c2 * ice_density * beam * thickness * speed**2,
    )


@published(
    "Edwards 1972, model",
    f"Edwards et al. (1972), in {SR160}",
    "recomputed",
    froude_range(0.02, 2.66),
    strength_range(30, 356),
)
def edwards_model(
    *, beam: float, thickness: float, flexural_strength: float, speed: float, water_density: float
) -> Estimate:
    """Resistance in level ice [N], from model tests of the icebreaker Mackinaw.

        R/(ρw g B h²) = 3.46 + 4.68 Fh + 0.019 Sn
        Fh = V/√(g h)
        Sn = σf/(ρw g h)

    B `beam` [m], h `thickness` [m], σf `flexural_strength` [Pa], V `speed` [m/s],
    ρw `water_density` [kg/m³].

    Source: Edwards et al. (1972), as quoted in SR160 (1976), section 3.1.1.3. The original was not
    opened. The scanned text gives the range of Sn as 3.0 to 3.56, which is read here as 30 to 356.
    """
    return _from_terms(
        water_density * G * beam * thickness**2,
        buoyancy=3.46,
        speed=4.68 * froude(speed, thickness),
        breaking=0.019 * cauchy(flexural_strength, thickness, water_density),
    )


@published("Edwards 1972, ship", f"Edwards et al. (1972), in {SR160}", "recomputed")
def edwards_ship(
    *, beam: float, thickness: float, speed: float, water_density: float, snow: float = 0.0
) -> Estimate:
    """Resistance in level ice with snow [N], from full-scale trials of the icebreaker Mackinaw.

        R/(ρw g B h²) = 5.96 + 4.35 Fh + 1.68 Fh² + 5.46 hs/h
        Fh = V/√(g h)

    B `beam` [m], h `thickness` [m], V `speed` [m/s], ρw `water_density` [kg/m³], hs `snow` [m]. The
    trials measured thrust, and were not corrected for thrust deduction.

    Source: Edwards et al. (1972), as quoted in SR160 (1976), section 3.1.1.3. The original was not
    opened.
    """
    fh = froude(speed, thickness)
    return _from_terms(
        water_density * G * beam * thickness**2,
        "the formula was fitted to measured thrust, with no thrust deduction",
        static=5.96,
        speed=4.35 * fh + 1.68 * fh**2,
        snow=5.46 * snow / thickness,
    )


def edwards_coefficients(friction: float) -> tuple[float, float, float]:
    """C0, C1 and C2 [-] of `edwards_friction`, linear in μ `friction` [-] through two tests.

        μ = 0.133:  C0 = 1, C1 = 0.036, C2 = 6.3
        μ = 0.352:  C0 = 7, C1 = 0.056, C2 = 6.3

    Source: the two sets are from Edwards et al. (1973), as quoted in SR160 (1976), section 3.1.1.3.
    The linear interpolation is icetank's own rule; it has no publication.
    """
    share = (friction - 0.133) / (0.352 - 0.133)
    return 1 + 6 * share, 0.036 + 0.020 * share, 6.3


@published(
    "Edwards 1973",
    f"Edwards et al. (1973), in {SR160}",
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
    """Resistance in level ice [N], from model tests of Canadian icebreakers at two frictions.

        R/(ρw g B h²) = C0 + C1 Sn + C2 Fh
        Fh = V/√(g h)
        Sn = σf/(ρw g h)

    B `beam` [m], h `thickness` [m], σf `flexural_strength` [Pa], V `speed` [m/s],
    ρw `water_density` [kg/m³]. C0, C1 and C2 follow from the `friction` [-] by
    `edwards_coefficients`. A `hull` chooses a published set for a friction of 0.145 instead:
    "r_class" (1.67, 0.041, 6.9), "r_class_deep" (1.30, 0.037, 6.3) or "rogers" (1.49, 0.039, 11.0).

    Source: Edwards et al. (1973), as quoted in SR160 (1976), section 3.1.1.3. The original was not
    opened. The scanned text has lost the label of the last set, so Rogers is inferred.
    """
    if hull and friction != 0.145:
        raise IcetankError(
            "The coefficients of a named hull are valid only at a friction of 0.145."
        )
    c0, c1, c2 = chosen(hull, _CANADIAN) if hull else edwards_coefficients(friction)
    if c0 < 0:
        raise IcetankError(
            f"At a friction coefficient of {friction:g}, the formula's constant term is negative. "
            "The lowest friction that was tested is 0.133."
        )
    return _from_terms(
        water_density * G * beam * thickness**2,
        f"the friction coefficient is {friction:.3g}",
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
    """Resistance in level ice [N], with coefficients that were fitted to one ship or model.

        R = Cs (ρw − ρi) g B h² + Cb σf B h + Cv ρi V² L h^0.65 B^0.35

    L `length` [m], B `beam` [m], h `thickness` [m], σf `flexural_strength` [Pa], V `speed` [m/s],
    ρw `water_density` [kg/m³], ρi `ice_density` [kg/m³]. `vance_hull` names the set of Cs, Cb and
    Cv in `VANCE`. A set is valid only for its own hull.

    Source: Vance (1975), as quoted in SR160 (1976), section 3.1.1.3 and table 3.1.4. The original
    was not opened.
    """
    cs, cb, cv = chosen(vance_hull, VANCE)
    return _from_terms(
        1.0,
        f'the coefficients are those of "{vance_hull}"; they differ tenfold between hulls',
        buoyancy=cs * (water_density - ice_density) * G * beam * thickness**2,
        breaking=cb * flexural_strength * beam * thickness,
        inertia=cv * ice_density * speed**2 * length * thickness**0.65 * beam**0.35,
    )


@published("Levine, broken ice", f"Levine et al. (1974), in {SR160}", "recomputed")
def levine(*, beam: float, thickness: float, speed: float, ice_density: float) -> Estimate:
    """Resistance in broken ice [N].

        R/(ρi g B h²) = 1.29 + 1.37 V²/(g h)

    B `beam` [m], h `thickness` [m], V `speed` [m/s], ρi `ice_density` [kg/m³]. The source does not
    say whether h is the thickness of a piece or of the layer.

    Source: Levine et al. (1974), as quoted in SR160 (1976), section 3.1.1.3. The original was not
    opened.
    """
    unit = ice_density * G * beam * thickness**2
    return _from_terms(unit, static=1.29, speed=1.37 * froude(speed, thickness) ** 2)


@published("Mush ice", f"Edwards et al. (1973), in {SR160}", "recomputed")
def mush(
    *, beam: float, thickness: float, speed: float, water_density: float, hull: str = "r_class"
) -> Estimate:
    """Resistance in mush ice [N], from model tests of two Canadian icebreakers.

        R/(ρw g B h²) = 0.60 + 0.57 V²/(g h)    for the `hull` "r_class"
        R/(ρw g B h²) = 0.68 + 0.83 V²/(g h)    for the `hull` "rogers"

    B `beam` [m], h `thickness` [m], V `speed` [m/s], ρw `water_density` [kg/m³].

    Source: Edwards et al. (1973), as quoted in SR160 (1976), section 3.1.1.3. The original was not
    opened. The scanned text has V²/√(g h) in the first equation, which is not dimensionless and is
    corrected here. The hull of the second equation is inferred.
    """
    constant, slope = chosen(hull, _MUSH)
    unit = water_density * G * beam * thickness**2
    return _from_terms(unit, static=constant, speed=slope * froude(speed, thickness) ** 2)
