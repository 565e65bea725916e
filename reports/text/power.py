"""The power prediction in sentences, for the terminal, the app and the report."""

from typing import Any

import numpy as np

from ...analysis.core.points_table import column
from ...analysis.propulsion.performance import PerformanceSummary
from ...analysis.propulsion.verdict import Verdict
from ..common.numbers import Units, significant, with_uncertainty


def requirement(verdict: Verdict, units: Units) -> str:
    return f"{units.speed_text(verdict.need['speed'])} in {verdict.need['thickness']:.3g} m"


def power_text(power: float, u95: float, units: Units) -> str:
    """The power [W] in the chosen unit, and then in kW or PS, since contracts use both."""
    other = Units(power_name="PS" if units.power_name == "kW" else "kW")
    chosen = f"{with_uncertainty(power / units.power, u95 / units.power)} {units.power_name}"
    return f"{chosen} ({significant(power / other.power, 3)} {other.power_name})"


def need_sentence(verdict: Verdict, units: Units) -> str:
    """The power that the ship needs at the requirement, and the power that is available."""
    need, sentences = verdict.need, []
    parts = [
        f"{power_text(need[name], need[f'{name}_u95'], units)} {word} propeller-ice interaction"
        for name, word in (("power", "with"), ("power_no_interaction", "without"))
        if np.isfinite(need[name])
    ]
    if parts:
        sentences.append(f"The ship needs {', and '.join(parts)}.")
    if np.isfinite(verdict.available):
        sentences.append(f"The available power is {units.power_text(verdict.available)}.")
    return " ".join(sentences)


def verdict_sentences(verdict: Verdict, simulated: bool, units: Units) -> list[str]:
    """The answer, the needed and the available power, and the reason for the answer."""
    marked = " (simulated data)" if simulated else ""
    answer = f"{requirement(verdict, units)} of level ice: {verdict.answer}{marked}."
    return [text for text in (answer, need_sentence(verdict, units), verdict.reason) if text]


def verdict_sentence(verdict: Verdict, simulated: bool, units: Units) -> str:
    return " ".join(verdict_sentences(verdict, simulated, units))


def short_verdict(performance: PerformanceSummary) -> str:
    """The verdict in one line. It gives the power with propeller-ice interaction, if known."""
    if (verdict := performance.verdict) is None:
        return ""
    units, name = Units.of(performance.prediction.settings), f"power{performance.prediction.bound}"
    need = power_text(verdict.need[name], verdict.need[f"{name}_u95"], units)
    text = f"{requirement(verdict, units)}: {verdict.answer}. The ship needs {need}."
    if verdict.agreement and verdict.agreement.disagree:
        text += " The towed and the propelled tests disagree."
    return text


def trial_sentence(performance: PerformanceSummary) -> str:
    """How the predicted power compares with the full-scale trials; empty if there are none."""
    if performance.trials is None:
        return ""
    ratios = column(performance.trials, f"ratio{performance.prediction.bound}")
    known = ratios[np.isfinite(ratios)]
    if not len(known):
        return "No power can be predicted for the speed and ice of any trial run."
    count = f"{len(known)} of {len(ratios)}" if len(known) < len(ratios) else f"{len(known)}"
    median, outside = float(np.median(known)), sum(map(bool, performance.trials["outside"]))
    side = "lower" if median < 1 else "higher"
    return (
        f"In {count} straight trial runs, the ratio of predicted power to trial power ranges from "
        f"{known.min():.2f} to {known.max():.2f} (median {median:.2f}). The prediction is "
        f"typically {100 * abs(median - 1):.0f} % {side} than the power stated for the trials. "
        f"Runs outside the tested range: {outside}. No correlation factor was applied."
    )


def at_round_speeds(performance: PerformanceSummary) -> list[dict[Any, Any]]:
    """The prediction in the target ice, in steps of 1 kn or of 0.5 m/s."""
    units, table = Units.of(performance.prediction.settings), performance.against_speed
    step = units.speed if units.speed_name == "kn" else 0.5
    speeds = step * np.arange(1, max(column(table, "speed").max() / step, 1) + 0.01)
    return performance.prediction.at(speed=speeds, thickness=table["thickness"].iloc[0]).to_dict(
        "records"
    )
