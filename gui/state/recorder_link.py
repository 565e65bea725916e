"""The app's connection to the recording process."""

import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from ...acquisition.engine.feed import Packet
from ...acquisition.engine.status import Progress
from ...acquisition.process.endpoint import Job, Update
from ...acquisition.process.remote import RemoteRecorder
from ...records.base.notices import Notice
from ...records.reading.reader import read_file
from ..common.background import Background
from ..common.traces import Traces
from .channel_watch import ChannelWatch, Fault

# After this many seconds without an answer from the recorder, an alarm is raised.
_UNRESPONSIVE = 3.0
_NO_ANSWER = Notice("recorder-not-answering", "The recording process does not answer.")
_LOST = Notice("recorder-lost", "The recording process was lost. Nothing is being recorded.")


class RecorderLink(QObject):
    """`phase` is idle, connecting, monitoring, zeroing, ready, armed, recording or stopping."""

    began = Signal()
    updated = Signal()
    finished = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QObject, background: Background) -> None:
        super().__init__(parent)
        self._background = background
        self._remote: RemoteRecorder | None = None
        self._next: Callable[[], None] | None = None
        self._stopping = self._backfill = False
        self._lost: tuple[Notice, ...] = ()
        self.job: Job | None = None
        self.update: Update | None = None
        self.traces, self.watch = Traces(), ChannelWatch()
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._poll)
        self._timer.start()

    @property
    def progress(self) -> Progress | None:
        return self.update and self.update.progress

    @property
    def phase(self) -> str:
        if self._remote is None:
            return "idle"
        if self._stopping or self.progress is None:
            return "stopping" if self._stopping else "connecting"
        if self.job and self.job.monitor:
            return "monitoring"
        if self.progress.phase == "armed" and not self.progress.start_condition:
            return "ready"
        return self.progress.phase

    @property
    def in_run(self) -> bool:
        """Whether a run is being recorded, or will start without a further command."""
        by_itself = (
            self.job is not None and not self.job.monitor and self.job.start_when != "manual"
        )
        return self.phase in ("armed", "recording") or (
            by_itself and self.phase in ("connecting", "zeroing")
        )

    @property
    def holds_test(self) -> bool:
        """Whether a recording, started or not, is already tied to its test."""
        return (
            self._remote is not None
            and not self._stopping
            and bool(self.job and not self.job.monitor)
        )

    @property
    def is_reading(self) -> bool:
        """Whether the devices are open. Otherwise there is no live value."""
        return self.phase not in ("idle", "connecting", "stopping")

    @property
    def answers(self) -> bool:
        """Whether the recorder is still starting, or has answered lately."""
        if self._remote is None or self.progress is None:
            return self._remote is not None
        return time.monotonic() - self._remote.heard <= _UNRESPONSIVE

    @property
    def faults(self) -> dict[str, Fault]:
        """The live channels whose values must not be shown or used, each with the reason."""
        return self.watch.faults(self.progress) if self.is_reading else {}

    @property
    def alarms(self) -> tuple[str, ...]:
        if self._remote is None or self.progress is None:
            return self._lost
        if not self.answers:
            return (*self.progress.alarms, _NO_ANSWER)
        return self.progress.alarms

    def launch(self, job: Job) -> None:
        """Start a job, after ending the one that holds the devices now."""

        def start() -> None:
            self._begin(RemoteRecorder.launch(job, self._new_sink()), job)

        if self._remote:
            self.stop()
            self._next = start
        else:
            start()

    def attach(self, folder: Path) -> bool:
        if remote := RemoteRecorder.attach(folder, self._new_sink()):
            self._begin(remote, None)
        return remote is not None

    def _new_sink(self) -> Callable[[Packet], None]:
        """Forget the last run's samples, and return the function that takes the next run's."""
        traces, watch = self.traces, self.watch = Traces(), ChannelWatch()

        def take(packet: Packet) -> None:
            traces.add(packet)
            watch.add(packet)

        return take

    def _begin(self, remote: RemoteRecorder, job: Job | None) -> None:
        self._remote, self.job, self.update = remote, job, None
        self._stopping, self._backfill, self._lost = False, job is None, ()
        self.began.emit()
        self.updated.emit()

    def send(self, *order: object) -> None:
        if self._remote:
            self._remote.send(*order)

    @property
    def all_answered(self) -> bool:
        """Whether the recorder has answered every command that was sent."""
        return self._remote is not None and self._remote.obeyed

    def stop(self) -> None:
        if self._remote:
            self._stopping, self._next = True, None
            self._remote.send("stop")
            self.updated.emit()

    def leave(self) -> None:
        """Disconnect. A run continues, but live values or a zero without a run are stopped."""
        if self._remote:
            if not self.in_run and self.job:
                self._remote.send("stop")
            self._remote.leave()
        self._remote = self._next = self.update = self.job = None

    def _poll(self) -> None:
        if (remote := self._remote) is None:
            return
        update = self.update = remote.update
        self.job = update.job if update else self.job
        while not remote.refusals.empty():
            self.failed.emit(remote.refusals.get())
        if self._backfill and self.progress and (path := self.progress.path):
            self._backfill, traces = False, self.traces
            self._background.run(lambda: traces.add_from_file(read_file(path)), lambda _: None)
        if not (remote.lost or remote.absent or (update and update.finished)):
            self.updated.emit()
            return
        self._remote, following, self._next = None, self._next, None
        self._lost = (_LOST,) if remote.lost else ()
        self.updated.emit()
        self._lost = ()
        if problem := remote.lost or (update and update.error):
            self.failed.emit(problem)
        self.finished.emit(update and update.result)
        if following:
            following()
