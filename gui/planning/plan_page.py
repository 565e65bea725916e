"""The Plan page: the queue of tests, and whether the ice is enough for them."""

import html
from collections.abc import Iterable

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFrame, QStyledItemDelegate, QWidget

from ...analysis.campaign.plan_lengths import expected_ice, plan_needs
from ...analysis.campaign.plan_loads import Forecast, forecast_loads
from ...analysis.core.configuration import Configuration
from ...records.base.errors import IcetankError
from ...records.base.quantities import CONDITIONS
from ...records.base.validation import validate
from ...records.reading.table_edit import Cell, EditableTable
from ...records.schema.plan import DIRECTIONS, KINDS, PLAN_UNITS, Step, group_steps
from ...reports.common.numbers import fixed, significant
from ..common.widgets import Table, button, column, label, restyle, row, typed_number
from ..state.campaign_state import CampaignState
from .precision_panel import PrecisionPanel

_COLUMNS = {
    "test": "Test",
    "sheet": "Sheet",
    "condition": "Condition",
    "speed": "Speed [m/s]",
    "start": "From [m]",
    "end": "To [m]",
    "shaft_rate": "Shaft [1/s]",
    "pitch_ratio": "P/D",
    "kind": "Kind",
    "direction": "Direction",
    "variant": "Variant",
    "structure": "Structure",
    "note": "Note",
}
_NEEDS, _LOAD, _FIT = (len(_COLUMNS) + place for place in (1, 2, 3))
_SHIPS_ONLY = ("shaft_rate", "pitch_ratio", "kind", "direction", "variant")


def _load_tooltip(load: Forecast) -> str:
    if np.isnan(load.load):
        return load.unknown
    sensor = load.unknown or f"The sensor's capacity is {load.gauge.capacity:.0f} N."
    return (
        f"The formulas give {load.low:.3g} to {load.high:.0f} N, with peaks of about "
        f"{load.peak:.0f} N. {sensor}"
    )


class _Choices(QStyledItemDelegate):
    def __init__(self, parent: QWidget, choices: Iterable[str]) -> None:
        super().__init__(parent)
        self.choices = list(choices)

    def createEditor(self, parent: QWidget, option: object, index: object) -> QWidget:
        editor = QComboBox(parent)
        editor.addItems(self.choices)
        return editor


class PlanPage(QFrame):
    """The plan as a table. An edit is saved as soon as the whole plan is valid."""

    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self._file: EditableTable | None = None
        self.summary = label("", "advice", wrap=True)
        self.advice = label("", wrap=True)
        self.table = Table(
            ["State", *_COLUMNS.values(), "Needs [m]", "Load [N]", "Fit"], editable=True
        )
        for name, choices in (
            ("condition", CONDITIONS),
            ("kind", ("", *KINDS)),
            ("direction", ("", *DIRECTIONS)),
        ):
            self.table.setItemDelegateForColumn(
                list(_COLUMNS).index(name) + 1, _Choices(self, choices)
            )
        self._structures, self._variants = _Choices(self, ()), _Choices(self, ())
        for name, delegate in (("structure", self._structures), ("variant", self._variants)):
            self.table.setItemDelegateForColumn(list(_COLUMNS).index(name) + 1, delegate)
        self._forecasts: dict[str, list[Forecast]] | None = None
        self.table.setWordWrap(False)
        # A note can be long. It is shown last, so that it does not push the checks out of view.
        self.table.horizontalHeader().moveSection(list(_COLUMNS).index("note") + 1, _FIT)
        self.table.cellChanged.connect(
            state.guarded(self._edited), Qt.ConnectionType.QueuedConnection
        )
        actions = {
            "Run this test next": self._choose,
            "Add a step": lambda: self._add(new_test=False),
            "Add a test": lambda: self._add(new_test=True),
            "Remove the step": self._remove,
            "Suggest shaft rates": self._suggest,
        }
        self.buttons = {
            name: button(name, state.guarded(action), "large") for name, action in actions.items()
        }
        hint = (
            "Double-click a cell to change it. Steps with the same test are one run. "
            "Positions refer to the bow. The load is the median of the published formulas."
        )
        self.setLayout(
            column(
                self.summary,
                (self.table, 1),
                self.advice,
                label(hint, "soft"),
                row(*self.buttons.values()),
            )
        )
        self.precision = PrecisionPanel(state)
        self.tabs = self.precision.beside(self)
        state.changed.connect(state.guarded(self._load))
        for signal in (state.runs_changed, state.restyled):
            signal.connect(state.guarded(self._show_checks))

    def _load(self) -> None:
        assert self._state.campaign is not None
        path = self._state.campaign.folder / "plan.csv"
        names = [structure.name for structure in self._state.campaign.settings.structure]
        for place, name in enumerate(_COLUMNS, 1):
            self.table.setColumnHidden(place, name in (_SHIPS_ONLY if names else ("structure",)))
        self._structures.choices = names
        self.buttons["Suggest shaft rates"].setVisible(not names)
        self._forecasts = None
        if "plan" not in self._state.unsaved:
            try:
                self._file = EditableTable(path, PLAN_UNITS, self._state.campaign.table_options)
            except IcetankError:
                self._file = None
                self.table.fill([])
                raise
        described = [variant.name for variant in self._state.campaign.settings.variant]
        planned = [str(row.get("variant", "")) for row in self._file.rows] if self._file else []
        self._variants.choices = list(dict.fromkeys(["", *described, *planned]))
        if len(self._variants.choices) == 1:
            self.table.setColumnHidden(list(_COLUMNS).index("variant") + 1, True)
        self._fill()

    def _fill(self) -> None:
        assert self._file is not None
        place = self.table.currentRow(), self.table.currentColumn()

        def text(cell: Cell) -> str:
            return cell if isinstance(cell, str) else f"{cell:.6g}"

        self.table.fill(
            [
                ["", *(text(r.get(name, "")) for name in _COLUMNS), "", "", ""]
                for r in self._file.rows
            ]
        )
        self.table.blockSignals(True)
        for number in range(self.table.rowCount()):
            for fixed_column in (0, _NEEDS, _LOAD, _FIT):
                if item := self.table.item(number, fixed_column):
                    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        self.table.blockSignals(False)
        self.table.setCurrentCell(*place)
        self._show_checks()

    def _show_checks(self) -> None:
        state, table = self._state, self.table
        if state.campaign is None or self._file is None or "plan" in state.unsaved:
            return
        upcoming = state.next_test and state.next_test.name
        waiting = {*state.waiting, upcoming or ""}
        loads = self._forecasts = self._forecasts or forecast_loads(state.campaign)
        needs = {
            test: zip(steps, loads[test], strict=True)
            for test, steps in plan_needs(state.campaign, waiting, state.used_ice).items()
        }
        ran = {e.info.test.name for e in state.runs.values() if e.info and e.info.test}
        problems, unmeasurable, advice = [], [], {}
        for number in range(table.rowCount()):
            test = table.text(number, 1)
            if (checked := next(needs.get(test, iter(())), None)) is None:
                continue
            need, load = checked
            if test == upcoming:
                progress = "▶ repeat" if test in ran else "▶ next"
            elif test in waiting:
                progress = "repeat" if test in ran else "to do"
            else:
                progress = "✓ done"
            problem = f"{need.problem} {load.problem}".strip() if test in waiting else ""
            if problem and need.problem:
                problems.append(test)
            if problem and load.problem:
                unmeasurable.append(test)
            if problem:
                advice.setdefault(test, f"{test}: {problem}")
            fit = f"! {problem}" if problem else "Fits" if test in waiting else ""
            table.blockSignals(True)
            for place, text, tip in (
                (0, progress, ""),
                (_NEEDS, fixed(need.needed, 1), ""),
                (_LOAD, significant(load.load, 3), _load_tooltip(load)),
                (_FIT, fit, problem),
            ):
                if item := table.item(number, place):
                    item.setText(text)
                    item.setToolTip(tip and f"<p>{html.escape(tip)}</p>")
                    for role in (Qt.ItemDataRole.BackgroundRole, Qt.ItemDataRole.ForegroundRole):
                        item.setData(role, None)
            table.blockSignals(False)
            if problem:
                table.tint(number, _FIT, state.theme, "warning")
            if test == upcoming:
                table.tint(number, 0, state.theme, "ok")
                if table.currentRow() < 0:
                    table.scrollTo(
                        table.model().index(number, 0), table.ScrollHint.PositionAtCenter
                    )
        # A problem may be wider than the window, so the first few are also written out.
        self.advice.setText("\n".join([*advice.values()][:3]))
        self.advice.setVisible(bool(advice))
        done = f"{len(state.plan) - len(state.waiting)} of {len(state.plan)} tests done."
        if problems or unmeasurable:
            sentences = [
                f"{text} {', '.join(dict.fromkeys(tests))}."
                for text, tests in (
                    ("Check the ice needed for", problems),
                    ("The sensors do not suit the load of", unmeasurable),
                )
                if tests
            ]
            self._say(" ".join(["!", done, *sentences]), "warning")
        else:
            self._say(
                f"✓ {done} There is enough ice for the rest." if state.waiting else done,
                "ok" if state.waiting else "",
            )

    def _say(self, text: str, level: str) -> None:
        self.summary.setText(text)
        restyle(self.summary, level=level)

    def _edited(self, number: int, place: int) -> None:
        assert self._file is not None
        name, text = list(_COLUMNS)[place - 1], self.table.text(number, place)
        try:
            numeric = name in PLAN_UNITS and text
            self._file.rows[number][name] = (
                typed_number(text, PLAN_UNITS[name] or "1", name, positive=False)
                if numeric
                else text
            )
        except IcetankError:
            self._fill()
            raise
        self._save()

    def _save(self) -> None:
        assert self._file is not None
        try:
            steps = [
                validate(
                    Step,
                    {k: v for k, v in row.items() if v != "" and k in Step.model_fields},
                    f"row {number}",
                )
                for number, row in enumerate(self._file.rows, 1)
            ]
            group_steps(steps, self._file.path.relative_to(self._file.path.parent))
        except IcetankError as error:
            self._state.unsaved.add("plan")
            self._fill()
            return self._say(f"✕ Not saved yet: {error}", "fault")
        self._state.require_current(self._file.snapshot, "plan")
        self._file.save()
        self._state.unsaved.discard("plan")
        self._state.reload()

    def _selected(self) -> int:
        if self.table.currentRow() < 0:
            raise IcetankError("Select a row of the plan first.")
        return self.table.currentRow()

    def _choose(self) -> None:
        self._state.choose(self.table.text(self._selected(), 1))
        self._state.page_wanted.emit("Record")

    def _add(self, *, new_test: bool) -> None:
        if self._file is None or self._state.campaign is None:
            return
        rows = self._file.rows
        after = (
            len(rows) - 1 if new_test or self.table.currentRow() < 0 else self.table.currentRow()
        )
        sheet = next(reversed(self._state.campaign.sheets), "")
        new: dict[str, Cell] = {
            "sheet": sheet,
            "condition": "level" if sheet else "open_water",
            "speed": "",
        }
        if rows and not new_test:
            new = {
                name: rows[after].get(name, "")
                for name in ("test", "sheet", "structure", "condition", "speed")
            }
            new |= {n: rows[after][n] for n in ("direction", "variant") if rows[after].get(n)}
            new["start"] = rows[after].get("end", "")
        else:
            taken = {row.get("test") for row in rows}
            new["test"] = next(
                name for n in range(1, len(rows) + 2) if (name := f"T{n}") not in taken
            )
        rows.insert(after + 1, new)
        self._save()
        self.table.setCurrentCell(after + 1, 4)
        self.table.setFocus()

    def _suggest(self) -> None:
        """Suggest shaft rates for the selected step and the adjacent steps at the same speed.

        A single step is first divided into three.
        """
        state = self._state
        assert self._file is not None and state.campaign is not None
        rows, first = self._file.rows, self._selected()
        step, last = rows[first], first
        if step.get("condition") != "level" or not isinstance(speed := step.get("speed"), float):
            raise IcetankError("Select a step in level ice that has its speed.")
        if step.get("test") not in state.waiting:
            raise IcetankError("That test is done. Select a step that is still to be run.")
        ice = expected_ice(state.campaign, str(step.get("sheet", "")))
        test = state.campaign.test(str(step["test"]))
        reduction = state.reduction().for_configuration(Configuration(test.direction, test.variant))
        rates = reduction.propulsion.rates(speed=speed, **ice)

        def alike(number: int) -> bool:
            keys = ("test", "condition", "speed")
            return 0 <= number < len(rows) and all(rows[number].get(k) == step[k] for k in keys)

        while alike(first - 1):
            first -= 1
        while alike(last + 1):
            last += 1
        if first == last:
            # With no positions, the steps are laid out by the ice that each needs.
            start, step = step.get("start", ""), step | {"start": "", "end": ""}
            rows[first : first + 1] = [
                step | {"start": start},
                *(step | {"note": ""} for _ in range(2)),
            ]
            last += 2
        along = np.linspace(0, 2, last - first + 1)
        for entry, rate in zip(rows[first:], np.interp(along, range(3), rates.steps), strict=False):
            entry["shaft_rate"] = round(float(rate), 1)
        self._save()
        state.message.emit(" ".join([rates.sentence, *rates.warnings]))

    def _remove(self) -> None:
        assert self._file is not None
        del self._file.rows[self._selected()]
        self._save()
