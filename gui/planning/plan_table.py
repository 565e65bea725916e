"""The plan's table of steps, which is edited like a spreadsheet."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QStyledItemDelegate, QWidget

from ...records.base.errors import IcetankError
from ...records.base.expected import IMPOSSIBLE
from ...records.base.quantities import CONDITIONS
from ...records.base.units import parse_typed
from ...records.base.validation import SettingsError, doubtful_values, validate
from ...records.campaign.folder import Campaign
from ...records.reading.table_edit import Cell
from ...records.schema.plan import DIRECTIONS, KINDS, PLAN_UNITS, PlannedTest, Step
from ..common.theme import SIGNS, Theme
from ..common.widgets import Table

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
    "lane": "Lane",
}
PLACES = {name: place for place, name in enumerate(_COLUMNS, 1)}
STATE, NEEDS, LOAD, FIT = 0, *(len(_COLUMNS) + place for place in (1, 2, 3))
_SHIPS_ONLY = ("shaft_rate", "pitch_ratio", "kind", "direction", "variant")

Row = dict[str, Cell]


@dataclass(frozen=True)
class Finding:
    """A mistake in a row, which is counted from 0. An unusual value is not an error."""

    row: int
    column: str
    message: str
    is_error: bool = True

    def __str__(self) -> str:
        title = _COLUMNS.get(self.column, "").split(" [")[0]
        return f"Row {self.row + 1}{title and ', '}{title}: {self.message}"


def typed_cell(name: str, text: str) -> Cell:
    """The value of a cell. Text that is not a number is kept, and `findings_in` reports it."""
    try:
        return parse_typed(text, PLAN_UNITS[name] or "1") if name in PLAN_UNITS else text
    except IcetankError:
        return text


def findings_in(rows: Sequence[Row]) -> list[Finding]:
    """What is wrong or unusual in the rows, by the same checks as when the file is read."""
    found: list[Finding] = []
    tests: dict[str, list[tuple[int, Step]]] = {}
    for number, row in enumerate(rows):
        given = {key: cell for key, cell in row.items() if cell != "" and key in Step.model_fields}
        name = ""
        try:
            for name in PLAN_UNITS:
                if isinstance(text := given.get(name), str):
                    parse_typed(text, PLAN_UNITS[name] or "1")
            step = validate(Step, given, "")
        except SettingsError as error:
            for problem in error.problems:
                key = problem.written_key
                message = "fill it in." if key and key not in given else problem.message
                found.append(Finding(number, key, message))
        except IcetankError as error:
            found.append(Finding(number, name, str(error)))
        else:
            tests.setdefault(step.test, []).append((number, step))
            found += [
                Finding(number, p.written_key, p.message, p.message.code == IMPOSSIBLE)
                for p in doubtful_values(step)
            ]
    for name, steps in tests.items():
        try:
            validate(PlannedTest, {"steps": [step for _, step in steps]}, f"in test {name}")
        except IcetankError as error:
            found.append(Finding(steps[-1][0], "", str(error).replace(": ", ", ", 1)))
    return found


class _Choices(QStyledItemDelegate):
    def __init__(self, parent: QWidget, choices: Iterable[str]) -> None:
        super().__init__(parent)
        self.choices = list(choices)

    def createEditor(self, parent: QWidget, option: object, index: object) -> QWidget:
        editor = QComboBox(parent)
        editor.addItems(self.choices)
        return editor


class PlanTable(Table):
    def __init__(self) -> None:
        super().__init__(
            ["State", *_COLUMNS.values(), "Needs [m]", "Load [N]", "Fit"], editable=True
        )
        choices = {"condition": CONDITIONS, "kind": ("", *KINDS), "direction": ("", *DIRECTIONS)}
        choices |= {"structure": (), "variant": ()}
        self._choices = {name: _Choices(self, listed) for name, listed in choices.items()}
        for name, delegate in self._choices.items():
            self.setItemDelegateForColumn(PLACES[name], delegate)
        self.setWordWrap(False)
        self.verticalHeader().show()
        header = self.horizontalHeader()
        header.moveSection(PLACES["lane"], PLACES["sheet"] + 1)
        # A note can be long. It is shown last, so that it does not push the checks out of view.
        header.moveSection(header.visualIndex(PLACES["note"]), FIT)

    def suit(self, campaign: Campaign, rows: Sequence[Row]) -> None:
        """Show only the columns that the campaign can use, and offer its own names in them."""
        structures = [structure.name for structure in campaign.settings.structure]
        variants = ["", *(variant.name for variant in campaign.settings.variant)]
        variants += [str(row.get("variant", "")) for row in rows]
        self._choices["structure"].choices = structures
        self._choices["variant"].choices = variants = list(dict.fromkeys(variants))
        hidden: set[str] = set(_SHIPS_ONLY if structures else ("structure",))
        if len(variants) == 1:
            hidden.add("variant")
        has_lanes = any(sheet.lanes > 1 for sheet in campaign.sheets.values())
        if not has_lanes and not any(row.get("lane") for row in rows):
            hidden.add("lane")
        for name, place in PLACES.items():
            self.setColumnHidden(place, name in hidden)

    def show_rows(self, rows: Sequence[Row]) -> None:
        """Change only the cells that differ, so that an open editor keeps what is being typed."""
        texts = [
            [c if isinstance(c := row.get(name, ""), str) else f"{c:.6g}" for name in _COLUMNS]
            for row in rows
        ]
        blocked = self.blockSignals(True)
        if len(rows) != self.rowCount():
            current = min(self.currentRow(), len(rows) - 1), self.currentColumn()
            self.fill([["", *cells, "", "", ""] for cells in texts])
            for number in range(len(rows)):
                for place in (STATE, NEEDS, LOAD, FIT):
                    if item := self.item(number, place):
                        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
            self.setCurrentCell(*current)
        self.blockSignals(blocked)
        for number, cells in enumerate(texts):
            for place, text in enumerate(cells, 1):
                if not self._is_being_edited(number, place):
                    self.put(number, place, text)

    def put(self, number: int, place: int, text: str, tip: str = "") -> None:
        """Set a cell's text and tool tip, and take its colour away."""
        item, tip = self.item(number, place), tip and f"<p>{html.escape(tip)}</p>"
        roles = (Qt.ItemDataRole.BackgroundRole, Qt.ItemDataRole.ForegroundRole)
        if item and ((item.text(), item.toolTip()) != (text, tip) or item.data(roles[0])):
            blocked = self.blockSignals(True)
            item.setText(text)
            item.setToolTip(tip)
            for role in roles:
                item.setData(role, None)
            self.blockSignals(blocked)

    def show_findings(self, findings: Sequence[Finding], theme: Theme) -> None:
        """Colour the cells that have a finding. The checks of the ice wait for a valid plan."""
        for number in range(self.rowCount()):
            for place in (STATE, NEEDS, LOAD, FIT):
                self.put(number, place, "")
        for finding in findings:
            level, place = "fault" if finding.is_error else "warning", PLACES.get(finding.column)
            self.put(finding.row, STATE, SIGNS[level], finding.message)
            self.tint(finding.row, STATE, theme, level)
            if place and not self._is_being_edited(finding.row, place):
                self.put(finding.row, place, self.text(finding.row, place), finding.message)
                self.tint(finding.row, place, theme, level)

    def _is_being_edited(self, number: int, place: int) -> bool:
        """Any change to such a cell, even of its colour, would reset its editor."""
        current = (self.currentRow(), self.currentColumn())
        return self.state() == self.State.EditingState and current == (number, place)
