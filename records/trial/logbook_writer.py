"""Writing the logbook: the marks of tests, notes on the ice, and the steps of a calibration."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..base.errors import IcetankError, suggest
from ..base.units import factor
from ..base.utc import utc_text
from ..base.validation import validate
from ..reading.table_edit import Cell
from .corrections import Correction
from .folder import Trial
from .kinds import CALIBRATION_STEPS, TEST_KINDS, parse_kind
from .logbook import (
    FILES,
    UNITS,
    CoreSection,
    Entry,
    Logbook,
    Mark,
    Observation,
    editable_table,
    far_thickness,
)
from .typed_cells import TypedNumbers, typed_numbers


@dataclass(frozen=True)
class Now:
    """The logger's time, and whether a satellite receiver has set it."""

    utc: float
    from_receiver: bool


@dataclass(frozen=True)
class OpenTest:
    """A test or a calibration step that has started and has not yet ended."""

    name: str
    kind: str


class LogbookWriter:
    """Writes the logbook. `echo` gets each mark as text, for a second copy in the log itself.

    A row that cannot be written, because its file is open in a spreadsheet, is kept in `unsaved`
    until the next `save`. `last` is the label of the entry that was written last.
    """

    def __init__(
        self, trial: Trial, now: Callable[[], Now], echo: Callable[[str], None] = lambda _: None
    ) -> None:
        self._folder: Path = trial.folder
        self._now, self._echo = now, echo
        self.unsaved: list[tuple[str, dict[str, Cell]]] = []
        self.last = self._calibration = ""
        self.open: OpenTest | None = None
        self._names: set[str] = set()
        self._steps: list[str] = []
        self.follow(trial.logbook)

    def follow(self, book: Logbook) -> None:
        """Continue from this logbook, which a correction or another program may have changed."""
        if self.unsaved:
            return  # the logbook lacks those entries
        self._names |= book.names
        self._struck = book.names - {span.name for span in book.spans} - {self._calibration}
        self._thicknesses = [100 * row.thickness for row in book.observations if row.thickness]
        earlier, self.open = self.open, book.open and OpenTest(book.open.name, book.open.kind)
        if self.open and self.open != earlier:
            steps = list(CALIBRATION_STEPS)
            self._steps = steps[steps.index(self.open.kind) :] if self.open.kind in steps else []
            self._calibration = self.open.name if self._steps else ""

    def _free_name(self, prefix: str) -> str:
        name = next(n for i in itertools.count(1) if (n := f"{prefix}{i}") not in self._names)
        self._names.add(name)
        return name

    def start(self, kind: str) -> str:
        """Mark the start of a test, and return the name that it was given."""
        kind = parse_kind(kind)
        if kind not in TEST_KINDS or self._steps:
            raise IcetankError(
                "A test cannot start during a calibration, or be one of its steps. Finish the "
                "calibration, or skip its remaining steps."
            )
        self._require_none_open()
        self.open = OpenTest(name := self._free_name("T"), kind)
        self._mark("start", test=name, kind=kind)
        return name

    def _require_none_open(self) -> None:
        if self.open:
            raise IcetankError(f"Test {self.open.name} is still going on. End it first.")

    def end(self) -> str:
        """Mark the end of the test that is going on, and return its name."""
        if not self.open or self._steps:
            raise IcetankError("No test is going on. Start one first.")
        return self._close()

    def _close(self) -> str:
        assert self.open is not None
        name, self.open = self.open.name, None
        self._mark("end", test=name)
        return name

    def mark(self, mark: str, text: str = "") -> None:
        """Add a mark of the type "ridge", "order" or "note"."""
        self._mark(mark, test=self.open.name if self.open else "", text=text)

    @property
    def step(self) -> str | None:
        """The calibration step that is being prepared, or that is being read."""
        return self._steps[0] if self._steps else None

    @property
    def instruction(self) -> str:
        """What the operator should do now in the calibration; empty if none is going on."""
        if self.step is None:
            return ""
        number = f"Step {len(CALIBRATION_STEPS) - len(self._steps) + 1} of {len(CALIBRATION_STEPS)}"
        if not self.open:
            return f"{number}. {CALIBRATION_STEPS[self.step]} Continue when it is steady."
        length = "two whole turns" if self.step.startswith("turn") else "ten seconds"
        return f"{number}. Reading. Change nothing, and continue after {length}."

    def calibrate(self) -> str | None:
        """Advance the calibration: begin it, start reading a step, or end that step.

        Returns the calibration's name after its last step, and otherwise None.
        """
        if not self._steps:
            self._require_none_open()
            self._calibration, self._steps = self._free_name("C"), list(CALIBRATION_STEPS)
        elif not self.open:
            self.open = OpenTest(self._calibration, self._steps[0])
            self._mark("start", test=self._calibration, kind=self._steps[0])
        else:
            return self.skip_step()
        return None

    def skip_step(self) -> str | None:
        """Go to the next step, keeping what has been read of this one."""
        if not self._steps:
            raise IcetankError("No calibration is going on.")
        del self._steps[0]
        if self.open:
            self._close()
        return None if self._steps else self._calibration

    def typed(self, texts: Mapping[str, str]) -> TypedNumbers:
        """Read and check the numbers of a new entry. A thickness is compared with the last few."""
        typed = typed_numbers(texts)
        last = [centimetres / 100 for centimetres in self._thicknesses[-5:]]
        if doubt := far_thickness(typed.values.get("thickness", 0.0) / 100, last):
            typed.doubts.setdefault("thickness", doubt)
        return typed

    def correction(self, reason: str = "") -> Correction:
        """Begin a correction of the logbook as it is now on the disk. `apply` saves it."""
        self.save()
        return Correction.begin(self._folder, self._now().utc, reason)

    def apply(self, correction: Correction) -> Logbook:
        """Save the correction, and return the logbook as it is then."""
        correction.save()
        self._echo(f"correction {correction.summary}")
        self.follow(book := Trial(self._folder).logbook)
        return book

    def observe(self, values: Mapping[str, float], *, test: str = "", text: str = "") -> None:
        """Add an observation. `values` are in the units in which the table is written."""
        if not (values or text):
            raise IcetankError("There is nothing to note. Type a value first.")
        if test and test not in (known := self._names - self._struck):
            raise IcetankError(f'There is no test "{test}". {suggest(test, sorted(known))}')
        self._add("observations.csv", Observation, {"test": test, "text": text, **values})
        if "thickness" in values:
            self._thicknesses.append(values["thickness"])

    def core_section(self, core: str, values: Mapping[str, float]) -> None:
        self._add("cores.csv", CoreSection, {"core": core, **values})

    def _mark(self, mark: str, **cells: str) -> None:
        self._echo(" ".join(filter(None, [mark, *cells.values()])))
        self._add("marks.csv", Mark, {"mark": mark, **cells})

    def _add(self, file: str, model: type[Entry], cells: Mapping[str, Cell]) -> None:
        now, units = self._now(), UNITS
        row = {"time": utc_text(now.utc), **cells, "clock": "" if now.from_receiver else "computer"}
        in_si = {
            name: float(cell) * factor(*units[name]) if name in units else cell
            for name, cell in row.items()
            if cell != ""
        }
        validate(model, in_si, "That entry (in SI units)")
        self.unsaved.append((file, row))
        self.save()

    def save(self) -> None:
        for file in dict.fromkeys(file for file, _ in self.unsaved):
            try:
                table = editable_table(self._folder / file)
                table.rows += [row for name, row in self.unsaved if name == file]
                table.save()
                self.last = f"{FILES[file]}{len(table.rows)}"
            except (IcetankError, OSError) as error:
                raise IcetankError(f"{error} The entry is kept, and will be tried again.") from None
            self.unsaved = [entry for entry in self.unsaved if entry[0] != file]
