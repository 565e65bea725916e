"""The analyst's edits, the cache behind them, and the checks on what a report was made from."""

import hashlib
import json
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import append, edit, write

from icetank.acquisition import Recorder
from icetank.analysis import reduce_campaign
from icetank.analysis.campaign import batch, cache, parallel
from icetank.analysis.campaign.review_edits import RunEditor
from icetank.records import Campaign, IcetankError, read_file
from icetank.records.schema.review import change_review
from icetank.reports import plot

RUN = "0004_L3"


@pytest.fixture
def small(sample):
    """Three level-ice runs, each on its own sheet."""
    for path in sample.glob("runs/*"):
        if path.stem not in ("0001_L1", RUN, "0006_L5"):
            path.unlink()
    (sample / "checksums.txt").unlink(missing_ok=True)
    return sample


@pytest.fixture
def reduced(monkeypatch):
    """The names of the runs that were really reduced, and not taken from the cache."""
    names, real = [], batch.reduce_run

    def spy(campaign, source, columns):
        names.append(source.name)
        return real(campaign, source, columns)

    monkeypatch.setattr(batch, "reduce_run", spy)
    return names


def mine(folder):
    return reduce_campaign(folder).points.query("run == @RUN")


def change(folder, action, *arguments):
    reduction = reduce_campaign(folder)
    run = next(run for run in reduction.runs if run.source.name == RUN)
    made = getattr(RunEditor(run, reduction.campaign.review), action)(*arguments)
    change_review(folder, add=made.add, remove=made.remove)
    return made


def test_an_exclusion_stays_with_its_point_when_windows_come_and_move(small):
    append(small / "review.toml", f"[[exclude]]\nrun = '{RUN}'\npoint = 2\nreason = 'A crack.'")
    speed = mine(small).speed.iloc[1]
    change(small, "set_window", None, 60, 70, "The entry.")
    change(small, "set_window", 3, 168, 178, "Its end alone.")
    points = mine(small).query("left_out.str.contains('A crack')")
    assert (list(points.point), list(points.start)) == ([3], [168])
    assert points.speed.item() == approx(speed, rel=0.01)
    with pytest.raises(IcetankError, match="overlaps point 2"):
        change(small, "set_window", 3, 100, 178, "Too far.")


def test_every_edit_can_be_undone_to_the_letter_and_keeps_comments(small):
    before = append(small / "review.toml", "# Ask about the crack.\n").read_text(encoding="utf-8")
    made = [
        change(small, "exclude", 1, 'He said "no"\nand left.'),
        change(small, "set_window", 1, 90, 140, "Moved."),
        change(small, "include", 1),
    ]
    assert list(mine(small).used) == [True] * 3
    for step in reversed(made):
        change_review(small, add=step.inverse.add, remove=step.inverse.remove)
    assert (small / "review.toml").read_text(encoding="utf-8") == before
    with pytest.raises(IcetankError, match="changed elsewhere"):
        change_review(small, remove=made[0].add)


def test_a_comment_below_a_removed_decision_survives(small):
    append(small / "review.toml", f"[[exclude]]\nrun = '{RUN}'\nreason = 'x'\n\n# Keep this.\n")
    change(small, "include", 2)
    assert "# Keep this." in (small / "review.toml").read_text(encoding="utf-8")
    assert list(mine(small).used) == [False, True, False]


def test_an_exclusion_that_meets_no_window_is_not_passed_over(small):
    append(small / "review.toml", f"[[exclude]]\nrun = '{RUN}'\nat = 2\nreason = 'x'")
    assert "the point at 2 s left out, but none" in " ".join(reduce_campaign(small).warnings)


def overwrite_a_sample_and_restore_the_date(folder):
    path = folder / "runs" / f"{RUN}.tdms"
    content, file = bytearray(path.read_bytes()), path.stat()
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    if os.name != "nt":  # Windows keeps no time of a file's last change but this one
        os.utime(path, ns=(file.st_atime_ns, file.st_mtime_ns))


CALIBRATION = "[[calibration]]\nrun = '000[4]*'\nsensor = 'SIM-LC1'\nslope = 550\nreason = 'x'"
EDITS = {
    "nothing": (lambda f: append(f / "review.toml", "# a comment"), []),
    "window": (lambda f: change(f, "set_window", 1, 90, 140, "x"), [RUN]),
    "calibration": (lambda f: append(f / "review.toml", CALIBRATION), [RUN]),
    "thickness": (lambda f: append(f / "ice/thickness.csv", "S3,12.5,55"), [RUN]),
    "strength": (lambda f: append(f / "ice/strength.csv", "S3,12.5,55"), [RUN]),
    "raw file": (overwrite_a_sample_and_restore_the_date, [RUN]),
    "ship": (
        lambda f: edit(f / "campaign.toml", '"49.0 m"', '"52 m"'),
        ["0001_L1", RUN, "0006_L5"],
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_only_what_changed_is_reduced_again_and_the_result_is_a_fresh_ones(small, reduced, name):
    reduce_campaign(small)
    reduced.clear()
    EDITS[name][0](small)
    cached = reduce_campaign(small)
    assert reduced == EDITS[name][1]
    fresh = reduce_campaign(small, fresh=True)
    pd.testing.assert_frame_equal(cached.points, fresh.points, check_exact=True)
    assert cached.warnings == fresh.warnings
    assert len(reduced) == len(EDITS[name][1]) + 3


def test_another_program_other_options_or_a_damaged_cache_give_no_old_result(
    small, reduced, monkeypatch, cli
):
    campaign = Campaign(small)
    first = reduce_campaign(campaign).points
    append(small / "review.toml", CALIBRATION)
    ratio = reduce_campaign(campaign).points.resistance / first.resistance
    assert list(ratio) == approx([1] * 3 + [1.1] * 3 + [1] * 3)
    for step in (
        lambda: monkeypatch.setattr(cache, "software_version", lambda: "9.9"),
        lambda: monkeypatch.setattr(cache, "code_digest", lambda: "other code"),
        lambda: [
            p.write_bytes(p.read_bytes()[:-9]) for p in cache.Cache(small, "runs")._folder.iterdir()
        ],
        lambda: cli("reduce", small, "--decimal", "point"),
    ):
        step()
        reduced.clear()
        reduce_campaign(small)
        assert len(reduced) == 3


@pytest.mark.slow
def test_other_processes_give_the_same_points_even_to_a_script_with_no_main_guard(sample, tmp_path):
    script = f"""
from icetank.analysis import reduce_campaign
from icetank.analysis.campaign import batch, parallel
parallel._worker_count = lambda seconds: 1
here, real = [], batch.reduce_run
batch.reduce_run = lambda *arguments: here.append(1) or real(*arguments)
reduce_campaign({str(sample)!r}).points.to_pickle({str(tmp_path / "points")!r})
print(len(here))
"""
    # The workers need a standard error stream, and pytest's own is not inherited under Wine.
    command = [sys.executable, write(tmp_path / "script.py", script)]
    done = subprocess.run(command, capture_output=True, check=True)
    assert 2 <= int(done.stdout) < 13, done.stderr
    points = reduce_campaign(sample, fresh=True).points
    pd.testing.assert_frame_equal(pd.read_pickle(tmp_path / "points"), points, rtol=1e-12)


def test_the_jobs_of_a_worker_that_dies_are_still_done(monkeypatch):
    monkeypatch.setattr(parallel, "_worker_count", lambda seconds: 1)

    def square_here(parent, number):
        return number**2 if os.getpid() == parent else os._exit(1)

    done = parallel.parallel_map(partial(square_here, os.getpid()), range(12))
    assert sorted(done) == [(n, n**2) for n in range(12)]


def test_the_recorder_takes_a_checksum_and_a_changed_or_lost_run_is_named(simulated, cli):
    path = Recorder(Campaign(simulated), test="OW2", real_time=False).record().path
    content = path.read_bytes()
    line = f"{hashlib.sha256(content).hexdigest()}  runs/0001_OW2.tdms"
    assert (simulated / "checksums.txt").read_text(encoding="utf-8").splitlines()[1:] == [line]
    path.write_bytes(content[:30_000] + bytes([content[30_000] ^ 1]) + content[30_001:])
    for _ in range(2):  # reducing does not bless it
        assert "0001_OW2.tdms has changed" in reduce_campaign(simulated).warnings[0]
    assert "0001_OW2.tdms has changed" in cli("verify", simulated, status=1).stdout
    path.unlink()
    assert "0001_OW2.tdms is missing" in cli("verify", simulated, status=1).stdout


def test_an_edited_sensor_file_is_said_not_to_reach_recorded_runs(small):
    edit(small / "sensors/SIM-LC1.toml", "slope = 500", "slope = 510")
    assert "add [[calibration]] to review.toml" in " ".join(reduce_campaign(small).warnings)


def test_verify_names_whatever_makes_the_report_out_of_date(small, cli):
    def problems():
        result = json.loads(cli("verify", small, "--json", status=1).stdout)
        assert result["raw_unchanged"] and not result["report_current"]
        return result["problems"]

    cli("report", small)
    assert cli.json("verify", small)["files"] == 3
    for name, problem in (
        ("ice/thickness.csv", "ice/thickness.csv has changed."),
        ("review.toml", "review.toml has changed."),
        ("report/report.pdf", "report/report.pdf is missing, or has been changed."),
        ("report/provenance.json", "report/provenance.json is damaged."),
    ):
        content = (small / name).read_bytes()
        (small / name).write_bytes(content + b"\n#")
        assert problems() == [problem]
        (small / name).write_bytes(content)
    edit(small / "report/provenance.json", '"code": "', '"code": "0')
    assert "another build" in problems()[0]


def test_a_runs_samples_average_to_its_points(small):
    reduction = reduce_campaign(small)
    samples = reduction.samples(RUN)
    means = samples.query("point > 0").groupby("point").tow_force.mean()
    assert list(means) == approx(list(mine(small).resistance), rel=1e-12)
    stored = read_file(small / "runs" / f"{RUN}.tdms")
    assert np.array_equal(samples.position, stored.numbers("position"))
    assert samples.attrs["units"] == {"time": "s", "tow_force": "N", "position": "m"}
    with pytest.raises(IcetankError, match=RUN):
        reduction.samples("0004_L33")
    assert plot(reduction, RUN)._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(IcetankError, match='kind "pot"'):
        plot(reduction, "pot")
