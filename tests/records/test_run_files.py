import io
from datetime import UTC, datetime

import nitdms
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import RootObject, TdmsFile, TdmsWriter
from pytest import approx

from icetank.records import IcetankError, Input, read_file
from icetank.records.schema.run_info import Event, RunInfo
from icetank.records.tdms.merge_segments import merged
from icetank.records.tdms.open_file import EmptyFileError
from icetank.records.tdms.run_writer import RunWriter, StoredChannel, StoredGroup, StoredZero

START = datetime(2026, 1, 5, 9, 30, tzinfo=UTC)
FORCE = StoredChannel("force", "N", Input("V/V"), 5e5, 2.0)
GROUP = StoredGroup("daq", 1612.903, (FORCE, StoredChannel("travel", "m", Input("count"), 0.5)))
RAW = np.random.default_rng(0).uniform(1, 2, (2, 60))
SCALED = RAW * [[5e5], [0.5]] + [[2.0], [0.0]]


def write_run(path, raw=RAW, zero=None):
    writer = RunWriter(path, RunInfo(START, note="氷"))
    writer.add_group(GROUP, 0.0)
    for block in np.split(raw, 3, axis=1):
        writer.append("daq", block)
        writer.add_mark("daq", 0, 19, 0.02)
        writer.flush()
    if zero:
        writer.set_zero("daq", FORCE, StoredZero((zero - 2) / 5e5))
    writer.add_event(Event("mark", 0.01, text="crack"))
    writer.close("complete")
    return path


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("run") / "whole.tdms")


def test_plain_nptdms_gives_engineering_units_and_keeps_the_raw_readings(tmp_path):
    file = TdmsFile.read(write_run(tmp_path / "a.tdms", zero=7.0))
    force = file["daq"]["force"]
    assert force[:] == approx(SCALED[0] - 7.0, rel=1e-14)
    assert force.properties["unit_string"] == "N"
    np.testing.assert_array_equal(force.read_data(scaled=False), RAW[0])
    assert force.time_track()[-1] == approx(59 / 1612.903)
    assert force.properties["wf_start_time"] == np.datetime64("2026-01-05T09:30")
    assert (file.properties["icetank_format"], file.properties["ending"]) == (1, "complete")


def test_a_second_reader_opens_a_run_as_a_waveform_with_its_raw_readings(whole):
    force = nitdms.TdmsFile(whole).daq.force
    # This reader ignores the scales, so the description must say what its values are.
    np.testing.assert_array_equal(np.ravel(force.data), RAW[0])
    assert force.description.startswith("Stored as raw V/V.")
    assert force.data.dt == approx(1 / 1612.903)
    assert (force.wf_samples, force.wf_xname, force.wf_xunit_string) == (1, "Time", "s")


def test_a_runs_description_and_events_are_read_back(whole):
    data = read_file(whole)
    assert (data.run.started, data.run.note, data.run.ending) == (START, "氷", "complete")
    assert data.run.events == (Event("mark", 0.01, text="crack"),)
    assert data.warnings == []


def test_a_run_with_no_samples_raises_its_own_error(tmp_path):
    RunWriter(path := tmp_path / "a.tdms", RunInfo(START)).close("stopped")
    with pytest.raises(EmptyFileError, match="holds no samples"):
        read_file(path)


def test_a_file_of_zero_bytes_is_not_taken_for_a_run_with_no_samples(tmp_path):
    (path := tmp_path / "a.tdms").touch()
    with pytest.raises(IcetankError, match="the file is empty") as raised:
        read_file(path)
    assert not isinstance(raised.value, EmptyFileError)


def test_a_counter_with_a_gap_before_its_first_sample_has_an_uncertain_position(tmp_path):
    position = StoredChannel("position", "m", Input("m", incremental=True), role="position")
    writer = RunWriter(path := tmp_path / "a.tdms", RunInfo(START))
    writer.add_group(StoredGroup("daq", 100.0, (position,)), 2.0)
    writer.add_event(Event("gap", 0.0, 2.0, "daq"))
    writer.append("daq", RAW[:1])
    writer.close("complete")
    assert [warning.code for warning in read_file(path).warnings] == ["position-uncertain"]


def test_a_run_is_never_overwritten(whole):
    with pytest.raises(FileExistsError):
        write_run(whole)


@settings(max_examples=300)
@given(st.data(), st.sampled_from([0, 1, 7, 100, 5000]))
def test_a_cut_file_gives_every_complete_sample_and_no_other(whole, data, zeros):
    content = whole.read_bytes()
    cut = data.draw(st.integers(0, len(content) - 1))
    (path := whole.with_name("cut.tdms")).write_bytes(content[:cut] + bytes(zeros))
    # The truth is which samples' eight bytes lie wholly before the cut.
    survived = np.array([[content.index(x.tobytes()) + 8 <= cut for x in row] for row in RAW])
    if not survived.any():
        with pytest.raises(IcetankError):
            read_file(path)
        return
    read = read_file(path)
    assert read.run.ending == "interrupted"
    assert "interrupted" in read.warnings[0] and read.warnings[0].code == "recording-interrupted"
    for channel, expected, kept in zip(read.channels, SCALED, survived, strict=True):
        assert channel.values[: kept.sum()] == approx(expected[kept], rel=1e-14)
        assert np.isnan(channel.values[kept.sum() :]).all()


def test_true_zeros_in_a_written_segment_survive_a_power_cut(tmp_path):
    path = write_run(tmp_path / "a.tdms", raw=RAW * [[1], [0]])
    content = path.read_bytes()
    last_samples = content.index(RAW[0, -1].tobytes())
    path.write_bytes(content[: content.index(b"TDSm", last_samples)] + bytes(4096))
    np.testing.assert_array_equal(read_file(path).channel("travel").values, np.zeros(60))


def test_damage_in_the_middle_is_reported_with_what_was_not_read(whole, tmp_path):
    content = whole.read_bytes()
    third = content.index(b"TDSm", content.index(RAW[0, 25].tobytes()))
    (path := tmp_path / "a.tdms").write_bytes(content[:third] + b"junk" + content[third + 4 :])
    data = read_file(path)
    assert len(data.channel("force").values) == 40
    assert f"last {len(content) - third} bytes were not" in data.warnings[0]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with TdmsWriter(path := tmp_path / "a.tdms") as writer:
        writer.write_segment([RootObject({"icetank_format": 2})])
    with pytest.raises(IcetankError, match="Upgrade icetank"):
        read_file(path)


def as_nptdms_reads(content):
    file = TdmsFile.read(io.BytesIO(content))
    channels = [channel for group in file.groups() for channel in group.channels()]
    return (
        [repr(part.properties) for part in (file, *file.groups(), *channels)],
        [(channel.path, channel.read_data(scaled=False).tobytes()) for channel in channels],
    )


@given(st.lists(st.tuples(st.sampled_from(["daq", "slow", "zero", "event"]), st.integers(0, 9))))
@settings(max_examples=30)
def test_merged_segments_read_as_the_file_itself_does(tmp_path_factory, steps):
    path = tmp_path_factory.mktemp("merge") / "a.tdms"
    writer, noise = RunWriter(path, RunInfo(START, note="氷")), np.random.default_rng(1)
    writer.add_group(GROUP, 0.0)
    writer.add_group(StoredGroup("slow", 1.0, GROUP.channels), 0.5)
    for what, number in steps:
        if what == "zero":
            writer.set_zero("daq", FORCE, StoredZero(number))
        elif what == "event":
            writer.add_event(Event("mark", number, text="ü" * number))
        else:
            writer.append(what, noise.normal(size=(2, number)))
        if number % 3:
            writer.flush()
    writer.close("complete")
    one = merged(path.read_bytes())
    assert one.count(b"TDSm") == 1
    assert as_nptdms_reads(one) == as_nptdms_reads(path.read_bytes())


@given(st.floats(0, 1, exclude_max=True), st.integers(0, 255))
@settings(max_examples=300)
def test_a_damaged_file_is_not_merged_or_reads_the_same(whole, place, byte):
    content = bytearray(whole.read_bytes())
    content[int(place * len(content))] = byte

    def outcome(data):
        try:
            return as_nptdms_reads(data)
        except Exception:
            return "refused"

    one = merged(bytes(content))
    assert one is None or outcome(one) == outcome(content)


@pytest.mark.parametrize(("share", "warned"), [(1.0003, False), (1.0125, True)])
def test_a_small_error_in_the_rate_is_found_when_a_long_run_is_read(tmp_path, share, warned):
    writer = RunWriter(tmp_path / "a.tdms", RunInfo(START))
    writer.add_group(StoredGroup("daq", 200.0, (FORCE,)), 0.0)
    writer.append("daq", np.ones((1, 4000)))
    for row in range(79, 4000, 80):
        writer.add_mark("daq", 0, row, row / (200 * share))
    writer.close("complete")
    data = read_file(writer.path)
    assert data.signal("force").time[-1] == approx(3999 / (200 * share), abs=0.01)
    assert [warning.code for warning in data.warnings] == ["rate-measured"] * warned
