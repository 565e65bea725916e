"""All the rig's channels in one grid, with a row for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...acquisition.engine.rig_values import RigProblem
from ...records.base.errors import IcetankError, suggest
from ..common.checks import with_unit
from ..common.forms import FormField, text_of, value_of
from ..common.widgets import button, column, label, row
from ..state.campaign_state import CampaignState
from .cell_grid import Cell, CellGrid
from .rig_draft import LIMITS, RigDraft, RigView, mark_of, place_of, plain_title

_NAME, _VALUE, _DEVICE = range(3)
_FIRST_TITLES = ("Name", "Value", "Device")
_LAST_KEYS = ("zero", "delay", *LIMITS)


@dataclass(eq=False)
class _Row:
    """`fields` has the field of each column that applies to the channel, by the column's title."""

    device: Any
    channel: Any
    fields: dict[str, FormField]

    @property
    def index(self) -> int:
        return next(n for n, each in enumerate(self.device["channel"]) if each is self.channel)


class ChannelView(RigView):
    """Rows and columns keep their places while the user types. New ones are added at the end."""

    def __init__(self, state: CampaignState, draft: RigDraft) -> None:
        super().__init__()
        self._draft = draft
        self._rows: list[_Row] = []
        self.grid = CellGrid(state, add_row=self._add_last, choices=self._choices)
        self.grid.shown_only = (_FIRST_TITLES[_VALUE],)
        self.grid.typed.connect(self._typed)
        self.grid.currentCellChanged.connect(lambda *_: self._explain())
        self.add = button("Add channel", state.guarded(self._add))
        self.remove = button("Remove channel", state.guarded(self._remove))
        self.hint = label("", "soft", wrap=True)
        self.hint.setFixedHeight(36)
        tools = row(self.add, self.remove, (self.hint, 1))
        self.setLayout(column((self.grid, 1), tools, margin=6))

    def _fields(self, device: Any, channel: Any) -> dict[str, FormField]:
        fields = self._draft.channel_fields(device, channel)
        known = {field.key for field in fields}
        fields += [FormField(key, plain_title(key)) for key in channel if key not in known]
        return {with_unit(field.title, field.shown_unit): field for field in fields}

    def refresh(self) -> None:
        current = max(self.grid.currentRow(), 0), max(self.grid.currentColumn(), 0)
        self._rows = [
            _Row(device, channel, self._fields(device, channel))
            for device in self._draft.devices
            for channel in device.get("channel", [])
        ]
        fields = {title: field for each in self._rows for title, field in each.fields.items()}
        titles = sorted(fields, key=lambda title: fields[title].key in _LAST_KEYS)
        self.grid.setRowCount(0)
        self.grid.set_titles(list(dict.fromkeys([*_FIRST_TITLES, *titles])))
        self.grid.setRowCount(len(self._rows))
        for number in range(len(self._rows)):
            self._show_row(number)
        self.grid.fit_columns()
        self.grid.setColumnWidth(_VALUE, 110)
        self.grid.setCurrentCell(min(current[0], len(self._rows) - 1), current[1])

    def _show_row(self, number: int) -> None:
        each, grid = self._rows[number], self.grid
        each.fields = self._fields(each.device, each.channel)
        if new := [title for title in each.fields if title not in grid.titles]:
            grid.set_titles([*grid.titles, *new])
            for place in range(grid.columnCount() - len(new), grid.columnCount()):
                for other in range(grid.rowCount()):
                    grid.put(other, place, "", editable=False)
                grid.resizeColumnToContents(place)
        for place, title in enumerate(grid.titles):
            if place == _DEVICE:
                grid.put(number, place, str(each.device.get("name", "")))
            elif field := each.fields.get(title):
                text = text_of(field, value := each.channel.get(field.key))
                if field.key in LIMITS and isinstance(value, int | float):
                    text = f"{text} {self._draft.unit_of(each.channel)}".strip()
                grid.put(number, place, text)
            else:
                grid.put(number, place, "", editable=False)

    def _field(self, number: int, place: int) -> FormField | None:
        is_cell = 0 <= number < len(self._rows) and 0 <= place < self.grid.columnCount()
        return self._rows[number].fields.get(self.grid.titles[place]) if is_cell else None

    def _choices(self, number: int, place: int) -> Sequence[str]:
        if place == _DEVICE:
            return [str(device.get("name", "")) for device in self._draft.devices]
        return field.choices if (field := self._field(number, place)) else ()

    def _typed(self, number: int, place: int) -> None:
        each, text = self._rows[number], self.grid.text(number, place)
        if place == _DEVICE:
            self._move(number, text)
        elif field := self._field(number, place):
            if text:
                each.channel[field.key] = value_of(field, text)
            else:
                each.channel.pop(field.key, None)
            if field.key == "kind" and self._draft.drop_keys_of_other_kinds(
                each.device, each.channel
            ):
                self._show_row(number)
        self._draft.edited.emit()

    def _move(self, number: int, name: str) -> None:
        each = self._rows[number]
        device = next((d for d in self._draft.devices if d.get("name") == name), each.device)
        if device is not each.device:
            self._draft.remove(each.device, "channel", each.index)
            each.device, each.channel = device, self._draft.append(device, "channel", each.channel)
            self._show_row(number)

    def _add_to(self, device: Any) -> None:
        self._rows.append(_Row(device, self._draft.add_channel(device), {}))
        self.grid.insertRow(self.grid.rowCount())
        self._show_row(len(self._rows) - 1)

    def _add_last(self) -> None:
        if not self._draft.devices:
            raise IcetankError("There is no device yet. Add one under Devices.")
        self._add_to(self._rows[-1].device if self._rows else self._draft.devices[-1])

    def _add(self) -> None:
        self.grid.commit()
        if (number := self.grid.currentRow()) >= 0:
            self._add_to(self._rows[number].device)
        else:
            self._add_last()
        self.grid.go_to((len(self._rows) - 1, _NAME))

    def _remove(self) -> None:
        self.grid.commit()
        if not (numbers := {index.row() for index in self.grid.selectedIndexes()}):
            raise IcetankError("Select the channels to remove.")
        for number in sorted(numbers, reverse=True):
            each = self._rows.pop(number)
            self.grid.removeRow(number)
            self._draft.remove(each.device, "channel", each.index)

    def _unknown_devices(self) -> dict[Cell, str]:
        names = self._choices(0, _DEVICE)
        return {
            (number, _DEVICE): f'there is no device "{name}". {suggest(name, names)}'
            for number in range(len(self._rows))
            if (name := self.grid.text(number, _DEVICE)) not in names
        }

    def commit(self) -> None:
        self.grid.commit()
        for cell, message in self._unknown_devices().items():
            self.grid.go_to(cell)
            raise IcetankError(f"Channel {self.grid.text(cell[0], _NAME)}, Device: {message}")

    def _cell_of(self, problem: RigProblem) -> Cell | None:
        if len(place := place_of(problem.key)) < 2:
            return None
        channel = self._draft.table(place)
        number = next(n for n, each in enumerate(self._rows) if each.channel is channel)
        fields = self._rows[number].fields
        title = next((t for t, field in fields.items() if (field.key,) == problem.key[4:5]), "Name")
        return number, self.grid.titles.index(title)

    def mark(self, problems: Sequence[RigProblem]) -> None:
        marks = {cell: mark_of(p) for p in reversed(problems) if (cell := self._cell_of(p))}
        self.grid.set_marks(marks | {c: ("fault", m) for c, m in self._unknown_devices().items()})
        self._explain()

    def point_at(self, problem: RigProblem) -> str | None:
        if (cell := self._cell_of(problem)) is None:
            return None
        self.grid.go_to(cell)
        name = self.grid.text(cell[0], _NAME) or f"in row {cell[0] + 1}"
        return f"Channel {name}, {self.grid.titles[cell[1]]}"

    def _explain(self) -> None:
        cell = self.grid.currentRow(), self.grid.currentColumn()
        field = self._field(*cell)
        text = "Tab moves on. Ctrl+V pastes cells from a spreadsheet, with or without their titles."
        name = self.grid.text(cell[0], _NAME)
        if mark := self.grid.marks.get(cell):
            text = f"{self.grid.titles[cell[1]]} of {name}: {mark[1]}"
        elif field:
            unit = self._draft.unit_of(self._rows[cell[0]].channel)
            title = with_unit(field.title, unit if field.key in LIMITS else field.shown_unit)
            default = "" if field.hint in ("", "required") else f" If it is empty: {field.hint}."
            text = f"{title} of {name}.{default}\n{text}"
        self.hint.setText(text)

    def show_values(self, values: Mapping[str, str]) -> None:
        for number in range(len(self._rows)):
            value = values.get(self.grid.text(number, _NAME), "")
            self.grid.put(number, _VALUE, value, editable=False)
