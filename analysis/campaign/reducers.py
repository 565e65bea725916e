"""The reducers that the kinds of test name. Each turns a `RunContext` into a `ReducedRun`."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign, RunSource
from ...records.dataset import Dataset
from ..reduction.context import RunContext
from ..reduction.envelope import Envelope
from ..reduction.propelled import Propelled
from ..reduction.ridge_and_cycles import ridge_in_window, sawtooth
from ..reduction.shaft_points import reduce_steps
from ..reduction.steady import SteadyWindow, SteadyWindows, reduce_channel
from ..structures.campaign_run import reduce_structure
from .reduce_run import Point, ReducedRun


def reduce_towed_run(context: RunContext) -> ReducedRun:
    """A run with no working propeller, reduced to one point for each steady window."""
    name = _load_channel(context.data)
    tare = _tare(context.source, name)
    steady = reduce_channel(context.data, name, replace(context.recipe, tare=tare))
    points = [
        Point(
            **context.describe(number, window, window.flags),
            **_shape(context.campaign, steady, window),
            resistance=window.mean.value,
            resistance_u95=window.u95,
            resistance_std=window.mean.std,
            resistance_min=window.mean.minimum,
            resistance_max=window.mean.maximum,
        )
        for number, window in enumerate(steady.windows, 1)
    ]
    # Astern, a load in the ship's axes is negative, and the analysis reverses it.
    if any(p.resistance < -p.resistance_u95 and p.direction == "ahead" for p in points):
        context.notes.append(
            Notice(
                "resistance-negative",
                "The resistance is negative. If the sign is reversed, map tow_force=-SOURCE.",
            )
        )
    return replace(ReducedRun.of(context, {name: steady}), points=points)


def reduce_propelled_run(context: RunContext) -> ReducedRun:
    """A run with working propellers, reduced to one step for each speed and shaft rate."""
    reduced = reduce_steps(context)
    name, steady = next(iter(reduced.channels.items()))
    rate = None
    if isinstance(motion := steady.motion, Propelled):
        turning = 1 if context.recipe.kind.propeller_alone else motion.count
        rate = replace(motion.shafts.speed, values=motion.shafts.speed.values / turning)
    return replace(
        ReducedRun.of(context, reduced.channels),
        steps=reduced.steps,
        histograms=reduced.histograms,
        load_name=name,
        shaft_rate=rate and Envelope.of(rate),
    )


def reduce_structure_run(context: RunContext) -> ReducedRun:
    """A run with a structure, reduced to the statistics of its peak loads."""
    structure, record = reduce_structure(context)
    run, name = ReducedRun.of(context, record.channels), next(iter(record.channels))
    warnings = [*record.warnings, *run.warnings]
    return replace(run, structure=structure, load_name=name, warnings=warnings)


def _shape(campaign: Campaign, steady: SteadyWindows, window: SteadyWindow) -> dict[str, Any]:
    """The columns for a ridge's peak and energy, or for a simple bow's breaking cycles."""
    shape: dict[str, float] = dict.fromkeys(
        ("peak", "energy", "hump", "hollow", "piece_length"), np.nan
    )
    if window.condition == "ridge":
        smoothing = (campaign.settings.model_length or 0) / 10
        passage = ridge_in_window(steady, window, speed=window.speed, smoothing=smoothing)
        shape |= {"peak": passage.peak, "energy": passage.energy}
    elif campaign.settings.ship.stem_angle and window.condition in ("level", "side_cut", "presawn"):
        with contextlib.suppress(IcetankError):  # a record with no clear cycles still has a mean
            cycles = sawtooth(steady.signal.between(window.start, window.end))
            shape |= {
                "hump": cycles.hump,
                "hollow": cycles.hollow,
                "piece_length": cycles.piece_length(window.speed),
            }
    return shape


def _load_channel(data: Dataset) -> str:
    """The name of the load's channel. With no working propeller, it holds the resistance."""
    return data.first_of("resistance", "tow_force") or data.refuse_missing("tow_force")


def _tare(source: RunSource, channel: str) -> float:
    tares = source.overrides.tare
    if tares and channel not in tares:
        raise IcetankError(
            f"{source.path}: there is a tare for {', '.join(tares)}, but the load is read from "
            f"{channel}. Give the tare under that name."
        )
    return tares.get(channel, 0.0)
