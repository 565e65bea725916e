"""The keys of an NI-DAQmx device and of each kind of its channels."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ...records.base.validation import Length, Rate, Seconds, Settings, checked, in_unit
from .link import host_and_port

Volts = Annotated[float, in_unit("V"), Field(gt=0)]
Ratio = Annotated[float, in_unit("1"), Field(gt=0)]
Ohms = Annotated[float, Field(gt=0)]
Decoding = Literal["x1", "x2", "x4"]


def _address(text: Any) -> str:
    host_and_port(str(text))
    return str(text)


class NiOptions(Settings):
    rate: Rate
    server: Annotated[str, checked(_address)] | None = None
    buffer: Seconds = 10.0


class NiChannel(Settings):
    kind: Literal["voltage", "bridge", "strain", "linear_encoder", "angular_encoder", "pulses"]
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


class Encoder(NiChannel):
    decoding: Decoding = "x4"
    a_terminal: str | None = None
    b_terminal: str | None = None


class LinearEncoder(Encoder):
    distance_per_pulse: Length


class AngularEncoder(Encoder):
    pulses_per_rev: int = Field(gt=0)


class Pulses(NiChannel):
    pulses_per_rev: int = Field(gt=0)
    terminal: str | None = None


KINDS: dict[str, type[NiChannel]] = {
    "voltage": Voltage,
    "bridge": Bridge,
    "strain": Strain,
    "linear_encoder": LinearEncoder,
    "angular_encoder": AngularEncoder,
    "pulses": Pulses,
}
