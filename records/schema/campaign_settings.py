"""`campaign.toml`: what is tested, where, and which files of other recorders belong to it."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import Field, model_validator

from ..base import plausible_ranges as ranges
from ..base.errors import IcetankError, suggest
from ..base.expected import Expected, Range
from ..base.quantities import KNOT, name_key
from ..base.validation import (
    Celsius,
    IceDensity,
    Length,
    Mass,
    Name,
    Salinity,
    Seconds,
    Settings,
    SettingsFile,
    Speed,
    Stress,
    Viscosity,
    WaterDensity,
    checked,
    in_unit,
)
from .run_overrides import Adoption, FileSettings
from .structure import EstimateInputs, Structure

Angle = Annotated[float, in_unit("rad"), Field(gt=0, lt=1.571)]
Area = Annotated[float, in_unit("m2"), Field(gt=0)]
Friction = Annotated[float, Field(gt=0, lt=1), ranges.FRICTION]
_ShipLength = Annotated[Length, ranges.SHIP_LENGTH]
_Beam = Annotated[Length, ranges.SHIP_BEAM]
_Draught = Annotated[Length, ranges.SHIP_DRAUGHT]
_Displacement = Annotated[Mass, ranges.DISPLACEMENT]


def _zone(name: Any) -> str:
    if str(name) not in available_timezones():
        raise IcetankError(f'"{name}" is not a time zone. Write one such as "Europe/Helsinki".')
    return name


def _relative(
    like: Expected,
    title: str,
    size: float,
    usual: tuple[float, float],
    possible: tuple[float, float],
) -> Expected:
    """What is expected of a value, with its ranges given as multiples of `size`."""
    scaled = [Range(low * size, high * size) for low, high in (usual, possible)]
    return replace(like, title=title, usual=scaled[0], possible=scaled[1])


class Ship(Settings):
    """Full-scale particulars."""

    name: str = ""
    length: _ShipLength | None = None
    beam: _Beam | None = None
    draught: _Draught | None = None
    displacement: _Displacement | None = None
    scale: Annotated[float, Field(ge=1, le=10_000), ranges.SCALE] | None = None
    wetted_surface: Area | None = None
    form_factor: float | None = Field(default=None, ge=1, lt=3)
    roughness: Length = Field(default=150e-6, le=0.01)
    air_drag_area: Annotated[float, in_unit("m2"), Field(ge=0)] = 0.0
    stem_angle: Angle | None = None
    waterline_angle: Angle = math.pi / 2

    def relations(self) -> dict[tuple[str, ...], Expected]:
        found: dict[tuple[str, ...], Expected] = {}
        length, beam, draught = self.length, self.beam, self.draught
        if length and length in ranges.SHIP_LENGTH.possible:
            title = f"the beam of a ship that is {length:g} m long"
            found["beam",] = _relative(ranges.SHIP_BEAM, title, length, (0.08, 1), (0.02, 3))
            title = f"the draught of a ship that is {length:g} m long"
            found["draught",] = _relative(ranges.SHIP_DRAUGHT, title, length, (0.01, 0.3), (0, 1))
            if beam and draught and beam in found["beam",].usual and draught < length:
                # The ratios are block coefficients.
                title = f"the displacement of a hull of {length:g} × {beam:g} × {draught:g} m"
                block = 1025 * length * beam * draught
                found["displacement",] = _relative(
                    ranges.DISPLACEMENT, title, block, (0.25, 1), (0.02, 2)
                )
        return found

    def at_model_scale(self, length: float | None) -> float | None:
        return length / self.scale if length and self.scale else None


class Variant(Settings):
    """Another draught or version of the hull. Values that it omits are taken from the ship."""

    name: Name = Field(min_length=1)
    description: str = ""
    length: _ShipLength | None = None
    beam: _Beam | None = None
    draught: _Draught | None = None
    displacement: _Displacement | None = None
    wetted_surface: Area | None = None
    form_factor: float | None = Field(default=None, ge=1, lt=3)


class Propeller(Settings):
    """The full-scale propellers. `chord` and `thickness_ratio` are those of a blade at 0.75 R."""

    count: int = Field(default=1, ge=1, le=20)
    diameter: Annotated[Length, ranges.SHIP_PROPELLER]
    pitch_ratio: float | None = Field(default=None, gt=0)
    ducted: bool = False
    blades: int | None = Field(default=None, ge=2, le=50)
    chord: Length | None = None
    thickness_ratio: float | None = Field(default=None, gt=0, lt=0.3)
    roughness: Length = Field(default=30e-6, le=0.001)


class Machinery(Settings):
    """`power` [W] is the total of all engines, and `settings` are fractions of it."""

    power: Annotated[float, in_unit("W"), Field(gt=0), ranges.ENGINE_POWER] | None = None
    shaft_efficiency: (
        Annotated[float, in_unit("1"), Field(gt=0.5, le=1), ranges.SHAFT_EFFICIENCY] | None
    ) = None
    settings: list[Annotated[float, in_unit("1"), Field(gt=0, le=1.5)]] = Field(
        default=[0.25, 0.5, 0.75, 1.0], min_length=1, max_length=8
    )


class Tables(Settings):
    """Tables that are used in place of the campaign's own runs.

    Their paths are relative to the campaign's folder. `source` says where they come from, and the
    report prints it.
    """

    source: str = ""
    resistance: str | None = None
    pot: str | None = None
    propulsion: str | None = None
    trials: str | None = None


_Factor = Annotated[float, Field(gt=0.3, lt=1.5)]


class StatedResistance(Settings):
    """A published regression in Tatinclaux's form, and the full-scale range of its tests."""

    constant: float
    froude: float = 0.0
    froude_squared: float = 0.0
    strength: float = 0.0
    tested_speed: tuple[Speed, Speed]
    tested_thickness: tuple[Length, Length]


class StatedPropulsion(Settings):
    """Published propulsion factors, all dimensionless.

    `one_minus_w` is (a, b) in 1 − w = a + b J0, where J0 is the propeller's open-water advance
    coefficient. In ice, 1 − w is multiplied by a + b exp(c Fh), where `ice_wake` is (a, b, c) and
    Fh = V / √(g h), for the speed V [m/s] and the ice thickness h [m]. `Stated.source` names the
    publication.
    """

    one_minus_t: _Factor
    one_minus_w: tuple[_Factor, float]
    eta_r: _Factor = 1.0
    ice_wake: tuple[float, float, float] | None = None
    ice_eta_r: _Factor | None = None


class Stated(Settings):
    """Published coefficients that are used in place of tests."""

    source: str = ""
    resistance: StatedResistance | None = None
    propulsion: StatedPropulsion | None = None


class Tank(Settings):
    name: str = ""
    length: Annotated[Length, ranges.TANK_LENGTH] | None = None
    width: Annotated[Length, ranges.TANK_WIDTH] | None = None
    timezone: Annotated[str, checked(_zone)] | None = None
    acceleration: Annotated[float, in_unit("m/s2"), Field(gt=0), ranges.CARRIAGE_ACCELERATION] = (
        0.12
    )


class Water(Settings):
    tank_density: WaterDensity | None = None
    tank_viscosity: Viscosity | None = None
    tank_temperature: Celsius | None = None
    tank_salinity: Salinity = 0.0
    sea_density: WaterDensity = 1025.0
    sea_viscosity: Viscosity | None = None
    sea_temperature: Celsius | None = None
    sea_salinity: Salinity | None = None


class ModelIce(Settings):
    """Ice properties that are used for all sheets, in place of their measurements."""

    density: IceDensity | None = None
    modulus: Annotated[Stress, ranges.MODULUS] | None = None
    friction: Friction | None = None


class Analysis(Settings):
    """The choice of analysis methods.

    With a `friction_law` of [a, b], resistance is proportional to a + b μ, where μ is the friction
    coefficient. With `use_propelled`, the ship's resistance comes from the towed and the propelled
    tests together. Its power always comes from the propelled tests.
    """

    route: Literal["auto", "direct", "regression"] = "auto"
    thickness_exponent: float | None = Field(default=None, ge=0.5, le=3)
    breaking_share: Annotated[float, in_unit("1"), Field(ge=0, le=1), ranges.SHARE] | None = None
    use_propelled: bool = False
    identity: Literal["thrust", "torque"] = "thrust"
    form: str = "tatinclaux-linear"
    friction_law: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(ge=0)]] | None = None


class Uncertainty(Settings):
    """The 95 % limits of systematic errors, which are common to all points, at model scale.

    `sheet_repeatability` is not such a limit. It is the relative standard deviation of the
    resistance between sheets, after correction to the same thickness and strength.
    """

    sheet_repeatability: (
        Annotated[float, in_unit("1"), Field(ge=0, le=0.5), ranges.REPEATABILITY] | None
    ) = None
    force: Annotated[float, in_unit("N"), Field(ge=0)] | None = None
    thickness: Annotated[float, in_unit("m"), Field(ge=0), ranges.THICKNESS_U95] | None = None
    flexural_strength: Annotated[float, in_unit("Pa"), Field(ge=0), ranges.STRENGTH_U95] | None = (
        None
    )
    # The relative uncertainty of the power, from the calibration of thrust and torque.
    power: Annotated[float, in_unit("1"), Field(gt=0, lt=0.5)] | None = None


class Target(Settings):
    """The full-scale ice and speed for which the ship or the structures are assessed.

    For a structure, the largest load is the one that is expected during the time `exposure`.
    """

    thickness: Annotated[Length, ranges.SEA_ICE_THICKNESS] | None = None
    flexural_strength: Annotated[Stress, ranges.SEA_ICE_STRENGTH] | None = None
    speed: Annotated[Speed, ranges.SHIP_SPEED] | None = None
    friction: Friction | None = None
    ice_density: IceDensity = 900.0
    lowest_speed: Speed = KNOT
    compressive_strength: Annotated[Stress, ranges.COMPRESSIVE_STRENGTH] | None = None
    exposure: Annotated[float, in_unit("s"), Field(gt=0)] | None = None


class Reduction(Settings):
    min_lengths: float = Field(default=1.5, ge=0)
    settle_time: Seconds = 1.0
    target_precision: Annotated[float, in_unit("1"), Field(gt=0, lt=1), ranges.PRECISION] = 0.08


class Presentation(Settings):
    """How the client's report looks. `logo` is a PNG, JPEG or SVG file in the campaign's folder."""

    logo: str | None = None
    speed_unit: Literal["kn", "m/s"] = "kn"
    power_unit: Literal["kW", "PS", "hp"] = "kW"


class CampaignSettings(SettingsFile):
    name: str = ""
    client: str = ""
    ship: Ship = Ship()
    variant: list[Variant] = []
    structure: list[Structure] = []
    propeller: Propeller | None = None
    machinery: Machinery = Machinery()
    tank: Tank = Tank()
    water: Water = Water()
    target: Target = Target()
    reduction: Reduction = Reduction()
    model_ice: ModelIce = ModelIce()
    analysis: Analysis = Analysis()
    uncertainty: Uncertainty = Uncertainty()
    tables: Tables = Tables()
    stated: Stated = Stated()
    estimates: EstimateInputs = EstimateInputs()
    report: Presentation = Presentation()
    files: FileSettings = FileSettings()
    adopt: list[Adoption] = []

    @model_validator(mode="before")
    @classmethod
    def _one_structure_is_a_list(cls, data: Any) -> Any:
        single = isinstance(data, dict) and isinstance(data.get("structure"), dict)
        return data | {"structure": [data["structure"]]} if single else data

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.structure and (self.ship.length or self.ship.beam or self.propeller):
            raise ValueError("it has both a ship and a structure. Give each a campaign of its own.")
        if len({structure.name for structure in self.structure}) < len(self.structure):
            raise ValueError("two structures have the same name. Change one.")
        if len({name_key(variant.name) for variant in self.variant}) < len(self.variant):
            raise ValueError("two variants have the same name. Change one.")
        return self

    def relations(self) -> dict[tuple[str, ...], Expected]:
        found: dict[tuple[str, ...], Expected] = {}
        ship = self.ship
        if ship.length and ship.length in ranges.SHIP_LENGTH.usual:
            # From a few watts for each square metre of L², to the most powerful icebreakers.
            title = f"the power of a ship that is {ship.length:g} m long"
            found["machinery", "power"] = _relative(
                ranges.ENGINE_POWER, title, ship.length**2, (50, 1e4), (5, 1e5)
            )
        if self.tank.width and ship.beam and ship.beam in ranges.SHIP_BEAM.possible:
            least = ship.beam / self.tank.width
            title = f"the scale of a model that must fit a tank {self.tank.width:g} m wide"
            usual = Range(max(1, 1.5 * least), max(100, 15 * least))
            found["ship", "scale"] = replace(ranges.SCALE, title=title, usual=usual)
        return found

    def structure_named(self, name: str) -> Structure:
        """The structure with this name. If there is only one structure, the name may be empty."""
        known = {structure.name: structure for structure in self.structure}
        if name in known or (not name and len(known) == 1):
            return known.get(name, self.structure[0])
        if not known:
            raise IcetankError("campaign.toml has no [[structure]]. Add one.")
        problem = f'There is no structure "{name}"' if name else "The structure is not named"
        raise IcetankError(
            f"{problem}. {suggest(name, known)} Name it under structure, in plan.csv, [[adopt]] or "
            "[[correct]], or with --name for an estimate."
        )

    @property
    def model_length(self) -> float | None:
        return self.ship.at_model_scale(self.ship.length)

    @property
    def model_beam(self) -> float | None:
        return self.ship.at_model_scale(self.ship.beam)
