from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import write, write_csv

from icetank.analysis import correct_points, separate_resistance
from icetank.records import IcetankError

SPEEDS = (0.115, 0.230, 0.345)


def tbi_points(*, alpha_slope=1.275, mismatch=0.0, noise=0.0, thicknesses=(0.0225, 0.026, 0.03)):
    """From the TBI paper's R = (0.57 + 1.275 V) σ h² + (50 + 105 V) h + Rw."""
    rng = np.random.default_rng(1)
    rows = [("open_water", v, np.nan, np.nan, 9 * v**2) for v in SPEEDS]
    for v, h in product(SPEEDS, thicknesses):
        level = (0.57 + alpha_slope * v) * 25e3 * h**2 * rng.normal(1, noise)
        rows.append(("level", v, h, 25e3, level + (50 + 105 * v) * h + 9 * v**2))
        v, h = v * (1 + mismatch / 3), h * (1 - mismatch)
        rows.append(("tbi", v, h, np.nan, (50 + 105 * v) * h + 9 * v**2))
    return pd.DataFrame(
        rows, columns=["condition", "speed", "thickness", "flexural_strength", "resistance"]
    )


def test_the_tbi_papers_coefficients_are_recovered_from_a_table(tmp_path, cli):
    table = tbi_points().set_axis(
        ["condition", "speed [m/s]", "thickness [m]", "flexural_strength [Pa]", "resistance [N]"],
        axis=1,
    )
    result = cli.json("resistance", "separate", write_csv(tmp_path / "t.csv", table))
    assert [s["alpha"] for s in result["speeds"]] == approx([0.57 + 1.275 * v for v in SPEEDS])
    assert [s["beta"] for s in result["speeds"]] == approx([50 + 105 * v for v in SPEEDS])
    assert (result["alpha_trend"]["slope"], result["beta_trend"]["slope"]) == approx((1.275, 105))
    (printed,) = [p for p in result["pairs"] if (p["speed"], p["thickness"]) == (0.23, 0.03)]
    assert printed["breaking"] + printed["submersion"] == approx(21.648, abs=5e-4)
    assert result["warnings"] == []
    assert "Breaking rises with speed" in cli("resistance", "separate", tmp_path / "t.csv").stdout


def test_partner_runs_are_corrected_to_the_points_speed_and_thickness():
    result = separate_resistance(tbi_points(mismatch=0.06))
    assert list(result.speeds.alpha) == approx([0.57 + 1.275 * v for v in SPEEDS], rel=0.002)


@pytest.mark.parametrize(("slope", "significant"), [(0, False), (1.275, True)])
def test_whether_breaking_depends_on_speed(slope, significant):
    trend = separate_resistance(tbi_points(alpha_slope=slope, noise=0.05)).alpha
    assert trend.significant is significant
    assert trend.slope == approx(slope, abs=trend.slope_u95)


def test_a_negative_breaking_part_gives_no_number_until_it_is_left_out():
    points = tbi_points()
    points.loc[3, "resistance"] = 1.0
    result = separate_resistance(points)
    assert np.isnan(result.speeds.alpha[0]) and result.breaking_share() is None
    assert "breaking part of row 4 is negative" in result.warnings[0]
    assert separate_resistance(points.assign(used=points.index != 3)).speeds.alpha[0] == approx(
        0.716625
    )


def test_missing_partners_and_single_pairs_are_explained():
    points = tbi_points(thicknesses=(0.03,))
    result = separate_resistance(points.drop(index=8))
    assert list(result.speeds.speed) == approx(SPEEDS[:2])
    assert result.speeds.alpha_u95.isna().all() and result.alpha.significant is None
    assert "no pre-sawn or TBI run" in result.warnings[-1] and "one pair" in result.warnings[0]
    assert (
        "no partner within 15%"
        in separate_resistance(tbi_points(thicknesses=(0.02, 0.03)).drop(index=4)).warnings[0]
    )
    with pytest.raises(IcetankError, match="0 here"):
        separate_resistance(points.query("condition != 'tbi'"))


def test_without_open_water_the_intercept_is_used_with_a_warning():
    result = separate_resistance(tbi_points().query("condition != 'open_water'"))
    assert list(result.speeds.beta) == approx([50 + 105 * v for v in SPEEDS])
    assert result.speeds.beta_u95.isna().all() and "no open-water point" in result.warnings[0]


def test_a_point_is_corrected_in_thickness_strength_and_friction(tmp_path, cli):
    table = write(
        tmp_path / "t.csv",
        "speed [m/s],thickness [mm],flexural_strength [kPa],resistance [N]\n1,38,45,100",
    )
    arguments = ("resistance", "correct", table, "--thickness", "40 mm", "--strength", "40 kPa")
    assert "--breaking-share" in cli.error(*arguments)
    arguments += ("--breaking-share", "0.4")
    assert cli.json(*arguments)["points"][0]["corrected"] == approx(103.20, abs=0.005)
    assert "--friction-law" in cli.error(*arguments, "--friction", "0.05", "0.1")
    with_friction = cli.json(*arguments, "--friction", "0.05", "0.1", "--friction-law", "0.6", "4")
    assert with_friction["points"][0]["corrected"] == approx(1.25 * 103.20, abs=0.01)


def test_corrected_points_of_all_thicknesses_agree_and_keep_their_open_water():
    result = correct_points(tbi_points(), thickness=0.026, flexural_strength=25e3)
    v = result.points.speed
    law = (0.57 + 1.275 * v) * 25e3 * 0.026**2 + (50 + 105 * v) * 0.026 + 9 * v**2
    assert list(result.points.corrected) == approx(list(law), rel=0.002)


def test_a_point_is_left_out_only_with_a_reason(tmp_path, cli):
    table = write(tmp_path / "t.csv", "speed [m/s],resistance [N],used,left_out\n1,2,no,\n")
    assert "line 2: say why" in cli.error("resistance", "separate", table)


def test_close_pairs_stay_together_where_speeds_are_closely_spaced():
    speeds = [0.220, 0.221, 0.230, 0.231, 0.241, 0.244]
    points = pd.DataFrame(
        {"speed": speeds, "condition": ["level", "tbi"] * 3, "resistance": [20, 3] * 3}
    )
    points = points.assign(thickness=[0.03] * 4 + [0.022] * 2, flexural_strength=25e3)
    assert len(separate_resistance(points).pairs) == 3


def test_negative_open_water_is_never_subtracted():
    points = tbi_points()
    points.loc[0, "resistance"] = -0.5
    with pytest.raises(IcetankError, match="row 1 is not positive"):
        separate_resistance(points)


def test_an_implausible_thickness_exponent_is_not_used():
    points = pd.DataFrame({"speed": 0.2, "thickness": [0.0225, 0.027], "resistance": [10.9, 24.6]})
    result = correct_points(points, thickness=0.025)
    assert result.exponent == 1.5 and "exponent of 4.46" in result.warnings[-1]
