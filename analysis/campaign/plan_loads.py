"""The loads expected in a plan, compared with the range and the noise of the rig's sensors."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.units import factor
from ...records.campaign.folder import Campaign
from ...records.schema.kinds import kind_named
from ...records.schema.plan import PlannedTest, Step
from ..estimates.cases import Cases
from ..estimates.comparison import Estimates
from ..estimates.inputs import words
from .plan_lengths import expected_ice

# The ratio of the peak load to a formula's load. A hull's sawtooth load peaks at twice its mean. In
# the tests of panel SR160 (1978), a pile's first break was three to four times its later peaks.
PEAK_FACTORS = {"level": 2.0, "broken": 2.0, "bending": 2.0, "crushing": 3.0}
# A load is too small to measure below this many times the sensor's 95 % uncertainty.
_LEAST_SIGNAL_TO_NOISE = 5.0
# The uncertainty that is assumed if the calibration gives none, as a fraction of the capacity.
_DEFAULT_UNCERTAINTY = 1e-3


@dataclass(frozen=True)
class Gauge:
    """The combined capacity and 95 % uncertainty [N] of one load's sensors. NaN means unknown."""

    name: str = ""
    capacity: float = math.nan
    u95: float = math.nan

    @classmethod
    def of(cls, campaign: Campaign, *roles: str) -> "Gauge":
        """Parallel sensors are taken to share the load equally."""
        channels = campaign.rig.channels
        role = next((r for r in roles if any(c.effective_role == r for c in channels)), "")
        sensors = [
            campaign.sensors.get(c.sensor or "") for c in channels if c.effective_role == role
        ]
        capacities, u95s = [], []
        for sensor in sensors:
            if sensor is None:
                return cls(role)
            size = factor(sensor.unit, "N")
            calibration = sensor.calibration_on(datetime.datetime.now().astimezone().date())
            capacities.append((sensor.capacity or math.nan) * size)
            u95 = calibration and calibration.u95
            u95s.append(u95 * size if u95 else _DEFAULT_UNCERTAINTY * capacities[-1])
        if not sensors:
            return cls()
        return cls(role, len(sensors) * float(np.min(capacities)), math.hypot(*u95s))


@dataclass(frozen=True)
class Forecast:
    """The `low`, median and `high` of the formulas for a step, and the `peak` of the median [N].

    `problem` describes a load that the rig cannot measure. `unknown` says why it was not checked.
    """

    step: Step
    gauge: Gauge = Gauge()
    low: float = math.nan
    load: float = math.nan
    high: float = math.nan
    peak: float = math.nan
    problem: str = ""
    unknown: str = ""


def group_of(condition: str, cases: Cases) -> str | None:
    """The formulas for a condition. Ice that is already broken has only those for broken ice."""
    if cases.structure:
        group = "bending" if cases.structure.sloping else "crushing"
        return group if condition == "level" else None
    if condition in ("level", "side_cut"):
        return "level"
    return "broken" if condition in ("presawn", "tbi", "broken", "brash") else None


def forecast_loads(campaign: Campaign) -> dict[str, list[Forecast]]:
    """The steps of each test, in the ice as it is measured so far, or else as it is planned."""
    known: dict[str, Cases] = {}
    ice = {sheet: expected_ice(campaign, sheet) for sheet in campaign.sheets}
    forecasts, settings = {}, campaign.settings
    for test in campaign.plan:
        try:
            if test.structure not in known:
                named = settings.structure_named(test.structure) if settings.structure else None
                known[test.structure] = Cases(campaign, named)
            cases = known[test.structure]
            forecasts[test.name] = [
                _forecast(cases, test, step, ice.get(step.sheet, {})) for step in test.steps
            ]
        except IcetankError as error:
            forecasts[test.name] = [Forecast(step, unknown=str(error)) for step in test.steps]
    return forecasts


def _forecast(
    cases: Cases, test: PlannedTest, step: Step, ice: dict[str, float | None]
) -> Forecast:
    kind = kind_named(test.kind)
    if step.condition == "open_water" or not kind.towed:
        return Forecast(step)
    if (group := group_of(step.condition, cases)) is None:
        return Forecast(step, unknown=f"There is no formula for the condition {step.condition}.")
    if not ice.get("thickness"):
        return Forecast(step, unknown=f'Give sheet "{step.sheet}" its target_thickness.')
    estimates = cases.model(step.sheet, speed=step.speed, **ice)
    rows = [row for row in estimates.rows if row.method.group == group]
    # The ISO formula gives a design load at sea, and takes no account of this sheet's strength.
    forces = [row.estimate.force for row in rows if row.method.name != "iso_crushing"]
    if not forces:
        return Forecast(step, unknown=_lacking(estimates, group))
    roles = ("tow_force", "resistance")
    if cases.structure:
        roles = ("force_x", *roles)
    gauge, peaking = Gauge.of(cases.campaign, *roles), PEAK_FACTORS[group]
    load, high = float(np.median(forces)), max(forces)
    problems = [_overload(gauge, peaking * load, peaking * high)]
    if down := max(row.estimate.details.get("vertical", 0) for row in rows):
        problems.append(_overload(Gauge.of(cases.campaign, "force_z"), peaking * down, 0))
    # In a load-varying test, the tow force is meant to be near zero.
    if load < _LEAST_SIGNAL_TO_NOISE * gauge.u95 and not kind.load_varying:
        problems.append(
            f"About {load:.2g} N is lost in the noise of {gauge.name}, ± {gauge.u95:.2g} N. "
            "Use a smaller sensor."
        )
    unknown = ""
    if math.isnan(gauge.capacity):
        unknown = (
            f"The range is not checked: give {gauge.name or roles[0]} a sensor with its capacity."
        )
    problem = " ".join(filter(None, problems))
    return Forecast(step, gauge, min(forces), load, high, peaking * load, problem, unknown)


def _overload(gauge: Gauge, likely: float, highest: float) -> str:
    limit = f"the {gauge.capacity:.0f} N range of {gauge.name}"
    if likely > gauge.capacity:
        return f"Peaks of about {likely:.0f} N will exceed {limit}. Use a larger sensor."
    if highest > gauge.capacity:
        return f"Peaks may exceed {limit}: the highest formula gives {highest:.0f} N."
    return ""


def _lacking(estimates: Estimates, group: str) -> str:
    entries = [entry for entry in estimates.left_out if entry.method.group == group]
    nearest = min(entries, key=lambda entry: len(entry.needs))
    return (
        nearest.reason or f"The load's estimate needs the {', '.join(map(words, nearest.needs))}."
    )
