"""Correcting an entry of the logbook, striking it out, and restoring it.

The row is changed in its place, and its column `corrections` keeps what it was. So one save makes
both the change and its record, and they stay together if someone sorts the table.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from ..base.errors import IcetankError, suggest
from ..base.expected import UNUSUAL
from ..base.notices import Notice, code_of
from ..base.quantities import name_key
from ..base.units import factor
from ..base.utc import parse_utc, utc_text
from ..reading.table_edit import Cell, EditableTable
from .folder import Trial
from .kinds import CALIBRATION_STEPS, parse_kind
from .logbook import (
    CORED,
    FILES,
    OBSERVED,
    UNITS,
    CoreSection,
    Entry,
    Line,
    Logbook,
    Mark,
    Observation,
    TrialTest,
    editable_table,
    far_thickness,
    spans_of,
)
from .typed_cells import field_error, title_of, typed_numbers, typed_time

EVENTS = ("ridge", "order", "note")
# A time that is corrected by more than this [s] may have been typed in local time.
_FAR_IN_TIME = 1500


def editable_fields(line: Line) -> tuple[str, ...]:
    """The fields of an entry that can be corrected."""
    entry = line.entry
    if isinstance(entry, Mark):
        return {"start": ("time", "kind"), "end": ("time",)}.get(
            entry.mark, ("time", "mark", "text")
        )
    if isinstance(entry, Observation):
        return ("time", "test", *OBSERVED, "text")
    return ("time", "core", *CORED)


@dataclass
class Correction:
    """A checked change that is not saved yet. `doubts` say what is unusual, by field."""

    book: Logbook
    _tables: dict[str, EditableTable]
    _stamp: str
    _reason: str
    doubts: dict[str, Notice] = field(default_factory=dict)
    # The new state of each changed entry, and what was done to it, by its label.
    _lines: dict[str, Line] = field(default_factory=dict)
    _done: dict[str, str] = field(default_factory=dict)

    @classmethod
    def begin(cls, folder: Path, now: float, reason: str = "") -> "Correction":
        trial = Trial(folder)
        # The tables are opened first, so that any later change to the files prevents the save.
        tables = {file: editable_table(folder / file) for file in FILES}
        stamp = utc_text(now, digits=0)
        return cls(trial.logbook, tables, stamp, " ".join(reason.split()).rstrip("."))

    @property
    def summary(self) -> str:
        return " ".join(f"{label}: {done}." for label, done in self._done.items())

    @property
    def labels(self) -> list[str]:
        return list(self._done)

    def correct(self, name: str, texts: Mapping[str, str], *, bare_si: bool = False) -> None:
        """Change fields of the entry `name`, or the `kind`, `start` and `end` of a test."""
        if self.book.line(name):
            self._change(self._named(name)[0], texts, bare_si)
        else:
            self._change_test(name, texts)
        if not self._done:
            raise IcetankError(f"Nothing was changed in {name}. Give a new value.")
        self._check_tests()

    def strike(self, name: str, *, restore: bool = False) -> None:
        """Strike out an entry or a whole test, or restore it. A start takes its end with it."""
        lines = [line for line in self._named(name) if line.entry.struck_out == restore]
        if not lines:
            raise IcetankError(f"{name} is {'not' if restore else 'already'} struck out.")
        for line in lines:
            for each in filter(None, (line, self._end_of(line))):
                struck = {"struck_out": not restore}
                cell = {"struck_out": "" if restore else "yes"}
                self._set(each, struck, cell, "restored" if restore else "struck out")
        self._check_tests()

    def save(self) -> None:
        for file in dict.fromkeys(line.file for line in self._lines.values()):
            self._tables[file].save()

    def _named(self, name: str) -> list[Line]:
        """The entry with this label, or the start marks of the test or calibration."""
        if line := self.book.line(name):
            return [line]
        names = {
            line: line.entry.test
            for line in self.book.lines
            if isinstance(line.entry, Mark) and line.entry.mark == "start"
        }
        if found := [line for line, test in names.items() if test.lower() == name.lower()]:
            return found
        hint = suggest(name, dict.fromkeys(names.values()), label="The tests are")
        raise IcetankError(
            f'The logbook has no entry or test "{name}". Give an entry as the list of the logbook '
            f"names it, such as N12. {hint}".strip()
        )

    def _end_of(self, start: Line) -> Line | None:
        """The end of a start mark. Of several that are struck out, it is the last one written."""
        mark, ends = start.entry, []
        if not isinstance(mark, Mark) or mark.mark != "start":
            return None
        for line in self.book.lines[self.book.lines.index(start) + 1 :]:
            other = line.entry
            if isinstance(other, Mark) and other.struck_out == mark.struck_out:
                if other.mark == "start" and other.test == mark.test:
                    break
                if other.mark == "end" and other.test in (mark.test, ""):
                    ends.append(line)
                    if not (mark.struck_out and other.test):
                        break
        return max(ends, key=lambda line: line.row, default=None)

    def _change_test(self, name: str, texts: Mapping[str, str]) -> None:
        start, *others = self._named(name)
        if others:
            steps = ", ".join(line.label for line in (start, *others))
            raise IcetankError(f"{name} has several steps. Correct one of its marks: {steps}.")
        _require_fields(name, texts, ("kind", "start", "end"))
        own = {"time" if key == "start" else key: texts[key] for key in texts if key != "end"}
        self._change(start, own)
        if "end" in texts:
            if end := self._end_of(start):
                self._change(end, {"time": texts["end"]})
            else:
                self._add_end(start, texts["end"])

    def _add_end(self, start: Line, text: str) -> None:
        assert isinstance(start.entry, Mark)
        rows, test = self._tables[start.file].rows, start.entry.test
        time, cell = self._time(start, text)
        rows.append({"time": cell, "mark": "end", "test": test, "clock": start.entry.clock})
        end = start.entry.model_copy(update={"time": time, "mark": "end", "kind": ""})
        self._set(Line(start.file, len(rows) - 1, end), {}, {}, "end added")

    def _time(self, line: Line, text: str) -> tuple[float, str]:
        """The typed UTC, and the text to store, which stays on the clock that the row used."""
        try:
            time = typed_time(text, line.entry.time)
        except IcetankError as error:
            raise field_error("time", str(error)) from None
        stored = parse_utc(str(self._tables[line.file].rows[line.row]["time"]))
        return time, utc_text(stored + time - line.entry.time)

    def _change(self, line: Line, texts: Mapping[str, str], bare_si: bool = False) -> None:
        if line.entry.struck_out:
            raise IcetankError(f"{line.label} is struck out. Restore it before you correct it.")
        _require_fields(line.label, texts, editable_fields(line))
        needed = isinstance(line.entry, CoreSection)
        given = {n: text for n, text in texts.items() if n in UNITS and (needed or text.strip())}
        numbers = typed_numbers(given, bare_si=bare_si)
        update, cells, changes = {}, dict[str, Cell](), []
        for name, text in texts.items():
            if name == "time":
                value, cell = self._time(line, text)
            elif name in UNITS:
                cell = numbers.values.get(name, "")
                value = None if isinstance(cell, str) else cell * factor(*UNITS[name])
            else:
                value = cell = self._word(line, name, text.strip())
            changed = replace(line, entry=line.entry.model_copy(update={name: value}))
            if (old := line.shown(name)) != (new := changed.shown(name)):
                update[name], cells[name] = value, cell
                changes.append(f"{title_of(name).lower()} changed from {old} to {new}")
        self.doubts |= {name: doubt for name, doubt in numbers.doubts.items() if name in update}
        entry = line.entry.model_copy(update=update)
        self._compare(line, entry)
        values = (getattr(entry, name, None) for name in OBSERVED)
        if isinstance(entry, Observation) and not entry.text and set(values) == {None}:
            raise IcetankError(f"{line.label} would be empty. Strike it out instead.")
        if changes:
            self._set(line, update, cells, ", ".join(changes))

    def _compare(self, line: Line, new: Entry) -> None:
        """Note a doubt if the new entry is far from its old time, or from the readings near it."""
        if (moved := abs(new.time - line.entry.time)) > _FAR_IN_TIME:
            text = f"this moves {line.label} by {moved / 3600:.1f} h. Times are in UTC."
            self.doubts["time"] = Notice(UNUSUAL, text)
        if isinstance(new, Observation) and new.thickness != getattr(line.entry, "thickness", None):
            near = sorted(self.book.observations, key=lambda other: abs(other.time - new.time))
            others = [o.thickness for o in near if o.thickness and o != line.entry][:5]
            if doubt := far_thickness(new.thickness or 0.0, others):
                self.doubts.setdefault("thickness", doubt)

    def _word(self, line: Line, name: str, text: str) -> str:
        entry = line.entry
        if name == "kind" and isinstance(entry, Mark):
            try:
                kind = parse_kind(text)
            except IcetankError as error:
                raise field_error(name, str(error)) from None
            if (kind in CALIBRATION_STEPS) != (entry.kind in CALIBRATION_STEPS):
                raise field_error(name, "a test and a calibration step cannot be exchanged.")
            return kind
        if name == "mark":
            if name_key(text) not in EVENTS:
                raise field_error(name, f'"{text}" is not a mark. {suggest(text, EVENTS)}')
            return name_key(text)
        if name == "core" and not text:
            raise field_error(name, "it is needed. Fill it in.")
        if name == "test" and text and text != getattr(entry, "test", ""):
            known = {span.name.lower(): span.name for span in self.book.spans}
            if text.lower() not in known:
                hint = suggest(text, known.values(), label="The tests are")
                raise field_error(name, f'there is no test "{text}". {hint}'.strip())
            return known[text.lower()]
        return text

    def _set(
        self, line: Line, update: Mapping[str, object], cells: Mapping[str, Cell], done: str
    ) -> None:
        row, because = self._tables[line.file].rows[line.row], self._reason and f": {self._reason}"
        sentence = f"{done[0].upper()}{done[1:]} at {self._stamp}{because}."
        row.update(cells, corrections=f"{row.get('corrections', '')} {sentence}".strip())
        self._lines[line.label] = replace(line, entry=line.entry.model_copy(update=update))
        self._done[line.label] = done

    def _check_tests(self) -> None:
        """Refuse a change that leaves the starts and ends of the tests in disorder."""
        lines = {line.label: line for line in self.book.lines} | self._lines
        marks = [
            line.entry
            for line in sorted(lines.values(), key=lambda line: (line.entry.time, line.row))
            if isinstance(line.entry, Mark) and not line.entry.struck_out
        ]
        warnings: list[Notice] = []
        spans, earlier = spans_of(marks, "", warnings), self.book.spans
        if _loose_ends(warnings) > _loose_ends(self.book.warnings) or (
            _empty(spans) > _empty(earlier)
        ):
            raise field_error(
                "time", "a test must have one start, and one end after it. Check both times."
            )
        if unended := sorted(_unended(spans) - _unended(earlier)):
            raise IcetankError(
                f"{unended[0]} would have no end, and a later test has begun. Correct the time of "
                "its end, or strike out its start."
            )
        if overlaps := sorted(_overlaps(spans) - _overlaps(earlier)):
            first, second = overlaps[0]
            earlier_doubt = self.doubts.get("time", "")
            text = f"{earlier_doubt} {first} and {second} then overlap.".strip()
            self.doubts["time"] = Notice("tests-overlap", text)


def _require_fields(name: str, texts: Mapping[str, str], known: tuple[str, ...]) -> None:
    if unknown := [key for key in texts if key not in known]:
        raise IcetankError(f'{name} has no field "{unknown[0]}". It has: {", ".join(known)}.')


def _loose_ends(warnings: list[Notice]) -> int:
    return sum(code_of(warning) == "end-without-start" for warning in warnings)


def _empty(spans: list[TrialTest]) -> int:
    return sum(span.end == span.start for span in spans)


def _unended(spans: list[TrialTest]) -> set[str]:
    return {span.name for span in spans[:-1] if span.end is None}


def _overlaps(spans: list[TrialTest]) -> set[tuple[str, str]]:
    return {(a.name, b.name) for a, b in pairwise(spans) if a.end and a.end > b.start}
