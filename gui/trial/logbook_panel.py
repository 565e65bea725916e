"""The logbook as a list, with a form that corrects the chosen entry or strikes it out."""

from collections.abc import Callable

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QFrame, QGridLayout, QHeaderView, QLineEdit

from ...records.base.errors import IcetankError
from ...records.base.utc import clock_text
from ...records.trial.corrections import EVENTS, Correction, editable_fields
from ...records.trial.kinds import CALIBRATION_STEPS, TEST_KINDS
from ...records.trial.logbook import UNITS, Line, Logbook
from ...records.trial.logbook_writer import LogbookWriter
from ...records.trial.typed_cells import title_of
from ...reports.text.logbook import entry_text, kind_label
from ..common.checks import Confirmation, with_unit
from ..common.theme import Theme
from ..common.widgets import Table, button, card, clear, column, holder, label, row
from .entry import Guard, confirm, pointing
from .presses import Once

_COLUMNS = 3


class LogbookPanel(QFrame):
    """The newest entry is at the top. `corrected` is called with what has been done."""

    def __init__(
        self, writer: LogbookWriter, theme: Theme, corrected: Callable[[str], None], guarded: Guard
    ) -> None:
        super().__init__()
        self._writer, self._theme, self._corrected = writer, theme, corrected
        self._lines: list[Line] = []
        self._tests: list[str] = []
        # The entry that the form shows, and the texts that its boxes began with.
        self.line: Line | None = None
        self._texts: dict[str, str] = {}
        self.boxes: dict[str, QLineEdit] = {}
        self.lists: dict[str, QComboBox] = {}
        self._confirmation = Confirmation("press Save the correction again")
        self.table = Table(["Entry", "UTC", "Content", "Corrections"])
        self.table.setWordWrap(False)
        self.table.horizontalHeader().setSectionResizeMode(2, QHeaderView.ResizeMode.Interactive)
        self.table.setColumnWidth(2, 330)
        self.table.itemSelectionChanged.connect(guarded(self._leave_entry))
        self.history = label("", "soft", wrap=True)
        self.history.setFixedHeight(36)
        self.reason = QLineEdit(placeholderText="The reason (optional)")
        self.save = button("Save the correction", guarded(self._save), primary=True)
        self.strike = button("Strike out", guarded(Once(self._strike)))
        self.strike.setFixedWidth(110)
        self.reason.returnPressed.connect(self.save.click)
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 0, 0, 0)
        for place in range(_COLUMNS):
            self._grid.setColumnStretch(place, 1)
        form = card(self._grid, None, row((self.reason, 1), self.strike, self.save))
        form.setFixedWidth(530)
        self.setLayout(row((column((self.table, 1), self.history), 1), form))
        self._fill(None)

    def show_book(self, book: Logbook) -> None:
        """List the entries. What is being typed stays, unless its entry has changed."""
        chosen, table = self.line and self.line.label, self.table
        self._lines, self._tests = book.lines[::-1], list(dict.fromkeys(s.name for s in book.spans))
        scrolled = table.verticalScrollBar().value()
        table.fill(
            [
                [line.label, clock_text(line.entry.time), entry_text(line), line.entry.corrections]
                for line in self._lines
            ]
        )
        blocked = table.blockSignals(True)
        for number, line in enumerate(self._lines):
            if line.entry.struck_out:
                for item in filter(None, (table.item(number, place) for place in range(3))):
                    (font := item.font()).setStrikeOut(True)
                    item.setFont(font)
                    item.setForeground(QColor(self._theme.soft))
            if line.label == chosen:
                table.selectRow(number)
        table.blockSignals(blocked)
        table.verticalScrollBar().setValue(scrolled)
        self._choose()

    def _changed(self) -> dict[str, str]:
        texts = {name: box.text() for name, box in self.boxes.items()}
        texts |= {name: choice.currentData() for name, choice in self.lists.items()}
        return {name: text for name, text in texts.items() if text != self._texts[name]}

    def _leave_entry(self) -> None:
        left, changed = self.line, self._changed()
        self._choose()
        if left and changed and self.line != left:
            typed = ", ".join(f"{title_of(name).lower()} {text}" for name, text in changed.items())
            raise IcetankError(
                f"Your change to {left.label} ({typed}) was not saved. Choose {left.label} again, "
                "type it, and press Save the correction."
            )

    def _choose(self) -> None:
        rows = self.table.selectionModel().selectedRows()
        line = self._lines[rows[0].row()] if rows else None
        if line != self.line:
            self._fill(line)

    def _fill(self, line: Line | None) -> None:
        self.line, self.boxes, self.lists = line, {}, {}
        clear(self._grid)
        self.reason.clear()
        struck = bool(line and line.entry.struck_out)
        self.strike.setText("Restore" if struck else "Strike out")
        self.strike.setEnabled(line is not None)
        self.save.setEnabled(line is not None and not struck)
        self.history.setText(line.entry.corrections if line else "")
        if line is None:
            hint = (
                "Choose an entry in the list, to correct it or to strike it out. The original is "
                "kept. To change a test's kind, or to strike out the test, choose its start."
            )
            return self._grid.addWidget(label(hint, wrap=True), 0, 0, 1, _COLUMNS)
        names = editable_fields(line)
        self._texts = {name: line.text(name) for name in names} | {"time": line.text("time")[11:-1]}
        for number, name in enumerate(names):
            title = with_unit(title_of(name), UNITS.get(name, ("",))[0])
            title = "Time [UTC]" if name == "time" else title
            if choices := self._choices(line, name):
                widget = self.lists[name] = QComboBox()
                for value, text in choices.items():
                    widget.addItem(text, value)
                widget.setCurrentIndex(widget.findData(self._texts[name]))
            else:
                widget = self.boxes[name] = QLineEdit(self._texts[name])
                widget.returnPressed.connect(self.save.click)
            widget.setEnabled(not struck)
            widget.setAccessibleName(title)
            cell = column(label(title, "soft"), widget)
            cell.setSpacing(2)
            self._grid.addWidget(holder(cell, "card"), *divmod(number, _COLUMNS))

    def _choices(self, line: Line, name: str) -> dict[str, str]:
        if name == "kind":
            kinds = TEST_KINDS if line.text(name) in TEST_KINDS else CALIBRATION_STEPS
            return {kind: kind_label(kind) for kind in kinds}
        if name == "test":
            tests = filter(None, [*self._tests, line.text(name)])
            return {"": "The one at its time"} | {test: test for test in tests}
        return {mark: mark.capitalize() for mark in EVENTS} if name == "mark" else {}

    def _begin(self) -> tuple[Correction, str]:
        assert self.line is not None
        correction = self._writer.correction(self.reason.text())
        if self.line not in correction.book.lines:
            label = self.line.label
            self.show_book(correction.book)
            raise IcetankError(f"{label} was changed elsewhere. Check it, and repeat your change.")
        return correction, self.line.label

    def _save(self) -> None:
        if not (changed := self._changed()):
            return
        correction, name = self._begin()
        with pointing(self.boxes):
            correction.correct(name, changed)
        confirm(self._confirmation, self.boxes, correction.doubts)
        self._finish(correction)

    def _strike(self) -> None:
        assert self.line is not None
        restore = self.line.entry.struck_out
        correction, name = self._begin()
        correction.strike(name, restore=restore)
        self._finish(correction)

    def _finish(self, correction: Correction) -> None:
        self.show_book(self._writer.apply(correction))
        self._corrected(correction.summary)
