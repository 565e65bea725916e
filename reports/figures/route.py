"""Figures of the points corrected to the target ice, and of the check of that correction."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis.core.points_table import column
from ...analysis.resistance.ship import ShipResistance
from ..common.numbers import Units
from ..common.style import COLOURS, GREY, INK
from .resistance import draw_curve


def corrected_figure(
    ship: ShipResistance, points: pd.DataFrame, thickness: float, units: Units
) -> Figure:
    """The corrected points, a colour for each sheet, and the curve that is faired through them."""
    figure = Figure(figsize=(8.6, 3.8))
    axis, speeds = figure.subplots(), column(points, "speed")
    along = np.linspace(0.8 * speeds.min(), 1.1 * speeds.max(), 120)
    keys, kinds = {}, sorted(set(points["propelled"]))
    for propelled in kinds:
        curve = (ship.under_power if propelled else ship.towed).at(speed=along, thickness=thickness)
        colour = GREY if propelled and len(kinds) > 1 else INK
        draw_curve(axis, along / units.speed, curve, colour, "")
        keys["Propelled" if propelled else "Towed"] = Line2D(
            [], [], color=colour, linewidth=2, marker="s" if propelled else "o"
        )
    for number, (sheet, rows) in enumerate(points.groupby("sheet", sort=False)):
        colour = COLOURS[number % len(COLOURS)]
        face = colour if number < len(COLOURS) else "white"
        look = {"color": colour, "markerfacecolor": face, "markersize": 5.5, "linestyle": ""}
        for propelled, own in rows.groupby("propelled"):
            x, y = column(own, "speed") / units.speed, column(own, "corrected") / 1e3
            axis.plot(x, y, marker="s" if propelled else "o", **look)
        marker = "s" if rows["propelled"].to_numpy().all() else "o"
        keys[f"Sheet {sheet}"] = Line2D([], [], marker=marker, **look)
    axis.set(
        xlabel=f"Ship speed [{units.speed_name}]",
        ylabel="Ship resistance [kN]",
        xlim=(0, None),
        ylim=(0, None),
    )
    figure.legend(keys.values(), keys, loc="outside right upper", ncols=1 + (len(keys) - 1) // 16)
    return figure


def left_out_figure(table: pd.DataFrame) -> Figure:
    """Each point with its prediction from the other sheets, sheet by sheet."""
    figure = Figure(figsize=(8.6, 3.0))
    axis, place, ticks = figure.subplots(), 0, {}
    for sheet, rows in table.groupby("sheet", sort=False):
        rows = rows.sort_values("speed")
        x = place + np.arange(len(rows))
        predicted, u95, measured = (
            column(rows, name) / 1e3 for name in ("predicted", "predicted_u95", "measured")
        )
        axis.errorbar(x, predicted, u95, fmt="_", color=GREY, elinewidth=1.2, capsize=2)
        inside = rows["inside"].to_numpy()
        axis.plot(x[inside], measured[inside], "o", color=COLOURS[0], markersize=4.5)
        axis.plot(x[~inside], measured[~inside], "X", color=COLOURS[1], markersize=7)
        ticks[float(x.mean())] = str(sheet)
        place += len(rows) + 1
    axis.set_xticks(list(ticks), list(ticks.values()))
    axis.grid(axis="x", visible=False)
    axis.set(xlabel="Ice sheet (points in order of speed)", ylabel="Ship resistance [kN]")
    axis.set_ylim(bottom=0)
    keys = {
        "Predicted, with\n95 % interval": Line2D(
            [], [], color=GREY, marker="|", markersize=12, linestyle=""
        ),
        "Measured, inside\nthe interval": Line2D(
            [], [], color=COLOURS[0], marker="o", linestyle=""
        ),
        "Measured, outside\nthe interval": Line2D(
            [], [], color=COLOURS[1], marker="X", linestyle=""
        ),
    }
    figure.legend(keys.values(), keys, loc="outside right upper")
    return figure
