"""Draws marks and events over a plot, with their texts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from ...analysis.viewing.record import Mark
from .theme import Theme
from .widgets import faded, pg

_WIDEST_TEXT = 320
_MOST_TEXTS = 40


class PixelLayer(pg.GraphicsObject):
    """Covers a plot, and draws in pixels. One such item is much faster than an item per line."""

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        view = self.boundingRect()
        if view.width() > 0:
            area = painter.transform().mapRect(view)
            painter.resetTransform()
            self.draw(painter, area, view.left(), view.right())

    def draw(self, painter: QPainter, area: QRectF, start: float, end: float) -> None:
        """Draw in `area`, which shows the times from `start` to `end`."""
        raise NotImplementedError


class MarkLayer(PixelLayer):
    """A line for each mark. The texts are in `rows` rows, from `text_top` pixels down.

    A text with no room is left out until the user zooms in. `written` has those that had room.
    """

    def __init__(
        self, marks: Sequence[Mark], theme: Theme, *, text_top: int = 0, rows: int = 4
    ) -> None:
        super().__init__()
        self.marks, self._theme, self._top, self._rows = marks, theme, text_top, rows
        self.written: list[str] = []
        self._sizes: dict[str, tuple[str, int, int]] = {}
        style, self._kinds = Qt.PenStyle, []
        # If there is not room for all texts, the earlier kinds come first.
        for kind, colour, dashes in (
            ("span", theme.curves[2], style.SolidLine),
            ("mark", theme.curves[3], style.DashLine),
            ("event", theme.warning, style.DotLine),
            ("reading", theme.soft, style.DotLine),
        ):
            own = [mark for mark in marks if mark.kind == kind]
            times = np.array([(m.time, m.time if m.end is None else m.end) for m in own])
            pen = pg.mkPen(colour if rows else faded(theme.soft, 110), style=dashes)
            if own:
                self._kinds.append((own, times, colour, pen))
        self.setZValue(5 if rows else -5)

    def draw(self, painter: QPainter, area: QRectF, start: float, end: float) -> None:
        font = painter.font()
        font.setPixelSize(12)
        painter.setFont(font)
        self.written, taken, texts = [], [0] * self._rows, []
        edge = area.left()
        for own, times, colour, pen in self._kinds:
            places = edge + area.width() * (times - start) / (end - start)
            lines = np.unique(places[(times >= start) & (times <= end)].round())
            # Hundreds of lines would hide all else, so they become short ticks.
            crowded = len(lines) > area.width() / 25
            if len(lines) and (self._rows or not crowded):
                top, bottom = area.bottom() - 3 if crowded else area.top(), area.bottom()
                painter.setPen(pg.mkPen(colour) if crowded else pen)
                painter.drawLines([QLineF(x, top, x, bottom) for x in lines.tolist()])
            if self._rows:
                shown = np.flatnonzero((times[:, 0] <= end) & (times[:, 1] >= start))
                shown = shown[:: len(shown) // _MOST_TEXTS + 1]
                texts += [(own[n].text, max(places[n, 0] + 1, edge), colour) for n in shown]
        for text, left, colour in texts:
            self._write(painter, area, left, text, colour, taken)

    def _write(
        self, painter: QPainter, area: QRectF, left: float, text: str, colour: str, taken: list[int]
    ) -> None:
        """Each number in `taken` has a bit for each pixel of its row that has a text."""
        if text not in self._sizes:
            metrics, line = painter.fontMetrics(), " ".join(text.split())
            line = metrics.elidedText(line, Qt.TextElideMode.ElideRight, _WIDEST_TEXT)
            self._sizes[text] = line, metrics.horizontalAdvance(line) + 8, metrics.height() + 2
        text, width, height = self._sizes[text]
        if left + width > area.right():
            left -= width + 1
        pixels = ((2 << width) - 1) << max(int(left), 0)
        for number, used in enumerate(taken):
            if not used & pixels:
                taken[number] |= pixels
                box = QRectF(left, area.top() + self._top + number * (height + 1), width, height)
                painter.fillRect(box, QColor(self._theme.panel))
                painter.fillRect(box, faded(colour, 70))
                painter.setPen(QColor(self._theme.text))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
                return self.written.append(text)
