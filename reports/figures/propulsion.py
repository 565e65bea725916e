"""Figures of the propeller alone and behind the hull."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ...analysis.core.points_table import column
from ...analysis.propulsion.factors import Propulsion
from ...analysis.propulsion.pot import Pot
from ...analysis.reduction.shaft_points import Histogram
from ..common.style import COLOURS, GREY, INK, MARKERS


def pot_figure(pot: Pot) -> Figure:
    """The propeller open-water diagram. If several pitches were tested, each has its colour."""
    figure = Figure(figsize=(8.6, 4.0))
    axis, many = figure.subplots(), len(pot.curves) > 1
    for number, curve in enumerate(pot.curves):
        points, j = pot.points_of(curve), np.linspace(curve.low, curve.high, 150)
        efficiency = np.where((curve.kt(j) >= 0) & (curve.kq(j) > 0), curve.efficiency(j), np.nan)
        for place, (name, measured, faired) in enumerate(
            (
                ("KT", column(points, "KT"), curve.kt(j)),
                ("10 KQ", 10 * column(points, "KQ"), 10 * curve.kq(j)),
                ("η0", np.where(points["eta_0"] >= 0, points["eta_0"], np.nan), efficiency),
                ("KT of the duct", column(points, "KT_duct"), np.nan * j),
            )
        ):
            colour = COLOURS[(number if many else place) % len(COLOURS)]
            axis.plot(j, faired, color=colour, linewidth=1, linestyle=(0, (3, 2)))
            axis.plot(j, np.where(j >= curve.lowest, faired, np.nan), color=colour, linewidth=1.5)
            if np.isfinite(measured).any():
                label = f"{name}, P/D {curve.pitch_ratio:g}" if many else name
                axis.plot(
                    column(points, "J"),
                    measured,
                    MARKERS[place],
                    color=colour,
                    markersize=4.5,
                    label=label,
                    clip_on=False,
                )
    axis.update_datalim([(0, 0)])
    axis.autoscale_view()
    axis.set(xlabel="Advance coefficient J", ylabel="KT, 10 KQ, η0", xlim=(0, None))
    figure.legend(loc="outside right upper", ncols=2 if len(pot.curves) > 4 else 1)
    return figure


def force_figure(propulsion: Propulsion) -> Figure:
    """The F-T diagram, with each self-propulsion point that is bracketed."""
    lines = propulsion.test.lines
    kinds = [ice for ice in (False, True) if any(line.in_ice == ice for line in lines)]
    figure = Figure(figsize=(8.6, 4.3))
    for axis, ice in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
        axis.axhline(0, color=INK, linewidth=0.9)
        own = [line for line in lines if line.in_ice == ice]
        for number, line in enumerate(own):
            thrust, force = column(line.steps, "thrust"), column(line.steps, "force")
            colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number // len(COLOURS) % 8]
            name = f"{line.speed:.3f} m/s"
            if ice and np.isfinite(thickness := line.mean("thickness")):
                name = f"{thickness * 1e3:.0f} mm, {name}"
            u95 = np.nan_to_num(column(line.steps, "tow_force_u95"))
            axis.errorbar(
                thrust,
                force,
                u95,
                fmt=marker,
                color=colour,
                markersize=4,
                elinewidth=0.7,
                label=name,
            )
            ends = np.array([0, 1.03 * thrust.max()])
            axis.plot(ends, line.force_at(ends), color=colour, linewidth=0.9)
            if state := line.state_at():
                axis.plot(
                    state.thrust,
                    0,
                    "D",
                    color=colour,
                    markerfacecolor="white",
                    markersize=5,
                    zorder=3,
                )
        axis.set(xlabel="Thrust T [N]", ylabel="Tow force F [N]", xlim=(0, None))
        axis.set_title("In ice" if ice else "In open water", size=9)
        axis.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.17),
            ncols=6 // len(kinds) - (1 if ice else 0),
            fontsize=8,
            columnspacing=1,
        )
    return figure


def factor_figure(propulsion: Propulsion) -> Figure:
    """Thrust deduction against thrust loading, the wake, and the ice effect factor."""
    points, effects = propulsion.points.loc[propulsion.points["speed"] > 0], propulsion.ice_effect
    figure = Figure(figsize=(8.6, 3.5))
    axes = figure.subplots(1, 2 if effects.empty else 3)
    deduction, wake = axes[:2]
    for ice, name, colour, marker in (
        (False, "Open water", COLOURS[0], "o"),
        (True, "Ice, conventional analysis", COLOURS[1], "s"),
    ):
        if len(rows := points.loc[(points["condition"] != "open_water") == ice]):
            style = {"color": colour, "marker": marker, "markersize": 3.5, "linestyle": ""}
            deduction.plot(column(rows, "CT"), 1 - column(rows, "t"), **style)
            wake.plot(column(rows, "Js"), 1 - column(rows, "w"), label=name, **style)
    wake.axhline(1, color=INK, linewidth=0.9)
    if (column(points, "CT") > 0).any():
        deduction.set_xscale("log")
        deduction.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        if np.ptp(np.log10(deduction.get_xlim())) > 1:
            deduction.xaxis.set_minor_formatter(NullFormatter())
    deduction.set(xlabel="Thrust loading CT", ylabel="Thrust deduction factor 1 − t")
    deduction.update_datalim(
        [(np.mean(deduction.get_xlim()), y) for y in (0.7, 1.0)], updatex=False
    )
    deduction.autoscale_view()
    wake.set(xlabel="Advance coefficient V / (n D)", ylabel="Wake factor 1 − w", xlim=(0, None))
    if not effects.empty:
        factor = axes[2]
        factor.axhline(1, color=INK, linewidth=0.9)
        thickness = np.isfinite(column(effects, "thickness")).all()
        for identity, colour, marker in (("J", COLOURS[2], "^"), ("R", COLOURS[3], "v")):
            if len(rows := effects.loc[effects["identity"] == identity]):
                style = {"color": colour, "marker": marker, "markersize": 4.5, "linestyle": ""}
                x = column(rows, "thickness") * 1e3 if thickness else column(rows, "speed")
                factor.errorbar(
                    x,
                    column(rows, "eta_i"),
                    np.nan_to_num(column(rows, "eta_i_u95")),
                    elinewidth=0.7,
                    **style,
                )
                wake.plot(
                    column(rows, "Js"),
                    1 - column(rows, "w"),
                    label=f"Ice, by {identity} identity",
                    **style,
                )
        factor.set(
            xlabel="Ice thickness [mm]" if thickness else "Speed [m/s]",
            ylabel="Ice effect factor ηi",
        )
    if wake.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=4)
    return figure


def histogram_figure(steps: Sequence[tuple[str, Sequence[Histogram]]]) -> Figure:
    """A row for each titled step: each propeller's thrust, and its torque."""
    figure = Figure(figsize=(8.6, 0.6 + 1.35 * len(steps)))
    axes = figure.subplots(len(steps), 2, squeeze=False)
    for (title, histograms), pair in zip(steps, axes, strict=True):
        pair[0].set_title(title, size=8.5, loc="left", color=GREY)
        for axis, quantity in zip(pair, ("thrust", "torque"), strict=True):
            own = [h for h in histograms if h.channel.startswith(quantity)]
            for colour, histogram in zip(COLOURS, own, strict=False):
                label = (
                    histogram.channel[len(quantity) + 1 :].capitalize()
                    if axis is axes[0, 0]
                    else ""
                )
                axis.stairs(
                    100 * histogram.shares,
                    histogram.edges,
                    color=colour,
                    linewidth=1.2,
                    label=label,
                )
    axes[-1, 0].set_xlabel("Propeller thrust, excluding any duct [N]")
    axes[-1, 1].set_xlabel("Torque [N·m]")
    figure.supylabel("Fraction of time [%]", size=9)
    if axes[0, 0].get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper right", ncols=3)
    return figure
