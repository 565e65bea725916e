"""The plan's forecast of its own precision, and its advice on the next sheet."""

from dataclasses import replace

import numpy as np
import pytest
from plan_advice import MODEL_STRENGTH, MODEL_THICKNESS, Designed, reported, sheets_at
from programmes import TARGET
from pytest import approx

from icetank.acquisition import Recorder
from icetank.analysis import reduce_campaign
from icetank.analysis.campaign.plan_advice import advise
from icetank.analysis.campaign.plan_precision import Precision, PrecisionForecast, reduction_so_far
from icetank.analysis.campaign.plan_sheet import NewSheet, add_sheet
from icetank.analysis.campaign.plan_verdict import VerdictChances
from icetank.analysis.core.configuration import Configuration
from icetank.analysis.propulsion.verdict import Verdict, judge
from icetank.records import Campaign
from icetank.records.base.errors import IcetankError
from icetank.records.reading.table_edit import EditableTable

TARGET_SPEED = TARGET["speed"] / 10.889**0.5


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def written(folder, shares, tested=0, kind="towed", seed=1, strength=1):
    Designed(seed, tested, kind, design=sheets_at(shares, kind, strength)).reduction(folder)
    return folder


def forecast_of(folder):
    return PrecisionForecast(reduction_so_far(Campaign(folder)))


def after_plan(folder):
    return (forecast := forecast_of(folder)).after(forecast.planned)


@pytest.mark.parametrize(("count", "repeatability"), [(1, 0.08), (4, 0.08), (4, 0.03)])
def test_sheets_in_the_target_ice_give_two_deviations_over_the_root_of_their_number(
    tmp_path, count, repeatability
):
    stated = f"[uncertainty]\nsheet_repeatability = {repeatability}\n[target]"
    edit(written(tmp_path, [1] * count) / "campaign.toml", "density = 890\n[target]", stated)
    budget = after_plan(tmp_path).budget
    assert budget["sheets"] == approx(2 * repeatability / count**0.5, rel=0.01)
    # The breaking share is 0.4 ± 0.4, and each sheet misses its strength by 10 %.
    assert budget["breaking_share"] == approx(0.4 * 0.1 / count**0.5, rel=0.08)


def test_a_thin_sheet_adds_the_uncertainty_of_the_thickness_exponent(tmp_path):
    budget = after_plan(written(tmp_path, [0.6])).budget
    assert budget["exponent"] == approx(0.5 * np.log(1 / 0.6), rel=0.1)


def test_expected_points_do_not_shrink_the_scatter_that_the_sheets_have_shown(tmp_path):
    Designed(3, 4, sheet_error=0.25, design=sheets_at([1] * 16)).reduction(tmp_path)
    forecast = forecast_of(tmp_path)
    shown = forecast.present.law.fit.between_sheets
    assert shown > 0.12
    parts = forecast.after(forecast.planned).budget
    between = np.linalg.norm([parts[n] for n in ("sheets", "thickness", "flexural_strength")])
    assert between == approx(2 * shown / 4, rel=0.1)


@pytest.mark.parametrize(("tested", "kind"), [(0, "towed"), (1, "towed"), (1, "load-varying")])
def test_the_forecast_is_near_the_interval_that_the_analysis_later_reports(tmp_path, tested, kind):
    shares, of_power = (0.7, 0.9, 1.1), kind != "towed"
    forecast = after_plan(written(tmp_path / "before", shares, tested, kind))
    later = reported(reduce_campaign(written(tmp_path / "after", shares, 3, kind)), of_power)
    assert forecast.sheets == 3
    assert (forecast.power if of_power else forecast.resistance) == approx(later, rel=0.25)


def test_with_nothing_left_to_run_it_is_the_interval_of_the_result(cli, tmp_path):
    written(tmp_path, (0.75, 1.1), tested=2)
    ship, found = cli.json("resistance", "ship", tmp_path), cli.json("plan", tmp_path)["precision"]
    assert found["planned"] == []  # the table has both sheets, although no run file does
    assert found["after_plan"]["resistance_relative_u95"] == approx(
        ship["u95"] / ship["resistance"]
    )


def test_the_route_that_the_analyst_chose_is_the_one_that_is_forecast(tmp_path):
    path = written(tmp_path, (0.7, 0.9, 1.1)) / "campaign.toml"
    assert after_plan(tmp_path).route == "direct"
    edit(path, "[target]", '[analysis]\nroute = "regression"\n[target]')
    assert after_plan(tmp_path).route == "regression"


@pytest.mark.slow
def test_a_regression_that_is_required_but_not_yet_possible_leaves_only_those_stages_empty(
    tmp_path,
):
    path = written(tmp_path, (0.7, 1.1), tested=1) / "campaign.toml"
    edit(path, "[target]", '[analysis]\nroute = "regression"\n[target]')
    stages = advise(reduction_so_far(Campaign(tmp_path))).stages
    assert [stage.precision.route for stage in stages] == ["", "regression", "regression"]
    edit(
        written(tmp_path, []) / "campaign.toml",
        "[target]",
        '[analysis]\nroute = "regression"\n[target]',
    )
    with pytest.raises(IcetankError, match="two thicknesses and two speeds"):
        advise(reduction_so_far(Campaign(tmp_path)))


@pytest.mark.slow
def test_the_first_sheet_is_the_target_ice_at_speeds_around_the_targets(tmp_path):
    best = advise(reduction_so_far(Campaign(written(tmp_path, [])))).options[0].sheet
    assert best.thickness == approx(MODEL_THICKNESS, rel=0.005)
    assert best.flexural_strength == approx(MODEL_STRENGTH, rel=0.005)
    assert best.speeds[0] < best.speeds[1] == approx(TARGET_SPEED, rel=0.005)


def test_thin_and_weak_sheets_are_followed_by_a_thick_and_strong_one(tmp_path):
    written(tmp_path, (0.7, 0.8), tested=2, strength=0.75)
    best = advise(reduction_so_far(Campaign(tmp_path))).options[0].sheet
    assert best.thickness > MODEL_THICKNESS
    assert best.flexural_strength > MODEL_STRENGTH


@pytest.mark.parametrize(("strength", "worth"), [(1, False), (0.6, True)])
def test_a_presawn_step_is_worth_its_ice_if_the_strength_is_far_off(tmp_path, strength, worth):
    design = [
        replace(sheet, speeds=(0.3, 0.468, 0.468), presawn=True)
        for sheet in sheets_at([1], strength=strength)
    ]
    runs = advise(Designed(1, 0, design=design).reduction(tmp_path)).partner_runs
    assert runs.planned
    assert runs.worth_its_ice == worth
    assert runs.with_tbi <= runs.without


def test_the_chances_agree_with_drawing_the_later_powers():
    need = {"power": 1.0, "power_no_interaction": 0.8}
    stages = [Precision(power=u, powers=(u, u)) for u in (0.24, 0.16, 0.12)]
    chances = VerdictChances(Verdict("undecided", "", 1.1, need), stages[0])
    steps = np.random.default_rng(0).normal(size=(2, 100_000))
    steps *= np.sqrt([[0.12**2 - 0.08**2], [0.08**2 - 0.06**2]])
    first, second = (
        np.select([power * (1 + u) <= 1.1, 0.8 * power * (1 - u) > 1.1], [1, -1], 0)
        for power, u in zip(np.exp(np.cumsum(steps, axis=0)), (0.16, 0.12), strict=True)
    )
    assert chances.after(stages[1])["met"] == approx(np.mean(first == 1), abs=0.005)
    assert chances.of_change(*stages[1:]) == approx(np.mean(first != second), abs=0.005)


@pytest.mark.slow
def test_another_sheet_is_unlikely_to_change_only_a_clear_verdict(cli, tmp_path):
    reduction = reduce_campaign(written(tmp_path, [1], 1, "load-varying"))
    prediction, advice = reduction.propulsion.prediction, advise(reduction)
    need = prediction.at(**TARGET).iloc[0]
    for share in np.linspace(0.4, 1.6, 13):  # with no further data, each answer is certain
        verdict = judge(prediction, **TARGET, power=share * need["power"])
        chances = replace(advice.chances, verdict=verdict).after(advice.stages[0].precision)
        assert chances[verdict.answer] == approx(1)
    now, later = advice.stages[0].speeds, advice.stages[-1].speeds
    at_lowest = prediction.at(speed=now[0], thickness=TARGET["thickness"]).iloc[0]
    assert at_lowest["power"] + at_lowest["power_u95"] == approx(2.6e6, rel=0.005)
    assert later[0] > now[0]
    assert "Another sheet is unlikely to change the verdict" in cli("plan", tmp_path).stdout
    edit(tmp_path / "campaign.toml", "2.6e6", str(need["power"] + 0.8 * need["power_u95"]))
    found = cli.json("plan", tmp_path)["precision"]
    assert (found["verdict"], found["worth_growing"]) == ("undecided", True)
    assert found["chance_of_change"] > 0.3


@pytest.mark.slow
def test_an_advised_propulsion_sheet_gets_shaft_rates_around_self_propulsion(cli, tmp_path):
    programme = Designed(1, 1, "load-varying", design=sheets_at([1], "load-varying"))
    said = advise(programme.reduction(tmp_path)).add_to_plan()
    test = (campaign := Campaign(tmp_path)).plan[-1]
    sheet, hull = campaign.sheets[test.sheet], programme.hull
    assert test.kind == "propulsion"
    assert ("Fill in" in said) == any(step.shaft_rate is None for step in test.steps)
    steps = [step for step in test.steps if step.shaft_rate][:3]
    v, h = steps[0].speed, sheet.target_thickness
    force = hull.breaking(v, h, sheet.target_strength) + hull.submersion(v, h)
    assert steps[0].shaft_rate < programme.propellers.rate_for(force, v, h) < steps[2].shaft_rate


@pytest.mark.slow
def test_the_advised_sheet_can_be_added_and_run_and_gives_the_interval_it_promised(cli, simulated):
    path = simulated / "plan.csv"
    path.write_text(path.read_text(encoding="utf-8").splitlines()[0] + "\n", encoding="utf-8")
    before = cli.json("plan", simulated, "--add-sheet")["precision"]
    assert before["added"] == "S7"
    after = cli.json("plan", simulated)
    assert after["ok"]
    assert [step["speed"] for step in after["steps"]] == before["options"][0]["speeds"]
    promised = before["after_advised"]["resistance_relative_u95"]
    assert after["precision"]["after_plan"]["resistance_relative_u95"] == approx(promised)
    sheet = Campaign(simulated).sheets["S7"]
    readings = {"thickness": 1e3 * sheet.target_thickness, "strength": sheet.target_strength / 1e3}
    for name, value in readings.items():
        with (simulated / "ice" / f"{name}.csv").open("a", encoding="utf-8") as file:
            file.writelines(f"S7,{position},{value}\n" for position in range(8, 59, 2))
    Recorder(Campaign(simulated), test="T1", real_time=False).record()
    reduction = reduce_campaign(simulated)
    assert list(reduction.points["flags"]) == ["", "", ""]
    assert reported(reduction) == approx(promised, rel=0.25)


@pytest.mark.slow
def test_a_short_sheet_gets_fewer_speeds(cli, tmp_path):
    edit(written(tmp_path, []) / "ice" / "sheets.csv", "8,58", "8,31")
    cli("plan", tmp_path, "--add-sheet")
    steps = Campaign(tmp_path).plan[0].steps
    assert len(steps) == 2
    assert (steps[0].start, steps[1].end) == (8, 31)


def test_no_sheet_is_left_behind_if_the_plan_cannot_be_saved(tmp_path, monkeypatch):
    campaign, save = Campaign(written(tmp_path, [1])), EditableTable.save

    def refuse_the_plan(table):
        if table.path.name == "plan.csv":
            raise IcetankError("plan.csv: cannot be written")
        save(table)

    monkeypatch.setattr(EditableTable, "save", refuse_the_plan)
    sheet = NewSheet(0.05, 35e3, (0.3, 0.5), "resistance")
    with pytest.raises(IcetankError, match="cannot be written"):
        add_sheet(campaign, sheet, name="S2", configuration=Configuration())
    assert list(Campaign(tmp_path).sheets) == ["S1"]


def test_a_sheet_with_no_targets_is_left_out_with_a_warning(tmp_path):
    with (written(tmp_path, [1]) / "plan.csv").open("a", encoding="utf-8") as file:
        file.write("S2,L2,level,0.4,8,\n")
    forecast = forecast_of(tmp_path)
    assert forecast.after(forecast.planned).sheets == 1
    assert [warning.code for warning in forecast.warnings] == ["sheet-not-forecast"]


def test_without_a_target_the_plan_is_still_checked_and_no_sheet_is_added(cli, tmp_path):
    edit(written(tmp_path, [1]) / "campaign.toml", "thickness = 0.55\n", "")
    found = cli.json("plan", tmp_path)
    assert (len(found["steps"]), found["precision"]) == (3, None)
    assert "Give the target's speed and thickness" in found["no_precision"]
    assert "No sheet was added" in cli.error("plan", tmp_path, "--add-sheet")


@pytest.mark.slow
def test_astern_sheets_are_forecast_apart_from_those_ahead(cli, tmp_path):
    path = written(tmp_path, [1, 1, 1]) / "plan.csv"
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    rows = [f"{row},{'astern' if row.startswith('S3') else ''}" for row in rows]
    path.write_text("\n".join([f"{header},direction", *rows]), encoding="utf-8")
    ahead = cli.json("plan", tmp_path)
    assert ahead["precision"]["after_plan"]["sheets"] == 2
    assert any("also tests for: astern" in warning for warning in ahead["warnings"])
    astern = cli.json("plan", tmp_path, "--direction", "astern", "--add-sheet")["precision"]
    assert astern["after_plan"]["sheets"] == 1
    assert Campaign(tmp_path).plan[-1].direction == "astern"
    assert "There is no test for ballast" in cli.error("plan", tmp_path, "--variant", "ballast")
