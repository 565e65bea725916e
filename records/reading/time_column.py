"""Finding a table's times where no single column called `time` holds all of them."""

import re
from dataclasses import replace

import numpy as np

from ..base.errors import CellError
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.quantities import COLUMN_UNITS, name_key
from ..base.time_columns import is_date_name
from ..base.timestamps import is_time, read_times
from ..base.units import converts, factor, is_unit, same_unit
from ..dataset import Channel, Dataset, Floats
from ..tabular.header_aliases import is_label
from ..tabular.stated_rate import stated_rates

_CLOCK = re.compile(r"\d[:：時]\s*\d")
_FRACTIONS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def with_time_named(data: Dataset) -> Dataset:
    """Call the column of times `time`, if only its content shows what it is."""
    if any(name_key(c.name) == "time" or c.clock for c in data.channels):
        return data
    return _with_stamps_named(data) or _with_axis_named(data) or data


def with_time_completed(data: Dataset, options: FileOptions) -> Dataset:
    """Add a column of dates, or of milliseconds, to the column `time`."""
    times = [c for c in data.channels if name_key(c.name) == "time"]
    if len(times) != 1:
        return data
    time = _with_dates(data, times[0], options)
    place = data.channels.index(times[0])
    for channel in data.channels[place + 1 : place + 3]:
        if (fraction := _fraction_in(channel, time)) is None:
            break
        time = replace(time, values=time.values + channel.values * _FRACTIONS[fraction])
        message = (
            f'{data.path}: the column "{channel.name}" was added to the time stamps, as '
            f"fractions of a second in {fraction}."
        )
        data.warnings.append(Notice("time-fraction-added", message))
    return _replaced(data, times[0], time)


def _replaced(data: Dataset, old: Channel, new: Channel) -> Dataset:
    return replace(data, channels=tuple(new if c is old else c for c in data.channels))


def _as_time(data: Dataset, channel: Channel, unit: str, reason: str) -> Dataset:
    own = channel.spelled or channel.name
    message = (
        f'{data.path}: "{own}" was read as the time, since {reason}. --column can change that.'
    )
    data.warnings.append(Notice("time-column-found", message))
    time = replace(channel, name="time", unit=unit, spelled=own)
    return replace(
        _replaced(data, channel, time), rivals={k: v for k, v in data.rivals.items() if k != "time"}
    )


def _is_free(channel: Channel) -> bool:
    return not (channel.mapped or is_label(channel.name) or name_key(channel.name) in COLUMN_UNITS)


def _has_clock_times(channel: Channel) -> bool:
    """Whether the column has times of day. A spreadsheet gives a date the time 00:00."""
    first = channel.first_cell
    if not (is_time(first) and _CLOCK.search(first)):
        return False
    return bool(channel.problem) or channel.unit != "s" or bool((channel.values % 86400 > 0).any())


def _with_stamps_named(data: Dataset) -> Dataset | None:
    """In any language, the only column of time stamps is the time, if they are in order."""
    stamped = [c for c in data.channels if _is_free(c) and _has_clock_times(c)]
    if len(stamped) != 1 or len((time := stamped[0]).values) < 2:
        return None
    with np.errstate(invalid="ignore"):
        back = np.count_nonzero(np.diff(time.values) < 0)
    if back > len(time.values) // 20 and not _dates_beside(data, time):
        return None
    return _as_time(data, time, time.unit, "it holds time stamps")


def _with_axis_named(data: Dataset) -> Dataset | None:
    """A first column with no unit is the time, if it steps at a rate that the file states."""
    if len(data.channels) < 2 or not data.comments or "time" in data.rivals:
        return None
    first = data.channels[0]
    if len(first.values) < 3 or not _is_free(first):
        return None
    if is_unit(first.unit) and not converts(first.unit, "s"):
        return None
    step = (first.values[-1] - first.values[0]) / (len(first.values) - 1)
    if not (step > 0 and (np.abs(np.diff(first.values) - step) <= step).all()):
        return None
    for stated in stated_rates(data.comments):
        # A column that counts the rows steps by 1, whatever the rate is.
        if stated.is_sampling or abs(step - 1) > 1e-3:
            for unit in [first.unit] if is_unit(first.unit) else ["s", "ms"]:
                if abs(step * factor(unit, "s") * stated.rate - 1) < 2e-3:
                    return _as_time(data, first, unit, f'its step in {unit} fits "{stated.text}"')
    return None


def _dates_beside(data: Dataset, time: Channel) -> Channel | None:
    """The column with the dates of these times of day, by its name or its place next to them."""
    if not re.match(r"\d+[:：時]", time.first_cell) or not is_time(time.first_cell):
        return None
    place = data.channels.index(time)
    dates = [c for c in data.channels if is_date_name(c.name) and c is not time]
    dates = dates or [
        c
        for c in data.channels[max(place - 1, 0) : place + 2]
        if _is_free(c) and not _has_clock_times(c)
    ]
    dates = [c for c in dates if is_time(c.first_cell) and c is not time]
    return dates[0] if len(dates) == 1 else None


def _with_dates(data: Dataset, time: Channel, options: FileOptions) -> Channel:
    if (dates := _dates_beside(data, time)) is None:
        return time
    cells, day = [], ""
    for typed, clock in zip(dates.cells or (), time.cells or (), strict=False):
        day = re.sub(r"[ T]00:00(:00)?$", "", typed) or day  # people write each date only once
        cells.append(clock and f"{day} {clock}".strip())
    try:
        read = read_times(cells, "", options.dates)
    except CellError as error:
        problem = str(error.located(data.path, data.place(error.row), time.name))
        return replace(time, cells=cells, problem=problem)
    return replace(time, values=read.values, unit="s", cells=read.cells, problem="")


def _fraction_in(channel: Channel, time: Channel) -> str | None:
    """The unit in which the column has the part of the time that the stamps leave out, if it does.

    The column must be called by that unit, or else make stamps that repeat evenly spaced.
    """
    if time.unit != "s" or len(time.values) != len(channel.values) or not _is_free(channel):
        return None
    parts = channel.values
    if is_unit(channel.unit) and not converts(channel.unit, "s"):
        return None
    if not (_are_whole(parts[:100]) and _are_whole(parts)):
        return None
    resolution = 1.0 if _are_whole(time.values) else 1e-3
    units = [unit for unit, size in _FRACTIONS.items() if np.nanmax(parts) * size < resolution]
    if converts(channel.name, "s"):
        return next((unit for unit in units if same_unit(channel.name, unit)), None)
    steps = np.diff(time.values)
    for unit in units:
        refined = steps + np.diff(parts) * _FRACTIONS[unit]
        within, across = (refined[rows & np.isfinite(refined)] for rows in (steps == 0, steps > 0))
        rising = len(within) and len(across) and min(within.min(), across.min()) > 0
        if rising and abs(np.median(across) / np.median(within) - 1) < 0.2:
            return unit
    return None


def _are_whole(values: Floats) -> bool:
    """Whether there are numbers, and all are whole and not negative."""
    known = values[np.isfinite(values)]
    return len(known) > 0 and bool(((known >= 0) & (known == np.round(known))).all())
