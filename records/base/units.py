"""Units of measurement. Values are converted once, where data enters the program.

The registry holds only the units that a tank uses. pint's default registry would read "Nm" as a
yarn count and "PS" as petasiemens, and would put a factor of 2π into rpm.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import islice, product
from typing import Any

from . import limits
from .errors import IcetankError, suggest
from .number_patterns import POINT_NUMBER, ambiguous
from .quantities import SI_UNITS
from .text import narrow

_BASE = {
    "m": "[length] = meter = metre = meters = metres",
    "kg": "[mass]",
    "s": "[time] = sec = secs = second = seconds",
    "rad": "[angle] = radian = radians",
    "V": "[voltage] = volt = volts = Volts",
    "A": "[current]",
    "count": "[count] = counts = ticks",
    "degC": "[temperature]",
}
_DERIVED = {
    "um": "1e-6 * m = micron",
    "mm": "1e-3 * m = millimeter = millimetre = millimeters = millimetres",
    "cm": "1e-2 * m",
    "km": "1e3 * m",
    "inch": "0.0254 * m",
    "ft": "0.3048 * m",
    "g": "1e-3 * kg",
    "t": "1e3 * kg = tonne",
    "ns": "1e-9 * s = nsec = nanosecond = nanoseconds",
    "us": "1e-6 * s = usec = microsecond = microseconds",
    "ms": "1e-3 * s = msec = millisecond = milliseconds",
    "min": "60 * s = minute = minutes",
    "h": "3600 * s = hr = hour = hours",
    "d": "24 * h = day = days = datenum",
    "Hz": "1 / s = rps = hertz",
    "kHz": "1e3 / s",
    "rpm": "1 / min = RPM",
    "kn": "1852 * m / h = kt = kts = knot = knots",
    "deg": f"{math.pi / 180!r} * rad = degree = degrees",
    "rev": "360 * deg",
    "N": "kg * m / s ** 2 = newton = newtons",
    "mN": "1e-3 * N",
    "daN": "10 * N",
    "kN": "1e3 * N = kilonewton = kilonewtons",
    "MN": "1e6 * N",
    "kgf": "9.80665 * N = kp = kgw",
    "gf": "1e-3 * kgf",
    "tf": "9806.65 * N = tonf",
    "lbf": "4.4482216152605 * N = lbF = lb = lbs",
    "kip": "1e3 * lbf = kips",
    "Nm": "N * m",
    "Ncm": "N * cm",
    "Nmm": "N * mm",
    "mNm": "mN * m",
    "kNm": "kN * m",
    "MNm": "MN * m",
    "kgfm": "kgf * m = kpm",
    "kgfcm": "kgf * cm",
    "tfm": "tf * m",
    "Pa": "N / m ** 2 = pascal",
    "hPa": "1e2 * Pa = mbar",
    "bar": "1e5 * Pa",
    "psi": "lbf / inch ** 2",
    "kPa": "1e3 * Pa",
    "MPa": "1e6 * Pa",
    "GPa": "1e9 * Pa",
    "W": "N * m / s = watt = watts",
    "mW": "1e-3 * W",
    "kW": "1e3 * W",
    "MW": "1e6 * W",
    "PS": "735.49875 * W",
    "hp": "745.69987158227 * W",
    "mV": "1e-3 * V",
    "uV": "1e-6 * V",
    "mA": "1e-3 * A",
    "ohm": "V / A",
    "kohm": "1e3 * V / A",
    "strain": "m / m",
    "microstrain": "um / m = ustrain",
    "percent": "cm / m",
    "ppt": "mm / m = psu",
    "L": "1e-3 * m ** 3",
    "mL": "1e-3 * L",
}
_SI = (
    *dict.fromkeys(SI_UNITS.values()),
    *("1", "kg", "W", "V", "A", "count", "°C", "m/s2", "m2", "m3", "kg/m3", "m2/s", "rad/s"),
)
_SPELLINGS = {
    r"°\s*[CcС]|(?i:(?:deg(?:rees?)?[\s._]*)?celsius|deg(?:rees?)?[\s._]*C\b)|^C$": "degC",
    # The CF conventions of netCDF files name an angle's direction in its unit.
    r"(?i:^degrees?_?(?:north|east|true|[NET])$)": "deg",
    r"\b([kK]|M(?= (?:Pa|W|V)\b)) (?=[A-Za-z])": r"\1",
    r"\s+per\s+": "/",
    "°": "deg",
    "[μΜ]": "u",
    "u[εΕ]": "microstrain",
    "%": "percent",
    "‰": "ppt",
    "Ω": "ohm",
    # These count revolutions, and must never be converted through radians.
    r"(?i:^(?:r|revs?|U)\s*/\s*min$|^r\.p\.m\.?$)": "rpm",
    r"(?i:^(?:r|revs?|U)\s*/\s*s(?:ec)?$|^r\.p\.s\.?$)": "rps",
    r"\s*/\s*": "/",
    "^/": "1/",
    r"\s*[·⋅・∙×*.]\s*|\s+|(?<=[A-Za-z])-(?=[A-Za-z])": "*",
    "^-$": "1",
}
# Units as Russian, Japanese and Chinese tables write them.
_FOREIGN = {"м": "m", "мм": "mm", "см": "cm", "с": "s", "мс": "ms", "мин": "min", "Гц": "Hz"}
_FOREIGN |= {"Н": "N", "кН": "kN", "Нм": "Nm", "кгс": "kgf", "кг": "kg", "об": "rev", "уз": "kn"}
_FOREIGN |= {"Па": "Pa", "кПа": "kPa", "МПа": "MPa", "Вт": "W", "кВт": "kW", "В": "V", "мВ": "mV"}
_FOREIGN |= {"град": "deg", "度": "deg", "秒": "s", "ミリ秒": "ms", "毫秒": "ms"}
_FACTOR = r"(?:[A-Za-z]+(?:\^-?\d|-\d|[2-4])?|1)"
_NUMBER_AND_UNIT = re.compile(rf"({POINT_NUMBER.pattern})\s*([^\d.,].*|1/.+)?")


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry(None)  # pyright: ignore[reportArgumentType]
    for name, definition in (_BASE | _DERIVED).items():
        registry.define(f"{name} = {definition}")
    return registry


@cache
def _known_words() -> set[str]:
    words = set(_BASE) | set(_DERIVED)
    for definition in (_BASE | _DERIVED).values():
        words.update(definition.split(" = ")[1:])
    return words


def _normalised(unit: str) -> str:
    text = unicodedata.normalize(
        "NFKC", narrow(unit).replace("º", "°").replace("˚", "°").replace("ﾟ", "°")
    )
    text = text.strip().replace("−", "-").replace("**", "^")
    text = re.sub(r"[^\W\d_a-zA-Z]+", lambda word: _FOREIGN.get(word[0], word[0]), text)
    for spelling, word in _SPELLINGS.items():
        text = re.sub(spelling, word, text)
    return text


def _case_variants(word: str) -> list[str]:
    """The units that a word could be if its letter case is wrong: KN may be kN or kn."""
    if word in _known_words():
        return [word]
    return sorted(known for known in _known_words() if known.lower() == word.lower())


@lru_cache(maxsize=4096)
def _expressions(unit: str) -> tuple[str, ...]:
    """One expression for pint for each way in which the unit can be read."""
    text = _normalised(unit) if len(unit) <= 40 else ""
    if not re.fullmatch(rf"{_FACTOR}(?:[*/]{_FACTOR})*", text):
        return ()
    parts = re.split("([A-Za-z]+)", re.sub(r"(?<=[A-Za-z])\^?(-?\d)", r"**\1", text))
    choices = [_case_variants(part) if number % 2 else [part] for number, part in enumerate(parts)]
    return tuple(map("".join, islice(product(*choices), 16)))


@lru_cache(maxsize=4096)
def _interpretations(unit: str) -> tuple[Any, ...]:
    if re.fullmatch(r"[-–:/\s]*\d[\d.,\s]*", unit) and not _expressions(unit):
        raise IcetankError("this is more than one number. Write a single number, with no spaces.")
    if not _expressions(unit):
        words = re.findall("[A-Za-z]+", _normalised(unit[:40]))
        unknown = next((word for word in words if not _case_variants(word)), unit)
        hint = suggest(unknown, [*_BASE, *_DERIVED], label="Known units")
        raise IcetankError(f'the unit "{unit}" is not known. {hint}')
    return tuple(_registry().Quantity(1.0) * _registry()(text) for text in _expressions(unit))


def _ambiguous_unit(unit: str) -> IcetankError:
    choices = " or ".join(_expressions(unit))
    return IcetankError(f'the unit "{unit}" may be {choices}. Write the one that you mean.')


def _parse(unit: str) -> Any:
    first, *others = _interpretations(unit)
    if any(other != first for other in others):
        raise _ambiguous_unit(unit)
    return first


@lru_cache(maxsize=4096)
def factor(unit: str, target: str) -> float:
    """The factor that converts a value in `unit` to `target`."""
    if unit == target:
        return 1.0
    interpretations, wanted, found = _interpretations(unit), _parse(target), set()
    for given in interpretations:
        if (
            wanted.dimensionality == _parse("1/s").dimensionality
            and "[angle]" in given.dimensionality
        ):
            given = given / (2 * math.pi * _parse("rad"))  # a shaft rate counts whole turns
        if given.dimensionality == wanted.dimensionality:
            found.add(float(given.to(wanted.units).magnitude / wanted.magnitude))
    if len(found) > 1:
        raise _ambiguous_unit(unit)
    if not found:
        weight = re.sub(r"^(kg|t|g)(?![A-Za-z])", r"\1f", unit)
        hint = ""
        if weight != unit and converts(weight, target):
            hint = f" If it is a weight, write {weight}."
        elif unit == "kn" and target == "N":
            hint = " If it is kilonewtons, write kN."
        raise IcetankError(f'the unit "{unit}" cannot be converted to {target}.{hint}')
    return found.pop()


def si_unit(unit: str) -> str:
    """The SI unit that has the same dimension as `unit`."""
    if unit in _SI:
        return unit
    if unit == "g":
        raise IcetankError('the unit "g" may be grams or gravity. Use kg or m/s2.')
    if unit in ("nm", "G"):
        raise IcetankError(f'the unit "{unit}" can mean several things. Use an SI unit.')
    kind = _parse(unit).dimensionality
    for candidate in _SI:
        if _parse(candidate).dimensionality == kind:
            return candidate
    return f"{_parse(unit).to_base_units().units:C}"


@lru_cache(maxsize=4096)
def in_base_units(unit: str) -> tuple[float, dict[str, float]]:
    """The size of a unit in SI, and the exponent of each of its dimensions, such as "[length]"."""
    quantity = _parse(unit).to_root_units()
    return float(quantity.magnitude), dict(quantity.dimensionality)


def same_unit(first: str, second: str) -> bool:
    """Whether the two texts are spellings of one unit."""
    return converts(first, second) and math.isclose(factor(first, second), 1)


@lru_cache(maxsize=4096)
def converts(unit: str, target: str) -> bool:
    """Whether `unit` is known and has the dimension of `target`."""
    try:
        factor(unit, target)
    except IcetankError:
        return False
    return True


def is_unit(text: str) -> bool:
    return bool(_expressions(text))


def parse_quantity(value: object, target: str) -> float:
    """The value in `target` of text such as "179 mm". A number with no unit is in `target`."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if isinstance(value, str):
        match = _NUMBER_AND_UNIT.fullmatch(narrow(value).strip())
        if match and math.isfinite(number := float(match[1])):
            return number * factor(match[2] or target, target)
    with_unit = "" if target == "1" else f' or as "1.5 {target}"'
    raise IcetankError(f'"{value}" is not a quantity. Write it as 1.5{with_unit}.')


def unit_in(text: str) -> str:
    """The unit that follows the number in text such as "179 mm", or "" if there is none."""
    match = _NUMBER_AND_UNIT.fullmatch(narrow(text).strip())
    return (match and match[2]) or ""


def with_decimal_point(text: str) -> str:
    """Typed text, with a point in place of the decimal comma of the number that it starts with."""
    if re.match(rf"\s*{ambiguous(',')}(?!\d)", text):
        raise IcetankError(
            f'the comma in "{text}" may be a decimal or thousands mark. Write it with no comma.'
        )
    return re.sub(r"^([-+−]?\d*),(?=\d)", r"\1.", text.strip())


def parse_typed(text: str, target: str) -> float:
    """Like `parse_quantity`, but it also accepts a decimal comma, and 9/10 for 90 %."""
    text = with_decimal_point(text)
    if target == "%" and text.endswith("/10"):
        return 10 * parse_quantity(text.removesuffix("/10"), target)
    return parse_quantity(text, target)


def parse_labelled(
    text: str,
    target: str,
    label: str,
    *,
    positive: bool,
    highest: float | None = None,
    parse: Callable[[str, str], float] = parse_quantity,
) -> float:
    """The value in `target` of an option or a form's box. An error names it by `label`."""
    try:
        value = parse(text, target)
        if value:
            usual = {"Hz": limits.FILE_RATE, "m": limits.METRES, "m/s": limits.SPEED}
            lowest = limits.LOWEST_RATE if target == "Hz" else 0.0
            limits.within(abs(value), lowest, highest or usual.get(target, math.inf), target)
    except IcetankError as error:
        raise IcetankError(f"{label}: {error}") from None
    if positive and value <= 0:
        raise IcetankError(f"{label} must be more than zero.")
    return value
