"""The Ice page, where the operator enters the sheets and their readings."""

from datetime import datetime

from PySide6.QtWidgets import QComboBox, QFrame, QGridLayout, QLineEdit, QTabWidget

from ...analysis.campaign.plan_lengths import plan_needs
from ...analysis.ice.formulas import cantilever_strength
from ...analysis.ice.reading_checks import beam_time_warnings, position_warnings, value_warnings
from ...analysis.ice.strength import sheet_strength
from ...records.base.errors import IcetankError
from ...records.base.saving import Snapshot
from ...records.base.validation import validate
from ...records.reading.table_edit import Cell, EditableTable
from ...records.schema.ice import ICE_UNITS, Sheet
from ..common.widgets import Table, button, column, holder, label, row, typed_number
from ..state.campaign_state import CampaignState
from .sheet_view import SheetView

_UNITS = {
    "start": "m",
    "end": "m",
    "position": "m",
    "thickness": "mm",
    "target_thickness": "mm",
    "flexural_strength": "kPa",
    "target_strength": "kPa",
    "load": "N",
    "beam_length": "mm",
    "beam_width": "mm",
    "beam_thickness": "mm",
}


def _typed_time(text: str) -> datetime:
    """Return the time in this computer's time zone. No date means today; no text means now."""
    now = datetime.now().astimezone()
    try:
        whole = text if "-" in text else f"{now.date()} {text.zfill(5)}"
        return datetime.fromisoformat(whole).astimezone() if text else now
    except ValueError:
        raise IcetankError(f'"{text}" is not a time. Write 14:05, or 2026-01-31 14:05.') from None


class _Entry(QFrame):
    """Labelled boxes. Enter moves to the next empty box, or submits when all are filled."""

    def __init__(
        self, titles: dict[str, str], submit: object, optional: tuple[str, ...] = ()
    ) -> None:
        super().__init__()
        self._submit, self._optional, self._titles = submit, optional, titles
        self.boxes = {name: QLineEdit() for name in titles}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for number, (name, box) in enumerate(self.boxes.items()):
            unit = f" [{_UNITS[name]}]" if name in _UNITS else ""
            grid.addWidget(label(titles[name] + unit, "soft"), number // 2 * 2, number % 2)
            grid.addWidget(box, number // 2 * 2 + 1, number % 2)
            box.returnPressed.connect(self.enter)

    def enter(self) -> None:
        empty = [
            b
            for name, b in self.boxes.items()
            if not b.text().strip() and name not in self._optional
        ]
        if empty:
            empty[0].setFocus()
        elif callable(self._submit):
            self._submit()

    def values(self) -> dict[str, Cell]:
        return {
            name: typed_number(
                text,
                _UNITS[name],
                self._titles[name].lower(),
                positive=name not in ("position", "start", "end"),
            )
            if name in _UNITS
            else text
            for name, box in self.boxes.items()
            if (text := box.text().strip())
        }


class IcePage(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        # The last reading that was refused. Entering it a second time saves it.
        self._unconfirmed: dict[str, Cell] | None = None
        self._shown: dict[str, Snapshot] = {}
        self.sheet = QComboBox(minimumContentsLength=12)
        self.sheet.activated.connect(lambda: state.guarded(self._show)())
        self.summary = label("", "title")
        self.view = SheetView()
        guarded = state.guarded
        self.thickness = _Entry(
            {"position": "Position", "thickness": "Thickness"}, guarded(self._add_thickness)
        )
        self.beam = _Entry(
            {
                "position": "Position",
                "load": "Breaking load",
                "beam_length": "Length, load to crack",
                "beam_width": "Width",
                "beam_thickness": "Thickness",
                "time": "Time of test, if not now",
            },
            guarded(self._add_beam),
            optional=("time",),
        )
        self.beam.boxes["time"].setPlaceholderText("14:05, or 2026-01-31 14:05")
        self.new_sheet = _Entry(
            {
                "start": "Starts at",
                "end": "Ends at",
                "target_thickness": "Target thickness",
                "target_strength": "Target strength",
                "sheet": "Name",
            },
            guarded(self._save_sheet),
            optional=("target_thickness", "target_strength"),
        )
        self.tables = {
            "thickness": Table(["Position [m]", "Thickness [mm]"]),
            "strength": Table(["Position [m]", "Strength [kPa]"]),
        }
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setFixedWidth(420)
        hints = (
            "Enter saves the reading and advances the position.",
            "Enter saves the reading and keeps the beam's size.",
        )
        for title, entry, (kind, table), hint in zip(
            ("Thickness", "Cantilever"),
            (self.thickness, self.beam),
            self.tables.items(),
            hints,
            strict=True,
        ):
            remove = button(
                "Delete the selected reading", guarded(lambda kind=kind: self._remove(kind))
            )
            self.tabs.addTab(
                holder(column(entry, label(hint, "soft"), (table, 1), remove, margin=4)), title
            )
        save = button("Save the sheet", self.new_sheet.enter, primary=True)
        hint = label("A new name adds a sheet. An existing name edits it.", "soft")
        self.tabs.addTab(holder(column(self.new_sheet, hint, save, None, margin=4)), "Sheet")
        header = row(label("Sheet"), self.sheet, (self.summary, 1))
        self.setLayout(column(header, (row(self.tabs, (self.view, 1)), 1)))
        state.changed.connect(guarded(self._list))
        for signal in (state.runs_changed, state.restyled):
            signal.connect(guarded(self._show))

    def _file(self, kind: str) -> EditableTable:
        assert self._state.campaign is not None
        path = self._state.campaign.folder / "ice" / f"{kind}.csv"
        return EditableTable(path, _UNITS, self._state.campaign.table_options)

    def _list(self) -> None:
        state = self._state
        assert state.campaign is not None
        folder = state.campaign.folder / "ice"
        self._shown = {kind: Snapshot(folder / f"{kind}.csv") for kind in self.tables}
        chosen = self.sheet.currentText() or (state.next_test.sheet if state.next_test else "")
        self.sheet.clear()
        self.sheet.addItems(list(state.campaign.sheets))
        self.sheet.setCurrentText(chosen)
        if not self.sheet.count():
            self.tabs.setCurrentIndex(2)
        self._show()

    def _show(self) -> None:
        state, name = self._state, self.sheet.currentText()
        if (campaign := state.campaign) is None:
            return
        sheet, used = campaign.sheets.get(name), state.used_ice.get(name, [])
        needs = plan_needs(campaign, set(state.waiting), state.used_ice) if state.plan else {}
        planned = [n for test in state.waiting for n in needs[test] if n.step.sheet == name]
        self.view.draw(campaign, sheet, used, planned, state.theme)
        for table, readings, scale in zip(
            self.tables.values(),
            (campaign.ice.thickness_of(name), sheet_strength(campaign, name).readings),
            (1e3, 1e-3),
            strict=True,
        ):
            table.fill(
                [["" if x is None else f"{x:g}", f"{y * scale:.1f}"] for x, y in reversed(readings)]
            )
        if sheet is None:
            return self.summary.setText("Add the first sheet below.")
        left = sheet.end - max((end for _, end in used), default=sheet.start)
        length = campaign.settings.model_length
        lengths = f" ({left / length:.1f} ship lengths)" if length else ""
        self.summary.setText(f"{left:.1f} m of {sheet.end - sheet.start:.1f} m left{lengths}")

    def _add(self, kind: str, name: str, values: dict[str, Cell]) -> None:
        assert self._state.campaign is not None
        sheet = self._state.campaign.sheets.get(self.sheet.currentText())
        if sheet is None:
            raise IcetankError("There is no sheet yet. Add one on the Sheet tab.")
        file, value = self._file(kind), float(values[name])
        earlier = [
            float(r[name]) for r in file.rows if r.get("sheet") == sheet.sheet and r.get(name)
        ]
        target = (
            sheet.target_thickness and sheet.target_thickness * 1e3
            if kind == "thickness"
            else sheet.target_strength and sheet.target_strength / 1e3
        )
        time = _typed_time(str(values.get("time", "")))
        warnings = value_warnings(value, earlier=earlier, target=target, unit=_UNITS[name])
        warnings += position_warnings(float(values["position"]), sheet)
        if kind == "strength":
            warnings += beam_time_warnings(time, sheet_strength(self._state.campaign, sheet.sheet))
        if warnings and self._unconfirmed != values:
            self._unconfirmed = values
            raise IcetankError(
                f"Not saved: {' '.join(warnings)} Correct the reading, or press Enter again to "
                "keep it."
            )
        file.rows.append(
            {"sheet": sheet.sheet} | values | {"time": time.isoformat(timespec="seconds")}
        )
        file.save()
        self._state.message.emit(f"Saved {value:.1f} {_UNITS[name]} at {values['position']:g} m.")
        self._state.reload()

    def _add_thickness(self) -> None:
        values, boxes = self.thickness.values(), self.thickness.boxes
        self._add("thickness", "thickness", values)
        # The next position continues the spacing and the direction of the last two readings.
        position, before = float(values["position"]), self.tables["thickness"].text(1, 0)
        step = position - float(before) if before and 0 < abs(position - float(before)) <= 5 else 1
        boxes["position"].setText(f"{position + step:g}")
        boxes["thickness"].clear()
        boxes["thickness"].setFocus()

    def _add_beam(self) -> None:
        values = self.beam.values()
        size = {
            name: float(values[f"beam_{name}"]) / 1e3 for name in ("length", "width", "thickness")
        }
        strength = cantilever_strength(load=float(values["load"]), **size)
        self._add(
            "strength",
            "flexural_strength",
            values | {"flexural_strength": round(strength / 1e3, 3)},
        )
        self.beam.boxes["load"].clear()
        self.beam.boxes["load"].setFocus()

    def _remove(self, kind: str) -> None:
        if (number := self.tables[kind].currentRow()) < 0:
            raise IcetankError("Select a reading first.")
        self._state.require_current(self._shown[kind], "")
        file = self._file(kind)
        mine = [
            n for n, row in enumerate(file.rows) if row.get("sheet") == self.sheet.currentText()
        ]
        position, value = (self.tables[kind].text(number, place) for place in (0, 1))
        del file.rows[mine[-1 - number]]
        file.save()
        self._state.message.emit(f"Deleted the reading {value} at {position} m.")
        self._state.reload()

    def _save_sheet(self) -> None:
        file, values = self._file("sheets"), self.new_sheet.values()
        name = validate(Sheet, file.in_si(values, ICE_UNITS), "The sheet").sheet
        if known := next((row for row in file.rows if row.get("sheet") == name), None):
            known.update(values)
        else:
            file.rows.append(values)
        file.save()
        self._state.reload()
        self.sheet.setCurrentText(name)
        self._show()
        self.tabs.setCurrentIndex(0)
