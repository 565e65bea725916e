"""Each run's zero, held against the other runs: where they stopped, and what their zeros were."""

import re
from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np

from ...records.campaign.folder import Campaign
from ..ice.strength import hour_of
from ..reduction.day_zeros import Day, OtherZero, lowest_company
from ..reduction.loaded_zero import Verdict, judge, sound_zeros
from ..reduction.zero import CLEAR_OF_ICE
from ..reduction.zero_evidence import ZeroEvidence
from .reduce_run import ReducedRun

# Runs this many hours apart or less are of one day, so that midnight parts no night shift.
_DAY = 12.0
# Runs further off than this many say little, and a season's would take long to compare.
_REACH = 20
_SOLID = {"level", "side_cut", "presawn", "ridge"}


@dataclass(frozen=True, eq=False)
class _Run:
    name: str
    hour: float | None
    sensor: str
    evidence: ZeroEvidence
    sound: tuple[float, ...]

    @property
    def levels(self) -> tuple[float, ...]:
        return self.sound or (self.evidence.level(self.evidence.opening),)


def changed_verdicts(campaign: Campaign, runs: list[ReducedRun]) -> dict[str, Verdict]:
    """The verdicts that differ from what each run's own file gives, by the run's name."""
    hours = {run: _hour(campaign, run) for run in runs}
    ordered = sorted(runs, key=lambda run: (hours[run] or 0, _natural(run.source.name)))
    channels = [channel for run in ordered if (channel := _Channel.of(run, hours[run]))]
    judged, alone = [], {}
    for run in ordered:
        if run.zero_evidence is None:
            continue
        name, alone[run.source.name] = run.source.name, judge(run.zero_evidence)
        evidence = _placed(run.zero_evidence, run, hours[run], channels)
        slopes = {serial: line.slope for serial, line in run.recalibrated.items()}
        sound = tuple(map(evidence.level, sound_zeros(evidence)))
        judged.append(_Run(name, hours[run], f"{evidence.sensor} {slopes}", evidence, sound))
    verdicts = {run.name: judge(run.evidence, _day_of(run, judged)) for run in judged}
    return {name: v for name, v in verdicts.items() if repr(v) != repr(alone[name])}


def _hour(campaign: Campaign, run: ReducedRun) -> float | None:
    moment = run.source.overrides.time or (run.info.started if run.info else None)
    return moment and (hour_of(moment, campaign) or moment.replace(tzinfo=UTC).timestamp() / 3600)


def _natural(name: str) -> list[str]:
    """So that run10 comes after run9."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


@dataclass(frozen=True, eq=False)
class _Channel:
    """The ice that a run broke: at least from `start`, and up to `end` [m]."""

    run: ReducedRun
    hour: float | None
    start: float
    end: float

    @classmethod
    def of(cls, run: ReducedRun, hour: float | None) -> "_Channel | None":
        starts = [row["position_start"] for row in run.rows if row["condition"] in _SOLID]
        return cls(run, hour, min(starts), run.furthest) if starts else None


def _placed(
    evidence: ZeroEvidence, run: ReducedRun, hour: float | None, channels: list[_Channel]
) -> ZeroEvidence:
    """The ice begins where an earlier run in the sheet stopped, wherever the sheet once began."""
    bow = evidence.bow
    if not run.rows or run.rows[0]["condition"] not in _SOLID:
        return evidence
    earlier = [
        channel
        for channel in channels
        if channel.run is not run
        and channel.run.sheet == run.sheet
        and channel.start < bow
        and (hour is None or channel.hour is None or channel.hour <= hour)
    ]
    # Runs that name no sheet may be of different ones.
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
    """A run with no date is held against all others that have none."""
    day = [
        other
        for other in runs
        if other.sensor == run.sensor
        and (other.hour is None) == (run.hour is None)
        and abs((other.hour or 0) - (run.hour or 0)) <= _DAY
    ]
    own = day.index(run)
    day = day[max(own - _REACH, 0) : own + _REACH + 1]
    company = _company([o for o in day if o.sound or o.evidence.place != "in_ice"])
    own = day.index(run)
    others = (
        OtherZero(o.name, number - own, o.levels, bool(o.sound) or o in company, bool(o.sound))
        for number, o in enumerate(day)
        if o is not run
    )
    return Day(tuple(others), run in company)


def _company(runs: list[_Run]) -> set[_Run]:
    in_ice = [run.evidence for run in runs if run.evidence.meets_ice]
    if not in_ice or all(run.sound for run in runs):
        return set()
    # Where the channel is reversed, the ice pushes its readings down.
    sign = 1 if np.median([e.mean - e.opening.value for e in in_ice]) >= 0 else -1
    usual = float(np.median([evidence.load for evidence in in_ice])) or 1.0
    members = lowest_company(
        [sign * run.levels[0] for run in runs],
        [(run.evidence.meets_ice and run.evidence.load) or usual for run in runs],
    )
    return {runs[number] for number in members}
