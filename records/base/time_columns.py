"""How a column of times is recognised: by its name, or by the size of its numbers."""

import re
from dataclasses import dataclass

from .quantities import name_key

_TIME_WORDS = "time|zeit"
_DATE_NAMES = ("date", "day", "datum", "日付", "年月日")
# Headers that always mean the time, in lower case and without spaces.
TIME_ALIASES = "timestamp datetime elapsedtime zeit uhrzeit 時間 時刻 日時 経過時間"


@dataclass(frozen=True)
class DateNumbers:
    """A way of writing a date as one number in `unit`. Real dates lie between `low` and `high`."""

    description: str
    unit: str
    low: float
    high: float


MATLAB_DATES = DateNumbers("MATLAB date numbers", "d", 693_962, 767_011)  # 1900 to 2100
DATE_NUMBERS = (
    DateNumbers("a spreadsheet's date numbers", "d", 25_569, 73_051),  # 1970 to 2100
    MATLAB_DATES,
    DateNumbers("milliseconds since 1970", "ms", 3e11, 5e12),
    DateNumbers("microseconds since 1970", "us", 3e14, 5e15),
    DateNumbers("nanoseconds since 1970", "ns", 3e17, 5e18),
)


def is_date_name(name: str) -> bool:
    return name_key(name) in _DATE_NAMES


def starts_with_time_word(name: str) -> bool:
    """Whether a header is "time" followed by more words, such as "Time since start"."""
    return bool(re.match(rf"(?i)(?:{_TIME_WORDS})[\s_]", name))


def is_catman_time_name(name: str) -> bool:
    """Whether catman, in English, German or French, would give this name to a time channel."""
    return bool(re.match(rf"(?i)(?:{_TIME_WORDS}|temps)\b", name))


def mentions_time(name: str) -> bool:
    """Whether a variable's name, such as "gpsTime", suggests that it holds times or dates."""
    return bool(re.search(rf"(?i){_TIME_WORDS}|date|^t$", name))
