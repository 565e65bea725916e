"""A table that is edited like a spreadsheet, and that marks the cells which are wrong."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from html import escape
from itertools import groupby

from PySide6.QtCore import (
    QEvent,
    QItemSelectionModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QBrush, QColor, QHelpEvent, QKeyEvent, QKeySequence, QPainter, QPen
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QComboBox,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidgetItem,
    QToolTip,
    QWidget,
)

from ...records.base.errors import IcetankError
from ...records.base.quantities import name_key
from ..common.widgets import Table
from ..state.campaign_state import CampaignState

Index = QModelIndex | QPersistentModelIndex
Cell = tuple[int, int]
# A mark's level, "fault" or "warning", and its message.
Mark = tuple[str, str]
_MOST_ROWS = 1000


def _copied_rows() -> list[list[str]]:
    """The cells on the clipboard, as a spreadsheet writes them."""
    text = QApplication.clipboard().text().rstrip("\r\n")
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), dialect="excel-tab"))
    except csv.Error:
        raise IcetankError("The clipboard does not hold a table. Copy the cells again.") from None
    return [[" ".join(cell.split()) for cell in cells] for cells in rows]


class _Cells(QStyledItemDelegate):
    def __init__(self, grid: "CellGrid") -> None:
        super().__init__(grid)
        self._grid = grid
        self.editor: QWidget | None = None

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        if choices := self._grid.choices(index.row(), index.column()):
            combo = QComboBox(parent, editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
            combo.addItems(list(choices))
            # Completion would turn a new name into a longer one that is in the list.
            combo.setCompleter(None)  # pyright: ignore[reportArgumentType]
            combo.view().setMinimumWidth(combo.view().sizeHintForColumn(0) + 30)
            self.editor = combo
        else:
            self.editor = super().createEditor(parent, option, index)
        return self.editor

    def destroyEditor(self, editor: QWidget, index: Index) -> None:
        if editor is self.editor:
            self.editor = None
        super().destroyEditor(editor, index)

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if isinstance(editor, QComboBox) and (box := editor.lineEdit()):
            editor.setCurrentIndex(editor.findText(index.data() or ""))
            box.setText(index.data() or "")
            box.selectAll()
        else:
            super().setEditorData(editor, index)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.KeyPress
            and event.matches(QKeySequence.StandardKey.Paste)
            and {"\t", "\n"} & set(QApplication.clipboard().text())
        ):
            self._grid.commit()
            self._grid.keyPressEvent(event)
            return True
        return super().eventFilter(watched, event)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        # A frame stays visible while the cell is selected, which a background does not.
        if mark := self._grid.marks.get((index.row(), index.column())):
            is_fault, theme = mark[0] == "fault", self._grid.theme()
            pen = QPen(QColor(theme.fault if is_fault else theme.warning), 3)
            pen.setStyle(Qt.PenStyle.SolidLine if is_fault else Qt.PenStyle.DashLine)
            painter.save()
            painter.setPen(pen)
            painter.drawRect(option.rect.adjusted(1, 1, -2, -2))  # pyright: ignore[reportAttributeAccessIssue]
            painter.restore()


class CellGrid(Table):
    """`typed` gives the row and the column of each cell that the user has changed.

    `add_row` is called when a paste needs another row. The owner must not fill the grid again in
    answer to `typed`, because that would close the editor that Tab has just opened.
    """

    typed = Signal(int, int)

    def __init__(
        self,
        state: CampaignState,
        *,
        add_row: Callable[[], None] | None = None,
        choices: Callable[[int, int], Sequence[str]] = lambda *_: (),
    ) -> None:
        super().__init__([], editable=True)
        self._state, self._add_row, self.choices = state, add_row, choices
        self.theme = lambda: state.theme
        self.marks: Mapping[Cell, Mark] = {}
        # The titles of the columns that a paste passes over without a word.
        self.shown_only: tuple[str, ...] = ()
        self._cells = _Cells(self)
        self.setItemDelegate(self._cells)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ContiguousSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setWordWrap(False)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(72)
        self.itemChanged.connect(lambda item: self.typed.emit(item.row(), item.column()))

    @property
    def titles(self) -> list[str]:
        items = map(self.horizontalHeaderItem, range(self.columnCount()))
        return [item.text() if item else "" for item in items]

    def set_titles(self, titles: Sequence[str]) -> None:
        self.setColumnCount(len(titles))
        self.setHorizontalHeaderLabels(list(titles))

    def fit_columns(self) -> None:
        """Leave room in each column for a longer text and for a list's arrow."""
        self.resizeColumnsToContents()
        for place in range(self.columnCount()):
            width = max(self.columnWidth(place), self.sizeHintForColumn(place) + 26)
            self.setColumnWidth(place, width)

    def put(self, number: int, place: int, text: str, *, editable: bool = True) -> None:
        """Show a text without reporting it as typed. A cell that is not editable is shaded."""
        blocked = self.blockSignals(True)
        if (item := self.item(number, place)) is None:
            self.setItem(number, place, item := QTableWidgetItem())
        item.setText(text)
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        item.setFlags(flags | Qt.ItemFlag.ItemIsEditable if editable else flags)
        item.setBackground(QBrush() if editable else QBrush(QColor(128, 128, 128, 45)))
        self.blockSignals(blocked)

    def append_blank_row(self) -> None:
        self.insertRow(number := self.rowCount())
        for place in range(self.columnCount()):
            self.put(number, place, "")

    def is_editable(self, number: int, place: int) -> bool:
        item = self.item(number, place)
        return item is not None and bool(item.flags() & Qt.ItemFlag.ItemIsEditable)

    def set_marks(self, marks: Mapping[Cell, Mark]) -> None:
        # The marks are kept out of the items, because a changed item resets its open editor.
        self.marks = marks
        self.viewport().update()

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            index = self.indexAt(event.pos())
            if mark := self.marks.get((index.row(), index.column())):
                QToolTip.showText(event.globalPos(), f"<p>{escape(mark[1])}</p>", self)
                return True
        return super().viewportEvent(event)

    def go_to(self, cell: Cell) -> None:
        self.setCurrentCell(*cell, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self.setFocus()

    def commit(self) -> None:
        """Keep what is being typed, and close the editor."""
        if editor := self._cells.editor:
            self.commitData(editor)
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)

    def moveCursor(
        self, action: QAbstractItemView.CursorAction, modifiers: Qt.KeyboardModifier
    ) -> QModelIndex:
        """Tab passes over the cells that cannot be edited."""
        steps = {self.CursorAction.MoveNext: 1, self.CursorAction.MovePrevious: -1}
        if action in steps and self.currentRow() >= 0:
            width = self.columnCount()
            start, count = self.currentRow() * width + self.currentColumn(), self.rowCount() * width
            for distance in range(1, count + 1):
                cell = divmod((start + steps[action] * distance) % count, width)
                if self.is_editable(*cell):
                    return self.model().index(*cell)
        return super().moveCursor(action, modifiers)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self._state.guarded(self.paste)()
        elif event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._set_selected("")
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            below = min(self.currentRow() + 1, self.rowCount() - 1)
            self.commit()
            self.go_to((below, self.currentColumn()))
        else:
            super().keyPressEvent(event)

    def _selected(self) -> list[Cell]:
        return sorted((index.row(), index.column()) for index in self.selectedIndexes())

    def _type(self, cell: Cell, text: str) -> None:
        if item := self.item(*cell):
            item.setText(text)

    def _set_selected(self, text: str) -> None:
        for cell in self._selected():
            if self.is_editable(*cell):
                self._type(cell, text)

    def copy(self) -> None:
        """Copy the selected cells. The whole table is copied with its titles."""
        cells = self._selected()
        rows = [self.titles] if len(cells) == self.rowCount() * self.columnCount() else []
        for _, group in groupby(cells, key=lambda cell: cell[0]):
            rows.append([self.text(*cell) for cell in group])
        csv.writer(text := io.StringIO(), dialect="excel-tab", lineterminator="\n").writerows(rows)
        QApplication.clipboard().setText(text.getvalue())

    def _column_titled(self, title: str) -> int | None:
        """The title may lack its unit, if no other column has the same name."""
        places = [
            place
            for place, own in enumerate(self.titles)
            if name_key(title) in (name_key(own), name_key(own.partition(" [")[0]))
        ]
        return places[0] if len(places) == 1 else None

    def paste(self) -> None:
        """Paste from the selected cell on. If the first row has titles, they choose the columns."""
        rows, selected = _copied_rows(), self._selected()
        if selected and [len(cells) for cells in rows] == [1]:
            return self._set_selected(rows[0][0])
        top, left = selected[0] if selected else (0, 0)
        known = sum(self._column_titled(title) is not None for title in rows[0]) if rows else 0
        titles = rows.pop(0) if rows and known >= max(1, min(2, len(rows[0]))) else None
        rows = [cells for cells in rows if any(cells)] if titles else rows
        width = max(map(len, rows), default=0)
        too_wide = width > (len(titles) if titles else self.columnCount() - left)
        if too_wide or len(rows) > (_MOST_ROWS if self._add_row else self.rowCount() - top):
            raise IcetankError(
                f"The {len(rows)} row(s) of {width} cell(s) do not fit here, so nothing was "
                "pasted. Select the cell where the first value belongs."
            )
        left_out = []
        for number, cells in enumerate(rows, top):
            if number >= self.rowCount() and self._add_row:
                self._add_row()
            for offset, text in enumerate(cells):
                # A pasted value can add columns, so each is looked up when it is needed.
                place = self._column_titled(titles[offset]) if titles else left + offset
                if place is not None and self.is_editable(number, place):
                    self._type((number, place), text)
                elif text and (place is None or self.titles[place] not in self.shown_only):
                    title = titles[offset] if titles else self.titles[left + offset]
                    left_out.append(f'"{text}" ({title}, row {number + 1})')
        if left_out:
            first = ", ".join(left_out[:3])
            raise IcetankError(
                f"{len(left_out)} value(s) have no cell here, and were not pasted: {first}."
            )
