"""An ice sheet's data sheet: its measured properties, and checks against the target ice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...records.base import plausible_ranges as ranges
from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice, placed
from ...records.campaign.folder import Campaign
from ..core.uncertainty import u95_of_mean
from ..core.water import tank_water
from . import formulas
from .reading_checks import stored_reading_warnings
from .strength import SheetStrength, sheet_strength

# Each property's title, the unit in which it is shown, and the factor from SI to that unit.
PROPERTIES = {
    "thickness": ("Thickness", "mm", 1e3),
    "flexural_strength": ("Flexural strength", "kPa", 1e-3),
    "modulus": ("Elastic modulus", "MPa", 1e-6),
    "characteristic_length": ("Characteristic length", "m", 1.0),
    "density": ("Density", "kg/m³", 1.0),
    "compressive_strength": ("Compressive strength", "kPa", 1e-3),
    "friction": ("Hull-ice friction", "", 1.0),
}

_EXPECTED = {
    "thickness": ranges.THICKNESS,
    "flexural_strength": ranges.STRENGTH,
    "modulus": ranges.MODULUS,
    "density": ranges.ICE_DENSITY,
    "compressive_strength": ranges.COMPRESSIVE_STRENGTH,
    "friction": ranges.FRICTION,
}


def impossible_value_warnings(name: str, values: Sequence[float]) -> list[Notice]:
    """A warning for the first of a property's values [SI] that is impossible for ice, if any."""
    title, unit, factor = PROPERTIES[name]
    for value in values:
        if name in _EXPECTED and value not in _EXPECTED[name].possible:
            text = (
                f"{title} of {value * factor:.3g} {unit} is impossible for ice. Check the units; "
                "a number with no unit is read as SI."
            )
            return [Notice("impossible-ice-value", text)]
    return []


@dataclass(frozen=True)
class Measured:
    """The mean `value` of `count` readings, with its 95 % uncertainty `u95`.

    `variation` is the coefficient of variation: the standard deviation over the mean.
    """

    value: float
    u95: float
    variation: float
    count: int

    @classmethod
    def of(cls, values: Sequence[float]) -> "Measured":
        x = np.asarray(values, dtype=np.float64)
        variation = x.std(ddof=1) / x.mean() if len(x) > 1 else np.nan
        return cls(float(x.mean()), u95_of_mean(x), float(variation), len(x))


@dataclass(frozen=True)
class Check:
    """One check of a sheet. `found` and `wanted` are the result and the limit, as text."""

    name: str
    found: str
    wanted: str
    ok: bool


@dataclass(frozen=True, eq=False)
class DataSheet:
    """One sheet's data. `properties` has those of `PROPERTIES` that were measured, in SI."""

    name: str
    properties: dict[str, Measured]
    checks: list[Check]
    strength: SheetStrength
    warnings: list[Notice]

    def value(self, name: str) -> float | None:
        """The mean of a property, or None if it was not measured."""
        return self.properties[name].value if name in self.properties else None


def data_sheet(campaign: Campaign, name: str) -> DataSheet:
    """The data sheet of the campaign's ice sheet `name`, from the tables in its `ice` folder."""
    strength = sheet_strength(campaign, name)
    if (
        name not in campaign.sheets
        and not strength.readings
        and not campaign.ice.thickness_of(name)
    ):
        hint = suggest(name, campaign.sheets) or "Add it to ice/sheets.csv, with its readings."
        raise IcetankError(f'There is no sheet "{name}". {hint}')
    warnings = [*strength.warnings, *stored_reading_warnings(campaign, name)]
    tests = campaign.ice_tests
    thickness = [value for _, value in campaign.ice.thickness_of(name)]
    water = tank_water(campaign.settings)
    found: dict[str, Sequence[float]] = {
        "thickness": thickness,
        "flexural_strength": [value for _, value in strength.readings],
        "compressive_strength": [
            row.compressive_strength or (row.load or 0) / (row.area or 1)
            for row in tests.compression
            if row.sheet == name
        ],
        "friction": _friction(campaign, name),
    }
    if water and thickness:
        plate = {"thickness": float(np.mean(thickness)), "water_density": water.density}
        found["modulus"] = list(_moduli(campaign, name, **plate))
        found["characteristic_length"] = [
            formulas.characteristic_length(modulus=modulus, **plate) for modulus in found["modulus"]
        ]
        found["density"] = list(_densities(campaign, name, water.density))
    elif any(row.sheet == name for row in (*tests.modulus, *tests.density)):
        warnings.append(
            Notice(
                "ice-tests-not-evaluated",
                f'The modulus and density tests of sheet "{name}" cannot be evaluated. Give the '
                "sheet's thickness, and water.tank_density in campaign.toml.",
            )
        )
    warnings += [
        placed(f'Sheet "{name}"', warning)
        for key, values in found.items()
        for warning in impossible_value_warnings(key, values)
    ]
    properties = {key: Measured.of(found[key]) for key in PROPERTIES if found.get(key)}
    checks = list(_checks(campaign, name, properties, water and water.density))
    return DataSheet(name, properties, checks, strength, warnings)


def _slopes(x: Sequence[float | None], y: Sequence[float | None], what: str) -> list[float]:
    """The slope of `y` against the load `x`: one fitted slope, or a ratio y/x for each reading.

    With three or more distinct load levels, a straight line is fitted, whose intercept absorbs
    slack and a sensor's zero offset. Repeats of one nominal load do not define a slope, so each
    gives its own ratio. This is icetank's own rule; it has no publication.
    """
    a, b = np.array(x, dtype=np.float64), np.array(y, dtype=np.float64)
    if np.count_nonzero(np.diff(np.sort(a)) > 0.1 * np.abs(a).max()) >= 2:
        slopes = np.polyfit(a, b, 1)[:1]
    else:
        slopes = b[a != 0] / a[a != 0]
    if not len(slopes) or not (slopes > 0).all():
        raise IcetankError(f"{what} does not rise with the load. Check the readings.")
    return slopes.tolist()


def _moduli(
    campaign: Campaign, name: str, *, thickness: float, water_density: float
) -> Iterator[float]:
    """The modulus [Pa] from each of the sheet's tests.

    Neighbouring rows that differ only in their load and deflection are one test.
    """
    rows = [row for row in campaign.ice_tests.modulus if row.sheet == name]
    yield from (row.modulus for row in rows if row.modulus)
    loaded = (row for row in rows if not row.modulus)
    for _, group in groupby(loaded, key=lambda row: row.model_dump(exclude={"load", "deflection"})):
        first, *_ = test = list(group)
        what = f'ice/modulus.csv, sheet "{name}": the deflection'
        for slope in _slopes([row.load for row in test], [row.deflection for row in test], what):
            if first.method == "plate":
                length = formulas.plate_length(
                    stiffness=1 / slope, water_density=water_density, load_radius=first.load_radius
                )
                yield formulas.plate_modulus(
                    length=length, thickness=thickness, water_density=water_density
                )
            else:
                yield formulas.BEAM_MODULUS[first.method](stiffness=1 / slope, **first.size)


def _densities(campaign: Campaign, name: str, water: float) -> Iterator[float]:
    """The density [kg/m³] from each of the sheet's tests, in water of the density `water`."""
    for row in (row for row in campaign.ice_tests.density if row.sheet == name):
        if row.density:
            yield row.density
        elif row.load and row.volume:
            yield formulas.density_from_submerging(
                load=row.load, volume=row.volume, water_density=water
            )
        elif row.mass_water is not None and row.mass_afloat and row.mass_submerged:
            yield formulas.density_from_weighing(
                mass_water=row.mass_water,
                mass_afloat=row.mass_afloat,
                mass_submerged=row.mass_submerged,
                water_density=water,
            )


def _friction(campaign: Campaign, name: str) -> list[float]:
    """The sheet's friction coefficients: as given, or as tangential over normal force."""
    rows = [row for row in campaign.ice_tests.friction if row.sheet == name]
    given = [row.friction for row in rows if row.friction]
    if not (pulls := [row for row in rows if not row.friction]):
        return given
    what = f'ice/friction.csv, sheet "{name}": the tangential force'
    return [
        *given,
        *_slopes(
            [r.normal_force for r in pulls], [abs(r.tangential_force or 0) for r in pulls], what
        ),
    ]


def _checks(
    campaign: Campaign, name: str, found: dict[str, Measured], water: float | None
) -> Iterator[Check]:
    """The checks of a sheet. Their limits are icetank's own; they have no publication."""
    sheet, settings = campaign.sheets.get(name), campaign.settings
    target, scale = settings.target, settings.ship.scale
    strength = target.flexural_strength / scale if target.flexural_strength and scale else None
    for key, wanted, allowed in (
        ("thickness", sheet and sheet.target_thickness, 0.05),
        ("flexural_strength", (sheet and sheet.target_strength) or strength, 0.15),
        ("friction", target.friction, 0.2),
        ("density", water and target.ice_density * water / settings.water.sea_density, 0.03),
    ):
        if wanted and key in found:
            title, unit, factor = PROPERTIES[key]
            deviation = found[key].value / wanted - 1
            aim = f"{wanted * factor:.3g} {unit}".strip() + f" ± {allowed:.0%}"
            yield Check(
                f"{title} against its target", f"{deviation:+.1%}", aim, abs(deviation) <= allowed
            )
    for key, most in (("thickness", 0.05), ("flexural_strength", 0.15)):
        if key in found and found[key].count > 2:
            variation = found[key].variation
            yield Check(
                f"{PROPERTIES[key][0]} scatter",
                f"{variation:.1%}",
                f"under {most:.0%}",
                variation <= most,
            )
    if "modulus" in found and "flexural_strength" in found:
        ratio = found["modulus"].value / found["flexural_strength"].value
        yield Check("Modulus over strength", f"{ratio:.0f}", "over 2000", ratio >= 2000)
