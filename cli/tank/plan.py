"""`plan`: whether the planned tests fit their ice and the rig's sensors."""

from ..common.options import Folder, Json
from ..common.output import finish, print_table, user_errors


def plan(folder: Folder, as_json: Json = False) -> None:
    """Check the plan before any ice is grown: the track and the load of each step still to run.

    The loads come from published formulas, and are compared with each sensor's range and noise.
    """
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
    finish(
        as_json,
        {"steps": steps, "ok": not with_problems},
        [*warnings, *unknown],
        f"\n{len(steps)} step(s) are still to run, and {with_problems} have a problem.",
    )
