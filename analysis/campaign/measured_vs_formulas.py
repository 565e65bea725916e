"""The published formulas at each measured point's own speed and ice."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from ..estimates.cases import Cases
from .plan_loads import group_of


def compare_with_measurements(
    cases: Cases, points: Iterable[dict[Any, Any]], measured: str
) -> pd.DataFrame:
    """A row for each point and formula: the `estimate`, the `measured` load and their `ratio`.

    `outside` has the formula's warnings about its range, and `notes` what was assumed.
    """
    rows = []
    for number, point in enumerate(points):
        if (group := group_of(point["condition"], cases)) is None:
            continue
        ice = {name: point[name] for name in ("speed", "thickness", "flexural_strength")}
        estimates = cases.model(point["sheet"], **ice)
        rows += [
            {
                "point": number,
                "group": group,
                "title": row.method.title,
                "check": row.method.formula.check,
                "estimate": row.estimate.force,
                "measured": point[measured],
                "ratio": point[measured] / row.estimate.force,
                "notes": estimates.notes,
                "outside": "; ".join(row.estimate.warnings),
            }
            for row in estimates.rows
            if row.method.group == group and row.estimate.force > 0
        ]
    return pd.DataFrame(rows)
