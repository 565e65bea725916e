"""`sensors`: a campaign's sensors, their due dates and their calibration histories."""

import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.options import Folder, Json
from ..common.output import finish, print_table, user_errors

if TYPE_CHECKING:
    from ...reports.text.sensors import ListedSensor


def sensors(
    folder: Folder,
    serial: Annotated[
        str | None, typer.Argument(metavar="[SERIAL]", help="Show this sensor's calibrations.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the sensors and their due dates, or the calibration history of one."""
    with user_errors():
        from ...records.base.errors import IcetankError, suggest
        from ...records.campaign.folder import Campaign
        from ...reports.text import sensors as text

        campaign = Campaign(folder)
        listed = text.listed_sensors(campaign, datetime.datetime.now().astimezone().date())
        if serial is not None:
            hint = suggest(serial, (each.serial for each in listed), label="The sensors are")
            if not (listed := [each for each in listed if each.serial == serial]):
                raise IcetankError(f'{folder}: there is no sensor "{serial}". {hint}'.strip())
    if listed and not as_json:
        print_table(text.SENSOR_HEADERS, (each.cells for each in listed), left=(0, 1, 2, 6))
        if serial is not None and (sensor := listed[0].sensor):
            print()
            print_table(text.history_headers(sensor), text.history_rows(sensor), left=(0, 1, 8))
    finish(
        as_json,
        {"sensors": [_keys(each) for each in listed]},
        [*campaign.warnings, *filter(None, (each.warning for each in listed))],
        *([] if listed else ["There are no sensors. Add one with `icetank calibrate --save`."]),
    )


def _keys(listed: "ListedSensor") -> dict[str, Any]:
    sensor, in_force = listed.sensor, listed.standing.calibration
    due = in_force and in_force.expires
    return {
        "serial": listed.serial,
        "channels": listed.channels,
        "state": listed.standing.state,
        "due": due and due.isoformat(),
        "days_left": listed.standing.days_left,
        **{key: getattr(sensor, key, None) for key in ("unit", "signal_unit", "capacity")},
        "calibrations": [
            calibration.model_dump(mode="json") | {"change": change}
            for calibration, change in (sensor.history if sensor else ())
        ],
    }
