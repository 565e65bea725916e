"""A trial's consecutive log files, read as one record in UTC, one stretch at a time.

A file's name gives its start time, rounded down to a second, so only the files near a stretch are
opened.
"""

import contextlib
import glob
import re
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import IcetankError
from ..base.file_order import in_name_order
from ..base.notices import Notice, code_of, placed, reworded
from ..base.quantities import name_key
from ..base.text import unreadable
from ..base.utc import utc_text
from ..dataset import Channel, Clock, Dataset, Floats
from ..formats.nmea_log import NmeaLog, parse_logs
from ..reading.reader import read_file
from ..schema.run_info import Event, RunInfo
from ..tdms.clock_fit import sample_times
from ..tdms.open_file import EmptyFileError
from ..tdms.run_reader import read_run_info
from .log_clock import (
    CLOCK_EVENT,
    LEAST_STEP,
    REACH,
    Outline,
    joined_marks,
    on_utc,
    read_outline,
    step_between,
)

_NAME = re.compile(r"(\d+)-(\d+)_(\d{8}T\d{6})(Z|pc)\.tdms")
# A device's backlog can put samples from before a file's beginning into that file.
_BACKLOG = 15.0
_LONGEST_FILE = 1000.0
# How far a file's samples may lie from where its name or its outline puts them.
_TIME_MARGIN = 3.0


def log_name(session: int, part: int, start: float, *, from_receiver: bool) -> str:
    """A log file's name. It ends in Z if a receiver gave the time, and in pc if the computer."""
    began = datetime.fromtimestamp(int(start), UTC)
    return f"{session:03}-{part:04}_{began:%Y%m%dT%H%M%S}{'Z' if from_receiver else 'pc'}.tdms"


def sentence_path(samples: Path, device: str) -> Path:
    """The file of a device's NMEA sentences that belongs to a file of samples."""
    return samples.with_suffix(f".{device}.nmea")


def next_session(folder: Path) -> int:
    names = (_NAME.fullmatch(path.name) for path in folder.glob("*.tdms"))
    return 1 + max((int(name[1]) for name in names if name), default=0)


@dataclass(frozen=True)
class LogFile:
    """One file of the log. It begins just after the UTC `start`.

    `named` is the time in its name, which is `shift` seconds behind UTC. `shift` is None if no
    receiver ever gave the time.
    """

    path: Path
    session: int
    part: int
    named: float
    shift: float | None
    start: float


@dataclass(frozen=True, eq=False)
class _Part:
    """One channel in one file, with its times in UTC."""

    file: LogFile
    channel: Channel
    times: Floats

    @cached_property
    def span(self) -> tuple[float, float]:
        """The times of its first and last reading; an empty interval if it has none."""
        known = ~np.isnan(self.channel.values)
        if not known.any():
            return np.inf, -np.inf
        return self.times[np.argmax(known)], self.times[-1 - np.argmax(known[::-1])]


class DayLog:
    """All log files of a trial, as one record. Times are UTC, in seconds since 1970."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._warnings: dict[Notice, None] = {}
        self._counts: dict[LogFile, Counter[str]] = {}
        self._setups: dict[int, RunInfo | None] = {}
        self._samples = lru_cache(2)(self._read_samples)
        self._sentences = lru_cache(8)(self._read_sentences)

    @property
    def warnings(self) -> list[Notice]:
        """What was wrong in the files that have been read."""
        remarks = NmeaLog({}, True, counts=sum(self._counts.values(), Counter[str]())).remarks()
        return [
            *self._warnings,
            *(reworded(each, f"{self.folder}: in the files read, {each}") for each in remarks),
        ]

    def _warn(self, *notices: Notice) -> None:
        """Keep each warning once, however often its file is read."""
        self._warnings |= dict.fromkeys(notices)

    @cached_property
    def files(self) -> list[LogFile]:
        """The log's files, in order of time."""
        found = []
        # The sentences of a part are still good if its samples are lost.
        of_nmea = (p.with_suffix("").with_suffix(".tdms") for p in self.folder.glob("*.*.nmea"))
        paths = {*self.folder.glob("*.tdms"), *(p for p in of_nmea if _NAME.fullmatch(p.name))}
        for path in in_name_order(paths):
            if name := _NAME.fullmatch(path.name):
                named = datetime.fromisoformat(name[3] + "Z").timestamp()
                shift = 0.0 if name[4] == "Z" else None
                found.append(LogFile(path, int(name[1]), int(name[2]), named, shift, named))
            elif not path.name.startswith("."):
                self._warn(
                    Notice(
                        "not-a-log-file",
                        f"{path}: the logger does not give such names, so this file is not used.",
                    )
                )
        last_unset = {file.session: file for file in found if file.shift is None}
        shifts = {session: _clock_error(file.path) for session, file in last_unset.items()}
        dated: list[LogFile] = []
        for file in sorted(found, key=_logging_order):
            shift = shifts[file.session] if file.shift is None else file.shift
            start = file.named + (shift or 0.0)
            # Names are rounded down, so a short file can seem to begin after the next one.
            if dated and dated[-1].session == file.session:
                start = dated[-1].start if 0 < dated[-1].start - start < _TIME_MARGIN else start
            dated.append(replace(file, shift=shift, start=start))
        return sorted(dated, key=lambda file: file.start)

    @cached_property
    def _by_part(self) -> dict[tuple[int, int], LogFile]:
        return {_logging_order(file): file for file in self.files}

    def corrected(self, computer_time: float) -> float:
        """The UTC of a time that was read off the computer's clock."""
        unset = [file for file in self.files if file.path.stem.endswith("pc")]
        nearest = min(unset, key=lambda file: abs(file.named - computer_time), default=None)
        return computer_time + ((nearest and nearest.shift) or 0.0)

    def _require_files(self) -> list[LogFile]:
        if not self.files:
            raise IcetankError(f"{self.folder}: nothing has been logged. Run `icetank trial log`.")
        return self.files

    @property
    def start(self) -> float:
        first = self._require_files()[0]
        return min([first.start, *(float(part.times[0]) for part in self._samples(first)[1])])

    @property
    def end(self) -> float:
        return self._end_of(self._require_files()[-1])

    def _end_of(self, file: LogFile) -> float:
        """The UTC just after this file's last sample, or that of an earlier file, if later."""
        files = self._holding(file.start, file.start + 1e-3)
        latest = max(map(self._rough_end, files))
        files = [each for each in files if self._rough_end(each) >= latest - _BACKLOG]
        ends = (part.times[-1] + 1e-3 for each in files for part in self._samples(each)[1])
        return float(max([file.start, *ends]))

    def stretches(self) -> Iterator[tuple[float, float]]:
        """Spans of a file's length that together cover all that was logged."""
        files = self._require_files()
        for file, following in zip(files, [*files[1:], None], strict=True):
            if following and _logging_order(following) == (file.session, file.part + 1):
                end = following.start
            else:
                end = min(self._end_of(file), following.start if following else np.inf)
            if end > file.start:
                yield file.start, end

    def _touching(self, start: float, end: float) -> list[LogFile]:
        """The files that reach into this stretch, judged by their names alone."""
        files = self._require_files()
        ends = [*(file.start + 2 for file in files[1:]), np.inf]
        return [
            file
            for file, until in zip(files, ends, strict=True)
            if file.start - _BACKLOG < end and min(until, file.start + _LONGEST_FILE) > start
        ]

    def _holding(self, start: float, end: float) -> list[LogFile]:
        """The files that may have samples in this stretch, in the order of their logging.

        After a clock was set back, a file goes on beyond the beginning of the next.
        """
        found = self._touching(start, end)
        for file in self.files:
            near = 0 < start - file.start < _LONGEST_FILE and file not in found
            if near and self._rough_end(file) + _TIME_MARGIN > start:
                found.append(file)
        return sorted(found, key=_logging_order)

    def read(self, start: float, end: float, *, origin: float | None = None) -> Dataset:
        """Every channel, timed from `origin` or else `start`. NaN marks a gap in the samples."""
        origin = start if origin is None else origin
        parts: dict[str, list[_Part]] = {}
        run, files, overlaps = None, self._holding(start, end), list[Notice]()
        for file in files:
            info, channels = self._samples(file)
            run = info or run
            for part in channels:
                parts.setdefault(part.channel.name, []).append(part)
        joined = (self._joined(each, start, end, origin, overlaps) for each in parts.values())
        sampled = [channel for channel in joined if channel]
        self._warn(*overlaps)
        from_nmea = self._navigation(files, start, end, origin)
        names = {channel.name for channel in sampled}
        others = [channel for channel in from_nmea.channels if channel.name not in names]
        if not sampled and not others:
            raise IcetankError(
                f"{self.folder}: nothing was logged from {utc_text(start)} to {utc_text(end)}."
            )
        warnings = [*from_nmea.warnings, *dict.fromkeys(overlaps)]
        return Dataset(self.folder, (*sampled, *others), run=run, warnings=warnings)

    def _joined(
        self, parts: list[_Part], start: float, end: float, origin: float, warnings: list[Notice]
    ) -> Channel | None:
        """One channel from its parts, which are in the order of their logging."""
        pieces = [
            (part, rows)
            for part in parts
            for rows in _rows_to_use(part, parts, start, end, warnings)
        ]
        if not pieces:
            return None
        pieces.sort(key=lambda piece: piece[0].times[piece[1].start])
        channel = pieces[0][0].channel
        if any(part.channel.unit != channel.unit for part, _ in pieces):
            raise IcetankError(
                f'{self.folder}: "{channel.name}" changes its unit after {utc_text(start)}. '
                "Read the two stretches one by one."
            )
        step = 1 / ((channel.clock and channel.clock.rate) or 1.0)
        times, values = list[Floats](), list[Floats]()
        for part, rows in pieces:
            later = part.times[rows] - origin
            if times and (hole := later[0] - times[-1][-1]) > max(0.05, 3.5 * step):
                times.append(times[-1][-1] + np.array([step, hole - step]))
                values.append(np.full(2, np.nan))
            times.append(later)
            values.append(part.channel.values[rows])
        clock = Clock(stamps=np.concatenate(times))
        channel = replace(channel, parts=(), derivation=None)
        return replace(channel, values=np.concatenate(values), clock=clock)

    def _outline(self, file: LogFile) -> Outline | None:
        outline = read_outline(file.path)
        return outline and outline.with_zero(file.shift or 0.0)

    def _rough_end(self, file: LogFile) -> float:
        outline = self._outline(file)
        return float(outline.last + outline.zeros[-1, 1]) if outline else -np.inf

    def _neighbours(self, file: LogFile, own: Outline, direction: int) -> list[Outline]:
        """The outlines of the files before (-1) or after (1) that affect this file's times.

        The nearest comes first.
        """
        found, edge = [], own
        while own.first - REACH < edge.first if direction < 0 else edge.last < own.last + REACH:
            neighbour = self._by_part.get((file.session, file.part + direction))
            if neighbour is None or (outline := self._outline(neighbour)) is None:
                break
            earlier, later = (edge, outline)[::direction]
            if abs(step := step_between(earlier, later)) > LEAST_STEP:
                later_file = neighbour if direction > 0 else file
                self._warn(
                    Notice(
                        "time-steps",
                        f"{later_file.path}: the time steps by {step:+.1f} s where this file "
                        f"begins, at {utc_text(later.zeros[0].sum(), digits=0)}. Check the marks "
                        "around that time.",
                    )
                )
                break
            found.append(outline)
            file, edge = neighbour, outline
        return found

    def _read_samples(self, file: LogFile) -> tuple[RunInfo | None, list[_Part]]:
        try:
            data = read_file(file.path)
        except EmptyFileError:  # the last file of a session may have been closed at once
            return None, []
        except IcetankError as error:  # one bad file must not cost the rest of the day
            self._warn(Notice("log-file-unreadable", str(error)))
            return None, []
        run = data.run
        if run is None:
            self._warn(
                Notice(
                    "not-a-log-file",
                    f"{file.path}: icetank did not log this file, so it is not used.",
                )
            )
            return None, []
        # The newest file looks interrupted while the logger is still writing it.
        growing = time.time() - file.path.stat().st_mtime < 5 and file == self.files[-1]
        self._warn(
            *(w for w in data.warnings if not (growing and code_of(w) == "recording-interrupted"))
        )
        if file.shift is None:
            self._warn(
                Notice(
                    "computer-clock-used",
                    f"{self.folder}, session {file.session}: no receiver gave the time, so the "
                    "computer's clock is used as UTC.",
                )
            )
        nmea_devices = {d["name"] for d in _devices(run) if d["driver"] == "nmea"}
        # The file reader's shaft rate is left out: it has the ripple of the tape's stripes, and
        # would hide a shaft rate from NMEA.
        stored = [
            channel
            for channel in data.channels
            if channel.formula or channel.group.partition(".")[0] not in nmea_devices
            if channel.sources and len(channel.values)
        ]
        if (own := self._outline(file)) is None:
            self._warn(
                Notice(
                    "log-file-unreadable",
                    f"{file.path}: its times cannot be read, so it is not used.",
                )
            )
            return run, []
        before = self._neighbours(file, own, -1)[::-1]
        outlines = [*before, own, *self._neighbours(file, own, 1)]
        parts, clocks, notes = [], {}, list[Notice]()
        for channel in stored:
            assert channel.clock is not None
            if (key := (channel.group, channel.clock.start)) not in clocks:
                times = self._logger_times(data, channel, outlines, len(before))
                clocks[key] = on_utc(times, outlines, notes)
            parts.append(_Part(file, replace(channel, clock=_even(channel.clock)), clocks[key]))
        self._warn(*(placed(self.folder, note) for note in notes))
        return run, parts

    def _logger_times(
        self, data: Dataset, channel: Channel, outlines: list[Outline], own: int
    ) -> Floats:
        """The times of a channel in the file that has the outline numbered `own`."""
        assert data.run is not None
        device = outlines[own].devices.get(channel.group)
        if device is None or not len(device.marks):
            return data.times(channel) + data.run.origin
        group = [c.values for c in data.channels if c.group == channel.group]
        notes: list[Notice] = []
        times = sample_times(
            joined_marks(outlines, own, channel.group),
            len(channel.values),
            device.rate,
            present=lambda rows: np.logical_or.reduce([~np.isnan(each[rows]) for each in group]),
            warnings=notes,
        )
        self._warn(*(placed(f'{data.path}, "{channel.group}"', note) for note in notes))
        return times - device.delays.get(channel.sources[0], 0.0)

    def _read_sentences(self, file: LogFile) -> NmeaLog:
        contents = {}
        for path in in_name_order(self.folder.glob(f"{glob.escape(file.path.stem)}.*.nmea")):
            try:
                contents[path.suffixes[-2][1:]] = path.read_bytes()
            except OSError as error:
                raise unreadable(path, error) from None
        # What follows the last line end was cut off by a crash, or is still being written.
        log = parse_logs({name: data[: data.rfind(b"\n") + 1] for name, data in contents.items()})
        self._counts[file] = log.counts
        for device, notice in log.steps_back.items():
            self._warn(reworded(notice, f"{sentence_path(file.path, device)}, {notice}"))
        return log if log.on_utc else log.shifted(file.shift or 0.0)

    def navigation(self, start: float, end: float) -> Dataset:
        """The NMEA fields, and any sampled heading, rudder angle or speed, timed from `start`."""
        files = self._touching(start, end)
        run = self._setup(files[-1]) if files else None
        sampled = (
            [c for d in _devices(run) if d["driver"] != "nmea" for c in d["channel"]] if run else []
        )
        if any(
            name_key(c.get("role") or c["name"]) in ("heading", "rudder", "speed") for c in sampled
        ):
            parts = np.linspace(start, end, 2 + int((end - start) / _LONGEST_FILE))
            return _end_to_end([_thinned(self.read(*s, origin=start)) for s in pairwise(parts)])
        data = self._navigation(files, start, end, start)
        if not data.channels:
            raise IcetankError(
                f"{self.folder}: no NMEA sentence was logged from {utc_text(start)} to "
                f"{utc_text(end)}."
            )
        return data

    def setups(self) -> list[RunInfo]:
        """The settings with which each logging session was recorded."""
        return [
            run
            for file in {f.session: f for f in self.files}.values()
            if (run := self._setup(file))
        ]

    def events(self, file: LogFile) -> list[Event]:
        """What the logger noted in one file, with the times in UTC."""
        run, outline = self._samples(file)[0], self._outline(file)
        if run is None or outline is None:
            return []
        zero = run.origin + float(outline.zeros[:, 1].max())
        return [
            replace(e, time=e.time + zero, end=None if e.end is None else e.end + zero)
            for e in run.events
        ]

    def _setup(self, file: LogFile) -> RunInfo | None:
        """A session's settings, from its first file, which is short."""
        if file.session not in self._setups:
            first = next(each for each in self.files if each.session == file.session)
            self._setups[file.session] = None
            with contextlib.suppress(IcetankError, OSError):
                self._setups[file.session] = read_run_info(first.path)
        return self._setups[file.session]

    def _navigation(self, files: list[LogFile], start: float, end: float, origin: float) -> Dataset:
        wanted: dict[str, dict[str, object]] = {}
        run = self._setup(files[-1]) if files else None
        for device in _devices(run) if run else ():
            for channel in device["channel"] if device["driver"] == "nmea" else ():
                source = {"talker": channel.get("talker"), "kind": channel.get("sentence")}
                if channel["field"] in ("latitude", "longitude"):
                    del source["kind"]
                source = {key: value for key, value in source.items() if value}
                wanted.setdefault(channel["field"], source | {"port": device["name"]})
        log = NmeaLog.joined([self._sentences(file).between(start, end) for file in files])
        return replace(log, counts=type(log.counts)()).dataset(self.folder, origin, wanted)


def _logging_order(file: LogFile) -> tuple[int, int]:
    return file.session, file.part


def _rows_to_use(
    part: _Part, parts: list[_Part], start: float, end: float, warnings: list[Notice]
) -> list[slice]:
    """The rows of `part` in this stretch that no other of the channel's `parts` replaces.

    Of two readings with the same UTC, the one that was logged later is used, because a clock is
    only ever set to a better time. The NaN rows that fill a gap are replaced by any reading, and by
    the NaN rows of a later file.
    """
    low, high = (int(row) for row in np.searchsorted(part.times, [start, end]))
    times, used = part.times[low:high], np.ones(high - low, dtype=bool)

    def within(first: float, last: float) -> np.ndarray:
        return (times >= first) & (times <= last)

    for other in parts if len(times) else ():
        if other is part or other.times[0] > times[-1] or other.times[-1] < times[0]:
            continue
        filling = ~within(*part.span)
        if parts.index(other) < parts.index(part):
            used &= ~(filling & within(*other.span))
            continue
        used &= ~(within(*other.span) | (filling & within(other.times[0], other.times[-1])))
        if (within(*other.span) & ~filling).any():
            first, last = max(part.span[0], other.span[0]), min(part.span[1], other.span[1])
            warnings.append(
                Notice(
                    "samples-overlap",
                    f'{part.file.path}: the samples of "{part.channel.group}" from '
                    f"{utc_text(first)} to {utc_text(last)} overlap those in "
                    f"{other.file.path.name}, and are left out. Was a clock set back? `icetank "
                    "export` of this file gives all its samples.",
                )
            )
    edges = low + np.flatnonzero(np.diff(used, prepend=False, append=False))
    return [slice(first, last) for first, last in edges.reshape(-1, 2).tolist()]


def _even(clock: Clock) -> Clock:
    """A clock with only the mean rate, so that a file's times are not held in memory twice."""
    return Clock(step=1 / (clock.rate or 1.0))


def _thinned(data: Dataset) -> Dataset:
    """The data, reduced to about ten samples a second at most."""
    channels = []
    for channel in data.channels:
        every = max(1, int(((channel.clock and channel.clock.rate) or 0) / 10))
        clock = Clock(stamps=data.times(channel)[::every])
        channels.append(replace(channel, values=channel.values[::every].copy(), clock=clock))
    return replace(data, channels=tuple(channels))


def _end_to_end(parts: list[Dataset]) -> Dataset:
    channels = []
    for name, first in {c.name: c for part in parts for c in part.channels}.items():
        found = [(part, c) for part in parts for c in part.channels if c.name == name]
        clock = Clock(stamps=np.hstack([part.times(c) for part, c in found]))
        channels.append(replace(first, values=np.hstack([c.values for _, c in found]), clock=clock))
    return replace(parts[0], channels=tuple(channels))


def _devices(run: RunInfo) -> list[dict[str, Any]]:
    return run.setup.get("rig", {}).get("device", [])


def _clock_error(path: Path) -> float | None:
    """How far [s] the computer's clock was behind, if a receiver gave the time in this file."""
    with contextlib.suppress(IcetankError, OSError):
        if run := read_run_info(path):
            for event in run.events:
                if event.kind == CLOCK_EVENT:
                    return float(event.text) - run.started.timestamp()
    return None
