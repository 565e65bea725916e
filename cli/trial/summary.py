"""`trial report` and the commands that put several tests, or the ice, together."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.file_options import FileReader
from ..common.options import Json, Plot, option, quantity
from ..common.output import finish, print_grid, progress_bar, user_errors
from ..common.plot_option import draw
from .logbook_commands import entries_json
from .options import From, Source, Test, To, TrialFolder, checked_options, fact_lines, for_json

if TYPE_CHECKING:
    from ...analysis.trial.marked_tests import TestResult, TrialAnalysis
    from ...records.base.file_options import FileOptions
    from ...records.base.notices import Notice
    from ...records.trial.kinds import TrialKind

Table = Annotated[Path, typer.Argument(metavar="TABLE")]


def _figures() -> Any:
    from ...reports.figures import trial_summary as figures

    return figures


def _results(
    folder: Path, wanted: "Callable[[TrialKind], bool]", options: "FileOptions | None" = None
) -> tuple["TrialAnalysis", list["TestResult"], list["Notice"]]:
    """A trial's analysis, its finished tests of the wanted kinds, and all their warnings."""
    from ...analysis.trial.marked_tests import TrialAnalysis
    from ...analysis.trial.whole_trial import warnings_of
    from ...records.trial.folder import Trial

    analysis = TrialAnalysis(Trial(folder, options))
    tests = [analysis.result(t) for t in analysis.trial.logbook.tests if t.end and wanted(t.traits)]
    return analysis, tests, [*analysis.warnings, *warnings_of(tests)]


def report(folder: TrialFolder, as_json: Json = False) -> None:
    """Analyse the whole log, and write DIR/report/index.html."""
    with user_errors():
        from ...analysis.trial.whole_trial import analyse_trial
        from ...reports.text.trial import correlation_sentence, tests_grid
        from ...reports.trial_report import write_trial_report

        with progress_bar("Analysing") as update:
            results = analyse_trial(folder, progress=update)
        path = write_trial_report(results)
    print_grid(tests_grid(results.tests), as_json)
    simulated = results.analysis.trial.simulated
    keys = ("tests", "calibrations", "runs", "stopping_laws", "event_lines", "thickness", "cores")
    result = {"report": path, "simulated": simulated} | {
        k: for_json(getattr(results, k)) for k in keys
    }
    corrected = results.analysis.trial.logbook.corrected
    result["corrections"] = entries_json(corrected)
    sentences = [correlation_sentence(results.runs.correlation)]
    if corrected:
        labels = ", ".join(line.label for line in corrected)
        sentences.append(f"The report lists the corrections of the logbook: {labels}.")
    if simulated:
        sentences.append("These are simulated data.")
    finish(as_json, result, results.warnings, *filter(None, sentences), f"Report: {path}")


def look(
    folder: TrialFolder,
    test: Annotated[
        str | None, typer.Argument(metavar="[TEST]", help="[default: the last]")
    ] = None,
    as_json: Json = False,
) -> None:
    """A quick look at one test against the tank's prediction. It works while logging."""
    with user_errors():
        from ...analysis.trial.marked_tests import TrialAnalysis
        from ...records.base.errors import IcetankError
        from ...records.trial.folder import Trial
        from ...reports.text.trial import against_tank, test_facts, title

        analysis = TrialAnalysis(Trial(folder))
        ended = [each.name for each in analysis.trial.logbook.tests if each.end]
        if not (test or ended):
            raise IcetankError(f"{folder / 'marks.csv'}: no test has ended yet.")
        found = analysis.result(test or ended[-1])
        warnings = [*analysis.warnings, *found.warnings]
    facts = fact_lines(test_facts(found, analysis.settings.ship.length))
    finish(
        as_json,
        for_json(found),
        warnings,
        title(found),
        *facts,
        *filter(None, [against_tank(found)]),
    )


def correlate(
    source: Annotated[
        Path, typer.Argument(metavar="DIR|TABLE", help="A trial, or a table of runs.")
    ],
    prediction: Annotated[
        Path | None, option("A tank campaign, or its prediction.csv.", "PATH")
    ] = None,
    rated_power: Annotated[
        str | None, option("Full power, for a table with power_fraction.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """h-V curves, power saved in echelon, and the ratio to the tank."""
    with user_errors():
        from ...analysis.trial.continuous_summary import analyse_runs, read_runs
        from ...analysis.trial.correlation import TankPrediction
        from ...analysis.trial.whole_trial import straight_runs
        from ...records.base.errors import IcetankError
        from ...records.base.plausible_ranges import ENGINE_POWER
        from ...reports.text.trial import correlation_sentence, echelon_grid, points_grid

        tank = TankPrediction(prediction, reader.options) if prediction else None
        simulated = False
        if source.is_dir():
            analysis, tests, test_warnings = _results(
                source, lambda kind: kind.straight_run, reader.options
            )
            table, simulated = straight_runs(tests), analysis.trial.simulated
            tank = tank or analysis.prediction
            warnings = [*analysis.warnings, *test_warnings]
            if not len(table):
                raise IcetankError(
                    f"{source}: no straight run has a speed, a thickness and a power."
                )
        else:
            rated = quantity(
                rated_power, "W", "--rated-power", positive=True, expected=ENGINE_POWER
            )
            read = read_runs(source, rated, reader.columns, reader.options)
            table, warnings = read.runs, read.warnings
        runs = analyse_runs(table, tank)
        draw(plot, lambda: _figures().runs_figure(runs, tank), simulated=simulated)
    print_grid(points_grid(runs.points), as_json)
    print_grid(echelon_grid(runs.echelon), as_json)
    sentence = (
        correlation_sentence(runs.correlation)
        if tank
        else "Give --prediction to compare with the tank."
    )
    finish(as_json, for_json(runs), [*warnings, *runs.warnings], sentence)


def events(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Trials, and tank campaigns with propellers."),
    ],
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Propeller-ice events of ships and models, against Π."""
    with user_errors():
        import pandas as pd

        from ...analysis.trial.interaction import event_lines, model_events
        from ...analysis.trial.whole_trial import ship_events
        from ...records.base.errors import IcetankError
        from ...records.trial.folder import is_trial
        from ...reports.text.trial import event_sentences, events_grid
        from ..common.reducing import reduce_with_progress

        tables, warnings, simulated = [], [], False
        for folder in folders:
            if is_trial(folder):
                analysis, tests, test_warnings = _results(folder, lambda kind: kind.in_event_plot)
                tables.append(ship_events(analysis, tests))
                warnings += test_warnings
                simulated = simulated or analysis.trial.simulated
            else:
                reduction = reduce_with_progress(folder, FileReader.plain())
                model = model_events(reduction)
                tables.append(model.table)
                warnings += model.warnings
                simulated = simulated or reduction.simulated
            if not len(tables[-1]):
                raise IcetankError(
                    " ".join([f"{folder}: it has no run in level ice with torque.", *warnings[-1:]])
                )
        table = pd.concat(tables, ignore_index=True)
        fitted = event_lines(table)
        draw(plot, lambda: _figures().events_figure(table, fitted), simulated=simulated)
    print_grid(events_grid(table), as_json)
    finish(
        as_json,
        {"points": for_json(table), "lines": for_json(fitted)},
        warnings,
        *event_sentences(fitted),
    )


def fuel(
    shop_test: Annotated[
        Path, typer.Argument(metavar="TABLE", help="The shop test: power, and fuel_flow by mass.")
    ],
    flow: Annotated[str, option('Such as "310 kg/h"; or "365 L/h", with --fuel-density.')],
    fuel_density: Annotated[str | None, option("The fuel's density at the flow meter.")] = None,
    heating_value: Annotated[float | None, option("The fuel's heating value, in MJ/kg.")] = None,
    shop_heating_value: Annotated[
        float | None, option("That of the shop test's fuel, in MJ/kg.")
    ] = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Engine power from fuel flow, as a check on the gauges."""
    with user_errors():
        from ...analysis.trial.fuel import ShopTest
        from ...records.base.plausible_ranges import FUEL_MASS_FLOW, FUEL_VOLUME_FLOW
        from ...records.schema.trial_settings import Engine

        given = {
            "fuel_density": fuel_density,
            "heating_value": heating_value,
            "shop_heating_value": shop_heating_value,
        }
        engine = checked_options(Engine, given, "The fuel")
        expected = FUEL_VOLUME_FLOW if engine.fuel_density else FUEL_MASS_FLOW
        amount = quantity(flow, expected.si, "--flow", positive=True, expected=expected)
        shop = ShopTest(shop_test, reader.columns, reader.options)
        power = shop.power(fuel_flow=amount or 0, engine=engine)
    finish(as_json, {"power": power}, shop.warnings, f"Engine power {power / 1e3:.0f} kW.")


def thickness(
    table: Table,
    scale_length: Annotated[
        str | None,
        option("The length of the scale in the picture, for `reading` and `scale_reading`."),
    ] = None,
    tail_from: Annotated[str, option("Where the exponential tail begins.")] = "0.5 m",
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Video thickness readings: limits, histogram and tail."""
    with user_errors():
        import numpy as np

        from ...analysis.ice.thickness import analyse_thickness, read_thickness, video_limits
        from ...records.base.errors import IcetankError
        from ...records.base.plausible_ranges import TRIAL_THICKNESS, VIDEO_SCALE
        from ...reports.text.trial import Grid, thickness_facts

        data = reader.read(table)
        scale = quantity(scale_length, "m", "--scale-length", positive=True, expected=VIDEO_SCALE)
        readings = read_thickness(data, scale_length=scale)
        start = (
            quantity(tail_from, "m", "--tail-from", positive=True, expected=TRIAL_THICKNESS) or 0
        )
        try:
            survey = analyse_thickness(readings, tail_from=start)
        except IcetankError as error:
            raise IcetankError(f"{table}: {error}") from None
        draw(plot, lambda: _figures().thickness_figure(survey), simulated=False)
    classes = [
        [f"{10 * n} to {10 * n + 10}", str(count), f"{100 * count / survey.count:.1f}"]
        for n, count in enumerate(survey.counts)
    ]
    print_grid(Grid(["thickness [cm]", "readings", "share [%]"], classes, ()), as_json)
    each = [
        {"thickness": h, "upper": upper, "lower": lower}
        for h, upper, lower in zip(readings, *video_limits(readings), strict=True)
        if np.isfinite(h)
    ]
    finish(
        as_json,
        for_json(survey) | {"readings": each},
        [*data.warnings, *survey.warnings],
        *fact_lines(thickness_facts(survey)),
    )


def gauges(folder: TrialFolder, as_json: Json = False) -> None:
    """The shunt calibrations and zeros so far."""
    with user_errors():
        from ...analysis.trial.marked_tests import TrialAnalysis
        from ...records.trial.folder import Trial
        from ...reports.text.trial import calibration_grid

        analysis = TrialAnalysis(Trial(folder))
        analysis.trial.require_possible()
        warnings = analysis.warnings
    found = analysis.gauges.calibrations
    print_grid(calibration_grid(found), as_json)
    advice = []
    if not found:
        advice.append("There is no calibration yet. Press F8 in the app, or type c in `trial log`.")
    finish(as_json, {"calibrations": for_json(found)}, warnings, *advice)


def export(
    folder: TrialFolder,
    table: Annotated[Path, typer.Argument(metavar="CSV", help="The table to write.")],
    test: Test = None,
    start: From = None,
    end: To = None,
    rate: Annotated[str, option("Rows a second; faster channels are averaged.", "HZ")] = "1",
    as_json: Json = False,
) -> None:
    """Write a stretch of the log as a table, with calibrated loads."""
    with user_errors():
        from ...analysis.trial.export import export_log
        from ...records.trial.folder import Trial

        Trial(folder)
        source = Source([folder], test, start, end, FileReader.plain())
        assert source.analysis is not None
        hertz = quantity(rate, "Hz", "--rate", positive=True) or 1
        rows = export_log(source.analysis, *source.span, table, rate=hertz)
    finish(
        as_json,
        {"table": table, "rows": rows},
        source.analysis.warnings,
        f"Wrote {rows} rows to {table}.",
    )
