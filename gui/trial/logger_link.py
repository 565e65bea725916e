"""The trial view's link to the logging process, and what it has seen lately."""

import math
import time
from collections import deque
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from ...acquisition.engine.feed import Packet
from ...acquisition.engine.status import Progress
from ...acquisition.process.endpoint import Job
from ...acquisition.process.remote import RemoteRecorder
from ...acquisition.trial.logger import LoggerStatus
from ...analysis.trial.live import LiveShaft, Second
from ...analysis.trial.marked_tests import TrialAnalysis
from ...records.base.errors import IcetankError
from ...records.trial.logbook_writer import Now
from ..state.channel_watch import ChannelWatch

_UNRESPONSIVE = 3.0
_HISTORY = 4 * 3600
# The slowest devices deliver their samples this late.
_DELAY = 0.5


class TrialLink(QObject):
    """`fixes` has (UTC, latitude, longitude, knots) for each second, and `seconds` the loads."""

    updated = Signal()
    advanced = Signal()
    ended = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QObject, folder: Path) -> None:
        super().__init__(parent)
        self._folder, self._shaft = folder, LiveShaft()
        self._lost: tuple[str, ...] = ()
        self._problem, self._second = "", 0
        self.analysis: TrialAnalysis | None = None
        self.fixes: deque[tuple[float, float, float, float]] = deque(maxlen=_HISTORY)
        self.seconds: deque[Second] = deque(maxlen=_HISTORY)
        self.stopping = self._checked = False
        self.watch = ChannelWatch()
        self._remote = RemoteRecorder.attach(folder, self._take)
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._look)
        self._timer.start()

    @property
    def active(self) -> bool:
        return self._remote is not None

    @property
    def status(self) -> LoggerStatus | None:
        update = self._remote and self._remote.update
        return update.logger if update else None

    @property
    def alarms(self) -> tuple[str, ...]:
        remote, status = self._remote, self.status
        if not (remote and remote.update and remote.update.progress and status):
            return self._lost
        alarms = (*remote.update.progress.alarms, *status.alarms)
        if time.monotonic() - remote.heard > _UNRESPONSIVE:
            return (*alarms, "The logger does not answer.")
        return alarms

    def now(self) -> Now:
        if self._remote and (status := self.status):
            return Now(
                status.now.utc + time.monotonic() - self._remote.heard, status.now.from_receiver
            )
        return Now(time.time(), from_receiver=False)

    def start(self) -> None:
        self._shaft, self._lost, self._checked = LiveShaft(), (), False
        self._remote = RemoteRecorder.launch(Job(str(self._folder), trial=True), self._take)
        self.updated.emit()

    def stop(self) -> None:
        self.stopping = True
        self.send("stop")

    def send(self, *order: object) -> None:
        if self._remote:
            self._remote.send(*order)

    def leave(self) -> None:
        """Disconnect from the logger, which continues to log."""
        self._timer.stop()
        if self._remote:
            self._remote.leave()

    def _take(self, packet: Packet) -> None:
        self.watch.add(packet)
        self._shaft.add([(c.name, c.unit) for c in packet.channels], packet.times, packet.values)

    def _look(self) -> None:
        if (remote := self._remote) is None:
            return
        update = remote.update
        if remote.lost or remote.absent or (update and update.finished):
            self._remote, self.stopping = None, False
            if update and update.error:
                self.failed.emit(update.error)
            failed = update and (
                update.error or (update.logged and update.logged.ending == "failed")
            )
            if remote.lost or (failed and update and update.logger):
                self._lost = (
                    "The logger has stopped. All but its last second is in log/. Start it again.",
                )
            if update and update.logged:
                self.ended.emit(update.logged)
        elif status := self.status:
            self._follow(status)
            self._tell_checks(update and update.progress)
        self.updated.emit()

    def _tell_checks(self, progress: Progress | None) -> None:
        if progress and progress.checks and not self._checked:
            self._checked = True
            if problems := [str(each) for each in progress.checks if each.level != "ok"]:
                self.failed.emit("\n".join(problems))

    def _follow(self, status: LoggerStatus) -> None:
        until = status.now.utc - status.zero - _DELAY
        if math.floor(until) == self._second:
            return
        self._second = math.floor(until)
        # Once a receiver has set the clock, what was timed by the computer may lie anywhere.
        if self.fixes and self.fixes[-1][0] > status.now.utc:
            self.fixes.clear()
            self.seconds.clear()
        north, east, knots = (
            status.navigation.get(n, math.nan) for n in ("latitude", "longitude", "speed")
        )
        self.fixes.append((status.now.utc, north, east, knots))
        try:
            self.seconds.extend(self._shaft.advance(self.analysis, status.zero, until))
        except IcetankError as error:
            if str(error) != self._problem:
                self._problem = str(error)
                self.failed.emit(f"{error} The raw signal is still logged.")
        self.advanced.emit()
