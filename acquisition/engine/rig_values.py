"""Finding the values in a rig's settings that are unusual, or physically impossible.

The settings are taken as they are written, so that the app can check them while they are typed.
A value that cannot be read is passed over, because the rig's schema reports it.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...records.base import plausible_ranges as ranges
from ...records.base.errors import IcetankError, closest
from ...records.base.expected import Expected
from ...records.base.notices import Notice
from ...records.base.quantities import LOADS, SI_UNITS, quantity_of
from ...records.base.units import converts, factor, parse_quantity, unit_in
from ...records.base.validation import Problem
from ...records.schema.sensors import Sensor

Key = tuple[str | int, ...]
Table = Mapping[str, Any]

GENERAL_VALUES = {"zero_time": ranges.ZERO_TIME, "start_position": ranges.TANK_POSITION}
TRIGGER_VALUES = {"pre_trigger": ranges.TRIGGER_TIME, "post_trigger": ranges.TRIGGER_TIME}
_BODY_POINT = ("point_forward", "point_starboard", "point_down")
_NI_VALUES = {
    "excitation": ranges.EXCITATION,
    "resistance": ranges.GAUGE_RESISTANCE,
    "gauge_factor": ranges.GAUGE_FACTOR,
    "poisson_ratio": ranges.GAUGE_POISSON_RATIO,
    "current": ranges.SENSOR_CURRENT,
    "distance_per_pulse": ranges.PULSE_DISTANCE,
}
_NI_RANGES = {"bridge": ranges.BRIDGE_SIGNAL, "strain": ranges.STRAIN_RANGE}
# Above these, cross-talk and a friction torque [fraction of the capacity] are unusual.
_LARGE_CROSSTALK = 0.3
_LARGE_FRICTION = 0.2
# A friction torque that differs from its table's median by this factor is unusual too.
_FRICTION_SPREAD = 5


@dataclass(frozen=True)
class RigProblem:
    """A value that is only `unusual` is accepted when the user confirms it."""

    key: Key
    message: str
    unusual: bool = False

    @property
    def written_key(self) -> str:
        return Problem(self.key, Notice("rig-setting", self.message)).written_key


def device_values(device: Table) -> dict[str, Expected]:
    """What is expected of each number in a device's settings."""
    expected = {"timeout": ranges.REPLY_TIME}
    if device.get("driver") == "qualisys":
        expected |= dict.fromkeys(_BODY_POINT, ranges.BODY_OFFSET)
    if any(_quantity(channel) in LOADS for channel in device.get("channel", [])):
        expected["rate"] = ranges.LOAD_RATE
    return expected


def channel_values(device: Table, channel: Table) -> dict[str, Expected]:
    """What is expected of each number in a channel's settings."""
    expected = {"delay": ranges.SIGNAL_DELAY}
    if device.get("driver") == "ni-daqmx":
        expected |= _NI_VALUES
        expected["range"] = _NI_RANGES.get(str(channel.get("kind")), ranges.INPUT_RANGE)
    return expected


def channels_of(rig: Table) -> Iterator[tuple[Key, Table, Table]]:
    """Each channel's key, its device's settings and its own."""
    for number, device in enumerate(rig.get("device", [])):
        for index, channel in enumerate(device.get("channel", [])):
            yield ("device", number, "channel", index), device, channel


def value_problems(rig: Table, sensors: Mapping[str, Sensor]) -> Iterator[RigProblem]:
    yield from _judged((), rig, GENERAL_VALUES)
    yield from _judged(("trigger",), rig.get("trigger", {}), TRIGGER_VALUES)
    yield from _trigger_levels(rig.get("trigger", {}))
    for number, device in enumerate(rig.get("device", [])):
        yield from _judged(("device", number), device, device_values(device))
    sensor_of: dict[str, Sensor] = {}
    for key, device, channel in channels_of(rig):
        yield from _judged(key, channel, channel_values(device, channel))
        if (serial := channel.get("sensor")) is None:
            continue
        if (sensor := sensors.get(str(serial))) is None:
            meant = closest(str(serial), sensors)
            advice = f'Did you mean "{meant}"?' if meant else "Calibrate it before you record."
            yield RigProblem((*key, "sensor"), f'"{serial}" has no calibration yet. {advice}', True)
            continue
        sensor_of |= {str(channel.get(name)): sensor for name in ("role", "name")}
        yield from _against_sensor(key, channel, sensor)
    for number, entry in enumerate(rig.get("crosstalk", [])):
        yield from _crosstalk(("crosstalk", number), entry, sensor_of)
    for number, entry in enumerate(rig.get("friction", [])):
        yield from _friction(("friction", number), entry, sensor_of.get(str(entry.get("channel"))))


def _quantity(channel: Table) -> str | None:
    return quantity_of(str(channel.get("role") or channel.get("name")))


def _number(value: object, unit: str) -> float | None:
    try:
        return parse_quantity(value, unit)
    except IcetankError:
        return None


def _judged_value(key: Key, value: object, expected: Expected) -> Iterator[RigProblem]:
    if (number := _number(value, expected.si)) is None:
        return
    try:
        if notice := expected.check(number, unit_in(str(value)) or None):
            yield RigProblem(key, notice, unusual=True)
    except IcetankError as error:
        yield RigProblem(key, str(error))


def _judged(key: Key, table: Table, expected: Mapping[str, Expected]) -> Iterator[RigProblem]:
    for name, each in expected.items():
        yield from _judged_value((*key, name), table.get(name), each)


def _trigger_levels(trigger: Table) -> Iterator[RigProblem]:
    for name in ("start", "stop"):
        match = re.fullmatch(r"(.+?)[<>](.+)", str(trigger.get(name)))
        if match and (quantity := quantity_of(match[1])):
            try:
                parse_quantity(match[2].strip(), SI_UNITS[quantity])
            except IcetankError as error:
                yield RigProblem(("trigger", name), str(error))
            if quantity == "speed":
                yield from _judged_value(("trigger", name), match[2], ranges.SPEED)


def _against_sensor(key: Key, channel: Table, sensor: Sensor) -> Iterator[RigProblem]:
    if (quantity := _quantity(channel)) and not converts(sensor.unit, SI_UNITS[quantity]):
        text = (
            f"{sensor.serial} measures in {sensor.unit}, so it cannot give a "
            f"{quantity.replace('_', ' ')}. Choose another sensor."
        )
        yield RigProblem((*key, "sensor"), text)
    for name in ("zero_limit", "noise_limit"):
        if (stated := channel.get(name)) is None:
            continue
        try:
            limit = parse_quantity(stated, sensor.unit)
        except IcetankError as error:
            yield RigProblem((*key, name), str(error))
            continue
        if limit < 0:
            yield RigProblem((*key, name), "it cannot be negative.")
        elif sensor.capacity and limit > sensor.capacity:
            text = (
                f"{limit:g} {sensor.unit} is above the sensor's capacity of {sensor.capacity:g} "
                f"{sensor.unit}, so it would never warn."
            )
            yield RigProblem((*key, name), text, unusual=True)


def _crosstalk(key: Key, entry: Table, sensors: Mapping[str, Sensor]) -> Iterator[RigProblem]:
    names = entry.get("channels", [])
    try:
        matrix = np.array(entry.get("matrix"), dtype=float).reshape(len(names), len(names))
    except (TypeError, ValueError):
        return
    if len(names) < 2 or not np.isfinite(matrix).all():
        return
    if np.linalg.matrix_rank(matrix) < len(names):
        text = (
            "these weights would lose one of the loads. Check for a row of zeros or a repeated row."
        )
        yield RigProblem(key, text)
        return
    units = [sensors[name].unit if name in sensors else None for name in names]
    for (row, place), weight in np.ndenumerate(matrix):
        cell = (*key, "matrix", row, place)
        if row == place and abs(abs(weight) - 1) > _LARGE_CROSSTALK:
            text = f"{weight:g} is unusual. With a calibrated sensor, this weight is close to 1."
            yield RigProblem(cell, text, unusual=True)
        elif row != place and units[row] == units[place] and abs(weight) > _LARGE_CROSSTALK:
            text = f"{weight:g} is unusual for cross-talk. For {weight:g} %, type {weight / 100:g}."
            yield RigProblem(cell, text, unusual=True)


def _friction(key: Key, entry: Table, sensor: Sensor | None) -> Iterator[RigProblem]:
    rates = [_number(rate, "1/s") for rate in entry.get("rates", [])]
    for index, rate in enumerate(entry.get("rates", [])):
        if rates[index] is not None and rates[index] in rates[:index]:
            yield RigProblem((*key, "rates", index), "this rate is in the table twice. Keep one.")
        yield from _judged_value((*key, "rates", index), rate, ranges.MODEL_SHAFT_RATE)
    torques = [_number(torque, "N·m") or 0.0 for torque in entry.get("torques", [])]
    usual = sorted(torques)[len(torques) // 2] if len(torques) > 2 else 0.0
    for index, torque in enumerate(torques):
        if usual and torque and not 1 / _FRICTION_SPREAD < torque / usual < _FRICTION_SPREAD:
            text = f"{torque:g} N·m is far from the usual {usual:g} N·m. Check its sign and digits."
            yield RigProblem((*key, "torques", index), text, unusual=True)
    if sensor and not converts(sensor.unit, "N·m"):
        text = f"it measures in {sensor.unit}, so it is not a torque. Choose the shaft's torque."
        yield RigProblem((*key, "channel"), text)
    elif sensor and sensor.capacity:
        capacity = sensor.capacity * factor(sensor.unit, "N·m")
        for index, stated in enumerate(entry.get("torques", [])):
            torque = _number(stated, "N·m") or 0.0
            if (share := abs(torque) / capacity) > _LARGE_FRICTION:
                text = (
                    f"{torque:g} N·m is {100 * share:.0f} % of the sensor's capacity, which is "
                    f"{'not possible' if share > 1 else 'unusual'} for friction. Did you mean "
                    f"{torque:g} Ncm?"
                )
                yield RigProblem((*key, "torques", index), text, unusual=share <= 1)
