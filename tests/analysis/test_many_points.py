"""The fits' short cuts for many points, against the slow and obvious way."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from icetank.analysis.calibration.fit import _mean_curve
from icetank.analysis.core.uncertainty import solutions_without
from icetank.analysis.propulsion.curve import PotCurve
from icetank.analysis.resistance import spencer_jones
from icetank.analysis.resistance.forms import Conditions
from icetank.analysis.resistance.separation import SAME_THICKNESS, _nearest_partners, _speed_groups
from icetank.analysis.resistance.sheet_errors import _InverseCovariance
from icetank.analysis.resistance.spencer_jones_refits import KEPT, estimates_without


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_leaving_out_a_group_gives_the_fit_to_the_others(random):
    design, target = random.normal(size=(90, 3)), random.normal(size=90)
    member = np.append(np.zeros(30, dtype=int), np.arange(60) // 2)
    fits = [np.linalg.lstsq(design[member != n], target[member != n])[0] for n in range(30)]
    assert solutions_without(design, target, member) == approx(np.array(fits), rel=1e-9)


def test_without_its_only_other_speed_a_line_is_not_determined():
    design = np.column_stack([np.ones(30), np.append(np.ones(29), 2)])
    found = solutions_without(design, design @ [3, 4], np.arange(30))
    assert found[:-1] == approx(np.tile([3, 4], (29, 1))) and np.isnan(found[-1]).all()


def test_the_sheets_covariance_is_inverted_as_the_whole_matrix_would_be(random):
    own, member = random.uniform(1e-4, 1e-2, 40), random.integers(0, 6, 40)
    whole = np.linalg.inv(np.diag(own) + 0.0064 * (member[:, None] == member))
    inverse = _InverseCovariance(own, 0.0064, member)
    assert inverse.times(np.eye(40)) == approx(whole, abs=1e-8)
    assert (inverse.sum, *inverse.diagonal) == approx((whole.sum(), *np.diag(whole)))


@pytest.mark.parametrize("size", [1, 3])
def test_the_spencer_jones_refits_equal_new_fits(random, size):
    def conditions(rows):
        v, h = rows["speed"].to_numpy(), rows["thickness"].to_numpy()
        return Conditions(v, h, np.full(len(v), 3e4), 1.0, 1000.0, 900.0, draught=0.3)

    count = 900
    table = pd.DataFrame(
        {
            "label": "a point",
            "condition": np.resize(["presawn", "level"], count),
            "speed": np.append(0.02, random.uniform(0.15, 0.8, count - 1)),
            "thickness": random.uniform(0.03, 0.06, count),
        }
    )
    parts = spencer_jones.parts([1.2, 1.5, 0.9, 1.1, 1.6], conditions(table))
    moving = parts["clearing"] + parts["breaking"] * (table["condition"] == "level")
    table["resistance"] = parts["buoyancy"] + moving * random.normal(1, 0.03, count)
    member = np.append(KEPT, np.arange(1, count) // size)
    found = estimates_without(table, conditions, member, count // size)
    for group in range(0, count // size, 37):
        expected = spencer_jones.estimate(table.loc[member != group], conditions)
        assert found[group] == approx(expected, rel=1e-10)


def test_each_point_gets_the_partner_that_a_search_of_all_would_give(random):
    level, partners = (
        pd.DataFrame(
            {"thickness": random.integers(20, 90, n) / 1e3, "sheet": random.choice([*"ABCDE"], n)}
        )
        for n in (300, 40)
    )
    apart = np.abs(np.log(level[["thickness"]].to_numpy() / partners["thickness"].to_numpy()))
    elsewhere = level[["sheet"]].to_numpy() != partners["sheet"].to_numpy()
    best = np.argmin(apart + elsewhere + 10 * (apart > SAME_THICKNESS), axis=1)
    assert list(_nearest_partners(level, partners)) == list(best)


def test_thousands_of_different_speeds_are_grouped():
    groups = _speed_groups(pd.DataFrame({"speed": np.linspace(0.1, 0.8, 1500)}))
    assert sum(map(len, groups)) == 1500


def test_the_mean_of_many_calibration_sweeps_is_that_of_their_interpolations(random):
    sweeps = [(np.sort(random.integers(0, 60, 5)) * 1.0, random.normal(size=5)) for _ in range(30)]
    loads = np.concatenate([x for x, _ in sweeps])
    each = [np.interp(loads, x, y, left=np.nan, right=np.nan) for x, y in sweeps]
    assert _mean_curve(sweeps, loads) == approx(np.nanmean(each, axis=0), abs=1e-12)


def test_a_dense_sweep_of_j_gives_a_pot_curve():
    j = np.linspace(0, 0.9, 2000)
    curve = PotCurve.through(j, 0.4 - 0.3 * j - 0.1 * j**2, 0.05 - 0.03 * j, 1.0)
    assert curve.kt(0.5) == approx(0.225)
