"""`plan`: whether the planned tests fit their ice and the sensors, and how precise they will be."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.model_options import Direction, Variant
from ..common.options import Folder, Json
from ..common.output import finish, print_grid, print_table, user_errors

if TYPE_CHECKING:
    from ...analysis.campaign.plan_advice import PlanAdvice
    from ...analysis.campaign.plan_precision import Precision
    from ...records.base.errors import IcetankError

AddSheet = Annotated[
    bool, typer.Option("--add-sheet", help="Add the best further sheet and its run to the plan.")
]


def plan(
    folder: Folder,
    direction: Direction = None,
    variant: Variant = None,
    add_sheet: AddSheet = False,
    as_json: Json = False,
) -> None:
    """Check the plan, forecast the precision of its result, and advise on the next sheet.

    Each step that is still to run gets the track that it needs, and its load by published formulas.
    The 95 % interval at the target is forecast from the plan and the runs so far.
    """
    from ...records.base.errors import IcetankError

    with user_errors():
        from ...analysis.campaign.plan_lengths import plan_needs
        from ...analysis.campaign.plan_loads import forecast_loads
        from ...records.base.expected import refuse_impossible
        from ...records.base.notices import Notice
        from ...records.campaign.folder import Campaign
        from ...reports.common.numbers import fixed, significant

        campaign = Campaign(folder)
        waiting = [test.name for test in campaign.pending_tests()]
        _ = campaign.ice
        refuse_impossible(campaign.warnings)
        needs, forecasts = plan_needs(campaign, set(waiting), {}), forecast_loads(campaign)
        advice = _advice(folder, direction, variant)
        if add_sheet and isinstance(advice, IcetankError):
            raise IcetankError(f"No sheet was added. {advice}")
        added = advice.add_to_plan() if add_sheet and not isinstance(advice, IcetankError) else ""
    steps, warnings, unknown = [], list(campaign.warnings), []
    for test in waiting:
        for number, (need, load) in enumerate(zip(needs[test], forecasts[test], strict=True), 1):
            problems = [problem for problem in (need.problem, load.problem) if problem]
            warnings += [Notice("plan-problem", f"{test}, step {number}: {p}") for p in problems]
            if load.unknown:
                unknown.append(Notice("load-not-checked", load.unknown))
            steps.append(
                {"test": test, "step": number, "needed": need.needed, "problems": problems}
                | need.step.model_dump(include={"sheet", "condition", "speed"})
                | {key: getattr(load, key) for key in ("load", "low", "high", "peak")}
                | {"capacity": load.gauge.capacity, "noise": load.gauge.u95}
            )
    if steps and not as_json:
        loads = {"load": "load", "low": "lowest", "high": "highest", "peak": "peak"}
        loads["capacity"] = "range"
        print_table(
            [
                *("test", "#", "sheet", "condition", "V [m/s]", "needs [m]"),
                *(f"{title} [N]" for title in loads.values()),
                "",
            ],
            (
                [
                    *(str(s[key]) for key in ("test", "step", "sheet", "condition")),
                    fixed(s["speed"], 3),
                    fixed(s["needed"], 1),
                    *(significant(s[key], 3) for key in loads),
                    "!" if s["problems"] else "",
                ]
                for s in steps
            ),
            left=(0, 2, 3),
        )
    with_problems = sum(bool(step["problems"]) for step in steps)
    result = {"steps": steps, "ok": not with_problems, "precision": None, "no_precision": None}
    lines = [f"\n{len(steps)} step(s) are still to run, and {with_problems} have a problem."]
    if isinstance(advice, IcetankError):
        result["no_precision"] = str(advice)
        if not campaign.settings.structure:
            lines.append(f"There is no forecast of the precision. {advice}")
    else:
        result["precision"] = _as_json(advice) | {"added": advice.new_name if added else None}
        warnings += advice.warnings
        lines += [*_print(advice, as_json), *filter(None, [added])]
    finish(as_json, result, [*warnings, *unknown], *lines)


def _advice(
    folder: Path, direction: str | None, variant: str | None
) -> "PlanAdvice | IcetankError":
    """The advice, or the reason why there is none. A wrong option raises its error."""
    from ...analysis.campaign.plan_advice import advise
    from ...analysis.campaign.plan_precision import (
        SHIPS_ONLY,
        planned_configurations,
        reduction_so_far,
    )
    from ...analysis.core.attempt import attempt
    from ...analysis.core.configuration import chosen, others_warning
    from ...records.base.errors import IcetankError
    from ...records.campaign.folder import Campaign

    if (campaign := Campaign(folder)).settings.structure:
        return IcetankError(SHIPS_ONLY)
    if isinstance(reduction := attempt(lambda: reduction_so_far(campaign)), IcetankError):
        return reduction
    known = planned_configurations(reduction)
    wanted = chosen(known, direction, variant)[0]
    advice = attempt(lambda: advise(reduction.for_configuration(wanted)))
    if not isinstance(advice, IcetankError) and direction is None and variant is None:
        advice.warnings.extend(others_warning(wanted, known))
    return advice


def _print(advice: "PlanAdvice", as_json: bool) -> list[str]:
    """Print the tables, and return the closing sentences."""
    from ...reports.text import precision as text

    if not as_json:
        print(f"\nThe 95 % intervals to expect at {text.target_text(advice)}:")
        print_grid(text.stage_grid(advice), as_json)
        print(f"{text.option_title(advice)}:")
        print_grid(text.option_grid(advice), as_json)
        print(text.RANKING)
    return [text.headline(advice), *text.advice_sentences(advice), *text.basis_sentences(advice)]


def _shares(precision: "Precision") -> dict[str, float]:
    names = ("resistance", "under_power", "power")
    return {f"{name}_relative_u95": getattr(precision, name) for name in names}


def _as_json(advice: "PlanAdvice") -> dict[str, Any]:
    now, *planned, advised = [
        {"sheet": stage.sheet or None, "sheets": stage.precision.sheets}
        | {"route": stage.precision.route or None}
        | _shares(stage.precision)
        | dict(zip(("speed_low", "speed", "speed_high"), stage.speeds, strict=True))
        | {"budget": stage.precision.budget, "chances": stage.chances or None}
        for stage in advice.stages
    ]
    runs = advice.partner_runs
    return vars(advice.configuration) | {
        "quantity": advice.quantity,
        "repeatability": advice.forecast.expected.scatter.between_sheets,
        "now": now,
        "planned": planned,
        "after_plan": [now, *planned][-1],
        "after_advised": advised,
        "options": [
            vars(option.sheet)
            | _shares(option.precision)
            | {"curve_relative_u95": option.precision.around}
            for option in advice.options
        ],
        "presawn": runs and vars(runs) | {"worth_its_ice": runs.worth_its_ice},
        "verdict": advice.verdict and advice.verdict.answer,
        "chance_of_change": advice.change,
        "worth_growing": advice.worth_growing,
    }
