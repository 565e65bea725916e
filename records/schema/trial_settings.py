"""`trial.toml`: the gauged shafts, the receiver, the engine and the tank's prediction."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..base import plausible_ranges as ranges
from ..base.validation import Length, Seconds, Settings, SettingsFile, Stress, Wait, in_unit

Positive = Annotated[float, Field(gt=0)]
Ohms = Annotated[float, in_unit("Ω"), Field(gt=0)]
Share = Annotated[float, in_unit("1"), Field(ge=0, lt=1)]

# The added mass in surge as a fraction of the ship's mass (Koyama et al., section 3.4.3.1).
ADDED_MASS = 0.1


class Gauge(Settings):
    """A strain-gauge bridge on the shaft. `gain`, `zero` and `limit` are in its channel's unit.

    `gain` is the reading for 1 V/V. The configured `gain` and `zero` are used until there is a
    calibration. A channel that is already a torque or a force needs no `gauge_factor`.
    """

    channel: str
    gauge_factor: Annotated[float, Field(gt=0.5, lt=250), ranges.GAUGE_FACTOR] | None = None
    resistance: Annotated[Ohms, ranges.BRIDGE_RESISTANCE] = 350.0
    shunt: Annotated[Ohms, ranges.SHUNT] | None = None
    gain: Positive | None = None
    zero: float | None = None
    reversed: bool = False
    limit: Positive | None = None


class ThrustGauge(Gauge):
    """A thrust bridge. `torque_pickup` is the thrust [N] that 1 N·m adds to its reading."""

    torque_pickup: float = 0.0


class Section(Settings):
    """A shaft's cross-section and material at the gauges.

    `section_modulus` and `area` override the diameters. `modulus` is Young's modulus.
    """

    outer_diameter: Annotated[Length, ranges.SHAFT_DIAMETER] | None = None
    inner_diameter: Annotated[float, in_unit("m"), Field(ge=0), ranges.SHAFT_DIAMETER] = 0.0
    section_modulus: Annotated[float, in_unit("m3"), Field(gt=0), ranges.SECTION_MODULUS] | None = (
        None
    )
    area: Annotated[float, in_unit("m2"), Field(gt=0), ranges.SHAFT_AREA] | None = None
    modulus: Annotated[Stress, Field(ge=1e9), ranges.SHAFT_MODULUS] = 206e9
    poisson: float = Field(default=0.3, ge=0, le=0.5)

    @model_validator(mode="after")
    def _has_a_wall(self) -> Self:
        if (self.outer_diameter or 0) > 2:
            raise ValueError(
                f"no shaft is {self.outer_diameter:g} m thick. A bare number is in metres; write "
                f'"{self.outer_diameter:g} mm".'
            )
        if self.outer_diameter and self.inner_diameter >= self.outer_diameter:
            raise ValueError("the inner diameter must be less than the outer.")
        return self


class Shaft(Section):
    """A shaft with gauges.

    `rate` names a channel of counted turns, of shaft rate, or of the voltage of an optical sensor.
    That sensor sees a tape with `stripes` stripes around the shaft.
    """

    name: str = Field(pattern=r"^[A-Za-z0-9]+$")
    rate: str
    stripes: int | None = Field(default=None, ge=1, le=100_000)
    torque: Gauge
    thrust: ThrustGauge | None = None


class Engine(Settings):
    """The fuel of all engines, and that of their shop test. Heating values are in MJ/kg."""

    fuel_density: (
        Annotated[float, in_unit("kg/m3"), Field(ge=400, le=1100), ranges.FUEL_DENSITY] | None
    ) = None
    heating_value: Annotated[float, Field(ge=10, le=130)] | None = None
    shop_heating_value: Annotated[float, Field(ge=10, le=130)] | None = None


class TrialSettings(SettingsFile):
    file_length: Annotated[Seconds, Field(ge=1, le=900)] = 300.0
    receiver_lag: Annotated[Wait, ranges.RECEIVER_LAG] = 0.0
    added_mass: Annotated[Share, ranges.ADDED_MASS] = ADDED_MASS
    prediction: str | None = None
    engine: Engine = Engine()
    shaft: list[Shaft] = []

    @model_validator(mode="after")
    def _shafts_differ(self) -> Self:
        if len({shaft.name.lower() for shaft in self.shaft}) < len(self.shaft):
            raise ValueError("two shafts have the same name. Change one of them.")
        return self
