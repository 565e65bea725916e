"""Figures of a whole trial: the day, the correlation with the tank, and the ice."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator, NullFormatter

from ...analysis.core.points_table import column
from ...analysis.ice.thickness import ThicknessSurvey
from ...analysis.trial.continuous import power_settings
from ...analysis.trial.continuous_summary import StraightRuns
from ...analysis.trial.correlation import TankPrediction
from ...analysis.trial.interaction import EventLine
from ...analysis.trial.stopping import Stop
from ...analysis.trial.track import plane_of
from ...analysis.trial.whole_trial import TrialResults
from ...records.base.quantities import KNOT
from ...records.base.utc import clock_text
from ..common.style import COLOURS, GREY, INK, MARKERS
from .trial_tests import DASHED, panel, with_legend

_DOTTED = (0, (1, 1.6))


def day_figure(results: TrialResults) -> Figure | None:
    """Each minute's place, speed, power and ice."""
    minutes = results.minutes
    if len(minutes) < 2:
        return None
    figure = Figure(figsize=(8.6, 4.2))
    axes = figure.subplot_mosaic(
        [["map", name] for name in ("speed", "power", "thickness")], width_ratios=[2, 3]
    )
    fixed = minutes.dropna(subset=["lat_deg", "lon_deg"])
    if len(fixed):
        place = plane_of(column(fixed, "lat_deg"), column(fixed, "lon_deg")) / 1e3
        axes["map"].plot(place.imag, place.real, ".-", color=COLOURS[0], markersize=3, linewidth=1)
        north, east = fixed["lat_deg"].iloc[0], fixed["lon_deg"].iloc[0]
        latitude = f"{abs(north):.3f}° {'S' if north < 0 else 'N'}"
        where = f"{latitude}, {abs(east):.3f}° {'W' if east < 0 else 'E'}"
        axes["map"].plot(0, 0, "o", color=INK)
        axes["map"].set_title(f"From the black dot, at {where}", size=8.5, loc="left")
    axes["map"].set(xlabel="East [km]", ylabel="North [km]")
    axes["map"].set_aspect("equal", "datalim")
    time = column(minutes, "utc") + 30
    breaks = np.flatnonzero(np.diff(time) > 90) + 1
    tick = next((s for s in (60, 300, 600, 1800, 3600, 7200, 21600) if np.ptp(time) < 7 * s), 86400)
    for name, factor, label in (
        ("speed", 1 / KNOT, "Over ground\n[kn]"),
        ("power", 1e-3, "Engines\n[kW]"),
        ("thickness", 100, "Ice\n[cm]"),
    ):
        axis, values = axes[name], column(minutes, name) * factor
        style = "." if name == "thickness" else "-"
        axis.plot(
            np.insert(time, breaks, np.nan),
            np.insert(values, breaks, np.nan),
            style,
            color=COLOURS[0],
            markersize=4,
        )
        for test in results.tests:
            axis.axvspan(test.start, test.end, color=GREY, alpha=0.15, linewidth=0)
        axis.set(
            ylabel=label,
            ylim=(0, 1.08 * np.fmax.reduce(values, initial=1)),
            xlim=(time[0] - 30, time[-1] + 30),
        )
        axis.xaxis.set_major_locator(MultipleLocator(tick))
        axis.xaxis.set_major_formatter(NullFormatter())
    axes["thickness"].xaxis.set_major_formatter(FuncFormatter(lambda x, _: clock_text(x)[:5]))
    axes["thickness"].set(xlabel="UTC")
    return figure


def runs_figure(runs: StraightRuns, tank: TankPrediction | None) -> Figure | None:
    """Trial points over the h-V curves of their power: the tank's, and the ship's own."""
    if not len(points := runs.points):
        return None
    figure, axis = panel(4.2)
    settings, keys = power_settings(column(points, "power")), {}
    speed, thickness = column(points, "speed"), column(points, "thickness")
    for number, power in enumerate(np.unique(settings)[::-1]):
        colour, at_power = COLOURS[number % len(COLOURS)], settings == power
        if tank:
            speeds = np.linspace(tank.speeds[0], min(tank.speeds[-1], 1.25 * speed.max()), 60)
            h = tank.thickness(speed=speeds, power=power)
            tested = tank.was_tested(speed=speeds, thickness=np.nan_to_num(h))
            axis.plot(speeds / KNOT, h, color=colour, linewidth=1, linestyle=DASHED)
            axis.plot(speeds / KNOT, np.where(tested, h, np.nan), color=colour, linewidth=2)
        own = runs.curves.loc[runs.curves["power"] == power]
        axis.plot(own["speed"] / KNOT, own["thickness"], color=colour, linestyle=_DOTTED)
        axis.plot(
            speed[at_power] / KNOT,
            thickness[at_power],
            "o",
            color=colour,
            markeredgecolor=INK,
            markersize=7,
        )
        keys[f"{power / 1e3:.0f} kW"] = Patch(color=colour)
    if "ratio" in points:
        for v, h, ratio in zip(speed, thickness, points["ratio"], strict=True):
            if np.isfinite(ratio):
                axis.annotate(
                    f"{ratio:.2f}",
                    (v / KNOT, h),
                    (5, 5),
                    textcoords="offset points",
                    size=8,
                    bbox={"color": "white", "alpha": 0.8, "pad": 0.8, "linewidth": 0},
                )
    keys["Trial, with tank/ship" if tank else "Trial"] = Line2D(
        [], [], color=GREY, marker="o", markeredgecolor=INK, linestyle=""
    )
    if runs.law:
        keys["Fit to the trials"] = Line2D([], [], color=GREY, linestyle=_DOTTED)
    if tank:
        keys["Tank"] = Line2D([], [], color=GREY, linewidth=2)
        keys["Tank, extrapolated"] = Line2D([], [], color=GREY, linewidth=1, linestyle=DASHED)
    axis.set(
        xlabel="Speed through the ice [kn]",
        ylabel="Level-ice thickness [m]",
        xlim=(0, None),
        ylim=(0.5 * thickness.min(), 1.35 * thickness.max()),
    )
    figure.legend(keys.values(), keys, loc="outside right upper")
    return figure


def stops_figure(results: TrialResults) -> Figure | None:
    stops = [(test, test.manoeuvre) for test in results.tests if isinstance(test.manoeuvre, Stop)]
    if not stops:
        return None
    figure, tank = Figure(figsize=(8.6, 3.2)), results.analysis.prediction
    forces, distances = figure.subplots(1, 2)
    for number, (test, stop) in enumerate(stops):
        colour, speeds = COLOURS[number % len(COLOURS)], np.linspace(0, stop.speed, 30)
        label = f"{test.name}, {100 * test.thickness:.0f} cm" if test.thickness > 0 else test.name
        forces.plot(
            speeds / KNOT,
            stop.resistance(speeds) / 1e3,
            color=colour,
            label=label if number < 10 else None,
        )
        distances.plot(stop.speed / KNOT, stop.distance, "o", color=colour, zorder=3)
        if tank:
            predicted = tank.at("resistance", speed=speeds, thickness=test.thickness) / 1e3
            forces.plot(
                speeds / KNOT,
                predicted,
                color=GREY,
                linestyle=DASHED,
                label=None if number else "Tank",
            )
    speeds = np.linspace(0, max(stop.speed for _, stop in stops), 30)
    for law in results.stopping_laws:
        distances.plot(speeds / KNOT, law.distance(speeds), color=GREY, linewidth=1)
    forces.set(xlabel="Speed [kn]", ylabel="Resistance [kN]", xlim=(0, None), ylim=(0, None))
    distances.set(
        xlabel="Speed at the order [kn]",
        ylabel="Stopping distance [m]",
        xlim=(0, None),
        ylim=(0, None),
    )
    return with_legend(figure)


def echelon_figure(echelon: pd.DataFrame) -> Figure | None:
    if len(known := echelon.dropna(subset=["separation", "saved"])) < 2:
        return None
    figure, axis = panel(2.4)
    fills = ["white" if outside else COLOURS[0] for outside in known["outside"]]
    axis.axhline(0, color=GREY, linewidth=0.8)
    axis.scatter(known["separation"], 100 * known["saved"], c=fills, edgecolors=COLOURS[0], s=45)
    axis.set(xlabel="Separation [m]", ylabel="Power saved [%]", xlim=(0, None))
    return figure


def events_figure(events: pd.DataFrame, lines: list[EventLine]) -> Figure | None:
    if not lines:
        return None
    figure, axis = panel()
    for number, line in enumerate(sorted(lines, key=lambda line: line.scale != "ship")):
        rows = events.loc[events["scale"] == line.scale]
        pi = np.array([0, rows["pi"].max()])
        axis.plot(
            1e6 * rows["pi"],
            rows["per_length"],
            MARKERS[number],
            color=COLOURS[number],
            label=line.scale.capitalize(),
        )
        if line.followed:
            axis.plot(1e6 * pi, line.slope * pi, color=COLOURS[number], linewidth=1)
    axis.set(xlabel="Π × 10⁶", ylabel="Events per ship length", xlim=(0, None), ylim=(0, None))
    return with_legend(figure)


def thickness_figure(survey: ThicknessSurvey) -> Figure:
    figure = Figure(figsize=(8.6, 2.8))
    axes = figure.subplots(1, 2 if survey.tail else 1, squeeze=False)[0]
    counts = np.array(survey.counts)
    middles = 0.1 * np.arange(len(counts)) + 0.05
    axes[0].bar(middles, counts, width=0.092, color=COLOURS[0])
    axes[0].set(xlabel="Thickness [m]", ylabel="Readings", xlim=(0, None))
    if tail := survey.tail:
        h = np.linspace(tail.start, middles[-1] + 0.05, 20)
        axes[1].semilogy(
            middles[counts > 0], counts[counts > 0] / survey.count / 0.1, "o", color=COLOURS[0]
        )
        axes[1].semilogy(h, tail.a * np.exp(-tail.b * h), color=COLOURS[1], label="a exp(−b h)")
        axes[1].yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}"))
        axes[1].tick_params(which="minor", labelleft=False)
        axes[1].set(xlabel="Thickness [m]", ylabel="Probability density [1/m]", xlim=(0, None))
        axes[1].legend()
    return figure
