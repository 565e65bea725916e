"""What a Windows console needs that a terminal does not."""

import ctypes
import functools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
_CLOSING = (2, 5, 6)
# Windows ends the process about 5 s after its console is closed, even if the handler still runs.
_TIME_TO_CLOSE = 20.0
_POLL = 0.02
_actions: list[Callable[[], None]] = []


@contextmanager
def on_console_closed(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` if the console is closed, and give the program time to end by itself."""
    _install_handler()
    _actions.append(action)
    try:
        yield
    finally:
        _actions.remove(action)


def handle_event(event: int) -> bool:
    """Windows calls this on a thread of its own, and ends the process as soon as it returns.

    Python's signal handlers cannot be used for this, because they run only after that return.
    """
    if event not in _CLOSING or not _actions:
        return False
    for action in list(_actions):
        action()
    time.sleep(_TIME_TO_CLOSE)
    return True


@functools.cache
def _install_handler() -> Any:
    """The cache keeps the handler alive. It is never removed, as that would wait for it to end."""
    if sys.platform == "win32":
        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        return handler
    return None


def wait_for_piped_input(descriptor: int) -> None:
    """On Windows, return only when a pipe has something to read, or has been closed.

    While one thread waits in a read of the standard input's pipe, another cannot import a part of
    scipy, because its libraries inspect that pipe as they load.
    """
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                time.sleep(_POLL)
        except OSError:
            return  # it is closed, or it is a console or a file
