"""One of a campaign's runs, reduced to rows of the points table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...records.base.notices import Notice
from ...records.base.quantities import quantity_of
from ...records.campaign.folder import Campaign, RunSource
from ...records.schema.kinds import TestKind, resolve
from ...records.schema.review import Recalibration, review_beside
from ...records.schema.run_info import RunInfo
from ..reduction.context import RunContext
from ..reduction.envelope import Envelope
from ..reduction.loaded_zero import ZeroDecision
from ..reduction.motion import furthest_position
from ..reduction.shaft_points import Histogram, PropelledStep
from ..reduction.steady import SteadyWindows
from ..reduction.zero import Baseline
from ..reduction.zero_evidence import ZeroEvidence
from ..structures.campaign_run import StructureRun
from .force_calibration import force_u95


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
    """The result of one run. `load` is the envelope of the channel `load_name`."""

    source: RunSource
    info: RunInfo | None
    kind: TestKind
    points: list[Point]
    warnings: list[Notice]
    baseline: Baseline
    tare: float
    load: Envelope
    speed: Envelope | None
    # A run with working propellers has `steps` instead of `points`.
    steps: list[PropelledStep] = field(default_factory=list)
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
    # The 95 % calibration uncertainty [N] of the tow force.
    force_u95: float = np.nan
    # The digest of the raw file, and the digest of all the inputs of this reduction.
    sha256: str = ""
    key: str = ""

    @classmethod
    def of(cls, context: RunContext, channels: dict[str, SteadyWindows]) -> "ReducedRun":
        """The part that all kinds of test share. `channels` has the main load first."""
        (name, steady), path = next(iter(channels.items())), context.source.path
        tares = context.source.overrides.tare
        return cls(
            source=context.source,
            info=context.data.run,
            kind=context.recipe.kind,
            points=[],
            warnings=context.warnings(*channels.values()),
            baseline=steady.baseline,
            tare=tares.get(name, 0.0),
            load=Envelope.of(steady.signal),
            speed=steady.motion and Envelope.of(steady.motion.speed),
            zeros={name: (each.baseline, tares.get(name, 0.0)) for name, each in channels.items()},
            zero_evidence=steady.zero_evidence,
            sheet=context.sheet,
            furthest=furthest_position(context.data),
            force_u95=force_u95(context.data, [(w.start, w.end) for w in steady.windows]),
            recalibrated={
                line.sensor: line
                for line in review_beside(path, []).calibration
                if context.data.run and line.covers(path.stem)
            },
        )

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Its points, its steps or a structure's windows, as rows of a table."""
        if self.structure:
            return self.structure.windows
        return [step.row for step in self.steps] or [dict(vars(point)) for point in self.points]


def reduce_run(
    campaign: Campaign,
    source: RunSource,
    columns: Sequence[str] = (),
    zero_decision: ZeroDecision | None = None,
) -> ReducedRun:
    """Reduce a run with the reducer of its kind of test.

    `zero_decision` is the result of comparing its zeros with those of the other runs.
    """
    context = RunContext.of(campaign, source, columns, zero_decision)
    kind, data = context.recipe.kind, context.data
    names = (name for c in data.channels for name in (c.name, c.role, c.header, c.spelled) if name)
    for role in kind.missing_roles({quantity_of(name) for name in names}):
        data.channel(role)  # raises an error that says how to map the channel
    return resolve(kind.reducer)(context)
