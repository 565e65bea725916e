"""The process that records for the app. It ends with its run, even if the window closes first."""

import contextlib
import json
import math
import signal
import sys
import threading
import time
import traceback
from dataclasses import replace
from multiprocessing import AuthenticationError
from multiprocessing.connection import Listener, answer_challenge, deliver_challenge
from pathlib import Path
from typing import Any

from ...records.base.errors import IcetankError
from ...records.base.held_files import patiently
from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign
from ...records.campaign.run_numbers import number_of, store_highest_number
from ...records.schema.rig import Trigger
from ...records.trial.folder import Trial
from ..engine.feed import Feed
from ..engine.session import Session
from ..engine.status import Progress, RecordedRun
from ..recorder import Recorder, Watcher
from ..trial.logger import LoggedSession, TrialLogger
from .endpoint import Address, Job, Update

# How long [s] the process waits for a window to connect, when no run can be in progress.
_WAIT_FOR_WINDOW = 3.0
# The same, when a test may be in progress though recording was never started: the carriage has
# moved, or the rig cannot measure that.
_WAIT_IF_RUN_POSSIBLE = 600.0


class _AppRecorder(Recorder):
    """The recorder, with the additions that only the app needs."""

    def watch(self, feed: Feed) -> None:
        self._tap = feed.add

    def hang(self, load: float) -> None:
        """Apply a calibration load [N] to the virtual tank's load cell."""
        self._cues.load = load

    @property
    def nothing_happened(self) -> bool:
        """Whether the run was never started, and the carriage is known not to have moved."""
        return bool(self._session and self._session.armed and self._session.moved is False)

    def monitor(self, progress: Watcher) -> None:
        """Read the devices for a live view until stopped, and record nothing."""
        self._cues.go = False
        with self._locked(), self._device_group(0, strict=False) as devices:
            session = Session(
                self._campaign,
                devices,
                self._orders,
                Trigger(),
                tap=self._tap,
                endless=True,
            )
            devices.set_origin()
            self._follow(session, session.run, progress)


def _discard(folder: Path, run: RecordedRun) -> RecordedRun | None:
    """Delete the file of a zero that was not used. Return the run if its file has to stay."""
    try:
        patiently(run.path, run.path.unlink)
    except OSError as error:
        text = (
            f"{run.path} holds only a zero, but cannot be deleted ({error.strerror}). Close other "
            "programs that use it, and delete it."
        )
        return replace(run, warnings=(*run.warnings, Notice("unused-zero-kept", text)))
    # No run was made, so the next one can have this number.
    store_highest_number(folder, (number_of(run.path.stem) or 1) - 1)
    return None


class Service:
    def __init__(self, job: Job, address: Address) -> None:
        self._job, self._address, self._folder = job, address, Path(job.folder)
        self._recorder: _AppRecorder | TrialLogger | None = None
        self._logged: LoggedSession | None = None
        self._feed: Feed | None = None
        self._progress: Progress | None = None
        self._result: RecordedRun | None = None
        self._error: str | None = None
        self._finished = self._published = False
        self._delivered = threading.Event()
        self._windows: set[object] = set()
        self._window_last_seen = time.monotonic()

    def run(self) -> None:
        listener = Listener(self._address.endpoint)
        try:
            self._prepare()
            threading.Thread(target=self._accept, args=[listener], daemon=True).start()
            if self._recorder:
                self._guarded(self._work)
            self._finished = True
            self._delivered.wait(_WAIT_FOR_WINDOW)
        finally:
            listener.close()
            self._address.withdraw(self._folder)

    def _guarded(self, action: Any) -> None:
        try:
            action()
        except IcetankError as error:
            self._error = str(error)
        except Exception as error:
            traceback.print_exc()
            self._error = f"The recorder failed ({error!r}). What it had written is kept."

    def _prepare(self) -> None:
        def make_logger() -> None:
            trial = Trial(self._folder)
            self._feed = Feed(trial.campaign.rig, with_raw=False)
            logger = self._recorder = TrialLogger(trial, tap=self._feed.add)
            signal.signal(signal.SIGTERM, lambda *_: logger.stop())

        def make() -> None:
            job, campaign = self._job, Campaign(self._folder)
            recorder = _AppRecorder(
                campaign,
                test=job.test,
                note=job.note,
                position=job.position,
                start_when=job.start_when,
            )
            self._feed = Feed(campaign.rig, with_raw=job.monitor)
            recorder.watch(self._feed)
            self._recorder = recorder
            signal.signal(signal.SIGTERM, lambda *_: recorder.stop(abort=True))

        self._guarded(make_logger if self._job.trial else make)

    def _work(self) -> None:
        assert self._recorder is not None
        if isinstance(self._recorder, TrialLogger):
            self._logged = self._recorder.log(progress=self._on_progress)
            return None
        if self._job.monitor:
            return self._recorder.monitor(self._on_progress)
        result = self._recorder.record(progress=self._on_progress)
        self._result = _discard(self._folder, result) if self._recorder.nothing_happened else result

    def _on_progress(self, progress: Progress) -> None:
        assert self._recorder is not None
        if not self._published:  # only now is the campaign's lock held
            with contextlib.suppress(OSError):  # while it is held open, each call tries again
                self._address.publish(self._folder)
                self._published = True
        self._progress = progress
        if isinstance(self._recorder, TrialLogger):
            return  # logging continues with or without a window
        unstarted = progress.phase == "armed" and not progress.start_condition
        idle = self._job.monitor or (
            self._recorder.nothing_happened and not progress.start_condition
        )
        longest_wait = (
            _WAIT_FOR_WINDOW if idle else _WAIT_IF_RUN_POSSIBLE if unstarted else math.inf
        )
        if self._windows:
            self._window_last_seen = time.monotonic()
        elif time.monotonic() - self._window_last_seen > longest_wait:
            self._recorder.stop()

    def _accept(self, listener: Listener) -> None:
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[listener.accept()], daemon=True).start()

    def _serve(self, connection: Any) -> None:
        """Answer one window's polls, on its own thread so that a frozen window delays no other."""
        key, cursor = self._address.key.encode("ascii"), 0
        with connection, contextlib.suppress(OSError, EOFError, AuthenticationError):
            deliver_challenge(connection, key)
            answer_challenge(connection, key)
            self._windows.add(connection)
            while True:
                refusals = []
                for order in connection.recv():
                    try:
                        self._execute(*order)
                    except IcetankError as error:
                        refusals.append(str(error))
                finished, packets = self._finished, []
                if self._feed:
                    packets, cursor = self._feed.since(cursor)
                test = self._recorder and self._recorder.test and self._recorder.test.name
                connection.send(
                    Update(
                        self._job,
                        test,
                        self._progress,
                        packets,
                        refusals,
                        finished,
                        self._result,
                        self._error,
                        self._recorder.status()
                        if isinstance(self._recorder, TrialLogger)
                        else None,
                        self._logged,
                        tuple(self._feed.rig.derived) if self._feed else (),
                    )
                )
                if finished:
                    self._delivered.set()
        self._windows.discard(connection)

    def _execute(self, name: str, *arguments: Any) -> None:
        if self._recorder and name in ("arm", "start", "mark", "stop", "hang", "cue"):
            getattr(self._recorder, name)(*arguments)


if __name__ == "__main__":
    _request = json.loads(sys.stdin.buffer.read())
    Service(Job(**_request["job"]), Address(**_request["address"])).run()
