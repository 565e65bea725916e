"""A kind of test is one record in one table."""

import pickle
from dataclasses import replace

import pytest
from pytest import approx
from support import append, write

from icetank.acquisition import Recorder
from icetank.analysis import reduce_campaign
from icetank.analysis.campaign import batch, parallel
from icetank.analysis.campaign.live_advice import StepGuide
from icetank.analysis.campaign.plan_loads import forecast_loads
from icetank.hardware_sims import create_simulated_campaign
from icetank.records import Campaign, IcetankError, read_file
from icetank.records.base.quantities import LOADS
from icetank.records.schema import kinds
from icetank.records.schema.kinds import POT, PROPULSION, RESISTANCE, TANK_KINDS, resolve

HEADER = "sheet,test,condition,speed [m/s],start [m],end [m],shaft_rate [1/s],kind\n"
SECTION = "reports.sections.appendix:appendix_sections"
MADE_UP = kinds.TestKind(
    name="made_up",
    label="a made-up test",
    roles=("tow_force",),
    reducer=RESISTANCE.reducer,
    advice=RESISTANCE.advice,
    sections=(SECTION,),
)


@pytest.mark.parametrize("name", TANK_KINDS)
def test_every_kind_names_functions_that_exist_and_roles_that_are_loads(name):
    kind = kinds.kind_named(name)
    assert all(callable(resolve(each)) for each in (kind.reducer, kind.advice, *kind.sections))
    assert kind.roles and set(kind.roles) <= set(LOADS)


def test_an_unknown_kind_is_an_error():
    with pytest.raises(IcetankError, match='Did you mean "propulsion"'):
        kinds.kind_named("propulsoin")


@pytest.mark.parametrize("name", ["made_up", "structure"])
def test_a_plan_may_name_only_a_ships_kinds_from_the_table(simulated, cli, name):
    write(simulated / "plan.csv", f"{HEADER}S1,A,level,0.6,8,40,,{name}\n")
    assert f'"{name}" is not a kind of test' in cli.error("plan", simulated)


@pytest.fixture
def made_up(sample, monkeypatch):
    """One recorded run, whose test is planned as a kind that only the table knows."""
    monkeypatch.setitem(TANK_KINDS, MADE_UP.name, MADE_UP)
    for path in sorted(sample.glob("runs/*"))[1:]:
        path.unlink()
    steps = ("0.156,8,23", "0.468,23,38", "0.779,38,57")
    write(sample / "plan.csv", HEADER + "".join(f"S1,L1,level,{s},,Made up\n" for s in steps))
    return sample


def use_the_new_plan(folder):
    append(folder / "review.toml", "[[correct]]\nrun = '0001_L1'\ntest = 'L1'\nreason = 'x'")


def test_a_kind_added_to_the_table_alone_is_planned_advised_on_and_reduced(made_up):
    as_recorded = reduce_campaign(made_up)
    use_the_new_plan(made_up)
    campaign = Campaign(made_up)
    assert campaign.test("L1").kind == "made_up"
    assert all(step.load > 0 for step in forecast_loads(campaign)["L1"])

    guide, data = StepGuide(campaign, campaign.test("L1")), read_file(campaign.runs[0].path)
    signals = {name: data.signal(name).between(0, 144) for name in ("tow_force", "position")}
    assert (guide.kind, guide.status(signals).state) == (MADE_UP, "enough")

    reduction = reduce_campaign(campaign)
    assert [run.kind for run in reduction.runs] == [MADE_UP]
    assert list(reduction.points.resistance) == list(as_recorded.points.resistance)
    assert (as_recorded.sections, reduction.sections) == (RESISTANCE.sections, (SECTION,))


@pytest.mark.parametrize(("traits", "used"), [({}, 0), ({"measures_resistance": True}, 3)])
def test_a_new_kinds_points_enter_the_ships_resistance_only_if_it_says_so(made_up, traits, used):
    use_the_new_plan(made_up)
    TANK_KINDS["made_up"] = replace(MADE_UP, **traits)
    reduction = reduce_campaign(made_up)
    assert (len(reduction.points), len(reduction.towed)) == (3, used)


def test_a_new_kinds_roles_and_traits_are_enforced(made_up, cli):
    use_the_new_plan(made_up)
    TANK_KINDS["made_up"] = replace(MADE_UP, roles=("tow_force", "force_y"))
    assert 'no channel or column "force_y"' in cli.error("reduce", made_up)
    TANK_KINDS["made_up"] = replace(MADE_UP, open_water_only=True)
    assert 'the kind "made_up" is tested in open_water' in cli.error("plan", made_up)


def test_tables_of_means_ask_for_sections_as_runs_do(case):
    assert reduce_campaign(case("ahead-and-astern")).sections[0] == RESISTANCE.sections[0]
    assert set(reduce_campaign(case("control")).sections) == {*PROPULSION.sections, *POT.sections}


def test_a_twin_screw_step_has_each_shafts_loads_and_their_totals(tmp_path):
    folder = create_simulated_campaign(tmp_path, rate=80, propellers=2).folder
    write(folder / "plan.csv", f"{HEADER},A,open_water,0.5,0,12,8,\n")
    Recorder(Campaign(folder), real_time=False).record()
    reduction = reduce_campaign(folder)
    (step,), (row,) = reduction.runs[0].steps, reduction.steps.to_dict("records")
    thrusts = [load.value for name, load in step.loads.items() if "thrust" in name]
    assert len(thrusts) == 4  # two propellers and two ducts
    assert step.total_thrust == approx(sum(thrusts)) == row["thrust"] + row["duct_thrust"]
    assert (row["kind"], row["shaft_rate"]) == ("propulsion", approx(8, rel=0.01))
    assert pickle.loads(pickle.dumps(step)).kind == PROPULSION


def test_notices_keep_their_codes_through_other_processes_and_the_cache(sample, monkeypatch):
    runs = [source.name for source in Campaign(sample).runs]
    for run in runs:
        append(sample / "review.toml", f"[[exclude]]\nrun = '{run}'\nat = 1\nreason = 'x'")

    def codes():
        return [warning.code for warning in reduce_campaign(sample).warnings]

    monkeypatch.setattr(parallel, "_worker_count", lambda seconds: 1)
    assert codes() == ["exclusion-not-matched"] * len(runs) + ["outliers-included"]
    monkeypatch.setattr(batch, "reduce_run", None)  # so that only the cache can answer
    assert codes() == ["exclusion-not-matched"] * len(runs) + ["outliers-included"]
