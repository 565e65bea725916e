"""Functions that build the widgets and layouts which the pages share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph
from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QColor, QMouseEvent, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...records.base.errors import IcetankError
from ...records.base.units import parse_typed
from ...records.dataset import Floats
from ...reports.common.bands import drawn_edges
from .theme import Theme, colours

# pyqtgraph has no type information.
pg: Any = pyqtgraph
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Return a label that shows plain text, never HTML, since it may show what a user typed."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    return made


class _Button(QPushButton):
    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Drop the second click of a double click, even if the first one was on another page."""


def button(
    text: str, action: Callable[[], object], role: str = "", *, primary: bool = False
) -> QPushButton:
    made = _Button(text)
    made.setProperty("role", role)
    made.setProperty("primary", primary)
    made.clicked.connect(lambda: action())
    return made


def restyle(widget: QWidget, **properties: object) -> None:
    """Change the properties that the style sheet looks at, if they differ."""
    if any(widget.property(name) != value for name, value in properties.items()):
        for name, value in properties.items():
            widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def _filled(layout: QBoxLayout, items: Sequence[Item], margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(8)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(part, stretch)
    return layout


def row(*items: Item, margin: int = 0) -> QBoxLayout:
    """Lay the items out from left to right. None is empty space; (item, n) has the stretch n."""
    return _filled(QHBoxLayout(), items, margin)


def column(*items: Item, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, margin)


def holder(layout: QLayout, role: str = "") -> QFrame:
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


def card(*items: Item) -> QFrame:
    return holder(column(*items, margin=10), "card")


def scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(widget)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    return area


class _Fitted(QWidget):
    """Hides its page's layout, or a scroll area would give wrapped text its preferred height."""

    def __init__(self, page: QWidget) -> None:
        super().__init__()
        self._page = page
        page.setParent(self)

    def minimumSizeHint(self) -> QSize:
        return self._page.minimumSizeHint().expandedTo(self._page.minimumSize())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._page.resize(self.size())

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().event(event)


def scrolling_if_small(page: QWidget) -> QScrollArea:
    """The page fills the area, and scrolls only if the area is below the page's minimum size."""
    return scrolling(_Fitted(page))


def resize_within_screen(window: QWidget, width: int, height: int) -> None:
    """Give the window this size, or less if it would not fit on its screen with its title bar."""
    room = window.screen().availableGeometry()
    window.resize(min(width, room.width() - 16), min(height, room.height() - 40))


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def typed_number(text: str, unit: str, what: str, *, positive: bool = True) -> float:
    """Return the typed number in `unit`. It may have a decimal point or comma, and its own unit."""
    if not text.strip():
        raise IcetankError(f"Type the {what}.")
    try:
        value = parse_typed(text, unit)
    except IcetankError as error:
        raise IcetankError(f"The {what}: {error}") from None
    if positive and value <= 0:
        raise IcetankError(f"The {what} must be more than zero.")
    return value


class Table(QTableWidget):
    def __init__(self, headers: Sequence[str], *, editable: bool = False) -> None:
        super().__init__(0, len(headers))
        self.setHorizontalHeaderLabels(list(headers))
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(32)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setStretchLastSection(True)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        if not editable:
            self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
            self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)

    def fill(self, rows: Sequence[Sequence[str]]) -> None:
        blocked = self.blockSignals(True)
        self.setRowCount(0)  # or every new cell would measure the columns again
        self.setRowCount(len(rows))
        for number, cells in enumerate(rows):
            for place, text in enumerate(cells):
                self.setItem(number, place, QTableWidgetItem(text))
        self.blockSignals(blocked)

    def text(self, number: int, place: int) -> str:
        item = self.item(number, place)
        return item.text().strip() if item else ""

    def tint(self, number: int, place: int, theme: Theme, level: str) -> None:
        blocked = self.blockSignals(True)
        if item := self.item(number, place):
            background, text = colours(theme, level)
            item.setBackground(QColor(background))
            item.setForeground(QColor(text))
        self.blockSignals(blocked)


def style_plot(plot: Any, theme: Theme, bottom: str = "", left: str = "") -> None:
    """Apply the theme to a plot. pyqtgraph reads labels as HTML, so escape a user's text first."""
    plot.setMenuEnabled(False)
    plot.hideButtons()
    for name, text in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(name)
        axis.enableAutoSIPrefix(False)
        axis.setPen(theme.rule)
        axis.setTextPen(theme.soft)
        if text:
            axis.setLabel(text, color=theme.text)
        # Without this, pyqtgraph still chooses a prefix, and labels 0.2 m/s as 200.
        axis.setSIPrefixEnableRanges(())
        axis.autoSIPrefixScale = 1.0


def fresh_legend(plot: Any, theme: Theme, *, offset: tuple[int, int], columns: int = 1) -> None:
    """Set up the legend again, since pyqtgraph keeps the place and colour of a plot's first one."""
    legend = plot.addLegend()
    legend.setOffset(offset)
    legend.setColumnCount(columns)
    legend.setLabelTextColor(theme.text)


def faded(colour: str, alpha: int) -> QColor:
    made = QColor(colour)
    made.setAlpha(alpha)
    return made


def band_item(x: Floats, y: Floats, low: Floats, high: Floats, brush: QColor) -> Any:
    """The 95 % band of a curve. It runs out of the plot where a limit is missing."""
    low, high = drawn_edges(y, low, high)
    known = np.isfinite(low + high)
    edges = (pg.PlotCurveItem(x[known], edge[known]) for edge in (low, high))
    return pg.FillBetweenItem(*edges, brush=brush)
