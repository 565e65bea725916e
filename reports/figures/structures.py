"""Figures of a campaign of structure tests."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ...analysis.campaign.reduce_run import ReducedRun
from ...analysis.structures.statistics import PeakStatistics
from ..common.style import COLOURS, GREY, INK
from .peaks import draw_exceedance, draw_histogram, draw_record, draw_vectors

Stretch = tuple[dict[str, Any], PeakStatistics]


def title_of(row: dict[str, Any]) -> str:
    speed = f"{1e3 * row['speed']:.3g} mm/s" if np.isfinite(row["speed"]) else ""
    return ", ".join(filter(None, [row["run"], speed, row["mode"]]))


def structure_trace(run: ReducedRun) -> Figure:
    """The load with its peaks and modes, above the side force and the speed with its windows."""
    assert run.structure is not None
    found = run.structure
    below = {"Side force\n[N]": found.side, "Speed\n[m/s]": run.speed}
    below = {name: trace for name, trace in below.items() if trace}
    figure = Figure(figsize=(8.6, 2.6 + 0.7 * len(below)))
    ratios = [3, *[1] * len(below)]
    axes = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    draw_record(axes[0], found.load, found.first, found.stretches)
    axes[0].set_ylabel("Load [N]")
    for axis, (name, trace) in zip(axes[1:], below.items(), strict=True):
        axis.fill_between(trace.time, trace.low, trace.high, color=INK, linewidth=0.6)
        axis.set_ylabel(name)
        axis.margins(x=0, y=0.15)
    inside = {"transform": axes[-1].get_xaxis_transform(), "ha": "center", "weight": "bold"}
    for row in run.rows:
        start, end = row["start"], row["end"]
        axes[-1].axvspan(start, end, color=GREY, alpha=0.2 if below else 0.08, linewidth=0)
        label = str(row["point"]) if row["used"] else f"({row['point']})"
        axes[-1].text((start + end) / 2, 0.08, label, size=8, **inside)
    figure.align_ylabels()
    axes[-1].set_xlabel("Time [s]")
    return figure


def speed_figure(windows: dict[str, list[dict[str, Any]]]) -> Figure:
    """Each structure's effective pressure against speed, on one scale."""
    figure = Figure(figsize=(8.6, 3.4))
    axis = figure.subplots()
    kinds = {"first_peak": "First break", "largest": "Largest later peak", "mean_peak": "Mean peak"}
    for number, (name, rows) in enumerate(windows.items()):
        colour = COLOURS[number % len(COLOURS)]
        for (key, title), marker in zip(kinds.items(), "v^o", strict=True):
            axis.loglog(
                [1e3 * row["speed"] for row in rows],
                [row[f"{key}_pressure"] / 1e3 for row in rows],
                marker,
                color=colour,
                markerfacecolor="white" if key == "first_peak" else colour,
                label=f"{name}: {title.lower()}",
            )
    for scale in (axis.xaxis, axis.yaxis):
        scale.set_major_locator(LogLocator(subs=(1, 2, 5)))
        scale.set_major_formatter("{x:g}")
        scale.set_minor_formatter(NullFormatter())
    axis.set(xlabel="Model speed [mm/s]", ylabel="Effective pressure [kPa]")
    axis.margins(0.12)
    figure.legend(loc="outside right upper")
    return figure


def distribution_figure(stretches: list[Stretch]) -> Figure:
    """A histogram and an exceedance plot for each part of a record, with two parts in a row."""
    rows = -(-len(stretches) // 2)
    figure = Figure(figsize=(8.6, 0.4 + 1.9 * rows))
    panels = figure.subfigures(rows, 2, squeeze=False).ravel()
    for panel, (row, stretch) in zip(panels, stretches, strict=False):
        left, right = panel.subplots(1, 2, width_ratios=(1.35, 1))
        draw_histogram(left, stretch)
        draw_exceedance(right, stretch)
        left.set(xlabel="Peak load [N]", ylabel="Number of peaks")
        right.set(xlabel="Peak load [N]", ylabel="Exceedance")
        panel.suptitle(title_of(row), size=9)
    return figure


def envelope_figure(stretches: list[Stretch]) -> Figure:
    figure = Figure(figsize=(8.6, 3.4))
    axis = figure.subplots()
    for number, (row, stretch) in enumerate(stretches):
        draw_vectors(axis, stretch, COLOURS[number % len(COLOURS)], title_of(row))
    axis.set(xlabel="Load in the direction of travel [N]", ylabel="Side force [N]")
    figure.legend(loc="outside right upper", ncols=1 + (len(stretches) - 1) // 14)
    return figure
