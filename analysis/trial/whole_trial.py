"""The analysis of a whole trial: every test, every minute, and their combined results."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice, placed
from ...records.base.utc import utc_text
from ...records.dataset import Dataset
from ...records.tabular.delimited import write_table
from ...records.trial.folder import Trial
from ...records.trial.logbook import Observation
from ..campaign.pipeline import reduce_campaign
from ..ice.core import Core, analyse_cores
from ..ice.thickness import ThicknessSurvey, analyse_thickness
from .continuous_summary import StraightRuns, analyse_runs
from .gauges import GaugeCalibration
from .interaction import (
    EventLine,
    IceConditions,
    event_count,
    event_lines,
    event_table,
    model_events,
)
from .marked_tests import TestResult, TrialAnalysis
from .stopping import Stop, StoppingLaw, stopping_law
from .time_series import known_mean

_MINUTES = {
    "lat_deg": "",
    "lon_deg": "",
    "speed": "m/s",
    "power": "W",
    "torque": "N·m",
    "thickness": "m",
    "snow": "m",
    "concentration": "",
}
_TESTS = {
    "thickness": "m",
    "thickness_u95": "m",
    "snow": "m",
    "concentration": "",
    "separation": "m",
    "speed": "m/s",
    "speed_u95": "m/s",
    "distance": "m",
    "power": "W",
    "power_u95": "W",
    "steady_power": "W",
    "fuel_power": "W",
    "thrust": "N",
    "predicted_power": "W",
}
_SAME_ICE = 0.05


@dataclass(frozen=True, eq=False)
class TrialResults:
    """The results of `analyse_trial`.

    `minutes` has each minute's means, with the speed over ground. `events` has the counts of
    propeller-ice events, with the interaction number Π.
    """

    analysis: TrialAnalysis
    tests: list[TestResult]
    calibrations: list[GaugeCalibration]
    runs: StraightRuns
    stopping_laws: list[StoppingLaw]
    events: pd.DataFrame
    event_lines: list[EventLine]
    minutes: pd.DataFrame
    thickness: ThicknessSurvey | None
    cores: list[Core]
    warnings: list[Notice]

    def save(self, folder: Path) -> None:
        """Write `tests.csv` and `minutes.csv` in this folder."""

        def headers(units: dict[str, str]) -> list[str]:
            return [f"{name} [{unit}]" if unit else name for name, unit in units.items()]

        write_table(
            folder / "tests.csv",
            ["test", "kind", "start", "end", *headers(_TESTS)],
            (
                [
                    t.name,
                    t.kind,
                    utc_text(t.start),
                    utc_text(t.end),
                    *(getattr(t, n) for n in _TESTS),
                ]
                for t in self.tests
            ),
        )
        write_table(
            folder / "minutes.csv",
            ["time", *headers(_MINUTES)],
            (
                [utc_text(utc, digits=0), *rest]
                for utc, *rest in self.minutes.itertuples(index=False)
            ),
        )


def analyse_trial(
    folder: str | Path, *, progress: Callable[[float, float], None] | None = None
) -> TrialResults:
    """Analyse every test and every minute of the trial in `folder`.

    The log is read a few minutes at a time, so the memory needed does not grow with its length.
    """
    trial = Trial(folder)
    trial.require_possible()
    analysis, warnings, tests, minutes = TrialAnalysis(trial), [], [], []
    # A file's name gives its start rounded down to a second.
    spans = (range(int((a + 1) // 60), math.ceil(b / 60)) for a, b in trial.log.stretches())
    logged = {minute for span in spans for minute in span}
    # In order of time, each file is read once.
    jobs = [(60.0 * minute, None) for minute in logged] + [
        (t.start, t) for t in trial.logbook.tests
    ]
    for done, (start, test) in enumerate(sorted(jobs, key=lambda job: job[0]), 1):
        try:
            if test:
                tests.append(analysis.result(test))
            else:
                data = trial.log.read(start, start + 60)
                minutes.append(_navigation_means(data, start))
                # If the loads fail, the minute keeps its position and its speed.
                minutes[-1] |= _load_means(analysis, data, start)
        except IcetankError as error:
            warnings.append(Notice("not-analysed", str(error)))
        if progress:
            progress(done, len(jobs))
    warnings += warnings_of(tests)
    runs = analyse_runs(straight_runs(tests), analysis.prediction)
    events = ship_events(analysis, tests)
    if analysis.prediction and (tank := analysis.prediction.campaign):
        try:
            model = model_events(reduce_campaign(tank))
            warnings += model.warnings
            events = pd.concat([each for each in (events, model.table) if len(each)] or [events])
        except IcetankError as error:
            warnings.append(
                Notice(
                    "model-events-left-out",
                    f"The model's propeller-ice events are left out. {error}",
                )
            )
    book = trial.logbook
    readings = np.array([row.thickness for row in book.observations if row.thickness])
    survey = analyse_thickness(readings) if len(readings) else None
    sections = pd.DataFrame([row.model_dump() for row in book.cores])
    cores = analyse_cores(sections) if len(sections) else []
    warnings += [*runs.warnings, *(warning for core in cores for warning in core.warnings)]
    return TrialResults(
        analysis,
        tests,
        analysis.gauges.calibrations,
        runs,
        _stopping_laws(tests),
        events,
        event_lines(events),
        _with_ice(trial, minutes),
        survey,
        cores,
        list(dict.fromkeys([*analysis.warnings, *warnings])),
    )


def warnings_of(tests: list[TestResult]) -> list[Notice]:
    """The warnings of these tests, each with the name of its test."""
    return [placed(f"Test {test.name}", warning) for test in tests for warning in test.warnings]


def straight_runs(tests: list[TestResult]) -> pd.DataFrame:
    """The straight runs with a speed, a thickness and a power, as `analyse_runs` takes them."""
    names = ["kind", "speed", "thickness", "power", "separation"]
    rows = [
        [test.name, *(getattr(test, name) for name in names)]
        for test in tests
        if test.traits.straight_run and all(x > 0 for x in (test.speed, test.thickness, test.power))
    ]
    return pd.DataFrame(rows, columns=["test", *names])


def ship_events(analysis: TrialAnalysis, tests: list[TestResult]) -> pd.DataFrame:
    """The `event_table` of a trial's tests."""
    counts = []
    for test in tests:
        if test.traits.in_event_plot:
            conditions = IceConditions.of_ship(
                analysis.settings, speed=test.speed, thickness=test.thickness
            )
            counts += [event_count("ship", test.name, shaft, conditions) for shaft in test.shafts]
    return event_table(counts)


def _stopping_laws(tests: list[TestResult]) -> list[StoppingLaw]:
    left = sorted(
        (
            (t.thickness, t.manoeuvre)
            for t in tests
            if isinstance(t.manoeuvre, Stop) and t.thickness > 0
        ),
        key=lambda pair: pair[0],
    )
    laws = []
    while left:
        alike = [pair for pair in left if pair[0] <= left[0][0] + _SAME_ICE]
        left = left[len(alike) :]
        laws.append(stopping_law(float(np.mean([h for h, _ in alike])), [s for _, s in alike]))
    return [law for law in laws if law]


def _navigation_means(data: Dataset, start: float) -> dict[str, float]:
    row = {"utc": start}
    # The position is the minute's first, because a mean would be wrong at the date line.
    for name, source in (("lat_deg", "latitude"), ("lon_deg", "longitude")):
        if data.find(source):
            row[name] = next(filter(math.isfinite, data.numbers(source, "deg")), math.nan)
    if data.find("speed"):
        row["speed"] = known_mean(data.numbers("speed"))
    return row


def _load_means(analysis: TrialAnalysis, data: Dataset, start: float) -> dict[str, float]:
    if not (records := analysis.gauges.records(data, start)):
        return {}
    return {
        "torque": sum(known_mean(record.torque.values) for record in records),
        "power": analysis.engine_factor * sum(known_mean(record.power()) for record in records),
    }


def _with_ice(trial: Trial, minutes: list[dict[str, float]]) -> pd.DataFrame:
    noted: dict[float, list[Observation]] = {}
    for observation in trial.logbook.observations:
        noted.setdefault(observation.time // 60 * 60, []).append(observation)
    for row in minutes:
        for name in ("thickness", "snow", "concentration"):
            values = [getattr(each, name) for each in noted.get(row["utc"], ())]
            row[name] = known_mean(np.array(values, dtype=np.float64))
    return pd.DataFrame(minutes, columns=["utc", *_MINUTES], dtype=float)
