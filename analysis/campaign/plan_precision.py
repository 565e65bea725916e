"""The intervals that the ship's prediction is expected to have, once planned steps are run."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.quantities import name_key
from ...records.campaign.folder import Campaign
from ...records.schema.kinds import kind_named
from ...records.schema.plan import PlannedTest
from ..core.attempt import attempt
from ..core.configuration import Configuration
from ..core.points_table import clusters, column, of_condition
from ..core.water import tank_water
from ..propulsion.interaction import MeasuredInteraction
from ..propulsion.prediction import BOUNDS, Prediction
from ..resistance.expected import PARTNERS, ExpectedResistance, FutureStep, result_so_far
from ..resistance.routes import NoRegressionError
from ..resistance.ship import SOURCES, ShipResistance
from .pipeline import Reduction, assemble, reduce_campaign
from .plan_lengths import expected_ice

# The relative standard deviation by which a sheet misses the strength that it is grown for, and
# the number of the campaign's own sheets that this assumption is worth.
_USUAL_MISS, _PRIOR_SHEETS = 0.1, 2
_SAME_SPEED = 0.03
SHIPS_ONLY = "The precision is forecast for ships only."


@dataclass(frozen=True)
class Precision:
    """The 95 % uncertainties at the target, as fractions of the result. NaN means no result.

    `under_power` is that of the resistance which the power is calculated from. `powers` has one for
    each of the prediction's bounds, and `power` is that of the bound which is reported first.
    `budget` has the sources of `resistance`, and `sheets` counts the sheets in level ice.
    """

    sheets: int = 0
    resistance: float = np.nan
    under_power: float = np.nan
    power: float = np.nan
    powers: tuple[float, ...] = (np.nan, np.nan)
    budget: dict[str, float] = field(default_factory=dict)
    # The mean for `under_power`, from 0.5 to 1.5 times the speed and 0.75 to 1.25 times the
    # thickness.
    around: float = np.nan
    route: str = ""


def reduction_so_far(campaign: Campaign) -> Reduction:
    """Like `reduce_campaign`, but the campaign need not have a run yet."""
    return reduce_campaign(campaign) if campaign.runs else assemble(campaign, [], {})


def planned_configurations(reduction: Reduction) -> list[Configuration]:
    """Each direction and variant that is tested or planned in ice. The main one is first."""
    tested = reduction.configurations
    in_ice = any(run.sheet for run in reduction.runs) or bool(reduction.tables)
    planned = [Configuration(t.direction, t.variant) for t in reduction.campaign.plan if t.sheet]
    planned.sort(key=lambda c: (bool(c.variant), c.direction))
    found: dict[tuple[str, str], Configuration] = {}
    for each in [*(tested if in_ice else ()), *planned] or tested:
        found.setdefault((each.direction, name_key(each.variant)), each)
    return list(found.values())


class PrecisionForecast:
    """The data so far of one configuration, and the steps that its plan still has."""

    def __init__(self, reduction: Reduction) -> None:
        self.reduction, self.campaign = reduction, reduction.campaign
        self.warnings: list[Notice] = []
        self._ships: dict[tuple[FutureStep, ...], ShipResistance] = {}
        study, target = reduction.study, reduction.campaign.settings.target
        if self.campaign.settings.structure:
            raise IcetankError(SHIPS_ONLY)
        if not target.speed or not target.thickness:
            raise IcetankError("Give the target's speed and thickness.")
        if not study.settings.ship.scale or not tank_water(study.settings):
            raise IcetankError("Give the ship's scale and the density of the tank's water.")
        if failed := ", ".join(reduction.failures):
            text = f"The forecast leaves out the runs that could not be reduced: {failed}."
            self.warnings.append(Notice("run-not-forecast", text))
        self.speed, self.thickness = target.speed, target.thickness
        model = study.model_target
        self.present = result_so_far(study)
        self.tests = self._tests_to_run()
        self.planned = [step for test in self.tests for step in self._steps_of(test)]
        self.expected = ExpectedResistance(
            study,
            self.present,
            model["speed"] or np.nan,
            model["thickness"] or np.nan,
            model["strength"] or self._mean_strength(),
        )

    def _mean_strength(self) -> float:
        """With no target strength, the analysis uses the mean of its points."""
        values = [step.flexural_strength for step in self.planned if step.condition == "level"]
        if self.present:
            values += list(self.present.law.evidence.ice.strength)
        if not values:
            raise IcetankError("Give the target's flexural strength.")
        return float(np.mean(values))

    def is_own(self, test: PlannedTest) -> bool:
        own = self.reduction.configuration
        return (test.direction, name_key(test.variant)) == (own.direction, name_key(own.variant))

    def _tests_to_run(self) -> list[PlannedTest]:
        """A test is also done if an adopted file names it, or if a table has its sheet."""
        reduction = self.reduction
        adopted = {run.source.overrides.test for run in reduction.runs if run.source.adopted}

        def tabulated(test: PlannedTest) -> bool:
            name = "propulsion" if kind_named(test.kind).uses_shafts else "resistance"
            if (table := reduction.tables.get(name)) is None or "sheet" not in table:
                return False
            rows = table.loc[reduction.configuration.matches(table)]
            if "condition" in rows:
                rows = of_condition(rows, "", *(step.condition for step in test.steps))
            return test.sheet in set(rows["sheet"])

        return [
            test
            for test in self.campaign.pending_tests()
            if self.is_own(test) and test.name not in adopted and not tabulated(test)
        ]

    def _steps_of(self, test: PlannedTest) -> list[FutureStep]:
        """The steps that will enter the ship's prediction."""
        kind = kind_named(test.kind)
        wanted = ("level",) if kind.uses_shafts else ()
        if kind.measures_resistance:
            wanted = ("level", "open_water", *PARTNERS)
        steps = [step for step in test.steps if step.condition in wanted]
        found = [FutureStep("", s.condition, s.speed) for s in steps if s.condition == "open_water"]
        if not (steps := [step for step in steps if step.condition != "open_water"]):
            return found
        ice = expected_ice(self.campaign, test.sheet)
        thickness, strength = ice["thickness"], ice["flexural_strength"]
        if not thickness or not strength:
            text = (
                f'The forecast of the precision leaves out sheet "{test.sheet}". Give that sheet '
                "its target thickness and target strength."
            )
            self.warnings.append(Notice("sheet-not-forecast", text))
            return found
        return found + [
            FutureStep(test.sheet, s.condition, s.speed, thickness, strength, kind.uses_shafts)
            for s in steps
        ]

    @cached_property
    def prediction(self) -> Prediction | IcetankError:
        """The ship's power from the tests so far, or the reason why there is none."""
        found = attempt(lambda: self.reduction.propulsion.prediction)
        if isinstance(found, Prediction) and not found.tested_ship:
            return IcetankError("The power comes from a stated regression, not from the tests.")
        return found

    @cached_property
    def _overload_test(self) -> bool:
        """Whether the thrust deduction will be measured in open water."""
        planned = any(
            kind_named(test.kind).load_varying and not test.sheet for test in self.campaign.plan
        )
        lines = attempt(lambda: self.reduction.propulsion.lines.lines)
        if isinstance(lines, IcetankError):
            return planned
        return planned or any(not line.in_ice and np.isfinite(line.resistance) for line in lines)

    def _ship(self, steps: Sequence[FutureStep]) -> ShipResistance | None:
        if not self.present and all(step.condition != "level" for step in steps):
            return None
        if (key := tuple(steps)) not in self._ships:
            try:
                ship = self.expected.ship(steps, overload_test=self._overload_test)
            except NoRegressionError:
                text = (
                    "The regression is required, so there is no result until the sheets have two "
                    "thicknesses and two speeds."
                )
                self.warnings.append(Notice("regression-not-yet-possible", text))
                return None
            self._ships[key] = self._with_missed_strength(ship, steps)
        return self._ships[key]

    def after(self, steps: Sequence[FutureStep]) -> Precision:
        """Return the precision to expect after these further steps. With none, it is as now."""
        if (ship := self._ship(steps)) is None:
            return Precision()
        speeds, thicknesses = np.meshgrid([1, 0.5, 1.5], [1, 0.75, 1.25])
        place = {"speed": speeds * self.speed, "thickness": thicknesses * self.thickness}
        table, propelled = ship.at(**place), ship.under_power
        pushed = table if propelled.propelled == ship.propelled else propelled.at(**place)
        shares = column(pushed, "u95") / column(pushed, "resistance")
        row = table.iloc[0]
        found = Precision(
            sheets=ship.law.evidence.sheet_count,
            resistance=row["u95"] / row["resistance"],
            under_power=shares[0],
            budget={name: row[f"u95_{name}"] / row["resistance"] for name in SOURCES},
            around=float(np.nan_to_num(shares, nan=1).mean()),
            route=ship.route,
        )
        if not (prediction := self._prediction(propelled, steps)):
            return found
        need = prediction.at(speed=self.speed, thickness=self.thickness).iloc[0]
        powers = {bound: need[f"power{bound}_u95"] / need[f"power{bound}"] for bound in BOUNDS}
        return replace(found, power=powers[prediction.bound], powers=tuple(powers.values()))

    def _with_missed_strength(
        self, ship: ShipResistance, steps: Sequence[FutureStep]
    ) -> ShipResistance:
        """Allow for sheets that miss their strength, and so need a correction to the target's.

        The mean of N sheets, of which n are still to be grown, misses by s √n/N.
        """
        to_grow = {step.sheet for step in steps if step.condition == "level"} - self._grown
        miss = self._strength_miss * np.sqrt(len(to_grow)) / ship.law.evidence.sheet_count
        if not miss or not self.campaign.settings.target.flexural_strength:
            return ship
        off = np.log(self.expected.strength / ship.law.evidence.centre[2])
        further = np.copysign(np.hypot(off, miss), off) - off
        return replace(ship, flexural_strength=ship.flexural_strength * float(np.exp(further)))

    @cached_property
    def _grown(self) -> set[str]:
        tested = set(self.present.law.evidence.sheets) if self.present else set()
        return tested | {reading.sheet for reading in self.campaign.ice.strength}

    @cached_property
    def _strength_miss(self) -> float:
        """How far the sheets so far missed their target strength, pooled with the usual value."""
        squares = [_USUAL_MISS**2] * _PRIOR_SHEETS
        for name in dict.fromkeys(reading.sheet for reading in self.campaign.ice.strength):
            sheet = self.campaign.sheets.get(name)
            strength = expected_ice(self.campaign, name)["flexural_strength"]
            if sheet and sheet.target_strength and strength:
                squares.append(np.log(strength / sheet.target_strength) ** 2)
        return float(np.sqrt(np.mean(squares)))

    def _prediction(self, ship: ShipResistance, steps: Sequence[FutureStep]) -> Prediction | None:
        if isinstance(present := self.prediction, IcetankError):
            return None
        interaction = present.interaction
        if isinstance(interaction, MeasuredInteraction) and any(s.propelled for s in steps):
            interaction = self._interaction(interaction, ship)
        return replace(present, ship=ship, interaction=interaction)

    def _interaction(
        self, present: MeasuredInteraction, ship: ShipResistance
    ) -> MeasuredInteraction:
        """The interaction keeps its value at the target, and is known from more F-T lines.

        Its variance falls with their number, and its tested range grows.
        """
        assert self.present is not None
        propelled = column(ship.points, "propelled") > 0
        tested = np.array([ship.tested[name][propelled] for name in ("thickness", "speed")])
        there = np.clip([self.thickness, self.speed], *present.tested.T)
        design = np.array([1.0, *there])[present.terms]
        variance = design @ present.covariance @ design * _lines(self.present) / _lines(ship)
        return MeasuredInteraction(
            np.array([tested.min(axis=1), tested.max(axis=1)]).T,
            [0],
            np.array([design @ present.power]),
            np.array([design @ present.rate]),
            np.array([[variance]]),
        )

    def speeds_after(self, steps: Sequence[FutureStep]) -> tuple[float, float, float]:
        """Return the ship's speed [m/s] at full power in the target ice: low, expected and high.

        These are where the h-V curve and its band cross the target thickness. One that lies outside
        the curve's speeds is NaN.
        """
        present, installed = self.prediction, self.campaign.settings.machinery.power
        if isinstance(present, IcetankError) or not installed or not (ship := self._ship(steps)):
            return np.nan, np.nan, np.nan
        place, name = (
            {"speed": present.speeds, "thickness": self.thickness},
            f"power{present.bound}",
        )
        later = (self._prediction(ship.under_power, steps) or present).at(**place)
        need = column(present.at(**place), name)
        share = column(later, f"{name}_u95") / column(later, name)
        low, middle, high = (
            _first_crossing(present.speeds, need * (1 + side * share), installed)
            for side in (1, 0, -1)
        )
        return low, middle, high


def _lines(ship: ShipResistance) -> int:
    """Count the F-T lines in level ice: one for each sheet and speed."""
    points = ship.points.loc[column(ship.points, "propelled") > 0]
    speeds = clusters(column(points, "speed"), _SAME_SPEED)
    return len(set(zip(points["sheet"], speeds, strict=True)))


def _first_crossing(speeds: np.ndarray, need: np.ndarray, power: float) -> float:
    rises = np.flatnonzero((need[:-1] <= power) & (need[1:] > power))
    if not len(rises):
        return np.nan
    between = slice(rises[0], rises[0] + 2)
    return float(np.interp(power, need[between], speeds[between]))
