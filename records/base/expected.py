"""The check of a typed value: it is usual, unusual, or physically impossible."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from .errors import IcetankError
from .notices import Notice, code_of
from .units import factor

UNUSUAL, IMPOSSIBLE = "unusual-value", "impossible-value"


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high


@dataclass(frozen=True)
class Expected:
    """The sizes that a quantity can have, in the SI unit `si`. Zero is never questioned.

    `units` are those that people write it in. The first is the usual one, which forms show.
    """

    title: str
    si: str
    units: tuple[str, ...]
    usual: Range
    possible: Range

    @property
    def unit(self) -> str:
        return self.units[0]

    def check(self, value: float, typed_in: str | None = None) -> Notice | None:
        """Return a notice if the SI value is unusual, and raise an error if it is impossible.

        `typed_in` is the unit that the user wrote or that was assumed, if that is known.
        """
        notice = self.notice(value, typed_in)
        refuse_impossible([notice] if notice else [])
        return notice

    def notice(self, value: float, typed_in: str | None = None) -> Notice | None:
        """Like `check`, but an impossible value gives a notice too, with the code `IMPOSSIBLE`."""
        size = abs(value)
        if not size or not math.isfinite(size) or size in self.usual:
            return None
        typed_in = typed_in or self._natural_unit(size)
        number = value / factor(typed_in, self.si)
        shown = _with_unit(number, typed_in)
        # For an impossible value, even an unusual meaning is better than none.
        ranges = [self.usual] if size in self.possible else [self.usual, self.possible]
        likely = (u for r in ranges for u in self.units if abs(number) * factor(u, self.si) in r)
        meant = next(likely, None)
        advice = f"The usual range is {self._usual_range()}."
        if meant == "1" and self.unit == "%":
            advice += f" Did you mean {100 * number:g} %?"
        elif meant:
            advice += f" Did you mean {_with_unit(number, meant)}?"
        if size not in self.possible:
            return Notice(IMPOSSIBLE, f"{shown} is not possible for {self.title}. {advice}")
        return Notice(UNUSUAL, f"{shown} is unusual for {self.title}. {advice}")

    def _natural_unit(self, size: float) -> str:
        """The unit in which someone would have typed the value: SI, unless it is a long number."""
        units = (self.si, *self.units)
        return next((u for u in units if 1e-3 <= size / factor(u, self.si) < 1e4), self.si)

    def _usual_range(self) -> str:
        low, high = (end / factor(self.unit, self.si) for end in (self.usual.low, self.usual.high))
        top = _with_unit(float(f"{high:.3g}"), self.unit)
        return f"{float(f'{low:.3g}'):g} to {top}" if low else f"up to {top}"


def refuse_impossible(warnings: Iterable[str]) -> None:
    """Raise an error if one of the warnings is about an impossible value."""
    if found := [warning for warning in warnings if code_of(warning) == IMPOSSIBLE]:
        raise IcetankError("\n".join(dict.fromkeys(found)))


def _with_unit(number: float, unit: str) -> str:
    return f"{number:g}" if unit == "1" else f"{number:g} {unit}"
