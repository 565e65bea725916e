"""The rig's settings while they are edited, and the fields that each part of them has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import tomlkit
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFrame

from ...acquisition.engine.rig_problems import driver_or_plain
from ...acquisition.engine.rig_values import (
    GENERAL_VALUES,
    TRIGGER_VALUES,
    Key,
    RigProblem,
    channel_values,
    channels_of,
    device_values,
)
from ...records.base.expected import Expected
from ...records.base.quantities import SI_UNITS
from ...records.schema.rig import RigChannel
from ...records.schema.sensors import Sensor
from ..common.forms import FormField, fields_of, text_of

# A part of the rig: (), (device,) or (device, channel), by their indices.
Place = tuple[int, ...]
# A bare number in these is stored as it is, and is in the channel's own unit.
LIMITS = ("zero_limit", "noise_limit")


def _expecting(fields: Sequence[FormField], values: Mapping[str, Expected]) -> list[FormField]:
    """Give each field its usual unit, and show its default in that unit."""
    made = []
    for field in fields:
        if expected := values.get(field.key):
            field = replace(field, unit="", expected=expected)
            field = replace(field, hint=text_of(field, field.hint))
        made.append(field)
    return made


GENERAL = _expecting(
    [
        FormField("zero_time", "Zero time", "3"),
        FormField("start_position", "Bow at the start", "as the encoder reads"),
    ],
    GENERAL_VALUES,
)
TRIGGER = _expecting(
    [
        FormField("start", "If armed, start when", "speed > 0.05 m/s", is_text=True),
        FormField("pre_trigger", "Pre-trigger time", "5"),
        FormField("stop", "Stop when", "by hand, or such as speed < 0.01 m/s", is_text=True),
        FormField("post_trigger", "Post-trigger time", "5"),
    ],
    TRIGGER_VALUES,
)


def plain_title(key: str | int) -> str:
    return str(key).replace("_", " ").capitalize()


class RigDraft(QObject):
    """Only what the user edits is changed, so comments and other tables are kept."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.document: Any = tomlkit.document()
        self.sensors: Mapping[str, Sensor] = {}
        # The ports and inputs that were found on this computer.
        self.found: dict[str, list[str]] = {}

    @property
    def devices(self) -> Any:
        return self.document.get("device", [])

    @property
    def channels(self) -> list[Any]:
        return [channel for _, _, channel in channels_of(self.document)]

    def table(self, place: Place) -> Any:
        device = self.devices[place[0]]
        return device["channel"][place[1]] if place[1:] else device

    def device_fields(self, device: Any) -> list[FormField]:
        own = fields_of(driver_or_plain(str(device.get("driver"))).Options, self.found)
        name = FormField("name", "Name", "required", is_text=True)
        return [name, *_expecting(own, device_values(device))]

    def channel_fields(self, device: Any, channel: Any) -> list[FormField]:
        common = fields_of(RigChannel, {"sensor": list(self.sensors), "role": [*SI_UNITS][1:]})
        own = fields_of(
            driver_or_plain(str(device.get("driver"))).channel_keys(channel), self.found
        )
        return _expecting([*common[:3], *own, *common[3:]], channel_values(device, channel))

    def unit_of(self, channel: Any) -> str:
        """The channel's unit, or "" if only its device can tell."""
        sensor = self.sensors.get(str(channel.get("sensor")))
        return sensor.unit if sensor else str(channel.get("unit", ""))

    def drop_keys_of_other_kinds(self, device: Any, channel: Any) -> bool:
        """Each kind of NI channel has keys of its own. False if the kind is not a known one."""
        driver = driver_or_plain(str(device.get("driver")))
        if (model := driver.channel_keys(channel)) is driver.channel_keys({}):
            return False
        for stale in set(channel) - {*model.model_fields, *RigChannel.model_fields}:
            del channel[stale]
        return True

    def _free_name(self, stem: str) -> str:
        taken = {str(table.get("name")) for table in (*self.devices, *self.channels)}
        return next(name for n in range(1, len(taken) + 2) if (name := f"{stem}{n}") not in taken)

    def add_device(self, driver: str) -> Place:
        self.append(self.document, "device", {"name": self._free_name("device"), "driver": driver})
        self.add_channel(self.devices[-1])
        return (len(self.devices) - 1,)

    def add_channel(self, device: Any) -> Any:
        return self.append(device, "channel", {"name": self._free_name("channel")})

    def append(self, parent: Any, key: str, entry: Any) -> Any:
        if key not in parent:
            parent[key] = tomlkit.aot()
        parent[key].append(entry)
        self.edited.emit()
        return parent[key][-1]

    def remove(self, parent: Any, key: str, index: int) -> None:
        del parent[key][index]
        if not parent[key]:
            del parent[key]
        self.edited.emit()


class RigView(QFrame):
    """One way to look at the draft and to edit it."""

    def refresh(self) -> None:
        """Show the draft as it is now."""
        raise NotImplementedError

    def point_at(self, problem: RigProblem) -> str | None:
        """Bring the problem's field into view, and return its name. None if it is not here."""
        raise NotImplementedError

    def mark(self, problems: Sequence[RigProblem]) -> None:
        """Mark the cells that have a problem, without moving the focus."""

    def commit(self) -> None:
        """Put what is being typed into the draft."""


def mark_of(problem: RigProblem) -> tuple[str, str]:
    return "warning" if problem.unusual else "fault", problem.message


def place_of(key: Key) -> Place:
    """The device or the channel that a key lies in."""
    if key[:1] != ("device",):
        return ()
    return tuple(part for part in key[1:4:2] if isinstance(part, int))
