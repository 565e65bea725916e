"""From raw propelled runs, or published coefficients, to the ship's power in ice."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from power_prediction import beside_truth, recorded
from pytest import approx
from support import ROOT, write

from icetank.acquisition import Recorder
from icetank.analysis import reduce_campaign
from icetank.analysis.campaign.live_advice import StepGuide
from icetank.analysis.propulsion.open_water_power import ship_wake
from icetank.hardware_sims import create_simulated_campaign
from icetank.hardware_sims.tank.propellers import Propellers
from icetank.hardware_sims.tank.tank import campaign_propellers
from icetank.records import Campaign, read_file

PS, KNOT = 735.49875, 1852 / 3600

pytestmark = pytest.mark.demo


@pytest.fixture(scope="module")
def twin(demo):
    return reduce_campaign(demo[0])


@pytest.fixture(scope="module")
def triple(tmp_path_factory):
    """Its sheets have no error of their own, so the ship's power must be recovered closely."""
    folder = tmp_path_factory.mktemp("triple")
    return recorded(folder, 2, propellers=3, ducted=False, law="spencer-jones", sheet_error=0)


@pytest.fixture
def teshio(tmp_path):
    for name in ("teshio_power", "teshio_published"):
        shutil.copytree(ROOT / "sample_runs" / name, tmp_path / name)
    return tmp_path / "teshio_power"


@pytest.mark.parametrize("campaign", ["twin", "triple"])
def test_the_true_factors_and_the_ships_power_are_recovered_from_raw_runs(campaign, request):
    results = beside_truth(request.getfixturevalue(campaign))
    results["error"] = results.value / results.truth - 1
    by_name = dict(list(results.groupby("name")))
    for name, least, limit in (
        ("1 − t", 20, 0.01),
        ("1 − w", 40, 0.02),
        ("ηi, R identity", 8, 0.02),
    ):
        rows = by_name[name]
        assert len(rows) >= least
        assert abs(rows.error.median()) < limit
        assert (abs(rows.value - rows.truth) <= rows.u95).mean() > 0.7
    for name in ("ship power", "ship power_no_interaction"):
        (row,) = by_name[name].itertuples()
        assert abs(row.value - row.truth) < row.u95 < 0.15 * row.truth
        assert campaign == "twin" or abs(row.error) < 0.03


def test_the_pot_gives_the_true_curves_once_hub_and_friction_are_subtracted(twin):
    curve, j = twin.propulsion.pot.curve(), np.linspace(0, 0.65, 14)
    kt, kq = campaign_propellers(twin.campaign).coefficients(j)
    assert curve.kt(j) == approx(kt, abs=0.002)
    assert curve.kq(j) == approx(kq, abs=0.0002)
    # Oosterveld's Ka 4-70 in nozzle 19A, at P/D 0.9.
    assert (curve.kt(0), curve.kq(0)) == approx((0.4456, 0.03496), rel=0.005)


def test_every_planned_shaft_rate_gets_its_own_window(twin):
    for test in twin.campaign.plan:
        if test.kind != "resistance":
            steps = twin.steps.query("test == @test.name")
            planned = [step.shaft_rate for step in test.steps]
            assert list(steps.shaft_rate) == approx(planned, rel=0.01)


def test_a_campaigns_steps_give_the_same_factors_as_a_plain_table(twin, demo, cli, tmp_path):
    cli("reduce", demo[0])
    size = ("--diameter", 1.95 / 10.889, "--water-density", 1000)
    table = cli.json("propulsion", demo[0] / "report" / "steps.csv", *size)
    figure = tmp_path / "histograms.svg"
    whole = cli.json("propulsion", demo[0], "--plot-histograms", figure)
    assert [p["w"] for p in table["points"]] == approx([p["w"] for p in whole["points"]], abs=1e-3)
    assert table["simulated"] and "SIMULATED" in figure.read_text(encoding="utf-8")


def test_the_h_v_curve_inverts_the_power_and_the_bounds_are_ordered(twin):
    prediction = twin.propulsion.prediction
    curve = prediction.thickness(speed=KNOT * np.array([1.5, 3, 4.5]), power=1.2e6)
    back = prediction.at(speed=curve.speed, thickness=curve.thickness)
    assert list(back.power) == approx([1.2e6] * 3, rel=2e-3)
    assert (curve.thickness_low < curve.thickness).all()
    assert (curve.thickness < curve.thickness_no_interaction).all()
    beyond = prediction.at(speed=[3 * KNOT, 9 * KNOT, 3 * KNOT], thickness=[0.5, 0.5, 0.9])
    assert [text.split(",")[0] for text in beyond.outside] == ["", "speed", "thickness"]


def test_the_bollard_pull_is_the_virtual_ships(twin):
    propellers, scale = campaign_propellers(twin.campaign), 10.889
    loads = propellers.mean(0.0, 15.0)
    power = 2 * np.pi * 15 * loads.torque[0] * scale**3.5 * 1.025 / 0.95
    found = twin.propulsion.prediction.net_thrust(speed=0, power=power)
    assert found.net_thrust.item() == approx(loads.net_thrust[0] * scale**3 * 1.025, rel=0.02)


def test_open_water_power_agrees_with_the_virtual_propellers_at_the_ships_load(twin):
    rows, scale = twin.propulsion.open_water.table, 10.889
    assert len(rows) == 2
    for row in rows.itertuples():
        speed, propellers = row.speed / scale**0.5, campaign_propellers(twin.campaign)
        rate = propellers.rate_for(row.resistance / scale**3 / 1.025, speed)
        power = 2 * np.pi * rate * propellers.mean(speed, rate).torque[0]
        assert row.power == approx(power * scale**3.5 * 1.025 / 0.95, rel=0.05)
    assert ship_wake(wake=0.35, deduction=0.16, viscous_ratio=0.6) == approx(0.29)
    assert ship_wake(wake=0.1, deduction=0.16, viscous_ratio=0.6) == 0.1


def test_suggested_shaft_rates_bracket_the_true_self_propulsion_point(demo, cli):
    result = cli.json("shaft-rates", demo[0], "--speed", 0.468, "--thickness", "45 mm")
    resistance = (1.15 + 0.6 * 0.468) * 36e3 * 0.045**2 + (300 + 400 * 0.468) * 0.045 + 2.9
    true = Propellers().rate_for(resistance, 0.468, 0.045)
    assert result["steps"][1] == approx(true, rel=0.05)
    assert result["steps"][0] < 0.9 * true and result["steps"][2] > 1.1 * true


def test_the_live_line_is_bracketed_only_once_the_steps_lie_on_both_sides(twin):
    test = next(test for test in twin.campaign.plan if test.name == "I3")
    steps, data = (
        twin.steps.query("test == 'I3'"),
        read_file(next(twin.campaign.folder.glob("runs/*_I3*"))),
    )
    guide = StepGuide(twin.campaign, test, twin.open_water_steps)

    def line_at(end):
        return guide.status(
            {c.name: data.signal(c.name).between(0, end) for c in data.channels}
        ).line

    # Each step is over, and the next is 2 s old.
    first, third = (line_at(steps.end.iloc[n] + 2) for n in (0, 2))
    true = Propellers().rate_for(third.resistance, 0.468, third.mean("thickness"))
    assert not first.brackets() and first.next_rate > true
    assert third.state_at().shaft_rate == approx(true, rel=0.02)


def test_a_single_free_running_propeller_gives_its_wake(tmp_path, twin):
    folder = create_simulated_campaign(tmp_path, rate=80, propellers=1).folder
    write(
        folder / "plan.csv",
        "test,condition,speed [m/s],start [m],end [m],shaft_rate [1/s],kind\n"
        "F,open_water,1.0,0,50,8.5,free_running\n",
    )
    Recorder(Campaign(folder), real_time=False).record()
    study = replace(reduce_campaign(folder).propulsion, pot_rows=twin.propulsion.pot_rows)
    point = study.propulsion.points.iloc[-1]
    assert 1 - point.w == approx(0.74 + 0.2 * point.J0, abs=0.015)


def test_teshio_needs_the_worked_power_and_the_gap_to_its_trials_is_stated(teshio, cli):
    result = cli.json("predict", teshio)
    assert result["target"]["power"] / PS == approx(2470, abs=10)
    assert result["target"]["power_no_interaction"] / PS == approx(1950, abs=10)
    assert result["verdict"]["answer"] == "met"
    ratios = pd.DataFrame(result["trials"]).ratio
    assert (len(ratios), ratios.median()) == approx((11, 0.66), abs=0.005)
    cli("report", teshio)
    page = (teshio / "report" / "index.html").read_text(encoding="utf-8")
    assert "median 0.66" in page and "stand-in" in page


@pytest.mark.parametrize(
    ("power", "answer"), [("2600 PS", "met"), ("2200 PS", "undecided"), ("1800 PS", "not met")]
)
def test_the_verdict_takes_both_bounds_into_account(teshio, cli, power, answer):
    assert cli.json("predict", teshio, "--power", power)["verdict"]["answer"] == answer


def test_a_requirement_beyond_the_tests_is_called_an_extrapolation(teshio, cli):
    verdict = cli.json("predict", teshio, "--thickness", "0.7 m")["verdict"]
    assert "extrapolation, in thickness" in verdict["reason"]


def test_a_campaign_without_a_pot_says_what_to_run(sample, cli):
    assert 'kind "pot"' in cli.error("predict", sample)
