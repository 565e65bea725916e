"""Figures of a structure's record, its peaks' distribution and its side force."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ...analysis.reduction.envelope import Envelope
from ...analysis.structures.single_file import PeakLoads
from ...analysis.structures.statistics import PeakStatistics
from ...records.schema.structure import MODES
from ..common.numbers import p_value
from ..common.style import COLOURS, GREY, INK

_MODE_COLOURS = dict(zip(MODES, (COLOURS[n] for n in (4, 2, 3, 5, 7, 6)), strict=True))
_FITS = {"rayleigh": (COLOURS[1], "-"), "weibull": (INK, "--")}


def draw_record(
    axis: Axes, load: Envelope, first: tuple[float, float], stretches: Sequence[PeakStatistics]
) -> None:
    """The load with its first break at (time, load), its later peaks and its labelled modes."""
    axis.fill_between(load.time, load.low, load.high, color=COLOURS[0], alpha=0.45, linewidth=0.4)
    keys = {}
    for part in stretches:
        (keys["Later peak"],) = axis.plot(
            part.peaks["time"], part.peaks["load"], ".", color=INK, markersize=2.5
        )
        for span in part.spans if part.mode else ():
            keys[part.mode.capitalize()] = axis.axvspan(
                *span, color=_MODE_COLOURS[part.mode], alpha=0.16, linewidth=0, zorder=0
            )
    (keys["First break"],) = axis.plot(*first, "v", color=COLOURS[1], markersize=7)
    axis.legend(keys.values(), keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=8, borderpad=0)
    axis.margins(x=0)


def draw_histogram(axis: Axes, part: PeakStatistics) -> None:
    loads = part.peaks["load"].to_numpy()
    top = 1.15 * loads.max()
    edges = np.linspace(0, top, int(np.clip(1.6 * len(loads) ** 0.5, 8, 30)) + 1)
    axis.hist(loads, list(edges), color=COLOURS[0], alpha=0.45, edgecolor="white")
    along = np.linspace(top / 200, top, 200)
    for fit in filter(None, (part.rayleigh, part.weibull)):
        colour, dashes = _FITS[fit.name]
        label = f"{fit.name.capitalize()}, p = {p_value(fit.p_value)}".replace("= <", "<")
        expected = fit.density(along) * len(loads) * edges[1]
        axis.plot(along, expected, color=colour, linestyle=dashes, linewidth=1.3, label=label)
    axis.set(xlim=(0, top), ylim=(0, 1.45 * np.histogram(loads, edges)[0].max()))
    if part.rayleigh:
        axis.legend(loc="upper right", fontsize=7.5, borderpad=0, labelspacing=0.2)


def draw_exceedance(axis: Axes, part: PeakStatistics) -> None:
    """The probability of exceedance. The logarithmic scale shows the tail of the largest loads."""
    loads = np.sort(part.peaks["load"].to_numpy())[::-1]
    axis.semilogy(loads, (np.arange(len(loads)) + 1) / (len(loads) + 1), ".", color=COLOURS[0])
    along = np.linspace(0, 1.2 * loads[0], 200)
    for fit in filter(None, (part.rayleigh, part.weibull)):
        colour, dashes = _FITS[fit.name]
        axis.plot(along, fit.exceeded(along), color=colour, linestyle=dashes, linewidth=1.3)
    axis.yaxis.set_major_formatter("{x:g}")
    axis.yaxis.set_minor_formatter(NullFormatter())
    axis.set(xlim=(0, along[-1]), ylim=(0.3 / len(loads), 1.2), ylabel="Probability of exceedance")


def draw_vectors(axis: Axes, part: PeakStatistics, colour: str, label: str) -> None:
    """Dots at the load's peaks, crosses at the side force's, and the envelope of both."""
    axis.plot(part.peaks["load"], part.peaks["side"], ".", color=colour, markersize=3, alpha=0.6)
    crosses = part.side_peaks
    axis.plot(crosses["load"], crosses["side"], "+", color=colour, markersize=4, alpha=0.5)
    corners = part.envelope
    axis.plot(*np.vstack([corners, corners[:1]]).T, color=colour, linewidth=1.3, label=label)
    axis.axhline(0, color=GREY, linewidth=0.7)
    axis.set_aspect("equal", adjustable="datalim")


def peaks_figure(loads: PeakLoads) -> Figure:
    record, whole = loads.record, loads.whole
    unit = f" [{record.load.unit}]" if record.load.unit else ""
    below = ["histogram", "tail"] if len(whole.peaks) else []
    if len(whole.vectors):
        below.append("side")
    figure = Figure(figsize=(10, 6.4 if below else 3.4))
    axes = figure.subplot_mosaic([["record"] * len(below), below] if below else [["record"]])  # pyright: ignore[reportArgumentType, reportCallIssue]
    first = record.first_time, record.first_peak
    draw_record(axes["record"], Envelope.of(record.load, 2500), first, [whole, *loads.modes])
    axes["record"].set(xlabel="Time [s]", ylabel=f"Load{unit}")
    if "histogram" in axes:
        draw_histogram(axes["histogram"], whole)
        draw_exceedance(axes["tail"], whole)
        axes["histogram"].set(xlabel=f"Peak load{unit}", ylabel="Number of peaks")
        axes["tail"].set(xlabel=f"Peak load{unit}")
    if "side" in axes:
        draw_vectors(axes["side"], whole, COLOURS[0], "Envelope")
        axes["side"].set(xlabel=f"Load{unit}", ylabel=f"Side force{unit}")
        keys = ("At load peaks", "At side-force peaks", "Envelope")
        axes["side"].legend(axes["side"].lines[:3], keys, loc="upper left", fontsize=7.5)
    return figure
