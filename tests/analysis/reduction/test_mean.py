import numpy as np
import pandas as pd
import pytest
from interval_coverage import score, study
from pytest import approx
from scipy.signal import lfilter

from icetank.analysis import mean_with_interval


def test_the_interval_is_students_t_on_ten_segment_means():
    levels = np.arange(10.0) / 100
    values = np.repeat(levels, 200) + np.tile([5.0, -5.0], 1000)
    mean = mean_with_interval(values)
    assert mean.value == approx(0.045)
    assert mean.u95 == approx(2.262 * levels.std(ddof=1) / np.sqrt(10), rel=1e-3)


@pytest.mark.parametrize("memory", [0, 0.9, 0.98])
def test_the_interval_covers_broadband_noise(memory):
    """The autocovariance method covers about half of these records."""
    noise = np.random.default_rng(1).normal(size=(1000, 2500))
    means = [mean_with_interval(row) for row in lfilter([1], [1, -memory], noise)[:, 500:]]
    assert 0.90 <= np.mean([abs(mean.value) <= mean.u95 for mean in means]) <= 0.99


def test_a_known_trend_narrows_the_interval_and_leaves_the_mean():
    trend = np.linspace(0.9, 1.1, 2000)
    values = 100 * trend + np.random.default_rng(1).normal(size=2000)
    plain, corrected = mean_with_interval(values), mean_with_interval(values, expected=trend)
    assert corrected.value == plain.value
    assert corrected.u95 == approx(2 / np.sqrt(2000), rel=0.6)


@pytest.mark.parametrize(("cycles", "short"), [(1.5, True), (20, False)])
def test_few_load_cycles_are_too_short(cycles, short):
    assert mean_with_interval(np.sin(np.linspace(0, 2 * np.pi * cycles, 5000))).short is short


def test_missing_samples_are_counted_and_left_out():
    mean = mean_with_interval([1.0, np.nan, 3.0])
    assert (mean.value, mean.samples, mean.missing) == (2, 2, 1)


@pytest.fixture(scope="module")
def campaigns(tmp_path_factory):
    return [study(seed, tmp_path_factory.mktemp("campaign")) for seed in range(16)]


@pytest.mark.slow
def test_planted_components_come_back_inside_their_intervals(campaigns):
    results = dict(tuple(pd.concat(rows for _, rows in campaigns).groupby("name")))
    for name in (
        "alpha at each speed",
        "beta at each speed",
        "alpha's slope",
        "beta's slope",
        "ship at target",
    ):
        rows = results[name]
        scored = score(rows.value, rows.u95, rows.truth)
        assert scored["coverage %"] >= 85, name  # 14 of 16 is the least that 95 % makes likely
        assert abs(scored["bias %"]) < (15 if "slope" in name else 3), name
    assert (results["beta's slope"].value > results["beta's slope"].u95).all()
    assert results["ridge's net energy"].value.mean() == approx(500, rel=0.06)


@pytest.mark.slow
def test_200_simulated_runs_are_covered_and_unbiased(campaigns):
    points = pd.concat(points for points, _ in campaigns)
    assert len(points) == 16 * 40  # one window for each planned step of 16 × 13 runs
    points = points[points.condition != "ridge"]
    for rows in (points, points[points.condition == "level"]):
        assert 90 <= score(rows.resistance, rows.resistance_u95, rows.truth)["coverage %"] <= 99
    # One point in each campaign is too few to show a bias of 1 %; the benchmark has enough.
    for _, rows in points[~points.condition.isin(["broken", "brash"])].groupby("condition"):
        assert abs(score(rows.resistance, rows.resistance_u95, rows.truth)["bias %"]) < 1
    ice = points[points.condition != "open_water"]
    assert ice.thickness.to_numpy() == approx(ice.true_thickness.to_numpy(), rel=0.015)
    assert ice.flexural_strength.to_numpy() == approx(ice.true_strength.to_numpy(), rel=0.12)
