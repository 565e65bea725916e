"""The ship's h-V curve with and without one run, and whether the verdict is decided."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from ...analysis.campaign.pipeline import Reduction
from ...analysis.campaign.ship_curve import ShipCurve, ShipCurves, without_run
from ...analysis.core.attempt import attempt
from ...analysis.core.configuration import Configuration
from ...analysis.core.points_table import column as values
from ...records.base.errors import IcetankError
from ...reports.common.numbers import Units
from ...reports.text.ship_curve import explanation, need_at_target, verdict_change
from ..common.widgets import (
    band_item,
    column,
    faded,
    fresh_legend,
    holder,
    label,
    pg,
    restyle,
    scrolling,
    style_plot,
)
from ..state.campaign_state import CampaignState

_LEVELS = {"met": ("✓ ", "ok"), "not met": ("✕ ", "fault"), "undecided": ("", "busy")}
HEADLINE_HEIGHT = 66


class ShipPanel(QFrame):
    """`now` is from all runs, as in `icetank predict`. `other` is without the chosen run.

    Each is None while it is being calculated.
    """

    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, self._curves = state, ShipCurves()
        self.now: ShipCurve | None = None
        self.other: ShipCurve | None = None
        # Counts the requests, so that the answer to an earlier one is never shown.
        self._request = 0
        self._latest, self._about = True, ""
        self.headline = label("", "advice", wrap=True)
        self.headline.setFixedHeight(HEADLINE_HEIGHT)
        self.plot = pg.PlotWidget()
        self.plot.getPlotItem().layout.setContentsMargins(4, 8, 8, 6)
        self.numbers, self.reason = label("", wrap=True), label("", "soft", wrap=True)
        details = scrolling(holder(column(self.numbers, self.reason, None)))
        details.setFixedHeight(136)
        self.setLayout(column(self.headline, (self.plot, 1), details))
        self.setMinimumWidth(400)

    def clear(self, text: str) -> None:
        self._request += 1
        self.now = self.other = None
        self._say(text, "")
        self.numbers.clear()
        self.reason.clear()
        self._reset_plot("Level-ice thickness [m]")

    def prepare(self) -> None:
        """Calculate the curve before the coming run, so that less is left to do after it."""
        if self._state.current and (test := self._state.next_test):
            with suppress(IcetankError):  # it is reported when the curve is wanted
                tested = Configuration(test.direction, test.variant)
                reduction = self._state.reduction().for_configuration(tested)
                self._calculate(lambda: reduction, lambda _: None)

    def show_run(self, name: str, reduction: Reduction) -> None:
        """`reduction` has all runs, and the direction and variant of this one."""
        self.clear("Calculating the h-V curve…")
        self._latest = name == next(reversed(self._state.runs), name)
        tested = reduction.configuration
        self._about = "" if tested == Configuration() else tested.name

        def show_now(curve: ShipCurve) -> None:
            self.now = curve
            self._show()

        def show_other(curve: ShipCurve) -> None:
            self.other = curve
            self._show()

        self._calculate(lambda: reduction, show_now)
        self._calculate(lambda: without_run(reduction, name), show_other)

    def _calculate(
        self, reduction: Callable[[], Reduction], then: Callable[[ShipCurve], None]
    ) -> None:
        request = self._request

        def work() -> ShipCurve | None:
            if request != self._request:
                return None
            curve = attempt(lambda: self._curves.of(reduction()))
            return ShipCurve(problem=str(curve)) if isinstance(curve, IcetankError) else curve

        def deliver(curve: ShipCurve | None) -> None:
            if curve and request == self._request:
                then(curve)

        def failed(error: BaseException) -> None:
            if request == self._request:
                self.clear("The h-V curve could not be calculated.")
            self._state.report(error)

        self._state.background.run(work, deliver, failed=failed)

    def _say(self, text: str, level: str) -> None:
        self.headline.setText(text)
        restyle(self.headline, level=level)

    def _show(self) -> None:
        now, other, campaign = self.now, self.other, self._state.campaign
        assert now is not None and campaign is not None
        settings = campaign.settings
        judged = now.verdict if settings.machinery.power else None
        sign, level = _LEVELS[judged.answer] if judged else ("", "")
        self._say(sign + verdict_change(now, other, Units.of(settings), latest=self._latest), level)
        names = (
            ("After this run", "Before this run")
            if self._latest
            else ("All runs", "Without this run")
        )
        lines = [f"The ship: {self._about}."] if self._about else []
        if now.table is not None:
            for name, curve in zip(names, (now, other), strict=True):
                if text := need_at_target(curve, settings) if curve else "calculating…":
                    lines.append(f"{name}: {text}{'.' if curve else ''}")
        self.numbers.setText("\n".join(lines))
        bands = "" if now.table is None else " The bands are 95 % intervals."
        self.reason.setText(explanation(now, settings) + bands)
        self._draw(now, other, names)
        if other:
            self.repaint()  # before the other pages are brought up to date

    def _reset_plot(self, up: str) -> None:
        theme, campaign = self._state.theme, self._state.campaign
        units = Units.of(campaign.settings) if campaign else Units()
        self.plot.clear()
        self.plot.setBackground(theme.panel)
        style_plot(self.plot.getPlotItem(), theme, f"Ship speed [{units.speed_name}]", up)
        for side in ("left", "bottom"):  # an empty plot shows no numbers
            drawn = self.now is not None and self.now.table is not None
            self.plot.getAxis(side).setStyle(showValues=drawn)

    def _draw(self, now: ShipCurve, other: ShipCurve | None, names: tuple[str, str]) -> None:
        theme, plot, campaign = self._state.theme, self.plot, self._state.campaign
        if now.table is None or campaign is None:
            return
        units, target = Units.of(campaign.settings), campaign.settings.target
        if now.prediction:
            self._reset_plot(f"Level-ice thickness at {units.power_text(now.power)} [m]")
        else:
            self._reset_plot(f"Ship resistance in {now.thickness:.3g} m [kN]")
        fresh_legend(plot, theme, offset=(-4, 2), columns=2)
        size, heights = (1.0 if now.prediction else 1e3), []
        earlier = other.comparable_with(now) if other else None
        for name, table, colour in (
            (names[1], earlier, theme.curves[1]),
            (names[0], now.table, theme.curves[0]),
        ):
            if table is None:
                continue
            x = values(table, "speed") / units.speed
            y, low, high = (values(table, key) / size for key in ("value", "low", "high"))
            if table is now.table:
                plot.addItem(band_item(x, y, low, high, faded(colour, 60)))
            else:  # two filled bands would mix to grey
                for edge in (pg.PlotCurveItem(x, e, connect="finite") for e in (low, high)):
                    edge.setPen(colour, width=1.5, style=Qt.PenStyle.DotLine)
                    plot.addItem(edge)
            line = {"antialias": True, "connect": "finite"}
            plot.plot(x, y, pen=pg.mkPen(colour, width=1.5, style=Qt.PenStyle.DashLine), **line)
            tested = np.where(table["outside"] == "", y, np.nan)
            # The earlier curve is wider, so that it shows where the two are the same.
            width = 2.5 if table is now.table else 4.5
            plot.plot(x, tested, pen=pg.mkPen(colour, width=width), name=name, **line)
            heights += [height for height in (*y, *low, *high) if np.isfinite(height)]
        dashed = pg.mkPen(theme.soft, width=1.5, style=Qt.PenStyle.DashLine)
        plot.plot([], [], pen=dashed, name="Extrapolated")
        if now.prediction and target.speed and target.thickness:
            star = {
                "symbol": "star",
                "symbolSize": 17,
                "symbolBrush": theme.text,
                "symbolPen": None,
            }
            plot.plot(
                [target.speed / units.speed], [target.thickness], pen=None, name="Target", **star
            )
            heights.append(target.thickness)
        right = values(now.table, "speed").max() / units.speed
        bottom, top = 0.8 * min(heights, default=0), max(heights, default=1)
        top += 0.25 * (top - bottom)  # for the legend
        plot.setRange(xRange=(0, 1.03 * right), yRange=(bottom, top), padding=0)
