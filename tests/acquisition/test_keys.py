"""The parts of the keyboard's handling that can be tried without a console."""

import locale
import os
import queue
import signal
import sys

import pytest

from icetank.cli.common import keys, windows_console

CTRL_C, CTRL_CLOSE = 0, 2


def test_a_closed_windows_console_stops_the_run_and_then_holds_the_process(monkeypatch):
    steps = []
    monkeypatch.setattr(windows_console.time, "sleep", lambda seconds: steps.append(seconds >= 5))
    with keys.on_interrupt(lambda: steps.append("stop")):
        assert not windows_console.handle_event(CTRL_C)  # which Python's own handler takes
        assert windows_console.handle_event(CTRL_CLOSE)
    assert not windows_console.handle_event(CTRL_CLOSE)
    assert steps == ["stop", True]


@pytest.mark.parametrize("encoding", ["utf-8", "oem" if sys.platform == "win32" else "cp850"])
def test_a_piped_note_is_utf_8_or_in_the_systems_encoding(monkeypatch, encoding):
    monkeypatch.setattr(locale, "getencoding", lambda: "cp850")
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    taken, (output, pipe) = queue.SimpleQueue(), os.pipe()
    with os.fdopen(output, "rb") as piped:
        monkeypatch.setattr(sys, "stdin", piped)
        keys.read_lines(taken.put)
        for byte in "-4 °C\r\n\nq".encode(encoding):
            os.write(pipe, bytes([byte]))
        os.close(pipe)
        assert [taken.get(timeout=30) for _ in range(3)] == ["-4 °C", "", "q"]
