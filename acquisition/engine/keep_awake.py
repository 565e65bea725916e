"""Keeping the computer from going to sleep while it records."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .checks import Finding

_WAIT_FOR_ANSWER = 3.0
_MAY_SLEEP = Finding(
    "warning",
    "computer",
    "could not be kept awake, and records nothing while it sleeps. Turn off sleep in its power "
    "settings.",
)


@contextmanager
def keep_awake() -> Iterator[tuple[Finding, ...]]:
    """Ask the system not to sleep, and yield a finding for the operator if it does not agree.

    The system withdraws the request if this process is killed.
    """
    granted, answered, finished = threading.Event(), threading.Event(), threading.Event()

    def hold() -> None:
        with suppress(Exception):  # no failure of the request may prevent recording
            from wakepy import keep

            # A Windows laptop with Modern Standby can sleep as soon as its screen goes off.
            request = keep.presenting if sys.platform == "win32" else keep.running
            with request(on_fail="pass") as mode:
                if mode.active:
                    granted.set()
                answered.set()
                finished.wait()
        answered.set()

    # A desktop that does not answer cannot delay the run for long, or keep the process alive.
    thread = threading.Thread(target=hold, name="awake", daemon=True)
    thread.start()
    try:
        answered.wait(_WAIT_FOR_ANSWER)
        yield () if granted.is_set() or not _sleeps_when_idle() else (_MAY_SLEEP,)
    finally:
        finished.set()
        if answered.is_set():
            thread.join(_WAIT_FOR_ANSWER)


def _sleeps_when_idle() -> bool:
    """False for a Linux server. It has no desktop to ask, and none that would put it to sleep."""
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("XDG_CURRENT_DESKTOP"))
