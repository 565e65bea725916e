"""Compare each run's zero with the other runs: where they stopped, and what their zeros were."""

import re
from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np

from ...records.campaign.folder import Campaign
from ...records.schema.plan import SOLID_ICE
from ..ice.strength import hour_of
from ..reduction.day_zeros import Day, OtherZero, lowest_group
from ..reduction.loaded_zero import ZeroDecision, decide_zeros, unloaded_zeros
from ..reduction.zero import CLEAR_OF_ICE
from ..reduction.zero_evidence import ZeroEvidence
from .reduce_run import ReducedRun

# Runs within this many hours count as one day, so that midnight does not divide a night shift.
_DAY = 12.0
# Only this many runs on each side are compared. More would add little, and would be slow.
_REACH = 20


@dataclass(frozen=True, eq=False)
class _Run:
    name: str
    hour: float | None
    sensor: str
    evidence: ZeroEvidence
    unloaded: tuple[float, ...]

    @property
    def levels(self) -> tuple[float, ...]:
        return self.unloaded or (self.evidence.level(self.evidence.opening),)


def changed_zero_decisions(campaign: Campaign, runs: list[ReducedRun]) -> dict[str, ZeroDecision]:
    """The decisions that differ from those made from each run's own file, by the run's name."""
    hours = {run: _hour(campaign, run) for run in runs}
    ordered = sorted(runs, key=lambda run: (hours[run] or 0, _natural(run.source.name)))
    channels = [channel for run in ordered if (channel := _BrokenChannel.of(run, hours[run]))]
    compared, alone = [], {}
    for run in ordered:
        if run.zero_evidence is None:
            continue
        name, alone[run.source.name] = run.source.name, decide_zeros(run.zero_evidence)
        evidence = _placed(run.zero_evidence, run, hours[run], channels)
        slopes = {serial: line.slope for serial, line in run.recalibrated.items()}
        unloaded = tuple(map(evidence.level, unloaded_zeros(evidence)))
        compared.append(_Run(name, hours[run], f"{evidence.sensor} {slopes}", evidence, unloaded))
    decisions = {run.name: decide_zeros(run.evidence, _day_of(run, compared)) for run in compared}
    return {name: v for name, v in decisions.items() if repr(v) != repr(alone[name])}


def _hour(campaign: Campaign, run: ReducedRun) -> float | None:
    started = run.source.overrides.time or (run.info.started if run.info else None)
    return started and (
        hour_of(started, campaign) or started.replace(tzinfo=UTC).timestamp() / 3600
    )


def _natural(name: str) -> list[str]:
    """A sort key that puts run10 after run9."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


@dataclass(frozen=True, eq=False)
class _BrokenChannel:
    """The ice that a run broke: at least from `start`, and up to `end` [m]."""

    run: ReducedRun
    hour: float | None
    start: float
    end: float

    @classmethod
    def of(cls, run: ReducedRun, hour: float | None) -> "_BrokenChannel | None":
        starts = [row["position_start"] for row in run.rows if row["condition"] in SOLID_ICE]
        return cls(run, hour, min(starts), run.furthest) if starts else None


def _placed(
    evidence: ZeroEvidence, run: ReducedRun, hour: float | None, channels: list[_BrokenChannel]
) -> ZeroEvidence:
    """Correct the bow's place: the ice begins where an earlier run in the same sheet stopped."""
    bow = evidence.bow
    if not run.rows or run.rows[0]["condition"] not in SOLID_ICE:
        return evidence
    earlier = [
        channel
        for channel in channels
        if channel.run is not run
        and channel.run.sheet == run.sheet
        and channel.start < bow
        and (hour is None or channel.hour is None or channel.hour <= hour)
    ]
    # Runs that name no sheet may be in different sheets.
    if any(abs(channel.end - bow) < CLEAR_OF_ICE for channel in earlier):
        return (
            replace(evidence, place="in_ice")
            if run.sheet or evidence.place != "clear"
            else evidence
        )
    if run.sheet and evidence.place == "in_ice" and any(bow < channel.end for channel in earlier):
        return replace(evidence, place="clear")
    return evidence


def _day_of(run: _Run, runs: list[_Run]) -> Day:
    """The other runs of its day. A run with no date is compared with all others that have none."""
    day = [
        other
        for other in runs
        if other.sensor == run.sensor
        and (other.hour is None) == (run.hour is None)
        and abs((other.hour or 0) - (run.hour or 0)) <= _DAY
    ]
    own = day.index(run)
    day = day[max(own - _REACH, 0) : own + _REACH + 1]
    group = _lowest_group_of([o for o in day if o.unloaded or o.evidence.place != "in_ice"])
    own = day.index(run)
    others = (
        OtherZero(o.name, number - own, o.levels, bool(o.unloaded) or o in group, bool(o.unloaded))
        for number, o in enumerate(day)
        if o is not run
    )
    return Day(tuple(others), run in group)


def _lowest_group_of(runs: list[_Run]) -> set[_Run]:
    in_ice = [run.evidence for run in runs if run.evidence.meets_ice]
    if not in_ice or all(run.unloaded for run in runs):
        return set()
    # If the channel's sign is reversed, an ice load lowers its readings.
    sign = 1 if np.median([e.mean - e.opening.value for e in in_ice]) >= 0 else -1
    usual = float(np.median([evidence.load for evidence in in_ice])) or 1.0
    members = lowest_group(
        [sign * run.levels[0] for run in runs],
        [(run.evidence.meets_ice and run.evidence.load) or usual for run in runs],
    )
    return {runs[number] for number in members}
