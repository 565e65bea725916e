"""What the Results page shows of a run with propellers."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.campaign.pipeline import Reduction
from ...analysis.campaign.reduce_run import ReducedRun
from ...analysis.core.attempt import attempt
from ...analysis.core.points_table import column
from ...analysis.reduction.quality import is_flagged
from ...records.base.errors import IcetankError
from ...records.base.quantities import CONDITIONS
from ...reports.common.numbers import fixed, with_uncertainty
from ..common.theme import Theme
from ..common.widgets import fresh_legend, pg, style_plot
from ..record.ft_diagram import Headline, bracket_verdict, draw_lines

HEADERS = [
    "Step",
    "Condition",
    "Speed [m/s]",
    "Shaft rate [1/s]",
    "Thrust [N]",
    "Tow force [N]",
    "Flags",
]


def flags_text(flags: str, *, used: bool) -> str:
    return flags if used else f"{flags} (not used)"


def step_rows(run: ReducedRun) -> list[list[str]]:
    return [
        [
            str(step.point),
            CONDITIONS.get(step.condition, ""),
            fixed(step.speed, 3),
            fixed(step.shaft_rate, 2),
            fixed(step.total_thrust, 1),
            with_uncertainty(step.tow_force.value, step.tow_force.u95),
            flags_text(step.flags, used=step.used),
        ]
        for step in run.steps
    ]


def show_steps(plot: Any, run: ReducedRun, reduction: Reduction, theme: Theme) -> Headline:
    """`reduction` is for the run's own direction and variant."""
    name, study = run.source.name, reduction.propulsion
    flagged = sum(is_flagged(step.flags) for step in run.steps)
    if flagged:
        summary = Headline(f"! {name}: {flagged} step(s) flagged.", "warning")
    else:
        summary = Headline(f"✓ {name}: {len(run.steps)} good step(s).", "ok")
    if run.kind.propeller_alone:
        if isinstance(pot := attempt(lambda: study.pot), IcetankError):
            return replace(summary, remarks=[str(pot)])
        style_plot(plot.getPlotItem(), theme, "Advance coefficient J", "KT, 10 KQ")
        fresh_legend(plot, theme, offset=(-10, 6))
        for title, key, times, colour in (
            ("KT", "kt", 1, theme.curves[0]),
            ("10 KQ", "kq", 10, theme.curves[1]),
        ):
            measured = column(pot.points, "J"), times * column(pot.points, key.upper())
            plot.plot(
                *measured, pen=None, symbol="o", symbolBrush=colour, symbolPen=None, name=title
            )
            for curve in pot.curves:
                j = np.linspace(curve.lowest, curve.high)
                plot.plot(
                    j, times * getattr(curve, key)(j), pen=pg.mkPen(colour, width=2), antialias=True
                )
        plot.enableAutoRange()
        return replace(summary, remarks=pot.warnings)
    if isinstance(test := attempt(lambda: study.lines), IcetankError):
        return Headline(f"✕ {name} gives no F-T line. The reason is below.", "fault", [str(test)])
    lines = [line for line in test.lines if "run" in line.steps and name in set(line.steps["run"])]
    draw_lines(plot, lines, theme)
    verdicts = [(line, bracket_verdict(line)) for line in lines]
    remarks = [f"{line.speed:.3f} m/s: {verdict.text}" for line, verdict in verdicts]
    if missed := [f"{line.speed:.3f}" for line, verdict in verdicts if verdict.level == "warning"]:
        return Headline(
            f"! {name}: self-propulsion is not bracketed at {', '.join(missed)} m/s.",
            "warning",
            remarks,
        )
    if not flagged and verdicts and all(verdict.level == "ok" for _, verdict in verdicts):
        return Headline(f"✓ {name}: self-propulsion is bracketed.", "ok", remarks)
    return replace(summary, remarks=remarks)
