"""The comparison of the measurements with the published formulas."""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ...analysis.campaign.measured_vs_formulas import compare_with_measurements
from ...analysis.core.points_table import column
from ...analysis.estimates.cases import Cases
from ...analysis.estimates.comparison import Estimates, compare_estimates
from ...analysis.estimates.formula import CHECKS
from ...analysis.estimates.inputs import words
from ...analysis.resistance.open_water import WaterCurve
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..common.numbers import Units
from ..figures.estimates import ratio_figure, ship_comparison_figure
from .findings import Findings
from .section import Content, Drawing, ReportInput, omitted


@dataclass(frozen=True)
class FormulaRow:
    """One published formula, with its `force` [N] at the target.

    `median`, `lowest` and `highest` are of the ratio of each measured load to the formula's load.
    `outside` is true if the target lies outside the formula's range of validity.
    """

    title: str
    force: float
    outside: bool
    median: float
    lowest: float
    highest: float
    check: str
    remarks: list[str]


@dataclass(frozen=True, eq=False)
class FormulaComparison:
    """What `estimates.html` prints."""

    target: Estimates
    rows: list[FormulaRow]
    notes: list[str]
    ratio_figure: Drawing | None
    ship_figure: Drawing | None = None


def formula_comparison(
    cases: Cases, table: pd.DataFrame, groups: tuple[str, ...], measured: str
) -> FormulaComparison | None:
    """Compare the formulas of these `groups`; None if no formula can be calculated.

    `table` has a row for each point and formula, and `measured` names the points' load.
    """
    notes = []
    target = compare_estimates(cases.subject, cases.full_scale(notes))
    at_target = {row.method.title: row for row in target.rows if row.method.group in groups}
    ratios = (
        {str(title): rows for title, rows in table.groupby("title", sort=False)}
        if len(table)
        else {}
    )
    rows = []
    for title in dict.fromkeys([*at_target, *ratios]):
        row, points = at_target.get(title), ratios.get(title)
        ratio = np.full(1, np.nan) if points is None else column(points, "ratio")
        remarks: list[str] = [*row.estimate.warnings, *row.estimate.notes] if row else []
        if row and "power" in row.estimate.details:
            remarks.insert(0, f"the required power is {row.estimate.details['power'] / 1e3:.0f} kW")
        check = row.method.formula.check if row else ratios[title]["check"].iloc[0]
        rows.append(
            FormulaRow(
                title,
                force=row.estimate.force if row else np.nan,
                outside=bool(row and row.estimate.warnings),
                median=float(np.median(ratio)),
                lowest=float(ratio.min()),
                highest=float(ratio.max()),
                check=CHECKS[check],
                remarks=remarks,
            )
        )
    if not rows:
        return None
    notes += target.notes
    if len(table):
        notes += [note for of_point in table["notes"] for note in of_point]
    notes = [*dict.fromkeys(notes), *_left_out(target, groups[0], set(ratios))]
    figure = partial(ratio_figure, table, measured) if len(table) else None
    return FormulaComparison(target, rows, notes, figure)


def _left_out(target: Estimates, group: str, shown: set[str]) -> list[str]:
    return [
        f"{entry.method.title} is left out. "
        + (entry.reason or f"It needs the {', '.join(map(words, entry.needs))}.")
        for entry in target.left_out
        if entry.method.group == group and entry.method.title not in shown
    ]


def for_ship(source: ReportInput) -> Content:
    return ship_estimates(source.findings)


def ship_estimates(findings: Findings) -> Content:
    """Compare the towed points and the ship's predicted resistance with the formulas."""
    reduction, ship = findings.reduction, findings.ship
    campaign = copy(reduction.campaign)
    campaign.settings = reduction.study.settings  # these include a variant's particulars
    cases, points = Cases(campaign), reduction.study.usable
    if not cases.scaling:
        return omitted()
    water = WaterCurve.of(points)
    # The formulas for broken ice do not apply to pre-sawn ice or to the ship's own channel.
    points = points.loc[points["condition"].isin(["level", "broken", "brash"])]
    net = column(points, "resistance") - (water(column(points, "speed")) if water else 0)
    measured = "Measured ice resistance" if water else "Measured resistance"
    try:
        table = compare_with_measurements(cases, points.assign(net=net).to_dict("records"), "net")
        found = formula_comparison(cases, table, ("level", "broken", "brash", "thrust"), measured)
    except IcetankError as error:
        text = f"The results cannot be compared with the published formulas. {error}"
        return omitted(Notice("formulas-not-compared", text))
    if found is None:
        return omitted()
    if ship and found.target.forces("level"):
        speeds = np.linspace(ship.tested["speed"].min(), ship.tested["speed"].max(), 30)
        units = Units.of(reduction.campaign.settings)
        figure = partial(ship_comparison_figure, found.target, ship, units, speeds)
        found = replace(found, ship_figure=figure)
    return Content({"estimates": found})
