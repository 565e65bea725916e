"""A trial's logbook: `marks.csv`, `observations.csv` and `cores.csv`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from ..base.errors import IcetankError, suggest
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.quantities import name_key
from ..base.utc import parse_utc, utc_text
from ..base.validation import Settings, checked
from ..reading.validated_rows import read_rows


@dataclass(frozen=True)
class TrialKind:
    """What the analysis, the report and the app need to know about one kind of trial test."""

    label: str
    # The power is held constant, so the mean power and the mean speed are reported.
    steady_power: bool = False
    # The course is straight and the speed steady, so the test gives a point of an h-V diagram.
    straight_run: bool = False
    # The result means little without the ice thickness, so a missing one gets a warning.
    needs_thickness: bool = True
    # The ship lies at rest in the floe for some of the time, which shows the floe's drift.
    gives_drift: bool = False
    # The test measures only that drift, so the drift is its result.
    drift_only: bool = False
    # The ship runs beside another ship's channel, so the run is not one in unbroken ice.
    in_echelon: bool = False
    # The result can be compared with the tank's prediction for level ice.
    compared_with_tank: bool = False
    # The propeller-ice events are plotted against the interaction number Π.
    in_event_plot: bool = False


TEST_KINDS = {
    "continuous": TrialKind(
        "Continuous breaking",
        steady_power=True,
        straight_run=True,
        compared_with_tank=True,
        in_event_plot=True,
    ),
    "stop": TrialKind("Stopping", gives_drift=True, compared_with_tank=True),
    "ram": TrialKind("Ramming"),
    "turn": TrialKind("Turning circle", steady_power=True),
    "zigzag": TrialKind("Zigzag", steady_power=True),
    "echelon": TrialKind("Echelon", steady_power=True, straight_run=True, in_echelon=True),
    "drift": TrialKind("Floe drift", needs_thickness=False, gives_drift=True, drift_only=True),
}
# The steps of a gauge calibration in their order, with the instruction for each.
CALIBRATION_STEPS = {
    "rest": "Stop the shaft, and switch the shunt off.",
    "shunt": "Keep the shaft still, and switch the shunt on.",
    "turn_ahead": "Switch the shunt off, and turn the shaft slowly ahead, two turns or more.",
    "turn_astern": "Turn the shaft slowly astern, two turns or more.",
}
# The unit in which each number is written, and the one in which it is read.
OBSERVED = {
    "thickness": ("cm", "m"),
    "snow": ("cm", "m"),
    "concentration": ("%", "1"),
    "separation": ("m", "m"),
    "fuel_flow": ("L/h", "m3/s"),
    "shaft_temperature": ("°C", "°C"),
}
CORED = {"depth": ("cm", "m"), "temperature": ("°C", "°C"), "salinity": ("ppt", "1")}
HEADERS = {
    "marks.csv": "time,mark,test,kind,text,clock",
    "observations.csv": ",".join(
        ["time,test", *(f"{name} [{unit}]" for name, (unit, _) in OBSERVED.items()), "text,clock"]
    ),
    "cores.csv": ",".join(
        ["time,core", *(f"{name} [{unit}]" for name, (unit, _) in CORED.items()), "clock"]
    ),
}


def parse_kind(text: Any) -> str:
    """The stored name of a kind of test or of a calibration step, from any spelling of it."""
    if name_key(str(text)) not in TEST_KINDS | CALIBRATION_STEPS:
        raise IcetankError(f'"{text}" is not a kind of test. {suggest(str(text), TEST_KINDS)}')
    return name_key(str(text))


class Entry(Settings):
    """One row of the logbook.

    `time` is UTC. `clock` is "computer" if the satellite receiver had not yet given the time.
    """

    time: Annotated[float, checked(lambda text: parse_utc(str(text)))]
    clock: Literal["", "computer"] = ""


class Mark(Entry):
    """A row of `marks.csv`: the start or the end of a test, or an event during one."""

    mark: Annotated[Literal["start", "end", "ridge", "order", "note"], checked(name_key)]
    test: str = ""
    kind: Annotated[str, checked(parse_kind)] = ""
    text: str = ""


class Observation(Entry):
    """A row of `observations.csv`. It belongs to `test`, or else to the test at its time."""

    test: str = ""
    thickness: float | None = Field(default=None, gt=0, le=30)
    snow: float | None = Field(default=None, ge=0, le=5)
    concentration: float | None = Field(default=None, ge=0, le=1.000001)
    separation: float | None = Field(default=None, gt=0)
    fuel_flow: float | None = Field(default=None, gt=0)
    shaft_temperature: float | None = Field(default=None, ge=-50, le=150)
    text: str = ""


class CoreSection(Entry):
    """A row of `cores.csv`: one section of an ice core."""

    core: str
    depth: float = Field(ge=0)
    temperature: float = Field(lt=0, ge=-60)
    salinity: float = Field(ge=0, le=0.04)


@dataclass(frozen=True)
class TrialTest:
    """A test or a calibration step, from its `start` mark to its `end` mark, in UTC.

    `marks` are the other marks between those two.
    """

    name: str
    kind: str
    start: float
    end: float | None = None
    marks: tuple[Mark, ...] = ()

    @property
    def traits(self) -> TrialKind:
        """The record of this kind of test. A calibration step has none."""
        return TEST_KINDS[self.kind]

    def times_of(self, mark: str) -> list[float]:
        """The times [s] of the marks of one type, counted from the start of the test."""
        return [each.time - self.start for each in self.marks if each.mark == mark]


def order_time(marks: Iterable[Mark], word: str = "") -> float | None:
    """The UTC of the first order that contains `word`, or else of the first order of all."""
    orders = [mark for mark in marks if mark.mark == "order"]
    return next((m.time for m in [*(m for m in orders if word in m.text.lower()), *orders]), None)


E = TypeVar("E", bound=Entry)


class Logbook:
    """The marks, observations and cores of a trial, and the tests that the marks define.

    `to_utc` corrects a time that was taken from the computer's clock.
    """

    def __init__(
        self, folder: Path, to_utc: Callable[[float], float], options: FileOptions | None = None
    ) -> None:
        self._options = options
        self._folder, self._to_utc = folder, to_utc
        self.warnings: list[Notice] = []
        self.marks = self._read(Mark, "marks.csv", {})
        self.observations = self._read(Observation, "observations.csv", OBSERVED)
        self.cores = self._read(CoreSection, "cores.csv", CORED)
        spans = self._spans()
        self.tests = [span for span in spans if span.kind in TEST_KINDS]
        self.steps = [span for span in spans if span.kind in CALIBRATION_STEPS and span.end]
        # The test or calibration step that is still going on.
        self.open = spans[-1] if spans and spans[-1].end is None else None
        names = [test.name for test in self.tests]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise IcetankError(
                f'{folder / "marks.csv"}: two tests are called "{twice}". Rename one.'
            )
        known = {"", *(span.name for span in spans)}
        for name in sorted({row.test for row in self.observations} - known):
            self.warnings.append(
                Notice(
                    "unknown-test",
                    f'{folder / "observations.csv"}: there is no test "{name}" in marks.csv. '
                    "Correct the name in one of the two files.",
                )
            )

    def _read(self, model: type[E], name: str, units: dict[str, tuple[str, str]]) -> list[E]:
        si_units = {key: unit for key, (_, unit) in units.items()}
        rows = [
            row.model_copy(update={"time": self._to_utc(row.time)}) if row.clock else row
            for row in read_rows(
                model, self._folder / name, si_units, self.warnings, self._options, model_ice=False
            )
        ]
        return sorted(rows, key=lambda row: row.time)

    def _spans(self) -> list[TrialTest]:
        spans: list[TrialTest] = []
        for mark in self.marks:
            place = f"{self._folder / 'marks.csv'}, {utc_text(mark.time)}"
            unfinished = [n for n, span in enumerate(spans) if span.end is None]
            if mark.mark == "start":
                if not (mark.test and mark.kind):
                    raise IcetankError(f"{place}: a start needs a test and a kind. Fill them in.")
                spans.append(TrialTest(mark.test, mark.kind, mark.time))
            elif mark.mark != "end":
                for n in unfinished:
                    spans[n] = replace(spans[n], marks=(*spans[n].marks, mark))
            elif ended := [n for n in unfinished if mark.test in ("", spans[n].name)]:
                spans[ended[-1]] = replace(spans[ended[-1]], end=mark.time)
            else:
                self.warnings.append(
                    Notice(
                        "end-without-start",
                        f'{place}: "{mark.test}" ends, but has not started. Add its start mark.',
                    )
                )
        return spans

    def test(self, name: str) -> TrialTest:
        for test in self.tests:
            if test.name == name:
                return test
        hint = suggest(name, (test.name for test in self.tests), label="It has")
        raise IcetankError(f'{self._folder / "marks.csv"}: there is no test "{name}". {hint}')

    def observed(self, test: TrialTest, quantity: str) -> list[float]:
        """All values of one quantity that were noted for a test, in SI units."""
        return [
            value
            for row in self.observations
            if (row.test == test.name if row.test else test.start <= row.time <= (test.end or 0))
            and (value := getattr(row, quantity)) is not None
        ]
