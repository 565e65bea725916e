"""The sample rate that a file states above its table, or among its attributes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..base.number_patterns import ambiguous, plain_float
from ..base.text import narrow
from ..base.units import factor

_UNIT = r"(?:k?Hz|k?Гц|кГц|[mµμu]?s(?:ec)?|min|k?S/s|sps|м?с|秒)(?![^\W\d])"
# A label, which may end in a unit, then a number, and then perhaps the unit.
_STATEMENT = re.compile(
    rf"(?P<label>[^\W\d][^\d,;]*?)(?:[\s_(\[]+(?P<before>{_UNIT})[)\]]?)?[\s:=,;\"]*"
    rf"(?<![\w.])(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?![\d:/-]|[.,]\d)"
    rf"[\s,;\"(\[]*(?P<after>{_UNIT})?",
    re.IGNORECASE,
)
_SAMPLING = re.compile(
    r"sampl(?:ing|e[\s_]*(?:rate|freq|interval|period))|scan[\s_]*(?:rate|interval)|abtast|messrate"
    r"|échantillonn|muestreo|amostragem|campionamento|näytteenotto|дискретиз|サンプリング|采样|取樣"
    r"|샘플링|(?:time|wf)[\s_]*(?:step|increment)|^(?:fs|dt|rate|interval|delta[\s_]*t)\W*$",
    re.IGNORECASE,
)
_NOT_THE_STEP = re.compile(
    r"filt|cut|duration|dauer|durée|length|count|number|points|delay|sampling[\s_]*time|時間|点数|フィルタ",
    re.IGNORECASE,
)
_RATE = re.compile(r"rate|freq|fréq|frec|^fs|周波数|频率|частота", re.IGNORECASE)


@dataclass(frozen=True)
class StatedRate:
    """A frequency, or the inverse of a time, in Hz, and the `text` that states it.

    It may be a filter's frequency or a duration, unless its label says that it `is_sampling`.
    """

    rate: float
    text: str
    is_sampling: bool
    is_frequency: bool


def stated_rates(lines: Iterable[str]) -> list[StatedRate]:
    found = []
    for line in lines:
        for match in _STATEMENT.finditer(narrow(line[:300])):
            label, number = match["label"], match["number"]
            sampling = bool(_SAMPLING.search(label)) and not _NOT_THE_STEP.search(label)
            # A rate that has no unit is in Hz, but an interval may be in seconds or milliseconds.
            bare = sampling and _RATE.search(label) and not re.search(r"[(\[]", label)
            bare = bare and not match.string[match.end() :][:1].isalpha()
            unit = match["after"] or match["before"] or ("Hz" if bare else "")
            value = plain_float(number)
            if not unit or not 1e-12 < value < 1e12:
                continue
            is_frequency = bool(re.search("(?i)hz|гц|S/s|sps", unit))
            if is_frequency:
                rate = value * (1e3 if unit[0] in "kKк" else 1)
            else:
                rate = 1 / (value * factor(unit.lower().replace("sec", "s"), "s"))
            certain = not re.fullmatch(ambiguous(","), number) and not (
                is_frequency and re.fullmatch(r"\d{1,2}\.000", number)
            )
            found.append(
                StatedRate(rate, match[0].strip(' ,;"(['), sampling and certain, is_frequency)
            )
    return found


def sampling_rate(stated: Iterable[StatedRate]) -> StatedRate | None:
    """The statement of the sample rate, unless there is none or they disagree."""
    found = [each for each in stated if each.is_sampling]
    agree = all(abs(each.rate / found[0].rate - 1) < 1e-3 for each in found)
    return found[0] if found and agree else None
