"""Giving another program's channels their sample times."""

import re
from dataclasses import replace

import numpy as np

from ..base.errors import IcetankError
from ..base.file_options import FileOptions
from ..base.quantities import name_key
from ..base.timestamps import UnclearTime, is_time, read_times
from ..dataset import Channel, Clock, Dataset, Floats, from_first_sample

_DATE_NAMES = ("date", "day", "datum", "日付", "年月日")
# Bare numbers of this size are far more likely these than seconds: from, to, what, and the unit.
_EPOCHS = (
    (25_569, 73_051, "a spreadsheet's date numbers", "d"),
    (693_962, 767_011, "MATLAB date numbers", "d"),
    (3e11, 5e12, "milliseconds since 1970", "ms"),
    (3e14, 5e15, "microseconds since 1970", "us"),
    (3e17, 5e18, "nanoseconds since 1970", "ns"),
)


def _first(channel: Channel) -> str:
    return next(filter(None, channel.cells or ()), "")


def with_dates_joined(data: Dataset, options: FileOptions) -> Dataset:
    """Where a `date` column stands beside a `time` of day, the time gets the date."""
    dates = [c for c in data.channels if name_key(c.name) in _DATE_NAMES and is_time(_first(c))]
    times = [c for c in data.channels if name_key(c.name) == "time" and is_time(_first(c))]
    if len(dates) != 1 or len(times) != 1 or not re.match(r"\d+[:：時]", _first(time := times[0])):
        return data
    cells, day = [], ""
    for typed, clock in zip(dates[0].cells or (), time.cells or (), strict=False):
        day = re.sub(r"[ T]00:00(:00)?$", "", typed) or day  # people write each date only once
        cells.append(clock and f"{day} {clock}".strip())
    try:
        read = read_times(cells, "", options.dates)
        joined = replace(time, values=read.values, unit="s", cells=read.cells, problem="")
    except UnclearTime as error:
        problem = f'{data.path}, {data.place(error.row)}, column "{time.name}": {error}'
        joined = replace(time, cells=cells, problem=problem)
    return replace(data, channels=tuple(joined if c is time else c for c in data.channels))


def with_time(data: Dataset, sample_rate: float | None) -> Dataset:
    """A `time` column clocks the channels beside it; `sample_rate` clocks those that are left."""
    groups = [c.group for c in data.channels if name_key(c.name) == "time"]
    try:
        if len(groups) == len(set(groups)) > 1:
            for time in [c for c in data.channels if name_key(c.name) == "time"]:
                data = _clocked(data, time, own_group_only=True)
            data = _from_common_start(data)
        elif (groups or not all(c.clock for c in data.channels)) and (time := data.find("time")):
            data = _clocked(data, time, own_group_only=False)
    except IcetankError as error:
        data = replace(data, time_problem=str(error))
    if not sample_rate:
        return data
    if any(channel.clock for channel in data.channels):
        data.warnings.append(
            f"{data.path}: it has times of its own, which the sample rate leaves as they are."
        )
    even = Clock(0, 1 / sample_rate)
    channels = tuple(replace(c, clock=c.clock or even) for c in data.channels)
    return replace(data, channels=channels, time_problem="")


def _clocked(data: Dataset, time: Channel, *, own_group_only: bool) -> Dataset:
    if not len(time.values) or (time.clock and time.spelled and not time.group):
        return data  # catman's time channel, whose clock its reader has already shared out
    stamps = _stamps(data, time)
    clock = Clock(float(stamps[0]) if own_group_only else 0.0, stamps=stamps - stamps[0])
    channels = tuple(
        replace(c, clock=clock)
        if (c.group == time.group or not (c.clock or own_group_only))
        and len(c.values) == len(stamps)
        else c
        for c in data.channels
    )
    return replace(data, channels=channels)


def _from_common_start(data: Dataset) -> Dataset:
    return replace(data, channels=from_first_sample(list(data.channels))[0])


def _stamps(data: Dataset, time: Channel) -> Floats:
    if time.problem:
        raise IcetankError(time.problem)
    stamps = time.values * data.unit_factor(time, "s") if time.unit else time.values
    for bad, complaint in (
        (np.isnan(stamps), "the time is missing. Fill it in, or delete the row"),
        (stamps[1:] < stamps[:-1], "time runs backwards. Sort or split the file"),
    ):
        if bad.any():
            row = int(np.argmax(bad)) + len(stamps) - len(bad)
            raise IcetankError(f"{data.path}, {data.place(row)}: {complaint}.")
    if len(stamps) > 1 and stamps[-1] == stamps[0]:
        raise IcetankError(f"{data.path}: time stands still. Name the right column with --column.")
    if not time.unit:
        own = time.spelled or time.header or time.name
        for low, high, what, unit in _EPOCHS:
            if low < stamps[0] < high and (unit != "d" or stamps[-1] - stamps[0] < 2):
                raise IcetankError(
                    f'{data.path}: "{own}" has no unit, and looks like {what}. If so, give '
                    f'--column "time={own}:{unit}"; for seconds, end it in :s.'
                )
        data.warnings.append(
            f'{data.path}: "{own}" has no unit and was read as seconds. '
            f'State it with --column "time={own}:UNIT".'
        )
    return stamps
