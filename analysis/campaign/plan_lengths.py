"""How much ice each planned step needs, and whether the sheet has it."""

from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from ...records.campaign.folder import Campaign
from ...records.schema.ice import Sheet
from ...records.schema.plan import SOLID_ICE, PlannedTest, Step
from ..ice.strength import sheet_strength
from ..structures.distributions import ENOUGH_PEAKS

Stretch = tuple[float, float]
# The stretches that are broken, by the sheet's name and the lane's number.
UsedIce = dict[tuple[str, int], list[Stretch]]
# The time [s] for the shafts to change their rate, and the time for a mean in open water.
_SHAFT_RAMP, _SHAFT_WINDOW = 1.0, 4.0
# The approximate distance between breaks, in ice thicknesses, for crushing and for bending.
_CRUSHED, _BENT = 1.0, 4.0
# The least width of a lane, in model beams. This is icetank's own rule; it has no publication.
_LANE_WIDTH = 2.0


@dataclass(frozen=True)
class StepNeed:
    """`start` and `end` are the plan's, or else where the step would lie. `needed` is in metres."""

    step: Step
    start: float
    end: float
    needed: float
    problem: str = ""


def needed_track(
    step: Step,
    *,
    speed_before: float,
    entering: bool,
    last: bool,
    campaign: Campaign,
    structure: str = "",
) -> float:
    """The track [m] that a step needs: the approach, the shortest valid window, and any braking.

    The approach is the longer of one model length, if the step enters new ice, and the settling
    distance |V² − V₀²| / (2 a) + V t. V₀ is the speed before [m/s], a the carriage's acceleration
    [m/s²], and t the settling time [s]. Braking takes V² / (2 a). No publication was followed.
    """
    settings, speed = campaign.settings, step.speed
    length, acceleration = settings.model_length or np.nan, settings.tank.acceleration
    ramp = abs(speed**2 - speed_before**2) / (2 * acceleration)
    settling = ramp + speed * settings.reduction.settle_time if ramp else 0.0
    window = settings.reduction.min_lengths * length
    if step.condition == "ridge":
        window = 0.0  # a ridge gives a peak and an energy, which need no steady window
    if settings.structure:
        length, window = _for_peaks(campaign, structure, step)
    if step.shaft_rate:
        settling = max(settling, speed * (_SHAFT_RAMP + settings.reduction.settle_time))
        window = speed * _SHAFT_WINDOW if step.condition == "open_water" else window
    braking = speed**2 / (2 * acceleration) if last else 0.0
    entry = length if entering else 0.0
    return max(settling, entry) + window + braking


def _for_peaks(campaign: Campaign, name: str, step: Step) -> tuple[float, float]:
    """A structure's width [m], and the track [m] that gives enough peaks. NaN means unknown."""
    try:
        structure = campaign.settings.structure_named(name)
    except IcetankError:
        return np.nan, np.nan
    thickness = expected_ice(campaign, step.sheet)["thickness"] or np.nan
    apart = (_BENT if structure.sloping else _CRUSHED) * thickness
    return structure.model_width, ENOUGH_PEAKS * apart if step.sheet else 0.0


def plan_needs(campaign: Campaign, waiting: set[str], used: UsedIce) -> dict[str, list[StepNeed]]:
    """The needs of each test's steps. `waiting` tests must avoid ice that is `used` or planned."""
    taken = {lane: [(*stretch, "is already broken") for stretch in used[lane]] for lane in used}
    needs = {}
    for test in campaign.plan:
        claims = taken.setdefault((test.sheet, test.lane), []) if test.name in waiting else []
        needs[test.name] = steps = _lay_out(campaign, test, claims)
        claims += [
            (n.start, n.end, f"is planned for {test.name}") for n in steps if _breaks(n.step)
        ]
    return needs


def _breaks(step: Step) -> bool:
    return step.condition in SOLID_ICE


def _lay_out(
    campaign: Campaign, test: PlannedTest, taken: list[tuple[float, float, str]]
) -> list[StepNeed]:
    sheet = campaign.sheets.get(test.sheet)
    at = sheet.start if sheet else 0.0
    if _breaks(test.steps[0]):
        at = max([at, *(end for _, end, _ in taken)])
    needs: list[StepNeed] = []
    for step, following in zip(test.steps, [*test.steps[1:], None], strict=True):
        before = needs[-1].step if needs else None
        in_ice = step.condition != "open_water"
        # A first step in ice reaches its speed before the ice, in open water or an old channel.
        approach_speed = step.speed if in_ice else 0.0
        needed = needed_track(
            step,
            speed_before=before.speed if before else approach_speed,
            entering=in_ice and (before is None or before.condition != step.condition),
            last=following is None,
            campaign=campaign,
            structure=test.structure,
        )
        start = at if step.start is None else step.start
        at = step.end or (following and following.start) or start + needed
        clashes = (c for c in taken if _breaks(step) and min(c[1], at) - max(c[0], start) > 0.1)
        if np.isnan(needed) and campaign.settings.structure:
            problem = "Name one of the campaign's structures, and a sheet with a target_thickness."
        elif np.isnan(needed):
            problem = "Give the ship's length and scale, to work out the ice that it needs."
        elif in_ice and sheet is None:
            problem = f'There is no sheet "{test.sheet}". Add it.'
        elif in_ice and sheet and sheet.lanes > 1 and not test.names_its_lane:
            problem = f'Sheet "{sheet.sheet}" has {sheet.lanes} lanes. Give the lane.'
        elif in_ice and sheet and (lanes := lane_problem(campaign, sheet, test.lane)):
            problem = lanes
        elif in_ice and sheet and at > sheet.end + 0.05:
            problem = f"It runs {at - sheet.end:.1f} m past the end of the sheet."
        elif clash := next(clashes, None):
            problem = f"The ice from {clash[0]:.1f} to {clash[1]:.1f} m {clash[2]}."
        elif (room := at - max(start, sheet.start if sheet and in_ice else start)) < needed - 0.05:
            problem = f"It has {room:.1f} m, and needs {needed - room:.1f} m more."
        else:
            problem = ""
        needs.append(StepNeed(step, start, at, needed, problem))
    return needs


def lane_problem(campaign: Campaign, sheet: Sheet, lane: int) -> str:
    """Why the lane cannot be used, or "" if it can."""
    if lane > sheet.lanes:
        has = "one lane" if sheet.lanes == 1 else f"{sheet.lanes} lanes"
        return f'Sheet "{sheet.sheet}" has {has}. Correct the lane, or give the sheet more lanes.'
    width, beam = campaign.settings.tank.width, campaign.settings.model_beam
    if sheet.lanes > 1 and width and beam and width / sheet.lanes < _LANE_WIDTH * beam:
        return (
            f"Each of the {sheet.lanes} lanes is {width / sheet.lanes / beam:.1f} model beams "
            "wide, so a channel may weaken the ice of the next lane."
        )
    return ""


def broken_stretch(test: PlannedTest | None, furthest: float, sheet: Sheet) -> Stretch | None:
    """The part of a sheet that a run has broken, if its bow reached the position `furthest` [m]."""
    if (test and not any(map(_breaks, test.steps))) or not furthest > sheet.start:
        return None
    return sheet.start, min(furthest, sheet.end)


def expected_ice(campaign: Campaign, sheet: str) -> dict[str, float | None]:
    """A sheet's `thickness` and `flexural_strength`: as measured so far, or else as planned."""
    planned = campaign.sheets.get(sheet)
    readings = {
        "thickness": [value for _, value in campaign.ice.thickness_of(sheet)],
        "flexural_strength": [value for _, value in sheet_strength(campaign, sheet).readings],
    }
    targets = (planned.target_thickness, planned.target_strength) if planned else (None, None)
    return {
        name: float(np.mean(values)) if values else target
        for (name, values), target in zip(readings.items(), targets, strict=True)
    }
