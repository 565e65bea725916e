"""From chunks to the run file."""

import contextlib
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from ...records.schema.run_info import Ending, Event, RunInfo
from ...records.tdms.run_writer import RunWriter
from .channel_group import ChannelGroup
from .timeline import Chunk

_LARGEST_SEGMENT = 16e6


@dataclass
class _Written:
    start: float
    rows: int = 0
    first_row: int = 0
    # The (first_row, row, arrival) with the least lag since the last flush.
    mark: tuple[int, int, float] | None = None


class RunStore:
    """Writes to `path`. Given a `history` [s], it keeps that much for a later `begin`."""

    def __init__(self, path: Path, info: RunInfo, *, history: float | None = None) -> None:
        self._info, self._history_length = info, history
        self._history: deque[tuple[ChannelGroup, Chunk]] = deque()
        self._earlier_events: list[Event] = []
        self._writer = RunWriter(path, info)
        self._written: dict[ChannelGroup, _Written] = {}
        self.earlier: Path | None = None
        self.samples = self._saved_samples = 0
        self.end = self.saved_until = 0.0

    @property
    def path(self) -> Path:
        return self._writer.path

    @property
    def start(self) -> float | None:
        return min((written.start for written in self._written.values()), default=None)

    def add(self, track: ChannelGroup, chunk: Chunk, until: float | None = None) -> bool:
        """Store what lies before `until`, and say whether the track has got there."""
        if self._history_length is not None:
            self._history.append((track, chunk))
            while self._history[0][1].end < chunk.start - self._history_length - 1:
                self._history.popleft()
        if track not in self._written:
            self._written[track] = _Written(chunk.start)
            self._writer.add_group(track.group, chunk.start)
            self.set_zeros(track)
        written, rate = self._written[track], track.group.rate
        rows, reached = chunk.rows, False
        if until is not None:
            # By count where that is possible, so that N seconds give exactly N × rate samples.
            by_count = chunk.times is None and not written.first_row and not chunk.gap
            left = round((until - written.start) * rate) - written.rows
            rows = min(rows, left) if by_count else chunk.rows_before(until)
            reached = rows < chunk.rows or (by_count and rows == left)
        if rows > 0:
            self._append(track, written, chunk.part(0, rows))
        return reached

    def _append(self, track: ChannelGroup, written: _Written, chunk: Chunk) -> None:
        name, rate = track.group.name, track.group.rate
        if chunk.restart:
            self._put_mark(name, written)
            written.first_row = written.rows
        step = max(1, int(_LARGEST_SEGMENT / 8 / len(chunk.values)))
        for first in range(0, chunk.rows, step):
            if self._writer.queued_bytes >= _LARGEST_SEGMENT:
                self._write_segment()
            times = None if chunk.times is None else chunk.times[first : first + step]
            self._writer.append(name, chunk.values[:, first : first + step], times)
        written.rows += chunk.rows
        self.end = max(self.end, chunk.end)
        if not chunk.gap:
            self.samples += chunk.values.size
        if chunk.arrived is not None:
            row, best = written.rows - 1, written.mark
            if best is None or chunk.arrived - row / rate < best[2] - best[1] / rate:
                written.mark = (written.first_row, row, chunk.arrived)

    def _put_mark(self, name: str, written: _Written) -> None:
        if written.mark:
            self._writer.add_mark(name, *written.mark)
            written.mark = None

    def set_zeros(self, track: ChannelGroup) -> None:
        if track in self._written:
            for row, zero in track.zeros.items():
                self._writer.set_zero(track.group.name, track.group.channels[row], zero)

    def log(self, event: Event) -> None:
        if self._history_length is not None:
            self._earlier_events.append(event)
        self._writer.add_event(event)

    def flush(self) -> None:
        self._write_segment()

    def _write_segment(self) -> None:
        """Unlike a subclass's `flush`, this never changes the file, so it suits half a chunk."""
        for track, written in self._written.items():
            self._put_mark(track.group.name, written)
        try:
            self._writer.flush()
        except OSError:
            self.end, self.samples = self.saved_until, self._saved_samples
            raise
        self.saved_until, self._saved_samples = self.end, self.samples

    def begin(self, path: Path, start: float, *, keep_earlier: bool) -> None:
        """Move to a new file that opens with the history from `start`.

        The old one is deleted, or else put aside in `armed/`, where it is not taken for a run.
        """
        self.flush()
        old, self._writer = self._writer, RunWriter(path, self._info)
        try:
            self._written, self.samples, self._history_length = {}, 0, None
            for event in self._earlier_events:
                self._writer.add_event(event)
            while self._history:
                track, chunk = self._history.popleft()
                if (first := chunk.rows_before(start)) < chunk.rows:
                    self.add(track, chunk.part(first, chunk.rows))
            self.flush()
        finally:
            old.close("stopped")
        self.earlier = old.path
        with contextlib.suppress(OSError):  # on Windows, another program may have it open
            if not keep_earlier:
                old.path.unlink()
                self.earlier = None
            else:
                (aside := old.path.parent / "armed").mkdir(exist_ok=True)
                if not (aside / old.path.name).exists():
                    self.earlier = old.path.rename(aside / old.path.name)

    def close(self, ending: Ending) -> None:
        try:
            self.flush()
        except OSError:
            ending = "failed"
            raise
        finally:
            self._writer.close(ending)
