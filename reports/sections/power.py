"""The sections on the propeller, self-propulsion and the ship's power."""

from functools import partial

import numpy as np

from ...analysis.campaign.pipeline import Reduction
from ...analysis.core.attempt import attempt
from ...analysis.core.points_table import column
from ...analysis.propulsion.factors import Propulsion
from ...analysis.reduction.shaft_points import Histogram
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..figures.power import net_thrust_figure, speed_figure
from ..figures.propulsion import factor_figure, force_figure, histogram_figure, pot_figure
from ..text.power import at_round_speeds
from .section import Content, Place, ReportInput, Section, omitted


def power_sections() -> list[Section]:
    return [
        Section("power", "Power against speed", power, Place.MAIN_RESULT, per_configuration=True),
        Section("pot", "Propeller in open water", pot),
        Section("propulsion", "Self-propulsion", propulsion, per_configuration=True),
    ]


def power(source: ReportInput) -> Content:
    if (performance := source.findings.performance) is None:
        return omitted()
    net_thrust = partial(net_thrust_figure, performance)
    return Content(
        {
            "round_speeds": at_round_speeds(performance),
            "speed_figure": partial(speed_figure, performance),
            "net_thrust_figure": net_thrust if performance.prediction.in_open_water else None,
        }
    )


def pot(source: ReportInput) -> Content:
    """The propeller open-water test, which all directions and variants share."""
    study = source.findings.reduction.propulsion
    if study.pot_rows.empty:
        return omitted()
    if isinstance(test := attempt(lambda: study.pot), IcetankError):
        return omitted(Notice("pot-not-reduced", str(test)))
    propeller = study.settings.propeller
    corrections = [
        (curve, attempt(partial(test.correction, curve, propeller)))
        for curve in test.curves
        if propeller
    ]
    figure = partial(pot_figure, test) if test.curves else None
    return Content({"pot": test, "pot_figure": figure, "corrections": corrections}, test.warnings)


def propulsion(source: ReportInput) -> Content:
    reduction = source.findings.reduction
    study = reduction.propulsion
    # The power can be predicted with no propeller open-water test, so its absence is no fault.
    if study.steps.empty or (study.pot_rows.empty and source.findings.performance):
        return omitted()
    if isinstance(found := attempt(lambda: study.propulsion), IcetankError):
        return omitted(Notice("propulsion-not-analysed", str(found)))
    histograms = chosen_histograms(reduction, found)
    steps = [
        step | {"shafts": found.shafts.loc[found.shafts["step"] == step["step"]].to_dict("records")}
        for step in found.points.to_dict("records")
    ]
    ice_effect = [
        row | {"negative_wake": row["w_conventional"] < 0}
        for row in found.ice_effect.to_dict("records")
    ]
    values = {
        "propulsion": found,
        "steps": steps,
        "ice_effect": ice_effect,
        "tested_in_ice": bool((found.lines["condition"] != "open_water").any()),
        "force_figure": partial(force_figure, found),
        "factor_figure": partial(factor_figure, found),
        "histogram_figure": partial(histogram_figure, histograms) if histograms else None,
    }
    return Content(values, found.warnings)


def chosen_histograms(
    reduction: Reduction, propulsion: Propulsion
) -> list[tuple[str, list[Histogram]]]:
    """A title and the histograms for the step nearest to self-propulsion in each F-T line in ice.

    If nothing was tested in ice, the lines in open water are used.
    """
    runs, lines = {run.source.name: run for run in reduction.runs}, propulsion.test.lines
    chosen = []
    for line in [line for line in lines if line.in_ice] or lines:
        step = line.steps.iloc[int(np.argmin(np.abs(column(line.steps, "force"))))]
        if "propulsion" not in reduction.tables and step.get("run") in runs:
            own = [h for h in runs[step["run"]].histograms if h.point == step["point"]]
            chosen.append((f"{line.name}, {step['shaft_rate']:.1f} 1/s", own))
    return chosen
