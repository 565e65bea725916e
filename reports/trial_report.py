"""The trial's report, as one self-contained HTML file."""

import math
import os
from pathlib import Path

from matplotlib.figure import Figure

from ..analysis.campaign.manifest import describe_trial, save_manifest
from ..analysis.trial.marked_tests import TestResult
from ..analysis.trial.ramming import Ramming
from ..analysis.trial.stopping import Stop
from ..analysis.trial.whole_trial import TrialResults
from ..records.base.saving import write_text
from ..records.base.utc import utc_text
from ..records.campaign.report_folder import replacing_outputs
from .common.fonts import font_warnings
from .common.numbers import fixed
from .common.style import embedded, house_style
from .figures import trial_summary as figures
from .figures.trial_tests import manoeuvre_figure, shaft_figure
from .html import logo_of, template
from .text import trial as words
from .text.logbook import logbook_grid

# Beyond this many, straight runs get no figure of their own, which keeps a long day's page small.
_MOST_SHAFT_FIGURES = 12


def write_trial_report(results: TrialResults) -> Path:
    """Write `report/index.html`, and the tables behind it, in the trial's folder."""
    analysis, trial = results.analysis, results.analysis.trial
    settings, simulated = analysis.settings, trial.simulated
    described = describe_trial(trial)
    manifest = described.manifest
    results.warnings.extend(described.warnings)
    drawn = [test for test in results.tests if test.shafts and not test.manoeuvre][
        :_MOST_SHAFT_FIGURES
    ]

    def image(figure: Figure | None) -> str | None:
        return figure and embedded(figure, simulated=simulated)

    def section(test: TestResult) -> dict[str, object]:
        manoeuvre, figure, grid, caption = test.manoeuvre, None, None, ""
        if manoeuvre:
            figure = manoeuvre_figure(manoeuvre)
        elif test in drawn:
            figure = shaft_figure(test.shafts)
        if isinstance(manoeuvre, Stop):
            grid = words.sensitivity_grid(manoeuvre)
            caption = "How the result depends on the analyst's choices."
        elif isinstance(manoeuvre, Ramming):
            grid, caption = words.ram_grid(manoeuvre), "Each ram."
        return {
            "title": words.title(test),
            "facts": words.test_facts(test, settings.ship.length),
            "tank": words.against_tank(test),
            "figure": image(figure),
            "grid": grid,
            "caption": caption,
            "notes": [m.text for m in trial.logbook.test(test.name).marks if m.mark == "note"],
            "warnings": test.warnings,
        }

    fuel = [
        [
            t.name,
            fixed(t.power / 1e3, 0),
            fixed(t.steady_power / 1e3, 0),
            fixed(t.fuel_power / 1e3, 0),
            fixed(t.fuel_power / t.power, 3),
        ]
        for t in results.tests
        if math.isfinite(t.fuel_power)
    ]
    days = [utc_text(utc)[:10] for utc in results.minutes["utc"]]
    with house_style():
        page = template("trial.html").render(
            results=results,
            settings=settings,
            trial=trial,
            logo=logo_of(trial.campaign),
            simulated=simulated,
            words=words,
            days=" to ".join(dict.fromkeys(days[:1] + days[-1:])),
            warnings=[w.replace(f"{trial.folder}{os.sep}", "") for w in results.warnings],
            fuel=words.Grid(
                ["Test", "gauges [kW]", "between events [kW]", "fuel [kW]", "fuel/gauges"], fuel
            ),
            corrections=logbook_grid(trial.logbook.corrected),
            tests=[section(test) for test in results.tests],
            day_figure=image(figures.day_figure(results)),
            runs_figure=image(figures.runs_figure(results.runs, analysis.prediction)),
            stops_figure=image(figures.stops_figure(results)),
            echelon_figure=image(figures.echelon_figure(results.runs.echelon)),
            events_figure=image(figures.events_figure(results.events, results.event_lines)),
            thickness_figure=image(
                results.thickness and figures.thickness_figure(results.thickness)
            ),
        )
    results.warnings.extend(font_warnings(page))
    with replacing_outputs(folder := trial.folder / "report") as draft:
        write_text(draft / "index.html", page)
        results.save(draft)
        save_manifest(draft, manifest, [draft / "index.html"])
    return folder / "index.html"
