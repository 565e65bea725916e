"""A store for continuous logging, in files of a few minutes with the raw NMEA sentences."""

import os
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from ...records.base.utc import utc_text
from ...records.base.watched_file import WatchedFile
from ...records.schema.run_info import Ending, Event, RunInfo
from ...records.tdms.run_writer import RunWriter
from ...records.trial.log_clock import CLOCK_EVENT
from ...records.trial.log_reader import log_name, next_session, sentence_path
from ..engine.channel_group import ChannelGroup
from ..engine.store import RunStore
from ..engine.timeline import Chunk
from .navigation import Navigation

_CLOCK_INTERVAL = 10.0
_CLOCK_STEP = 2.0

# A device's name, when the line came, and the line.
ReceivedLine = tuple[str, float, bytes]


class RollingStore(RunStore):
    """Starts a new log file every `length` seconds, and whenever the receiver's time steps.

    Every chunk goes whole into one file, so the files join with no sample lost or doubled. `lines`
    is filled by the devices' threads. `run_time` converts their times to the logger's. Without it,
    they are already the logger's, and may lie ahead of the samples.
    """

    def __init__(
        self,
        folder: Path,
        info: RunInfo,
        length: float,
        lines: deque[ReceivedLine],
        run_time: Callable[[float], float] | None,
    ) -> None:
        self._folder, self._length, self._lines, self._run_time = folder, length, lines, run_time
        self._session = next_session(folder)
        self.navigation = Navigation(info.started.timestamp())
        self._zero, self._began, self._now = self.navigation.zero, 0.0, 0.0
        self._on_utc = False
        self._clock_logged = -_CLOCK_INTERVAL
        self._sentences: dict[str, WatchedFile] = {}
        self.paths = [folder / log_name(self._session, 1, self._zero, from_receiver=False)]
        super().__init__(self.paths[0], info)

    @property
    def start(self) -> float:
        return 0.0

    def add(self, group: ChannelGroup, chunk: Chunk, until: float | None = None) -> bool:
        if chunk.gap and group not in self._written:
            # Hours of NaN rows would make one file huge, and the reader finds the gap anyway.
            chunk = chunk.part(min(chunk.rows_before(self._began), chunk.rows - 1), chunk.rows)
        return super().add(group, chunk, until)

    def flush(self) -> None:
        self._write_sentences()
        navigation = self.navigation
        self._now = max(self._now, self.end)
        stepped = navigation.from_receiver and (
            not self._on_utc or abs(navigation.zero - self._zero) > _CLOCK_STEP
        )
        due = stepped or self._now - self._began >= self._length
        # After a step, the samples so far still belong with the time as it was known before.
        if navigation.from_receiver and not (stepped and self._on_utc):
            self._log_clock(now=due)
        super().flush()
        if due:
            self._roll()

    def _log_clock(self, *, now: bool) -> None:
        if now or self._now - self._clock_logged >= _CLOCK_INTERVAL:
            self._clock_logged = self._now
            self.log(Event(CLOCK_EVENT, self._now, text=repr(self.navigation.zero)))

    def _write_sentences(self) -> None:
        touched = set()
        while self._lines and (self._run_time or self._lines[0][1] <= self.end):
            device, time, line = self._lines.popleft()
            time = self._run_time(time) if self._run_time else time
            if device not in self._sentences:
                path = sentence_path(self.path, device)
                self._sentences[device] = WatchedFile(path, self.notices)
            stamp = utc_text(self._zero + time, digits=3).encode("ascii")
            self._sentences[device].file.write(b"%s %s\n" % (stamp, line))
            self.navigation.hear(device, time, line)
            self._now = max(self._now, time)
            touched.add(self._sentences[device])
        for target in touched:
            target.file.flush()
            if self._run_time:
                os.fsync(target.file.fileno())
            target.check()

    def _roll(self) -> None:
        navigation = self.navigation
        self._zero, self._on_utc, self._began = navigation.zero, navigation.from_receiver, self._now
        name = log_name(
            self._session, len(self.paths) + 1, self._zero + self._began, from_receiver=self._on_utc
        )
        info = replace(self._info, started=datetime.fromtimestamp(self._zero, UTC))
        old, self._writer = self._writer, RunWriter(self._folder / name, info, self.notices)
        self._written = {}
        self.paths.append(self.path)
        if self._on_utc:
            self._log_clock(now=True)
        try:
            self._close_sentences()
        finally:
            old.close("complete")
            self.paths[-2] = old.path  # which differs if the file had to be rescued

    def _close_sentences(self) -> None:
        while self._sentences:
            self._sentences.popitem()[1].close()

    def close(self, ending: Ending) -> None:
        self._length = float("inf")
        try:
            super().close(ending)
        finally:
            self.paths[-1] = self.path
            self._close_sentences()
