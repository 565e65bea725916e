"""Writing chunks of samples to the run file."""

import contextlib
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from ...records.base.notices import Notice
from ...records.campaign.armed_files import put_away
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
    """Writes a run to `path`. It keeps the last `history` [s] in memory, for a later `begin`."""

    def __init__(self, path: Path, info: RunInfo, *, history: float | None = None) -> None:
        self._info, self._history_length = info, history
        self._history: deque[tuple[ChannelGroup, Chunk]] = deque()
        self._earlier_events: list[Event] = []
        # What has happened to its files, if someone moved or deleted them.
        self.notices: list[Notice] = []
        self._writer = RunWriter(path, info, self.notices)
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

    def add(self, group: ChannelGroup, chunk: Chunk, /, until: float | None = None) -> bool:
        """Store the samples before `until` [s], and return whether that time is reached."""
        if self._history_length is not None:
            self._history.append((group, chunk))
            while self._history[0][1].end < chunk.start - self._history_length - 1:
                self._history.popleft()
        if group not in self._written:
            self._written[group] = _Written(chunk.start)
            self._writer.add_group(group.stored, chunk.start)
            self.set_zeros(group)
        written, rate = self._written[group], group.stored.rate
        rows, reached = chunk.rows, False
        if until is not None and not group.stored.stamped and group.meter.wrong_rate():
            # Neither the count nor the times from the stated rate can be trusted.
            reached = (chunk.arrived or 0) >= until
        elif until is not None:
            # Rows are counted where possible, so that N seconds give exactly N × rate samples.
            by_count = chunk.times is None and not written.first_row and not chunk.gap
            left = round((until - written.start) * rate) - written.rows
            rows = min(rows, left) if by_count else chunk.rows_before(until)
            reached = rows < chunk.rows or (by_count and rows == left)
        if rows > 0:
            self._append(group, written, chunk.part(0, rows))
        return reached

    def _append(self, group: ChannelGroup, written: _Written, chunk: Chunk) -> None:
        name, rate = group.stored.name, group.stored.rate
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

    def set_zeros(self, group: ChannelGroup) -> None:
        if group in self._written:
            for row, zero in group.zeros.items():
                self._writer.set_zero(group.stored.name, group.stored.channels[row], zero)

    def log(self, event: Event) -> None:
        if self._history_length is not None:
            self._earlier_events.append(event)
        self._writer.add_event(event)

    def flush(self) -> None:
        self._write_segment()

    def _write_segment(self) -> None:
        """Write the queued samples.

        A subclass's `flush` may start a new file. This never does, so it is safe within a chunk.
        """
        for group, written in self._written.items():
            self._put_mark(group.stored.name, written)
        try:
            self._writer.flush()
        except OSError:
            self.end, self.samples = self.saved_until, self._saved_samples
            raise
        self.saved_until, self._saved_samples = self.end, self.samples

    def begin(self, path: Path, start: float, *, keep_earlier: bool) -> None:
        """Continue in a new file, which begins with the history from `start` [s].

        The old file is deleted. With `keep_earlier` it is moved to `armed/`, where it does not
        count as a run. If another program holds it open, it is left for the recorder to put away
        after the run, because the samples cannot wait.
        """
        self.flush()
        old, self._writer = self._writer, RunWriter(path, self._info, self.notices)
        try:
            self._written, self.samples, self._history_length = {}, 0, None
            for event in self._earlier_events:
                self._writer.add_event(event)
            while self._history:
                group, chunk = self._history.popleft()
                if (first := chunk.rows_before(start)) < chunk.rows:
                    self.add(group, chunk.part(first, chunk.rows))
            self.flush()
        finally:
            old.close("stopped")
        self.earlier = old.path if keep_earlier else None
        with contextlib.suppress(OSError):
            self.earlier = put_away(old.path, keep=keep_earlier)

    def close(self, ending: Ending) -> None:
        try:
            self.flush()
        except OSError:
            ending = "failed"
            raise
        finally:
            self._writer.close(ending)
