"""Ahead and astern, and the variants of a ship, are never pooled."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx
from support import append, edit, write

from icetank.acquisition import Recorder
from icetank.analysis import (
    correct_points,
    fit_resistance,
    read_points,
    reduce_campaign,
    verify_campaign,
)
from icetank.hardware_sims import create_simulated_campaign
from icetank.records import Campaign


def test_each_direction_gets_its_own_resistance(case, cli):
    folder = case("ahead-and-astern")
    result = cli.json("resistance", "ship", folder)
    ahead, astern = result["configurations"]
    assert (ahead["direction"], astern["direction"]) == ("ahead", "astern")
    assert result["resistance"] == ahead["resistance"] == approx(809e3, rel=0.02)
    assert astern["ice"] == approx(0.7 * ahead["ice"], rel=0.02)
    alone = cli.json("resistance", "ship", folder, "--direction", "Astern")
    assert alone["resistance"] == astern["resistance"]
    assert any("that for ahead is used" in warning for warning in alone["warnings"])
    assert "ahead; astern" in cli.error("resistance", "ship", folder, "--variant", "ballast")


def test_the_methods_on_plain_tables_take_one_direction_and_say_so(case, cli):
    table = case("ahead-and-astern") / "res.csv"
    points, model = read_points(table), {"beam": 1.05, "water_density": 1002}
    for result in (fit_resistance(points, **model), correct_points(points, thickness=0.05)):
        assert set(result.points.direction) == {"ahead"} and "ahead alone" in result.warnings[0]
    fits = [
        cli.json(
            "resistance", "fit", table, "--beam", 1.05, "--water-density", 1002, "--net", *more
        )
        for more in ((), ("--direction", "astern"))
    ]
    assert [len(fit["points"]) for fit in fits] == [12, 12]
    assert fits[1]["points"][0]["resistance"] == approx(
        0.7 * fits[0]["points"][0]["resistance"], 0.01
    )
    edit(table, "astern", "backwards")
    assert "line 18" in cli.error("resistance", "separate", table)


@pytest.fixture
def three(case):
    """The ship ahead; astern, in the ship's axes, with her heavier twin's steps; and in ballast."""
    folder = case("control")
    more, less = (case(f"propelled-needs-{word}") / "prop.csv" for word in ("more", "less"))
    astern = pd.read_csv(more).assign(direction="astern")
    signed = ["speed [m/s]", "shaft_rate [1/s]", "thrust [N]", "torque [N·m]", "tow_force [N]"]
    astern[signed] *= -1
    ballast = pd.read_csv(less).query("condition == 'level'").assign(variant="Ballast <b>")
    steps = pd.concat([pd.read_csv(folder / "prop.csv"), astern, ballast])
    steps.to_csv(folder / "prop.csv", index=False)
    append(folder / "campaign.toml", '[[variant]]\nname = "ballast <B>"\ndraught = "5.5 m"')
    return folder


def test_each_direction_and_variant_gets_its_own_curves_and_verdict(three, cli):
    result = cli.json("predict", three, "--power", "6000 kW")
    each = result["configurations"]
    assert [c["target"]["power"] for c in each] == approx([6962e3, 9034e3, 5074e3], rel=0.03)
    assert [c["verdict"]["answer"] for c in each] == ["undecided", "not met", "met"]
    assert any("ship's axes" in warning for warning in result["warnings"])
    names = {path.name for path in (three / "report").glob("h-v*.png")}
    assert names == {"h-v.png", "h-v-astern.png", "h-v-Ballast-b--ahead.png"}
    ballast = reduce_campaign(three).select(variant="ballast <b>")
    assert ballast.study.settings.ship.draught == 5.5


@pytest.mark.slow
def test_the_report_and_its_workbook_have_them_all(three, cli):
    result = cli.json("report", three)
    assert [c["power"]["answer"] for c in result["configurations"]] == ["met", "undecided", "met"]
    page = (three / "report" / "index.html").read_text(encoding="utf-8")
    assert page.count('alt="Ice thickness against ship speed') == 3 and "<b>" not in page
    assert "Power against speed: astern" in page
    sheet = openpyxl.load_workbook(three / "report" / "report.xlsx")["h_v"]
    assert {"ahead", "astern", "Ballast <b>"} <= {cell for row in sheet.values for cell in row}
    assert not verify_campaign(three).report


def test_a_variant_that_is_not_described_is_pointed_out(three, cli):
    edit(three / "campaign.toml", "ballast <B>", "balast <B>")
    assert 'Did you mean "balast <B>"' in cli("resistance", "ship", three).stderr


def test_the_plan_carries_them_to_the_points_and_the_review_can_correct_them(tmp_path):
    folder = create_simulated_campaign(tmp_path, rate=80, sheet_error=0).folder
    write(
        folder / "plan.csv",
        "sheet,test,condition,speed [m/s],start [m],end [m],direction,variant\n"
        "S3,A,level,0.6,8,57,,\nS3,B,level,0.6,8,57,astern,light\n",
    )
    for _ in range(2):
        Recorder(Campaign(folder), real_time=False).record()
    reduction = reduce_campaign(folder)
    assert [c.name for c in reduction.configurations] == ["ahead", "light, astern"]
    ahead, astern = (
        each.study.ship([]).at(speed=2, thickness=0.44).resistance.item()
        for each in (reduction, reduction.select(direction="astern"))
    )
    assert astern / ahead == approx(0.7, abs=0.04)
    append(folder / "review.toml", "[[correct]]\nrun='0002_B'\ndirection='ahead'\nreason='Turned.'")
    assert [c.name for c in reduce_campaign(folder).configurations] == ["ahead", "light, ahead"]
