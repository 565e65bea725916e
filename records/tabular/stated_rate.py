"""The sample rate that a file states above its table, or among its attributes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..base.number_patterns import ambiguous, plain_float
from ..base.text import narrow
from ..base.units import factor

_UNIT = r"(?:k?Hz|k?Гц|кГц|[mµμu]?s(?:ec)?|min|k?S/s|sps|м?с|秒)(?![^\W\d])"
# A number with thousands marks, such as 1 200. "100 100" may be the rates of two channels instead.
_GROUPED = r"(?:[1-9]\d{0,2}(?:['’]\d{3})+|[1-9]\d?(?: \d{3})+|[1-9]\d\d(?: 000)+)(?:[.,]\d+)?"
# A label, which may end in a unit, then a number, and then perhaps the unit.
_STATEMENT = re.compile(
    rf"(?P<label>[^\W\d][^\d,;]*?)(?:[\s_(\[]+(?P<before>{_UNIT})[)\]]?)?[\s:=,;\"]*"
    rf"(?<![\w.])(?P<number>{_GROUPED}|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?![\d:/-]|[.,]\d)"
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
    If its mark may be one for thousands, as in "2,000 Hz", `other_rate` is that reading.
    """

    rate: float
    text: str
    is_sampling: bool
    is_frequency: bool
    other_rate: float | None = None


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
            value = plain_float(re.sub("[ '’]", "", number))
            if not unit or not 1e-12 < value < 1e12:
                continue
            is_frequency = bool(re.search("(?i)hz|гц|S/s|sps", unit))
            if is_frequency:
                rate = value * (1e3 if unit[0] in "kKк" else 1)
            else:
                rate = 1 / (value * factor(unit.lower().replace("sec", "s"), "s"))
            in_hertz = is_frequency and unit[0] not in "kKк"
            other = None
            if re.fullmatch(ambiguous(".," if in_hertz else ","), number):
                other = rate * 1e3 if is_frequency else rate / 1e3
            text = match[0].strip(' ,;"([')
            found.append(StatedRate(rate, text, sampling and not other, is_frequency, other))
    return found


def sampling_rate(stated: Iterable[StatedRate]) -> StatedRate | None:
    """The statement of the sample rate, unless there is none or they disagree."""
    found = [each for each in stated if each.is_sampling]
    agree = all(abs(each.rate / found[0].rate - 1) < 1e-3 for each in found)
    return found[0] if found and agree else None
