"""Reading a run file: its channels calibrated and on one clock, and what went wrong in it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import IcetankError, suggest
from ..base.notices import Notice
from ..base.units import factor
from ..dataset import Channel, Clock, Dataset, Floats, from_first_sample
from ..schema.review import Recalibration, Review, review_beside
from ..schema.run_info import FORMAT_PROPERTY, LOG_GROUP, RUN_FORMAT, RunInfo, clock_channel
from .clock_fit import sample_times
from .open_file import open_tdms, reading_tdms, tdms_dataset
from .recovery import Extent
from .run_writer import StoredZero

_PACE_SPAN = 0.25


def read_tdms(path: Path) -> Dataset:
    """A run file, or another program's TDMS."""
    warnings: list[Notice] = []
    with reading_tdms(path, warnings):
        tdms, extent = open_tdms(path, samples=True)
        run = run_info_of(path, tdms, extent)
        if extent.unread:
            warnings.append(
                f"{path}: damaged at byte {extent.length}. What comes before was read, and the "
                f"last {extent.unread} bytes were not. Restore it from a copy if there is one."
            )
        elif not extent.whole or (run and run.ending == "interrupted"):
            warnings.append(
                f"{path}: the recording was interrupted. Every complete sample was read."
            )
        elif run and run.ending in ("aborted", "failed"):
            warnings.append(f'{path}: the recording ended as "{run.ending}".')
        data = (
            _run_dataset(path, tdms, run, warnings) if run else tdms_dataset(path, tdms, warnings)
        )
    if not any(len(channel.values) for channel in data.channels):
        raise IcetankError(f"{path}: the file holds no samples. Record the run again.")
    return data


def read_run_info(path: Path) -> RunInfo | None:
    """What a run file says of itself, without its samples; None for another program's file."""
    file = path.stat()
    return _info_as_of(path, (file.st_size, file.st_mtime_ns, file.st_ctime_ns))


@lru_cache(2048)
def _info_as_of(path: Path, _stamp: tuple[int, ...]) -> RunInfo | None:
    """The app asks again for all runs after every edit."""
    with reading_tdms(path, []):
        return run_info_of(path, *open_tdms(path, samples=False))


def run_info_of(path: Path, tdms: Any, extent: Extent) -> RunInfo | None:
    version = tdms.properties.get(FORMAT_PROPERTY)
    if version is None:
        return None
    if version > RUN_FORMAT:
        raise IcetankError(
            f"{path}: run format {version} is newer than this icetank reads ({RUN_FORMAT}). "
            "Upgrade icetank."
        )
    info = RunInfo.from_properties(tdms.properties, tdms[LOG_GROUP].properties)
    return info if extent.whole else replace(info, ending="interrupted")


def _run_dataset(path: Path, tdms: Any, run: RunInfo, warnings: list[Notice]) -> Dataset:
    review = review_beside(path, warnings)
    run = _with_reviewed_rig(run, review, path.stem)
    lines = {line.sensor: line for line in review.calibration if line.covers(path.stem)}
    sensors = run.setup.get("sensors", {})
    for serial in lines.keys() - sensors.keys():
        warnings.append(
            f'{path}: review.toml recalibrates "{serial}", which this run did not use. '
            + suggest(serial, sensors, label="It used")
        )
    groups = [group for group in tdms.groups() if group.name != LOG_GROUP]
    channels = []
    for group in groups:
        sources = [source for source in group.channels() if "raw_unit" in source.properties]
        count = max(map(len, sources), default=0)
        marks = arrival_marks(tdms, group.name)
        restarts = np.unique(marks[:, 0]).astype(int)[1:]
        alone, notes = len(groups) == 1 and not len(restarts), []
        clock = _clock(group, sources, count, marks, notes, alone=alone)
        warnings += (f'{path}, "{group.name}": {note}' for note in notes)
        for source in sources:
            line = lines.get(source.properties.get("sensor"))
            channel = _channel(source, count, clock, line, sensors)
            if line:
                warnings.append(f'{path}: "{channel.name}" uses the calibration in review.toml.')
            if source.properties.get("incremental") and len(restarts):
                _carry_over_restarts(channel.values, clock.times(count), restarts)
                warnings.append(
                    f'{path}: "{channel.name}" lost count in a gap. What it missed is estimated '
                    "from its pace on both sides."
                )
            if source.properties.get("incremental") and channel.role == "position":
                channel = _doubted(channel, run)
                warnings += [f"{path}: {channel.caveat}"] if channel.caveat else []
            channels.append(channel)
    shifted, first = from_first_sample(channels)
    events = tuple(
        replace(e, time=e.time - first, end=None if e.end is None else e.end - first)
        for e in run.events
    )
    run = replace(run, events=events, origin=first)
    warnings += (f"{path}: {trouble}" for trouble in _troubles(run))
    return Dataset(path, shifted, run=run, warnings=warnings)


def _with_reviewed_rig(run: RunInfo, review: Review, name: str) -> RunInfo:
    """The run with the review's cross-talk and friction in place of those on the same channels."""
    rig = dict(run.setup.get("rig", {}))
    for key, decisions in (("crosstalk", review.crosstalk), ("friction", review.friction)):
        for decision in decisions:
            if decision.covers(name):
                new = decision.model_dump(exclude={"run", "reason"})
                kept = [old for old in rig.get(key, []) if not _targets(old) & _targets(new)]
                rig[key] = [*kept, new]
    return replace(run, setup=run.setup | {"rig": rig})


def _targets(correction: dict[str, Any]) -> set[str]:
    return set(correction.get("channels") or [correction["channel"]])


def arrival_marks(tdms: Any, group: str) -> Floats:
    """Rows of (an unbroken stretch's first row, a row in it, when that row had arrived)."""
    log, name = tdms[LOG_GROUP], clock_channel(group)
    flat = log[name][:] if name in log else np.empty(0)
    return flat[: len(flat) // 3 * 3].reshape(-1, 3)


def _clock(
    group: Any,
    sources: list[Any],
    count: int,
    marks: Floats,
    warnings: list[Notice],
    *,
    alone: bool,
) -> Clock:
    def present(rows: slice) -> np.ndarray:
        found = np.zeros(count, dtype=bool)[rows]
        for source in filter(len, sources):
            raw = source.read_data(scaled=False)[rows]
            found[: len(raw)] |= ~np.isnan(raw)
        return found

    if group.properties.get("stamped"):
        return Clock(stamps=group["time"][:count])
    rate = group.properties["rate_hz"]
    if len(marks) and not alone:
        return Clock(stamps=sample_times(marks, count, rate, present=present, warnings=warnings))
    first = sources[0].properties
    return Clock(first["wf_start_offset"] + first.get("delay", 0.0), 1 / rate)


def _channel(
    source: Any, count: int, clock: Clock, line: Recalibration | None, sensors: dict[str, Any]
) -> Channel:
    about = source.properties
    slope, intercept = (about[f"NI_Scale[0]_Linear_{key}"] for key in ("Slope", "Y_Intercept"))
    offset, error = about.get("zero", 0.0), about.get("zero_error")
    if line:
        new_slope = line.slope * factor(about["raw_unit"], sensors[line.sensor]["signal_unit"])
        error = error and error * abs(new_slope / slope)
        slope, intercept = new_slope, line.intercept
        if "zero_raw" in about:
            offset = StoredZero(about["zero_raw"], about["zero_datum"]).offset(slope, intercept)
    # A cut leaves a group's channels unequal; what the shorter ones lack is missing.
    values = np.full(count, np.nan)
    if len(source):
        values[: len(source)] = source.read_data(scaled=False) * slope + (intercept - offset)
    return Channel(
        source.name,
        about["unit_string"],
        values,
        replace(clock, start=clock.start - about.get("delay", 0.0)),
        source.group_name,
        role=about.get("role"),
        capacity=about.get("capacity"),
        zero_error=error,
        zeroed=bool(about.get("zeroed")),
        sources=(source.name,),
        zero_taken=slope * about.get("zero_raw", 0.0),
    )


def _doubted(position: Channel, run: RunInfo) -> Channel:
    """A counter that was away before its first stored sample cannot know where the bow was."""
    known = np.flatnonzero(np.isfinite(position.values))
    first = position.clock.times(int(known[0]) + 1)[-1] if position.clock and len(known) else 0
    if any(e.kind == "gap" and e.device == position.group and e.time < first for e in run.events):
        caveat = (
            f'"{position.name}" lost its datum before the file began. Give position_offset under '
            "[[correct]] in review.toml."
        )
        return replace(position, caveat=caveat)
    return position


def _carry_over_restarts(values: Floats, times: Floats, restarts: np.ndarray) -> None:
    """Make a counter go on from where it must have been, in place."""
    known = np.flatnonzero(np.isfinite(values))
    for row, following in zip(restarts, [*restarts[1:], len(values)], strict=True):
        before, after = known[known < row], known[(known >= row) & (known < following)]
        if len(before) and len(after):
            ends = (
                before[times[before] >= times[before[-1]] - _PACE_SPAN],
                after[times[after] <= times[after[0]] + _PACE_SPAN],
            )
            paces = [
                np.ptp(times[e]) and np.diff(values[e[[0, -1]]])[0] / np.ptp(times[e]) for e in ends
            ]
            missed = np.mean(paces) * (times[after[0]] - times[before[-1]])
            values[row:following] += values[before[-1]] + missed - values[after[0]]


def _troubles(run: RunInfo) -> Iterator[str]:
    gaps: dict[str, list[tuple[float, float]]] = {}
    for event in run.events:
        if event.kind == "gap" and event.end is not None and event.end > 0:
            gaps.setdefault(event.device, []).append((event.time, event.end))
    for device, spans in gaps.items():
        total = sum(end - start for start, end in spans)
        yield (
            f'"{device}" has no data for {total:.3g} s, in {len(spans)} gap(s) from '
            f"{max(spans[0][0], 0):.1f} s on."
        )
    kinds = ("check", "rate", "time", "disk")
    yield from dict.fromkeys(e.text for e in run.events if e.kind in kinds)
