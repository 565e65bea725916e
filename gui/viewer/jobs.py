"""Slow work of which only the latest request matters."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from ...analysis.viewing.record import Progress
from ..common.background import Background


class _SupersededError(Exception):
    pass


class Job(QObject):
    """Has a thread of its own, so that a long spectrum does not hold up the drawing.

    A new request ends the one before at its next report of progress, and drops its result.
    """

    progressed = Signal(int, int)

    def __init__(self, parent: QObject, failed: Callable[[BaseException], None]) -> None:
        super().__init__(parent)
        self._background, self._failed, self._latest = Background(self, failed), failed, object()

    @property
    def busy(self) -> bool:
        return bool(self._background.pending)

    def start(self, work: Callable[[Progress], Any], then: Callable[[Any], None]) -> None:
        request = self._latest = object()

        def progress(done: int, total: int) -> None:
            if request is not self._latest:
                raise _SupersededError
            self.progressed.emit(done, total)

        def attempt() -> Any:
            try:
                progress(0, 0)
                return work(progress)
            except Exception as error:
                return error

        def deliver(result: Any) -> None:
            if request is self._latest:
                (self._failed if isinstance(result, Exception) else then)(result)

        self._background.run(attempt, deliver)

    def cancel(self) -> None:
        self._latest = object()

    def close(self) -> None:
        """End the thread. This waits for it, so call it only when the job is not `busy`."""
        self._background.close()
