"""Every later release must open all that an earlier release stored."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from nptdms import TdmsFile
from pytest import approx
from support import ROOT

from icetank.analysis import reduce_campaign, verify_campaign
from icetank.analysis.trial import analyse_trial
from icetank.records import Campaign, Trial, read_file


@pytest.fixture
def first(tmp_path):
    return shutil.copytree(ROOT / "tests" / "formats" / "1", tmp_path / "1")


def test_every_sample_of_format_1_is_read_as_plain_nptdms_reads_it(first):
    paths = sorted(first.rglob("*.tdms"))
    assert len(paths) == 6
    for path in paths:
        data = read_file(path)
        assert data.run.ending != "interrupted" and data.run.simulated
        stored = [
            c for g in TdmsFile.read(path).groups() if g.name != "(log)" for c in g.channels()
        ]
        assert len(stored) in (3, 5)
        for channel in stored:
            if channel.name == "torque":  # which has its shaft friction subtracted
                assert len(data.channel("torque").values) == len(channel)
            else:
                np.testing.assert_allclose(data.channel(channel.name).values, channel[:], atol=1e-9)


def test_a_campaign_of_format_1_keeps_its_settings_decisions_and_points(first, cli):
    folder = first / "campaign"
    campaign, found = Campaign(folder), verify_campaign(folder)
    assert (found.files, found.raw) == (4, [])
    # Its page, PDF and workbook are not kept, and this is another build; all else is as it was.
    assert [line for line in found.report if not re.search("is missing|another build", line)] == []
    assert (len(campaign.review.decisions), len(campaign.sensors)) == (7, 5)
    assert (len(campaign.plan), campaign.settings.report.power_unit) == (23, "PS")
    assert read_file(campaign.runs[0].path).run.note == 'Eis "gut"; 氷'

    reduction = reduce_campaign(campaign)
    for table, name, load in (
        (reduction.points, "points", "resistance"),
        (reduction.steps, "steps", "thrust"),
    ):
        then = pd.read_csv(folder / "report" / f"{name}.csv")
        assert (list(table.run), list(table.used)) == (list(then.run), list(then.used))
        # A later version may correct a method, but not by more than the stated interval.
        assert (abs(table[load] - then[f"{load} [N]"]) <= then[f"{load}_u95 [N]"]).all()
    assert reduction.points.resistance.iloc[-1] == approx(12 - 2 - 1, abs=0.05)  # the true value
    old = ("steady", folder / "imported/old/V1.csv", "--channel", "tow_force")
    steady = cli.json(*old, "--mapping", first / "mapping.toml")
    assert steady["windows"][-1]["mean"] == approx(12 - 2, abs=0.05)


def test_a_trial_of_format_1_keeps_its_log_and_logbook(first):
    trial, found = Trial(first / "trial"), verify_campaign(first / "trial")
    assert (found.files, found.raw) == (6, [])
    whole = trial.log.read(trial.log.start, trial.log.end)
    assert len(whole.channel("strain_torque").values) == 370 * 25
    results = analyse_trial(trial.folder)
    assert [(test.name, test.kind) for test in results.tests] == [
        ("T1", "drift"),
        ("T2", "continuous"),
    ]
    run = results.tests[1]
    # The virtual ship's truth, and what was entered in the logbook.
    assert (run.speed, run.steady_power) == approx((3.8817, 1325e3), rel=0.01)
    assert (run.thickness, run.snow) == approx((0.30, 0.04), rel=0.01)
    assert run.fuel_power == approx(1325e3, rel=0.03)
