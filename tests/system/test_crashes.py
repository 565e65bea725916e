"""The real command in a real process, killed, interrupted and starved."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from pytest import approx
from support import edit

from icetank.acquisition import Recorder
from icetank.records import Campaign, read_file

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture
def launch(simulated):
    edit(simulated / "rig.toml", '"3 s"', '"0.3 s"')
    children = []

    def launch(command, *arguments, wait_for="check", **options):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        call = [sys.executable, "-P", "-m", "icetank.cli", command, simulated, *arguments]
        children.append(child := subprocess.Popen(call, encoding="utf-8", **pipes | options))
        assert not wait_for or any(wait_for in line for line in child.stderr)
        return child

    yield launch
    for child in children:
        child.kill()
        child.wait()
        child.stdout.close()
        child.stderr.close()


def runs_in(folder):
    return sorted((folder / "runs").iterdir())


def test_a_kill_at_any_moment_loses_under_a_second(simulated, launch):
    for number, delay in enumerate([1.05, 1.3, 1.55], 1):
        child = launch("record", wait_for="check passed")
        time.sleep(delay)
        killed = time.time()
        child.kill()
        child.wait()
        # Each round also shows that a dead recorder leaves no lock behind.
        assert len(runs_in(simulated)) == number
        data = read_file(runs_in(simulated)[-1])
        assert data.run.ending == "interrupted"
        assert 0 <= killed - data.run.started.timestamp() - data.signal("tow_force").end < 1
        assert data.signal("tow_force").between(0, 0.3).values.mean() == approx(0, abs=1e-6)


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_ctrl_c_keeps_the_run_as_aborted(simulated, launch, name):
    child = launch("record", "--json", wait_for="check passed")
    stopped = time.time()
    child.send_signal(getattr(signal, name))
    output, errors = child.communicate()
    data = read_file(json.loads(output)["run"])
    assert (child.returncode, data.run.ending, "Traceback" in errors) == (0, "aborted", False)
    assert data.run.started.timestamp() + data.signal("tow_force").end > stopped - 0.1
    assert Campaign(simulated).pending_tests()[0].name == "L1"


@posix_only
def test_a_full_disk_ends_the_run_cleanly(simulated, launch):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    child = launch("record", "--fast", "--json", wait_for=None, preexec_fn=limit)
    output, errors = child.communicate()
    result = json.loads(output)
    assert (child.returncode, result["ending"], "Traceback" in errors) == (1, "failed", False)
    assert "Writing to the disk failed" in result["warnings"][-1]
    data = read_file(result["run"])
    assert data.run.ending == "failed"
    assert data.signal("tow_force").end == approx(result["seconds"], abs=0.01)
    assert result["seconds"] > 30 and np.isfinite(data.numbers("position")).all()


def test_a_second_recorder_is_turned_away_and_the_first_goes_on(simulated, launch, cli):
    child = launch("record", "--seconds", "2", "--json", wait_for="check passed")
    assert "another recorder" in cli.error("record", simulated)
    assert json.loads(child.communicate()[0])["samples"] == 2 * 400
    assert len(runs_in(simulated)) == 1


@posix_only
def test_simulate_lends_the_campaign_a_rig_and_takes_it_back(simulated, launch, cli):
    before = (simulated / "rig.toml").read_bytes()
    child = launch("simulate", "--write", "--fault", "gsv:saturate", wait_for="Running")
    result = cli.json("check", simulated)
    child.send_signal(signal.SIGINT)
    assert 'driver = "ni-daqmx"' in child.communicate()[0]
    assert [c["subject"] for c in result["checks"] if c["level"] == "fault"] == ["force_gsv"]
    assert (child.returncode, (simulated / "rig.toml").read_bytes()) == (0, before)


def test_a_frozen_or_broken_display_costs_no_sample(simulated):
    on_disk = []

    def display(_):
        time.sleep(1.5)
        on_disk.append(read_file(runs_in(simulated)[0]).signal("position").end)
        raise BrokenPipeError

    run = Recorder(Campaign(simulated)).record(2, display)
    assert on_disk[0] > 0.5
    assert run.samples == 2 * 400 and "the run continued" in run.warnings[0]
