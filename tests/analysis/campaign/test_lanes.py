"""A sheet may have several lanes, each with its own used ice and its own thickness."""

from pytest import approx
from support import edit, write

from icetank.analysis import reduce_campaign
from icetank.analysis.campaign.plan_lengths import plan_needs
from icetank.records import Campaign

PLAN = "sheet,lane,test,condition,speed [m/s],start [m],end [m]\n"


def with_lanes(folder, *tests, lanes=2):
    write(
        folder / "ice/sheets.csv",
        f"sheet,start [m],end [m],target_thickness [mm],target_strength [kPa],lanes\n"
        f"S1,8,58,40,36,{lanes}\n",
    )
    write(folder / "plan.csv", PLAN + "".join(f"S1,{n},{t},level,0.8,8,30\n" for t, n in tests))
    return Campaign(folder)


def problems(campaign, used=None):
    needs = plan_needs(campaign, {test.name for test in campaign.plan}, used or {})
    return {test: steps[0].problem for test, steps in needs.items()}


def test_tests_clash_only_in_the_same_lane(simulated):
    found = problems(with_lanes(simulated, ("A", 1), ("B", 2), ("C", 1), ("D", 3), ("E", "")))
    assert "Give the lane" in found["E"]
    assert (found["A"], found["B"]) == ("", "")
    assert "is planned for A" in found["C"] and "has 2 lanes" in found["D"]


def test_broken_ice_leaves_the_other_lane_free(simulated):
    found = problems(with_lanes(simulated, ("A", 1), ("B", 2)), {("S1", 2): [(8, 20)]})
    assert not found["A"] and "already broken" in found["B"]


def test_lanes_that_lie_too_close_give_a_warning(simulated):
    # The tank is 6 m wide, and the model 0.973 m.
    assert "1.5 model beams wide" in problems(with_lanes(simulated, ("A", 1), lanes=4))["A"]


def test_each_lane_has_its_own_thickness_and_both_count_as_one_sheet(simulated, cli):
    with_lanes(simulated, ("A", 1), ("B", 2))
    readings = simulated / "ice/thickness.csv"
    write(readings, "sheet,lane,position [m],thickness [mm]\nS1,1,20,38\nS1,2,20,43\n")
    for _ in "AB":
        cli("record", simulated, "--fast")
    points = reduce_campaign(simulated).points
    assert list(points.thickness) == approx([0.038, 0.043]) and set(points.sheet) == {"S1"}

    edit(readings, "S1,2,", "S1,1,")
    reduction = reduce_campaign(simulated)
    assert list(reduction.points.thickness) == approx([0.0405, 0.0405])
    assert [w for w in reduction.warnings if w.code == "lane-not-measured" and "0002_B" in w]


def test_a_ridge_needs_no_steady_window(simulated):
    (_, ridge, _) = plan_needs(Campaign(simulated), {"RIDGE"}, {})["RIDGE"]
    assert ridge.needed == approx(49 / 10.889) and not ridge.problem
