"""Reading a run file: its calibrated channels on one time axis, and its warnings."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import IcetankError, suggest
from ..base.notices import Notice, placed
from ..base.samples import stored
from ..base.units import factor
from ..dataset import Channel, Clock, Dataset, Floats, from_first_sample
from ..schema.review import Recalibration, Review, review_beside
from ..schema.run_info import FORMAT_PROPERTY, LOG_GROUP, RUN_FORMAT, RunInfo, clock_channel
from ..schema.sensors import Sensor
from .clock_fit import measured_rate, sample_times
from .large_file import LargeFile
from .open_file import EmptyFileError, checked_extent, open_tdms, reading_tdms, tdms_dataset
from .recovery import Extent
from .run_writer import StoredZero

# The samples of a file above this size [bytes] are read in parts, when they are needed.
_LARGEST_WHOLE = 100_000_000
# A counter's speed on each side of a gap is averaged over this time [s].
_SPEED_SPAN = 0.25
# In a run that is longer than this [s], the arrival times show a rate error of this share.
_SHORTEST_FOR_CHECK = 10.0
_RATE_ERROR = 0.005
# The kinds of stored event that become warnings, and the code of each.
_EVENT_CODES = {
    "check": "check-before-run",
    "rate": "wrong-rate",
    "time": "times-ran-backwards",
    "device": "device-warning",
    "disk": "disk-full",
}


def read_tdms(path: Path) -> Dataset:
    """Read a run file, or another program's TDMS file.

    Raises `EmptyFileError` if the file opens but has no samples.
    """
    if path.stat().st_size <= _LARGEST_WHOLE:
        with suppress(MemoryError):
            return _read(path, in_parts=False)
    return _read(path, in_parts=True)


def _read(path: Path, *, in_parts: bool) -> Dataset:
    warnings: list[Notice] = []
    with reading_tdms(path, warnings):
        if in_parts:
            with path.open("rb") as file:
                extent = checked_extent(path, file)[0]
            large = LargeFile(path, extent)
            tdms = large.tdms
        else:
            large, (tdms, extent) = None, open_tdms(path, samples=True)
        run = run_info_of(path, tdms, extent)
        if notice := _ending_warning(run, extent):
            warnings.append(placed(path, notice))
        with large.opened() if large else nullcontext():
            data = (
                _run_dataset(path, tdms, run, large, warnings)
                if run
                else tdms_dataset(path, tdms, extent, large, warnings)
            )
    if not any(len(channel.values) for channel in data.channels):
        raise EmptyFileError(f"{path}: the file holds no samples. Record the run again.")
    return data


def _ending_warning(run: RunInfo | None, extent: Extent) -> Notice | None:
    """The warning for a file that is damaged, or whose recording did not end normally."""
    if extent.unread:
        return Notice(
            "file-damaged",
            f"damaged at byte {extent.length}. The data before that were read, and the "
            f"last {extent.unread} bytes were not. Restore it from a copy if there is one.",
        )
    if not extent.whole or (run and run.ending == "interrupted"):
        text = "the recording was interrupted. Every complete sample was read."
        return Notice("recording-interrupted", text)
    if run and run.ending in ("aborted", "failed"):
        return Notice("recording-ended-early", f'the recording ended as "{run.ending}".')
    return None


def read_run_info(path: Path) -> RunInfo | None:
    """A run file's description, read without its samples. None for another program's file."""
    file = path.stat()
    return _info_as_of(path, (file.st_size, file.st_mtime_ns, file.st_ctime_ns))


@lru_cache(2048)
def _info_as_of(path: Path, _stamp: tuple[int, ...]) -> RunInfo | None:
    """The description, cached until the file changes. The app asks for it after every edit."""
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
    if info.local_date is None:
        info = replace(info, local_date=_date_from_scales(tdms, info))
    return info if extent.whole else replace(info, ending="interrupted")


def _date_from_scales(tdms: Any, info: RunInfo) -> date:
    """The local date of a run that does not state it, from the calibrations that it has.

    The recorder's time zone was at most 12 hours behind UTC and 14 hours ahead of it.
    """
    days = [(info.started + timedelta(hours=hours)).date() for hours in (0, 14, -12)]
    sensors = info.setup.get("sensors", {})
    for channel in (channel for group in tdms.groups() for channel in group.channels()):
        about = channel.properties
        # Nearly always there is no calibration from these days, and so nothing to decide.
        stored = sensors.get(about.get("sensor"), {})
        if any(c["date"] >= min(days).isoformat() for c in stored.get("calibration", ())):
            sensor = Sensor.model_validate(stored)
            size = factor(about["raw_unit"], sensor.signal_unit)
            scale = tuple(about[f"NI_Scale[0]_Linear_{key}"] for key in ("Slope", "Y_Intercept"))
            lines = {day: line for day in days if (line := sensor.calibration_on(day))}
            days = [d for d, c in lines.items() if (c.slope * size, c.intercept) == scale] or days
    return days[0]


def _run_dataset(
    path: Path, tdms: Any, run: RunInfo, large: LargeFile | None, warnings: list[Notice]
) -> Dataset:
    review = review_beside(path, warnings)
    run = _with_reviewed_rig(run, review, path.stem)
    lines = {line.sensor: line for line in review.calibration if line.covers(path.stem)}
    sensors = run.setup.get("sensors", {})
    for serial in lines.keys() - sensors.keys():
        hint = suggest(serial, sensors, label="It used")
        text = f'{path}: review.toml recalibrates "{serial}", which this run did not use. {hint}'
        warnings.append(Notice("recalibration-unused", text))
    groups = [group for group in tdms.groups() if group.name != LOG_GROUP]
    channels = []
    for group in groups:
        sources = [source for source in group.channels() if "raw_unit" in source.properties]
        count = max(map(len, sources), default=0)
        marks = arrival_marks(tdms, group.name)
        restarts = np.unique(marks[:, 0]).astype(int)[1:]
        alone, notes = len(groups) == 1 and not len(restarts), []
        wrong_rate = any(e.kind == "rate" and e.device == group.name for e in run.events)
        clock = _clock(group, sources, count, marks, notes, alone=alone, wrong_rate=wrong_rate)
        warnings += (placed(f'{path}, "{group.name}"', note) for note in notes)
        for source in sources:
            line = lines.get(source.properties.get("sensor"))
            channel = _channel(source, count, clock, line, sensors, large)
            if line:
                text = f'{path}: "{channel.name}" uses the calibration in review.toml.'
                warnings.append(Notice("recalibrated", text))
            if source.properties.get("incremental") and len(restarts):
                channel = replace(channel, values=channel.values[:])
                _carry_over_restarts(channel.values, clock.times(count), restarts)
                text = (
                    f'{path}: "{channel.name}" lost count in a gap. The missed counts are '
                    "estimated from its speed before and after the gap."
                )
                warnings.append(Notice("counts-estimated", text))
            if source.properties.get("incremental") and channel.role == "position":
                channel = _with_datum_caveat(channel, run)
                if channel.caveat:
                    warnings.append(Notice("position-uncertain", f"{path}: {channel.caveat}"))
            channels.append(channel)
    shifted, first = from_first_sample(channels)
    events = tuple(
        replace(e, time=e.time - first, end=None if e.end is None else e.end - first)
        for e in run.events
    )
    run = replace(run, events=events, origin=first)
    warnings += (placed(path, notice) for notice in _event_warnings(run))
    return Dataset(path, shifted, run=run, warnings=warnings)


def _with_reviewed_rig(run: RunInfo, review: Review, name: str) -> RunInfo:
    """The run with the review's corrections and formulas in place of those on the same channels."""
    rig = dict(run.setup.get("rig", {}))
    if review.derived:
        rig["derived"] = [entry.model_dump() for entry in review.formulas_for(name, rig)]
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
    """A group's clock marks: rows of (a stretch's first row, a row in it, its arrival time [s])."""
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
    wrong_rate: bool,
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
    # The recorder's alarm needs a larger error than can be seen afterwards in a long run.
    judged = wrong_rate or count > _SHORTEST_FOR_CHECK * rate
    if judged and (measured := measured_rate(marks)) and abs(measured / rate - 1) > _RATE_ERROR:
        text = (
            f"its samples arrived at {measured:.4g} Hz and not at the stated {rate:g} Hz, so they "
            "are placed by their arrival times."
        )
        warnings.append(Notice("rate-measured", text))
        rate, alone = measured, False
    if len(marks) and not alone:
        return Clock(stamps=sample_times(marks, count, rate, present=present, warnings=warnings))
    first = sources[0].properties
    return Clock(first["wf_start_offset"] + first.get("delay", 0.0), 1 / rate)


def _channel(
    source: Any,
    count: int,
    clock: Clock,
    line: Recalibration | None,
    sensors: dict[str, Any],
    large: LargeFile | None,
) -> Channel:
    """A channel with its calibration and zero applied. `line` replaces the stored calibration."""
    about = source.properties
    slope, intercept = (about[f"NI_Scale[0]_Linear_{key}"] for key in ("Slope", "Y_Intercept"))
    offset, error = about.get("zero", 0.0), about.get("zero_error")
    if line:
        new_slope = line.slope * factor(about["raw_unit"], sensors[line.sensor]["signal_unit"])
        error = error and error * abs(new_slope / slope)
        slope, intercept = new_slope, line.intercept
        if "zero_raw" in about:
            offset = StoredZero(about["zero_raw"], about["zero_datum"]).offset(slope, intercept)

    def read(first: int, end: int) -> Floats:
        # In a file that was cut short, some channels are shorter. They are filled up with NaN.
        values, part = (
            np.full(end - first, np.nan),
            large.part(source, first, end) if large else source,
        )
        if len(part):
            values[: len(part)] = part.read_data(scaled=False) * slope + (intercept - offset)
        return values

    return Channel(
        source.name,
        about["unit_string"],
        stored(count, read) if large else read(0, count),
        replace(clock, start=clock.start - about.get("delay", 0.0)),
        source.group_name,
        role=about.get("role"),
        capacity=about.get("capacity"),
        zero_error=error,
        zeroed=bool(about.get("zeroed")),
        sources=(source.name,),
        zero_taken=slope * about.get("zero_raw", 0.0),
    )


def _with_datum_caveat(position: Channel, run: RunInfo) -> Channel:
    """The position, with a caveat if its device had a gap before the first stored sample.

    A counter starts from zero after a gap, so the position of the bow is then not known.
    """
    gaps = [e.time for e in run.events if e.kind == "gap" and e.device == position.group]
    if not gaps:
        return position
    known = np.flatnonzero(np.isfinite(position.values))
    first = position.clock.time_of(int(known[0])) if position.clock and len(known) else 0
    if min(gaps) < first:
        caveat = (
            f'"{position.name}" lost its datum before the file began. Give position_offset under '
            "[[correct]] in review.toml."
        )
        return replace(position, caveat=caveat)
    return position


def _carry_over_restarts(values: Floats, times: Floats, restarts: np.ndarray) -> None:
    """Shift a counter's values after each restart, in place, so that they continue the count.

        missed = (v_before + v_after) / 2 × Δt

    `missed` is in the channel's unit. Δt [s] is the length of the gap, and each v [unit/s] is the
    mean speed over the 0.25 s next to it. This is icetank's own rule; it has no publication.
    """
    known = np.flatnonzero(np.isfinite(values))
    for row, following in zip(restarts, [*restarts[1:], len(values)], strict=True):
        before, after = known[known < row], known[(known >= row) & (known < following)]
        if len(before) and len(after):
            ends = (
                before[times[before] >= times[before[-1]] - _SPEED_SPAN],
                after[times[after] <= times[after[0]] + _SPEED_SPAN],
            )
            speeds = [
                np.ptp(times[e]) and np.diff(values[e[[0, -1]]])[0] / np.ptp(times[e]) for e in ends
            ]
            missed = np.mean(speeds) * (times[after[0]] - times[before[-1]])
            values[row:following] += values[before[-1]] + missed - values[after[0]]


def _event_warnings(run: RunInfo) -> Iterator[Notice]:
    """The warnings for the gaps, failed checks and alarms that are stored in the run."""
    gaps: dict[str, list[tuple[float, float]]] = {}
    for event in run.events:
        if event.kind == "gap" and event.end is not None and event.end > 0:
            gaps.setdefault(event.device, []).append((event.time, event.end))
    for device, spans in gaps.items():
        total = sum(end - start for start, end in spans)
        yield Notice(
            "data-gap",
            f'"{device}" has no data for {total:.3g} s, in {len(spans)} gap(s) from '
            f"{max(spans[0][0], 0):.1f} s on.",
        )
    notices: dict[object, Notice] = {}
    for e in (event for event in run.events if event.kind in _EVENT_CODES):
        # A wrong rate is told once for each device, though the measured figure varies.
        key = (e.kind, e.device if e.kind == "rate" else e.text)
        notices.setdefault(key, Notice(_EVENT_CODES[e.kind], e.text))
    yield from notices.values()
