"""Figures of the separated components, and of open water."""

import numpy as np
from matplotlib.figure import Figure

from ...analysis.core.points_table import column
from ...analysis.resistance.separation import Separation
from ...analysis.resistance.ship_water import ShipWater
from ..common.numbers import TableScale
from ..common.style import COLOURS, GREY, INK

_PARTS = {
    "open_water": ("Open water", GREY),
    "submersion": ("Submersion", COLOURS[5]),
    "breaking": ("Breaking", COLOURS[0]),
}


def stacked_figure(separation: Separation, scale: TableScale) -> Figure | None:
    """Each separated point as a bar of its components, by sheet and speed."""
    pairs = separation.pairs.loc[separation.pairs["breaking"] > 0]
    if pairs.empty:
        return None
    pairs = pairs.assign(mean=pairs.groupby("sheet")["thickness"].transform("mean"))
    pairs = pairs.sort_values(["mean", "sheet", "speed"])
    figure = Figure(figsize=(8.6, 3.6))
    axis = figure.subplots()
    sheets = pairs["sheet"].to_numpy()
    places = np.arange(len(pairs)) + 0.6 * np.cumsum(np.append(False, sheets[1:] != sheets[:-1]))
    bottom = np.zeros(len(pairs))
    for name, (title, colour) in _PARTS.items():
        part = np.nan_to_num(column(pairs, name)) / scale.force
        axis.bar(
            places, part, bottom=bottom, color=colour, label=title, edgecolor="white", linewidth=0.5
        )
        bottom = bottom + part
    if len(pairs) <= 20:
        for place, top, breaking in zip(places, bottom, pairs["breaking"], strict=True):
            axis.annotate(
                f"{breaking / scale.force / top:.0%}",
                (place, top),
                (0, 2),
                textcoords="offset points",
                ha="center",
                size=8,
            )
        labels = [
            f"{v:.2f}\n{1e3 * h:.0f}"
            for v, h in zip(pairs["speed"], pairs["thickness"], strict=True)
        ]
        axis.set_xticks(places, labels)
        axis.set_xlabel(f"{scale.speed_label} (upper row) and ice thickness [mm] (lower row)")
    else:
        axis.set_xticks([])
        axis.set_xlabel("Points, in order of ice thickness and speed")
    axis.set_ylabel(scale.force_label)
    axis.grid(axis="x", visible=False)
    axis.legend(loc="upper left", reverse=True)
    return figure


def coefficient_figure(separation: Separation, scale: TableScale) -> Figure:
    """α and β against speed, with their trends."""
    figure = Figure(figsize=(8.6, 3.0))
    speed = column(separation.speeds, "speed")
    titles = {"alpha": "Breaking coefficient α", "beta": "Submersion coefficient β [N/m]"}
    if np.isnan(column(separation.speeds, "beta")).all():
        del titles["beta"]
    axes = figure.subplots(1, len(titles), squeeze=False)[0]
    for axis, (name, title) in zip(axes, titles.items(), strict=True):
        values, u95 = (column(separation.speeds, key) for key in (name, f"{name}_u95"))
        axis.errorbar(
            speed,
            values,
            np.nan_to_num(u95),
            fmt="o",
            color=COLOURS[0],
            markersize=5,
            elinewidth=0.9,
        )
        if trend := getattr(separation, name):
            ends = speed[np.isfinite(values)][[0, -1]]
            axis.plot(ends, trend.intercept + trend.slope * ends, color=INK, linewidth=1.2)
        axis.set(xlabel=scale.speed_label, ylabel=title, xlim=(0, None), ylim=(0, None))
    return figure


def water_figure(water: ShipWater) -> Figure:
    """The total resistance coefficient with the friction line, and Prohaska's plot."""
    figure = Figure(figsize=(8.6, 3.0))
    left, right = figure.subplots(1, 2)
    table, factor = water.table.sort_values("speed"), water.form_factor.value
    froude, total, friction = (column(table, name) for name in ("Fr", "CT", "CF"))
    left.plot(froude, 1e3 * total, "o", color=COLOURS[0], label="Measured, CT")
    left.plot(froude, 1e3 * factor * friction, color=INK, label="(1 + k) CF")
    left.plot(froude, 1e3 * friction, "--", color=GREY, label="CF, ITTC-57")
    left.set(xlabel="Froude number Fr", ylabel="Resistance coefficient × 1000", ylim=(0, None))
    left.legend(loc="lower left")
    right.plot(froude**4 / friction, total / friction, "o", color=COLOURS[0])
    ends = np.array([0, np.max(froude**4 / friction)])
    right.plot(
        ends, factor + water.form_factor.slope * ends, color=INK, label=f"1 + k = {factor:.2f}"
    )
    right.set(xlabel="Fr⁴ / CF", ylabel="CT / CF", xlim=(0, None))
    right.legend(loc="upper left")
    return figure
