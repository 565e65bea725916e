"""Points that disagree with the other runs are named wherever they are used."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import ROOT, append

from icetank.analysis.campaign.outliers import find_outliers, outlier_warnings
from icetank.analysis.resistance.consistency import compare_with_other_runs
from icetank.records import Campaign

CAMPAIGN = ROOT / "sample_runs" / "virtual_tank"


def season(seed, runs, noise=0.03):
    """Points of a law that the comparison's regression does not have."""
    random, rows = np.random.default_rng(seed), []
    for run in range(runs):
        thickness, strength = random.uniform(0.025, 0.055), random.uniform(25e3, 45e3)
        for point, speed in enumerate((0.15, 0.45, 0.8), 1):
            force = 0.08 * strength * thickness**1.5 + 4e3 * thickness * speed
            rows.append((f"R{run}", point, f"S{run // 2}", speed, thickness, strength, force))
    names = ["run", "point", "sheet", "speed", "thickness", "flexural_strength", "resistance"]
    table = pd.DataFrame(rows, columns=names)
    table["resistance"] *= random.normal(1, noise, len(table))
    return table.assign(condition="level", used=True, direction="ahead", variant="")


def test_a_run_with_half_the_load_again_is_found_and_named_while_it_is_used():
    points, campaign = season(1, 8), Campaign(CAMPAIGN)
    points.loc[points["run"] == "R3", "resistance"] *= 1.5
    found = find_outliers(points, campaign)
    assert [each.label for each in found] == [f"R3 point {n}" for n in (1, 2, 3)]
    assert np.mean([each.deviation for each in found]) == approx(0.5, abs=0.1)
    (warning,) = outlier_warnings(found)
    assert "3 points" in warning and "are included" in warning and "[[exclude]]" in warning
    points["used"] = points["run"] != "R3"
    assert "R3" not in "".join(outlier_warnings(find_outliers(points, campaign)))
    assert find_outliers(points[:3], campaign) == find_outliers(points[:0], campaign) == []


@pytest.mark.slow
def test_the_search_of_a_campaign_marks_what_results_marks_run_by_run():
    campaign, marked = Campaign(CAMPAIGN), 0
    for seed, runs in enumerate((3, 4, 6, 12, 24)):
        points = season(seed, runs, noise=0.12)
        points.loc[1, "used"] = False
        points.loc[points.index[-3:], ["sheet", "thickness", "used"]] = "S1", np.nan, False
        points.loc[18:35, "condition"] = "presawn"
        points.loc[50:, "direction"] = "astern"
        points.loc[48:50, "direction"] = "ahead"
        compared = (compare_with_other_runs(n, points, campaign) for n in points["run"].unique())
        rows = pd.concat(each.points for each in compared).query("out")
        found = [(each.run, each.point) for each in find_outliers(points, campaign)]
        assert found == list(zip(rows["run"], rows["point"], strict=True))
        marked += len(found)
    assert marked > 5


@pytest.mark.slow
def test_each_command_says_that_an_outlier_is_included_until_it_is_left_out(sample, cli):
    # The run is given thinner ice than it had, as by a typing error.
    append(
        sample / "review.toml", '[[correct]]\nrun = "0004_L3"\nthickness = "28 mm"\nreason = "x"'
    )

    def said(*command):
        return [w for w in cli.json(*command, sample)["warnings"] if "0004_L3 point 2 (+" in w]

    (warning,) = said("reduce")
    assert "included in the results" in warning and "Leave out" in warning
    assert said("resistance", "fit") == said("resistance", "ship") == said("report") == [warning]
    assert warning in (sample / "report/index.html").read_text(encoding="utf-8")
    assert all(p["used"] for p in cli.json("reduce", sample)["points"] if p["run"] == "0004_L3")
    append(sample / "review.toml", '[[exclude]]\nrun = "0004_L3"\nreason = "Its ice is unknown."')
    assert said("reduce") == []
