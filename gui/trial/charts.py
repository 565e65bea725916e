"""The trial view's plots: the track, the last minutes, and a test beside the tank's curve."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Qt

from ...analysis.trial.correlation import TankPrediction
from ...analysis.trial.live import Second
from ...analysis.trial.marked_tests import TestResult
from ...analysis.trial.ramming import Ramming
from ...analysis.trial.stopping import Stop
from ...analysis.trial.time_series import Values
from ...analysis.trial.track import plane_of
from ...analysis.trial.turning import Turn
from ...analysis.trial.zigzag import Zigzag
from ...records.base.quantities import KNOT
from ..common.theme import Theme
from ..common.widgets import faded, fresh_legend, pg, style_plot

Fixes = Sequence[tuple[float, float, float, float]]


class TrackChart(pg.PlotWidget):
    """The track, with the ship at the origin and north up. It needs no map, at any latitude."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(background=theme.panel)
        plot = self.getPlotItem()
        style_plot(plot, theme, "East of the ship [m]", "North [m]")
        plot.setAspectLocked(True)
        plot.layout.setContentsMargins(6, 10, 10, 8)
        plot.setMouseEnabled(x=False, y=False)
        self.path = plot.plot(pen=pg.mkPen(theme.curves[0], width=2), connect="finite")
        self._tests = plot.plot(pen=pg.mkPen(theme.curves[2], width=4), connect="finite")
        self._bow = plot.plot(pen=pg.mkPen(theme.text, width=2))
        plot.plot([0], [0], symbol="o", symbolBrush=theme.text, symbolPen=None, symbolSize=10)
        self.setRange(xRange=(-50, 50), yRange=(-50, 50))

    def draw(
        self, fixes: Fixes, start: float, spans: Sequence[tuple[float, float]], heading: float
    ) -> None:
        time, north, east, _ = np.array(fixes).reshape(-1, 4).T
        rows = np.flatnonzero(np.isfinite(north) & (time >= start))
        if not len(rows):
            return
        place: Values = np.full(len(time), complex(np.nan, np.nan))
        place[rows[::-1]] = plane_of(north[rows[::-1]], east[rows[::-1]])
        self.path.setData(place.imag, place.real)
        testing = np.any([(time >= a) & (time <= b) for a, b in spans] or [time < 0], axis=0)
        self._tests.setData(np.where(testing, place.imag, np.nan), place.real)
        shown: Values = np.append(place[rows], [50 + 50j, -50 - 50j])
        bow: Values = np.array([0, 0.08 * np.abs(shown).max() * np.exp(1j * np.radians(heading))])
        self._bow.setData(*((bow.imag, bow.real) if np.isfinite(heading) else ([], [])))
        self.setRange(
            xRange=(shown.imag.min(), shown.imag.max()),
            yRange=(shown.real.min(), shown.real.max()),
            padding=0.1,
        )


class TrialStrips(pg.GraphicsLayoutWidget):
    """Speed, power and torque against the minutes before now. Tests are shaded."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setBackground(theme.panel)
        self._theme, self._plots, self.curves = theme, [], []
        self._overlay: list[object] = []
        for number, title in enumerate(("Speed<br>[kn]", "Power<br>[kW]", "Torque<br>[kN·m]")):
            plot = self.addPlot(row=number, col=0)
            style_plot(plot, theme, "Minutes from now" if number == 2 else "", title)
            plot.getAxis("left").setWidth(80)
            plot.showAxis("bottom", number == 2)
            plot.setMouseEnabled(x=False, y=False)
            plot.vb.setBorder(theme.rule)
            self.ci.layout.setRowStretchFactor(number, 4 if number == 2 else 3)
            self.curves.append(plot.plot(pen=pg.mkPen(theme.curves[0], width=2), connect="finite"))
            self._plots.append(plot)
        fresh_legend(self._plots[2], theme, offset=(4, 1))
        self._peaks = self._plots[2].plot(
            pen=pg.mkPen(theme.curves[1]), connect="finite", name="Peak"
        )
        self._peaks.setZValue(-1)

    def draw(
        self,
        fixes: Fixes,
        seconds: Sequence[Second],
        now: float,
        length: float,
        spans: Sequence[tuple[float, float]],
        marks: Sequence[float],
    ) -> None:
        positions, loads = (
            rows[rows[:, 0] >= now - length]
            for rows in (
                np.array(fixes).reshape(-1, 4),
                np.array(seconds).reshape(-1, len(Second._fields)),
            )
        )
        time, power, _, torque, _, highest = loads.T
        for plot, curve, x, y in zip(
            [*self._plots, self._plots[2]],
            [*self.curves, self._peaks],
            (positions[:, 0], time, time, time),
            (positions[:, 3], power / 1e3, torque / 1e3, highest / 1e3),
            strict=True,
        ):
            breaks = np.flatnonzero(np.diff(x) > 5) + 1
            known = np.isfinite(y).any()
            curve.setData(
                *(
                    (np.insert((x - now) / 60, breaks, np.nan), np.insert(y, breaks, np.nan))
                    if known
                    else ([], [])
                )
            )
            low, high = np.fmin.reduce(y, initial=0), np.fmax.reduce(y, initial=1)
            plot.setRange(xRange=(-length / 60, 0), yRange=(1.15 * low, 1.15 * high), padding=0)
        top = self._plots[0]
        for item in self._overlay:
            top.removeItem(item)
        shade = {"movable": False, "brush": faded(self._theme.curves[2], 50), "pen": pg.mkPen(None)}
        self._overlay = [
            *(
                pg.LinearRegionItem(((a - now) / 60, (b - now) / 60), **shade)
                for a, b in spans
                if b > now - length
            ),
            *(
                pg.InfiniteLine((at - now) / 60, pen=pg.mkPen(self._theme.curves[3], width=2))
                for at in marks
                if at > now - length
            ),
        ]
        for item in self._overlay:
            top.addItem(item, ignoreBounds=True)


class LookChart(pg.PlotWidget):
    """A straight run on the tank's h-V curve for its power; or a manoeuvre with its fit."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(background=theme.panel)
        self._theme = theme
        self.getPlotItem().setMouseEnabled(x=False, y=False)
        self.hide()

    def draw(self, test: TestResult, tank: TankPrediction | None) -> None:
        plot, theme, manoeuvre = self.getPlotItem(), self._theme, test.manoeuvre
        plot.clear()
        fresh_legend(plot, theme, offset=(-4, 2))
        plot.setAspectLocked(isinstance(manoeuvre, Turn))
        plot.enableAutoRange()
        line = {"pen": pg.mkPen(theme.curves[0], width=2)}
        fit = {"pen": pg.mkPen(theme.curves[1], width=2, style=Qt.PenStyle.DashLine)}
        axes = None
        if isinstance(manoeuvre, Stop):
            axes = ("Time [s]", "Speed [kn]")
            plot.plot(
                manoeuvre.measured.time, manoeuvre.measured.values / KNOT, name="Ship", **line
            )
            plot.plot(manoeuvre.fitted.time, manoeuvre.fitted.values / KNOT, name="Fit", **fit)
        elif isinstance(manoeuvre, Turn):
            axes = ("To starboard [m]", "Ahead [m]")
            plot.plot(manoeuvre.path.imag, manoeuvre.path.real, **line)
        elif isinstance(manoeuvre, Zigzag):
            axes = ("Time [s]", "Heading [°]")
            plot.plot(manoeuvre.heading.time, np.degrees(manoeuvre.heading.values), **line)
        elif isinstance(manoeuvre, Ramming):
            axes = ("Time [s]", "Ahead [m]")
            plot.plot(manoeuvre.along.time, manoeuvre.along.values, **line)
        elif tank and np.isfinite(test.speed + test.thickness + test.power):
            axes = ("Speed [kn]", "Thickness [cm]")
            speeds = np.linspace(tank.speeds[0], tank.speeds[-1], 40)
            h = tank.thickness(speed=speeds, power=test.power)
            known = np.isfinite(h)
            plot.plot(speeds[known] / KNOT, 100 * h[known], name="Tank, on this power", **line)
            point = {"pen": None, "symbol": "o", "symbolBrush": theme.curves[1], "symbolSize": 12}
            plot.plot([test.speed / KNOT], [100 * test.thickness], name="Ship", **point)
        self.setVisible(axes is not None)
        style_plot(plot, theme, *(axes or ()))
