"""The operator's keyboard and the system's signals during a run."""

import locale
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, BinaryIO

from .windows_console import on_console_closed, wait_for_piped_input

if TYPE_CHECKING:
    from ...acquisition.recorder import Recorder


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C, Ctrl-Break, a closed terminal and a request to terminate all call `action`."""
    names = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")
    signals = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Under nohup, a hang-up is meant to be ignored.
    signals = [s for s in signals if s.name != "SIGHUP" or signal.getsignal(s) != signal.SIG_IGN]
    before = [signal.signal(number, lambda *_: action()) for number in signals]
    try:
        with on_console_closed(action):
            yield
    finally:
        for number, handler in zip(signals, before, strict=True):
            signal.signal(number, handler)


def listen(recorder: "Recorder") -> None:
    """Read typed lines as commands. Enter alone only adds a mark, so it cannot end a run."""
    if sys.stdin and sys.stdin.isatty():
        print(
            "Type q to end, s to start an armed run, or a note to add a mark. Then press Enter.",
            file=sys.stderr,
        )
        read_lines(lambda text: _run_command(recorder, text))


def _run_command(recorder: "Recorder", text: str) -> None:
    if text.lower() == "q":
        recorder.stop()
    elif text.lower() == "s":
        recorder.start()
    else:
        recorder.mark(text)


def read_lines(take: Callable[[str], None]) -> None:
    """Call `take` with each line of the standard input, from a separate thread."""

    def read() -> None:
        # Unbuffered, since Python cannot shut down while a thread holds the buffer's lock.
        with suppress(OSError), open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys:
            for line in _lines(keys):
                take(_decoded(line).strip())

    # Reading a terminal from the background would otherwise suspend the whole process.
    if (suspend := getattr(signal, "SIGTTIN", None)) is not None:
        signal.signal(suspend, signal.SIG_IGN)
    if sys.stdin:
        threading.Thread(target=read, daemon=True).start()


def _lines(keys: BinaryIO) -> Iterator[bytes]:
    unfinished = b""
    while True:
        wait_for_piped_input(keys.fileno())
        if not (typed := keys.read(4096)):
            break
        *lines, unfinished = (unfinished + typed).split(b"\n")
        yield from lines
    if unfinished:
        yield unfinished


def _decoded(line: bytes) -> str:
    """Python gives a Windows console's text as UTF-8, whatever the console's code page is.

    A pipe or an old terminal may use the system's own encoding.
    """
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        return line.decode("oem" if sys.platform == "win32" else locale.getencoding(), "replace")
