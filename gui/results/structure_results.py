"""What the Results page shows of a structure's run."""

from typing import Any

import numpy as np

from ...analysis.reduction.quality import is_flagged
from ...analysis.structures.campaign_run import StructureRun
from ...reports.common.numbers import fixed, significant
from ..common.theme import Theme
from ..common.widgets import faded, fresh_legend, pg, style_plot
from ..record.ft_diagram import Headline
from .step_results import flags_text

HEADERS = ["Window", "Mode", "Speed [m/s]", "Peaks", "Mean peak [N]", "Largest [N]", "Flags"]


def load_rows(run: StructureRun) -> list[list[str]]:
    return [
        [
            str(row["point"]),
            row["mode"] or "all",
            fixed(row["speed"], 3),
            str(row["count"]),
            significant(row["mean_peak"], 3),
            significant(row["largest"], 3),
            flags_text(row["flags"], used=row["used"]),
        ]
        for row in run.rows
    ]


def mark_peaks(plot: Any, run: StructureRun, theme: Theme, sign: int = 1) -> None:
    """Mark the first break, and the later peaks in one colour for each labelled failure mode."""
    modes: dict[str, dict[float, float]] = {}
    for part in run.stretches:
        peaks = dict(zip(part.peaks["time"], sign * part.peaks["load"], strict=True))
        # The whole window comes first. Its labelled modes then take over their own peaks.
        modes[""] = {time: load for time, load in modes.get("", {}).items() if time not in peaks}
        modes.setdefault(part.mode, {}).update(peaks)
    marks = [("First break", {run.first[0]: sign * run.first[1]}, "t", 14, theme.fault)]
    colours = [theme.text, *theme.curves[1:]]
    marks += [
        (mode.capitalize() or "Later peak", peaks, "o", 5, colours[number % len(colours)])
        for number, (mode, peaks) in enumerate(modes.items())
        if peaks
    ]
    for title, peaks, symbol, size, colour in marks:
        look = {"symbol": symbol, "symbolSize": size, "symbolPen": None, "symbolBrush": colour}
        plot.plot(list(peaks), list(peaks.values()), pen=None, name=title, **look)


def show_peaks(plot: Any, name: str, run: StructureRun, theme: Theme) -> Headline:
    style_plot(plot.getPlotItem(), theme, "Time [s]", "Load [N]")
    fresh_legend(plot, theme, offset=(-10, 6), columns=4)
    extremes = np.column_stack([run.load.low, run.load.high]).ravel()
    pen = pg.mkPen(faded(theme.curves[0], 150))
    plot.plot(np.repeat(run.load.time, 2), extremes, pen=pen, connect="finite")
    mark_peaks(plot, run, theme)
    windows = [row for row in run.rows if row["whole"]]
    later = sum(row["count"] for row in windows)
    plot.enableAutoRange()
    found = f"{name}: first break {significant(run.first[1], 3)} N, then {later} peaks"
    if flagged := sum(is_flagged(row["flags"]) for row in windows):
        return Headline(f"! {found}; {flagged} window(s) flagged.", "warning")
    return Headline(f"✓ {found}.", "ok")
