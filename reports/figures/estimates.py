"""Figures of the published formulas, alone and compared with measurements."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...analysis.estimates.comparison import GROUPS, Estimates
from ...analysis.estimates.formula import MODEL_THICKNESS
from ...analysis.resistance.ship import ShipResistance
from ...records.base.quantities import KNOT
from ...records.dataset import Floats
from ..common.numbers import Units, force_unit, significant
from ..common.style import COLOURS, GREY, INK

_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)))


def draw_bars(axis: Axes, estimates: Estimates, *groups: str) -> float:
    """A bar for each formula, hatched outside its range. Returns the axis's unit in newtons."""
    rows = [row for row in estimates.rows if not groups or row.method.group in groups]
    unit, size = force_unit(max(row.estimate.force for row in rows))
    present = list(dict.fromkeys(row.method.group for row in rows))
    places = [n + 0.5 * present.index(row.method.group) for n, row in enumerate(rows)]
    for place, row in zip(places, rows, strict=True):
        colour, outside = COLOURS[present.index(row.method.group)], bool(row.estimate.warnings)
        bar = axis.barh(
            place,
            row.estimate.force / size,
            0.7,
            facecolor="white" if outside else colour,
            edgecolor=colour,
            hatch="/////" if outside else None,
            linewidth=0.8,
        )
        text = significant(row.estimate.force / size, 3)
        axis.bar_label(bar, [text], padding=3, size=8, zorder=5, bbox=_BLANK)
    axis.set_yticks(places, [row.method.title for row in rows])
    axis.set(xlabel=f"Force [{unit}]", ylim=(places[-1] + 0.7, -0.7))
    axis.margins(x=0.12)
    axis.grid(axis="y", visible=False)
    return size


_BLANK = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}


def draw_curves(
    axis: Axes,
    estimates: Estimates,
    group: str,
    name: str,
    along: Floats,
    units: tuple[float, float],
) -> None:
    """Each formula of a group against one input; faint where that lies outside its range."""
    rows = [row for row in estimates.rows if row.method.group == group]
    for number, row in enumerate(rows):
        curve = estimates.curve(row.method, name, along)
        force = np.array([e.force / units[1] if e else np.nan for e in curve])
        inside = np.array([bool(e and not e.warnings) for e in curve])
        look = {"color": COLOURS[number % 6], "linestyle": _DASHES[number // 6], "linewidth": 1.4}
        axis.plot(along / units[0], force, alpha=0.35, **look)
        axis.plot(along / units[0], np.where(inside, force, np.nan), label=row.method.title, **look)


def estimates_figure(estimates: Estimates) -> Figure:
    """Every formula at the case, and the main group's against speed or thickness."""
    case, groups = estimates.case, list(dict.fromkeys(r.method.group for r in estimates.rows))
    main = groups[0] if groups[0] in ("level", "crushing", "bending") else None
    figure = Figure(figsize=(11 if main else 7, max(3.8, 1.6 + 0.26 * len(estimates.rows))))
    axes = figure.subplots(1, 2 if main else 1, squeeze=False)[0]
    draw_bars(axes[0], estimates)
    keys = [Patch(color=COLOURS[n], label=GROUPS[group]) for n, group in enumerate(groups)]
    if any(row.estimate.warnings for row in estimates.rows):
        keys.append(
            Patch(facecolor="white", edgecolor=GREY, hatch="/////", label="Outside valid range")
        )
    axes[0].legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize=8)
    if "brash" in groups:
        figure.supxlabel(
            "The brash-channel value is an estimate; it implies no class approval.", size=8
        )
    if main is None:
        return figure
    unit, size = force_unit(max(estimates.forces(main)))
    model = case["thickness"] < MODEL_THICKNESS
    if main == "level":
        name, (label, step) = "speed", ("Speed [m/s]", 1) if model else ("Speed [kn]", KNOT)
        along = np.linspace(0, 2 * case["speed"] or 1, 60)
    else:
        name, (label, step) = (
            "thickness",
            ("Ice thickness [mm]", 1e-3) if model else ("Ice thickness [m]", 1),
        )
        along = case["thickness"] * np.linspace(0.3, 1.5, 60)
    draw_curves(axes[1], estimates, main, name, along, (step, size))
    for row in estimates.rows:
        if row.method.name == "net_thrust" and main == "level":
            thrust = [
                e.force / size if e else np.nan for e in estimates.curve(row.method, name, along)
            ]
            axes[1].plot(along / step, thrust, color=INK, linewidth=2.2, label=row.method.title)
    axes[1].axvline(case[name] / step, color=GREY, linewidth=1, linestyle=":")
    axes[1].set(xlabel=label, ylabel=f"Force [{unit}]", ylim=(0, None))
    axes[1].set_title(f"{GROUPS[main]}; faint outside a formula's valid range", size=9)
    axes[1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return figure


def ship_comparison_figure(
    estimates: Estimates, ship: ShipResistance, units: Units, speeds: Floats
) -> Figure:
    """The ice resistance predicted from the tests, compared with the formulas."""
    figure = Figure(figsize=(8.6, 3.9))
    axis = figure.subplots()
    table = ship.at(speed=speeds, thickness=estimates.case["thickness"])
    ice, u95 = (table[name].to_numpy() / 1e3 for name in ("ice", "u95"))
    axis.fill_between(
        speeds / units.speed, ice - u95, ice + u95, color=INK, alpha=0.15, linewidth=0
    )
    axis.plot(speeds / units.speed, ice, color=INK, linewidth=2.6, label="These tests", zorder=5)
    draw_curves(axis, estimates, "level", "speed", speeds, (units.speed, 1e3))
    axis.set(
        xlabel=f"Ship speed [{units.speed_name}]", ylabel="Ice resistance [kN]", ylim=(0, None)
    )
    figure.legend(loc="outside right upper")
    return figure


def ratio_figure(table: pd.DataFrame, measured: str) -> Figure:
    """The ratio of each measured load to each formula's; an open marker is outside its range."""
    titles = list(dict.fromkeys(table["title"]))
    figure = Figure(figsize=(8.6, 0.9 + 0.27 * len(titles)))
    axis = figure.subplots()
    groups = list(dict.fromkeys(table["group"]))
    for row in table.to_dict("records"):
        colour = COLOURS[groups.index(row["group"])]
        # The golden ratio spreads the points of one formula evenly across its row.
        place = titles.index(row["title"]) + 0.4 * (row["point"] * 0.618 % 1 - 0.5)
        face = "white" if row["outside"] else colour
        axis.plot(row["ratio"], place, "o", color=colour, markerfacecolor=face, markersize=4)
    axis.axvline(1, color=INK, linewidth=1)
    axis.set_yticks(range(len(titles)), titles)
    axis.set(xlabel=f"{measured} / value from the formula", ylim=(len(titles) - 0.4, -0.6))
    axis.set_xlim(left=min(0, table["ratio"].to_numpy().min()))
    return figure
