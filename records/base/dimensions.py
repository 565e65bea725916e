"""The dimension of a unit, for checking the units in a formula."""

from dataclasses import dataclass
from functools import lru_cache

from .units import in_base_units, si_unit

_BASES: tuple[str, ...] = ("kg", "m", "s", "A", "°C", "count", "rad")
# The units module takes the volt as a base unit. Here V × A must give W.
_EXPONENTS = {
    "[mass]": {"kg": 1},
    "[length]": {"m": 1},
    "[time]": {"s": 1},
    "[current]": {"A": 1},
    "[voltage]": {"kg": 1, "m": 2, "s": -3, "A": -1},
    "[temperature]": {"°C": 1},
    "[count]": {"count": 1},
    "[angle]": {"rad": 1},
}


@dataclass(frozen=True)
class Dimension:
    """The exponent of each of kg, m, s, A, °C, count and rad.

    An angle has a dimension of its own, so that rad/s is never taken for revolutions per second.
    It is dropped from a product with a length or a mass: N·m × rad/s is W, and m × rad is m.
    """

    exponents: tuple[float, ...] = (0.0,) * len(_BASES)

    def __mul__(self, other: "Dimension") -> "Dimension":
        summed = [round(a + b, 6) for a, b in zip(self.exponents, other.exponents, strict=True)]
        if any(summed[:2]):
            summed[-1] = 0.0
        return Dimension(tuple(summed))

    def __pow__(self, power: float) -> "Dimension":
        return Dimension(tuple(round(power * each, 6) for each in self.exponents))

    @property
    def has_a_unit(self) -> bool:
        """Whether a unit can be written for it: its exponents are whole numbers of one digit."""
        return all(abs(each) < 10 and each == round(each) for each in self.exponents)

    @property
    def unit(self) -> str:
        """Its SI unit, in the shortest of the forms that use N, W, Pa, V or only base units."""
        forms = [dict(zip(_BASES, self.exponents, strict=True))]
        for name in ("N", "W", "Pa", "V"):
            power = self.exponents[0]
            rest = zip(_BASES, self.exponents, dimension_of(name).exponents, strict=True)
            forms.append({name: power} | {base: a - power * b for base, a, b in rest})
        shortest = min(forms, key=lambda form: sum(map(abs, form.values())))
        above = "·".join(_raised(name, power) for name, power in shortest.items() if power > 0)
        below = (_raised(name, -power) for name, power in shortest.items() if power < 0)
        return "/".join([above or "1", *below])


def _raised(unit: str, power: float) -> str:
    if power == 1:
        return unit
    return f"{unit}{power:g}" if power in (2, 3, 4) else f"{unit}^{power:g}"


@lru_cache(maxsize=1024)
def dimension_of(unit: str) -> Dimension:
    si_unit(unit)  # refuses a unit that has several meanings, such as "g"
    exponents = dict.fromkeys(_BASES, 0.0)
    for kind, power in in_base_units(unit)[1].items():
        for base, each in _EXPONENTS[kind].items():
            exponents[base] += power * each
    return Dimension(tuple(exponents.values())) * Dimension()


def size_of(unit: str) -> float:
    """The value in SI of one `unit`."""
    return in_base_units(unit)[0]
