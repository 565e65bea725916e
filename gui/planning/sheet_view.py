"""A plan view of a sheet with its used and planned ice, above plots of its readings."""

import html
from typing import Any

import numpy as np
from PySide6.QtCore import Qt

from ...analysis.campaign.plan_lengths import StepNeed, Stretch
from ...analysis.ice.strength import sheet_strength
from ...records.campaign.folder import Campaign
from ...records.schema.ice import Sheet
from ...records.schema.plan import SOLID_ICE
from ..common.theme import Theme
from ..common.widgets import faded, pg, style_plot


class SheetView(pg.GraphicsLayoutWidget):
    def __init__(self) -> None:
        super().__init__()
        self._plots = [self.addPlot(row=number, col=0) for number in range(3)]

    def draw(
        self,
        campaign: Campaign,
        sheet: Sheet | None,
        used: dict[int, list[Stretch]],
        planned: dict[int, list[StepNeed]],
        theme: Theme,
    ) -> None:
        """`used` and `planned` are by the number of the lane. Lane 1 is drawn at the top."""
        self.setBackground(theme.panel)
        top, thickness, strength = self._plots
        titles = ("Across [m]", "Thickness [mm]", "Strength [kPa]")
        for plot, title in zip(self._plots, titles, strict=True):
            plot.clear()
            style_plot(
                plot, theme, "Position along the tank [m]" if plot is strength else "", title
            )
            plot.getAxis("left").setWidth(56)
            plot.setMouseEnabled(x=False, y=False)
        if sheet is None:
            return
        tank = campaign.settings.tank
        width = tank.width or 6.0
        lanes = max(sheet.lanes, *used, *planned, 1)
        room = width / lanes
        channel = min(1.3 * (campaign.settings.model_beam or room / 6), room)

        def box(start: float, end: float, middle: float, breadth: float, **style: Any) -> None:
            bar = pg.BarGraphItem(x0=[start], x1=[end], y=[middle], height=[breadth], **style)
            top.addItem(bar)

        def write(text: str, x: float, y: float, anchor: tuple[float, float]) -> None:
            span = f'<span style="color: {theme.text}">{html.escape(text)}</span>'
            top.addItem(words := pg.TextItem(html=span, anchor=anchor))
            words.setPos(x, y)

        box(sheet.start, sheet.end, 0, width, brush=faded("#56b4e9", 70), pen=theme.soft)
        for lane in range(1, lanes + 1):
            middle = width / 2 - (lane - 0.5) * room
            # With one lane there is room for the words beside the channel.
            beside = 0.3 * width if lanes == 1 else 0.0
            if lanes > 1:
                write(f"Lane {lane}", sheet.end, middle, (0, 0.5))
            if broken := used.get(lane):
                start, end = min(s[0] for s in broken), max(s[1] for s in broken)
                box(start, end, middle, channel, brush=faded(theme.soft, 130), pen=pg.mkPen(None))
                write("used", (start + end) / 2, middle - beside, (0.5, 0.5))
            # Other steps run in a channel that is broken already, and use no ice.
            for need in (n for n in planned.get(lane, ()) if n.step.condition in SOLID_ICE):
                colour, sign = (theme.fault, "! ") if need.problem else (theme.text, "")
                pen = pg.mkPen(colour, width=2, style=Qt.PenStyle.DashLine)
                box(need.start, need.end, middle, channel, brush=pg.mkBrush(None), pen=pen)
                text = f"{sign}{need.step.test}, {need.step.speed:.2f} m/s"
                write(text, (need.start + need.end) / 2, middle + beside, (0.5, 0.5))
        top.setYRange(-width / 2, width / 2)
        for plot, readings, scale, target in (
            (thickness, campaign.ice.thickness_of(sheet.sheet), 1e3, sheet.target_thickness),
            (strength, sheet_strength(campaign, sheet.sheet).readings, 1e-3, sheet.target_strength),
        ):
            x, y = np.array([r for r in readings if r[0] is not None]).reshape(-1, 2).T
            plot.plot(
                x,
                y * scale,
                pen=None,
                symbol="o",
                symbolSize=6,
                symbolPen=None,
                symbolBrush=theme.curves[0],
            )
            if target:
                pen = pg.mkPen(theme.soft, style=Qt.PenStyle.DashLine)
                plot.addLine(
                    y=target * scale,
                    pen=pen,
                    label="target",
                    labelOpts={"position": 0, "anchors": [(0, 1), (0, 1)], "color": theme.soft},
                )
            if values := [*y, *filter(None, [target])]:
                plot.setYRange(0.95 * scale * min(values), 1.05 * scale * max(values))
        last = sheet.end * (1.12 if lanes > 1 else 1)  # with room for the lanes' names
        for plot in self._plots:
            plot.setXRange(min(0, sheet.start), max(tank.length or 0, last), padding=0.01)
