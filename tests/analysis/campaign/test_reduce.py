import numpy as np
import pytest
from pytest import approx
from support import append, edit, write, write_csv

from icetank.analysis import reduce_campaign
from icetank.analysis.reduction.ice_along import Profile
from icetank.hardware_sims.tank.tank import towing_run
from icetank.records import Campaign, read_file


def test_windows_lie_where_the_whole_hull_is_in_one_ice_at_one_speed(sample):
    campaign = Campaign(sample)
    points = reduce_campaign(campaign).points.query("test == 'L2'")
    truth = towing_run(campaign, campaign.test("L2"), seed=1, number=3)
    first, second, third = points.itertuples()
    assert list(points.condition) == ["level", "level", "presawn"]
    assert list(points.speed) == approx([0.312, 0.623, 0.623], rel=1e-3)
    assert (first.position_start, second.position_end) == approx((8 + 4.5, 40), abs=0.01)
    assert third.position_start == approx(40 + 4.5, abs=0.01)
    for point, hold in ((first, 0), (third, 2)):
        assert 0 < truth.motion.holds[hold][1] - point.end < 1


def test_steady_and_reduce_agree_and_the_points_table_reads_back(sample, cli):
    result = cli.json("reduce", sample)
    windows = cli.json("steady", sample / "runs/0001_L1.tdms", "--channel", "tow_force")["windows"]
    resistances = [point["resistance"] for point in result["points"]]
    assert [window["mean"] for window in windows] == resistances[:3]
    assert read_file(result["table"]).numbers("resistance") == approx(resistances, rel=1e-9)
    # One of the sample's 40 points is an outlier by chance.
    assert [warning[:16] for warning in result["warnings"]] == ["0006_L5 point 1 "]


@pytest.mark.slow
def test_bad_runs_are_each_explained_and_do_not_stop_the_others(sample, cli):
    write(sample / "runs/empty.tdms", "")
    write(sample / "runs/junk.tdms", "TDSm and then nothing sensible at all, for a while")
    time = np.arange(0, 20, 0.1)
    for name, header in (("unit", "tow_force [Nwt]"), ("channel", "Fx [N]")):
        write_csv(sample / f"old/{name}.csv", {"time [s]": time, header: time})
    append(sample / "campaign.toml", '[[adopt]]\nfiles = "old/*.csv"')
    cli("record", sample, "--test", "L1", "--seconds", "20", "--fast")
    result = cli.json("reduce", sample)
    errors = {failure["run"]: failure["error"] for failure in result["failures"]}
    expected = {
        "empty": "the file is empty",
        "junk": "not a TDMS file",
        "unit": 'the unit "Nwt" is not known',
        "channel": 'no channel or column "tow_force"',
        "0014_L1": "no steady part in the ice",
    }
    assert errors.keys() == expected.keys()
    assert all(expected[run] in errors[run] and errors[run] in result["warnings"] for run in errors)
    assert len(result["points"]) == 40
    page = cli.json("report", sample)["report"]
    assert sample.joinpath(page).read_text(encoding="utf-8").count("Not reduced.") == 5


def test_a_short_step_is_shown_but_not_fitted(simulated, cli):
    edit(simulated / "plan.csv", "S1,L1,level,0.156,8,23", "S1,L1,level,0.156,8,15")
    edit(simulated / "plan.csv", "S1,L1,level,0.468,23", "S1,L1,level,0.468,15")
    cli("record", simulated, "--fast")
    result = cli.json("reduce", simulated)
    assert [point["used"] for point in result["points"]] == [False, True, True]
    assert "too short to be reliable: 0.5" in result["warnings"][0]


def test_the_analysts_decisions_are_followed(sample):
    append(
        sample / "review.toml",
        """
        [[window]]
        run = "0003_L2"
        start = 115
        end = "129 s"
        reason = "a"
        [[exclude]]
        run = "0001_L1"
        point = 2
        reason = "A floe jammed."
        [[correct]]
        run = "0004_L3"
        ice_edge = "9 m"
        thickness = "41 mm"
        reason = "b"
        """,
    )
    points = reduce_campaign(sample).points.set_index(["run", "point"])
    chosen = points.loc["0003_L2", 3]
    assert (chosen.start, chosen.end, chosen.condition) == (115, 129, "presawn")
    assert list(points.left_out[~points.used].items()) == [(("0001_L1", 2), "A floe jammed.")]
    assert points.loc["0004_L3", 1].position_start == approx(13.5, abs=0.01)
    assert list(points.loc["0004_L3"].thickness) == approx([0.041] * 3)
    assert len(points) == 40


def test_unmeasured_ice_is_not_replaced_by_its_target(sample):
    (sample / "ice/thickness.csv").unlink()
    reduction = reduce_campaign(sample)
    assert reduction.points.thickness.isna().all()
    assert not reduction.points.query("condition == 'level'").used.any()
    assert 'no thickness for sheet "S1"' in reduction.warnings[0]


@pytest.mark.parametrize(
    ("start", "end", "value", "beyond"),
    [(0, 2, 11, 0), (1, 4, 12.5, 0), (4, 10, 14, 6), (np.nan, np.nan, 12, 0)],
)
def test_a_window_takes_the_ice_along_its_own_stretch(start, end, value, beyond):
    local = Profile([(0, 10), (2, 11), (2, 13), (4, 14)]).over(start, end)
    assert (local.value, local.beyond) == approx((value, beyond))


def test_a_campaign_with_nothing_to_reduce_says_what_to_do(simulated, cli, tmp_path):
    assert "icetank record" in cli.error("reduce", simulated)
    assert "icetank init" in cli.error("report", tmp_path / "nowhere")
