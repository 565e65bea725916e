"""Runs slow work outside the window's thread, so that the window stays responsive."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal


class Background(QObject):
    """Runs one job at a time on a worker thread, and delivers its result on the main thread.

    A `long` job, such as a report, has a second thread, so that it holds up no other job.
    """

    _done = Signal(object, object, object)

    def __init__(self, parent: QObject, failed: Callable[[BaseException], None]) -> None:
        super().__init__(parent)
        self._pool, self._long_pool = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._failed = failed
        self._done.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._closed = False
        self.pending = 0

    def run(
        self,
        job: Callable[[], Any],
        then: Callable[[Any], None],
        *,
        failed: Callable[[BaseException], None] | None = None,
        long: bool = False,
    ) -> None:
        """`failed` gets this job's error, in place of the usual receiver of errors."""
        if not self._closed:
            self.pending += 1
            future = (self._long_pool if long else self._pool).submit(job)
            future.add_done_callback(lambda done: self._done.emit(done, then, failed))

    def _deliver(
        self,
        future: Future[Any],
        then: Callable[[Any], None],
        failed: Callable[[BaseException], None] | None,
    ) -> None:
        self.pending -= 1
        if self._closed:
            return
        if error := future.exception():
            (failed or self._failed)(error)
        else:
            then(future.result())

    def close(self) -> None:
        self._closed = True
        for pool in (self._pool, self._long_pool):
            pool.shutdown(cancel_futures=True)
