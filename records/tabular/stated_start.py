"""The start time that a file states above its table."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from ..base.errors import IcetankError
from ..base.text import narrow
from ..base.timestamps import DateOrder, parse_datetime

_DATE_AND_TIME = re.compile(
    r"(?<![\d.])(?P<date>\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}日?)[T,;\s]+"
    r"(?P<time>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M|Z|[-+]\d\d:\d\d)?)"
)


def stated_start(lines: Iterable[str], dates: DateOrder | None = None) -> datetime | None:
    """The earliest date with a time of day in these lines, or None.

    A logger may also state its trigger and its end. If the times are more than a day apart, one of
    them is something else, such as a calibration, and none is taken. Nor is an ambiguous date.
    """
    found = []
    for match in (match for line in lines for match in _DATE_AND_TIME.finditer(narrow(line))):
        with suppress(IcetankError):
            found.append(parse_datetime(f"{match['date']} {match['time']}", dates))
    if len({time.tzinfo is None for time in found}) != 1:
        return None
    return min(found) if max(found) - min(found) <= timedelta(days=1) else None
