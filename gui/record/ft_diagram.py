"""The F-T diagram in the app: the steps so far, and whether they bracket self-propulsion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QSizePolicy

from ...analysis.campaign.live_advice import StepStatus
from ...analysis.core.points_table import column as values
from ...analysis.propulsion.ft_lines import Line
from ..common.theme import Theme
from ..common.widgets import column, fresh_legend, label, pg, restyle, style_plot


@dataclass(frozen=True)
class Headline:
    """A line of advice. `level` sets its colour, and `remarks` are shown below it."""

    text: str
    level: str
    remarks: Sequence[str] = ()


def bracket_verdict(line: Line) -> Headline:
    """Whether the steps of an F-T line lie on both sides of the self-propulsion point."""
    force = values(line.steps, "force")
    if not line.speed or (not line.in_ice and force.max() < 0):
        return Headline(f"Overload: holding back up to {-force.min():.0f} N", "busy")
    if state := line.state_at():
        return Headline(f"✓ Bracketed: self-propulsion at {state.shaft_rate:.1f} 1/s", "ok")
    way = "raise" if line.mean("force") > 0 else "lower"
    return Headline(f"! Not bracketed: {way} the shaft rate to {line.next_rate:.1f} 1/s", "warning")


def draw_lines(plot: Any, lines: Sequence[Line], theme: Theme) -> None:
    plot.clear()
    plot.setBackground(theme.panel)
    style_plot(plot.getPlotItem(), theme, "Thrust T [N]", "Tow force F [N]")
    plot.addLine(y=0, pen=pg.mkPen(theme.text))
    fresh_legend(plot, theme, offset=(-10, 6))
    for number, line in enumerate(lines):
        colour = theme.curves[number % len(theme.curves)]
        thrust, force, u95 = (values(line.steps, n) for n in ("thrust", "force", "tow_force_u95"))
        if np.isfinite(line.one_minus_t):
            ends = np.array([0, 1.15 * thrust.max()])
            drawn = line.force_at(ends)
            plot.plot(ends, drawn, pen=pg.mkPen(colour, width=2), antialias=True)
        plot.addItem(
            pg.ErrorBarItem(
                x=thrust, y=force, height=2 * np.nan_to_num(u95), pen=pg.mkPen(colour, width=2)
            )
        )
        dots = {"pen": None, "symbolSize": 12, "symbolPen": theme.panel}
        plot.plot(
            thrust, force, symbol="o", symbolBrush=colour, name=f"{line.speed:.3f} m/s", **dots
        )
        if state := line.state_at():
            plot.plot(
                [state.thrust], [0], symbol="d", symbolBrush=theme.text, **dots | {"symbolSize": 15}
            )
    plot.plot([0], [0], pen=None)  # keeps the origin in view
    plot.enableAutoRange()


class ForceLine(QFrame):
    """The F-T line at the current speed. A ring marks the step that is still too short."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict = label("", "advice", wrap=True)
        self.verdict.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.verdict.setFixedHeight(72)
        self.verdict.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.plot = pg.PlotWidget()
        self.setLayout(column(self.verdict, (self.plot, 1)))
        self.setMinimumWidth(330)

    def show_status(self, status: StepStatus, theme: Theme) -> None:
        draw_lines(self.plot, [status.line] if status.line else [], theme)
        if point := status.provisional:
            ring = pg.mkPen(theme.text, width=2, style=Qt.PenStyle.SolidLine)
            self.plot.plot(
                [point.thrust],
                [point.tow_force],
                pen=None,
                symbol="o",
                symbolSize=13,
                symbolPen=ring,
                symbolBrush=None,
            )
        if status.state == "dead":
            headline = Headline("The F-T line has only the earlier steps", "")
        elif status.problem:
            headline = Headline(f"✕ {status.problem}", "fault")
        elif status.line:
            headline = bracket_verdict(status.line)
        else:
            headline = Headline("The F-T line needs a steady step", "")
        self.verdict.setText(headline.text)
        restyle(self.verdict, level=headline.level)
