"""The F-T diagram in the app: the steps so far, and whether they bracket self-propulsion."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from ...analysis.campaign.live_advice import StepStatus
from ...analysis.core.points_table import column as values
from ...analysis.propulsion.ft_lines import Line
from ..common.theme import Theme
from ..common.widgets import column, fresh_legend, label, pg, restyle, style_plot


def bracket_verdict(line: Line) -> tuple[str, str]:
    """The words, and their level."""
    if not line.speed or (not line.in_ice and values(line.steps, "force").max() < 0):
        return f"Overload: holding back up to {-values(line.steps, 'force').min():.0f} N", "busy"
    if state := line.state_at():
        return f"✓ Bracketed: self-propulsion at {state.shaft_rate:.1f} 1/s", "ok"
    way = "raise" if line.mean("force") > 0 else "lower"
    return f"! Not bracketed: {way} the shaft rate to {line.next_rate:.1f} 1/s", "warning"


def draw_lines(plot: Any, lines: Sequence[Line], theme: Theme) -> None:
    plot.clear()
    plot.setBackground(theme.panel)
    style_plot(plot.getPlotItem(), theme, "Thrust T [N]", "Tow force F [N]")
    plot.addLine(y=0, pen=pg.mkPen(theme.text))
    fresh_legend(plot, theme, offset=(-10, 6))
    for number, line in enumerate(lines):
        colour = theme.curves[number % len(theme.curves)]
        thrust, force, u95 = (values(line.steps, n) for n in ("thrust", "force", "tow_force_u95"))
        if np.isfinite(line.push):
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
    """The line of the speed under way. A hollow ring is the step that is still too short."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict = label("", "advice", wrap=True)
        self.verdict.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.verdict.setFixedHeight(72)
        self.plot = pg.PlotWidget()
        self.setLayout(column(self.verdict, (self.plot, 1)))
        self.setMinimumWidth(330)

    def show_status(self, status: StepStatus, theme: Theme) -> None:
        draw_lines(self.plot, [status.line] if status.line else [], theme)
        if status.trial_point:
            thrust, force = status.trial_point
            ring = pg.mkPen(theme.text, width=2, style=Qt.PenStyle.SolidLine)
            self.plot.plot(
                [thrust],
                [force],
                pen=None,
                symbol="o",
                symbolSize=13,
                symbolPen=ring,
                symbolBrush=None,
            )
        text, level = (
            bracket_verdict(status.line)
            if status.line
            else ("The F-T line needs a steady step", "")
        )
        if status.problem:
            text, level = f"✕ {status.problem}", "fault"
        self.verdict.setText(text)
        restyle(self.verdict, level=level)
