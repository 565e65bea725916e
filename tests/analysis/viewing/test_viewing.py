"""The viewer's lines, statistics, spectrum, filter and export, against closed forms."""

import shutil
from pathlib import Path

import nptdms
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import ROOT, append, write, write_csv

from icetank.analysis.reduction.tally import Tally
from icetank.analysis.viewing import overview as overview_module
from icetank.analysis.viewing import record as record_module
from icetank.analysis.viewing import selection
from icetank.analysis.viewing.display_filter import DisplayFilter, filtered_outlines
from icetank.analysis.viewing.opening import open_record
from icetank.analysis.viewing.outline import Outliner, pauses
from icetank.analysis.viewing.overview import outlines_between, survey
from icetank.analysis.viewing.record import FileRecord
from icetank.analysis.viewing.selection import (
    export_between,
    reading_at,
    spectrum_between,
    statistics_between,
)
from icetank.records import IcetankError, Trial, read_file
from icetank.records.base.samples import Stored
from icetank.records.dataset import Channel, Clock, Dataset, Signal
from icetank.records.tdms import run_reader

RATE = 200
TIME = np.arange(60 * RATE) / RATE


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    """A minute is then read in many pieces and drawn from bins, as a day's log is."""
    monkeypatch.setattr(record_module, "PART", 1111)
    monkeypatch.setattr(overview_module, "BINS", 1500)


def sine(amplitude, frequency, time=TIME):
    return amplitude * np.sin(2 * np.pi * frequency * time)


def surveyed(values, time=None, name="load", unit="N"):
    clock = Clock(0, 1 / RATE) if time is None else Clock(stamps=time)
    overview = survey(FileRecord(Dataset(Path("made"), (Channel(name, unit, values, clock),))))
    return overview, *overview.outlines


def named(overview, *names):
    return [next(track for track in overview.outlines if track.name == name) for name in names]


@settings(max_examples=30)
@given(st.integers(0, len(TIME) - 1), st.floats(0, 1), st.floats(0, 1), st.integers(20, 900))
def test_a_spike_of_one_sample_is_drawn_in_any_view_that_has_it(row, before, after, columns):
    values, outliner = sine(1, 7), Outliner(0.04)
    values[row] = spike = 50 * (-1) ** row
    for part in np.array_split(np.arange(len(TIME)), 7):
        outliner.add(Signal(TIME[part], values[part]))
    start, end = before * TIME[row], TIME[row] + 1e-3 + after * (60 - TIME[row])
    line = outliner.outline().line(start, end, columns)
    place = np.argmax(np.abs(line.values))
    assert line.values[place] == spike and len(line.time) <= 4 * columns + 8
    assert abs(line.time[place] - TIME[row]) <= (end - start) / columns + 0.04


@settings(max_examples=40)
@given(st.lists(st.booleans(), min_size=2, max_size=40), st.integers(1, 9))
def test_a_line_joins_two_readings_only_if_none_is_missing_between_them(known, size):
    time, outliner = np.arange(len(known), dtype=float), Outliner(0)
    values = np.where(known, time, np.nan)
    for first in range(0, len(time), size):
        outliner.add(Signal(time[first : first + size], values[first : first + size]))
    line = outliner.outline().line(-1, 50, 100).values
    assert list(line[np.isfinite(line)]) == list(time[known])
    assert list(line[:-1][np.isfinite(np.diff(line))]) == list(
        time[:-1][np.isfinite(np.diff(values))]
    )
    assert set(np.diff(line)[np.isfinite(np.diff(line))]) <= {1}


def test_one_lost_sample_is_a_pause_but_jitter_and_a_change_of_rate_are_not():
    assert list(np.flatnonzero(pauses(np.delete(TIME, [700, 701, 9000])))) == [699, 8997]
    jitter = np.random.default_rng(1).uniform(-0.3, 0.3, len(TIME)) / RATE
    assert not pauses(TIME + jitter).any()
    assert not pauses(np.append(TIME, 60 + np.arange(100))).any()


def test_a_closer_view_has_the_samples_themselves():
    overview, track = surveyed(values := sine(3, 11))
    assert overview.outlines[track].width > 0
    line = outlines_between(overview, [track], 5, 7)[track].line(5, 7, 1000)
    assert np.array_equal(line.values, values[5 * RATE : 7 * RATE])


def test_the_statistics_of_a_sine_wave_with_an_offset():
    overview, track = surveyed(1e9 + sine(3, 5))
    found = statistics_between(overview, [track], 10.05, 50.05)[track]
    tally, count = found.tally, 40 * RATE
    assert (tally.count, tally.missing, found.lost) == (count, 0, 0)
    assert [tally.mean, tally.low, tally.high] == approx([1e9, 1e9 - 3, 1e9 + 3], abs=1e-5)
    assert tally.std == approx(3 * np.sqrt(count / (count - 1) / 2), rel=1e-6)
    assert Tally.of(4 + sine(3, 5)).rms == approx(np.sqrt(4**2 + 3**2 / 2))
    assert (found.at_start, found.at_end) == approx((1e9 + 3, 1e9 + 3), abs=1e-5)


@pytest.mark.parametrize("stored_as_nan", [True, False])
def test_a_gap_is_counted_and_has_no_reading(stored_as_nan):
    lost = (TIME >= 20) & (TIME < 30)
    ramp = (np.where(lost, np.nan, TIME),) if stored_as_nan else (TIME[~lost], TIME[~lost])
    overview, track = surveyed(*ramp)
    found = statistics_between(overview, [track], 10, 40)[track]
    assert (found.tally.count, found.lost, found.change) == approx((20 * RATE, 10, 30))
    assert found.tally.mean == approx(25 - 0.5 / RATE)
    assert np.isnan([reading_at(overview, track, time) for time in (-1, 20.1, 25, 61)]).all()
    assert reading_at(overview, track, 33.0024) == approx(33)


def test_a_heading_that_passes_north_is_treated_as_a_direction():
    overview, track = surveyed((sine(4, 0.5) + 360) % 360, name="heading", unit="deg")
    found = statistics_between(overview, [track], 1.5, 41.5)[track]
    assert (found.tally.mean, found.tally.std) == approx((0, 4 / np.sqrt(2)), abs=2e-3)
    assert statistics_between(overview, [track], 1.5, 2.5)[track].change == approx(8)
    assert spectrum_between(overview, track, 0, 60).spectrum.amplitude.max() == approx(4, rel=0.01)
    smooth = DisplayFilter("lowpass", 5)
    line = filtered_outlines(overview, [track], 10, 20, smooth)[track].line(10, 20, 5000)
    assert np.minimum(line.values, 360 - line.values).max() == approx(4, abs=0.01)


@pytest.mark.parametrize("frequency", [7.0, 7.0167, 31.31])
def test_a_sine_wave_shows_its_amplitude_at_any_frequency(frequency):
    overview, track = surveyed(50 + sine(3, frequency) + sine(0.5, 60))
    found = spectrum_between(overview, track, 0, 60)
    assert found.spectrum.peak_frequency == approx(frequency, abs=0.005)
    assert found.spectrum.amplitude.max() == approx(3, rel=0.011)
    assert found.spectrum.amplitude[found.spectrum.frequency > 50].max() == approx(0.5, rel=0.011)
    assert (found.segments, found.uneven) == (3, False) and found.share > 0.999


def test_white_noise_has_the_level_that_a_hann_window_gives(monkeypatch):
    monkeypatch.setattr(selection, "_LONGEST_SEGMENT", 256)
    overview, track = surveyed(np.random.default_rng(1).normal(0, 2, len(TIME)))
    found = spectrum_between(overview, track, 0, 60)
    # A² = 2 P, and P = 2 σ² × 1.5 lines / N.
    assert np.mean(found.spectrum.amplitude[8:] ** 2) == approx(6 * 2**2 / 256, rel=0.04)
    assert found.segments == (len(TIME) - 256) // 128 + 1


def test_no_segment_of_a_spectrum_reaches_over_a_gap():
    kept = (TIME < 20) | (TIME > 20.3)
    overview, track = surveyed((sine(3, 7) + 1000 * (TIME > 20))[kept], TIME[kept])
    spectrum = spectrum_between(overview, track, 0, 60).spectrum
    assert (spectrum.peak_frequency, spectrum.amplitude.max()) == approx((7, 3), rel=0.011)
    for start, end in ((20.05, 20.25), (5, 5.1), (7, 7)):
        with pytest.raises(IcetankError, match="32 samples in a row"):
            spectrum_between(overview, track, start, end)


def test_a_change_of_sample_rate_does_not_move_a_peak():
    time = np.append(TIME[: 30 * RATE], np.arange(30, 60, 0.01))
    overview, track = surveyed(sine(3, 2, time), time)
    found = spectrum_between(overview, track, 0, 60)
    assert (found.spectrum.peak_frequency, found.spectrum.amplitude.max()) == approx(
        (2, 3), rel=0.02
    )
    assert found.uneven
    later = spectrum_between(overview, track, 31, 60)
    assert later.spectrum.peak_frequency == approx(2, rel=0.01) and not later.uneven


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
@pytest.mark.parametrize("frequency", [0.5, 1.0, 1.3])
def test_the_filter_has_its_stated_gain_and_no_delay_across_pieces(kind, frequency):
    overview, track = surveyed(values := sine(1, frequency))
    outline = filtered_outlines(overview, [track], 10, 50, DisplayFilter(kind, 1.0))[track]
    gain = 1 / (1 + frequency**8)
    expected = sine(gain if kind == "lowpass" else 1 - gain, frequency, outline.time)
    assert len(outline.time) == 40 * RATE and outline.low == approx(expected, abs=1e-3)
    assert np.array_equal(values, sine(1, frequency))


def test_the_filter_carries_nothing_over_a_gap():
    kept = (TIME < 20) | (TIME > 20.3)
    overview, track = surveyed(100.0 * (TIME[kept] > 20), TIME[kept])
    outline = filtered_outlines(overview, [track], 0, 60, DisplayFilter("lowpass", 1))[track]
    assert outline.low == approx(100.0 * (outline.time > 20), abs=1e-6)
    assert np.isnan(outline.line(0, 60, 500).values).sum() == 1


def test_a_large_file_with_two_clocks_is_viewed_and_exported_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(run_reader, "_LARGEST_WHOLE", 0)
    with nptdms.TdmsWriter(path := tmp_path / "large.tdms") as writer:
        for group, rate in (("fast", RATE), ("slow", 2)):
            about = {"wf_increment": 1 / rate, "unit_string": "N"}
            writer.write_segment(
                [nptdms.ChannelObject(group, "F", np.arange(60 * rate) / rate, about)]
            )
    assert isinstance(read_file(path).channels[0].values, Stored)
    overview = survey(open_record(path))
    tracks = named(overview, "fast/F", "slow/F")
    means = [s.tally.mean for s in statistics_between(overview, tracks, 10, 20).values()]
    assert means == approx([15 - 0.5 / RATE, 14.75])
    done = export_between(overview, tracks, 10, 20, tmp_path / "part.csv", overwrite=False)
    for file, rate in zip(done.files, (RATE, 2), strict=True):
        table = pd.read_csv(file, comment="#")
        assert approx(np.tile(np.arange(10 * rate, 20 * rate) / rate, (2, 1))) == table.to_numpy().T
    with pytest.raises(IcetankError, match="already exists"):
        export_between(overview, tracks, 10, 20, tmp_path / "part.csv", overwrite=False)
    monkeypatch.setattr(selection, "_MOST_EXPORTED", 2000)
    with pytest.raises(IcetankError, match="2,020 values"):
        export_between(overview, tracks, 10, 20, tmp_path / "more.csv", overwrite=False)


def test_a_table_without_times_is_shown_by_row_and_gets_no_invented_time(tmp_path):
    path = write(tmp_path / "means.csv", "run,load [N]\nA,5\nB,6\nC,8\nD,9\n")
    overview = survey(open_record(path))
    assert [w.code for w in overview.warnings] == ["no-sample-times"]
    tracks = list(overview.outlines)
    export_between(overview, tracks, 2, 4, tmp_path / "two.csv", overwrite=False)
    assert pd.read_csv(tmp_path / "two.csv", comment="#").to_dict("list") == {"load [N]": [6, 8]}
    with pytest.raises(IcetankError, match="needs sample times"):
        spectrum_between(overview, tracks[0], 1, 5)
    with pytest.raises(IcetankError, match="made from this file"):
        export_between(overview, tracks, 2, 4, path, overwrite=True)


def test_a_file_that_a_campaign_has_adopted_is_read_with_its_settings(sample):
    path = write_csv(sample / "old" / "V1.csv", {"A": TIME, "B": 2 * TIME})
    adoption = 'files = "old/*.csv"\nsample_rate = 200\ncolumns = { tow_force = "A + B:N" }'
    append(sample / "campaign.toml", f"[[adopt]]\n{adoption}")
    overview = survey(open_record(path))
    assert reading_at(overview, *named(overview, "tow_force"), 10) == approx(30)
    append(sample / "campaign.toml", "broken =")
    assert "campaign-not-read" in [warning.code for warning in open_record(path).warnings]


def test_a_real_run_gives_its_published_drag(public_data):
    overview = survey(open_record(public_data / "unh-rvat/run1.tdms", ["drag=DragL + DragR"]))
    tracks = named(overview, "drag")
    zero, steady = (
        statistics_between(overview, tracks, *s)[tracks[0]] for s in ((0, 1), (13, 29.89))
    )
    assert steady.tally.mean - zero.tally.mean - 49.2407 == approx(552.175, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["formats/1/trial", "logs/clock_set"])
def test_a_trial_has_every_sample_of_its_log_once(source, tmp_path):
    trial = Trial(shutil.copytree(ROOT / "tests" / source, tmp_path / "trial"))
    overview = survey(open_record(trial.folder / "log"))
    whole = trial.log.read(
        trial.log.start - 100, trial.log.end + 100, origin=overview.record.origin
    )
    assert len(trial.log.files) > 1
    for channel in whole.channels:
        tracks = named(overview, channel.name)
        tally = statistics_between(overview, tracks, *overview.extent())[tracks[0]].tally
        assert tally.count == np.isfinite(channel.values).sum(), channel.name
        assert (tally.low, tally.high) == (np.nanmin(channel.values), np.nanmax(channel.values))


def test_an_export_keeps_the_names_that_the_viewer_shows(tmp_path):
    overview = survey(open_record(write(tmp_path / "a.csv", "time [s],H [mm]\n0,5\n1,6\n2,7\n")))
    export_between(overview, list(overview.outlines), 0, 3, tmp_path / "b.csv", overwrite=False)
    assert "H [mm]" in pd.read_csv(tmp_path / "b.csv", comment="#")
