"""Reading a TDMS file in parts. Small files are made to count as large, with very small parts."""

import pickle
import struct

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsFile, TdmsWriter
from pytest import approx
from support import ROOT

from icetank.records import read_file
from icetank.records.base import samples
from icetank.records.base.errors import IcetankError
from icetank.records.tdms import large_file, run_reader, time_axis

WAVEFORM = {"wf_increment": 0.01, "unit_string": "N"}


@pytest.fixture
def in_parts(monkeypatch):
    monkeypatch.setattr(run_reader, "_LARGEST_WHOLE", 0)
    monkeypatch.setattr(large_file, "_READ_BYTES", 100)
    for module in (samples, time_axis):
        monkeypatch.setattr(module, "PART", 97)
    return monkeypatch


def written(path, **channels):
    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject("g", n, v, WAVEFORM) for n, v in channels.items()])
    return path


def segment(order, interleaved, length, blocks):
    """Channels of int16 and of float64, in blocks of `length` samples."""
    head = struct.pack(order + "I", 2)
    for name, code in ((b"/'g'/'a'", 2), (b"/'g'/'b'", 10)):
        head += struct.pack(f"{order}I8sIIIQI", 8, name, 20, code, 1, length, 0)
    rows = np.zeros(length * blocks, [("a", order + "i2"), ("b", order + "f8")])
    rows["a"], rows["b"] = np.arange(len(rows)), np.arange(len(rows)) / 7 + 1
    apart = (block[name].tobytes() for block in np.split(rows, blocks) for name in "ab")
    body = rows.tobytes() if interleaved else b"".join(apart)
    flags = 0b1110 | 32 * interleaved | 64 * (order == ">")
    lengths = struct.pack(order + "IQQ", 4713, len(head) + len(body), len(head))
    return b"TDSm" + struct.pack("<I", flags) + lengths + head + body


@pytest.mark.parametrize("cut", [0, 13, 35])
@pytest.mark.parametrize(("order", "interleaved"), [("<", 0), ("<", 1), (">", 0), (">", 1)])
def test_every_layout_gives_the_samples_that_nptdms_reads(
    tmp_path, in_parts, order, interleaved, cut
):
    content = b"".join(segment(order, interleaved, *s) for s in ((300, 1), (3, 70), (4, 40)))
    (path := tmp_path / "log.tdms").write_bytes(content[: len(content) - cut])
    expected = TdmsFile.read(path)["g"]
    for channel in read_file(path).channels:
        assert isinstance(channel.values, samples.Stored)
        np.testing.assert_array_equal(channel.values[:], expected[channel.name][:])
        np.testing.assert_array_equal(channel.values[299:512], expected[channel.name][299:512])


def test_inspect_gives_a_ramps_statistics_without_a_loggers_marks(tmp_path, in_parts, cli):
    ramp = np.arange(1000.0)
    path = written(tmp_path / "log.tdms", load=np.where(np.isin(ramp, (200, 599)), -9999, ramp))
    result = cli.json("inspect", path, "--from", 2, "--to", 6)
    found = result["channels"][0]
    assert [found[key] for key in ("samples", "missing", "min", "max")] == [400, 2, 201, 598]
    assert found["mean"] == approx(399.5)
    assert "has 2 mark(s)" in result["warnings"][0] and "sample 201" in result["warnings"][0]


def test_a_run_and_other_programs_files_read_the_same_in_parts(in_parts):
    run = min((ROOT / "sample_runs" / "virtual_tank" / "runs").glob("*.tdms"))
    paths = [run, *(ROOT / "tests" / "files").glob("*.tdms")]
    stored = [read_file(path) for path in paths]
    in_parts.undo()
    for parts, whole in zip(stored, map(read_file, paths), strict=True):
        assert parts.warnings == whole.warnings
        for one, other in zip(parts.channels, whole.channels, strict=True):
            np.testing.assert_array_equal(one.values, other.values)
            if other.clock:
                np.testing.assert_array_equal(parts.times(one), whole.times(other))


def test_stored_samples_can_be_used_as_an_array(tmp_path, in_parts):
    path = written(tmp_path / "log.tdms", a=np.arange(300.0), b=np.ones(300))
    values = read_file(path, ["total=a - b"]).channel("total").values
    assert (values.max(), values[-1], (2 * values)[3], sum(values)) == (298, 298, 4, 44550)
    assert list(pickle.loads(pickle.dumps(values))) == list(range(-1, 299))


def test_a_file_that_is_replaced_while_it_is_read_is_refused(tmp_path, in_parts):
    data = read_file(written(tmp_path / "log.tdms", a=np.arange(300.0)))
    written(tmp_path / "log.tdms", b=np.ones(200))
    with pytest.raises(IcetankError, match="changed while it was read"):
        data.numbers("a")


def test_export_cuts_out_a_stretch(tmp_path, in_parts, cli):
    path = written(tmp_path / "log.tdms", load=np.arange(1000.0))
    cli("export", path, tmp_path / "part.csv", "--from", 2, "--to", 6)
    part = read_file(tmp_path / "part.csv")
    assert list(part.numbers("load")) == list(range(200, 600))
    assert part.numbers("time")[[0, -1]] == approx([2, 5.99])
    assert "no samples between" in cli.error("export", path, tmp_path / "no.csv", "--from", 20)
