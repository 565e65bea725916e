"""Finding the scale that is stored with a channel's raw readings, from its sensor's calibration."""

import datetime
from dataclasses import replace

from ...records.base.errors import IcetankError, suggest
from ...records.base.quantities import SI_UNITS, quantity_of
from ...records.base.units import converts, factor, parse_quantity
from ...records.campaign.folder import Campaign
from ...records.device import DeviceSetup, Input
from ...records.schema.rig import RigChannel
from ...records.schema.sensors import Calibration, Sensor
from ...records.tdms.run_writer import StoredChannel


def calibration_of(
    campaign: Campaign, serial: str, day: datetime.date
) -> tuple[Sensor, Calibration]:
    sensor = campaign.sensors.get(serial)
    if sensor is None:
        hint = suggest(serial, campaign.sensors, label="It has") or "Add a file for it."
        raise IcetankError(f'sensors/ has no sensor "{serial}". {hint}')
    calibration = sensor.calibration_on(day)
    if calibration is None:
        raise IcetankError(
            f"sensor {serial} has no calibration dated {day} or earlier. "
            "Run `icetank calibrate`, or choose another sensor."
        )
    return sensor, calibration


def stored_channel(
    campaign: Campaign, setup: DeviceSetup, channel: RigChannel, source: Input, day: datetime.date
) -> StoredChannel:
    if channel.delay is not None:
        source = replace(source, delay=channel.delay)
    stored = StoredChannel(channel.name, source.unit, source, role=channel.effective_role)
    try:
        if channel.sensor:
            stored = _calibrated(stored, *calibration_of(campaign, channel.sensor, day))
        quantity = quantity_of(stored.role or "")
        if quantity and not converts(stored.unit, SI_UNITS[quantity]):
            raise IcetankError(
                f"a {quantity} cannot be in {stored.unit}. Name a sensor whose calibration gives "
                f"{SI_UNITS[quantity]}, or correct the channel's `unit`."
            )
        for limit in (channel.zero_limit, channel.noise_limit):
            if limit is not None:
                parse_quantity(limit, stored.unit)
    except IcetankError as error:
        raise IcetankError(f'{setup.place}, channel "{channel.name}": {error}') from None
    is_load = any(converts(stored.unit, unit) for unit in ("N", "N·m"))
    wanted = is_load if channel.zero is None else channel.zero
    return replace(stored, zeroed=wanted and campaign.rig.zero_time > 0)


def _calibrated(stored: StoredChannel, sensor: Sensor, calibration: Calibration) -> StoredChannel:
    try:
        slope = calibration.slope * factor(stored.input.unit, sensor.signal_unit)
    except IcetankError:
        raise IcetankError(
            f"the input reads {stored.input.unit}, but sensor {sensor.serial} was calibrated in "
            f"{sensor.signal_unit}. Check the input and the sensor."
        ) from None
    return replace(
        stored,
        unit=sensor.unit,
        slope=slope,
        intercept=calibration.intercept,
        sensor=sensor.serial,
        capacity=sensor.capacity,
    )
