"""The Ice page, where the operator enters the sheets and their readings."""

import re
from collections.abc import Callable
from datetime import datetime

from PySide6.QtWidgets import QComboBox, QFrame, QGridLayout, QLineEdit, QTabWidget

from ...analysis.campaign.plan_lengths import StepNeed, plan_needs
from ...analysis.ice.formulas import cantilever_strength
from ...analysis.ice.reading_checks import beam_time_warnings, position_warnings, value_warnings
from ...analysis.ice.strength import sheet_strength
from ...records.base.errors import IcetankError
from ...records.base.expected import IMPOSSIBLE
from ...records.base.plausible_ranges import MODEL_ICE_STRENGTH
from ...records.base.saving import Snapshot
from ...records.base.units import parse_typed
from ...records.base.validation import Settings, SettingsError, expected_of, validate
from ...records.reading.table_edit import Cell, EditableTable
from ...records.schema.ice import ICE_UNITS, Sheet, StrengthReading, ThicknessReading
from ..common.checks import Confirmation, mark, question, refusal, typed_value, with_unit
from ..common.widgets import Table, button, column, holder, label, row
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
_POSITIONS = ("position", "start", "end")


def _typed_time(text: str) -> datetime:
    """Return the time in this computer's time zone. No date means today; no text means now."""
    now = datetime.now().astimezone()
    text = re.sub(r"(?<![\d:.])(\d\d?)[.,](\d\d)$", r"\1:\2", text)  # 14.05 is a time too
    try:
        if text and ":" not in text:
            raise ValueError
        whole = text if "-" in text else f"{now.date()} {text.zfill(5)}"
        return datetime.fromisoformat(whole).astimezone() if text else now
    except ValueError:
        raise IcetankError(f'"{text}" is not a time. Write 14:05, or 2026-01-31 14:05.') from None


class _Entry(QFrame):
    """Labelled boxes. Enter moves to the next empty box, or submits when all are filled."""

    def __init__(
        self,
        model: type[Settings],
        titles: dict[str, str],
        submit: Callable[[], object],
        optional: tuple[str, ...] = (),
    ) -> None:
        super().__init__()
        self._submit, self._optional, self.titles = submit, optional, titles
        self._model = model
        self.boxes = {name: QLineEdit() for name in titles}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for number, (name, box) in enumerate(self.boxes.items()):
            title = with_unit(titles[name], _UNITS.get(name, ""))
            grid.addWidget(label(title, "soft"), number // 2 * 2, number % 2)
            grid.addWidget(box, number // 2 * 2 + 1, number % 2)
            box.returnPressed.connect(self.enter)

    def enter(self) -> None:
        empty = [
            b
            for name, b in self.boxes.items()
            if not b.text().strip() and name not in self._optional
        ]
        if empty:
            boxes = list(self.boxes.values())
            if any(box.text() for box in boxes[boxes.index(empty[0]) :] if box.hasFocus()):
                mark(empty[0], "fault", "Fill this in.")  # it was left out
            empty[0].setFocus()
        else:
            self._submit()

    def values(self) -> tuple[dict[str, Cell], list[str]]:
        """The filled boxes in the units shown, and the questions about unusual values."""
        values: dict[str, Cell] = {}
        questions = []
        for name, box in self.boxes.items():
            if not (text := box.text().strip()):
                continue
            try:
                values[name] = parse_typed(text, _UNITS[name]) if name in _UNITS else text
                if name in _UNITS and name not in _POSITIONS and float(values[name]) <= 0:
                    raise IcetankError("it must be more than zero.")
                expected = expected_of(self._model, name)
                notice = expected and typed_value(text, expected, _UNITS[name])[1]
            except IcetankError as error:
                raise self.refusal(name, str(error)) from None
            if notice:
                questions.append(self.question(name, notice))
        return values, questions

    def refusal(self, name: str, message: str) -> IcetankError:
        return refusal(self.boxes[name], self.titles[name], message)

    def question(self, name: str, message: str) -> str:
        return question(self.boxes[name], self.titles[name], message)


class IcePage(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self._confirmation = Confirmation("press Enter again")
        self._shown: dict[str, Snapshot] = {}
        self.sheet = QComboBox(minimumContentsLength=12)
        self.sheet.activated.connect(lambda: state.guarded(self._sheet_chosen)())
        self.lane = QComboBox()
        self.lane.activated.connect(lambda: state.guarded(self._show)())
        self.summary = label("", "title", wrap=True)
        self.view = SheetView()
        guarded = state.guarded
        self.thickness = _Entry(
            ThicknessReading,
            {"position": "Position", "thickness": "Thickness"},
            guarded(self._add_thickness),
        )
        self.beam = _Entry(
            StrengthReading,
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
            Sheet,
            {
                "sheet": "Name",
                "lanes": "Lanes, side by side",
                "start": "Starts at",
                "end": "Ends at",
                "target_thickness": "Target thickness",
                "target_strength": "Target strength",
            },
            guarded(self._save_sheet),
            optional=("target_thickness", "target_strength", "lanes"),
        )
        self.new_sheet.boxes["lanes"].setPlaceholderText("1")
        self.tables = {
            "thickness": Table(["Position [m]", "Thickness [mm]", "Lane"]),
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
        header = row(label("Sheet"), self.sheet, self.lane, (self.summary, 1))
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

    def _sheet_chosen(self) -> None:
        """Fill the Sheet tab with the chosen sheet, to edit it or to base a new sheet on it."""
        name = self.sheet.currentText()
        known = next((r for r in self._file("sheets").rows if r.get("sheet") == name), {})
        for key, box in self.new_sheet.boxes.items():
            box.setText(cell if isinstance(cell := known.get(key, ""), str) else f"{cell:g}")
        self._show()

    def _list_lanes(self, sheet: Sheet | None) -> None:
        count = sheet.lanes if sheet else 1
        if self.lane.count() != count:
            self.lane.clear()
            self.lane.addItems([f"Lane {number}" for number in range(1, count + 1)])
        self.lane.setVisible(count > 1)
        self.tables["thickness"].setColumnHidden(2, count == 1)

    def _show(self) -> None:
        state, name = self._state, self.sheet.currentText()
        if (campaign := state.campaign) is None:
            return
        sheet = campaign.sheets.get(name)
        self._list_lanes(sheet)
        used = {lane: ice for (own, lane), ice in state.used_ice.items() if own == name}
        needs = plan_needs(campaign, set(state.waiting), state.used_ice) if state.plan else {}
        planned: dict[int, list[StepNeed]] = {}
        for test in state.plan:
            if test.name in state.waiting:
                steps = (need for need in needs[test.name] if need.step.sheet == name)
                planned.setdefault(test.lane, []).extend(steps)
        self.view.draw(campaign, sheet, used, planned, state.theme)
        readings = {
            "thickness": [
                (r.position, r.thickness * 1e3, r.lane or "all")
                for r in campaign.ice.thickness
                if r.sheet == name
            ],
            "strength": [(x, y / 1e3, "") for x, y in sheet_strength(campaign, name).readings],
        }
        for kind, table in self.tables.items():
            table.fill(
                [
                    ["" if x is None else f"{x:g}", f"{y:.1f}", str(lane)][: table.columnCount()]
                    for x, y, lane in reversed(readings[kind])
                ]
            )
        if sheet is None:
            return self.summary.setText("Add the first sheet below.")
        broken = used.get(self.lane.currentIndex() + 1, [])
        left = sheet.end - max((end for _, end in broken), default=sheet.start)
        length = campaign.settings.model_length
        lengths = f" ({left / length:.1f} ship lengths)" if length else ""
        self.summary.setText(f"{left:.1f} m of {sheet.end - sheet.start:.1f} m left{lengths}")

    def _add(self, kind: str, name: str, values: dict[str, Cell], questions: list[str]) -> None:
        assert self._state.campaign is not None
        sheet = self._state.campaign.sheets.get(self.sheet.currentText())
        if sheet is None:
            raise IcetankError("There is no sheet yet. Add one on the Sheet tab.")
        file, value = self._file(kind), float(values[name])
        earlier = [
            float(r[name]) for r in file.rows if r.get("sheet") == sheet.sheet and r.get(name)
        ]
        if kind == "thickness":
            entry, box = self.thickness, name
            target = sheet.target_thickness and sheet.target_thickness * 1e3
            if sheet.lanes > 1:
                values = values | {"lane": str(self.lane.currentIndex() + 1)}
        else:
            entry, box = self.beam, "load"
            target = sheet.target_strength and sheet.target_strength / 1e3
        try:
            time = _typed_time(str(values.get("time", "")))
        except IcetankError as error:
            raise entry.refusal("time", str(error)) from None
        warnings = {
            "position": position_warnings(float(values["position"]), sheet),
            box: value_warnings(value, earlier=earlier, target=target, unit=_UNITS[name]),
        }
        if kind == "strength":
            strength = sheet_strength(self._state.campaign, sheet.sheet)
            warnings["time"] = beam_time_warnings(time, strength)
        questions += [entry.question(key, text) for key in warnings for text in warnings[key]]
        self._confirmation.require(questions)
        file.rows.append(
            {"sheet": sheet.sheet} | values | {"time": time.isoformat(timespec="seconds")}
        )
        file.save()
        saved = f"Saved {value:.1f} {_UNITS[name]} at {values['position']:g} m"
        self._state.message.emit(f"{saved}, measured at {time:%H:%M}.")
        self._state.reload()

    def _add_thickness(self) -> None:
        (values, questions), boxes = self.thickness.values(), self.thickness.boxes
        self._add("thickness", "thickness", values, questions)
        # The next position continues the spacing and the direction of the last two readings.
        position, before = float(values["position"]), self.tables["thickness"].text(1, 0)
        step = position - float(before) if before and 0 < abs(position - float(before)) <= 5 else 1
        boxes["position"].setText(f"{position + step:g}")
        boxes["thickness"].clear()
        boxes["thickness"].setFocus()

    def _add_beam(self) -> None:
        values, questions = self.beam.values()
        size = {
            name: float(values[f"beam_{name}"]) / 1e3 for name in ("length", "width", "thickness")
        }
        strength = cantilever_strength(load=float(values["load"]), **size)
        found = MODEL_ICE_STRENGTH.notice(strength, "kPa")
        message = f"it gives a strength of {strength / 1e3:.3g} kPa. Check it, and the beam's size."
        if found and found.code == IMPOSSIBLE:
            raise self.beam.refusal("load", message)
        if found:
            questions.append(self.beam.question("load", message))
        values["flexural_strength"] = round(strength / 1e3, 3)
        self._add("strength", "flexural_strength", values, questions)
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
        file, (values, questions) = self._file("sheets"), self.new_sheet.values()
        try:
            name = validate(Sheet, file.in_si(values, ICE_UNITS), "").sheet
        except SettingsError as error:
            first = error.problems[0]
            raise self.new_sheet.refusal(first.written_key, first.message) from None
        assert self._state.campaign is not None
        length, names = self._state.campaign.settings.tank.length, self._state.campaign.sheets
        if length and float(values["end"]) > length:
            questions.append(self.new_sheet.question("end", f"the tank is {length:g} m long."))
        for other in names:
            if other != name and other.casefold() == name.casefold():
                text = f'this would add a sheet beside "{other}".'
                questions.append(self.new_sheet.question("sheet", text))
        self._confirmation.require(questions)
        if known := next((row for row in file.rows if row.get("sheet") == name), None):
            known.update(values)
        else:
            file.rows.append(values)
        file.save()
        self._state.message.emit(f'Saved the sheet "{name}".')
        self._state.reload()
        self.sheet.setCurrentText(name)
        self._show()
        self.tabs.setCurrentIndex(0)
