"""Everyday accidents with a campaign's files lose no sample and mix no runs."""

import datetime
import shutil
import sys
import time

import numpy as np
import pytest
from nptdms import TdmsFile
from rigs import record
from support import append, edit

from icetank.acquisition import Recorder, TrialLogger
from icetank.analysis import reduce_campaign
from icetank.analysis.campaign.provenance import calibrations_of
from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.records import Campaign, read_file
from icetank.records.schema.run_info import RunInfo

open_files_can_go = pytest.mark.skipif(
    sys.platform == "win32", reason="Windows does not let an open file be deleted or moved"
)
EXCLUSION = '[[exclude]]\nrun = "0001_L1"\nreason = "a crack"'


def quick_run(folder):
    return Recorder(Campaign(folder), real_time=False).record(4)


def codes(warnings):
    return [warning.code for warning in warnings]


@pytest.fixture
def home(tmp_path, monkeypatch):
    (folder := tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    return folder


@pytest.mark.parametrize("kept", ["last_run.txt", "checksums.txt", "review.toml"])
def test_a_deleted_runs_number_is_not_used_again(simulated, kept):
    quick_run(simulated).path.unlink()
    append(simulated / "review.toml", EXCLUSION)
    for name in {"last_run.txt", "checksums.txt", "review.toml"} - {kept}:
        (simulated / name).unlink()
    assert quick_run(simulated).path.name == "0002_L1.tdms"


def test_a_deleted_runs_decisions_do_not_reach_its_repeat(simulated):
    record(simulated, None, real_time=False)[0].path.unlink()
    append(simulated / "review.toml", EXCLUSION)
    record(simulated, None, real_time=False)
    reduction = reduce_campaign(simulated)
    assert reduction.points.used.all() and "run-deleted" in codes(reduction.warnings)


def test_decisions_do_not_pass_to_another_file_that_takes_the_runs_name(sample):
    first, second = sorted((sample / "runs").glob("*.tdms"))[:2]
    append(
        sample / "review.toml",
        f'[[window]]\nrun = "{first.stem}"\nstart = 40\nend = 60\nreason = "x"',
    )
    assert first.stem in set(reduce_campaign(sample).points.run)
    second.replace(first)
    reduction = reduce_campaign(sample)
    assert first.stem not in set(reduction.points.run)
    assert "give it another name" in reduction.failures[first.stem]
    first.rename(second)
    assert second.stem in set(reduce_campaign(sample).points.run)


@pytest.mark.parametrize("remedy", ["move", "adopt"])
def test_a_run_in_a_subfolder_is_named_and_each_remedy_works(sample, remedy):
    expected = reduce_campaign(sample).points.resistance
    run = sorted((sample / "runs").glob("*.tdms"))[-1]
    (day := sample / "runs" / "day 2").mkdir()
    moved = run.rename(day / run.name)
    (warning,) = [w for w in reduce_campaign(sample).warnings if w.code == "files-ignored"]
    assert "day 2" in warning and run.name in warning
    assert Campaign(sample).next_run_number() == int(run.name[:4]) + 1
    if remedy == "move":
        moved.rename(run)
    else:
        append(sample / "campaign.toml", '[[adopt]]\nfiles = "runs/day 2/*.tdms"')
    reduction = reduce_campaign(sample)
    assert "files-ignored" not in codes(reduction.warnings)
    assert list(reduction.points.resistance) == list(expected)


def rename_the_campaign(folder):
    folder.rename(folder.with_name("renamed"))


ACCIDENTS = {
    "file deleted": lambda folder: next((folder / "runs").glob("*.tdms")).unlink(),
    "file moved": lambda folder: next((folder / "runs").glob("*.tdms")).rename(folder / "bin"),
    "campaign renamed": rename_the_campaign,
    "campaign deleted": shutil.rmtree,
}


@pytest.mark.slow
@open_files_can_go
@pytest.mark.parametrize("accident", ACCIDENTS)
def test_an_accident_during_a_run_raises_an_alarm_and_loses_nothing(simulated, home, accident):
    edit(simulated / "rig.toml", '"3 s"', '"0.2 s"')
    run, data, seen = record(simulated, 1.6, (0.5, lambda _: ACCIDENTS[accident](simulated)))
    assert run.ending == data.run.ending == "stopped"  # before the simulated run was over
    assert np.isfinite(data.numbers("tow_force")).sum() == 1.6 * 200
    assert any("run-file-moved" in codes(progress.alarms) for progress in seen)
    assert run.path.is_relative_to(home if "campaign" in accident else simulated)
    told = [warning for warning in run.warnings if warning.code == "run-file-moved"]
    assert str(run.path) in told[-1]


@pytest.mark.slow
@open_files_can_go
def test_a_run_that_starts_after_its_campaign_was_renamed_is_recorded(simulated, home):
    edit(simulated / "rig.toml", '"3 s"', '"0.2 s"')

    def rename_and_start(recorder):
        rename_the_campaign(simulated)
        recorder.start()

    run, data, _ = record(simulated, 1, (0.4, rename_and_start), start_when="manual")
    assert run.ending == "stopped" and run.path.is_relative_to(home)
    assert np.isfinite(data.numbers("tow_force")).sum() > 200


@pytest.mark.slow
@open_files_can_go
def test_a_trials_log_goes_on_when_its_folder_is_deleted(tmp_path, home):
    trial = create_practice_trial(tmp_path / "trial")

    def delete(progress):
        if progress.seconds > 1 and trial.folder.exists():
            shutil.rmtree(trial.folder)

    logged = TrialLogger(trial).log(4.5, delete)
    assert logged.ending == "complete" and "run-file-moved" in codes(logged.warnings)
    assert set(rescued := logged.files) == set(home.rglob("*.tdms"))
    assert (
        sum(len(read_file(path).channel("strain_torque").values) for path in rescued) >= 4.4 * 200
    )
    lines = b"".join(path.read_bytes() for path in home.rglob("*.nmea"))
    assert lines.count(b"GPRMC") >= 4


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be changed here")
@pytest.mark.parametrize("states_its_date", [True, False], ids=["new file", "first release"])
@pytest.mark.parametrize("recorded_in", ["EAST-14", "WEST+12"])
def test_the_calibration_of_a_run_does_not_depend_on_the_readers_time_zone(
    simulated, monkeypatch, recorded_in, states_its_date
):
    def without_date(info):
        return {key: value for key, value in properties(info).items() if key != "local_date"}

    properties, today = RunInfo.properties, datetime.datetime.now(datetime.UTC).date()
    slopes = {today + datetime.timedelta(days): 500.0 + days for days in (-1, 0, 1)}
    for day, slope in slopes.items():
        append(
            simulated / "sensors/SIM-LC1.toml", f"[[calibration]]\ndate = {day}\nslope = {slope}"
        )
    try:
        with monkeypatch.context() as patch:
            if not states_its_date:
                patch.setattr(RunInfo, "properties", without_date)
            patch.setenv("TZ", recorded_in)
            time.tzset()
            path = record(simulated, None, real_time=False)[0].path
            about = TdmsFile.read_metadata(path)["carriage"]["tow_force"].properties
            for zone in ("EAST-14", "WEST+12"):
                patch.setenv("TZ", zone)
                time.tzset()
                reduction = reduce_campaign(simulated, fresh=True)
                (used,) = [
                    c for c in calibrations_of(reduction.runs[0]) if c["sensor"] == "SIM-LC1"
                ]
                assert used["slope"] == pytest.approx(about["NI_Scale[0]_Linear_Slope"] / 1000)
                assert "calibration-superseded" not in codes(reduction.warnings)
    finally:
        time.tzset()
