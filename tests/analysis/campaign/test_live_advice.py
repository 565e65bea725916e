"""The advice during a run never says more than the figures beside it."""

from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, write

from icetank.acquisition import Recorder
from icetank.analysis.campaign.live_advice import StepGuide
from icetank.hardware_sims import create_simulated_campaign
from icetank.hardware_sims.examples.structures import create_structure_campaign
from icetank.records import Campaign, read_file

SAMPLE = ROOT / "sample_runs" / "virtual_tank"


def followed(campaign, path):
    """A guide for the run, and a function that gives its signals up to a time."""
    data = read_file(path)
    signals = {channel.name: data.signal(channel.name) for channel in data.channels}
    guide = StepGuide(campaign, data.run.test)
    return guide, lambda end: {name: signal.between(0, end) for name, signal in signals.items()}


@pytest.fixture(scope="module")
def towed():
    return followed(Campaign(SAMPLE), SAMPLE / "runs" / "0004_L3.tdms")


def test_enough_is_taken_back_when_the_precision_is_lost_again(towed):
    guide, until = towed
    statuses = [guide.status(until(time)) for time in (130, 133, 144)]
    assert [status.precision <= 0.08 for status in statuses] == [True, False, True]
    assert [status.state for status in statuses] == ["enough", "collecting", "enough"]
    assert statuses[1].reason == "precision"


@pytest.mark.parametrize("name", ["tow_force", "position"])
def test_a_signal_that_has_stopped_or_is_invalid_gives_no_advice(towed, name):
    guide, until = towed
    signals = until(144)
    stopped = signals[name].between(0, 140)
    invalid = replace(
        signals[name], values=np.where(signals[name].time < 140, signals[name].values, np.nan)
    )
    for signal in (stopped, invalid):
        status = guide.status(signals | {name: signal})
        assert (status.state, status.dead) == ("dead", (name,))
    assert guide.status(signals, now=148).dead == ("tow_force", "position")


def test_a_slow_instrument_is_not_dead_between_its_readings(towed):
    guide, until = towed
    signals = until(144)
    position = signals["position"].between(0, 141)
    slow = replace(position, time=position.time[::-160][::-1], values=position.values[::-160][::-1])
    assert guide.status(signals | {"position": slow}).state != "dead"


def test_an_overload_spoils_only_the_step_that_it_lies_in(towed):
    guide, until = towed
    assert guide.status(until(144), overloads=[60]).state == "enough"
    status = guide.status(until(144), overloads=[60, 100])
    assert (status.state, status.reason) == ("faulty", "overload")


def test_a_ridge_is_never_enough_while_the_model_is_in_it(towed):
    guide, until = towed
    steps = [step.model_copy(update={"condition": "ridge"}) for step in guide.test.steps]
    ridge = StepGuide(Campaign(SAMPLE), guide.test.model_copy(update={"steps": steps}))
    status = ridge.status(until(144))
    assert (status.state, status.reason) == ("collecting", "ridge")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["propulsion", "free_running", "pot"])
def test_with_propellers_a_dead_torque_prevents_enough(tmp_path, kind):
    folder = create_simulated_campaign(tmp_path, rate=50, propellers=1).folder
    header = "test,condition,speed [m/s],start [m],end [m],shaft_rate [1/s],kind"
    write(folder / "plan.csv", f"{header}\nA,open_water,1.0,0,50,8.5,{kind}\n")
    run = Recorder(Campaign(folder), real_time=False).record()
    guide, until = followed(Campaign(folder), run.path)
    time = next(t for t in range(20, 70, 4) if guide.status(until(t)).state == "enough")
    signals = until(time)
    flat = replace(signals["torque"], values=np.zeros(len(signals["torque"].time)))
    assert guide.status(signals | {"torque": flat}).reason == "flat"
    assert guide.status(signals | {"torque": until(time - 4)["torque"]}).dead == ("torque",)


@pytest.mark.slow
def test_a_structure_needs_the_widths_that_the_panel_asks_for(tmp_path):
    campaign = create_structure_campaign(tmp_path, rate=200)
    run = Recorder(campaign, real_time=False).record()
    guide, until = followed(campaign, run.path)
    guide.rules = guide.rules.model_copy(update={"target_precision": 10.0, "min_lengths": 8.0})
    statuses = [guide.status(until(time)) for time in np.linspace(5, run.seconds, 25)]
    assert {"length", ""} <= {status.reason for status in statuses if status.window}
    assert all(status.window.lengths >= 8 for status in statuses if status.state == "enough")
