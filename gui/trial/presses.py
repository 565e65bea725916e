"""Keeps a double click, or a key that bounces or is held, from acting twice."""

import math
import time
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QPushButton

from ...records.trial.logbook import SHORTEST_TEST
from ..common.widgets import button


class Once:
    """An action that does nothing if it has just been done."""

    PAUSE = SHORTEST_TEST

    def __init__(self, action: Callable[[], object]) -> None:
        self._action, self._done = action, -math.inf

    def __call__(self) -> None:
        if time.monotonic() - self._done >= self.PAUSE:
            try:
                self._action()
            finally:
                # The pause begins now, because the second click waits while a slow disk is written.
                self._done = time.monotonic()


def key_button(action: Callable[[], object], key: str = "", role: str = "") -> QPushButton:
    """A button that leaves the cursor where it is. Its key does not repeat when it is held."""
    made = button("", action, role)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setProperty("key", key)
    if key:
        shortcut = QShortcut(QKeySequence(key), made)
        shortcut.setAutoRepeat(False)
        shortcut.activated.connect(made.click)
    return made


def retitle(made: QPushButton, text: str) -> None:
    made.setText(f"{text}  {made.property('key')}".strip().replace("&", "&&"))
