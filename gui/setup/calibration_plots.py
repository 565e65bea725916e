"""A calibration's points with the fitted line, and their residuals."""

import html
from collections.abc import Sequence

import numpy as np

from ...analysis.calibration.fit import CalibrationFit
from ...records.dataset import Floats
from ..common.checks import with_unit
from ..common.theme import Theme
from ..common.widgets import fresh_legend, pg, style_plot


class CalibrationPlots:
    def __init__(self) -> None:
        self.widget = pg.GraphicsLayoutWidget()
        self._line, self._scatter = (self.widget.addPlot(row=number, col=0) for number in range(2))

    def draw(
        self,
        theme: Theme,
        signal: Floats,
        load: Floats,
        fit: CalibrationFit | None,
        *,
        signal_unit: str,
        unit: str,
        suspects: Sequence[int],
    ) -> None:
        """The `suspects` get a ring."""
        line, scatter = self._line, self._scatter
        self.widget.setBackground(theme.panel)
        titles = (with_unit("Signal", signal_unit), with_unit("Residual", unit))
        for plot, title in zip((line, scatter), titles, strict=True):
            plot.clear()
            style_plot(plot, theme, html.escape(with_unit("Load", unit)), html.escape(title))
            plot.getAxis("left").setWidth(76)
        line.plot(load, signal, pen=None, symbol="o", symbolPen=None, symbolBrush=theme.curves[0])
        if fit is None:
            return
        residuals = fit.points["residual"].to_numpy()
        line.plot(fit.slope * signal + fit.intercept, signal, pen=theme.soft)
        fresh_legend(scatter, theme, offset=(-10, 1), columns=2)
        scatter.addLine(y=0, pen=theme.soft)
        for direction, symbol, colour in zip(
            ("rising", "falling"), ("t1", "t"), theme.curves, strict=False
        ):
            rows = fit.points["direction"].to_numpy() == direction
            style = {"symbol": symbol, "symbolSize": 12, "symbolPen": None, "symbolBrush": colour}
            scatter.plot(load[rows], residuals[rows], pen=None, name=direction, **style)
        ring = {"symbolSize": 22, "symbolPen": pg.mkPen(theme.fault, width=2), "symbolBrush": None}
        for plot, values in ((line, signal), (scatter, residuals)):
            if rows := list(suspects):
                plot.plot(load[rows], values[rows], pen=None, symbol="o", **ring)
        reach = 1.7 * float(np.abs(residuals).max()) + 1e-12
        scatter.setYRange(-reach, reach)
