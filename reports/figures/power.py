"""Figures of the ship's power in ice. What lies outside the tested range is dashed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from ...analysis.core.points_table import column
from ...analysis.propulsion.performance import PerformanceSummary
from ...records.dataset import Floats
from ..common.bands import drawn_edges
from ..common.numbers import Units
from ..common.style import COLOURS, GREY, INK

_DASHED = (0, (3, 2))
_DOTTED = (0, (1, 1.6))


def _draw_with_range(axis: Axes, x: Floats, y: Floats, outside: ArrayLike, colour: str) -> None:
    """Draw a curve that is solid within the tested range, and dashed outside it."""
    axis.plot(x, y, color=colour, linewidth=1.2, linestyle=_DASHED)
    axis.plot(x, np.where(np.asarray(outside) == "", y, np.nan), color=colour, linewidth=2.4)


def power_name(power: float, installed: float | None, units: Units) -> str:
    return units.power_text(power) + (f" ({100 * power / installed:.0f} %)" if installed else "")


def thickness_figure(performance: PerformanceSummary) -> Figure:
    """The h-V curve of each power setting, with the requirement and any trial runs."""
    figure = Figure(figsize=(8.6, 4.6))
    units = Units.of(performance.prediction.settings)
    axis, prediction = figure.subplots(), performance.prediction
    bound, installed = prediction.bound, prediction.settings.machinery.power
    colours = dict(zip(reversed(prediction.powers), COLOURS, strict=False))
    keys: dict[str, Line2D | Patch] = {}
    for power, colour in colours.items():
        rows = performance.curves.loc[performance.curves["power"] == power]
        speeds = column(rows, "speed") / units.speed
        h, low, high = (column(rows, f"thickness{bound}{x}") for x in ("", "_low", "_high"))
        within = axis.dataLim.frozen()
        axis.fill_between(speeds, *drawn_edges(h, low, high), color=colour, alpha=0.14, linewidth=0)
        axis.dataLim.set(within)
        for edge in (low, high):  # these give the plot its range
            axis.plot(speeds, edge, alpha=0)
        _draw_with_range(axis, speeds, h, rows[f"outside{bound}"], colour)
        if not bound:
            without_interaction = column(rows, "thickness_no_interaction")
            axis.plot(speeds, without_interaction, color=colour, linewidth=1.1, linestyle=_DOTTED)
        keys[power_name(power, installed, units)] = Patch(color=colour)
    keys["Tested range"] = Line2D([], [], color=GREY, linewidth=2.4)
    keys["Extrapolated"] = Line2D([], [], color=GREY, linewidth=1.2, linestyle=_DASHED)
    if not bound and prediction.in_open_water:
        keys["Without propeller-\nice interaction"] = Line2D([], [], color=GREY, linestyle=_DOTTED)
    if np.isfinite(column(performance.curves, f"thickness{bound}_low")).any():
        keys["95 % band"] = Patch(color=GREY, alpha=0.25, linewidth=0)
    if performance.trials is not None:
        style = {"marker": "o", "markeredgecolor": INK, "linestyle": "", "markersize": 7}
        for run in performance.trials.to_dict("records"):
            near = (c for power, c in colours.items() if abs(run["power"] / power - 1) < 0.1)
            axis.plot(
                run["speed"] / units.speed, run["thickness"], color=next(near, "white"), **style
            )
        keys["Trial run, coloured\nby its power"] = Line2D([], [], color=GREY, **style)
    if performance.verdict:
        need, star = performance.verdict.need, {"marker": "*", "markersize": 14, "linestyle": ""}
        axis.plot(
            need["speed"] / units.speed,
            need["thickness"],
            color=INK,
            markeredgecolor="white",
            **star,
        )
        keys["Requirement"] = Line2D([], [], color=INK, markeredgecolor="white", **star)
    axis.set(
        xlabel=f"Ship speed [{units.speed_name}]",
        ylabel="Level-ice thickness [m]",
        xlim=(0, None),
        ylim=(0, None),
    )
    figure.legend(keys.values(), keys, loc="outside right upper")
    return figure


def speed_figure(performance: PerformanceSummary) -> Figure:
    """Resistance and thrust, shaft rate and power against speed, in one thickness."""
    figure = Figure(figsize=(8.6, 3.3))
    units = Units.of(performance.prediction.settings)
    forces, rates, powers = figure.subplots(1, 3, sharex=True)
    table, bound = performance.against_speed, performance.prediction.bound
    speeds = column(table, "speed") / units.speed
    for axis, name, factor, colour in (
        (forces, "resistance", 1e-3, COLOURS[2]),
        (forces, f"thrust{bound}", 1e-3, COLOURS[0]),
        (rates, f"shaft_rate{bound}", 60, COLOURS[0]),
        (powers, f"power{bound}", 1 / units.power, COLOURS[0]),
    ):
        y = column(table, name) * factor
        _draw_with_range(axis, speeds, y, table["outside"], colour)
        if f"{name}_u95" in table:
            u95 = column(table, f"{name}_u95") * factor
            axis.fill_between(speeds, y - u95, y + u95, color=colour, alpha=0.14, linewidth=0)
        if axis is not forces and not bound:
            without_interaction = column(table, f"{name}_no_interaction") * factor
            axis.plot(speeds, without_interaction, color=colour, linewidth=1.1, linestyle=_DOTTED)
    if len(measured := performance.self_propulsion):
        corrected = column(measured, "corrected_power") / units.power
        look = {"color": COLOURS[1], "markersize": 4, "label": "Corrected points"}
        powers.plot(column(measured, "speed") / units.speed, corrected, "o", **look)
        powers.legend(loc="upper left")
    keys = {"Thrust": COLOURS[0], "Resistance": COLOURS[2]}
    forces.legend(
        [Line2D([], [], color=c, linewidth=2.4) for c in keys.values()], keys, loc="lower right"
    )
    if installed := performance.prediction.settings.machinery.power:
        powers.axhline(installed / units.power, color=INK, linewidth=1, label="Installed power")
        powers.legend(loc="upper left")
    for axis, label in (
        (forces, "Force [kN]"),
        (rates, "Shaft rate [rpm]"),
        (powers, f"Power [{units.power_name}]"),
    ):
        axis.set(
            xlabel=f"Ship speed [{units.speed_name}]",
            ylabel=label,
            xlim=(0, None),
            ylim=(0, 1.05 * axis.get_ylim()[1]),
        )
    return figure


def net_thrust_figure(performance: PerformanceSummary) -> Figure:
    figure = Figure(figsize=(8.6, 3.0))
    units = Units.of(performance.prediction.settings)
    axis, prediction, keys = figure.subplots(), performance.prediction, {}
    for power, colour in zip(reversed(prediction.powers), COLOURS, strict=False):
        rows = performance.net_thrust.loc[performance.net_thrust["power"] == power]
        _draw_with_range(
            axis,
            column(rows, "speed") / units.speed,
            column(rows, "net_thrust") / 1e3,
            rows["outside"],
            colour,
        )
        keys[power_name(power, prediction.settings.machinery.power, units)] = Patch(color=colour)
    axis.set(
        xlabel=f"Ship speed [{units.speed_name}]",
        ylabel="Net thrust [kN]",
        xlim=(0, None),
        ylim=(0, None),
    )
    figure.legend(keys.values(), keys, loc="outside right upper")
    return figure
