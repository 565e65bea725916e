"""The keys of an NI-DAQmx device and of each kind of its channels."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ...records.base.validation import Length, Rate, Settings, Wait, checked, in_unit
from .link import host_and_port

Volts = Annotated[float, in_unit("V"), Field(gt=0)]
Ratio = Annotated[float, in_unit("1"), Field(gt=0)]
Amperes = Annotated[float, in_unit("A"), Field(gt=0)]
Degrees = Annotated[float, in_unit("°C")]
Ohms = Annotated[float, in_unit("ohm"), Field(gt=0)]
Decoding = Literal["x1", "x2", "x4"]


def _address(text: Any) -> str:
    host_and_port(str(text))
    return str(text)


class NiOptions(Settings):
    rate: Rate
    server: Annotated[str, checked(_address)] | None = None
    buffer: Wait = 10.0


class NiChannel(Settings):
    kind: Literal[
        "voltage",
        "bridge",
        "strain",
        "current",
        "iepe",
        "rtd",
        "thermocouple",
        "linear_encoder",
        "angular_encoder",
        "pulses",
        "frequency",
    ]
    # This must be one physical channel. A range such as ai0:3 would put four under one name.
    input: str = Field(pattern=r"^[^:,]+/[^:,]+$")


class Voltage(NiChannel):
    range: Volts = 10.0
    terminals: Literal["default", "rse", "nrse", "diff", "pseudo_diff"] = "default"


class Excited(NiChannel):
    excitation: Volts = 2.5
    excitation_source: Literal["internal", "external"] = "internal"
    resistance: Ohms = 350.0
    null: bool = False
    shunt: Ohms | None = None
    shunt_location: Literal["R1", "R2", "R3", "R4"] = "R3"


class Bridge(Excited):
    range: Ratio = 0.025
    bridge: Literal["full", "half", "quarter"] = "full"


class Strain(Excited):
    bridge: Literal["full_i", "full_ii", "full_iii", "half_i", "half_ii", "quarter_i", "quarter_ii"]
    gauge_factor: float = Field(gt=0)
    range: Ratio = 0.001
    poisson_ratio: float = 0.3
    lead_resistance: float = Field(default=0.0, ge=0)


class Current(NiChannel):
    live_zero: bool = Field(default=True, description="true: a 4-20 mA loop")
    resistor: Ohms | None = Field(default=None, description="the module's own")


class Iepe(NiChannel):
    range: Volts = 5.0
    current: Amperes = 0.002


class Thermometer(NiChannel):
    # NI-DAQmx expects 0 to 100 °C unless it is told otherwise, which would leave out all ice.
    lowest: Degrees = -50.0
    highest: Degrees = 100.0


class Rtd(Thermometer):
    wires: Literal[2, 3, 4]
    resistance: Ohms = Field(default=100.0, description="100 Ω at 0 °C")
    curve: Literal["pt3851", "pt3750", "pt3911", "pt3916", "pt3920", "pt3928"] = "pt3851"
    current: Amperes = 0.001


class Thermocouple(Thermometer):
    type: Literal["J", "K", "N", "R", "S", "T", "B", "E"]
    cold_junction: Degrees | None = Field(default=None, description="the module's own sensor")


class Counter(NiChannel):
    min_pulse_width: Annotated[Wait, Field(gt=0)] | None = Field(
        default=None, description="no digital filter"
    )


class Encoder(Counter):
    decoding: Decoding = "x4"
    a_terminal: str | None = None
    b_terminal: str | None = None


class LinearEncoder(Encoder):
    distance_per_pulse: Length


class AngularEncoder(Encoder):
    pulses_per_rev: int = Field(gt=0)


class EdgeCounter(Counter):
    terminal: str | None = None


class Pulses(EdgeCounter):
    pulses_per_rev: int = Field(gt=0)


class Frequency(EdgeCounter):
    gate: Annotated[Wait, Field(gt=0, le=10)] = 0.1


KINDS: dict[str, type[NiChannel]] = {
    "voltage": Voltage,
    "bridge": Bridge,
    "strain": Strain,
    "current": Current,
    "iepe": Iepe,
    "rtd": Rtd,
    "thermocouple": Thermocouple,
    "linear_encoder": LinearEncoder,
    "angular_encoder": AngularEncoder,
    "pulses": Pulses,
    "frequency": Frequency,
}
