"""Giving another program's channels their sample times."""

import re
from dataclasses import replace

import numpy as np

from ..base.errors import CellError, IcetankError
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.quantities import name_key
from ..base.time_columns import DATE_NUMBERS, is_date_name
from ..base.timestamps import is_time, read_times
from ..dataset import Channel, Clock, Dataset, Floats, from_first_sample


def with_dates_joined(data: Dataset, options: FileOptions) -> Dataset:
    """Add the dates of a `date` column to the times of day in a `time` column."""
    dates = [c for c in data.channels if is_date_name(c.name) and is_time(c.first_cell)]
    times = [c for c in data.channels if name_key(c.name) == "time" and is_time(c.first_cell)]
    if len(dates) != 1 or len(times) != 1 or not re.match(r"\d+[:：時]", times[0].first_cell):
        return data
    time = times[0]
    cells, day = [], ""
    for typed, clock in zip(dates[0].cells or (), time.cells or (), strict=False):
        day = re.sub(r"[ T]00:00(:00)?$", "", typed) or day  # people write each date only once
        cells.append(clock and f"{day} {clock}".strip())
    try:
        read = read_times(cells, "", options.dates)
        joined = replace(time, values=read.values, unit="s", cells=read.cells, problem="")
    except CellError as error:
        problem = str(error.located(data.path, data.place(error.row), time.name))
        joined = replace(time, cells=cells, problem=problem)
    return replace(data, channels=tuple(joined if c is time else c for c in data.channels))


def with_time(data: Dataset, sample_rate: float | None) -> Dataset:
    """Give the channels their times from a `time` column, or else from `sample_rate` [Hz]."""
    groups = [c.group for c in data.channels if name_key(c.name) == "time"]
    try:
        if len(groups) == len(set(groups)) > 1:
            for time in [c for c in data.channels if name_key(c.name) == "time"]:
                data = _with_clock(data, time, own_group_only=True)
            data = _from_common_start(data)
        elif (groups or not all(c.clock for c in data.channels)) and (time := data.find("time")):
            data = _with_clock(data, time, own_group_only=False)
    except IcetankError as error:
        data = replace(data, time_problem=str(error))
    if not sample_rate:
        return data
    if any(channel.clock for channel in data.channels):
        message = f"{data.path}: the sample rate is not used for channels that already have times."
        data.warnings.append(Notice("sample-rate-not-used", message))
    even = Clock(0, 1 / sample_rate)
    channels = tuple(replace(c, clock=c.clock or even) for c in data.channels)
    return replace(data, channels=channels, time_problem="")


def _with_clock(data: Dataset, time: Channel, *, own_group_only: bool) -> Dataset:
    if not len(time.values) or (time.clock and time.spelled and not time.group):
        return data  # the catman reader has already applied this time channel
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
    for bad, message in (
        (np.isnan(stamps), "the time is missing. Fill it in, or delete the row"),
        (stamps[1:] < stamps[:-1], "time runs backwards. Sort or split the file"),
    ):
        if bad.any():
            row = int(np.argmax(bad)) + len(stamps) - len(bad)
            raise IcetankError(f"{data.path}, {data.place(row)}: {message}.")
    if len(stamps) > 1 and stamps[-1] == stamps[0]:
        raise IcetankError(
            f"{data.path}: all times are equal. Name the right column with --column."
        )
    if not time.unit:
        own = time.spelled or time.header or time.name
        for kind in DATE_NUMBERS:
            plausible_span = kind.unit != "d" or stamps[-1] - stamps[0] < 2
            if kind.low < stamps[0] < kind.high and plausible_span:
                raise IcetankError(
                    f'{data.path}: "{own}" has no unit, and looks like {kind.description}. If so, '
                    f'give --column "time={own}:{kind.unit}"; for seconds, end it in :s.'
                )
        message = (
            f'{data.path}: "{own}" has no unit and was read as seconds. '
            f'State it with --column "time={own}:UNIT".'
        )
        data.warnings.append(Notice("time-unit-assumed", message))
    return stamps
