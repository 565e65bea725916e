"""The tables of sensors and of their calibrations, for the app and the command line."""

import datetime
from dataclasses import dataclass

from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign
from ...records.schema.sensors import Sensor, Standing
from ..common.numbers import fixed, significant

SENSOR_HEADERS = ("Sensor", "State", "Channel", "Capacity", "Calibrated", "Due", "Description")
_URGENCY = ("not_calibrated", "overdue", "due_soon")


@dataclass(frozen=True)
class ListedSensor:
    """`sensor` is None if a channel names the serial number, but it has no file."""

    serial: str
    sensor: Sensor | None
    channels: list[str]
    standing: Standing

    @property
    def cells(self) -> list[str]:
        sensor, in_force = self.sensor, self.standing.calibration
        return [
            self.serial,
            str(self.standing),
            ", ".join(self.channels),
            f"{sensor.capacity:g} {sensor.unit}" if sensor and sensor.capacity else "",
            str(in_force.date) if in_force else "",
            str(in_force.expires or "") if in_force else "",
            sensor.description if sensor else "",
        ]

    @property
    def warning(self) -> Notice | None:
        """A warning if the sensor is in use, and needs a calibration now or soon."""
        if not self.channels or self.standing.state not in _URGENCY:
            return None
        text = f"Sensor {self.serial} ({', '.join(self.channels)}) is {self.standing}."
        return Notice("calibration-due", text)


def listed_sensors(campaign: Campaign, today: datetime.date) -> list[ListedSensor]:
    """Every sensor that has a file or a channel. Those that need a calibration come first."""
    channels, known = campaign.rig.channels, campaign.sensors
    listed = [
        ListedSensor(
            serial,
            known.get(serial),
            [channel.name for channel in channels if channel.sensor == serial],
            known[serial].standing_on(today) if serial in known else Standing("not_calibrated"),
        )
        for serial in dict.fromkeys([*(c.sensor for c in channels if c.sensor), *known])
    ]
    ranks = {state: rank for rank, state in enumerate(_URGENCY)}
    return sorted(listed, key=lambda each: ranks.get(each.standing.state, len(ranks)))


def history_headers(sensor: Sensor) -> list[str]:
    return [
        "Date",
        "Due",
        f"Slope [{sensor.unit} per {sensor.signal_unit}]",
        "Change [%]",
        f"Intercept [{sensor.unit}]",
        f"± 95 % [{sensor.unit}]",
        "Non-linearity [%]",
        "Hysteresis [%]",
        "Note",
    ]


def history_rows(sensor: Sensor) -> list[list[str]]:
    """A row for each calibration, with the newest first."""
    return [
        [
            str(made.date),
            str(made.expires or ""),
            significant(made.slope, 6),
            "" if change is None else f"{100 * change:+.2f}",
            significant(made.intercept, 3),
            significant(made.u95, 2),
            *(fixed(share and 100 * share, 3) for share in (made.nonlinearity, made.hysteresis)),
            made.note,
        ]
        for made, change in reversed(sensor.history)
    ]
