"""A trial's logbook: `marks.csv`, `observations.csv` and `cores.csv`."""

import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from ..base import plausible_ranges as ranges
from ..base.errors import IcetankError, suggest
from ..base.expected import UNUSUAL
from ..base.file_options import FileOptions
from ..base.notices import Notice, code_of
from ..base.quantities import name_key
from ..base.units import factor
from ..base.utc import parse_utc, utc_text
from ..base.validation import Settings, checked
from ..dataset import Dataset
from ..reading.plausibility import UNIT_WARNING_CODES
from ..reading.table_edit import EditableTable
from ..reading.validated_rows import read_rows
from .kinds import CALIBRATION_STEPS, TEST_KINDS, TrialKind, parse_kind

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
UNITS = OBSERVED | CORED
EXPECTED = {
    "thickness": ranges.NOTED_THICKNESS,
    "snow": ranges.NOTED_SNOW,
    "concentration": ranges.CONCENTRATION,
    "separation": ranges.SEPARATION,
    "fuel_flow": ranges.FUEL_VOLUME_FLOW,
    "shaft_temperature": ranges.SHAFT_TEMPERATURE,
    "depth": ranges.CORE_DEPTH,
    "temperature": ranges.CORE_TEMPERATURE,
    "salinity": ranges.CORE_SALINITY,
}
# An entry's label is its file's letter and its row, such as N12: a mark, a note or a section.
# Level ice varies by less than this factor along a track.
_FAR = 6
FILES = {"marks.csv": "M", "observations.csv": "N", "cores.csv": "S"}
# A test or a step that is shorter than this [s] was probably marked by a double click.
SHORTEST_TEST = 1.0
HEADERS = {
    "marks.csv": "time,mark,test,kind,text,clock",
    "observations.csv": ",".join(
        ["time,test", *(f"{name} [{unit}]" for name, (unit, _) in OBSERVED.items()), "text,clock"]
    ),
    "cores.csv": ",".join(
        ["time,core", *(f"{name} [{unit}]" for name, (unit, _) in CORED.items()), "clock"]
    ),
}


def _is_yes(text: Any) -> bool:
    word = str(text).strip().lower()
    if word not in ("yes", "x", "true", "1", "", "no", "false", "0"):
        raise IcetankError(f'"{text}" is not understood. Write yes, or leave the cell empty.')
    return word in ("yes", "x", "true", "1")


def struck_rows(table: Dataset) -> list[int]:
    """The rows that are struck out, for a method that reads a file of the logbook as a table."""
    texts = table.texts("struck_out") if table.find("struck_out") else ()
    return [row for row, text in enumerate(texts) if _is_yes(text)]


def logbook_stamp(folder: Path) -> list[tuple[int, int]]:
    """A value that changes whenever a file of the logbook is saved."""
    stamps = []
    for name in FILES:
        with suppress(OSError):
            stamps.append(((file := (folder / name).stat()).st_size, file.st_mtime_ns))
    return stamps


def editable_table(path: Path) -> EditableTable:
    table = EditableTable(path, {name: unit for name, (unit, _) in UNITS.items()})
    for row in table.rows:  # the table reader writes UTC as +00:00, not as Z
        if (time := str(row.get("time", ""))).endswith("+00:00"):
            row["time"] = utc_text(parse_utc(time))
    return table


class Entry(Settings):
    """One row of the logbook.

    `time` is UTC. `clock` is "computer" if the satellite receiver had not yet given the time.
    `corrections` says what the row was before each change.
    """

    time: Annotated[float, checked(lambda text: parse_utc(str(text)))]
    clock: Literal["", "computer"] = ""
    struck_out: Annotated[bool, checked(_is_yes)] = False
    corrections: str = ""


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
class Line:
    """An entry, and its place in the logbook."""

    file: str
    row: int
    entry: Entry

    @property
    def label(self) -> str:
        return f"{FILES[self.file]}{self.row + 1}"

    def text(self, name: str) -> str:
        """A field as it would be typed. A number is in its column's unit."""
        value = getattr(self.entry, name)
        if name == "time":
            return utc_text(value)
        if name in UNITS:
            return "" if value is None else f"{value / factor(*UNITS[name]):.8g}"
        return value

    def shown(self, name: str) -> str:
        """A field as a sentence shows it."""
        if not (text := self.text(name)):
            return "nothing"
        if name in UNITS:
            return f"{text} {UNITS[name][0]}"
        return f'"{text}"' if name == "text" else text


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


def spans_of(marks: Iterable[Mark], file: object, warnings: list[Notice]) -> list[TrialTest]:
    """The tests and calibration steps that these marks define. The marks are in order of time."""
    spans: list[TrialTest] = []
    for mark in marks:
        place = f"{file}, {utc_text(mark.time)}"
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
            warnings.append(
                Notice(
                    "end-without-start",
                    f'{place}: "{mark.test}" ends, but has not started. Add its start mark.',
                )
            )
    return spans


class Logbook:
    """The marks, observations and cores of a trial, and the tests that the marks define.

    Only `lines` has the entries that are struck out. `to_utc` corrects a time that was taken from
    the computer's clock.
    """

    def __init__(
        self, folder: Path, to_utc: Callable[[float], float], options: FileOptions | None = None
    ) -> None:
        self._options = options
        self._folder, self._to_utc = folder, to_utc
        self.warnings: list[Notice] = []
        self.lines: list[Line] = []
        self.marks = self._read(Mark, "marks.csv", {})
        self.observations = self._read(Observation, "observations.csv", OBSERVED)
        self.cores = self._read(CoreSection, "cores.csv", CORED)
        self.lines.sort(key=lambda line: line.entry.time)
        spans = self.spans = spans_of(self.marks, folder / "marks.csv", self.warnings)
        self.tests = [span for span in spans if span.kind in TEST_KINDS]
        self.steps = [span for span in spans if span.kind in CALIBRATION_STEPS and span.end]
        # The test or calibration step that is still going on.
        self.open = spans[-1] if spans and spans[-1].end is None else None
        names = [test.name for test in self.tests]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise IcetankError(
                f'{folder / "marks.csv"}: two tests are called "{twice}". Rename one.'
            )
        self.warnings += [*self._test_warnings(), *self._value_warnings()]

    @property
    def names(self) -> set[str]:
        """The names of all tests and calibrations, also of those that are struck out."""
        entries = (line.entry for line in self.lines)
        return {each.test for each in entries if isinstance(each, Mark) and each.mark == "start"}

    @property
    def corrected(self) -> list[Line]:
        """The entries that were corrected or struck out."""
        return [line for line in self.lines if line.entry.corrections or line.entry.struck_out]

    def line(self, label: str) -> Line | None:
        """The entry with this label. A test that has the same name comes first."""
        found = (line for line in self.lines if line.label == label.upper())
        return None if label in self.names else next(found, None)

    def _read(self, model: type[E], name: str, units: dict[str, tuple[str, str]]) -> list[E]:
        si_units, warnings = {key: unit for key, (_, unit) in units.items()}, list[Notice]()
        rows = [
            row.model_copy(update={"time": self._to_utc(row.time)}) if row.clock else row
            for row in read_rows(
                model, self._folder / name, si_units, warnings, self._options, model_ice=False
            )
        ]
        # The reader would also warn of values that are struck out.
        self.warnings += [each for each in warnings if code_of(each) not in UNIT_WARNING_CODES]
        self.lines += [Line(name, number, row) for number, row in enumerate(rows)]
        return sorted((row for row in rows if not row.struck_out), key=lambda row: row.time)

    def _test_warnings(self) -> Iterator[Notice]:
        for span in self.spans:
            if span.end is not None and span.end - span.start < SHORTEST_TEST:
                yield Notice(
                    "test-too-short",
                    f"{span.name} lasts only {span.end - span.start:.2f} s. Correct its times, or "
                    "strike it out.",
                )
        file, live = self._folder / "observations.csv", {span.name for span in self.spans}
        for name in sorted({row.test for row in self.observations} - live - {""}):
            if name in self.names:
                yield Notice(
                    "test-struck-out",
                    f"{name} is struck out, so its observations count in no test. Give them "
                    "another test, or strike them out.",
                )
            else:
                yield Notice(
                    "unknown-test",
                    f'{file}: there is no test "{name}" in marks.csv. '
                    "Correct the name in one of the two files.",
                )

    def _value_warnings(self) -> Iterator[Notice]:
        """One warning for each quantity with doubtful values. They never keep the logbook shut."""
        for name, expected in EXPECTED.items():
            doubts = [
                (line.label, notice)
                for line in self.lines
                if not line.entry.struck_out and (value := getattr(line.entry, name, None))
                if (notice := expected.notice(value, expected.unit))
            ]
            if doubts:
                (label, notice), *others = doubts
                more = f" Check {', '.join(n for n, _ in others[:10])} too." if others else ""
                yield Notice(UNUSUAL, f"Logbook entry {label}: {notice}{more}")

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


def far_thickness(thickness: float, others: Sequence[float]) -> Notice | None:
    """A notice if a thickness [m] is so far from the others that its point may be misplaced."""
    usual = statistics.median(others) if others else 0.0
    if not (usual and thickness) or 1 / _FAR < thickness / usual < _FAR:
        return None
    text = f"{100 * thickness:g} cm is far from the other readings, of about {100 * usual:.3g} cm."
    return Notice(UNUSUAL, text)
