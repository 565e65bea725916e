"""The Review page's lower plots: a fit whose points can be clicked, and the ship's curves."""

import html
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal

from ...analysis.core.points_table import column
from ...reports.common.numbers import Units
from ...reports.sections.findings import Findings
from ..common.theme import Theme
from ..common.widgets import band_item, faded, fresh_legend, pg, style_plot
from .views import View

_SYMBOLS = "ostd+"
_MOST_LEGEND_ENTRIES = 12


def _reset(plot: Any, theme: Theme, across: str, up: str, *, columns: int) -> None:
    plot.clear()
    plot.setBackground(theme.panel)
    style_plot(plot.getPlotItem(), theme, across, up)
    fresh_legend(plot, theme, offset=(6, 1), columns=columns)
    plot.getPlotItem().legend.setLabelTextSize("8pt")
    plot.getPlotItem().legend.layout.setVerticalSpacing(0)


def _leave_room_for_legend(plot: Any, share: float) -> None:
    plot.autoRange()
    low, high = plot.viewRange()[1]
    plot.setYRange(low, high + share * (high - low), padding=0)


class FitPlot(pg.PlotWidget):
    """A fit and its points; those left out are hollow. `picked` gives a clicked point's label."""

    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._view: View | None = None
        self._ring = pg.ScatterPlotItem(size=22, brush=None)
        self._ring.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def show_view(self, view: View | None, outliers: set[str], theme: Theme) -> None:
        """The points whose labels are among the `outliers` get a square around them."""
        self._view = view
        groups = list(dict.fromkeys(view.dots["group"])) if view else []
        columns = 3 if max(map(len, groups), default=0) > 6 else 6
        _reset(self, theme, *((view.across, view.up) if view else ("", "")), columns=columns)
        if view is None:
            return
        colours = {name: theme.curves[n % len(theme.curves)] for n, name in enumerate(groups)}
        for name, x, y in view.curves:
            colour = colours.get(name, theme.soft) if name else theme.soft
            self.plot(x, y, pen=pg.mkPen(colour, width=1.5), antialias=True)
        for number, (name, colour) in enumerate(colours.items()):
            rows = view.dots.loc[view.dots["group"] == name]
            dots = pg.ScatterPlotItem(
                column(rows, "x"),
                column(rows, "y"),
                data=list(rows["label"]),
                size=11,
                symbol=_SYMBOLS[number // len(theme.curves) % len(_SYMBOLS)],
                pen=pg.mkPen(colour, width=1.5),
                brush=colour,
                hoverable=True,
                hoverSize=15,
                tip=lambda x, y, data: f"<span>{html.escape(data)}</span>",
                name=html.escape(name) if name and len(groups) <= _MOST_LEGEND_ENTRIES else None,
            )
            for spot, used in zip(dots.points(), rows["used"], strict=True):
                if not used:
                    spot.setBrush(theme.panel)
            dots.sigClicked.connect(lambda _item, spots, _event: self.picked.emit(spots[0].data()))
            self.addItem(dots)
        if len(rows := view.dots.loc[view.dots["label"].isin(list(outliers))]):
            squares = pg.ScatterPlotItem(
                column(rows, "x"),
                column(rows, "y"),
                size=18,
                symbol="s",
                pen=pg.mkPen(theme.fault, width=2),
                brush=None,
                name="Outlier",
            )
            squares.setZValue(-1)  # so that a click reaches the point inside
            self.addItem(squares)
            groups.append("Outlier")
        self._ring.setPen(pg.mkPen(theme.text, width=2))
        self.addItem(self._ring, ignoreBounds=True)
        _leave_room_for_legend(self, 0.15 * -(-min(len(groups), _MOST_LEGEND_ENTRIES) // columns))

    def ring(self, label: str) -> None:
        rows = self._view.dots.loc[self._view.dots["label"] == label] if self._view else None
        self._ring.setData(*([], []) if rows is None else (column(rows, "x"), column(rows, "y")))


def draw_ship(plot: Any, findings: Findings | None, theme: Theme) -> None:
    """Draw the h-V curves, or the ship's resistance if the campaign predicts no power."""
    settings = findings.reduction.campaign.settings if findings else None
    units = Units.of(settings) if settings else Units()
    powered = findings and findings.performance
    up = "Level-ice thickness [m]" if powered else "Ship resistance [kN]"
    _reset(plot, theme, f"Ship speed [{units.speed_name}]", up, columns=4)
    curves, star = [], None
    if findings and (performance := findings.performance):
        bound = performance.prediction.bound
        for power in reversed(performance.prediction.powers):
            rows = performance.curves.loc[performance.curves["power"] == power]
            edges = [column(rows, f"thickness{bound}{edge}") for edge in ("", "_low", "_high")]
            curves.append((units.power_text(power), rows, *edges, rows[f"outside{bound}"]))
        if verdict := performance.verdict:
            star = verdict.need["speed"], verdict.need["thickness"]
    elif findings and settings and (ship := findings.ship):
        thickness = settings.target.thickness or float(ship.tested["thickness"].max())
        rows = ship.at(
            speed=np.linspace(0.5, 1.15 * ship.tested["speed"].max()), thickness=thickness
        )
        force, u95 = (column(rows, name) / 1e3 for name in ("resistance", "u95"))
        curves = [(f"In {thickness:.3g} m", rows, force, force - u95, force + u95, rows["outside"])]
        if target := findings.target:
            star = target["speed"], target["resistance"] / 1e3
    for colour, (name, rows, y, low, high, outside) in zip(theme.curves, curves, strict=False):
        x = column(rows, "speed") / units.speed
        plot.addItem(band_item(x, y, low, high, faded(colour, 40)), ignoreBounds=True)
        line = {"antialias": True, "connect": "finite"}
        plot.plot(x, y, pen=pg.mkPen(colour, style=Qt.PenStyle.DashLine), **line)
        tested = np.where(outside == "", y, np.nan)
        plot.plot(x, tested, pen=pg.mkPen(colour, width=2.5), name=name, **line)
        for edge in (low, high):  # these are invisible, and give the plot its range
            plot.plot(x, edge, pen=pg.mkPen(faded(colour, 0)), connect="finite")
    if star:
        look = {"symbol": "star", "symbolSize": 17, "symbolBrush": theme.text, "symbolPen": None}
        plot.plot([star[0] / units.speed], [star[1]], pen=None, **look)
    _leave_room_for_legend(plot, 0.15)
