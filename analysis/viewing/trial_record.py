"""All the log files of a trial as one record, with the shafts' loads and the logbook."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.units import factor
from ...records.base.utc import utc_text
from ...records.dataset import Channel, Clock, Dataset, Floats, Signal
from ...records.reading.directions import full_turn
from ...records.trial.folder import Trial
from ...records.trial.log_reader import LogFile
from ...records.trial.logbook import OBSERVED, TEST_KINDS, Logbook
from ..trial.gauges import ShaftGauges
from .record import Mark, Progress, Record, Track, marks_of

# No file is longer than this [s], and none has samples from longer than this before its start.
_LONGEST_FILE, _BACKLOG = 1000.0, 15.0
# A shaft rate is measured over whole turns, so it needs the samples this far [s] around a piece.
_MARGIN = 10.0


class TrialRecord(Record):
    """The log as it is now. Each file gives one piece."""

    def __init__(self, trial: Trial) -> None:
        self._log, self.path = trial.log, trial.folder
        self.origin = self._origin = float(math.floor(self._log.start))
        self.simulated = trial.simulated
        starts = sorted({file.start - self._origin for file in self._log.files})
        self.edges = [-_BACKLOG, *starts[1:], starts[-1] + _LONGEST_FILE]
        # The files of each piece whose events are not yet among the marks.
        self._unread: dict[int, list[LogFile]] = {}
        for file in self._log.files:
            self._unread.setdefault(starts.index(file.start - self._origin), []).append(file)
        ends = pairwise([*starts, self._log.end - self._origin])
        self.seconds = sum(min(end - start, _LONGEST_FILE) for start, end in ends)
        self._notes: dict[Notice, None] = dict.fromkeys(trial.warnings)
        self._lock, self._piece = threading.Lock(), lru_cache(3)(self._read_piece)
        self._gauges, self.marks = None, []
        try:
            self.marks = [self._counted(mark) for mark in _logbook_marks(trial.logbook)]
            self._notes |= dict.fromkeys(trial.logbook.warnings)
            self._gauges = ShaftGauges(trial)
        except IcetankError as error:
            text = f"{error} Until then, the logbook and the shafts' loads are not shown."
            self._notes[Notice("logbook-not-read", text)] = None

    def _counted(self, mark: Mark) -> Mark:
        end = None if mark.end is None else mark.end - self._origin
        return replace(mark, time=mark.time - self._origin, end=end)

    @property
    def warnings(self) -> list[Notice]:
        with self._lock:
            of_gauges = self._gauges.warnings if self._gauges else []
            return list(dict.fromkeys([*self._notes, *self._log.warnings, *of_gauges]))

    def _read_piece(self, number: int) -> dict[Track, tuple[str, Signal]]:
        """Each channel's group and samples. They are the same whichever part is asked for."""
        found = self._read_channels(*self.edges[number : number + 2])
        for file in self._unread.pop(number, ()):
            # The logbook has the marks, as they have been corrected.
            events = (e for e in self._log.events(file) if e.kind not in ("mark", "trigger"))
            self.marks = [*self.marks, *map(self._counted, marks_of(events))]
        return found

    def _read_channels(self, start: float, end: float) -> dict[Track, tuple[str, Signal]]:
        first, last = self._origin + start - _MARGIN, self._origin + end + _MARGIN
        try:
            data = self._log.read(first, last, origin=self._origin)
        except IcetankError as error:  # one bad stretch must not hide the rest of the day
            self._notes[Notice("stretch-not-shown", str(error))] = None
            return {}
        self._notes |= dict.fromkeys(data.warnings)
        found = dict(self._loads(data))
        for channel in (channel for channel in data.channels if channel.clock):
            track = Track(channel.name, channel.unit, full_turn(channel))
            if track in found:
                track = replace(track, name=f"{channel.group}/{channel.name}")
            found[track] = channel.group, Signal(data.times(channel), channel.values, channel.unit)
        times: list[Floats] = []
        for track, (group, signal) in found.items():
            # Channels on one clock share their times, which halves the memory.
            time = next((t for t in times if np.array_equal(t, signal.time)), None)
            if time is None:
                times.append(time := signal.time)
            found[track] = group, replace(signal, time=time).between(start, end)
        return found

    def _loads(self, data: Dataset) -> Iterator[tuple[Track, tuple[str, Signal]]]:
        try:
            shafts = self._gauges.records(data, self._origin) if self._gauges else []
        except IcetankError as error:
            self._notes[Notice("loads-not-shown", str(error))] = None
            return
        for shaft in shafts:
            power = shaft.rate and Signal(shaft.torque.time, shaft.power())
            for name, si, unit, signal in (
                ("torque", "N·m", "kN·m", shaft.torque),
                ("shaft_rate", "1/s", "rpm", shaft.rate),
                ("thrust", "N", "kN", shaft.thrust),
                ("power", "W", "kW", power),
            ):
                if signal:
                    scaled = Signal(signal.time, signal.values * factor(si, unit), unit)
                    yield Track(f"{name}_{shaft.name}", unit), (shaft.name, scaled)

    def _gathered(
        self, start: float, end: float, tracks: Sequence[Track] | None, progress: Progress | None
    ) -> dict[Track, tuple[str, Signal]]:
        parts: dict[tuple[Track, str], list[Signal]] = {}
        groups: dict[Track, str] = {}
        for first, last in self.pieces(start, end, progress):
            with self._lock:
                piece = self._piece(int(np.searchsorted(self.edges, first, side="right")) - 1)
            for track in piece if tracks is None else (t for t in tracks if t in piece):
                group, signal = piece[track]
                if len((part := signal.between(first, last)).time):
                    parts.setdefault((track, groups.setdefault(track, group)), []).append(part)
        return {track: (group, _joined(each)) for (track, group), each in parts.items()}

    def read(
        self, start: float, end: float, tracks: Sequence[Track] | None = None
    ) -> dict[Track, Signal]:
        return {track: s for track, (_, s) in self._gathered(start, end, tracks, None).items()}

    def selection(
        self, start: float, end: float, tracks: Sequence[Track], progress: Progress | None = None
    ) -> Dataset:
        channels = tuple(
            Channel(track.name, track.unit, signal.values, Clock(stamps=signal.time), group)
            for track, (group, signal) in self._gathered(start, end, tracks, progress).items()
        )
        notes = ["SIMULATED"] if self.simulated else []
        notes.append(f"Time counts from {utc_text(self._origin, digits=0)}.")
        return Dataset(self.path, channels, comments=tuple(notes))


def _joined(parts: list[Signal]) -> Signal:
    if len(parts) == 1:
        return parts[0]
    time, values = np.hstack([p.time for p in parts]), np.hstack([p.values for p in parts])
    return Signal(time, values, parts[0].unit)


def _logbook_marks(book: Logbook) -> Iterator[Mark]:
    """The tests, the calibration steps, the marks and the observations, in UTC."""
    for span in (*book.tests, *book.steps):
        what = span.traits.label if span.kind in TEST_KINDS else span.kind.replace("_", " ")
        yield Mark("span", span.start, span.end, f"{span.name}: {what}")
    for mark in book.marks:
        if mark.mark not in ("start", "end"):
            text = ": ".join(filter(None, (mark.mark.capitalize(), mark.text)))
            yield Mark("mark", mark.time, None, text)
    for row in book.observations:
        values = [
            f"{name.replace('_', ' ')} {value * factor(si, unit):.4g} {unit}"
            for name, (unit, si) in OBSERVED.items()
            if (value := getattr(row, name)) is not None
        ]
        yield Mark("reading", row.time, None, ", ".join(filter(None, [*values, row.text])))
