"""The real command on a real console, which the operator types on and closes."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest
from support import ROOT, edit

from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.records import Campaign, Trial, read_file
from icetank.records.campaign.checksums import read_checksums

NOTE = "jäälautta 氷 лёд 𠮷"
ICETANK = [sys.executable, "-P", "-m", "icetank.cli"]
# The output goes to pipes in a code page that has only the first word of the note.
LEGACY = {"encoding": "cp1252", "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.fixture(autouse=True)
def _legacy_output(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")


class Console:
    def __init__(self, *arguments):
        if sys.platform == "win32":
            command = [sys.executable, "-P", ROOT / "tests" / "helpers" / "windows_operator.py"]
            terminal, self._keyboard = os.pipe()
            options = {"creationflags": subprocess.CREATE_NO_WINDOW}
        else:
            import fcntl
            import termios

            def attach():
                fcntl.ioctl(0, termios.TIOCSCTTY, 0)
                signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup

            command, (self._keyboard, terminal) = ICETANK, os.openpty()
            options = {"start_new_session": True, "preexec_fn": attach}
        self.child = subprocess.Popen([*command, *arguments], stdin=terminal, **LEGACY, **options)
        os.close(terminal)

    def wait_for(self, text):
        assert any(text in line for line in self.child.stderr)

    def type(self, line):
        os.write(self._keyboard, f"{line}\n".encode())

    def press_ctrl_c(self):
        self.type("\x03")

    def close(self):
        if self._keyboard is not None:
            os.close(self._keyboard)
        self._keyboard = None

    def finish(self):
        errors = self.child.communicate(timeout=60)[1]
        assert self.child.returncode == 0 and "Traceback" not in errors, errors


@pytest.fixture
def start():
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            stack.enter_context((console := Console(*arguments)).child)
            stack.callback(console.close)
            stack.callback(console.child.kill)
            return console

        yield start


@pytest.fixture
def tank(simulated):
    edit(simulated / "rig.toml", '"3 s"', '"0.3 s"')
    return simulated


@pytest.fixture
def trial(tmp_path):
    return create_practice_trial(tmp_path / "jää 氷").folder


def test_the_operator_starts_marks_in_any_script_and_ends_a_run_by_typing(tank, start):
    console = start("record", tank, "--start-when", "manual", "--note", NOTE)
    console.wait_for("Now armed")
    for line, answer in (("s", "Started"), (NOTE, "Mark 1")):
        console.type(line)
        console.wait_for(answer)
    console.type("q")
    console.finish()
    run = read_file(tank / "runs" / "0001_L1.tdms").run
    events = [(event.kind, event.text) for event in run.events[1:]]
    assert (run.note, events) == (NOTE, [("trigger", "by hand"), ("mark", NOTE)])


@pytest.mark.parametrize("how", ["close", "press_ctrl_c"])
def test_a_closed_console_or_ctrl_c_ends_a_run_cleanly(tank, start, how):
    console = start("record", tank)
    console.wait_for("check passed")
    closed = time.time()
    getattr(console, how)()
    console.finish()
    data = read_file(tank / "runs" / "0001_L1.tdms")
    assert (data.run.ending, list(read_checksums(tank))) == ("aborted", ["runs/0001_L1.tdms"])
    assert data.run.started.timestamp() + data.signal("tow_force").end > closed - 0.1
    assert Campaign(tank).pending_tests()[0].name == "L1"


def test_a_trial_keeps_a_note_in_any_script_and_ends_cleanly_with_its_console(trial, start):
    console = start("trial", "log", trial)
    console.wait_for("stop logging")
    console.type(f"n {NOTE}")
    console.wait_for("Marked: note jäälautta \\u6c37")
    console.close()
    console.finish()
    assert [mark.text for mark in Trial(trial).logbook.marks] == [NOTE]
    runs = [read_file(path).run for path in trial.glob("log/*.tdms")]
    assert [e.text for run in runs for e in run.events if e.kind == "mark"] == [f"note {NOTE}"]
    assert "interrupted" not in [run.ending for run in runs]


def test_a_trial_takes_its_commands_from_a_pipe(trial):
    typed = f"\ufeffn {NOTE}\r\nq".encode()  # PowerShell may begin with a byte order mark
    done = subprocess.run([*ICETANK, "trial", "log", trial], input=typed, capture_output=True)
    assert b"Traceback" not in done.stderr and "jää \\u6c37" in done.stdout.decode("cp1252")
    assert [mark.text for mark in Trial(trial).logbook.marks] == [NOTE]


def test_a_table_in_any_script_is_printed_in_a_legacy_code_page(tmp_path):
    (table := tmp_path / "氷.csv").write_text("time [s],氷 [N]\n0,1\n1,3\n", encoding="utf-8")
    done = subprocess.run([*ICETANK, "inspect", table], **LEGACY)
    assert done.returncode == 0 and "\\u6c37 " in done.stdout
