"""Figures of the measured resistance, its fit and the ship's curves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis.campaign.hull_series import Series
from ...analysis.core.points_table import column
from ...analysis.resistance.regression import ResistanceFit
from ...analysis.resistance.ship import ShipResistance
from ...records.base.quantities import CONDITIONS
from ..common.numbers import TableScale, Units
from ..common.style import COLOURS, GREY, INK, MARKERS


def points_figure(points: pd.DataFrame, thicknesses: dict[str, float]) -> Figure:
    """Every point against speed: a colour for each sheet, and a marker for each condition."""
    figure = Figure(figsize=(8.6, 3.8))
    axis = figure.subplots()
    sheets = [sheet for sheet in dict.fromkeys(points["sheet"]) if sheet]
    colours = {sheet: COLOURS[number % len(COLOURS)] for number, sheet in enumerate(sheets)}
    markers = dict(zip(CONDITIONS, MARKERS, strict=True))
    for p in points.to_dict("records"):
        colour = GREY if p["condition"] == "open_water" else colours.get(p["sheet"], GREY)
        axis.errorbar(
            p["speed"],
            p["resistance"],
            p["resistance_u95"],
            marker=markers.get(p["condition"], "*"),
            color=colour,
            markerfacecolor=colour if p["used"] else "white",
            markersize=5,
            elinewidth=0.9,
        )
    keys: dict[str, dict[str, Any]] = {
        CONDITIONS[condition]: {"marker": markers[condition], "color": GREY, "linestyle": ""}
        for condition in CONDITIONS
        if condition in set(points["condition"])
    }
    for sheet in sheets:
        thickness = thicknesses.get(sheet, np.nan)
        label = f"{sheet}, {thickness * 1e3:.0f} mm" if np.isfinite(thickness) else sheet
        keys[label] = {"color": colours[sheet], "linewidth": 4}
    handles = [Line2D([], [], **style) for style in keys.values()]
    figure.legend(handles, keys, loc="outside right upper", ncols=1 + (len(keys) - 1) // 16)
    axis.update_datalim([(0, 0)])
    axis.autoscale_view()
    axis.set(xlabel="Model speed [m/s]", ylabel="Model resistance [N]", xlim=(0, None))
    return figure


def residual_figure(fits: list[ResistanceFit], scale: TableScale) -> Figure:
    """Each form's residuals against what it predicts, on one scale."""
    columns = 4 if len(fits) in (4, 7) else min(3, len(fits))
    rows = -(-len(fits) // columns)
    figure = Figure(figsize=(8.6, 0.7 + 2.1 * rows))
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axis, fit in zip(axes, fits, strict=False):
        measured, u95, fitted = (
            column(fit.points, name) / scale.force
            for name in ("resistance", "resistance_u95", "fitted")
        )
        above, outlier = 100 * (measured / fitted - 1), fit.points["outlier"].to_numpy()
        axis.axhline(0, color=INK, linewidth=1)
        axis.errorbar(
            fitted,
            above,
            100 * np.abs(u95 / fitted),
            fmt="o",
            color=COLOURS[0],
            markersize=3,
            elinewidth=0.6,
        )
        axis.plot(
            fitted[outlier], above[outlier], "x", color=COLOURS[1], markersize=10, markeredgewidth=2
        )
        axis.set_title(fit.form, size=9)
    for axis in axes[len(fits) :]:
        axis.set_visible(False)
    figure.supxlabel(f"{scale.force_label}, as fitted", size=9)
    figure.supylabel("Deviation from the fit [%]", size=9)
    return figure


def ship_figure(
    ship: ShipResistance,
    speeds: list[float],
    thicknesses: list[float],
    target: dict | None,
    units: Units,
) -> Figure:
    """Ship resistance against speed and against thickness; dashed beyond the tested range."""
    figure = Figure(figsize=(8.6, 3.9))
    left, right = figure.subplots(1, 2, sharey=True)
    along = np.linspace(0.7 * min(speeds), 1.15 * max(speeds), 120)
    for colour, thickness in zip(COLOURS, _few(thicknesses, target, "thickness"), strict=False):
        table = ship.at(speed=along, thickness=thickness)
        draw_curve(left, along / units.speed, table, colour, f"{thickness:.3g} m")
    along = np.linspace(0.85 * min(thicknesses), 1.1 * max(thicknesses), 120)
    for colour, speed in zip(COLOURS, _few(speeds, target, "speed"), strict=False):
        draw_curve(
            right, along, ship.at(speed=speed, thickness=along), colour, units.speed_text(speed)
        )
    if target:
        for axis, x in ((left, target["speed"] / units.speed), (right, target["thickness"])):
            axis.plot(x, target["resistance"] / 1e3, "*", color=INK, markersize=10, label="Target")
    left.set(
        xlabel=f"Ship speed [{units.speed_name}]", ylabel="Ship resistance [kN]", ylim=(0, None)
    )
    right.set(xlabel="Ice thickness [m]")
    for axis in (left, right):
        axis.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=5, columnspacing=1, handlelength=1.2
        )
    return figure


def series_figure(series: Series) -> Figure:
    """Each hull's resistance, and its resistance per tonne; dashed outside its tested range."""
    units, hulls = Units(), series.hulls.to_dict("records")
    displacements_known = all(hull["displacement"] > 0 for hull in hulls)
    figure = Figure(figsize=(9.6, 4.2))
    axes = figure.subplots(1, 2 if displacements_known else 1, squeeze=False)[0]
    tested = [ship.tested["speed"] for ship in series.ships.values()]
    speeds = np.concatenate([column(series.table, "speed"), *tested])
    along = np.linspace(0.9 * speeds.min(), 1.05 * speeds.max(), 120)
    for number, hull in enumerate(hulls):
        table = series.ships[hull["hull"]].at(speed=along, thickness=series.thickness)
        asked = series.table.loc[series.table["hull"] == hull["hull"]]
        colour = COLOURS[number % len(COLOURS)]
        # Kilonewtons, and then newtons for each tonne.
        for axis, times in zip(axes, (1, 1e6 / hull["displacement"]), strict=False):
            shown = table.assign(resistance=table["resistance"] * times, u95=table["u95"] * times)
            draw_curve(
                axis, along / units.speed, shown, colour, f"{hull['hull']}, 1 : {hull['scale']:.4g}"
            )
            axis.plot(
                asked["speed"] / units.speed, asked["resistance"] * times / 1e3, "o", color=colour
            )
    for axis, title in zip(
        axes, ("Ship resistance [kN]", "Resistance / displacement [N/t]"), strict=False
    ):
        axis.set(xlabel=f"Ship speed [{units.speed_name}]", ylabel=title, ylim=(0, None))
    figure.suptitle(
        f"At equal {series.equal}, in {series.thickness:.3g} m of level ice of "
        f"{series.flexural_strength / 1e3:.0f} kPa; dashed outside the tested range",
        size=10,
    )
    axes[0].legend(loc="lower right")
    return figure


def _few(values: list[float], target: dict | None, key: str) -> list[float]:
    """Three well-spread values that include the target. More bands would hide each other."""
    few = [values[0], (values[0] + values[-1]) / 2, values[-1]]
    if target:
        few[int(np.argmin(np.abs(np.array(few) - target[key])))] = target[key]
    if few[1] not in values:
        few[1] = _nearest(values, (few[0] + few[2]) / 2)
    return sorted(set(few))


def _nearest(values: list[float], wanted: float) -> float:
    return min(values, key=lambda value: abs(value - wanted))


def draw_curve(axis: Axes, x: np.ndarray, table: pd.DataFrame, colour: str, label: str) -> None:
    """A ship's resistance in kN with its band, dashed outside the tested range."""
    y, u95 = (table[name].to_numpy() / 1e3 for name in ("resistance", "u95"))
    axis.fill_between(x, y - u95, y + u95, color=colour, alpha=0.15, linewidth=0)
    axis.plot(x, y, color=colour, linewidth=1, linestyle=(0, (3, 2)))
    axis.plot(
        x, np.where(table["outside"] == "", y, np.nan), color=colour, linewidth=2, label=label
    )
