"""The Review page's lines about the chosen point and about the outliers."""

from typing import Any

from ...analysis.campaign.outliers import Outlier
from ...analysis.campaign.reduce_run import ReducedRun
from ...records.base.quantities import CONDITIONS
from ...reports.common.numbers import fixed, with_interval


def describe_point(run: ReducedRun, point: dict[str, Any], outlier: Outlier | None) -> str:
    load = with_interval(point[run.load_name], point[f"{run.load_name}_u95"])
    parts = [
        f"{run.source.name}, point {point['point']}",
        CONDITIONS.get(point["condition"], ""),
        f"{fixed(point['speed'], 3)} m/s",
        f"{load} N",
        f"{point['start']:.1f} to {point['end']:.1f} s",
        point["flags"],
        outlier and f"outlier, {outlier.deviation:+.0%} from the other runs",
        point["left_out"] and f"left out: {point['left_out']}",
    ]
    return "  ·  ".join(filter(None, parts))


def included_line(outliers: list[Outlier]) -> str:
    """It is empty if no outlier is in the results."""
    used = [each for each in outliers if each.used]
    if not used:
        return ""
    runs = list(dict.fromkeys(each.run for each in used))
    where = " and ".join(runs) if len(runs) < 3 else f"{len(runs)} runs"
    count, verb, one = (
        ("An outlier", "is", "it") if len(used) == 1 else (f"{len(used)} outliers", "are", "one")
    )
    return (
        f"! {count} in {where} {verb} included in the results. To exclude {one}, click it, type "
        "a reason and press Leave out."
    )
