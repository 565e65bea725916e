"""The ship's power from load-varying steps or free running, and its agreement with them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from programmes import Programme
from pytest import approx
from support import ROOT, append, edit, write

from icetank.analysis import reduce_campaign
from icetank.analysis.propulsion.performance import PerformanceSummary

STEPS = "sheet,kind,speed [m/s],shaft_rate [1/s],thrust [N],torque [N·m],thickness [mm],"
STEPS += "flexural_strength [kPa],acceleration [m/s2]\n"
AT_SHIP_SCALE = """format = 1
[ship]
scale = 1
displacement = 1000
[propeller]
diameter = 0.2
[target]
speed = 0.005
thickness = 0.04
flexural_strength = 40e3
[tables]
propulsion = "steps.csv"
"""


@pytest.mark.parametrize(
    ("name", "truth", "within"),
    [
        ("control", 6962e3, 0.03),
        ("propelled-needs-more", 9034e3, 0.03),
        ("propelled-needs-less", 5074e3, 0.03),
        ("one-sheet", 6962e3, 0.05),
        ("free-running", 6962e3, 0.05),
    ],
)
def test_another_tanks_programmes_give_the_true_power(case, cli, name, truth, within):
    result = cli.json("predict", case(name))
    need, verdict = result["target"], result["verdict"]
    assert abs(need["power"] - truth) < need["power_u95"] < 0.2 * truth
    assert need["power"] == approx(truth, rel=within)
    assert verdict["answer"] != ("met" if truth > verdict["available"] else "not met")
    assert ("disagree" in verdict["reason"]) == ("needs" in name)
    assert (verdict["answer"] == "met") == (name == "control")


@pytest.mark.slow
def test_the_power_agrees_with_the_measured_self_propulsion_point(case, cli):
    folder = case("propelled-needs-more")
    result = cli.json("predict", folder)
    (point,) = pd.DataFrame(result["self_propulsion"]).query("sheet == 'P2'").iloc[[1]].itertuples()
    # The measured point at the target scales to 8860 kW.
    assert (point.power, result["target"]["power"]) == approx((8860e3, 8860e3), rel=0.01)
    assert result["verdict"]["agreement"]["ratio"] == approx(1.2, abs=0.03)
    cli("report", folder)
    page = (folder / "report" / "index.html").read_text(encoding="utf-8")
    assert page.index("tests disagree") < page.index("<figure>")


def test_one_propelled_sheet_outweighs_many_towed_ones_that_disagree(tmp_path, cli):
    programme = Programme(1, 1, "load-varying", sheet_error=0, wash=1.3)
    folder = programme.write(tmp_path, towed_too=True)
    (folder / "resistance.csv").write_bytes(
        (Programme(1, 6, sheet_error=0).write(tmp_path / "towed") / "resistance.csv").read_bytes()
    )
    result = cli.json("predict", folder)
    need = result["target"]
    assert abs(need["power"] - programme.power()) < need["power_u95"]
    # The same steps, without the towed points in ice.
    table = pd.read_csv(folder / "resistance.csv", encoding="utf-8")
    table.query("condition == 'open_water'").to_csv(folder / "resistance.csv", index=False)
    alone = cli.json("predict", folder)["target"]["power"]
    towed = replace(programme, wash=1).power()
    assert abs(need["power"] - alone) < 0.2 * (alone - towed)


@pytest.mark.parametrize("kind", ["free", "load-varying"])
@pytest.mark.parametrize("pot", [True, False])
def test_any_set_of_propulsion_tests_gives_the_power(tmp_path, cli, kind, pot):
    programme = Programme(5, 3, kind, sheet_error=0, scatter=0.005)
    folder = programme.write(tmp_path, pot=pot)
    result = cli.json("predict", folder)
    assert result["target"]["power"] == approx(programme.power(), rel=0.04)
    no_open_water_test = kind == "free" and not pot
    assert (result["target"]["power_no_interaction"] is None) == no_open_water_test
    assumed = {a["name"] for a in result["assumptions"] if a["origin"] == "assumed"}
    assert ("thrust_deduction" in assumed) == (kind == "free")
    if no_open_water_test:
        assert cli.json("report", folder)["power"]["power"] == result["target"]["power"]


def test_near_the_bollard_point_power_is_proportional_to_thrust_to_the_power_1_5(tmp_path, cli):
    write(tmp_path / "campaign.toml", AT_SHIP_SCALE)
    write(tmp_path / "steps.csv", STEPS + "A,free_running,0.005,10,200,5,38,40,")
    need = cli.json("predict", tmp_path)["target"]
    assert need["resistance"] == approx(0.9 * 200 * (40 / 38) ** 1.5)
    assert need["power"] == approx(2 * np.pi * 10 * 5 * (40 / 38) ** 2.25, rel=1e-4)
    # The assumed thrust deduction is in the resistance's interval, but cancels in the power's.
    share = need["resistance_u95"] / need["resistance"]
    assert need["u95_resistance"] == approx(1.5 * np.sqrt(share**2 - (0.08 / 0.9) ** 2), rel=1e-3)


def test_the_inertia_of_an_accelerating_model_is_subtracted_from_its_thrust(tmp_path, cli):
    write(tmp_path / "campaign.toml", AT_SHIP_SCALE)
    write(tmp_path / "steps.csv", STEPS + "A,free_running,0.005,10,200,5,40,40,0.02")
    result = cli.json("predict", tmp_path)
    resistance = 0.9 * 200 - 1.05 * 1000 * 0.02
    power = 2 * np.pi * 10 * 5 * (resistance / 180) ** 1.5
    assert (result["target"]["resistance"], result["target"]["power"]) == approx(
        (resistance, power), rel=1e-4
    )
    assert result["self_propulsion"][0]["corrected_power"] == approx(power, rel=1e-4)
    edit(tmp_path / "campaign.toml", "displacement = 1000", "")
    assert "not corrected for their acceleration" in cli("predict", tmp_path).stderr


def test_a_step_with_no_ice_readings_is_named_in_a_warning(tmp_path, cli):
    write(tmp_path / "campaign.toml", AT_SHIP_SCALE)
    rows = "A,free_running,0.005,10,200,5,40,,,level\nA,free_running,0.01,11,240,6,,,,level"
    write(tmp_path / "steps.csv", STEPS.replace("\n", ",condition\n") + rows)
    warnings = " ".join(cli.json("predict", tmp_path)["warnings"])
    assert "line 3 has no ice thickness" in warnings and "taken as 40 kPa" in warnings


def test_each_term_of_the_powers_uncertainty_follows_from_its_sensitivity(case, cli):
    folder = case("control")
    append(folder / "campaign.toml", "[uncertainty]\npower = '3 %'")
    prediction = reduce_campaign(folder).propulsion.prediction
    # Thicker ice raises the resistance, which shows how the power follows it.
    need, more = (
        prediction.at(speed=1.5433, thickness=thickness).iloc[0] for thickness in (1.0, 1.01)
    )
    rise = np.log(more.power_no_interaction / need.power_no_interaction)
    exponent = rise / np.log(more.resistance / need.resistance)
    assert 1.3 < exponent < 1.5
    share = need.resistance_u95 / need.resistance
    assert need.u95_resistance == approx(exponent * share, rel=0.005)
    assert need.u95_calibration == 0.03 and 0 < need.u95_overload < need.u95_interaction < 0.02
    without_interaction = np.linalg.norm([need.u95_resistance, need.u95_overload, 0.03])
    assert need.power_no_interaction_u95 == approx(need.power_no_interaction * without_interaction)
    assert need.power_u95 == approx(
        need.power * np.hypot(without_interaction, need.u95_interaction)
    )


def test_other_settings_apply_to_both_the_propulsion_and_the_resistance(case):
    study = reduce_campaign(case("control")).propulsion
    target = study.settings.target.model_copy(update={"thickness": 0.7})
    changed = study.with_settings(study.settings.model_copy(update={"target": target}))
    assert changed.settings.target.thickness == changed.resistance.settings.target.thickness == 0.7
    assert study.resistance.settings.target.thickness == 1


@pytest.mark.parametrize("name", ["one-sheet", "free-running", "propelled-needs-more"])
def test_every_warning_about_the_ship_has_a_code(case, name):
    reduction = reduce_campaign(case(name))
    warnings = PerformanceSummary.of(reduction.propulsion, reduction.campaign).warnings
    assert warnings and all(warning.code for warning in warnings)


def test_a_plain_table_of_steps_gives_the_resistance_and_never_its_tow_force(cli):
    table = ROOT / "tests" / "cases" / "control" / "prop.csv"
    model = ("--water-density", 1002, "--beam", 1.05)
    target = ("--scale", 20, "--speed", "3 kn", "--thickness", 1, "--strength", "500 kPa")
    result = cli.json("resistance", "ship", table, *model, *target)
    assert result["resistance"] == approx(809e3, rel=0.03)
    assert all(point["propelled"] for point in result["corrected_points"])
    assert "no usable point" in cli.error("resistance", "fit", table, *model)


def test_towed_rows_in_the_propulsion_table_count_as_towed_and_only_once(case, cli):
    folder = case("propelled-needs-more")
    before = cli.json("resistance", "ship", folder)
    towed = pd.read_csv(folder / "res.csv").rename(columns={"resistance [N]": "tow_force [N]"})
    pd.concat([pd.read_csv(folder / "prop.csv"), towed]).to_csv(folder / "prop.csv", index=False)
    both = cli.json("resistance", "ship", folder)
    edit(folder / "campaign.toml", 'resistance="res.csv"', "")
    after = cli.json("resistance", "ship", folder)
    for result in (both, after):
        assert result["resistance"] == approx(before["resistance"], rel=0.002)
        assert len(result["corrected_points"]) == 39
        assert any("disagree" in warning for warning in result["warnings"])


def test_the_reason_that_steps_cannot_be_used_is_given_and_its_remedy_works(tmp_path, cli):
    folder = Programme(0, 1, "load-varying").write(tmp_path)
    right, table = cli.json("predict", folder), pd.read_csv(folder / "propulsion.csv")
    table["tow_force [N]"] *= -1
    table.to_csv(folder / "propulsion.csv", index=False)
    assert "--column tow_force=-tow_force" in cli.error("predict", folder)
    corrected = cli.json("predict", folder, "--column", "tow_force=-tow_force")
    assert corrected["target"]["power"] == approx(right["target"]["power"])
    assert "NOPE" in cli.error("predict", folder, "--column", "resistance=NOPE")
