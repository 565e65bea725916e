"""The viewer's plots: one above the other on one time axis, with two cursors through all."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QResizeEvent

from ...analysis.viewing.outline import Outline
from ...analysis.viewing.record import Mark, Track
from ...records import dataset
from ..common.checks import with_unit
from ..common.marks import MarkLayer, PixelLayer
from ..common.theme import Theme, colours
from ..common.widgets import faded, pg
from .times import TimeAxis, TimeScale

_AXIS_WIDTH = 78
_NAME_HEIGHT = 20


@dataclass(frozen=True, eq=False)
class Drawing:
    """What is drawn for a channel. With a `filtered` outline, the `recorded` one is drawn faintly.

    `remark` says how it is filtered, or why it is not.
    """

    recorded: Outline
    filtered: Outline | None = None
    remark: str = ""


class _GapLayer(PixelLayer):
    """A bar under each gap. It is at least two pixels wide, so that no gap is too short to see."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.outlines: list[Outline] = []
        self._theme = theme
        self.setZValue(15)

    def draw(self, painter: QPainter, area: QRectF, start: float, end: float) -> None:
        width = int(area.width()) + 1
        changes = np.zeros(width + 3, int)
        for outline in self.outlines:
            gaps = np.clip((outline.gaps_between(start, end) - start) / (end - start), 0, 1)
            first, last = (gaps * (width - 1)).astype(int).T
            changes += np.bincount(first, minlength=width + 3)
            changes -= np.bincount(np.maximum(last, first + 2), minlength=width + 3)
        edges = np.flatnonzero(np.diff(np.cumsum(changes) > 0, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2).tolist():
            bar = QRectF(area.left() + first, area.bottom() - 6, last - first, 6)
            painter.fillRect(bar, QColor(self._theme.fault))


class _ValueAxis(pg.AxisItem):
    """pyqtgraph would give a latitude, or a small change of a large load, too few digits."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        levels = super().tickValues(low, high, size)
        if size > 60 or not levels:
            return levels
        spacing, values = levels[0]
        return [(spacing, values[:: math.ceil(16 * (high - low) / spacing / max(size, 1))])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        largest = max(map(abs, values), default=0) or spacing
        digits = max(math.floor(math.log10(largest)) - math.floor(math.log10(spacing)) + 2, 6)
        return [f"{0 if abs(value) < spacing / 100 else value:.{digits}g}" for value in values]


class _Box(pg.ViewBox):
    """A drag moves the view, and a drag with Shift sets the cursors."""

    def __init__(self, stack: "PlotStack") -> None:
        super().__init__(enableMenu=False)
        self._stack = stack
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            return super().mouseDragEvent(event, axis)
        event.accept()
        ends = (self.mapToView(place).x() for place in (event.buttonDownPos(), event.pos()))
        self._stack.set_cursors(*ends)

    def mouseClickEvent(self, event: Any) -> None:
        if event.double():
            self._stack.show_all()


class _Trace:
    def __init__(self, box: Any, colour: str, faint: str) -> None:
        self.colour = colour
        self.faint = pg.PlotCurveItem(pen=pg.mkPen(faint), connect="finite")
        self.curve = pg.PlotCurveItem(pen=pg.mkPen(colour), connect="finite")
        self.dots = pg.ScatterPlotItem(size=4, pen=None, brush=colour)
        for item in (self.faint, self.curve, self.dots):
            box.addItem(item, ignoreBounds=True)

    def draw(self, drawing: Drawing, start: float, end: float, columns: int) -> dataset.Signal:
        """Return the line to which the axis is to be fitted."""
        line = drawing.recorded.line(start, end, columns)
        if drawing.filtered:
            self.faint.setData(line.time, line.values)
            recorded, line = line, drawing.filtered.line(start, end, columns)
        else:
            self.faint.clear()
            recorded = line
        self.curve.setData(line.time, line.values)
        known = np.isfinite(line.values)
        if len(line.time) > columns / 6:
            # A stretch between two gaps that is narrower than a pixel would not be seen as a line.
            edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
            first, last = edges[:, 0], edges[:, 1] - 1
            narrow = line.time[last] - line.time[first] < 2 * (end - start) / columns
            known = np.append(first[narrow], last[narrow])
        if len(line.time[known]) or len(self.dots.data):
            self.dots.setData(line.time[known], line.values[known])
        return line if len(line.time) else recorded


@dataclass(eq=False)
class _Row:
    box: Any
    traces: dict[Track, _Trace]
    names: Any
    gaps: _GapLayer
    title: str = ""


class PlotStack(pg.GraphicsLayoutWidget):
    """`span` is the stretch in view, and `cursors` are the times of A and B."""

    view_changed = Signal()
    resized = Signal()
    cursors_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[_Row] = []
        self.marks: MarkLayer | None = None
        self.whole = self.span = self.cursors = (0.0, 1.0)
        self._boxes: list[Any] = []
        self._regions: list[Any] = []
        self._setting = False
        self.ci.setContentsMargins(0, 2, 10, 0)
        self.ci.setSpacing(5)

    @property
    def columns(self) -> int:
        return max(round((self.width() - _AXIS_WIDTH) * self.devicePixelRatioF()), 100)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event is not None:
            self.resized.emit()

    def arrange(
        self,
        groups: Sequence[Sequence[Track]],
        marks: Sequence[Mark],
        scale: TimeScale,
        theme: Theme,
    ) -> None:
        """Make a plot for each group of channels."""
        self.clear()
        self.setBackground(theme.panel)
        self.rows, self._boxes, self._regions = [], [], []
        self._theme, self._scale = theme, scale
        strip = self._add_box(0)
        strip.setFixedHeight(58 if marks else 20)
        self.marks = MarkLayer(marks, theme, text_top=20, rows=2)
        strip.addItem(self.marks, ignoreBounds=True)
        for line, name, side in zip(self._regions[0].lines, "AB", (0, 1), strict=True):
            look = {"color": theme.panel, "fill": theme.text, "anchors": [(side, 0.12)] * 2}
            pg.InfLineLabel(line, name, position=1.0, **look)
        count = 0
        for number, group in enumerate(groups, 1):
            box, axis = self._add_box(number), _ValueAxis("left")
            box.setBorder(theme.rule)
            self._add_axis(axis, box, number, 0).setWidth(_AXIS_WIDTH)
            traces = {}
            for track in group:
                traces[track] = _Trace(box, theme.curves[count % len(theme.curves)], theme.rule)
                count += 1
            names = pg.TextItem()
            names.textItem.document().setDocumentMargin(1)
            names.setParentItem(box)
            names.setPos(4, 1)
            names.setZValue(box.childGroup.zValue() - 1)  # a name must not cover a spike
            box.addItem(MarkLayer(marks, theme, rows=0), ignoreBounds=True)
            box.addItem(gaps := _GapLayer(theme), ignoreBounds=True)
            self.rows.append(_Row(box, traces, names, gaps))
        if not groups:
            self.addLabel("Tick a channel in the list.", 1, 1, color=theme.soft)
        self._axis = self._add_axis(TimeAxis(scale), strip, max(len(groups), 1) + 1, 1)
        self._axis_title = ""
        self.set_cursors(*self.cursors)
        self.set_span(*self.span)
        self.ci.layout.activate()
        super().resizeEvent(None)  # the layout does not grow again by itself
        self.resized.emit()

    def _add_axis(self, axis: Any, box: Any, row: int, column: int) -> Any:
        style_axis(axis, self._theme)
        axis.linkToView(box)
        self.addItem(axis, row, column)
        return axis

    def _add_box(self, row: int) -> Any:
        box, theme = _Box(self), self._theme
        self.addItem(box, row, 1)
        region = pg.LinearRegionItem(
            brush=faded(theme.accent, 16),
            hoverBrush=faded(theme.accent, 16),
            pen=pg.mkPen(theme.text, width=2),
            hoverPen=pg.mkPen(theme.accent, width=4),
            swapMode="push",
        )
        region.movable = False  # only its edges move; a drag inside it moves the view
        region.setZValue(10)
        for line in region.lines:
            line.setCursor(Qt.CursorShape.SizeHorCursor)
        box.addItem(region, ignoreBounds=True)
        region.sigRegionChanged.connect(
            lambda: self._setting or self.set_cursors(*region.getRegion())
        )
        box.sigXRangeChanged.connect(lambda _, span: self._setting or self.set_span(*span))
        self._boxes.append(box)
        self._regions.append(region)
        return box

    def reset(self) -> None:
        self.clear()
        self.rows, self._boxes, self._regions = [], [], []
        self.cursors = self.whole
        self.show_all()

    def set_whole(self, start: float, end: float) -> None:
        """Say how far the channels reach. A view or cursors that took in all of them still do."""
        untouched = self.cursors == self.whole
        shows_all = self.span[0] <= self.whole[0] and self.whole[1] <= self.span[1]
        self.whole = start, end
        self.set_cursors(*(self.whole if untouched else self.cursors))
        self.set_span(*((-math.inf, math.inf) if shows_all else self.span))

    def set_cursors(self, first: float, second: float) -> None:
        low, high = np.clip(sorted((first, second)), *self.whole).tolist()
        moved, self.cursors, self._setting = self.cursors != (low, high), (low, high), True
        for region in self._regions:
            region.swapMode = "none"
            region.setRegion(self.cursors)
            region.swapMode = "push"
        self._setting = False
        if moved:
            self.cursors_changed.emit()

    def set_span(self, start: float, end: float) -> None:
        """Show this stretch, or the nearest one that lies within the record."""
        first, last = self.whole
        first, last = first - 0.01 * (last - first), last + 0.01 * (last - first)
        length = min(max(end - start, 1e-8 * (last - first)), last - first)
        start = min(max(start, first), last - length)
        self.span, self._setting = (start, start + length), True
        for box in self._boxes:
            box.setXRange(*self.span, padding=0)
        self._setting = False
        if self._boxes and self._axis_title != (title := self._scale.title(max(start, 0))):
            self._axis_title = title
            self._axis.setLabel(title, color=self._theme.text)
        self.view_changed.emit()

    def show_all(self) -> None:
        self.set_span(-math.inf, math.inf)

    def zoom_to_cursors(self) -> None:
        start, end = self.cursors
        if end > start:
            self.set_span(start - (end - start) / 10, end + (end - start) / 10)

    def cursors_into_view(self) -> None:
        start, end = self.span
        self.set_cursors(0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end)

    def draw(self, drawings: dict[Track, Drawing]) -> None:
        for row in self.rows:
            lines = [t.draw(drawings[k], *self.span, self.columns) for k, t in row.traces.items()]
            row.gaps.outlines = [drawings[track].recorded for track in row.traces]
            row.gaps.update()
            self._fit_axis(row, lines)
            title = " &nbsp; ".join(self._name(k, t, drawings[k]) for k, t in row.traces.items())
            if title != row.title:
                row.title = title
                row.names.setHtml(f'<span style="font-size: 13px">{title}</span>')
        # pyqtgraph would otherwise do this while it paints, and then paint a second time.
        self.scene().prepareForPaint()

    def _name(self, track: Track, trace: _Trace, drawing: Drawing) -> str:
        name = html.escape(with_unit(track.name, track.unit))
        text = f'<b style="color: {trace.colour}">{name}</b>'
        if not drawing.remark:
            return text
        fill, ink = colours(self._theme, "warning")
        look = (
            f"background: {fill}; color: {ink}"
            if drawing.filtered
            else f"color: {self._theme.soft}"
        )
        return f'{text} <span style="{look}">&nbsp;{html.escape(drawing.remark)}&nbsp;</span>'

    def _fit_axis(self, row: _Row, lines: list[dataset.Signal]) -> None:
        values = np.hstack([line.values for line in lines])
        if not len(values := values[np.isfinite(values)]):
            return
        low, high = float(values.min()), float(values.max())
        if high - low <= 1e-12 * abs(high):
            low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
        # The names and the bars of the gaps get room of their own, if there is enough.
        pixel = (high - low) / max(row.box.height() - _NAME_HEIGHT - 8, 24)
        row.box.setYRange(low - 8 * pixel, high + _NAME_HEIGHT * pixel, padding=0)


def style_axis(axis: Any, theme: Theme) -> None:
    axis.enableAutoSIPrefix(False)
    axis.setPen(theme.rule)
    axis.setTextPen(theme.soft)
    axis.setSIPrefixEnableRanges(())
    axis.setStyle(maxTickLevel=1, maxTextLevel=1)
