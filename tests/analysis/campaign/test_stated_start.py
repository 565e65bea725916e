from datetime import datetime

import numpy as np
import pytest
from pytest import approx
from support import ROOT, append, write

from icetank.analysis import reduce_campaign
from icetank.records import Campaign
from icetank.records.tabular.stated_start import stated_start


@pytest.mark.parametrize("name", ["kyowa_ja.csv", "graphtec.csv", "qualisys_bare.tsv"])
def test_inspect_gives_the_start_that_a_logger_states(cli, name):
    start = cli.json("inspect", ROOT / "tests" / "files" / name)["stated_start"]
    assert start == "2026-02-14T09:00:00"


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["Ende;14.02.2026 09:05:00", "Beginn;14.02.2026 09:00:00"], "2026-02-14 09:00"),
        (["開始 2026年2月14日 9:00:00"], "2026-02-14 09:00"),
        (["Start 01/02/2026 09:00"], None),
        (["Calibrated 2025-06-01 12:00", "Start 2026-02-14 09:00"], None),
        (["Firmware 1.2.3", "Date 2026-02-14"], None),
    ],
)
def test_only_a_clear_start_is_taken(lines, expected):
    assert stated_start(lines) == (expected and datetime.fromisoformat(expected))


@pytest.mark.parametrize(
    ("start", "kilopascals", "code"),
    [("2026-02-14 10:00", 40, "start-from-header"), ("2025-06-01 10:00", 50, "run-time-unknown")],
)
def test_the_strength_is_corrected_to_the_stated_start(tmp_path, start, kilopascals, code):
    rows = "".join(f"{t:.1f},0.5,{50 + np.sin(7 * t):.3f}\n" for t in np.arange(0, 30, 0.1))
    files = {
        "campaign.toml": 'format = 1\n[tank]\ntimezone = "Europe/Helsinki"',
        "ice/sheets.csv": "sheet,start [m],end [m]\nS1,0,50",
        "ice/thickness.csv": "sheet,thickness [mm]\nS1,40",
        # The strength halves each hour.
        "ice/strength.csv": "sheet,position [m],time,flexural_strength [kPa]\n"
        "S1,5,2026-02-14 09:00,80\nS1,5,2026-02-14 11:00,20",
    }
    folder = Campaign.create(tmp_path / "tank", files).folder
    write(folder / "a.csv", f"Start time,{start}:00\n\ntime [s],speed [m/s],tow_force [N]\n{rows}")
    append(
        folder / "campaign.toml", '[[adopt]]\nfiles = "a.csv"\nsheet = "S1"\ncondition = "level"'
    )
    reduction = reduce_campaign(folder)
    assert list(reduction.points.flexural_strength) == approx([1e3 * kilopascals])
    assert code in {warning.code for warning in reduction.warnings}
