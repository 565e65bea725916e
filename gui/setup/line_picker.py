"""A file's first lines, on which the user clicks to say where its table begins."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QButtonGroup, QFrame, QPushButton

from ...records.formats.first_lines import FirstLines
from ..common.theme import Theme
from ..common.widgets import Table, button, column, label, row

# Each reading option, and what its line holds.
_ROLES = {"header_line": "Header", "units_line": "Units", "first_line": "First data"}


class LinePicker(QFrame):
    """`picked` gives a reading option and its line. With `cleared`, all are detected again."""

    picked = Signal(str, int)
    cleared = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._shown = FirstLines()
        self.table = Table(["Line", "Read as", "Text"])
        self.table.verticalHeader().setMinimumSectionSize(22)
        self.table.verticalHeader().setDefaultSectionSize(22)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.table.setWordWrap(False)
        self.table.setShowGrid(False)
        self.table.cellClicked.connect(self._pick)
        self.roles = {key: QPushButton(title) for key, title in _ROLES.items()}
        group = QButtonGroup(self)
        for each in self.roles.values():
            each.setCheckable(True)
            group.addButton(each)
        self.roles["header_line"].setChecked(True)
        self.detect = button("Clear my choice", self.cleared.emit)
        choice = column(
            label("A click on a line marks:", "soft"), *self.roles.values(), None, self.detect
        )
        choice.setSpacing(4)
        self.setLayout(row((self.table, 1), choice, margin=6))

    def show_lines(self, lines: FirstLines, theme: Theme) -> None:
        is_new, self._shown = lines.texts[:5] != self._shown.texts[:5], lines
        position = self.table.verticalScrollBar().value()
        found = dict(
            zip(
                (lines.found.header, lines.found.units, lines.found.first),
                _ROLES.values(),
                strict=True,
            )
        )
        self.table.fill(
            [
                [str(line), found.get(line, ""), text[:500].replace("\t", "  →  ")]
                for line, text in enumerate(lines.texts, 1)
            ]
        )
        for line in filter(None, found):
            for place in (0, 1):
                self.table.tint(line - 1, place, theme, "ok")
        self.table.doItemsLayout()  # so that the scroll bar knows its new range
        top = min(filter(None, found), default=1)
        self.table.verticalScrollBar().setValue(max(top - 3, 0) if is_new else position)

    def _pick(self, number: int, _place: int) -> None:
        self.picked.emit(
            next(key for key, each in self.roles.items() if each.isChecked()), number + 1
        )
