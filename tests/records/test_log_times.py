"""Samples keep their order and spacing, whatever the delays, and a warning says where they cannot.

In the made-up logs, the device's reading is the true time of its sample.
"""

import shutil
import tempfile
import time
from collections import deque
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from nptdms import TdmsFile
from numpy.testing import assert_allclose
from pytest import approx
from support import ROOT, write, write_csv

from icetank.acquisition import Recorder
from icetank.acquisition.engine import registry, store
from icetank.acquisition.engine.channel_group import ChannelGroup
from icetank.acquisition.engine.feed import LiveChannel, Packet
from icetank.acquisition.trial.rolling import RollingStore
from icetank.analysis.trial.live import LiveShaft
from icetank.analysis.trial.marked_tests import TrialAnalysis
from icetank.gui.common.traces import Traces
from icetank.hardware_sims.ship.bridge import sentence
from icetank.records import Block, Campaign, Device, Input, Reading, Stream, Trial, read_file
from icetank.records.base.utc import parse_utc, utc_text
from icetank.records.schema.rig import RigChannel
from icetank.records.schema.run_info import RunInfo
from icetank.records.tdms.clock_fit import sample_times
from icetank.records.tdms.run_writer import StoredChannel, StoredGroup
from icetank.records.trial.log_reader import DayLog

ZERO = parse_utc("2026-02-14T12:00:00.3Z")
RATE, BLOCK = 200, 20


@pytest.fixture
def clock_set(tmp_path):
    """The virtual ship at 1,000 samples a second, logged by a computer that was 5000 s wrong.

    The receiver set the clock within the first second, so the two names are in the wrong order.
    """
    return Trial(shutil.copytree(ROOT / "tests" / "logs" / "clock_set", tmp_path / "trial"))


def test_a_file_that_ends_within_the_second_of_its_name_comes_before_the_next(clock_set):
    log = clock_set.log
    data = log.read(log.start, log.end)
    paths = sorted(clock_set.log_folder.glob("*.tdms"))
    stored = np.hstack([TdmsFile.read(path)["ni"]["strain_torque"][:] for path in paths])
    torque = data.channel("strain_torque")
    assert len(stored) == 1606 and np.array_equal(torque.values, stored)
    assert np.diff(data.times(torque)) == approx(1e-3, abs=1e-6)
    assert log.warnings == []
    (shaft,) = TrialAnalysis(clock_set).shafts(log.start, log.end)
    turns = data.numbers("shaft_angle", "rev")
    assert shaft.mean_shaft_rate == approx((turns[-1] - turns[0]) / 1.605, rel=0.03)


def fix(moment):
    text = utc_text(moment)
    clock, day = text[11:-1].replace(":", ""), text[8:10] + text[5:7] + text[2:4]
    return sentence(f"GPRMC,{clock},A,7800.0,N,17959.9,E,1.0,2.0,{day},,,A")


def logged(
    folder,
    seconds,
    *,
    length,
    late=lambda times: 0 * times,
    ppm=0,
    error=0,
    receiver=lambda time: 0,
    outage=(0, 0),
):
    """Log through the recorder's own timeline and store, and give what the device sent.

    `late` gives the delays at some times, `error` is that of the computer's clock, and `receiver`
    gives that of a fix. The device is unplugged for the `outage`.
    """
    source = Input("s")
    group = StoredGroup("dev", RATE, (StoredChannel("true", "s", source),))
    track = ChannelGroup("dev", group, [RigChannel(name="true")], Stream(RATE, (source,)))
    blocks = (0.02 + np.arange(round(seconds * RATE)) / RATE * (1 + ppm * 1e-6)).reshape(-1, BLOCK)
    blocks = blocks[(blocks[:, 0] < outage[0]) | (blocks[:, 0] >= outage[1])]
    arrivals = np.maximum.accumulate(blocks[:, -1] + late(blocks[:, -1]))
    fixes = np.arange(0.1, seconds, 0.2) if receiver else np.empty(0)
    heard = np.maximum.accumulate(fixes + late(fixes))
    lines = deque(
        ("gps", at, fix(ZERO + t + receiver(t))) for t, at in zip(fixes, heard, strict=True)
    )
    info = RunInfo(datetime.fromtimestamp(ZERO + error, UTC), setup={"rig": {}})
    rolling, flushed, previous = RollingStore(folder, info, length, lines, None), 0, 0
    for block, arrived in zip(blocks, arrivals, strict=True):
        if block[0] - previous > 0.1:
            track.timeline.restart()
        for chunk in track.timeline.add(Block(block[None, :]), arrived):
            rolling.add(track, chunk)
        previous = block[-1]
        if arrived - flushed >= max(0.4, seconds / 100):
            rolling.flush()
            flushed = arrived
    rolling.close("complete")
    return blocks.ravel()


def samples(log, start=None, end=None):
    data = log.read(start or log.start, end or log.end, origin=ZERO)
    return data.times(data.channel("true")), data.channel("true").values


def busy(seed, until):
    """Delays of a few milliseconds, with stalls, and a quarter of a second more at the start."""
    rng = np.random.default_rng(seed)

    def late(times):
        stalls = rng.uniform(0, 0.6, len(times)) * (rng.random(len(times)) < 0.05)
        return rng.exponential(0.002, len(times)) + stalls + 0.25 * (times < until)

    return late


@settings(max_examples=20)
@given(
    seed=st.integers(0, 1000),
    size=st.sampled_from([(8, 1), (30, 3), (200, 45), (400, 150)]),
    ppm=st.integers(-100, 100),
    error=st.floats(-1e4, 1e4),
    until=st.sampled_from([0, 1, 2.5]),
    cut=st.floats(0.1, 0.9),
)
@example(seed=1, size=(8, 1), ppm=0, error=5000.7, until=2.5, cut=0.5)
def test_every_sample_comes_once_in_order_and_evenly_spaced(seed, size, ppm, error, until, cut):
    (seconds, length), late = size, busy(seed, until)
    with tempfile.TemporaryDirectory() as scratch:
        sent = logged(Path(scratch), seconds, length=length, late=late, ppm=ppm, error=error)
        log = DayLog(Path(scratch))
        times, values = samples(log)
        assert len(log.files) > 2 and log.warnings == []
        assert np.array_equal(values, sent)
        assert_allclose(np.diff(times), 1 / RATE, rtol=2e-3)
        assert_allclose(times, sent, atol=0.02)
        # Read in two stretches, each by itself, they are the same samples at the same times.
        middle = ZERO + cut * seconds
        halves = samples(DayLog(log.folder), end=middle), samples(DayLog(log.folder), middle)
        assert np.array_equal(np.hstack(halves), [times, values])
        spans = np.array(list(log.stretches())) - ZERO
        assert spans[0, 0] <= times[0] and times[-1] < spans[-1, 1]
        assert np.array_equal(spans[1:, 0], spans[:-1, 1])


@pytest.mark.parametrize("ppm", [-300, 300])
def test_a_lone_device_that_drifts_joins_up_from_file_to_file(tmp_path, ppm):
    sent = logged(tmp_path, 700, length=300, ppm=ppm, receiver=None)
    times, values = samples(DayLog(tmp_path))
    assert np.array_equal(values, sent)
    assert_allclose(times, sent, atol=1e-4)


def test_the_last_samples_count_when_the_last_file_has_none(tmp_path):
    sent = logged(tmp_path, 1.2, length=1, receiver=None)
    log = DayLog(tmp_path)
    assert "dev" not in TdmsFile.read(log.files[-1].path)
    assert np.array_equal(samples(log)[1], sent)


@pytest.mark.parametrize("outage", [(4.2, 4.6), (3.5, 12)])
def test_an_outage_is_one_hole_with_the_samples_on_both_sides_in_place(tmp_path, outage):
    sent = logged(tmp_path, 20, length=3, outage=outage, late=busy(2, 1))
    times, values = samples(log := DayLog(tmp_path))
    known = np.isfinite(values)
    assert np.array_equal(values[known], sent) and times[known] == approx(sent, abs=0.01)
    assert np.count_nonzero(np.diff(known)) == 2 and (np.diff(times) > 0).all()
    assert not any("overlap" in warning for warning in log.warnings)


def test_a_gap_too_large_for_one_segment_does_not_end_the_logging(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_LARGEST_SEGMENT", 8 * BLOCK)
    sent = logged(tmp_path, 8, length=4, outage=(2, 6))
    values = samples(DayLog(tmp_path))[1]
    assert np.array_equal(values[np.isfinite(values)], sent)


@pytest.mark.parametrize("step", [-8, -45])
def test_a_receiver_that_sets_the_time_back_is_named_and_only_the_overlap_is_left_out(
    tmp_path, step
):
    sent = logged(tmp_path, 66, length=20, receiver=lambda time: step * (time > 60))
    times, values = samples(log := DayLog(tmp_path))
    known = np.isfinite(values)
    assert (np.diff(times) > 0).all()
    after = np.isclose(times - values, step, atol=0.01)
    assert (after | np.isclose(times, values, atol=0.01))[known].all()
    # What came after the step is whole. Of the rest, only what lies beneath it is missing.
    first, last = values[after][[0, -1]]
    assert np.array_equal(values[after], sent[sent >= first]) and first < 62.5
    beneath = (sent > first + step - 0.006) & (sent < last + step + 0.006)
    assert np.isin(sent[~beneath], values).all()
    said, name = "\n".join(log.warnings), max(log.files, key=lambda file: file.part).path.name
    assert f"{name}: the time steps by {step:+.1f} s" in said and f"overlap those in {name}" in said
    # A stretch that lies beyond the later file still finds the earlier one.
    assert len(samples(DayLog(tmp_path), ZERO + 59.5, ZERO + 60.5)[1]) == RATE


def test_a_leap_second_is_spread_over_a_minute_that_is_named(tmp_path):
    sent = logged(tmp_path, 400, length=150, receiver=lambda time: -1 * (time > 200))
    times, values = samples(log := DayLog(tmp_path))
    assert np.array_equal(values, sent)
    assert_allclose(np.diff(times), 1 / RATE, rtol=0.02)
    assert (times - sent)[[0, -1]] == approx([0, -1], abs=0.01)
    assert sum("moved by -1.00 s" in text and "T12:0" in text for text in log.warnings) == 1


def test_samples_that_came_late_before_a_restart_keep_their_spacing():
    # Ten samples from 0 s arrive 0.5 s late. After two rows of filling, ten from 1.2 s are prompt.
    marks, warnings = np.array([[0, 9, 1.4], [12, 21, 2.1]]), []
    present = ~np.isin(np.arange(22), [10, 11])
    times = sample_times(marks, 22, 10, present=present.__getitem__, warnings=warnings)
    assert np.diff(times[:10]) == approx(0.1) and times[12:] == approx(1.2 + np.arange(10) / 10)
    assert (np.diff(times) > 0).all() and times[9] == approx(1.1)
    assert len(warnings) == 1 and "samples 1 to 10" in warnings[0]


def test_a_backlog_that_arrives_at_once_is_not_taken_for_a_fast_device():
    marks = np.array([[0, 20, 20.0], [0, 200, 20.01], [0, 249, 24.91]])
    times = sample_times(marks, 250, 10, present=np.ones(250, bool).__getitem__, warnings=[])
    assert times == approx(np.arange(250) / 10, abs=0.02)


def test_a_driver_whose_times_run_backwards_is_named_with_the_run(tmp_path, monkeypatch):
    class Unsteady(Device):
        def open(self):
            return Stream(20, (Input("V"),), timing="stamped")

        def start(self): ...
        def close(self): ...

        def read(self):
            time.sleep(0.05)
            return [Reading(0, (now := time.perf_counter()), 1.0), Reading(0, now - 0.04, 2.0)]

    monkeypatch.setattr(registry, "driver_class", lambda name: Unsteady)
    folder = Campaign.create(tmp_path / "c").folder
    device = '[[device]]\nname = "meter"\ndriver = "own"\nchannel = [{name = "volts"}]'
    write(folder / "rig.toml", f"format = 1\n{device}")
    run = Recorder(Campaign(folder)).record(0.3)
    for warnings in (run.warnings, read_file(run.path).warnings):
        assert sum('"meter.volts" ran backwards' in text for text in warnings) == 1


def test_an_nmea_log_whose_time_steps_back_names_the_line(tmp_path, cli):
    lines = [fix(ZERO + second) for second in (*range(10), *range(5, 12))]
    (path := tmp_path / "gps.log").write_bytes(b"\n".join(lines) + b"\n")
    warnings = cli.json("trial", "track", path)["warnings"]
    assert sum("gps.log, line 11: the time steps back by 4 s" in text for text in warnings) == 1


def test_turns_whose_times_are_rounded_give_the_shaft_rate(tmp_path, cli):
    true = np.arange(0, 30, 0.01)
    columns = {"time [s]": np.round(true), "shaft_angle [rev]": 5 * true, "torque [N·m]": 1e3}
    found = cli.json("trial", "shaft", write_csv(tmp_path / "s.csv", columns))
    assert found["mean_shaft_rate"] == approx(5, rel=0.01)


def stepping_back():
    """Four seconds of true times, and the recorder's, which are 0.3 s late for the first 1.5."""
    true = np.arange(4000) / 1000
    return true, true + 0.3 * (true < 1.5)


@pytest.mark.parametrize("packets", [1, 8])
def test_the_live_trace_moves_late_samples_back_and_does_not_pile_them_up(packets):
    (true, given), traces = stepping_back(), Traces()
    for rows in np.split(np.arange(len(true)), packets):
        traces.add(Packet((LiveChannel("f", "N"),), given[rows], true[None, rows]))
    times, (values,) = traces.all[0].samples(-1, 5)
    assert times == approx(true, abs=1e-6) and values == approx(true)


def test_the_live_shaft_rate_is_right_while_the_recorders_times_step_back(clock_set):
    (true, given), live = stepping_back(), LiveShaft()
    channels = [("strain_torque", "V"), ("strain_thrust", "V"), ("shaft_angle", "rev")]
    live.add(channels, given, np.array([1 + 0 * true, 1 + 0 * true, np.floor(48 * true) / 12]))
    seconds = live.advance(TrialAnalysis(clock_set), ZERO, 4)
    assert [second.shaft_rate for second in seconds] == approx([4] * 4, rel=0.01)
