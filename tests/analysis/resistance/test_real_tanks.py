"""Results from two real ice tanks, given at ship scale."""

import shutil

import pandas as pd
import pytest
from pytest import approx
from support import ROOT

from icetank.analysis import reduce_campaign


@pytest.fixture
def real(tmp_path):
    return lambda name: shutil.copytree(
        ROOT / "sample_runs" / name, tmp_path / name, ignore=shutil.ignore_patterns("report")
    )


def page_of(folder):
    return (folder / "report" / "index.html").read_text(encoding="utf-8")


def test_uikkus_points_are_corrected_to_the_recomputed_values(real, cli):
    options = ("--exponent", 1.5, "--breaking-share", 0.4)
    points = cli.json("resistance", "ship", real("mt_uikku"), *options)["corrected_points"]
    # R h^−1.5/(0.6 + 0.4 σ/800). Here the share holds at the sheets' mean strength, 795 kPa.
    slow = [point["corrected"] / 1e3 for point in points if point["speed"] == 0.2]
    assert slow == approx([738.5, 672.0, 585.2, 298.8], rel=0.002)


def test_uikkus_interval_does_not_jump_when_a_sheet_is_dropped(real, cli):
    folder = real("mt_uikku")
    whole, table = cli.json("resistance", "ship", folder), pd.read_csv(folder / "results.csv")
    for sheet in ("I", "II", "III", "IV"):
        table.loc[table.sheet != sheet].to_csv(folder / "results.csv", index=False)
        rest = cli.json("resistance", "ship", folder)
        assert 0.5 < rest["u95"] / whole["u95"] < 1.5
        assert abs(rest["resistance"] - whole["resistance"]) < rest["u95"]
        # What is published for this sheet is what the other three alone predict.
        for point in (p for p in whole["left_out_sheets"] if p["sheet"] == sheet):
            ice = [f"--{key}={point[key]}" for key in ("speed", "thickness")]
            there = cli.json(
                "resistance", "ship", folder, *ice, "--strength", point["flexural_strength"]
            )
            assert point["predicted"] == approx(there["resistance"])
            assert point["predicted_u95"] > there["u95"]


def test_uikkus_report_and_the_readme_give_the_count_of_points_inside(real, cli):
    folder = real("mt_uikku")
    points = cli.json("report", folder)["left_out_sheets"]
    inside = sum(abs(p["measured"] - p["predicted"]) <= p["predicted_u95"] for p in points)
    assert f"{inside} of 10 points" in page_of(folder) and "Hu and L. Zhou" in page_of(folder)
    for page in ("README.md", "docs/validation.md"):
        assert f"{inside} of 10 points" in (ROOT / page).read_text(encoding="utf-8")


def test_salmis_intervals_cover_the_measured_values_and_falling_resistance_is_reported(real, cli):
    folder = real("salmi_2014")
    ship = reduce_campaign(folder).study.ship([])
    table = ship.at(speed=[knots * 1852 / 3600 for knots in (3, 6, 9, 12)], thickness=1)
    assert (abs(table.resistance - [620.0e3, 601.9e3, 1236.3e3, 1039.8e3]) < table.u95).all()
    assert (table.u95 < 0.45 * table.resistance).all()
    cli("report", folder)
    assert "falls by 3% from 3 to 6 kn, and by 16% from 9 to 12 kn" in page_of(folder)
    assert "sawn along the keel line only" in page_of(folder)
