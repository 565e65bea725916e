"""One of a campaign's runs, reduced to rows of the points table."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign, RunSource
from ...records.dataset import Dataset
from ...records.schema.review import Recalibration, review_beside
from ...records.schema.run_info import RunInfo
from ..reduction.context import RunContext
from ..reduction.envelope import Envelope
from ..reduction.loaded_zero import Verdict
from ..reduction.motion import furthest_position
from ..reduction.propelled import Propelled
from ..reduction.ridge_and_cycles import ridge_passage, sawtooth
from ..reduction.shaft_points import Histogram, reduce_steps
from ..reduction.steady import SteadyWindow, SteadyWindows, reduce_channel
from ..reduction.zero import Baseline
from ..reduction.zero_evidence import ZeroEvidence
from ..structures.campaign_run import StructureRun, reduce_structure


def _in(unit: str) -> float:
    return field(metadata={"unit": unit})


@dataclass(frozen=True)
class Point:
    """A row of the points table, in SI. `left_out` says why a point is not `used` in fits."""

    run: str
    point: int
    test: str
    sheet: str
    condition: str
    speed: float = _in("m/s")
    thickness: float = _in("m")
    flexural_strength: float = _in("Pa")
    resistance: float = _in("N")
    resistance_u95: float = _in("N")
    resistance_std: float = _in("N")
    resistance_min: float = _in("N")
    resistance_max: float = _in("N")
    thickness_u95: float = _in("m")
    flexural_strength_u95: float = _in("Pa")
    start: float = _in("s")
    end: float = _in("s")
    position_start: float = _in("m")
    position_end: float = _in("m")
    lengths: float = _in("-")
    peak: float = _in("N")
    energy: float = _in("J")
    hump: float = _in("N")
    hollow: float = _in("N")
    piece_length: float = _in("m")
    flags: str = ""
    used: bool = True
    left_out: str = ""
    simulated: bool = False
    direction: str = "ahead"
    variant: str = ""


@dataclass(frozen=True, eq=False)
class ReducedRun:
    source: RunSource
    info: RunInfo | None
    points: list[Point]
    warnings: list[Notice]
    baseline: Baseline
    tare: float
    load: Envelope
    speed: Envelope | None
    # With propellers at work there are `steps` instead of points, and `load` is `load_name`.
    steps: list[dict[str, Any]] = field(default_factory=list)
    histograms: list[Histogram] = field(default_factory=list)
    load_name: str = "resistance"
    shaft_rate: Envelope | None = None
    structure: StructureRun | None = None
    # The zeros and the tare of each channel that was averaged, the main one first.
    zeros: dict[str, tuple[Baseline, float]] = field(default_factory=dict)
    zero_evidence: ZeroEvidence | None = None
    sheet: str = ""
    furthest: float = np.nan
    recalibrated: dict[str, Recalibration] = field(default_factory=dict)
    # The raw file's digest, and that of all that went into this reduction.
    sha256: str = ""
    key: str = ""

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Its points or its steps, or a structure's windows."""
        if self.structure:
            return self.structure.windows
        return self.steps or [dict(vars(point)) for point in self.points]


def reduce_run(
    campaign: Campaign,
    source: RunSource,
    columns: Sequence[str] = (),
    verdict: Verdict | None = None,
) -> ReducedRun:
    """`verdict` is what the other runs made of its zeros."""
    context = RunContext.of(campaign, source, columns, verdict)
    if context.recipe.kind == "structure":
        structure, record = reduce_structure(context)
        run, name = _run(context, [], record.channels), next(iter(record.channels))
        warnings = [*record.warnings, *run.warnings]
        return replace(run, structure=structure, load_name=name, warnings=warnings)
    if context.recipe.kind != "resistance":
        return _propelled_run(context)
    name = _load_channel(context.data)
    tare = _tare(source, name)
    steady = reduce_channel(context.data, name, replace(context.recipe, tare=tare))
    points = [
        Point(
            **context.describe(number, window, window.flags),
            **_shape(campaign, steady, window),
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
            "The resistance is negative. If the sign is reversed, map tow_force=-SOURCE."
        )
    return _run(context, points, {name: steady})


def _run(context: RunContext, points: list[Point], reduced: dict[str, SteadyWindows]) -> ReducedRun:
    (name, steady), path = next(iter(reduced.items())), context.source.path
    tares = context.source.overrides.tare
    return ReducedRun(
        context.source,
        context.data.run,
        points,
        context.warnings(*reduced.values()),
        steady.baseline,
        tares.get(name, 0.0),
        Envelope.of(steady.signal),
        steady.motion and Envelope.of(steady.motion.speed),
        zeros={name: (each.baseline, tares.get(name, 0.0)) for name, each in reduced.items()},
        zero_evidence=steady.zero_evidence,
        sheet=context.sheet,
        furthest=furthest_position(context.data),
        recalibrated={
            line.sensor: line
            for line in review_beside(path, []).calibration
            if context.data.run and line.covers(path.stem)
        },
    )


def _propelled_run(context: RunContext) -> ReducedRun:
    steps = reduce_steps(context)
    name, steady = next(iter(steps.channels.items()))
    rate = None
    if isinstance(motion := steady.motion, Propelled):
        turning = 1 if context.recipe.kind in ("pot", "hub") else motion.count
        rate = replace(motion.shafts.speed, values=motion.shafts.speed.values / turning)
    return replace(
        _run(context, [], steps.channels),
        steps=steps.rows,
        histograms=steps.histograms,
        load_name=name,
        shaft_rate=rate and Envelope.of(rate),
    )


def _shape(campaign: Campaign, steady: SteadyWindows, window: SteadyWindow) -> dict[str, Any]:
    """A ridge's peak and energy; or for a simple bow, the teeth of its breaking."""
    shape: dict[str, float] = dict.fromkeys(
        ("peak", "energy", "hump", "hollow", "piece_length"), np.nan
    )
    load = steady.signal.between(window.start, window.end)
    if window.condition == "ridge":
        travel = steady.motion.travel(load.time) if steady.motion else window.speed * load.time
        passage = ridge_passage(load, travel, smoothing=(campaign.settings.model_length or 0) / 10)
        shape |= {"peak": passage.peak, "energy": passage.energy}
    elif campaign.settings.ship.stem_angle and window.condition in ("level", "side_cut", "presawn"):
        with contextlib.suppress(IcetankError):  # a record with no teeth still has its mean
            teeth = sawtooth(load)
            shape |= {
                "hump": teeth.hump,
                "hollow": teeth.hollow,
                "piece_length": window.speed * teeth.period,
            }
    return shape


def _load_channel(data: Dataset) -> str:
    """With no propeller at work, the tow force is the resistance."""
    for name in ("resistance", "tow_force"):
        if data.find(name):
            return name
    return data.refuse_missing("tow_force")


def _tare(source: RunSource, channel: str) -> float:
    tares = source.overrides.tare
    if tares and channel not in tares:
        raise IcetankError(
            f"{source.path}: there is a tare for {', '.join(tares)}, but the load is read from "
            f"{channel}. Give the tare under that name."
        )
    return tares.get(channel, 0.0)
