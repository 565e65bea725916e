"""The prediction in sentences, for the terminal and the report alike."""

from typing import Any

import numpy as np

from ...analysis.core.points_table import column
from ...analysis.propulsion.performance import PerformanceSummary
from ...analysis.propulsion.verdict import Verdict
from ..common.numbers import Units, significant, with_uncertainty


def requirement(verdict: Verdict, units: Units) -> str:
    return f"{units.speed_text(verdict.need['speed'])} in {verdict.need['thickness']:.3g} m"


def power_text(power: float, u95: float, units: Units) -> str:
    """In the chosen unit, and in the other that contracts use."""
    other = Units(power_name="PS" if units.power_name == "kW" else "kW")
    chosen = f"{with_uncertainty(power / units.power, u95 / units.power)} {units.power_name}"
    return f"{chosen} ({significant(power / other.power, 3)} {other.power_name})"


def need_sentence(verdict: Verdict, units: Units) -> str:
    need = verdict.need
    parts = [
        f"{power_text(need[name], need[f'{name}_u95'], units)} {words} in the propellers"
        for name, words in (("power", "with ice"), ("power_no_interaction", "with no ice"))
        if np.isfinite(need[name])
    ]
    known = bool(np.isfinite(verdict.available))
    there = f"The ship has {units.power_text(verdict.available)}." * known
    return f"It needs {', and '.join(parts)}. {there}".strip() if parts else there


def verdict_sentence(verdict: Verdict, simulated: bool, units: Units) -> str:
    marked = " (simulated data)" * simulated
    return (
        f"{requirement(verdict, units)} of level ice: {verdict.answer}{marked}. "
        f"{need_sentence(verdict, units)} {verdict.reason}"
    )


def short_verdict(performance: PerformanceSummary) -> str:
    """With the more cautious bound alone."""
    if (verdict := performance.verdict) is None:
        return ""
    units, name = Units.of(performance.prediction.settings), f"power{performance.prediction.bound}"
    need = power_text(verdict.need[name], verdict.need[f"{name}_u95"], units)
    text = f"{requirement(verdict, units)}: {verdict.answer}. It needs {need}."
    if verdict.agreement and verdict.agreement.disagree:
        text += " The towed and the propelled tests disagree."
    return text


def trial_sentence(performance: PerformanceSummary) -> str:
    if performance.trials is None:
        return ""
    ratios = column(performance.trials, f"ratio{performance.prediction.bound}")
    known = ratios[np.isfinite(ratios)]
    if not len(known):
        return "The prediction reaches none of the trial runs."
    count = f"{len(known)}" + f" of {len(ratios)}" * (len(known) < len(ratios))
    median, outside = float(np.median(known)), sum(map(bool, performance.trials["outside"]))
    gap = "less" if median < 1 else "more"
    return (
        f"Over {count} straight trial runs, the prediction is a median {median:.2f} of the trial's "
        f"power (from {known.min():.2f} to {known.max():.2f}): {100 * abs(median - 1):.0f} % {gap} "
        f"than stated for the ship. {outside} of them lie outside the tested range. "
        "Nothing is tuned."
    )


def at_round_speeds(performance: PerformanceSummary) -> list[dict[Any, Any]]:
    """The prediction in the target's ice, at each whole knot or half a metre a second."""
    units, table = Units.of(performance.prediction.settings), performance.against_speed
    step = units.speed if units.speed_name == "kn" else 0.5
    speeds = step * np.arange(1, max(column(table, "speed").max() / step, 1) + 0.01)
    return performance.prediction.at(speed=speeds, thickness=table["thickness"].iloc[0]).to_dict(
        "records"
    )
