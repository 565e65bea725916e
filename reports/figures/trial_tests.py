"""Figures of single tests: a track, a shaft's record and the manoeuvres."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.trial.ramming import Ramming
from ...analysis.trial.shaft import ShaftResult
from ...analysis.trial.stopping import Stop
from ...analysis.trial.track import Track
from ...analysis.trial.turning import Turn
from ...analysis.trial.zigzag import Zigzag
from ...records.base.quantities import KNOT
from ..common.style import COLOURS, GREY, INK

DASHED = (0, (3, 2))


def panel(height: float = 3.0) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8.6, height))
    return figure, figure.subplots()


def with_legend(figure: Figure) -> Figure:
    figure.legend(loc="outside right upper")
    return figure


def track_figure(track: Track) -> Figure:
    figure = Figure(figsize=(8.6, 3.6))
    chart, speeds = figure.subplots(1, 2)
    place, velocity = track.need("place"), track.need("velocity")
    chart.plot(place.values.imag, place.values.real, color=COLOURS[0])
    chart.plot(place.values[0].imag, place.values[0].real, "o", color=INK, label="Start")
    chart.set(xlabel="East [m]", ylabel="North [m]")
    chart.set_aspect("equal", "datalim")
    chart.legend()
    speeds.plot(velocity.time, np.abs(velocity.values) / KNOT, color=COLOURS[0], linewidth=0.8)
    speeds.set(xlabel="Time [s]", ylabel="Speed [kn]", ylim=(0, None))
    return figure


def shaft_figure(shafts: list[ShaftResult]) -> Figure:
    figure = Figure(figsize=(8.6, 0.6 + 2.2 * len(shafts)))
    axes = figure.subplots(len(shafts), 1, sharex=True, squeeze=False)[:, 0]
    for axis, shaft in zip(axes, shafts, strict=True):
        size, unit = (1e3, "kN·m") if shaft.threshold >= 1e3 else (1, "N·m")
        first = axis is axes[0]  # only its lines are named in the legend
        axis.plot(shaft.outline.time, shaft.outline.values / size, color=COLOURS[0], linewidth=0.5)
        axis.axhline(
            shaft.steady_torque / size, color=INK, linewidth=1, label="Steady" if first else None
        )
        axis.axhline(
            shaft.threshold / size,
            color=INK,
            linewidth=1,
            linestyle=DASHED,
            label="+ 3 σ" if first else None,
        )
        peaks = np.array([(e.time, e.peak / size) for e in shaft.events]).reshape(-1, 2).T
        axis.plot(*peaks, "o", color=COLOURS[1], markersize=4, label="Ice event" if first else None)
        axis.set(ylabel=f"{shaft.name} torque".strip().capitalize() + f" [{unit}]")
    axes[-1].set(xlabel="Time [s]")
    return with_legend(figure)


def _stop_figure(stop: Stop) -> Figure:
    figure, axis = panel(2.6)
    axis.axvspan(
        stop.order,
        min(stop.order + stop.duration, stop.measured.end),
        color=GREY,
        alpha=0.12,
        linewidth=0,
        label="Order to rest",
    )
    axis.plot(
        stop.measured.time,
        stop.measured.values,
        ".",
        color=COLOURS[0],
        markersize=4,
        label="Measured",
    )
    axis.plot(
        stop.fitted.time,
        stop.fitted.values,
        color=COLOURS[1],
        label="Fit, with lag" if stop.lag else "Fit",
    )
    axis.set(xlabel="Time [s]", ylabel="Speed through the ice [m/s]")
    return with_legend(figure)


def _turn_figure(turn: Turn) -> Figure:
    figure, axis = panel(3.8)
    side, circle = (
        1 if turn.side == "starboard" else -1,
        np.exp(2j * np.pi * np.linspace(0, 1, 200)),
    )
    fitted = turn.centre + turn.diameter / 2 * circle
    axis.plot(turn.path.imag, turn.path.real, color=COLOURS[0], linewidth=2, label="Track")
    axis.plot(fitted.imag, fitted.real, color=GREY, linestyle=DASHED, label="Fitted circle")
    axis.plot(0, 0, "o", color=INK, label="Rudder order")
    if np.isfinite(turn.advance):
        axis.plot(side * turn.transfer, turn.advance, "s", color=COLOURS[1], label="At 90°")
    if np.isfinite(turn.tactical_diameter):
        axis.axvline(
            side * turn.tactical_diameter, color=COLOURS[2], linewidth=1, label="Tactical diameter"
        )
    axis.set(xlabel="To starboard of the first course [m]", ylabel="Along the first course [m]")
    axis.set_aspect("equal", "datalim")
    return with_legend(figure)


def _zigzag_figure(zigzag: Zigzag) -> Figure:
    figure, axis = panel(2.8)
    for series, label, style in (
        (zigzag.rudder, "Rudder", {"color": GREY, "linewidth": 1}),
        (zigzag.heading, "Heading", {"color": COLOURS[0], "linewidth": 2}),
        (zigzag.fitted, "Nomoto's model", {"color": COLOURS[1], "linestyle": DASHED}),
    ):
        if series:
            axis.plot(series.time, np.degrees(series.values), label=label, **style)
    times = np.array(zigzag.overshoot_times)
    axis.plot(
        times, np.degrees(zigzag.heading.at(times)), "o", color=INK, markersize=4, label="Overshoot"
    )
    axis.set(xlabel="Time [s]", ylabel="To starboard [°]")
    return with_legend(figure)


def _ram_figure(ramming: Ramming) -> Figure:
    figure, axis = panel(2.8)
    along = ramming.along
    axis.plot(along.time, along.values, color=COLOURS[0])
    for name, style in (("contact", "o"), ("stop", "s")):
        times = np.array([getattr(ram, name) for ram in ramming.rams])
        axis.plot(
            times,
            along.at(times),
            style,
            color=COLOURS[1] if style == "o" else INK,
            markersize=5,
            label=name.capitalize(),
        )
    axis.set(xlabel="Time [s]", ylabel="Distance ahead [m]")
    return with_legend(figure)


def manoeuvre_figure(manoeuvre: Stop | Turn | Zigzag | Ramming) -> Figure:
    if isinstance(manoeuvre, Stop):
        return _stop_figure(manoeuvre)
    if isinstance(manoeuvre, Turn):
        return _turn_figure(manoeuvre)
    if isinstance(manoeuvre, Zigzag):
        return _zigzag_figure(manoeuvre)
    return _ram_figure(manoeuvre)
