"""Lowers the display scaling for the app, where the desktop's scaling leaves too little room.

Qt fixes its scale when it starts, so another process measures the screen first.
"""

import os
import subprocess
import sys
from contextlib import suppress

# The free room that every page fits in, with the title bar, in pixels after scaling.
_WIDTH, _HEIGHT = 1366, 728


def fitting_scale(*, width: float, height: float, scaling: float) -> float:
    """The factor on the desktop's `scaling` that makes the app fit. It never goes below 100 %."""
    return min(1.0, max(min(width / _WIDTH, height / _HEIGHT), 1 / scaling))


def fit_to_screen() -> None:
    """Set `QT_SCALE_FACTOR`, unless the user has. If the screen is unknown, nothing changes."""
    if "QT_SCALE_FACTOR" in os.environ:
        return
    with suppress(OSError, ValueError, subprocess.SubprocessError):
        answer = subprocess.run([sys.executable, "-P", __file__], capture_output=True, timeout=10)
        width, height, scaling = map(float, answer.stdout.split())
        if (scale := fitting_scale(width=width, height=height, scaling=scaling)) < 1:
            os.environ["QT_SCALE_FACTOR"] = f"{scale:.3f}"


def _print_screen() -> None:
    from PySide6.QtGui import QGuiApplication

    screen = QGuiApplication([]).primaryScreen()
    room = screen.availableSize()
    print(room.width(), room.height(), screen.devicePixelRatio())


if __name__ == "__main__":
    _print_screen()
