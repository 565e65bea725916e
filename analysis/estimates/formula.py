"""A published formula: a small function that carries its source and the range it was made for."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, update_wrapper
from typing import Any, Generic, Literal, ParamSpec, cast

from ...records.base.notices import Notice
from .inputs import Case, refuse_impossible

P = ParamSpec("P")
Check = Literal["printed", "recomputed", "none"]
CHECKS = {"printed": "a printed number", "recomputed": "arithmetic only", "none": "nothing"}
# No sea ice that a ship or a structure is designed for is thinner [m].
MODEL_THICKNESS = 0.12


@dataclass(frozen=True)
class Estimate:
    """A horizontal `force` [N], the `parts` that add up to it, and other `details` in SI.

    `warnings` name what lies outside the formula's range; `notes` say what was assumed.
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
    """`of` takes the formula's arguments, and gives the quantity in `unit`."""

    name: str
    of: Callable[[Case], float | None]
    low: float
    high: float
    unit: str = ""

    @property
    def span(self) -> str:
        if self.low == self.high:
            return f"{self.low:g}{self.unit}"
        if math.isinf(self.high):
            return f"{self.low:g}{self.unit} or more"
        return f"{f'{self.low:g} to' if self.low else 'up to'} {self.high:g}{self.unit}"

    def complaint(self, case: Case) -> str | None:
        value = self.of(case)
        if value is None or self.low * 0.999 <= value <= self.high * 1.001:
            return None
        return f"{self.name} is {value:.3g}{self.unit} (made for {self.span})"


def degrees(name: str, low: float, high: float) -> Range:
    def of(case: Case) -> float | None:
        return case[name] and math.degrees(case[name])

    return Range(f"the {name.replace('_', ' ')}", of, low, high, "°")


def within(name: str, low: float, high: float, unit: str = "") -> Range:
    return Range(f"the {name.replace('_', ' ')}", lambda c: c[name], low, high, unit and f" {unit}")


@dataclass(eq=False)
class Formula(Generic[P]):
    """`check` is what the code was held against: a `printed` number, or only the formula
    `recomputed` apart from it. A `full_scale` one has constants with units, fitted to real ice."""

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
        """Every argument; those that must be given are `inspect.Parameter.empty`."""
        return {name: p.default for name, p in inspect.signature(self.function).parameters.items()}

    def missing(self, case: Case) -> list[str]:
        needed = (name for name, value in self.defaults.items() if value is inspect.Parameter.empty)
        return [name for name in needed if case.get(name) is None]

    def on(self, case: Case) -> Estimate:
        """With those of the case's values that it takes."""
        given = {name: case[name] for name in self.defaults if case.get(name) is not None}
        return cast(Callable[..., Estimate], self)(**given)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Estimate:
        refuse_impossible(kwargs)
        case: Case = self.defaults | kwargs
        estimate = self.function(*args, **kwargs)
        outside = [complaint for limit in self.ranges if (complaint := limit.complaint(case))]
        if self.full_scale and case.get("thickness", math.inf) < MODEL_THICKNESS:
            outside.append("it holds only at full scale, and this ice is as thin as a model's")
        return replace(estimate, warnings=(*outside, *estimate.warnings))


def published(
    title: str, source: str, check: Check, *ranges: Range, full_scale: bool = False
) -> Callable[[Callable[P, Estimate]], Formula[P]]:
    return lambda function: Formula(function, title, source, check, ranges, full_scale)


SR160 = "Shipbuilding Research Association of Japan, panel SR160 (1976)"
SR186 = "Shipbuilding Research Association of Japan, panel SR186 (1983)"
OPENFAST = "OpenFAST's IceFloe module"
SECOND_HAND = "second hand; the original was not opened"
