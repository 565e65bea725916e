"""What the plan's precision will be, and which sheet to grow after it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.schema.kinds import FREE_RUNNING, PROPULSION, RESISTANCE, TestKind, kind_named
from ..core.attempt import attempt
from ..core.configuration import Configuration
from ..propulsion.verdict import Answer, Verdict, judge
from ..resistance.expected import FutureStep
from ..resistance.level_ice import Ice
from .pipeline import Reduction
from .plan_precision import Precision, PrecisionForecast
from .plan_sheet import NewSheet, add_sheet, fits, unused_name
from .plan_verdict import VerdictChances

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
# Under this chance of a change in the verdict, or this gain in the interval, a sheet adds little.
UNLIKELY, SMALL_GAIN = 0.1, 0.1


@dataclass(frozen=True)
class Stage:
    """The result to expect once the planned steps up to those in `sheet` are run.

    `speeds` [m/s] are the ship's at full power: low, expected and high. `chances` are those of the
    verdict's answers, if they are known.
    """

    sheet: str
    precision: Precision
    speeds: tuple[float, float, float]
    chances: dict[Answer, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Option:
    """A further sheet, and the `precision` after the plan and this sheet."""

    sheet: NewSheet
    precision: Precision


@dataclass(frozen=True)
class PartnerRuns:
    """The interval with pre-sawn steps, and with level ice in their place.

    The steps are the `planned` ones, or else one in the advised sheet. `with_tbi` has level ice and
    then a TBI run through the same channel, which needs no further ice.
    """

    planned: bool
    with_presawn: float
    without: float
    with_tbi: float

    @property
    def worth_its_ice(self) -> bool:
        return (1 + EQUAL) * self.with_presawn < self.without


@dataclass(frozen=True, eq=False)
class PlanAdvice:
    """The forecast for one configuration. Intervals are 95 % uncertainties, as fractions.

    `stages` begin with the present state, follow the planned sheets, and end with the advised one,
    which would be called `new_name`. `options` are ranked by the interval of `quantity`, best
    first. `verdict` is the present one.
    """

    forecast: PrecisionForecast
    quantity: Quantity
    stages: list[Stage]
    options: list[Option]
    new_name: str
    partner_runs: PartnerRuns | None
    verdict: Verdict | None
    chances: VerdictChances | None
    warnings: list[Notice]

    @property
    def configuration(self) -> Configuration:
        return self.forecast.reduction.configuration

    @property
    def after_plan(self) -> Stage:
        return self.stages[-2]

    def interval(self, precision: Precision) -> float:
        return getattr(precision, self.quantity)

    @property
    def gain(self) -> float:
        """The share by which the advised sheet narrows the interval. NaN if it is the first."""
        before, after = (self.interval(stage.precision) for stage in self.stages[-2:])
        return 1 - after / before

    @property
    def change(self) -> float:
        """The chance that the advised sheet changes the verdict, or NaN if that is not known."""
        if not self.chances:
            return np.nan
        return self.chances.of_change(self.after_plan.precision, self.stages[-1].precision)

    @property
    def lacks_interaction(self) -> bool:
        return _lacks_interaction(self.forecast, self.forecast.planned)

    @property
    def worth_growing(self) -> bool:
        """Whether the advised sheet may change the verdict, or else narrows the interval well."""
        if np.isfinite(self.change):
            return self.change >= UNLIKELY
        return self.lacks_interaction or not self.gain < SMALL_GAIN

    def add_to_plan(self, rank: int = 0) -> str:
        """Write one of the `options` to the campaign's files. Return a sentence on that."""
        sheet = self.options[rank].sheet
        return add_sheet(
            self.forecast.campaign,
            sheet,
            name=self.new_name,
            configuration=self.configuration,
            rates=_shaft_rates(self.forecast, sheet),
        )


def advise(reduction: Reduction, between: Callable[[], None] = lambda: None) -> PlanAdvice:
    """Forecast the precision of the plan, and rank the sheets that could follow it.

    `between` is called before each trial analysis. It may raise an error to stop the work.
    """
    forecast = PrecisionForecast(reduction)
    planned, kind, name = forecast.planned, _kind_to_advise(forecast), _new_name(forecast)
    known: dict[tuple[FutureStep, ...], Precision] = {}

    def after(steps: Sequence[FutureStep]) -> Precision:
        if (key := tuple(steps)) not in known:
            between()
            known[key] = forecast.after(steps)
        return known[key]

    def option(sheet: NewSheet) -> Option:
        return Option(sheet, after([*planned, *sheet.future_steps(name)]))

    candidates = _speed_choices(forecast, kind)
    quantity: Quantity = "under_power" if kind.uses_shafts else "resistance"
    if np.isfinite(option(candidates[0]).precision.power):
        quantity = "power"
    options = _search(forecast, candidates, option, quantity)
    if not options[0].precision.sheets:
        raise IcetankError(f"{forecast.warnings[-1]} Plan such sheets.")
    best = [*planned, *options[0].sheet.future_steps(name)]
    verdict = _verdict(forecast)
    # Until propeller-ice interaction is measured, nothing shows how it will move the verdict.
    chances = None
    if verdict and np.isfinite(verdict.need["power"] + verdict.available):
        chances = VerdictChances(verdict, after([]))
    stages = [
        Stage(
            sheet,
            after(steps),
            forecast.speeds_after(steps),
            chances.after(after(steps)) if chances else {},
        )
        for sheet, steps in [("", []), *_sheet_by_sheet(planned), (name, best)]
    ]
    return PlanAdvice(
        forecast,
        quantity,
        stages,
        options,
        name,
        _partner_runs(planned, options, name, lambda steps: getattr(after(steps), quantity)),
        verdict,
        chances,
        [*dict.fromkeys(forecast.warnings)],
    )


def _new_name(forecast: PrecisionForecast) -> str:
    campaign, reduction = forecast.campaign, forecast.reduction
    taken = {*campaign.sheets, *(test.sheet for test in campaign.plan)}
    taken |= {reading.sheet for reading in (*campaign.ice.thickness, *campaign.ice.strength)}
    for table in (reduction.points, reduction.steps, *reduction.tables.values()):
        taken |= set(map(str, table["sheet"])) if "sheet" in table else set()
    return unused_name("S", taken)


def _sheet_by_sheet(planned: list[FutureStep]) -> list[tuple[str, list[FutureStep]]]:
    """Each planned sheet, with all steps up to its own. Those in open water come first."""
    names = list(dict.fromkeys(step.sheet for step in planned if step.sheet))
    return [
        (name, [step for step in planned if step.sheet in ("", *names[:number])])
        for number, name in enumerate(names, 1)
    ]


def _verdict(forecast: PrecisionForecast) -> Verdict | None:
    power = forecast.campaign.settings.machinery.power
    if isinstance(prediction := forecast.prediction, IcetankError) or not power:
        return None
    return judge(prediction, speed=forecast.speed, thickness=forecast.thickness, power=power)


def _lacks_interaction(forecast: PrecisionForecast, steps: Iterable[FutureStep]) -> bool:
    """Whether the power will still need a propulsion test in ice after these steps."""
    if isinstance(prediction := forecast.prediction, IcetankError) or prediction.interaction:
        return False
    return not prediction.settings.stated.propulsion and not any(s.propelled for s in steps)


def _kind_to_advise(forecast: PrecisionForecast) -> TestKind:
    """The power follows the propelled tests. So if the campaign has those, advise another."""
    planned = [kind_named(test.kind) for test in forecast.tests if test.sheet]
    if propelled := [kind for kind in planned if kind.uses_shafts]:
        return propelled[-1]
    if len(forecast.reduction.study.propelled.points):
        last = [ln for ln in forecast.reduction.propulsion.lines.lines if ln.condition == "level"]
        return FREE_RUNNING if all(last[-1].steps["free"]) else PROPULSION
    return PROPULSION if _lacks_interaction(forecast, ()) else RESISTANCE


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _overload_speeds(forecast: PrecisionForecast) -> list[float]:
    tests = (t for t in forecast.campaign.plan if kind_named(t.kind).load_varying and not t.sheet)
    speeds = [step.speed for test in tests for step in test.steps]
    if not isinstance(test := attempt(lambda: forecast.reduction.propulsion.lines), IcetankError):
        speeds += [line.speed for line in test.lines if not line.in_ice]
    return [speed for speed in speeds if speed > 0]


def _speed_choices(forecast: PrecisionForecast, kind: TestKind) -> list[NewSheet]:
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


def _search(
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


def _partner_runs(
    planned: list[FutureStep],
    options: list[Option],
    name: str,
    interval: Callable[[list[FutureStep]], float],
) -> PartnerRuns | None:
    if any(step.condition == "presawn" for step in planned):
        sawn, own = planned, {step.sheet for step in planned if step.condition == "presawn"}
        level = [replace(s, condition="level") if s.condition == "presawn" else s for s in planned]
    elif with_presawn := [option.sheet for option in options if option.sheet.presawn]:
        without = next(option.sheet for option in options if not option.sheet.presawn)
        sawn, own = [*planned, *with_presawn[0].future_steps(name)], {name}
        level = [*planned, *without.future_steps(name)]
    else:
        return None
    towed = [s for s in level if s.sheet in own and s.condition == "level" and not s.propelled]
    back = [replace(step, condition="tbi") for step in towed]
    found = PartnerRuns(sawn is planned, interval(sawn), interval(level), interval(level + back))
    return found if np.isfinite(found.with_presawn + found.without) else None


def _shaft_rates(forecast: PrecisionForecast, sheet: NewSheet) -> list[float]:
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
            along = np.linspace(0, 2, steps) if steps > 1 else [1]
            found += [round(float(n), 1) for n in np.interp(along, range(3), rates.steps)]
    return found
