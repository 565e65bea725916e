"""All that is wrong with a rig's settings, each with its key, so that a form can point at it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from ...records.base.errors import IcetankError
from ...records.base.quantities import LOADS, name_key, quantity_of
from ...records.base.units import with_decimal_point
from ...records.base.validation import Settings, SettingsError, validate
from ...records.campaign.folder import Campaign
from ...records.device import Device, DeviceSetup
from ...records.schema.rig import Rig, RigChannel, RigDevice
from .registry import driver_class, make_device
from .rig_values import Key, RigProblem, Table, channels_of, value_problems
from .trigger import Threshold

_CORRECTIONS = ("crosstalk", "friction")
_NEEDED = "it is needed. Fill it in."


@cache
def driver_or_plain(name: str) -> type[Device]:
    """The driver, or the base class, which has no settings, if it is not installed."""
    with suppress(IcetankError):
        return driver_class(name)
    return Device


def require_tables(rig: Table, place: str) -> None:
    """Raise the schema's error if a table or a list is something else, which no form can mend."""

    def is_list(value: object, of: type = object) -> bool:
        return isinstance(value, list) and all(isinstance(item, of) for item in value)

    lists = {key: rig.get(key, []) for key in ("device", *_CORRECTIONS)}
    if not (
        isinstance(rig.get("trigger", {}), dict)
        and all(is_list(entries, dict) for entries in lists.values())
        and all(is_list(device.get("channel", []), dict) for device in lists["device"])
        and all(is_list(entry.get("channels", []), str) for entry in lists["crosstalk"])
        and all(is_list(entry.get("matrix", []), list) for entry in lists["crosstalk"])
        and all(is_list(e.get(key, [])) for e in lists["friction"] for key in ("rates", "torques"))
    ):
        validate(Rig, rig, place)


def rig_problems(rig: Table, campaign: Campaign) -> list[RigProblem]:
    """The errors, and then the unusual values. There is at most one problem for each key."""
    found = [*_repeats(rig), *_incomplete_corrections(rig), *value_problems(rig, campaign.sensors)]
    for number, device in enumerate(rig.get("device", [])):
        driver = driver_or_plain(str(device.get("driver")))
        found += _driver_keys(("device", number), device, RigDevice, driver.Options)
    for key, device, channel in channels_of(rig):
        model = driver_or_plain(str(device.get("driver"))).channel_keys(channel)
        found += _driver_keys(key, channel, RigChannel, model)
    of_schema = list(_invalid((), Rig, rig))
    found += [problem for problem in of_schema if problem.key]
    if all(problem.unusual for problem in found):
        found += _of_the_whole(rig, of_schema) if of_schema else _in_use(rig, campaign)
    by_key: dict[Key, RigProblem] = {}
    for problem in sorted(found, key=lambda problem: problem.unusual):
        by_key.setdefault(problem.key, problem)
    return list(by_key.values())


def _invalid(key: Key, model: type[Settings], table: Table) -> Iterator[RigProblem]:
    try:
        validate(model, table, "")
    except SettingsError as error:
        for problem in error.problems:
            value, path = _found_at(table, problem.key)
            yield RigProblem((*key, *path), _plainer(path, value) or problem.message)


def _found_at(value: Any, key: Key) -> tuple[Any, Key]:
    """The value at the key, or None, and the key without the names of types that pydantic adds."""
    for depth, part in enumerate(key):
        if not isinstance(value, dict | list):
            return value, key[:depth]
        value = value.get(part) if isinstance(value, dict) else value[int(part)]
    return value, key


def _plainer(key: Key, value: object) -> str | None:
    """A message for a form, where the schema's is for someone who edits the file."""
    if key[-1:] == ("channel",) and len(key) == 3 and key[0] == "device" and not value:
        return "it has no channel. Add one, or remove the device."
    if value in (None, ""):
        return _NEEDED
    if key[-1:] == ("name",):
        return "use only letters, digits, spaces, - and _."
    try:
        with_decimal_point(str(value))
    except IcetankError as error:
        return str(error)
    return None


def _driver_keys(
    key: Key, table: Table, common: type[Settings], model: type[Settings]
) -> Iterator[RigProblem]:
    own = {name: value for name, value in table.items() if name in model.model_fields}
    for problem in _invalid(key, model, own):
        if problem.key[-1] == "input" and "kind" in model.model_fields and own.get("input"):
            problem = RigProblem(problem.key, "give one input, such as cDAQ1Mod1/ai0.")
        yield problem
    for name in table:
        if name not in own and name not in common.model_fields:
            yield RigProblem((*key, name), "this driver or kind has no such setting. Clear it.")


def _repeats(rig: Table) -> Iterator[RigProblem]:
    devices: set[str] = set()
    for number, device in enumerate(rig.get("device", [])):
        if (name := name_key(str(device.get("name", "")))) in devices:
            yield RigProblem(("device", number, "name"), "another device has this name. Change it.")
        devices.add(name)
    first: dict[tuple[str, str], Key] = {}
    for key, _, channel in channels_of(rig):
        name, role = str(channel.get("name", "")), str(channel.get("role", ""))
        # Loads may share a role, and are then added.
        is_unique = quantity_of(role or name) not in (None, *LOADS)
        if name and first.setdefault(("name", name_key(name)), key) != key:
            yield RigProblem((*key, "name"), "another channel has this name. Change it.")
        elif is_unique and first.setdefault(("role", name_key(role or name)), key) != key:
            text = "another channel has this role. Change one of them."
            yield RigProblem((*key, "role" if role else "name"), text)
        if (serial := channel.get("sensor")) and first.setdefault(
            ("sensor", str(serial)), key
        ) != key:
            text = f"another channel also uses {serial}, so both get the same calibration."
            yield RigProblem((*key, "sensor"), text, unusual=True)


def _incomplete_corrections(rig: Table) -> Iterator[RigProblem]:
    for number, entry in enumerate(rig.get("crosstalk", [])):
        if len(entry.get("channels", [])) < 2:
            yield RigProblem(("crosstalk", number, "channels"), "choose two channels or more.")
    corrected = set()
    for number, entry in enumerate(rig.get("friction", [])):
        if len(entry.get("rates", [])) < 2:
            yield RigProblem(("friction", number, "rates"), "give the torque at two rates or more.")
        if (name := str(entry.get("channel"))) in corrected:
            text = "this channel has two tables, and only one can be used. Remove the other."
            yield RigProblem(("friction", number), text)
        corrected.add(name)


def _of_the_whole(rig: Table, problems: list[RigProblem]) -> list[RigProblem]:
    """Problems of the whole rig, with the key of the correction that causes one, if any does."""
    plain = {key: value for key, value in rig.items() if key not in _CORRECTIONS}
    if any(_invalid((), Rig, plain)):
        return problems
    return [
        RigProblem((kind, number), problem.message)
        for kind in _CORRECTIONS
        for number, entry in enumerate(rig.get(kind, []))
        for problem in _invalid((), Rig, plain | {kind: [entry]})
    ] or problems


def _in_use(table: Table, campaign: Campaign) -> Iterator[RigProblem]:
    """What the drivers and the triggers refuse. No hardware is touched."""
    rig = validate(Rig, table, "")
    for number, entry in enumerate(rig.device):
        setup = DeviceSetup(entry, campaign)
        try:
            make_device(setup)
        except IcetankError as error:
            text = str(error).removeprefix(setup.place).lstrip(",: ")
            yield RigProblem(("device", number), text)
    for name in ("start", "stop"):
        if (condition := getattr(rig.trigger, name)) not in (None, "manual"):
            try:
                Threshold(condition, rig)
            except IcetankError as error:
                yield RigProblem(("trigger", name), str(error))
