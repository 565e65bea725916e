"""The sheets that could be grown next, and their ranking."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...records.base.errors import IcetankError
from ...records.schema.kinds import FREE_RUNNING, PROPULSION, RESISTANCE, TestKind, kind_named
from ..core.attempt import attempt
from ..resistance.expected import FutureStep
from ..resistance.level_ice import Ice
from .plan_precision import Precision, PrecisionForecast
from .plan_sheet import NewSheet, fits

Quantity = Literal["resistance", "under_power", "power"]

# The candidates, as multiples of the target's values. The first of each is tried first.
_THICKNESSES, _STRENGTHS = (1.0, 0.8, 0.9, 1.1, 1.2), (1.0, 0.8, 1.2)
# How far the lowest and the highest speed lie from the target's.
_SPREADS = (0.4, 0.2, 0.65)
_MOST_SPEEDS, _RATES_PER_SPEED = 3, 3
# A speed moves by up to this share, to one that has an overload test.
_TO_OVERLOAD = 0.2
# Intervals that differ by less than this share of themselves count as equal.
EQUAL = 0.02


@dataclass(frozen=True)
class Option:
    """A further sheet, and the `precision` after the plan and this sheet."""

    sheet: NewSheet
    precision: Precision


def lacks_interaction(forecast: PrecisionForecast, steps: Iterable[FutureStep]) -> bool:
    """Whether the power will still need a propulsion test in ice after these steps."""
    if isinstance(prediction := forecast.prediction, IcetankError) or prediction.interaction:
        return False
    return not prediction.settings.stated.propulsion and not any(s.propelled for s in steps)


def kind_to_advise(forecast: PrecisionForecast) -> TestKind:
    """The power follows the propelled tests. So if the campaign has those, advise another."""
    planned = [kind_named(test.kind) for test in forecast.tests if test.sheet]
    if propelled := [kind for kind in planned if kind.uses_shafts]:
        return propelled[-1]
    if len(forecast.reduction.study.propelled.points):
        last = [ln for ln in forecast.reduction.propulsion.lines.lines if ln.condition == "level"]
        return FREE_RUNNING if all(last[-1].steps["free"]) else PROPULSION
    return PROPULSION if lacks_interaction(forecast, ()) else RESISTANCE


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _overload_speeds(forecast: PrecisionForecast) -> list[float]:
    tests = (t for t in forecast.campaign.plan if kind_named(t.kind).load_varying and not t.sheet)
    speeds = [step.speed for test in tests for step in test.steps]
    if not isinstance(test := attempt(lambda: forecast.reduction.propulsion.lines), IcetankError):
        speeds += [line.speed for line in test.lines if not line.in_ice]
    return [speed for speed in speeds if speed > 0]


def speed_choices(forecast: PrecisionForecast, kind: TestKind) -> list[NewSheet]:
    """Sheets of the target ice, with as many speeds as fit, over narrow and wide ranges."""
    target = forecast.expected
    repeats, overloads = 1, []
    if kind.load_varying:
        repeats, overloads = _RATES_PER_SPEED, _overload_speeds(forecast)

    def speed_for(share: float) -> float:
        wanted = share * target.speed
        nearest = min(overloads, key=lambda speed: abs(speed - wanted), default=wanted)
        return _rounded(nearest if abs(nearest / wanted - 1) <= _TO_OVERLOAD else wanted)

    def sheet(shares: Iterable[float], repeats: int) -> NewSheet:
        speeds = tuple(v for v in dict.fromkeys(map(speed_for, shares)) for _ in range(repeats))
        return NewSheet(_rounded(target.thickness), _rounded(target.strength), speeds, kind.name)

    for count in range(_MOST_SPEEDS, 1, -1):
        ranges = [np.linspace(1 - spread, 1 + spread, count) for spread in _SPREADS]
        if count == 2:
            ranges += [(1 - _SPREADS[-1], 1.0), (1.0, 1 + _SPREADS[-1])]
        sheets = dict.fromkeys(sheet(shares, repeats) for shares in ranges)
        if found := [each for each in sheets if fits(forecast.campaign, each)]:
            return found
    for count in range(repeats, 0, -1):
        if fits(forecast.campaign, single := sheet([1.0], count)):
            return [single]
    raise IcetankError(
        "No step at the target's speed fits on the longest sheet. Check the start and the end of "
        "the sheets, and the target's speed."
    )


def search(
    forecast: PrecisionForecast,
    at_target: list[NewSheet],
    option: Callable[[NewSheet], Option],
    quantity: Quantity,
) -> list[Option]:
    """Vary the thickness, then the strength, then the speeds, each time from the best so far."""
    target, first, tried = forecast.expected, at_target[0], {}

    def best_of(sheets: Iterable[NewSheet]) -> NewSheet:
        tried.update((sheet, option(sheet)) for sheet in sheets)
        return _ranked(tried.values(), quantity, first)[0].sheet

    best = best_of(replace(first, thickness=_rounded(x * target.thickness)) for x in _THICKNESSES)
    # With no target strength, the result is for the mean of the sheets, whatever that is.
    strengths = _STRENGTHS if forecast.campaign.settings.target.flexural_strength else ()
    best = best_of(
        replace(best, flexural_strength=_rounded(x * target.strength)) for x in strengths
    )
    best = best_of(replace(best, speeds=other.speeds) for other in at_target)
    if len(best.speeds) > 1 and not kind_named(best.kind).uses_shafts:
        # The pre-sawn step takes the place of the fastest one, and repeats the speed before it.
        level = best.speeds[:-1]
        sawn = replace(best, speeds=(*level, level[-1]), presawn=True)
        best_of([sawn] if fits(forecast.campaign, sawn) else [])
    return _ranked(tried.values(), quantity, first)


def _ranked(options: Iterable[Option], quantity: Quantity, at_target: NewSheet) -> list[Option]:
    """Order by the interval at the target, and those that are equal by the interval around it.

    Of those that are still equal, the one nearest to the target ice comes first. Sawing is work,
    so a pre-sawn step comes first only if it is clearly better at the target.
    """

    def narrowest(among: list[Option], name: str) -> list[Option]:
        shares = np.nan_to_num([getattr(each.precision, name) for each in among], nan=np.inf)
        return [among[n] for n in np.flatnonzero(shares <= (1 + EQUAL) * shares.min())]

    def distance(option: Option) -> tuple[float, float]:
        names = ("thickness", "flexural_strength")
        ratios = [getattr(option.sheet, name) / getattr(at_target, name) for name in names]
        return float(np.abs(np.log(ratios)).sum()), option.precision.around

    left, ranked = list(options), []
    while left:
        equal = narrowest(left, quantity)
        equal = [option for option in equal if not option.sheet.presawn] or equal
        ranked.append(min(narrowest(equal, "around"), key=distance))
        left.remove(ranked[-1])
    return ranked


def shaft_rates(forecast: PrecisionForecast, sheet: NewSheet) -> list[float]:
    """Each step's shaft rate [1/s] from the overload test, or NaN where it gives none."""
    kind, found = kind_named(sheet.kind), []
    if not kind.uses_shafts or not forecast.present:
        return found
    for speed in dict.fromkeys(sheet.speeds):
        ice = (speed, sheet.thickness, sheet.flexural_strength, 1.0)
        resistance = float(forecast.expected.in_level_ice(Ice(*(np.array([x]) for x in ice)))[0])
        rates = attempt(
            lambda v=speed, r=resistance: forecast.reduction.propulsion.rates(speed=v, resistance=r)
        )
        steps = sheet.speeds.count(speed)
        if isinstance(rates, IcetankError):
            found += [np.nan] * steps
        else:
            along = np.linspace(0, 2, steps) if steps > 1 else np.ones(1)
            found += [round(float(n), 1) for n in np.interp(along, range(3), rates.steps)]
    return found
