import numpy as np
import pandas as pd
import pytest
from model_points import MODEL, teshio_points
from pytest import approx
from scipy import stats

from icetank.analysis import fit_resistance
from icetank.analysis.resistance.study import ResistanceStudy
from icetank.records import Campaign, IcetankError


def test_teshios_coefficients_are_recovered_with_a_warning_about_the_strength_term():
    fit = fit_resistance(teshio_points(), **MODEL)
    assert fit.coefficients == approx({"constant": 6.3618, "froude": 2.5172, "strength": -0.0153})
    assert "strength coefficient" in fit.warnings[0] and "unphysical" in fit.warnings[0]
    assert fit.unphysical == ("strength",) and fit.poorly_determined == ()
    assert [warning.code for warning in fit.warnings] == ["coefficient-unphysical"]


def test_a_coefficient_whose_interval_includes_zero_is_poorly_determined():
    points = teshio_points((0.04,), (30e3, 36e3, 42e3))
    froude = points.speed / np.sqrt(9.81 * 0.04)
    # The weakest and the strongest ice give nearly the same resistance, and the middle one more.
    by_strength = points.flexural_strength.map({30e3: 0.0, 36e3: 0.5, 42e3: 0.01})
    rn = 5 + 3 * froude + by_strength
    fit = fit_resistance(points.assign(resistance=rn * 9810 * MODEL["beam"] * 0.04**2), **MODEL)
    assert fit.unphysical == () and fit.poorly_determined == ("strength",)
    assert [warning.code for warning in fit.warnings] == ["coefficient-poorly-determined"]


def test_teshios_regression_gives_224_kn_for_the_ship(simulated):
    points = teshio_points().assign(condition="level", used=True, resistance_u95=1.0)
    ship = ResistanceStudy(points, Campaign(simulated).settings).ship([])
    table = ship.at(speed=[3 * 1852 / 3600, 4.0], thickness=[0.55, 0.9])
    assert table.resistance[0] == approx(224.0e3, abs=100)
    assert list(table.outside) == ["", "speed, thickness"]


def test_the_interval_of_a_slope_agrees_with_scipy():
    # In this full grid of speeds and strengths at one thickness, Fh and Cn are uncorrelated.
    fit = fit_resistance(teshio_points((0.04,), (30e3, 36e3, 42e3), noise=0.2), **MODEL)
    points = fit.points
    line = stats.linregress(points.Fh, points.Rn - fit.coefficients["strength"] * points.Cn)
    assert fit.coefficients["froude"] == approx(line.slope)
    assert fit.u95["froude"] == approx(2.447 * line.stderr * np.sqrt(7 / 6), rel=1e-3)


def test_errors_that_a_sheet_shares_widen_the_intervals():
    points = teshio_points((0.028, 0.04, 0.051))
    sheets = points.groupby(["thickness", "flexural_strength"]).ngroup()
    points["resistance"] *= np.array([1.06, 0.95, 0.97, 1.04, 0.93, 1.05])[sheets]
    apart = fit_resistance(points, **MODEL)
    together = fit_resistance(points.assign(sheet=sheets + 1), **MODEL)
    assert together.coefficients == apart.coefficients
    assert together.u95["strength"] > 1.5 * apart.u95["strength"]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (teshio_points().head(3), "at least 4"),
        (pd.concat([teshio_points((0.04,), (36e3,))] * 2), "cannot tell the terms"),
        (teshio_points().drop(columns="thickness"), "no thickness"),
        (teshio_points().assign(flexural_strength=np.nan), "row 1 has no flexural strength"),
    ],
)
def test_points_that_cannot_determine_the_fit_are_refused(points, message):
    with pytest.raises(IcetankError, match=message):
        fit_resistance(points, **MODEL)
