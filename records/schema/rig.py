"""`rig.toml`: devices, their channels and the role of each."""

from collections import Counter
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from ..base.errors import IcetankError, suggest
from ..base.quantities import LOADS, SI_UNITS, name_key, quantity_of
from ..base.validation import (
    Name,
    Position,
    Rate,
    Settings,
    SettingsFile,
    Wait,
    checked,
    in_unit,
)

_Identifier = Annotated[str, Field(pattern=r"^\w[\w -]*$")]


def _role(name: Any) -> str:
    if quantity_of(str(name)) in (None, "time"):
        raise IcetankError(f'"{name}" is not a role. {suggest(str(name), SI_UNITS)}')
    return name_key(name)


class _WithDriverOptions(Settings):
    """Settings whose other keys belong to the driver. The driver refuses keys it does not know."""

    model_config = ConfigDict(extra="allow")

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class RigChannel(_WithDriverOptions):
    name: _Identifier
    role: Annotated[str, checked(_role)] | None = Field(
        default=None, description="its name, if that is a standard one"
    )
    sensor: Name | None = Field(default=None, description="none: stored as it comes")
    zero: bool | None = Field(default=None, description="true for forces and torques")
    delay: Wait | None = Field(default=None, description="as the driver reports it")
    # In the channel's own unit, which is known only once its device is open.
    zero_limit: float | str | None = Field(default=None, description="10 % of the capacity")
    noise_limit: float | str | None = Field(default=None, description="0.5 % of the capacity")

    @property
    def effective_role(self) -> str | None:
        return self.role or (name_key(self.name) if quantity_of(self.name) else None)

    @property
    def is_load(self) -> bool:
        return quantity_of(self.effective_role or "") in LOADS


class RigDevice(_WithDriverOptions):
    name: _Identifier
    driver: str
    simulated: bool = False
    channel: list[RigChannel] = Field(min_length=1, max_length=1000)


class Crosstalk(Settings):
    """A cross-talk correction: true = matrix × indicated, with each channel in its own unit."""

    channels: list[str] = Field(min_length=2)
    matrix: list[list[float]]

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        size = len(self.channels)
        if len(set(self.channels)) < size or {len(self.matrix), *map(len, self.matrix)} != {size}:
            raise ValueError(f"give {size} different channels and {size} rows of {size} numbers.")
        return self


class Friction(Settings):
    """The friction torque of a shaft with no propeller, at rising shaft rates."""

    channel: str
    rate_channel: str = "shaft_rate"
    rates: list[Rate] = Field(min_length=2)
    torques: list[Annotated[float, in_unit("N·m")]]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len(self.torques) != len(self.rates) or self.rates != sorted(set(self.rates)):
            raise ValueError("give the rates in rising order, with one torque for each.")
        return self


class Trigger(Settings):
    """`start` and `stop` are conditions such as "speed > 0.05 m/s"; `start` may be "manual"."""

    start: str | None = None
    stop: str | None = None
    pre_trigger: Wait = 5.0
    post_trigger: Wait = 5.0


class Rig(SettingsFile):
    zero_time: Wait = 3.0
    start_position: Position | None = None
    trigger: Trigger = Trigger()
    device: list[RigDevice] = Field(default=[], max_length=100)
    crosstalk: list[Crosstalk] = []
    friction: list[Friction] = []

    @property
    def paced(self) -> bool:
        """Whether this is a virtual tank that is set to run faster than the clock."""
        return bool(self.device) and all("pace" in device.options for device in self.device)

    @property
    def channels(self) -> list[RigChannel]:
        return [channel for device in self.device for channel in device.channel]

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        for kind, names in (
            ("devices are named", [name_key(device.name) for device in self.device]),
            ("channels are named", [name_key(channel.name) for channel in self.channels]),
            ("channels have the role", [c.effective_role for c in self.channels if not c.is_load]),
        ):
            for name, count in Counter(names).items():
                if name and count > 1:
                    raise ValueError(f'two {kind} "{name}". Change one of them.')
        return self

    @model_validator(mode="after")
    def _corrections_name_channels(self) -> Self:
        known = [name for c in self.channels for name in (c.name, c.effective_role) if name]
        known += [name.replace("shaft_angle", "shaft_rate") for name in known]
        named = [name for entry in self.crosstalk for name in entry.channels]
        roles = [channel.effective_role for channel in self.channels]
        if shared := [name for name in named if roles.count(name) > 1]:
            raise ValueError(
                f'several channels share "{shared[0]}". For cross-talk, give their own names.'
            )
        named += [name for entry in self.friction for name in (entry.channel, entry.rate_channel)]
        for name in named:
            if name not in known:
                raise ValueError(f'there is no channel "{name}" to correct. {suggest(name, known)}')
        return self
