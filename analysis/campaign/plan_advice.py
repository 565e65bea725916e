"""What the plan's precision will be, and which sheet to grow after it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..core.configuration import Configuration
from ..propulsion.verdict import Answer, Verdict, judge
from ..resistance.expected import FutureStep
from .pipeline import Reduction
from .plan_options import (
    EQUAL,
    Option,
    Quantity,
    kind_to_advise,
    lacks_interaction,
    search,
    shaft_rates,
    speed_choices,
)
from .plan_precision import Precision, PrecisionForecast
from .plan_sheet import NewSheet, add_sheet, unused_name
from .plan_verdict import VerdictChances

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
        return lacks_interaction(self.forecast, self.forecast.planned)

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
            rates=shaft_rates(self.forecast, sheet),
        )


def advise(reduction: Reduction, between: Callable[[], None] = lambda: None) -> PlanAdvice:
    """Forecast the precision of the plan, and rank the sheets that could follow it.

    `between` is called before each trial analysis. It may raise an error to stop the work.
    """
    forecast = PrecisionForecast(reduction)
    planned, kind, name = forecast.planned, kind_to_advise(forecast), _new_name(forecast)
    known: dict[tuple[FutureStep, ...], Precision] = {}

    def after(steps: Sequence[FutureStep]) -> Precision:
        if (key := tuple(steps)) not in known:
            between()
            known[key] = forecast.after(steps)
        return known[key]

    def option(sheet: NewSheet) -> Option:
        return Option(sheet, after([*planned, *sheet.future_steps(name)]))

    candidates = speed_choices(forecast, kind)
    quantity: Quantity = "under_power" if kind.uses_shafts else "resistance"
    if np.isfinite(option(candidates[0]).precision.power):
        quantity = "power"
    options = search(forecast, candidates, option, quantity)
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
