"""Figures of the runs and of the ice that they were made in."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from ...analysis.campaign.reduce_run import ReducedRun
from ...analysis.ice.datasheet import DataSheet
from ...records.dataset import Floats
from ...records.schema.ice import Ice
from ..common.style import COLOURS, GREY, INK, MARKERS
from .structures import structure_trace


def trace_figure(run: ReducedRun) -> Figure:
    """The load with its zeros and windows, above the carriage's speed and the shaft rate."""
    if run.structure:
        return structure_trace(run)
    below = {"Speed\n[m/s]": run.speed, "Shaft rate\n[1/s]": run.shaft_rate}
    below = {name: trace for name, trace in below.items() if trace}
    # Fixed margins draw twice as fast as automatic layout, and a season has hundreds of runs.
    height = 2.5 + 0.6 * len(below)
    figure = Figure(figsize=(8.6, height), layout="none")  # pyright: ignore[reportArgumentType]
    figure.subplots_adjust(0.105, 0.45 / height, 0.99, 1 - 0.2 / height, hspace=0.12)
    ratios = [3, *[1] * len(below)]
    axes = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    top, load = axes[0], run.load
    top.fill_between(load.time, load.low, load.high, color=COLOURS[0], alpha=0.3, linewidth=0)
    top.plot(load.time, load.mean, color=COLOURS[0], linewidth=0.5)
    top.set_ylabel(f"{run.load_name.replace('_', ' ').capitalize()} [N]")
    top.margins(x=0)
    above = {"transform": top.get_xaxis_transform(), "ha": "center", "va": "bottom", "size": 8}
    for point in run.rows:
        start, end, used = point["start"], point["end"], point["used"]
        for axis in axes:
            axis.axvspan(start, end, color=COLOURS[2 if used else 1], alpha=0.13, linewidth=0)
        top.hlines(point[run.load_name], start, end, color=INK, linewidth=1.6)
        label = f"{point['point']}" if used else f"({point['point']})"
        top.text((start + end) / 2, 1.01, label, weight="bold", **above)
    baseline = run.baseline
    kept = () if baseline.borrowed else (baseline.opening, baseline.closing)
    for zeros, label, colour in ((kept, "zero", GREY), (baseline.rejected, "(zero)", COLOURS[1])):
        for zero in filter(None, zeros):
            if zero.time < 0:  # taken before a triggered file began
                continue
            top.axvspan(*zero.span, color=colour, alpha=0.25, linewidth=0)
            top.text(zero.time, 1.01, label, color=colour, **above)
    for event in run.info.events if run.info else ():
        if event.kind == "mark" and event.time >= 0:
            top.axvline(event.time, color=COLOURS[3], linewidth=1, linestyle=":")
    for axis, (name, trace) in zip(axes[1:], below.items(), strict=True):
        axis.plot(trace.time, trace.mean, color=INK, linewidth=1)
        axis.set_ylabel(name)
        axis.margins(x=0, y=0.15)
    for axis in axes:
        axis.yaxis.set_label_coords(-0.065, 0.5)
    axes[-1].set_xlabel("Time [s]")
    return figure


def ice_figure(ice: Ice, sheets: list[DataSheet]) -> Figure | None:
    """Thickness and strength along each sheet; None if no reading has a position."""
    figure = Figure(figsize=(8.6, 3.0))
    left, right = figure.subplots(1, 2, sharex=True)
    handles = {}
    for number, sheet in enumerate(sheets):
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        for axis, readings, factor in (
            (left, ice.thickness_of(sheet.name), 1e3),
            (right, sheet.strength.readings, 1e-3),
        ):
            if located := [reading for reading in readings if reading[0] is not None]:
                x, y = np.array(located).T
                dots = axis.plot(x, y * factor, marker, color=colour, markersize=2.5)
                handles[sheet.name] = dots[0]
                stations = np.unique(x)
                means = [factor * y[x == station].mean() for station in stations]
                axis.plot(stations, means, color=colour, linewidth=0.8)
    if not handles:
        return None
    left.set(xlabel="Position along the tank [m]", ylabel="Thickness [mm]")
    right.set(xlabel="Position along the tank [m]", ylabel="Flexural strength [kPa]")
    columns = 1 + (len(handles) - 1) // 12
    figure.legend(
        handles.values(), handles, loc="outside right upper", ncols=columns, markerscale=2
    )
    return figure


@dataclass(frozen=True, eq=False)
class StrengthHistory:
    """A sheet's flexural strength `readings` [Pa] at `hours`, and its `trend` at `trend_hours`.

    `number` is the sheet's place among all sheets, and gives it the same colour in every figure.
    """

    name: str
    number: int
    from_tempering: bool
    hours: Floats
    readings: Floats
    trend_hours: Floats
    trend: Floats


def strength_time_figure(histories: list[StrengthHistory]) -> Figure | None:
    """Flexural strength against time; None if no sheet shows a trend."""
    if not histories:
        return None
    figure = Figure(figsize=(8.6, 3.0))
    axis = figure.subplots()
    for sheet in histories:
        colour, marker = COLOURS[sheet.number % len(COLOURS)], MARKERS[sheet.number % len(MARKERS)]
        axis.plot(
            sheet.hours, sheet.readings / 1e3, marker, color=colour, markersize=4, label=sheet.name
        )
        axis.plot(sheet.trend_hours, sheet.trend / 1e3, color=colour)
    since = "tempering began" if histories[0].from_tempering else "the first beam test"
    axis.set(xlabel=f"Time since {since} [h]", ylabel="Flexural strength [kPa]")
    figure.legend(loc="outside right upper")
    return figure
