"""The computer is asked not to sleep. wakepy's fake method answers, as tests/conftest.py sets."""

import sys
import threading

import pytest
import wakepy
from support import edit

from icetank.acquisition import Recorder, TrialLogger
from icetank.acquisition.engine import keep_awake
from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.records import Campaign, Trial


@pytest.fixture
def tank(simulated):
    edit(simulated / "rig.toml", '"3 s"', '"0.2 s"')
    return simulated


@pytest.fixture
def desktop(monkeypatch):
    monkeypatch.setenv("XDG_CURRENT_DESKTOP", "GNOME")


@pytest.fixture
def refused(monkeypatch):
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")


def requests_during(work):
    """The numbers of granted requests that were seen while `work` ran."""
    seen = set()
    work(lambda _: seen.add(sum(mode.active for mode in wakepy.global_modes())))
    assert wakepy.modecount() == 0
    return seen


def test_the_computer_is_kept_awake_during_a_run_and_a_trial_only(tank, tmp_path):
    assert requests_during(lambda watch: Recorder(Campaign(tank)).record(0.3, watch)) == {1}
    logger = TrialLogger(create_practice_trial(tmp_path / "trial"))
    assert requests_during(lambda watch: logger.log(0.3, watch)) == {1}
    fast = Recorder(Campaign(tank), real_time=False)
    assert requests_during(lambda watch: fast.record(1, watch)) == {0}


def test_a_refusal_is_told_before_the_carriage_moves_and_the_run_goes_on(
    tank, desktop, refused, cli
):
    lines = cli("record", tank, "--seconds", "0.8").stderr.splitlines()
    told = next(n for n, line in enumerate(lines) if "could not be kept awake" in line)
    assert "the carriage may move" in lines[told + 1]
    assert "Warning: computer: could not be kept awake" in lines[-1]
    assert [c["subject"] for c in cli.json("check", tank)["checks"]][-1] == "computer"


def test_a_trial_reports_a_refusal_too(tmp_path, desktop, refused):
    folder = create_practice_trial(tmp_path / "trial").folder
    edit(folder / "rig.toml", "format = 1", 'format = 1\nzero_time = "0.2 s"')
    logger = TrialLogger(Trial(folder))
    session = logger.log(60, lambda progress: progress.checks and logger.stop())
    assert session.samples and any("kept awake" in warning for warning in session.warnings)


def test_a_server_with_no_desktop_is_not_warned(refused, monkeypatch):
    monkeypatch.delenv("XDG_CURRENT_DESKTOP", raising=False)
    with keep_awake.keep_awake() as findings:
        assert len(findings) == (0 if sys.platform == "linux" else 1)


@pytest.mark.parametrize("hangs", [False, True])
def test_a_desktop_that_fails_or_never_answers_is_a_refusal(desktop, monkeypatch, hangs):
    over = threading.Event()

    def request(**_):
        if hangs:
            over.wait()
        raise RuntimeError

    monkeypatch.setattr(keep_awake, "_WAIT_FOR_ANSWER", 0.1)
    for name in ("running", "presenting"):
        monkeypatch.setattr(wakepy.keep, name, request)
    with keep_awake.keep_awake() as findings:
        assert [finding.subject for finding in findings] == ["computer"]
    over.set()


@pytest.mark.skipif(sys.platform != "win32", reason="other systems would ask the real desktop")
def test_windows_grants_the_request(monkeypatch):
    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")
    with keep_awake.keep_awake() as findings:
        (mode,) = wakepy.global_modes()
        assert (findings, mode.active_method.name) == ((), "SetThreadExecutionState")
