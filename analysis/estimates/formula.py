"""A published formula: a small function that carries its source and its range of validity.

The docstrings in this package cite two reports of the Shipbuilding Research Association of Japan as
SR160 (1976) and SR186 (1983). Both were read as scanned text, without their figures. They quote the
formulas of other authors, and an equation number is the report's, not that of the original paper.
"First hand" means that the cited publication itself was read. In all equations, g is 9.81 m/s², and
[-] marks a number with no unit.
"""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, update_wrapper
from typing import Any, Generic, Literal, ParamSpec, cast

from ...records.base.notices import Notice
from .inputs import Case, refuse_impossible, words

P = ParamSpec("P")
Check = Literal["printed", "recomputed", "none"]
# What a formula's code was checked against, in words.
CHECKS = {"printed": "a printed number", "recomputed": "arithmetic only", "none": "nothing"}
# Ice thinner than this [m] is taken to be model ice. No ship or structure is designed for it.
MODEL_THICKNESS = 0.12


@dataclass(frozen=True)
class Estimate:
    """A horizontal `force` [N], the `parts` that add up to it, and other `details` in SI.

    `warnings` name the inputs that lie outside the formula's range, and `notes` say what was
    assumed. Both are clauses, to be shown after the formula's title.
    """

    force: float
    parts: dict[str, float] = field(default_factory=dict)
    details: dict[str, float] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def sum_of(cls, **parts: float) -> "Estimate":
        return cls(sum(parts.values()), parts)


@dataclass(frozen=True)
class Range:
    """The range of one quantity in which a formula is valid.

    `of` takes the formula's arguments and returns the quantity in `unit`, or None if it is not
    given.
    """

    name: str
    of: Callable[[Case], float | None]
    low: float
    high: float
    unit: str = ""

    @property
    def span(self) -> str:
        """The range in words, such as "2 to 8" or "up to 12"."""
        if self.low == self.high:
            return f"{self.low:g}{self.unit}"
        if math.isinf(self.high):
            return f"{self.low:g}{self.unit} or more"
        if not self.low:
            return f"up to {self.high:g}{self.unit}"
        return f"{self.low:g} to {self.high:g}{self.unit}"

    def warning(self, case: Case) -> Notice | None:
        """A warning if the case lies outside the range by more than 0.1 %."""
        value = self.of(case)
        if value is None or self.low * 0.999 <= value <= self.high * 1.001:
            return None
        return Notice(
            "outside-formula-range",
            f"{self.name} is {value:.3g}{self.unit} (the formula's range is {self.span})",
        )


def degrees(name: str, low: float, high: float) -> Range:
    """The range of an angle whose argument is in radians, with the limits in degrees."""

    def of(case: Case) -> float | None:
        return case[name] and math.degrees(case[name])

    return Range(f"the {words(name)}", of, low, high, "°")


def within(name: str, low: float, high: float, unit: str = "") -> Range:
    """The range of an argument, with the limits in the argument's own unit."""
    return Range(f"the {words(name)}", lambda c: c[name], low, high, unit and f" {unit}")


@dataclass(eq=False)
class Formula(Generic[P]):
    """A function that refuses impossible inputs, and warns of inputs outside its `ranges`.

    `check` says what the code was checked against: a number `printed` in a publication, or only the
    same formula `recomputed` separately. A `full_scale` formula has constants with units, which
    were fitted to natural ice, so it cannot be evaluated at model scale.
    """

    function: Callable[P, Estimate]
    title: str
    source: str
    check: Check
    ranges: tuple[Range, ...]
    full_scale: bool

    def __post_init__(self) -> None:
        update_wrapper(self, self.function)

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """Each argument's default; that of a required argument is `inspect.Parameter.empty`."""
        return {name: p.default for name, p in inspect.signature(self.function).parameters.items()}

    def missing(self, case: Case) -> list[str]:
        """The names of the required arguments that the case does not give."""
        needed = (name for name, value in self.defaults.items() if value is inspect.Parameter.empty)
        return [name for name in needed if case.get(name) is None]

    def on(self, case: Case) -> Estimate:
        """Evaluate the formula, ignoring the values in the case that it does not take."""
        given = {name: case[name] for name in self.defaults if case.get(name) is not None}
        return cast(Callable[..., Estimate], self)(**given)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Estimate:
        refuse_impossible(kwargs)
        case: Case = self.defaults | kwargs
        estimate = self.function(*args, **kwargs)
        outside = [warning for limit in self.ranges if (warning := limit.warning(case))]
        if self.full_scale and case.get("thickness", math.inf) < MODEL_THICKNESS:
            text = "the formula is valid only at full scale, but this ice is as thin as model ice"
            outside.append(Notice("full-scale-formula", text))
        return replace(estimate, warnings=(*outside, *estimate.warnings))


def published(
    title: str, source: str, check: Check, *ranges: Range, full_scale: bool = False
) -> Callable[[Callable[P, Estimate]], Formula[P]]:
    """A decorator that makes a function a `Formula`."""
    return lambda function: Formula(function, title, source, check, ranges, full_scale)


SR160 = "Shipbuilding Research Association of Japan, panel SR160 (1976)"
SR186 = "Shipbuilding Research Association of Japan, panel SR186 (1983)"
OPENFAST = "OpenFAST's IceFloe module"
SECOND_HAND = "from secondary sources; the original was not opened"
