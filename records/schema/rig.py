"""`rig.toml`: devices, their channels and the role of each."""

from collections import Counter
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from ..base.errors import IcetankError, suggest
from ..base.formula_syntax import parse_formula
from ..base.quantities import LOADS, SI_UNITS, name_key, quantity_of
from ..base.validation import (
    Name,
    Position,
    Rate,
    Settings,
    SettingsFile,
    Unit,
    Wait,
    checked,
    in_unit,
)

_Identifier = Annotated[str, Field(pattern=r"^\w[\w -]*$")]


def _role(name: Any) -> str:
    if quantity_of(str(name)) in (None, "time"):
        raise IcetankError(f'"{name}" is not a role. {suggest(str(name), SI_UNITS)}')
    return name_key(name)


def _effective_role(name: str, role: str | None) -> str | None:
    return role or (name_key(name) if quantity_of(name) else None)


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
        return _effective_role(self.name, self.role)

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


class DerivedChannel(Settings):
    """A channel that is calculated from others. It is never stored."""

    name: _Identifier
    formula: Annotated[str, checked(lambda text: parse_formula(str(text)).text)]
    unit: Unit | None = Field(default=None, description="the formula's SI unit")
    role: Annotated[str, checked(_role)] | None = Field(
        default=None, description="its name, if that is a standard one"
    )

    @model_validator(mode="after")
    def _is_not_the_time(self) -> Self:
        if self.role and quantity_of(self.name) not in (None, quantity_of(self.role)):
            raise ValueError(f'"{self.name}" is the name of another role. Choose another name.')
        if name_key(self.name) == "time":
            raise ValueError('"time" is the name of the sample times. Choose another name.')
        return self

    @property
    def effective_role(self) -> str | None:
        return _effective_role(self.name, self.role)

    @property
    def names(self) -> set[str]:
        """The keys of its name and its role, by which a formula may use it."""
        return {name_key(name) for name in (self.name, self.effective_role) if name}

    @property
    def inputs(self) -> list[str]:
        """The keys of the names that its formula uses."""
        return [*dict.fromkeys(name_key(node.text) for node in parse_formula(self.formula).inputs)]


def in_order_of_use(entries: Sequence[DerivedChannel]) -> list[DerivedChannel]:
    """The derived channels, each after those that its formula uses. A cycle is an error.

    A formula's own name means the file's channel that it replaces, so that is no cycle.
    """
    needs = {
        entry: [other for other in entries if other != entry and other.names & {*entry.inputs}]
        for entry in entries
    }
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = ", which uses ".join(f'"{entry.name}"' for entry in reversed(error.args[1]))
        raise IcetankError(
            f"the formulas form a cycle: {cycle}. Use measured channels in one of them."
        ) from None


def overridden(
    old: Iterable[DerivedChannel], new: Iterable[DerivedChannel]
) -> list[DerivedChannel]:
    """Both lists of derived channels. A later one replaces any with its name or its role."""
    kept = list(old)
    for entry in new:
        kept = [*(other for other in kept if not other.names & entry.names), entry]
    return kept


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
    derived: list[DerivedChannel] = Field(default=[], max_length=100)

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

    @property
    def measured_names(self) -> list[str]:
        """The names and roles of the measured channels. A shaft's angle also gives its rate."""
        known = [name for c in self.channels for name in (c.name, c.effective_role) if name]
        rates = (name.replace("shaft_angle", "shaft_rate") for name in known)
        return list(dict.fromkeys([*known, *rates]))

    def check_names(self, entry: DerivedChannel, others: Sequence[DerivedChannel]) -> None:
        """Refuse a derived channel whose name is taken, or whose formula names no known channel."""
        measured = [name for c in self.channels for name in (c.name, c.effective_role) if name]
        derived = [name for d in others for name in (d.name, d.effective_role) if name]
        for name in entry.names & {*map(name_key, [*measured, *derived])}:
            raise IcetankError(
                f'another channel has the name or the role "{name}". Change one of them.'
            )
        formula, known = parse_formula(entry.formula), [*self.measured_names, *derived]
        formula.require_plain_units(known)
        for node in formula.inputs:
            if name_key(node.text) in entry.names:
                raise formula.error(node, "a formula cannot use its own result. Name its inputs.")
            if name_key(node.text) not in map(name_key, known):
                raise formula.unknown_channel(node, known)

    @model_validator(mode="after")
    def _formulas_name_channels(self) -> Self:
        for number, entry in enumerate(self.derived):
            try:
                self.check_names(entry, self.derived[:number] + self.derived[number + 1 :])
            except IcetankError as error:
                raise ValueError(f'derived channel "{entry.name}": {error}') from None
        try:
            in_order_of_use(self.derived)
        except IcetankError as error:
            raise ValueError(str(error)) from None
        return self

    @model_validator(mode="after")
    def _corrections_name_channels(self) -> Self:
        known = self.measured_names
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
