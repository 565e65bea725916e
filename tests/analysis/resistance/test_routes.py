"""From one sheet or many to the ship's resistance: the route, the corrections and the budget."""

import numpy as np
import pandas as pd
import pytest
from programmes import TARGET, Programme
from pytest import approx
from support import append, edit, write

from icetank.analysis import reduce_campaign

HEADER = "sheet,condition,speed [m/s],thickness [mm],flexural_strength [kPa],resistance [N]\n"
TRUE_RESISTANCE = 809e3


@pytest.fixture
def ship(tmp_path, cli):
    """`resistance ship` on a few rows at ship scale, by default at 1 m/s in 40 mm of 40 kPa."""

    def run(rows, *options, error=False):
        table = write(tmp_path / "t.csv", HEADER + "\n".join(rows))
        target = ("--scale", 1, "--speed", 1, "--thickness", "40 mm", "--strength", "40 kPa")
        return (cli.error if error else cli.json)("resistance", "ship", table, *target, *options)

    return run


def origins(result):
    return {a["name"]: a["origin"] for a in result["assumptions"]}


def test_one_point_is_corrected_as_by_hand_and_what_is_assumed_is_labelled(ship):
    result = ship(["A,level,1,38,45,100"])
    # 100 N × (40/38)^1.5 × (0.6 + 0.4 × 40/45)
    assert result["resistance"] == approx(103.20, abs=0.005)
    (point,) = result["corrected_points"]
    assert (point["thickness_factor"], point["strength_factor"]) == approx((1.0800, 0.9556), 1e-4)
    assert (result["route"], point["corrected"]) == ("direct", approx(result["resistance"]))
    assert "One sheet" in result["route_reason"]
    assert set(origins(result).values()) == {"assumed"}
    assert {"thickness_exponent", "breaking_share", "sheet_repeatability"} <= set(origins(result))


def test_open_water_is_not_corrected(ship):
    result = ship(["A,level,1,38,40,200", ",open_water,1,,,10"])
    assert (result["resistance"], result["water"]) == approx((215.20, 10), abs=0.005)


def test_each_assumption_enters_the_uncertainty_by_its_sensitivity(ship):
    result = ship(["A,level,1,30,50,100"])
    shares = {key[4:]: x / result["resistance"] for key, x in result.items() if "u95_" in key and x}
    assert shares["sheets"] == approx(2 * 0.08)
    assert shares["exponent"] == approx(0.5 * np.log(40 / 30), rel=1e-4)
    assert shares["breaking_share"] == approx(0.4 * 0.2 / (1 - 0.4 * 0.2), rel=1e-4)
    assert result["u95"] == approx(result["resistance"] * np.linalg.norm(list(shares.values())))
    assert any("differs by +33%" in warning for warning in result["warnings"])


def test_the_tank_can_state_its_own_exponent_share_and_repeatability(ship):
    options = ("--exponent", 2, "--breaking-share", "70 %", "--repeatability", "3 %")
    result = ship(["A,level,1,30,50,100"], *options)
    assert result["resistance"] == approx(100 * (40 / 30) ** 2 * (0.3 + 0.7 * 0.8))
    assert result["u95_sheets"] == approx(0.06 * result["resistance"])
    assert list(origins(result).values()).count("stated") == 3


@pytest.mark.parametrize("spread", [0.0, 0.05, 0.2])
def test_the_repeatability_is_pooled_with_the_sheets_as_four_more(ship, spread):
    errors = spread * np.array([-1, 0, 1])  # whose standard deviation is `spread`
    rows = [f"S{n},level,1,40,40,{100 * np.exp(e)}" for n, e in enumerate(errors)] * 20
    result = ship(rows)
    pooled = np.sqrt((4 * 0.08**2 + 2 * spread**2) / 6)
    assert result["resistance"] == approx(100)
    assert result["u95"] == approx(100 * 2 * pooled / np.sqrt(3), rel=0.01)


def test_sheets_with_no_names_are_told_apart_by_their_ice_and_never_counted_as_points(ship):
    rows = [f"{{}},level,{v},{h},40,{h**1.5 * (1 + v)}" for h in (30, 45) for v in (0.5, 1, 1.5)]
    named = ship([row.format("AAABBB"[n]) for n, row in enumerate(rows)])
    unnamed = ship([row.format("") for row in rows])
    assert unnamed["u95"] == approx(named["u95"])
    assert any("counted as 2 sheet(s)" in warning for warning in unnamed["warnings"])


def test_errors_of_the_readings_within_a_sheet_do_not_bias_the_share_or_exponent(ship):
    rng = np.random.default_rng(1)
    rows = [
        f"{h}-{s},level,1,{h * rng.normal(1, 0.03)},{s * rng.normal(1, 0.08)},"
        f"{h**1.5 * (0.6 + 0.4 * s / 40)}"
        for h in (30, 50)
        for s in (32, 50)
        for _ in range(40)
    ]
    found = {a["name"]: a["value"] for a in ship(rows)["assumptions"]}
    assert (found["thickness_exponent"], found["breaking_share"]) == approx((1.5, 0.4), abs=0.03)


def test_the_route_follows_the_data_and_the_analyst_can_override_it(ship):
    def law(v, h, s):  # of the default form
        return (5 + 3 * v / (9.81e-3 * h) ** 0.5 + 2 * s / h) * h**2 / 100

    def rows(*sheets):
        return [
            f"{h}-{s},level,{v},{h},{s},{law(v, h, s)}" for h, s in sheets for v in (0.3, 0.7, 1.2)
        ]

    many, beam = rows((25, 30), (25, 50), (50, 30), (50, 50), (35, 40)), ("--beam", 1)
    truth = law(1, 40, 40)
    result = ship(many, *beam)
    assert (result["route"], result["resistance"]) == ("regression", approx(truth))
    assert "predicts each sheet" in result["route_reason"]
    result = ship(many, *beam, "--route", "direct")
    assert (result["route"], result["resistance"]) == ("direct", approx(truth, rel=0.02))
    two = rows((25, 30), (50, 40))
    assert ship(two, *beam)["route"] == "direct"
    for asked in (("--route", "regression"), ("--form", "alpha-beta")):
        assert ship(two, *beam, *asked)["route"] == "regression"
    refusal = ship(rows((25, 30), (25, 50)), *beam, "--route", "regression", error=True)
    assert "one thickness" in refusal and "--route" in refusal
    assert 'Did you mean "vance"' in ship(two, "--form", "vanse", error=True)


@pytest.mark.parametrize("route", ["auto", "direct", "regression"])
def test_sheets_of_one_strength_take_its_effect_from_the_breaking_share(sample, cli, route):
    def truth(strength):  # the virtual tank's law, with 2.5 kN of open water
        v, h = 3 * 1852 / 3600 / 10.889**0.5, 0.55 / 10.889
        ice = (1.15 + 0.6 * v) * strength / 10.889 / 1.025 * h**2 + (333 + 400 * v) * h
        return ice * 10.889**3 * 1.025 + 2.5e3

    tested, strong = (
        cli.json("resistance", "ship", sample, "--route", route, "--strength", strength)
        for strength in (392e3, 480e3)
    )
    assert strong["resistance"] == approx(truth(480e3), rel=0.03)
    assert strong["resistance"] / tested["resistance"] == approx(truth(480e3) / truth(392e3), 0.015)
    assert origins(strong)["breaking_share"] == "measured"


@pytest.mark.parametrize("route", ["direct", "regression"])
def test_heavy_model_ice_is_corrected_to_the_targets_density(case, cli, route):
    folder = case("heavy-model-ice")
    result = cli.json("resistance", "ship", folder, "--route", route)
    assert result["resistance"] == approx(693e3, rel=0.03)
    assert origins(result)["buoyancy_share"] == "measured" and result["u95_ice_density"] > 0
    # Sea ice that is as buoyant as the model ice needs no correction.
    alike = cli.json("resistance", "ship", folder, "--target-ice-density", 930 * 1025 / 1002)
    assert {point["density_factor"] for point in alike["corrected_points"]} == {1}
    assert alike["resistance"] == approx(626e3, rel=0.03)


def test_density_and_friction_that_were_not_measured_are_assumed_or_left_uncorrected(ship):
    row = ["A,level,1,40,40,100"]
    result = ship(row, "--ice-density", 925)
    assert result["resistance"] == approx(100 + 100 * 0.6 * 0.65 * (125 / 100 - 1))
    assert origins(result)["buoyancy_share"] == "assumed"
    assert "not corrected" in " ".join(ship(row, "--target-ice-density", 880)["warnings"])
    assert "would not float" in ship(row, "--ice-density", 1030, error=True)
    result = ship(row, "--friction", 0.05, 0.1)
    assert (result["resistance"], result["u95_friction"]) == approx((125, 25))
    assert origins(result)["friction_factor"] == "assumed"


def test_a_table_needs_a_scale_even_if_that_is_1(tmp_path, cli, ship):
    assert ship(["A,level,1,40,40,100"], "--water-density", 1000)["resistance"] == approx(100)
    target = ("--speed", 1, "--thickness", 1)
    assert "--scale" in cli.error("resistance", "ship", tmp_path / "t.csv", *target)


def test_a_point_below_the_open_water_resistance_is_named(ship):
    rows = ["A,level,1,40,40,100", "A,level,2,40,40,30", ",open_water,1,,,10"]
    assert "line 3 has no more resistance" in ship(rows, error=True)


def test_a_typing_error_is_named_and_kept(tmp_path):
    folder = Programme(1, 3).write(tmp_path)
    table = pd.read_csv(folder / "resistance.csv")
    table.loc[4, "resistance [N]"] *= 1.8
    table.to_csv(folder / "resistance.csv", index=False)
    found = reduce_campaign(folder).study.ship(warnings := [])
    assert len(found.points) == 9
    assert [w[:6] for w in warnings if "far more than the others" in w] == ["line 6"]


@pytest.mark.parametrize("name", ["control", "one-sheet", "free-running", "one-brash-row"])
def test_another_tanks_programmes_give_a_narrow_interval_that_covers_the_truth(case, cli, name):
    result = cli.json("resistance", "ship", case(name))
    assert abs(result["resistance"] - TRUE_RESISTANCE) < result["u95"] < 0.16 * TRUE_RESISTANCE
    assert result["resistance"] == approx(TRUE_RESISTANCE, rel=0.03)


def test_a_table_with_brash_and_ridge_rows_gives_a_report(case, cli):
    folder = case("one-brash-row")
    append(folder / "res.csv", "B1,ridge,0.3,0.05,,90,,,\nB1,broken,0.3,0.05,,20,,,\n")
    edit(folder / "campaign.toml", "[analysis]", '[analysis]\nroute = "regression"')
    cli("report", folder)
    page = (folder / "report" / "index.html").read_text(encoding="utf-8")
    assert "Brash ice" in page and "by the regression tatinclaux-linear" in page


def test_the_intervals_of_the_ice_readings_are_a_part_of_the_sheets_and_not_added(tmp_path):
    with_, without = (
        reduce_campaign(Programme(2, 3, intervals=given).write(tmp_path / str(given)))
        .study.ship([])
        .at(**TARGET)
        .iloc[0]
        for given in (True, False)
    )
    assert with_.u95_flexural_strength > 0 and np.isnan(without.u95_flexural_strength)
    assert with_.u95_sheets < without.u95_sheets
    assert with_.u95 == approx(without.u95, rel=0.03)


def test_a_point_or_a_form_that_is_not_used_gets_a_warning(ship):
    rows = ["A,level,1,40,40,100", "A,level,2,,40,130"]
    result = ship(rows, "--form", "vance")
    assert result["resistance"] == approx(100)
    warnings = " ".join(result["warnings"])
    assert "line 3 lacks a thickness" in warnings and "vance is not used" in warnings
    assert "Check its unit" in " ".join(ship(rows, "--strength", "4 MPa")["warnings"])
