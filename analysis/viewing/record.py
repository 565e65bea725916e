"""A record that is read one stretch at a time, and the record of a single file."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.quantities import name_key
from ...records.base.samples import PART
from ...records.dataset import Channel, Clock, Dataset, Signal
from ...records.export.tables import between
from ...records.reading.directions import full_turn
from ...records.schema.run_info import Event
from ..reduction.summary import meant_as_numbers

# It is called with (done, total) before each piece. It may raise an error to end the work.
Progress = Callable[[int, int], None]
_EVENT_TITLES = {
    "zero": "Zero",
    "trigger": "Start",
    "gap": "No data",
    "rejected": "Frames rejected",
    "status": "Status",
}


@dataclass(frozen=True)
class Track:
    """A channel of a record. `turn` is a full turn in its unit, if it is a direction."""

    name: str
    unit: str
    turn: float | None = None


@dataclass(frozen=True)
class Mark:
    """Something that is noted at a time [s], or from that time to `end`.

    `kind` is "mark" for what a person noted, "reading" for an observation of the ice, "span"
    for a test or a window, and "event" for what the recorder noted.
    """

    kind: str
    time: float
    end: float | None
    text: str


def marks_of(events: Iterable[Event]) -> list[Mark]:
    """The operator's marks and the recorder's events, in order of time."""
    marks = []
    for event in events:
        if event.kind == "mark":
            marks.append(Mark("mark", event.time, None, event.text or "Mark"))
        elif event.kind != "utc":
            title = _EVENT_TITLES.get(event.kind)
            parts = (title, event.device, event.text) if title else (event.text or event.kind,)
            marks.append(Mark("event", event.time, event.end, ": ".join(filter(None, parts))))
    return sorted(marks, key=lambda mark: mark.time)


class Record(ABC):
    """Channels in their own units, against the time [s] from the record's start.

    `edges` divide it into pieces that are small enough for the memory. `seconds` is about how long
    it is without its long pauses. `origin` is the UTC of time 0, if times are to be shown in UTC.
    If it is not `timed`, a row's number takes the place of its time. Any thread may read it.
    """

    path: Path
    edges: Sequence[float]
    seconds: float
    marks: list[Mark]
    origin: float | None = None
    timed: bool = True
    simulated: bool = False

    @abstractmethod
    def read(
        self, start: float, end: float, tracks: Sequence[Track] | None = None
    ) -> dict[Track, Signal]:
        """The samples with start <= time < end. A channel that has none there is left out."""

    @abstractmethod
    def selection(
        self, start: float, end: float, tracks: Sequence[Track], progress: Progress | None = None
    ) -> Dataset:
        """The same samples, in the form that is exported."""

    @property
    @abstractmethod
    def warnings(self) -> list[Notice]:
        """What was wrong in all that has been read."""

    def pieces(
        self, start: float, end: float, progress: Progress | None = None
    ) -> Iterator[tuple[float, float]]:
        """The parts of the pieces that lie from `start` to `end`."""
        spans = [(max(a, start), min(b, end)) for a, b in pairwise(self.edges)]
        spans = [(first, last) for first, last in spans if first < last]
        for done, span in enumerate(spans):
            if progress:
                progress(done, len(spans))
            yield span


class FileRecord(Record):
    """A run or a foreign file. The channels of a large file stay in that file."""

    def __init__(self, data: Dataset) -> None:
        self._data, self.path = data, data.path
        self._warnings = list(data.warnings)
        self.marks = marks_of(data.run.events) if data.run else []
        self.simulated = bool(data.run and data.run.simulated)
        self._warnings += [
            Notice("column-not-numeric", channel.problem)
            for channel in data.channels
            if channel.problem and meant_as_numbers(channel)
        ]
        channels = [c for c in data.channels if len(c.values) and not c.problem]
        self.timed = any(channel.clock for channel in channels)
        self._channels = _by_track(self._with_times(channels))
        if not self._channels:
            raise IcetankError(
                f"{data.path}: it has no column of numbers to draw. If the header was not found, "
                "give --header-line."
            )
        counted = [(data.clock(c), len(c.values)) for c in self._channels.values()]
        start = min(clock.time_of(0) for clock, _ in counted)
        end = max(clock.time_of(count - 1) for clock, count in counted)
        clock, count = max(counted, key=lambda pair: pair[1])
        # All channels of a piece are in the memory together.
        rows = max(1000, min(PART, 8 * PART // len(counted)))
        inner = [clock.time_of(row) for row in range(rows, count, rows)]
        self.edges = sorted({start, *inner, end + max(1e-6, 1e-12 * abs(end))})
        self.seconds = end - start

    def _with_times(self, channels: list[Channel]) -> list[Channel]:
        data = self._data
        if not self.timed:
            problem = data.time_problem or (
                f"{data.path}: it has no sample times. Give --sample-rate, or name their column "
                "with --column time=SOURCE:s."
            )
            text = f"{problem} Until then, the values are drawn against their row number."
            self._warnings.append(Notice("no-sample-times", text))
            return [replace(channel, clock=Clock(1.0, 1.0)) for channel in channels]
        if names := [f'"{channel.name}"' for channel in channels if not channel.clock]:
            text = (
                f"{data.path}: there are no sample times for {', '.join(names)}, so that is not "
                f"shown. {data.time_problem or 'Give --sample-rate to show it.'}"
            )
            self._warnings.append(Notice("no-sample-times", text))
        timed = [channel for channel in channels if channel.clock]
        return [channel for channel in timed if name_key(channel.name) != "time"] or timed

    @property
    def warnings(self) -> list[Notice]:
        return self._warnings

    def read(
        self, start: float, end: float, tracks: Sequence[Track] | None = None
    ) -> dict[Track, Signal]:
        found, times = {}, {}
        for track in self._channels if tracks is None else tracks:
            channel = self._channels[track]
            clock, count = self._data.clock(channel), len(channel.values)
            if (key := (id(clock.stamps), clock.start, clock.step, count)) not in times:
                rows = clock.span(count, start, end)
                if clock.stamps is None:
                    time = clock.start + clock.step * np.arange(rows.start, rows.stop, dtype=float)
                else:
                    time = clock.start + clock.stamps[rows]
                times[key] = rows, time
            rows, time = times[key]
            if len(time):
                found[track] = Signal(time, channel.values[rows], track.unit)
        return found

    def selection(
        self, start: float, end: float, tracks: Sequence[Track], progress: Progress | None = None
    ) -> Dataset:
        chosen = [self._channels[track] for track in tracks]
        # The file's own column of times goes with its channels, as in `icetank export`.
        clocks = [channel.clock for channel in chosen]
        times = [
            channel
            for channel in self._data.channels
            if name_key(channel.name) == "time" and channel not in chosen
            if channel.clock in clocks and not channel.problem
        ]
        data = between(replace(self._data, channels=(*times, *chosen)), start, end, [])
        if self.timed:
            return data
        return replace(data, channels=tuple(replace(c, clock=None) for c in data.channels))


def _by_track(channels: list[Channel]) -> dict[Track, Channel]:
    """Channels of the same name are told apart by their group, or else by their number."""
    named: dict[str, list[Channel]] = {}
    for channel in channels:
        named.setdefault(channel.spelled or channel.name, []).append(channel)
    found = {}
    for number, channel in enumerate(channels, 1):
        name = channel.spelled or channel.name
        if len(alike := named[name]) > 1:
            apart = len({other.group for other in alike}) == len(alike)
            name = f"{channel.group}/{name}" if apart else f"{name} ({channel.number or number})"
        found[Track(name, channel.unit, full_turn(channel))] = channel
    return found
