"""Runs slow work outside the window's thread, so that the window stays responsive."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal


class Background(QObject):
    """Runs one job at a time on a worker thread, and delivers its result on the main thread."""

    _done = Signal(object, object)

    def __init__(self, parent: QObject, failed: Callable[[BaseException], None]) -> None:
        super().__init__(parent)
        self._pool, self._failed = ThreadPoolExecutor(1), failed
        self._done.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._closed = False
        self.pending = 0

    def run(self, job: Callable[[], Any], then: Callable[[Any], None]) -> None:
        if not self._closed:
            self.pending += 1
            self._pool.submit(job).add_done_callback(lambda future: self._done.emit(future, then))

    def _deliver(self, future: Future[Any], then: Callable[[Any], None]) -> None:
        self.pending -= 1
        if self._closed:
            return
        if error := future.exception():
            self._failed(error)
        else:
            then(future.result())

    def close(self) -> None:
        self._closed = True
        self._pool.shutdown(cancel_futures=True)
