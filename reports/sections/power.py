"""What the report's parts on propellers and power are given to show, and their sentences."""

from typing import Any

import numpy as np

from ...analysis.campaign.pipeline import Reduction
from ...analysis.core.attempt import attempt
from ...analysis.core.points_table import column
from ...analysis.propulsion.factors import Propulsion
from ...analysis.propulsion.performance import PerformanceSummary
from ...analysis.propulsion.prediction import SOURCES
from ...analysis.reduction.shaft_points import Histogram
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..figures.power import net_thrust_figure, speed_figure, thickness_figure
from ..figures.propulsion import factor_figure, force_figure, histogram_figure, pot_figure
from ..text.power import at_round_speeds, trial_sentence
from .resistance import Image


def power_sections(
    reduction: Reduction,
    performance: PerformanceSummary | None,
    image: Image,
    warnings: list[Notice],
    *,
    pot: bool,
) -> dict[str, Any]:
    """A part that the campaign never tried for is left out in silence; the others say why.

    `pot` says whether to show the POT, which all directions and variants share.
    """
    study = reduction.propulsion
    found: dict[str, Any] = {"performance": performance, "pot": None, "propulsion": None}
    if pot and not study.pot_rows.empty:
        if isinstance(curves := attempt(lambda: study.pot), IcetankError):
            warnings.append(Notice("pot-not-reduced", str(curves)))
        else:
            warnings += curves.warnings
            given = study.settings.propeller
            found |= {
                "pot": curves,
                "pot_figure": image(pot_figure(curves)) if curves.curves else None,
                "corrections": [(c, curves.correction(c, given)) for c in curves.curves if given],
            }
    if not study.steps.empty and not (study.pot_rows.empty and performance):
        if isinstance(propulsion := attempt(lambda: study.propulsion), IcetankError):
            warnings.append(Notice("propulsion-not-analysed", str(propulsion)))
        else:
            warnings += propulsion.warnings
            steps = chosen_histograms(reduction, propulsion)
            found |= {
                "propulsion": propulsion,
                "force_figure": image(force_figure(propulsion)),
                "factor_figure": image(factor_figure(propulsion)),
                "histogram_figure": image(histogram_figure(steps)) if steps else None,
                "conventional": propulsion.lines.query("condition != 'open_water'"),
            }
    if performance:
        prediction = performance.prediction
        speed = performance.verdict and performance.verdict.need["speed"]
        found |= {
            "thickness_figure": image(thickness_figure(performance)),
            "speed_figure": image(speed_figure(performance)),
            "net_thrust_figure": prediction.in_open_water and image(net_thrust_figure(performance)),
            "round_speeds": at_round_speeds(performance),
            "at_speed": speed
            and prediction.thickness(speed=speed, power=prediction.powers).to_dict("records"),
            "trial_sentence": trial_sentence(performance),
            "POWER_SOURCES": SOURCES,
        }
    return found


def chosen_histograms(
    reduction: Reduction, propulsion: Propulsion
) -> list[tuple[str, list[Histogram]]]:
    """Of the step nearest self-propulsion in each line in ice; with no ice, in each line."""
    runs, lines = {run.source.name: run for run in reduction.runs}, propulsion.test.lines
    chosen = []
    for line in [line for line in lines if line.in_ice] or lines:
        step = line.steps.iloc[int(np.argmin(np.abs(column(line.steps, "force"))))]
        if "propulsion" not in reduction.tables and step.get("run") in runs:
            mine = [h for h in runs[step["run"]].histograms if h.point == step["point"]]
            chosen.append((f"{line.name}, {step['shaft_rate']:.1f} 1/s", mine))
    return chosen
