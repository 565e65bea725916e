"""Collects Python's garbage on the windows' thread only."""

import gc
from collections.abc import Callable
from typing import ClassVar

from PySide6.QtCore import QObject, QTimer


class Collector(QTimer):
    """Python's own collector could destroy a Qt object on a worker thread, which crashes.

    So it is switched off while any window has one of these. A full collection takes several
    frames, and is not done while any of those windows is `busy`.
    """

    _running: ClassVar[list["Collector"]] = []
    _was_enabled = True

    def __init__(self, parent: QObject, busy: Callable[[], bool] = lambda: False) -> None:
        super().__init__(parent, interval=1000)
        if not self._running:
            Collector._was_enabled = gc.isenabled()
        gc.disable()
        self._busy, self._ticks = busy, 0
        self._running.append(self)
        self.timeout.connect(self._collect)
        self.start()

    def _collect(self) -> None:
        gc.disable()
        self._ticks += 1
        is_due = self._ticks % 60 == 0 and not any(each._busy() for each in self._running)
        gc.collect(2 if is_due else 1)

    def stop(self) -> None:
        super().stop()
        if self in self._running:
            self._running.remove(self)
            if not self._running and self._was_enabled:
                gc.enable()
