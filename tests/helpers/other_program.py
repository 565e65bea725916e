"""Another program that holds a file open, as a virus scanner or a viewer does on Windows.

There it uses a real handle. On other systems it patches this process to refuse the same things.
"""

import builtins
import contextlib
import errno
import io
import os
import sys
import threading
from pathlib import Path
from unittest import mock

# What the holder lets others do with the file. It never lets them delete or rename it.
NOTHING, READ, READ_AND_WRITE = 0, 1, 3


class OtherProgram:
    def __init__(self):
        self._holds = contextlib.ExitStack()
        self._timers = []

    def hold(self, path, allows=READ, seconds=None):
        """Hold the file for `seconds`, or until `release`."""
        hold = _real_hold if sys.platform == "win32" else _patched_hold
        self._holds.enter_context(hold(Path(path), allows))
        if seconds:
            self._timers.append(threading.Timer(seconds, self._holds.close))
            self._timers[-1].start()

    def release(self):
        while self._timers:
            self._timers.pop().join()
        self._holds.close()


@contextlib.contextmanager
def _real_hold(path, allows):
    import _winapi

    handle = _winapi.CreateFile(
        str(path), _winapi.GENERIC_READ, allows, 0, _winapi.OPEN_EXISTING, 0, 0
    )
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@contextlib.contextmanager
def _patched_hold(path, allows):
    assert path.exists()

    def refusing(owner, name, allowed=lambda *_, **__: False):
        original = getattr(owner, name)

        def call(*arguments, **keywords):
            ours = any(isinstance(a, str | Path) and Path(a) == path for a in arguments[:2])
            if ours and not allowed(*arguments, **keywords):
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return original(*arguments, **keywords)

        return mock.patch.object(owner, name, call)

    def by_mode(_path, mode="r", *_, **__):
        return allows >= (READ_AND_WRITE if set(mode) & set("wax+") else READ)

    def by_flags(_path, flags, *_, **__):
        return allows >= (READ_AND_WRITE if flags & (os.O_WRONLY | os.O_RDWR) else READ)

    with (
        refusing(os, "rename"),
        refusing(os, "replace"),
        refusing(os, "unlink"),
        refusing(os, "open", by_flags),
        refusing(io, "open", by_mode),
        refusing(builtins, "open", by_mode),
    ):
        yield
