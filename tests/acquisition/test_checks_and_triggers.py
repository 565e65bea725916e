import shutil

import numpy as np
import pytest
from pytest import approx
from rigs import record
from support import append, edit

from icetank.analysis import reduce_campaign
from icetank.hardware_sims.common.sensors import LoadCell
from icetank.hardware_sims.tank.tank import towing_run
from icetank.records import Campaign, read_file


def problems(run):
    return [str(finding) for finding in run.checks if finding.level != "ok"]


def test_a_correct_rig_passes_and_the_check_records_nothing(simulated, cli):
    edit(simulated / "rig.toml", '"3 s"', '"0.3 s"')
    result = cli.json("check", simulated)
    assert result["ok"] and len(result["checks"]) == 6
    assert not list((simulated / "runs").iterdir())


@pytest.mark.parametrize(
    ("newtons", "message"),
    [
        (lambda time: 3 + 0 * time, "tow_force: is flat at 3 N"),
        (lambda time: 1250 + 0 * time, "tow_force: is saturated"),
        (lambda time: 20 * np.sin(40 * time), "tow_force: is noisy: 14.1 N"),
        (lambda time: 300 + np.sin(40 * time), "tow_force: reads 300 N with no load"),
    ],
)
def test_a_bad_channel_is_reported_and_still_recorded(simulated, monkeypatch, newtons, message):
    monkeypatch.setattr(LoadCell, "signal", lambda _, time, force: newtons(time) / 5e5)
    run, data, _ = record(simulated, 5, real_time=False)
    (problem,) = problems(run)
    assert problem.startswith(message)
    assert any(message in warning for warning in data.warnings)
    assert run.samples == 2 * 1000


def test_the_rigs_own_limits_an_expired_calibration_and_a_small_disk(simulated, monkeypatch):
    edit(
        simulated / "rig.toml", 'input = "load_cell"', 'input = "load_cell"\nnoise_limit = "10 mN"'
    )
    append(simulated / "sensors/SIM-LC1.toml", "expires = 2021-01-01")
    usage = shutil.disk_usage(simulated)._replace(free=3200 * 90)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    noise, expiry, disk = problems(record(simulated, None, real_time=False)[0])
    assert "0.01 is the limit" in noise and "expired on 2021-01-01" in expiry
    assert "room for 1.5 min only" in disk


def test_a_threshold_starts_with_history_and_keeps_the_earlier_zero(simulated):
    campaign = Campaign(simulated)
    truth = towing_run(campaign, campaign.test("L1"), seed=1, number=1)
    options = {"start_when": "position > 7000 mm", "stop_when": "speed < 0.01", "post_trigger": 4}
    run, data, _ = record(simulated, None, real_time=False, pre_trigger=6, **options)
    (trigger,) = [event for event in data.run.events if event.kind == "trigger"]
    position = data.signal("position")
    assert trigger.time == approx(6, abs=0.006)
    assert position.at(trigger.time) == approx(7, abs=0.002)
    assert np.diff(position.time) == approx(0.005) and np.isfinite(position.values).all()
    assert run.ending == "complete"
    assert [path.name for path in simulated.glob("runs/*.tdms")] == ["0001_L1.tdms"]
    # The carriage was under way before that, so what came earlier is put aside and not deleted.
    earlier = read_file(simulated / "runs/armed/0001_L1_armed.tdms").numbers("position")
    assert earlier[0] == approx(1) and earlier[-1] > 7 and "moved before" in run.warnings[0]

    reduction = reduce_campaign(simulated)
    assert reduction.runs[0].baseline.opening.time < 0 and reduction.warnings == []
    shift = truth.motion.time[np.argmax(truth.motion.position > 7)] - 6
    for point in reduction.points.itertuples():
        felt = truth.tow_force(shift + np.linspace(point.start, point.end, 20000)).mean()
        assert point.resistance == approx(felt, rel=0.003)


def test_a_stop_condition_must_hold_and_cannot_end_a_run_before_it_begins(simulated):
    run, data, _ = record(
        simulated, None, real_time=False, stop_when="tow_force < 5 N", post_trigger=2
    )
    # The first acceleration gives the first load above 5 N; open water follows.
    assert 7 < run.seconds < 9
    assert data.signal("tow_force").between(run.seconds - 2, run.seconds).values.max() < 5


def test_a_trigger_that_never_fires_loses_no_data(simulated):
    run, _, _ = record(simulated, None, real_time=False, start_when="tow_force > 50 kN")
    assert (run.ending, run.path.name) == ("stopped", "0001_L1_armed.tdms")
    assert "never started" in run.warnings[0]
    assert len(reduce_campaign(simulated).points) == 3


def test_an_incremental_encoder_starts_from_the_given_bow_position(simulated):
    _, data, _ = record(simulated, 4, real_time=False, position=21.5)
    assert data.numbers("position") == approx(21.5)


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("fast", "not a condition"),
        ("force > 1", "no channel"),
        ("speed > 3 N", "cannot be converted"),
    ],
)
def test_a_wrong_condition_is_refused(simulated, cli, condition, message):
    assert message in cli.error("record", simulated, "--start-when", condition)
    assert not list((simulated / "runs").iterdir())
