"""The editor for the derived channels in `rig.toml`. A formula is checked while it is typed."""

from contextlib import suppress
from html import escape
from typing import Any

import tomlkit
import tomlkit.items
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QLabel, QLineEdit, QSizePolicy

from ...records.base.errors import IcetankError
from ...records.base.formula_syntax import FUNCTIONS, FormulaError
from ...records.base.quantities import SI_UNITS
from ...records.base.saving import Snapshot, changed_elsewhere
from ...records.base.validation import parse_toml, save_settings, validate
from ...records.campaign.formulas import (
    Verdict,
    check_drafts,
    formula_decisions,
    outdated_formulas,
    stated_units,
)
from ...records.schema.review import change_review
from ...records.schema.rig import DerivedChannel, Rig
from ..common.checks import refusal
from ..common.forms import Form, FormField
from ..common.widgets import Table, button, clear, column, holder, label, restyle, row
from ..record.panels import present_values
from ..state.campaign_state import CampaignState

_PART = "derived channels"
_FIELDS = [
    FormField("name", "Name", "required", is_text=True),
    FormField("formula", "Formula", "such as fx_port + fx_stbd, or 0.35 m * fy", is_text=True),
    FormField("unit", "Unit", "the formula's SI unit", is_text=True),
    FormField("role", "Role", "its name, if that is a standard one", (*[*SI_UNITS][1:],), True),
]
_HELP = (
    "Operators: + - * / ^.  Constants: pi, gravity, and numbers with a unit, such as 250 kg.  "
    f"Functions: {', '.join(FUNCTIONS)}.  rate(position) is the change of position per second."
)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _verdict_html(verdict: Verdict) -> str:
    """The verdict as rich text, with the wrong part of a formula underlined."""
    if isinstance(error := verdict.error, FormulaError):
        text, start, end = error.formula, error.start, error.end
        before, after = text[max(start - 30, 0) : start], text[end : end + 30]
        wrong = escape(text[start:end][:60]) or "&nbsp;&nbsp;&nbsp;"
        marked = f"{escape(before)}<b><u>{wrong}</u></b>{escape(after)}"
        return f"✕ {marked}<br>{escape(_sentence(error.reason))}"
    if error:
        return escape(f"✕ {verdict.key.capitalize()}: {error}")
    if verdict.unknown:
        return escape(
            f"! The units cannot be checked yet, because that of {verdict.unknown} is not known. "
            "Press Show live values in the Rig tab, or see the check before the run."
        )
    result = "a pure number" if verdict.unit == "1" else f"in {verdict.unit}"
    return escape(f"✓ The units agree. The result is {result}.")


class DerivedTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, guarded = state, state.guarded
        self._rig = Rig(format=1)
        self._stated: dict[str, str] = {}
        self._saved: list[dict[str, Any]] = []
        # Each table as it is edited, and its number in the file if it is there already.
        self._drafts: list[tuple[dict[str, Any], int | None]] = []
        self._checked: object = None
        self._verdicts: list[Verdict] = []
        self._outdated: dict[DerivedChannel, list[str]] = {}
        self.form: Form | None = None

        self.table = Table(["Name", "Unit", "Live value", "Formula"])
        self.table.horizontalHeader().setMinimumSectionSize(110)
        self.table.itemSelectionChanged.connect(self._show_form)
        self.channels = Table(["Channel", "Unit"])
        self.channels.setFixedWidth(290)
        self.channels.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.channels.cellDoubleClicked.connect(self._insert)
        self.verdict = QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True, margin=6)
        self.verdict.setFixedHeight(76)
        self.status_line, self.earlier = label("", "soft"), label("", "soft", wrap=True)
        for text in (self.verdict, self.status_line, self.earlier):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.earlier.setFixedHeight(38)
        self.reason = QLineEdit(placeholderText="The reason, which the report prints")
        actions = {
            "Add": self._add,
            "Remove": self._remove,
            "Save": self._save,
            "Use for recorded runs": self._use_for_recorded,
        }
        made = self.buttons = {
            name: button(name, guarded(action), primary=name == "Save")
            for name, action in actions.items()
        }
        self._form_place = column()
        form = holder(self._form_place)
        form.setFixedHeight(156)
        left = column(
            (self.table, 1),
            row(made["Add"], made["Remove"], (self.status_line, 1), made["Save"]),
            form,
            self.verdict,
            label(_HELP, "soft", wrap=True),
        )
        right = column(label("A double click adds it to the formula.", "soft"), (self.channels, 1))
        recorded = row((self.earlier, 3), (self.reason, 2), made["Use for recorded runs"])
        self.setLayout(column((row((left, 1), right), 1), recorded, margin=4))
        state.changed.connect(guarded(self._load))
        state.runs_changed.connect(self._compare_with_runs)
        timer = QTimer(self, interval=300)
        timer.timeout.connect(lambda: self.isVisible() and self._check())
        timer.start()

    def _read(self) -> tuple[Snapshot, Any, list[dict[str, Any]]]:
        assert self._state.campaign is not None
        snapshot = Snapshot(path := self._state.campaign.folder / "rig.toml")
        document = parse_toml(path, []) if path.exists() else tomlkit.parse("format = 1\n")
        tables = document.unwrap().get("derived", [])
        if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
            raise IcetankError(f"{path}: write each derived channel's heading as [[derived]].")
        return snapshot, document, tables

    def _load(self) -> None:
        assert self._state.campaign is not None
        _, document, tables = self._read()
        # A wrong formula must not keep this tab from opening, as it is corrected here.
        self._rig, self._stated = Rig(format=1), {}
        with suppress(IcetankError):  # the Rig tab reports its own errors
            self._rig = validate(Rig, document.unwrap() | {"derived": []}, "The rig")
            self._stated = stated_units(self._state.campaign, self._rig)
        if _PART not in self._state.unsaved:
            self._saved = tables
            self._drafts = [(dict(table), number) for number, table in enumerate(tables)]
            self._list(max(self.table.currentRow(), 0))

    def _list(self, chosen: int) -> None:
        self.table.fill([[""] * 4 for _ in self._drafts])
        self.table.selectRow(min(chosen, len(self._drafts) - 1))
        self._show_form()

    def _show_form(self) -> None:
        clear(self._form_place)
        number = self.table.currentRow()
        self.form = Form(self._drafts[number][0] if number >= 0 else {}, _FIELDS)
        self.form.setEnabled(number >= 0)
        self.form.edited.connect(self._edited)
        self._form_place.addWidget(self.form)
        self.buttons["Remove"].setEnabled(number >= 0)
        self._check()

    def _edited(self) -> None:
        if [table for table, _ in self._drafts] == self._saved:
            self._state.unsaved.discard(_PART)
        else:
            self._state.unsaved.add(_PART)
        self._check()

    def _check(self) -> None:
        live, tables = self._state.live, [dict(table) for table, _ in self._drafts]
        shown = present_values(live.traces, live.faults)
        measured = {channel.name for channel in self._rig.channels}
        units = {s.name: s.unit for s in shown if s.name in measured} | self._stated
        if (tables, units, self._rig) != self._checked:
            self._checked = (tables, units, self._rig)
            self._verdicts = check_drafts(self._rig, tables, units)
            rows = [[name, units.get(name, "")] for name in self._rig.measured_names]
            named = zip(tables, self._verdicts, strict=True)
            self.channels.fill(rows + [[str(t["name"]), v.unit] for t, v in named if v.unit])
        values = {s.name: s.fault or s.text for s in shown if live.is_reading}
        in_use = [entry.model_dump(exclude_none=True) for entry in self._in_use()]
        for number, (table, verdict) in enumerate(zip(tables, self._verdicts, strict=True)):
            name = str(table.get("name", ""))
            unit = "✕ wrong" if verdict.error else verdict.unit or "?"
            value = values.get(name, "") if table in in_use else ""
            for place, text in enumerate((name, unit, value, str(table.get("formula", "")))):
                if item := self.table.item(number, place):
                    item.setText(text)
        unsaved = _PART in self._state.unsaved
        self.status_line.setText("There are changes that are not saved." if unsaved else "")
        self._show_verdict()

    def _in_use(self) -> tuple[DerivedChannel, ...]:
        update = self._state.live.update
        return update.derived if update else ()

    def _show_verdict(self) -> None:
        number, level = self.table.currentRow(), ""
        text = "Press Add to calculate a channel from others. The raw data are not changed."
        if 0 <= number < len(self._verdicts):
            verdict, text = self._verdicts[number], "Type the name and the formula."
            if self._drafts[number][0].get("formula"):
                text = _verdict_html(verdict)
                level = "fault" if verdict.error else "warning" if verdict.unknown else "ok"
        self.verdict.setText(text)
        restyle(self.verdict, level=level)

    def _insert(self, number: int) -> None:
        if self.form and self.form.isEnabled():
            name, box = self.channels.text(number, 0), self.form.boxes["formula"]
            box.insert(name if name.isidentifier() else f'"{name}"')
            box.setFocus()

    def _add(self) -> None:
        self._drafts.append(({}, None))
        self._list(len(self._drafts) - 1)
        self._edited()
        if self.form:
            self.form.boxes["name"].setFocus()

    def _remove(self) -> None:
        del self._drafts[number := self.table.currentRow()]
        self._list(number)
        self._edited()

    def _refuse_errors(self) -> None:
        for number, verdict in enumerate(self._verdicts):
            if error := verdict.error:
                self.table.selectRow(number)
                assert self.form is not None
                box = self.form.boxes[verdict.key]
                refused = refusal(box, verdict.key.capitalize(), str(error))
                if isinstance(error, FormulaError):
                    indent = len(box.text()) - len(box.text().lstrip())
                    box.setSelection(indent + error.start, error.end - error.start)
                raise refused

    def _save(self) -> None:
        state = self._state
        if "rig" in state.unsaved:
            raise IcetankError("The Rig tab has changes that are not saved. Save those first.")
        self._check()
        self._refuse_errors()
        snapshot, document, tables = self._read()
        if tables != self._saved:
            state.unsaved.discard(_PART)
            state.reload()
            raise changed_elsewhere(snapshot.path)
        # A table that stays is changed in place, so that it keeps its comments.
        kept = tomlkit.aot()
        for draft, number in self._drafts:
            old = None if number is None else document["derived"][number]
            table = old if isinstance(old, tomlkit.items.Table) else tomlkit.table()
            for key in (field.key for field in _FIELDS):
                if key not in draft:
                    table.pop(key, None)
                elif table.get(key) != draft[key]:
                    table[key] = draft[key]
            kept.append(table)
        document.pop("derived", None)
        if kept:
            document.append("derived", kept)
        save_settings(Rig, snapshot, document)
        state.unsaved.discard(_PART)
        state.message.emit("Saved. The formulas apply from the next zero.")
        state.reload()
        if state.live.phase == "monitoring" and state.live.job:
            state.live.launch(state.live.job)

    def _compare_with_runs(self) -> None:
        state, self._outdated = self._state, {}
        runs = {n: run.info for n, run in state.runs.items() if run.info and not run.source.adopted}
        with suppress(IcetankError):  # the other pages report errors in the files
            self._outdated = outdated_formulas(state.campaign, runs) if state.campaign else {}
        text = "A recorded run keeps the formulas that it was recorded with."
        if self._outdated:
            count = len({name for names in self._outdated.values() for name in names})
            names = ", ".join(entry.name for entry in self._outdated)
            text = f"{count} recorded run(s) do not have the saved formula for {names}."
        self.earlier.setText(text)
        for control in (self.reason, self.buttons["Use for recorded runs"]):
            control.setEnabled(bool(self._outdated))

    def _use_for_recorded(self) -> None:
        state, reason = self._state, self.reason.text().strip()
        assert state.campaign is not None
        if _PART in state.unsaved:
            raise IcetankError("Save the formulas first.")
        if not reason:
            raise refusal(self.reason, "Reason", "say why the recorded runs get these formulas.")
        change_review(state.campaign.folder, add=formula_decisions(self._outdated, reason))
        self.reason.clear()
        self.buttons["Use for recorded runs"].setEnabled(False)
        state.message.emit("The recorded runs now use these formulas, as review.toml states.")
        state.reload_runs()
