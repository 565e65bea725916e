"""A plot of one run's load with windows whose edges can be dragged, or of several runs."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import Qt, Signal

from ...analysis.campaign.outliers import Outlier
from ...analysis.campaign.reduce_run import ReducedRun
from ...analysis.core.points_table import column
from ...analysis.reduction.envelope import Envelope
from ...analysis.viewing.record import Mark, marks_of
from ...records.dataset import Signal as Series
from ..common.marks import MarkLayer
from ..common.theme import Theme, colours
from ..common.widgets import faded, fresh_legend, pg, style_plot
from ..results.structure_results import mark_peaks


def operator_marks(run: ReducedRun) -> list[Mark]:
    return [mark for mark in marks_of(run.info.events if run.info else ()) if mark.kind == "mark"]


class ReviewTrace(pg.PlotWidget):
    """A plot of the load, with the window of each point.

    `moved` gives a point's number and its new start and end [s]. `picked` gives the number of a
    point that was clicked.
    """

    moved = Signal(int, float, float)
    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.regions: dict[int, Any] = {}
        self.labels: dict[int, Any] = {}
        self.marks: MarkLayer | None = None
        self._shown: object = None
        self.setMouseEnabled(x=True, y=False)
        self.scene().sigMouseClicked.connect(self._clicked)

    def _reset(self, theme: Theme, across: str, run: ReducedRun | None) -> None:
        self.clear()
        self.regions, self.labels, self.marks = {}, {}, None
        self.setBackground(theme.panel)
        name = run.load_name.split("_")[0] if run else "resistance"
        up = {"resistance": "Resistance", "tow": "Tow force", "force": "Load"}.get(name, "Thrust")
        style_plot(self.getPlotItem(), theme, across, f"{up} [N]")
        fresh_legend(self, theme, offset=(6, 2), columns=6)

    def show_nothing(self, theme: Theme) -> None:
        self._reset(theme, "Time [s]", None)

    def show_run(
        self, run: ReducedRun, samples: pd.DataFrame, outliers: Sequence[Outlier], theme: Theme
    ) -> None:
        """Draw one run with its marks. The zoom is kept when the same run is drawn again."""
        self._reset(theme, "Time [s]", run)
        time, load = column(samples, "time"), column(samples, next(iter(run.zeros)))
        curve = self.plot(time, load, pen=pg.mkPen(theme.curves[0]), connect="finite")
        curve.setDownsampling(auto=True, method="peak")
        # Qt does not draw a line that stays within one pixel, so the local mean is drawn too.
        self.plot(run.load.time, run.load.mean, pen=pg.mkPen(theme.curves[0]), connect="finite")
        if run.structure:
            mark_peaks(self, run.structure, theme, sign=run.structure.sign)
        self.marks = MarkLayer(operator_marks(run), theme, text_top=34)
        self.addItem(self.marks, ignoreBounds=True)
        rows = run.rows
        deviations = {each.point: each.deviation for each in outliers}
        for before, row, after in zip([None, *rows], rows, [*rows[1:], None], strict=False):
            colour = theme.curves[2] if row["used"] else theme.fault
            region = self.regions[row["point"]] = pg.LinearRegionItem(
                (row["start"], row["end"]),
                brush=faded(colour, 35),
                hoverBrush=faded(colour, 35),
                pen=pg.mkPen(colour, width=2),
                hoverPen=pg.mkPen(theme.text, width=4),
                swapMode="block",
            )
            for line in region.lines:
                line.setBounds(
                    (
                        min(before["end"] + 1e-3, row["start"]) if before else max(time[0], 0),
                        max(after["start"] - 1e-3, row["end"]) if after else time[-1],
                    )
                )
                line.setCursor(Qt.CursorShape.SizeHorCursor)
            region.movable = False  # only its edges move; a drag inside it pans the plot
            region.sigRegionChangeFinished.connect(
                lambda region, number=row["point"]: self.moved.emit(number, *region.getRegion())
            )
            self.addItem(region, ignoreBounds=True)
            mean = row[run.load_name]
            self.plot([row["start"], row["end"]], [mean] * 2, pen=pg.mkPen(theme.text, width=2.5))
            text = str(row["point"]) if row["used"] else f"({row['point']})"
            look = {"color": theme.text}
            if row["point"] in deviations:
                text += f" Outlier\n{deviations[row['point']]:+.0%}"
                look = dict(zip(("fill", "color"), colours(theme, "fault"), strict=True))
            self.labels[row["point"]] = pg.InfLineLabel(
                region.lines[0], text, position=0.99, anchors=[(0, 0)] * 2, **look
            )
        if self._shown != run.source.name:
            self._shown = run.source.name
            self.autoRange()

    def show_overlay(self, runs: Sequence[tuple[ReducedRun, pd.DataFrame]], theme: Theme) -> None:
        """Draw each run's local mean against position, or against time if a run has no position."""
        placed = all("position" in s and s["position"].notna().any() for _, s in runs)
        self._reset(theme, "Bow position [m]" if placed else "Time [s]", runs[0][0])
        for number, (run, samples) in enumerate(runs):
            time = column(samples, "time")
            x, y = (
                Envelope.of(Series(time, column(samples, name)), bins=250).mean
                for name in ("position" if placed else "time", next(iter(run.zeros)))
            )
            ahead = slice(int(np.nanargmax(x)) + 1)  # leave out the return travel
            pen = pg.mkPen(theme.curves[number % len(theme.curves)], width=1.5)
            name = html.escape(run.source.name)
            self.plot(x[ahead], y[ahead], pen=pen, name=name, connect="finite", antialias=True)
        self._shown = None
        self.autoRange()

    def highlight(self, number: int | None) -> None:
        for own, region in self.regions.items():
            colour = region.brush.color()
            colour.setAlpha(85 if own == number else 30)
            region.setBrush(colour)
            region.update()

    def free_span(self) -> tuple[float, float]:
        """Return the middle half [s] of the longest visible interval that has no window."""
        low, high = self.viewRange()[0]
        first, last = self.getPlotItem().vb.childrenBounds()[0] or (low, high)
        low, high = max(low, first, 0), min(high, last)
        edges = np.clip(sorted(x for r in self.regions.values() for x in r.getRegion()), low, high)
        start, end = max(np.array([low, *edges, high]).reshape(-1, 2), key=np.ptp)
        return float(0.75 * start + 0.25 * end), float(0.25 * start + 0.75 * end)

    def _clicked(self, event: Any) -> None:
        if event.double():
            return self.autoRange()
        time = self.getPlotItem().vb.mapSceneToView(event.scenePos()).x()
        for number, region in self.regions.items():
            if region.getRegion()[0] <= time <= region.getRegion()[1]:
                return self.picked.emit(number)
