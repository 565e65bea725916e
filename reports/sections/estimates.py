"""What the report is given to show the published formulas beside the measurements."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.campaign.measured_vs_formulas import beside
from ...analysis.core.points_table import column
from ...analysis.estimates.cases import Cases
from ...analysis.estimates.comparison import Estimates, compare_estimates
from ...analysis.estimates.formula import CHECKS
from ...analysis.estimates.inputs import words
from ...analysis.resistance.open_water import WaterCurve
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..common.numbers import Units
from ..figures.estimates import ratio_figure, ship_beside_figure
from .findings import Findings
from .resistance import Image


def estimate_table(
    cases: Cases, table: pd.DataFrame, groups: tuple[str, ...], measured: str, image: Image
) -> dict[str, Any] | None:
    """For `estimates.html`: each formula at the target, and the points' `ratio` to it."""
    notes: list[str] = []
    target = compare_estimates(cases.subject, cases.full_scale(notes))
    shown = [row for row in target.rows if row.method.group in groups]
    ratios = (
        {str(title): rows for title, rows in table.groupby("title", sort=False)}
        if len(table)
        else {}
    )
    at_target = {row.method.title: row for row in shown}
    rows = []
    for title in dict.fromkeys([*at_target, *ratios]):
        row, points = at_target.get(title), ratios.get(title)
        ratio = np.full(1, np.nan) if points is None else column(points, "ratio")
        remarks = [*row.estimate.warnings, *row.estimate.notes] if row else []
        if row and "power" in row.estimate.details:
            remarks.insert(0, f"it takes {row.estimate.details['power'] / 1e3:.0f} kW")
        check = row.method.formula.check if row else ratios[title]["check"].iloc[0]
        rows.append(
            {
                "title": title,
                "force": row.estimate.force if row else np.nan,
                "outside": bool(row and row.estimate.warnings),
                "ratio": np.percentile(ratio, [50, 0, 100]),
                "check": CHECKS[check],
                "remarks": "; ".join(remarks),
            }
        )
    if not rows:
        return None
    notes += [
        *target.notes,
        *(note for said in (table["notes"] if len(table) else ()) for note in said),
    ]
    return {
        "target": target,
        "rows": rows,
        "measured": measured,
        "notes": [*dict.fromkeys(notes), *_left_out(target, groups[0], set(ratios))],
        "ratio_figure": image(ratio_figure(table, measured)) if len(table) else None,
        "figure": None,
    }


def _left_out(target: Estimates, group: str, shown: set[str]) -> list[str]:
    return [
        f"{entry.method.title} is left out. "
        + (entry.reason or f"It needs the {', '.join(map(words, entry.needs))}.")
        for entry in target.left_out
        if entry.method.group == group and entry.method.title not in shown
    ]


def ship_estimates(
    findings: Findings, image: Image, warnings: list[Notice]
) -> dict[str, Any] | None:
    reduction, ship = findings.reduction, findings.ship
    campaign = copy(reduction.campaign)
    campaign.settings = reduction.study.settings  # which have a variant's particulars
    cases, points = Cases(campaign), reduction.study.usable
    if reduction.campaign.settings.structure or not cases.scaling:
        return None
    water = WaterCurve.of(points)
    # Pre-sawn ice and a ship's own channel are not what the formulas for broken ice were made in.
    points = points.loc[points["condition"].isin(["level", "broken", "brash"])]
    net = column(points, "resistance") - (water(column(points, "speed")) if water else 0)
    measured = "Measured ice resistance" if water else "Measured resistance"
    try:
        table = beside(cases, points.assign(net=net).to_dict("records"), "net")
        found = estimate_table(
            cases, table, ("level", "broken", "brash", "thrust"), measured, image
        )
    except IcetankError as error:
        warnings.append(f"The published formulas cannot be given. {error}")
        return None
    if found and ship and found["target"].forces("level"):
        speeds = np.linspace(ship.tested["speed"].min(), ship.tested["speed"].max(), 30)
        units = Units.of(reduction.campaign.settings)
        found["figure"] = image(ship_beside_figure(found["target"], ship, units, speeds))
    return found
