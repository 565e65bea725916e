"""Waiting for a file that another program holds open.

On Windows such a file cannot be renamed, replaced or deleted, and sometimes not even read. A virus
scanner holds each new file for a moment. A viewer holds it until someone closes the viewer.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# How long [s] to wait. It is short, because the app's window may be the one that waits.
PATIENCE = 1.0
_INTERVAL = 0.02
# The files that were still held after the last wait. They are not waited for a second time.
_held_for_long: set[Path] = set()


def patiently(path: Path, action: Callable[[], T]) -> T:
    """Call `action`, and repeat it for a short time while the system refuses access to `path`.

    Raises the PermissionError if the file is not released. Never call this on the thread that
    writes samples.
    """
    deadline = time.monotonic() + (0 if path in _held_for_long else PATIENCE)
    _held_for_long.discard(path)
    while True:
        try:
            return action()
        except PermissionError:
            if time.monotonic() >= deadline:
                _held_for_long.add(path)
                raise
        time.sleep(_INTERVAL)


def stays_held(path: Path, mode: str = "rb") -> bool:
    """Whether the system still refuses to open the file in this `mode` after a short wait."""
    try:
        patiently(path, lambda: path.open(mode).close())
    except OSError as error:
        return isinstance(error, PermissionError)
    return False
