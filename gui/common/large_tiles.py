"""The parts of the second window: text that fills its space, and a readout with its chart."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from ...records.dataset import Floats
from .theme import SIGNS, Theme, colours
from .widgets import column, pg, row, style_plot

Line = tuple[Floats, Floats]


def no_line(_span: float) -> Line:
    return np.empty(0), np.empty(0)


@dataclass(frozen=True)
class Gauge:
    """A channel at this moment. If it has a `fault`, that is shown in place of its `value`.

    `line` gives its values over the last so many seconds, against the time [s] from now.
    """

    name: str
    unit: str
    value: str = "–"
    fault: str = ""
    line: Callable[[float], Line] = no_line


class FittedText(QWidget):
    """Plain text that is drawn as large as fits.

    It is never drawn larger than `least` characters would be, so that digits keep their size.
    """

    def __init__(self, *, least: int = 0, wrap: bool = False) -> None:
        super().__init__()
        self.text, self.level, self.pixels = "", "", 0
        self._least, self._colours = least, ("", "")
        self._flags = Qt.AlignmentFlag.AlignCenter.value
        if wrap:
            self._flags |= Qt.TextFlag.TextWordWrap.value
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def show_text(self, text: str, theme: Theme, level: str = "") -> None:
        pair = {"": (theme.panel, theme.text), "busy": (theme.accent, "#ffffff")}.get(level)
        pair = pair or colours(theme, level)
        if (text, pair) != (self.text, self._colours):
            self.text, self.level, self._colours = text, level, pair
            self.update()

    def _fitted(self, room: QRect) -> QFont:
        font = QFont(self.font())
        font.setWeight(QFont.Weight.DemiBold)
        low, high = 8, max(room.height(), 9)
        while high - low > 1:
            font.setPixelSize(size := (low + high) // 2)
            metrics = QFontMetrics(font)
            needed = metrics.boundingRect(room, self._flags, self.text)
            width = max(needed.width(), metrics.horizontalAdvance("0" * self._least))
            fits = width <= room.width() and needed.height() <= room.height()
            low, high = (size, high) if fits else (low, size)
        font.setPixelSize(low)
        return font

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._colours[0]:
            return
        room = self.rect().adjusted(10, 0, -10, 0)
        font = self._fitted(room)
        self.pixels = font.pixelSize()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self._colours[0]))
            painter.setPen(QColor(self._colours[1]))
            painter.setFont(font)
            painter.drawText(room, self._flags, self.text)


class Tile(QFrame):
    """One channel: its name, its value and its chart."""

    def __init__(self, theme: Theme, *, with_chart: bool) -> None:
        super().__init__()
        self._theme, self._range = theme, (np.inf, -np.inf)
        self.title, self.value = FittedText(least=14), FittedText(least=6)
        self.chart = pg.PlotWidget(background=theme.panel)
        self.chart.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        plot = self.chart.getPlotItem()
        style_plot(plot, theme)
        plot.setMouseEnabled(x=False, y=False)
        plot.disableAutoRange()
        plot.layout.setContentsMargins(0, 12, 4, 2)  # or the top tick's label is cut off
        plot.getAxis("left").setStyle(maxTickLevel=0)
        self.curve = pg.PlotCurveItem(pen=pg.mkPen(theme.curves[0], width=3), connect="finite")
        plot.addItem(self.curve, ignoreBounds=True)
        self._scaled: object = None
        figures = column((self.title, 1), (self.value, 3))
        figures.setSpacing(0)
        parts = row((figures, 2), (self.chart, 3))
        parts.setSpacing(0)
        self.setLayout(parts)
        self.chart.setVisible(with_chart)

    def show_value(self, gauge: Gauge) -> None:
        level = "fault" if gauge.fault else ""
        unit = f" [{gauge.unit}]" if gauge.unit not in ("", "1") else ""
        self.title.show_text(gauge.name + unit, self._theme, level)
        text = f"{SIGNS['fault']} {gauge.fault}" if gauge.fault else gauge.value
        self.value.show_text(text, self._theme, level)

    def draw_chart(self, gauge: Gauge, span: float) -> None:
        times, values = gauge.line(span)
        self.curve.setData(times, values)
        self._scale(span, values[np.isfinite(values)])

    def _scale(self, span: float, values: Floats) -> None:
        plot = self.chart.getPlotItem()
        if (span, self.height()) != self._scaled:
            self._scaled, font = (span, self.height()), QFont(self.font())
            font.setPixelSize(size := int(np.clip(self.height() / 9, 13, 30)))
            for name in ("left", "bottom"):
                plot.getAxis(name).setTickFont(font)
            plot.getAxis("left").setWidth(4 * size)
            plot.getAxis("bottom").setHeight(1.5 * size)
            ticks = [(-span * share, f"−{span * share:g} s") for share in (0.25, 0.5, 0.75)]
            plot.getAxis("bottom").setTicks([ticks, []])
            plot.setXRange(-span, 0, padding=0)
        if len(values):
            low, high = float(values.min()), float(values.max())
            size = max(high - low, 0.02 * max(abs(low), abs(high)), 1e-3)
            bottom, top = self._range
            if low < bottom or high > top or size < 0.4 * (top - bottom):
                self._range = ((low + high) / 2 - 0.7 * size, (low + high) / 2 + 0.7 * size)
                plot.setYRange(*self._range, padding=0)
