"""What people type for the logbook: its numbers with their checks, and its times."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ..base.errors import IcetankError
from ..base.notices import Notice
from ..base.units import factor, parse_typed, unit_in, with_decimal_point
from ..base.utc import DAY, parse_utc
from ..base.validation import Problem, SettingsError
from .logbook import EXPECTED, UNITS

_POSITIVE = ("thickness", "separation", "fuel_flow")
_COLDEST_SHAFT = -50.0
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?Z?")


@dataclass(frozen=True)
class TypedNumbers:
    """`values` are in the units of the logbook's tables. `doubts` are about unusual ones."""

    values: dict[str, float]
    doubts: dict[str, Notice]


def title_of(name: str) -> str:
    return name.replace("_", " ").capitalize()


def field_error(name: str, message: str) -> SettingsError:
    """An error about one field of an entry, which a form can point at."""
    problem = Problem((name,), Notice("entry-refused", message))
    return SettingsError(f"{title_of(name)}: {message}", [problem])


def typed_numbers(texts: Mapping[str, str], *, bare_si: bool = False) -> TypedNumbers:
    """Read and check the numbers. One with no unit is in its column's unit, or in SI."""
    values, doubts = {}, {}
    for name, text in texts.items():
        unit, si = UNITS[name]
        try:
            if not text.strip():
                raise IcetankError("it is needed. Fill it in.")
            typed_in = unit_in(with_decimal_point(text))
            is_tenths = name == "concentration" and text.strip().endswith("/10")
            bare = si if bare_si and not typed_in and not is_tenths else unit
            values[name] = float(f"{parse_typed(text, bare) * factor(bare, unit):.10g}")
            _check_sign(name, values[name])
            # A temperature in another unit has an offset, so it is judged in the column's unit.
            typed_in = unit if is_tenths or unit == "°C" else typed_in or bare
            notice = EXPECTED[name].check(values[name] * factor(unit, si), typed_in)
        except IcetankError as error:
            raise field_error(name, f"{error}{_hint(name)}") from None
        if notice:
            doubts[name] = Notice(notice.code, f"{notice}{_hint(name)}")
    return TypedNumbers(values, doubts)


def _hint(name: str) -> str:
    return " For nine tenths, write 90 % or 9/10." if name == "concentration" else ""


def _check_sign(name: str, value: float) -> None:
    if name == "temperature":
        if value >= 0:
            meant = f" Did you mean {-value:g} °C?" if value else ""
            raise IcetankError(f"ice must be colder than 0 °C.{meant}")
    elif name == "shaft_temperature":
        if value < _COLDEST_SHAFT:
            raise IcetankError(f"{value:g} °C is not possible for a shaft. Check its sign.")
    elif name in _POSITIVE and value <= 0:
        raise IcetankError("it must be more than zero.")
    elif value < 0:
        raise IcetankError("it cannot be negative.")


def typed_time(text: str, near: float) -> float:
    """The UTC of a date and time, or of a time of day on the day that is nearest to `near`."""
    if match := _TIME_OF_DAY.fullmatch(text.strip()):
        hours, minutes, seconds = (float((n or "0").replace(",", ".")) for n in match.groups())
        of_day = 3600 * hours + 60 * minutes + seconds
        return of_day + DAY * round((near - of_day) / DAY)
    try:
        return parse_utc(text)
    except (IcetankError, OverflowError):
        raise IcetankError(
            f'"{text}" is not a time. Write UTC as 08:15:00, or as 2026-02-14T08:15:00Z.'
        ) from None
