"""Parsing dates and times of day in their usual spellings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from .errors import CellError, IcetankError
from .file_options import DateOrder
from .text import narrow
from .utc import DAY

_MONTHS = (
    *("january januar", "february februar", "march märz mrz", "april", "may mai", "june juni"),
    *("july juli", "august", "september", "october oktober", "november", "december dezember"),
)
_MONTH = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, None)
}
_CLOCK = re.compile(
    r"(?:^|(?<=[\sT_,-]))(?P<first>\d{1,3}):(?P<second>[0-5]\d|\d(?=:))(?::(?P<third>[0-5]?\d|60))?"
    r"(?P<fraction>[.,]\d+|(?(third):\d{3}|(?!)))?\s*(?P<half>[AP]\.?M\.?)?\s*"
    r"(?P<zone>(?:Z|UTC|GMT)?(?:[-+](?:0\d|1[0-4])(?::?[0-5]\d)?)?)$",
    re.IGNORECASE | re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)", re.ASCII)
_NAMED = re.compile(
    r"(?:[^\W\d]{3,9},? )?(?:(\d\d?)(?:st|nd|rd|th|\.)?[- ]?([^\W\d]{3,9})\.?"
    r"|([^\W\d]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?)(?:, |[- ])?(\d{4}|(?<=[- ])\d\d)"
)
_JAPANESE = str.maketrans({"年": "-", "月": "-", "日": " ", "時": ":", "分": ":", "秒": ""})
_ORDERS = get_args(DateOrder)
# The date that a text gives in each of those orders, or None if there is no such date.
_Days = tuple[date | None, ...]


class _Stamp(NamedTuple):
    days: _Days | None
    seconds: float | None
    offset: int | None
    # Whether it is written as 14:05, which may be hours and minutes, or minutes and seconds.
    short: bool


@dataclass(frozen=True, eq=False)
class Times:
    """A column of times as numbers in `unit`, and as ISO 8601 text where they have dates.

    Dated times count from the midnight before the first one.
    """

    values: NDArray[np.float64]
    unit: str
    cells: Sequence[str]


def _date(year: str, month: int | str, day: str) -> date | None:
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        day_of = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return day_of if 1900 <= day_of.year < 2200 else None


@lru_cache(maxsize=4096)
def _days(text: str) -> _Days:
    day = None
    if match := _YEAR_LAST.fullmatch(text):
        first, mark, second, last = match.groups()
        day = _date(last, second, first)
        # A date that is written with points, such as 01.02.2026, always has the day first.
        if mark != ".":
            short = len(first) == len(last) == 2
            return day, _date(last, first, second), _date(first, second, last) if short else None
    elif match := _YEAR_FIRST.fullmatch(text):
        day = _date(match[1], match[3], match[4])
    elif match := _NAMED.fullmatch(text):
        day = _date(match[5], _MONTH.get((match[2] or match[3]).lower(), 0), match[1] or match[4])
    return (day,) * len(_ORDERS)


def _stamp(text: str) -> _Stamp | None:
    if len(text) > 60:
        return None
    if not text.isascii():
        text = re.sub(r"(?<=時)(\d分)", r"0\1", re.sub(r"(?<=分)(\d秒)", r"0\1", narrow(text)))
        text = text.translate(_JAPANESE).rstrip(": ")
    clock = _CLOCK.search(text)
    rest = text[: clock.start()].rstrip(" T_,-") if clock else text
    if clock and len(rest) == 8 and rest.isdecimal():
        rest = f"{rest[:4]}-{rest[4:6]}-{rest[6:]}"
    days = _days(rest) if rest else None
    if not (any(days) if days else clock):
        return None
    if not clock:
        return _Stamp(days, None, None, False)
    first, second, third, fraction, half, zone = clock.groups()
    hours, minutes, seconds = int(first), int(second), int(third or 0)
    if fraction and not third:
        if days or half:
            return None
        hours, minutes, seconds = 0, hours, minutes
    if half:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (half[0] in "Pp")
    if days and hours > 24:
        return None
    offset = None
    if zone:
        digits = re.sub(r"\D", "", zone).ljust(4, "0")
        offset = (3600 * int(digits[:2]) + 60 * int(digits[2:])) * (-1 if "-" in zone else 1)
    total = 3600 * hours + 60 * minutes + seconds + (float("." + fraction[1:]) if fraction else 0)
    return _Stamp(days, total, offset, not (third or fraction or half or days))


def is_time(text: str) -> bool:
    return _stamp(text) is not None


def _datetime(stamp: _Stamp, order: int) -> datetime:
    day = stamp.days[order] if stamp.days else None
    assert day is not None
    zone = None if stamp.offset is None else timezone(timedelta(seconds=stamp.offset))
    return datetime.combine(day, time(), zone) + timedelta(seconds=stamp.seconds or 0)


def _ambiguous_date(row: int, text: str, orders: list[int]) -> CellError:
    parts = " or the ".join(_ORDERS[order].removesuffix("-first") for order in orders)
    options = " or ".join(f"--dates {_ORDERS[order]}" for order in orders)
    return CellError(
        row, f'"{text}" may have the {parts} first. Say which with {options}, or write 2026-01-31.'
    )


def parse_datetime(text: str, dates: DateOrder | None = None) -> datetime:
    """Parse one date with its time of day. `dates` gives the order of day, month and year."""
    stamp = _stamp(text.strip())
    if not stamp or not stamp.days or stamp.seconds is None:
        raise IcetankError(f'"{text}" is not a date and time. Write it as 2026-01-31 14:05.')
    orders = _orders([stamp], [text], dates)
    if len({stamp.days[order] for order in orders}) > 1:
        raise _ambiguous_date(0, text, orders)
    return _datetime(stamp, orders[0])


def _orders(
    stamps: Sequence[_Stamp | None], cells: Sequence[str], stated: DateOrder | None
) -> list[int]:
    """The orders of day, month and year in which all of the dates are valid."""
    orders = [order for order, name in enumerate(_ORDERS) if stated in (None, name)]
    for row, stamp in enumerate(stamps):
        if stamp and stamp.days and None in stamp.days:
            orders = [order for order in orders if stamp.days[order]]
            if not orders:
                why = f"is not a {stated} date" if stated else "is not in the order of those above"
                raise CellError(row, f'"{cells[row]}" {why}. Correct it, or check --dates.')
    # A measurement cannot be years in the future, so 26/01/31 is not 26 January 2031.
    soon = datetime.now(UTC).date() + timedelta(days=366)
    dates = {stamp.days for stamp in stamps if stamp and stamp.days}
    return [order for order in orders if all((d[order] or soon) <= soon for d in dates)] or orders


def read_times(cells: Sequence[str], unit: str, stated: DateOrder | None) -> Times:
    """Parse a column of times. An empty cell is missing. `unit` is the header's, such as mm:ss."""
    stamps = [_stamp(cell) if cell else None for cell in cells]
    if unit.upper() in ("UTC", "GMT"):
        stamps = [stamp and stamp._replace(offset=stamp.offset or 0) for stamp in stamps]
    known = [stamp for stamp in stamps if stamp]
    for row, (cell, stamp) in enumerate(zip(cells, stamps, strict=True)):
        if cell and not stamp:
            raise CellError(row, f'"{cell}" is not a time. Write it as 2026-01-31 14:05:00.')
        if stamp and (stamp.days is None, stamp.offset is None) != (
            known[0].days is None,
            known[0].offset is None,
        ):
            raise CellError(
                row,
                f'"{cell}" and the times above it do not all have a date or zone. '
                "Write them all in the same way.",
            )
    clock = np.array([(s.seconds or 0) - (s.offset or 0) if s else np.nan for s in stamps], float)
    if not known[0].days:
        return _undated(clock, all(stamp.short for stamp in known), unit, cells)
    orders = _orders(stamps, cells, stated)
    days = np.array(
        [
            [(s.days[o] or date.min).toordinal() if s and s.days else np.nan for s in stamps]
            for o in orders
        ]
    )
    filled = np.flatnonzero(np.isfinite(clock))
    elapsed = days - days[:, filled[:1]]
    if (differ := filled[np.ptp(elapsed[:, filled], axis=0) > 0]).size:
        raise _ambiguous_date(int(differ[0]), cells[int(differ[0])], orders)
    # Within one day, the times are known even if the date is ambiguous. The text is then kept.
    if not np.ptp(days[:, filled[0]]):
        cells = [_iso(stamp, orders[0]) if stamp else "" for stamp in stamps]
    return Times(elapsed[0] * DAY + clock, "s", cells)


def _iso(stamp: _Stamp, order: int) -> str:
    value = _datetime(stamp, order)
    if stamp.seconds is None:
        return value.date().isoformat()
    return value.isoformat(" ", "auto" if stamp.seconds % 60 else "minutes")


def _undated(clock: NDArray[np.float64], short: bool, unit: str, cells: Sequence[str]) -> Times:
    known = np.flatnonzero(np.isfinite(clock))
    if len(known) and cells[known[0]].count(":") == 1:
        # Minutes and seconds begin again after 59:59. A `short` stamp is so far in minutes.
        minute = 3600 if short else 60
        before, after = clock[known[:-1]] // minute, clock[known[1:]] // minute
        clock[known[1:]] += 60 * minute * np.cumsum((before == 59) & (after == 0))
    if short and unit.lower() in ("mm:ss", "m:ss", "min:s", "min:sec"):
        return Times(clock / 60, "s", cells)
    stopwatch = short and ":" not in unit and (clock[known[0]] == 0 or clock[known].max() > DAY)
    clock[known[1:]] += DAY * np.cumsum(np.diff(clock[known]) < -DAY / 2)  # past midnight
    if not short:
        return Times(clock, "s", cells)
    # 1:30 becomes 90, so that a unit given with --column can say if that is minutes or seconds.
    return Times(clock / 60, "" if stopwatch else "min", cells)


def seconds_of(datetimes: np.ndarray) -> NDArray[np.float64]:
    """NumPy dates as seconds since the midnight before the first, as `read_times` gives them."""
    known = datetimes[~np.isnat(datetimes)]
    if not len(known):
        return np.full(len(datetimes), np.nan)
    return (datetimes - known[0].astype("M8[D]")) / np.timedelta64(1, "s")
