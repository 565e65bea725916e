"""Strip charts, one for each kind of quantity, and a spectrum."""

import html
from collections.abc import Iterable
from typing import Any

import numpy as np
from PySide6.QtCore import Signal

from ...acquisition.engine.feed import LiveChannel
from ...analysis.reduction.spectrum import amplitude_spectrum
from ...records import dataset
from ...records.base.quantities import quantity_of
from ...records.base.units import converts, factor
from ..common.theme import Theme
from ..common.traces import Trace, Traces
from ..common.widgets import faded, pg, style_plot

_QUANTITIES = {
    "N": "Force",
    "N·m": "Torque",
    "m/s": "Speed",
    "m": "Position",
    "1/s": "Rate",
    "W": "Power",
    "V": "Voltage",
}
_MOST_PLOTS = 4


def _quantity(channel: LiveChannel) -> str:
    """The title of a channel's chart. Angles get one each, since their scales differ widely."""
    like = (
        name for unit, name in _QUANTITIES.items() if channel.unit and converts(channel.unit, unit)
    )
    return (
        next(like, None)
        or (quantity_of(channel.role or "") or channel.name).replace("_", " ").capitalize()
    )


class StripCharts(pg.GraphicsLayoutWidget):
    """Dragging or the wheel moves the time axis and emits `grabbed`."""

    grabbed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._layout_key: object = None
        self._plots: list[Any] = []
        self._curves: dict[tuple[Trace, int], tuple[Any, Any, float]] = {}
        self._overlay: list[tuple[Any, Any]] = []
        self._overlay_key: object = None
        self._ranges: dict[Any, tuple[float, float]] = {}
        self.colour_of: dict[str, str] = {}
        self.hidden: set[str] = set()
        self.asked = ""

    def arrange(self, traces: Traces, theme: Theme) -> bool:
        """Rebuild the plots if the channels or the theme have changed, and return True if so."""
        channels = list(traces.channels())
        key = (channels, theme, frozenset(self.hidden), self.asked)
        if key == self._layout_key:
            return False
        self._layout_key, self._theme, self._overlay_key = key, theme, None
        self.clear()
        self.setBackground(theme.panel)
        self._plots, self._curves, self._overlay, self._ranges = [], {}, [], {}
        self.colour_of = {}
        groups: dict[str, list[tuple[LiveChannel, Trace, int]]] = {}
        order = [*_QUANTITIES.values()]
        for entry in sorted(
            channels, key=lambda e: (e[0].role not in ("tow_force", "resistance"), e[0].name)
        ):
            if entry[0].name not in self.hidden:
                groups.setdefault(_quantity(entry[0]), []).append(entry)
        kinds = sorted(groups, key=lambda kind: [*order, kind].index(kind))
        # Only a few charts fit. The first is always kept, and so is the one last asked for.
        asked = [
            kind for kind in kinds if any(entry[0].name == self.asked for entry in groups[kind])
        ]
        kept = list(dict.fromkeys([*kinds[:1], *asked, *kinds]))[:_MOST_PLOTS]
        kinds = [kind for kind in kinds if kind in kept]
        for number, kind in enumerate(kinds):
            plot, unit = self.addPlot(row=number, col=0), groups[kind][0][0].unit
            title = f"{html.escape(kind)}<br>[{html.escape(unit)}]"
            style_plot(plot, theme, "Time [s]" if kind == kinds[-1] else "", title)
            plot.getAxis("left").setWidth(84)
            plot.showAxis("bottom", kind == kinds[-1])
            plot.setMouseEnabled(x=True, y=False)
            plot.disableAutoRange()
            plot.vb.setBorder(theme.rule)
            plot.vb.sigRangeChangedManually.connect(lambda _, view=plot.vb: self._moved(view))
            self.ci.layout.setRowStretchFactor(number, 5 if number == 0 else 2)
            for index, (channel, trace, row) in enumerate(groups[kind]):
                colour = self.colour_of[channel.name] = theme.curves[index % len(theme.curves)]
                curve = pg.PlotCurveItem(pen=pg.mkPen(colour), connect="finite")
                curve.setZValue(-index)
                plot.addItem(curve, ignoreBounds=True)
                scale = factor(channel.unit, unit) if converts(channel.unit, unit) else 1.0
                self._curves[trace, row] = (plot, curve, scale)
            self._plots.append(plot)
        if not kinds:
            self.addLabel(
                "The signals appear here once the devices are open.", color=theme.soft, size="14pt"
            )
        return True

    def _moved(self, view: Any) -> None:
        self.show_span(*view.viewRange()[0])
        self.grabbed.emit()

    @property
    def span(self) -> tuple[float, float]:
        return tuple(self._plots[0].vb.viewRange()[0]) if self._plots else (0.0, 1.0)

    def show_span(self, start: float, end: float) -> None:
        for plot in self._plots:
            plot.vb.setXRange(start, end, padding=0)

    def draw(self, traces: Traces, until: float = np.inf) -> None:
        """Draw what lies in view, up to `until`."""
        start, end = self.span
        if end <= start or until <= start:
            start, end = until - 1, until
        last = min(end, until)
        columns = max(2, round(self.width() / 3 * (last - start) / (end - start)))
        extremes: dict[Any, list[float]] = {}
        for trace in dict.fromkeys(trace for trace, _ in self._curves):
            with traces.lock:
                times, values = trace.outline(start, last, columns)
            for row, line in enumerate(values):
                if entry := self._curves.get((trace, row)):
                    plot, curve, scale = entry
                    line = line * scale if scale != 1 else line
                    curve.setData(times, line)
                    if len(line):
                        extremes.setdefault(plot, []).extend(
                            [np.fmin.reduce(line), np.fmax.reduce(line)]
                        )
        for plot, found in extremes.items():
            self._fit(plot, float(np.fmin.reduce(found)), float(np.fmax.reduce(found)))

    def _fit(self, plot: Any, low: float, high: float) -> None:
        """Rescale only when the data leave the axis or shrink well inside it."""
        if not np.isfinite(low + high):
            return
        size = max(high - low, 0.02 * max(abs(low), abs(high)), 1e-3)
        bottom, top = self._ranges.get(plot, (np.inf, -np.inf))
        if low < bottom or high > top or size < 0.4 * (top - bottom):
            middle = (low + high) / 2
            self._ranges[plot] = (middle - 0.7 * size, middle + 0.7 * size)
            plot.vb.setYRange(*self._ranges[plot], padding=0)

    def annotate(self, windows: Iterable[tuple[float, float]], marks: Iterable[float]) -> None:
        """Shade the steady windows and draw the marks, on the top plot."""
        windows, marks = list(windows), list(marks)
        if not self._plots:
            return
        if (len(windows), marks) != self._overlay_key:
            self._overlay_key, plot = (len(windows), marks), self._plots[0]
            for owner, item in self._overlay:
                owner.removeItem(item)
            shade = {"movable": False, "brush": faded("#009e73", 45), "pen": pg.mkPen(None)}
            items = [pg.LinearRegionItem(**shade) for _ in windows]
            items += [
                pg.InfiniteLine(at, pen=pg.mkPen(self._theme.curves[3], width=2)) for at in marks
            ]
            self._overlay = [(plot, item) for item in items]
            for item in items:
                item.setZValue(-100)
                plot.addItem(item, ignoreBounds=True)
        for window, (_, region) in zip(windows, self._overlay, strict=False):
            region.setRegion(window)


class Spectrum(pg.PlotWidget):
    """The amplitude spectrum of one channel, over the last seconds in view."""

    def __init__(self) -> None:
        super().__init__()
        self._curve = self.plot()
        self.getPlotItem().setLogMode(x=True, y=True)
        self.peak = np.nan
        for name, steps in (("bottom", (1, 2, 5)), ("left", (1,))):
            values = [step * 10.0**power for power in range(-12, 7) for step in steps]
            self.getAxis(name).setTicks([[(np.log10(value), f"{value:g}") for value in values], []])
        self.getAxis("left").setWidth(72)

    def draw(self, traces: Traces, name: str, end: float, theme: Theme) -> None:
        self.setBackground(theme.panel)
        for channel, trace, row in traces.channels():
            if channel.name == name:
                style_plot(
                    self.getPlotItem(),
                    theme,
                    "Frequency [Hz]",
                    html.escape(f"Amplitude [{channel.unit}]"),
                )
                with traces.lock:
                    times, values = trace.samples(end - 10, end)
                    times, values = times[-65536:].copy(), values[row, -65536:].astype(float)
                spectrum = amplitude_spectrum(dataset.Signal(times, values))
                if spectrum is None:
                    self.peak = np.nan
                    return self._curve.setData([], [])
                self.peak = spectrum.peak_frequency
                # A logarithmic axis cannot show an amplitude of zero.
                frequency, amplitude = spectrum.frequency, spectrum.amplitude + 1e-12
                # The highest of each narrow band, so that a sharp line survives the thinning.
                firsts = np.unique(np.geomspace(1, len(frequency), 500).astype(int)) - 1
                highest = np.maximum.reduceat(amplitude, firsts)
                self._curve.setData(frequency[firsts], highest, pen=pg.mkPen(theme.curves[0]))
