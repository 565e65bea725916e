"""Units, converted once where data enters.

The registry holds only what a tank uses. pint's own would read "Nm" as a yarn count and "PS" as
petasiemens, and would put a factor of 2π into rpm.
"""

import math
import re
import unicodedata
from functools import cache, lru_cache
from itertools import islice, product
from typing import Any

from .errors import IcetankError, suggest
from .quantities import SI_UNITS
from .text import narrow

_BASE = {
    "m": "[length] = meter = metre = meters = metres",
    "kg": "[mass]",
    "s": "[time] = sec = second = seconds",
    "rad": "[angle] = radian = radians",
    "V": "[voltage] = volt = volts = Volts",
    "A": "[current]",
    "count": "[count] = counts = ticks",
    "degC": "[temperature]",
}
_DERIVED = {
    "um": "1e-6 * m",
    "mm": "1e-3 * m",
    "cm": "1e-2 * m",
    "km": "1e3 * m",
    "inch": "0.0254 * m",
    "ft": "0.3048 * m",
    "g": "1e-3 * kg",
    "t": "1e3 * kg = tonne",
    "ns": "1e-9 * s",
    "us": "1e-6 * s",
    "ms": "1e-3 * s = msec",
    "min": "60 * s = minute = minutes",
    "h": "3600 * s = hr = hour = hours",
    "d": "24 * h = day = days = datenum",
    "Hz": "1 / s = rps",
    "kHz": "1e3 / s",
    "rpm": "1 / min = RPM",
    "kn": "1852 * m / h = kt = kts = knot = knots",
    "deg": f"{math.pi / 180!r} * rad = degree = degrees",
    "rev": "360 * deg",
    "N": "kg * m / s ** 2 = newton = newtons",
    "mN": "1e-3 * N",
    "kN": "1e3 * N",
    "MN": "1e6 * N",
    "kgf": "9.80665 * N = kp = kgw",
    "gf": "1e-3 * kgf",
    "tf": "9806.65 * N = tonf",
    "lbf": "4.4482216152605 * N = lbF",
    "Nm": "N * m",
    "Ncm": "N * cm",
    "Nmm": "N * mm",
    "mNm": "mN * m",
    "kNm": "kN * m",
    "MNm": "MN * m",
    "kgfm": "kgf * m = kpm",
    "kgfcm": "kgf * cm",
    "tfm": "tf * m",
    "Pa": "N / m ** 2",
    "hPa": "1e2 * Pa = mbar",
    "bar": "1e5 * Pa",
    "psi": "lbf / inch ** 2",
    "kPa": "1e3 * Pa",
    "MPa": "1e6 * Pa",
    "GPa": "1e9 * Pa",
    "W": "N * m / s",
    "mW": "1e-3 * W",
    "kW": "1e3 * W",
    "MW": "1e6 * W",
    "PS": "735.49875 * W",
    "hp": "745.69987158227 * W",
    "mV": "1e-3 * V",
    "uV": "1e-6 * V",
    "mA": "1e-3 * A",
    "ohm": "V / A",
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
    r"°\s*[Cc]|(?i:deg\.?\s*C|celsius)|^C$": "degC",
    "°": "deg",
    "[μΜ]": "u",
    "u[εΕ]": "microstrain",
    "%": "percent",
    "‰": "ppt",
    "Ω": "ohm",
    # Counted in turns from the start, so that they never become radians.
    r"(?i:^(?:r|revs?|U)\s*/\s*min$|^r\.p\.m\.?$)": "rpm",
    r"(?i:^(?:r|revs?|U)\s*/\s*s(?:ec)?$|^r\.p\.s\.?$)": "rps",
    r"\s*/\s*": "/",
    "^/": "1/",
    r"\s*[·⋅・∙×*.]\s*|\s+|(?<=[A-Za-z])-(?=[A-Za-z])": "*",
    "^-$": "1",
}
_FACTOR = r"(?:[A-Za-z]+(?:\^-?\d|-\d|[2-4])?|1)"
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d.,].*|1/.+)?")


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


def _spelled(unit: str) -> str:
    text = unicodedata.normalize("NFKC", narrow(unit).replace("º", "°").replace("˚", "°"))
    text = text.strip().replace("−", "-").replace("**", "^")
    for spelling, word in _SPELLINGS.items():
        text = re.sub(spelling, word, text)
    return text


def _cased(word: str) -> list[str]:
    """The units that a word in any letter case could be: KN is kN or kn."""
    if word in _known_words():
        return [word]
    return sorted(known for known in _known_words() if known.lower() == word.lower())


@lru_cache(maxsize=4096)
def _texts(unit: str) -> tuple[str, ...]:
    """Each way in which the unit can be read, for pint."""
    text = _spelled(unit) if len(unit) <= 40 else ""
    if not re.fullmatch(rf"{_FACTOR}(?:[*/]{_FACTOR})*", text):
        return ()
    parts = re.split("([A-Za-z]+)", re.sub(r"(?<=[A-Za-z])\^?(-?\d)", r"**\1", text))
    choices = [_cased(part) if number % 2 else [part] for number, part in enumerate(parts)]
    return tuple(map("".join, islice(product(*choices), 16)))


@lru_cache(maxsize=4096)
def _readings(unit: str) -> tuple[Any, ...]:
    if not _texts(unit):
        words = re.findall("[A-Za-z]+", _spelled(unit[:40]))
        unknown = next((word for word in words if not _cased(word)), unit)
        hint = suggest(unknown, [*_BASE, *_DERIVED], label="Known units")
        raise IcetankError(f'the unit "{unit}" is not known. {hint}')
    return tuple(_registry().Quantity(1.0) * _registry()(text) for text in _texts(unit))


def _unclear(unit: str) -> IcetankError:
    return IcetankError(f'the unit "{unit}" may be {" or ".join(_texts(unit))}. Write which.')


def _parse(unit: str) -> Any:
    first, *others = _readings(unit)
    if any(other != first for other in others):
        raise _unclear(unit)
    return first


@lru_cache(maxsize=4096)
def factor(unit: str, target: str) -> float:
    """What a value in `unit` is multiplied by to be in `target`."""
    if unit == target:
        return 1.0
    readings, wanted, found = _readings(unit), _parse(target), set()
    for given in readings:
        if (
            wanted.dimensionality == _parse("1/s").dimensionality
            and "[angle]" in given.dimensionality
        ):
            given = given / (2 * math.pi * _parse("rad"))  # a shaft rate counts whole turns
        if given.dimensionality == wanted.dimensionality:
            found.add(float(given.to(wanted.units).magnitude / wanted.magnitude))
    if len(found) > 1:
        raise _unclear(unit)
    if not found:
        weight = re.sub(r"^(kg|t|g)(?![A-Za-z])", r"\1f", unit)
        hint = (
            f" If it is a weight, write {weight}."
            if weight != unit and converts(weight, target)
            else ""
        )
        hint += " If it is kilonewtons, write kN." * (unit == "kn" and target == "N")
        raise IcetankError(f'the unit "{unit}" cannot be converted to {target}.{hint}')
    return found.pop()


def si_unit(unit: str) -> str:
    """The SI unit of the same kind as `unit`."""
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


def same_unit(first: str, second: str) -> bool:
    return converts(first, second) and math.isclose(factor(first, second), 1)


def converts(unit: str, target: str) -> bool:
    try:
        factor(unit, target)
    except IcetankError:
        return False
    return True


def is_unit(text: str) -> bool:
    return bool(_texts(text))


def parse_quantity(value: object, target: str) -> float:
    """A bare number (taken to be in `target`) or text such as "179 mm", in `target`."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if isinstance(value, str):
        match = _NUMBER_AND_UNIT.fullmatch(narrow(value).strip())
        if match and math.isfinite(number := float(match[1])):
            return number * factor(match[2] or target, target)
    raise IcetankError(f'"{value}" is not a quantity. Write it as 1.5 or as "1.5 {target}".')


def parse_typed(text: str, target: str) -> float:
    """As `parse_quantity`, and with a decimal comma; a percentage may be in tenths, as 9/10."""
    if re.match(r"\s*[-+]?[1-9]\d{0,2},\d{3}(?!\d)", text):
        raise IcetankError(f'"{text}" may be a decimal or thousands. Write it with no comma.')
    text = text.strip().replace(",", ".")
    if target == "%" and text.endswith("/10"):
        return 10 * parse_quantity(text.removesuffix("/10"), target)
    return parse_quantity(text, target)
