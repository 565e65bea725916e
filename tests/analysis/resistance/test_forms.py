import numpy as np
import pandas as pd
import pytest
from model_points import (
    CN,
    FH,
    FORCE,
    HEADERS,
    HULL,
    ICE,
    MODEL,
    B,
    H,
    L,
    S,
    T,
    V,
    points,
    teshio_points,
)
from pytest import approx
from support import write_csv

from icetank.analysis import fit_resistance
from icetank.records import IcetankError


@pytest.mark.parametrize(
    ("form", "coefficients", "resistance"),
    [
        ("tatinclaux-quadratic", [5, 1.5, 0.02], FORCE * (5 + 1.5 * FH**2 + 0.02 * CN)),
        ("tatinclaux-full", [5, 1, 0.5, 0.02], FORCE * (5 + FH + 0.5 * FH**2 + 0.02 * CN)),
        # Lewis and Edwards's own coefficients, and Vance's for the model of Mackinaw.
        (
            "lewis-edwards",
            [0.146, 8.84, 5.905],
            0.146 * S * H**2 + 8.84 * ICE * 9.81 * B * H**2 + 5.905 * ICE * B * H * V**2,
        ),
        (
            "vance",
            [37.45, 0.0238, 0.166],
            37.45 * 100 * 9.81 * B * H**2
            + 0.0238 * S * B * H
            + 0.166 * ICE * V**2 * L * H**0.65 * B**0.35,
        ),
    ],
)
def test_each_form_returns_its_coefficients_and_scales_by_froude(form, coefficients, resistance):
    fit = fit_resistance(points(resistance), form=form, **HULL)
    assert list(fit.coefficients.values()) == approx(coefficients)
    assert fit.cross_validation < 1e-9 and fit.warnings == []
    ship = fit.predict(
        speed=V * 3,
        thickness=H * 9,
        flexural_strength=S * 9 * 1.025,
        beam=B * 9,
        water_density=1025,
    )
    assert ship.resistance.to_numpy() == approx(resistance * 9**3 * 1.025)


def spencer_jones_points():
    def sawn(v, h):
        return (
            0.9 * 100 * 9.81 * h * B * T
            + 1.2 * (v / np.sqrt(9.81 * h)) ** -0.6 * ICE * B * h * v**2
        )

    breaking = 0.8 * (V / np.sqrt(S * H / (ICE * B))) ** -1.7 * ICE * B * H * V**2
    creep = {
        "speed": [1e-4],
        "thickness": [0.04],
        "resistance": [sawn(1e-4, 0.04)],
        "condition": "presawn",
    }
    water = {"speed": [0.15, 0.8], "resistance": [0.27, 7.68], "condition": "open_water"}
    level = points(sawn(V, H) + breaking + 12 * V**2, condition="level")
    return pd.concat(
        [
            level,
            points(sawn(V, H) + 12 * V**2, condition="presawn"),
            pd.DataFrame(creep),
            pd.DataFrame(water),
        ]
    )


def test_spencer_and_joness_five_coefficients_are_recovered_with_a_creep_run():
    table = spencer_jones_points()
    fit = fit_resistance(table, form="spencer-jones", **HULL)
    assert list(fit.coefficients.values()) == approx([0.9, 1.2, 0.6, 0.8, 1.7], rel=1e-3)
    with pytest.raises(IcetankError, match="creep run"):
        fit_resistance(table.query("speed > 0.1"), form="spencer-jones", **HULL)


def test_cross_validation_is_the_error_of_refitting_without_each_point():
    table = teshio_points(noise=0.3)
    errors = []
    for row in table.itertuples():
        rest = fit_resistance(table.drop(index=row.Index), **MODEL)
        guess = rest.predict(
            speed=row.speed,
            thickness=row.thickness,
            flexural_strength=row.flexural_strength,
            **MODEL,
        )
        errors.append(row.resistance / guess.resistance[0] - 1)
    fit = fit_resistance(table, **MODEL)
    assert fit.cross_validation == approx(np.sqrt(np.mean(np.square(errors))))
    assert fit.cross_validation > fit.scatter


def test_an_outlier_is_shown_and_stays_until_a_reason_is_recorded(tmp_path, cli):
    table = teshio_points(noise=0.02)
    table.loc[4, "resistance"] *= 1.4
    options = ("--form", "tatinclaux-linear", "--beam", f"{B * 1e3} mm", "--water-density", "1000")
    path = write_csv(tmp_path / "t.csv", table.rename(columns=HEADERS))
    result = cli.json("resistance", "fit", path, *options)
    assert [p["label"] for p in result["points"] if p["outlier"]] == ["line 6"]
    assert len(result["points"]) == 12 and "still used" in result["warnings"][-1]
    write_csv(
        path,
        table.rename(columns=HEADERS).assign(
            left_out=np.where(table.index == 4, "A floe jammed.", "")
        ),
    )
    result = cli.json("resistance", "fit", path, *options)
    assert result["coefficients"] == approx(
        {"constant": 6.3618, "froude": 2.5172, "strength": -0.0153}, rel=0.02
    )
    assert (
        "A floe jammed" in result["warnings"][0]
        and "weaker and a clearly stronger" in result["warnings"][1]
    )


def test_all_forms_are_fitted_and_each_failure_has_a_reason(sample, cli, tmp_path):
    assert len(cli.json("resistance", "fit", sample, "--form", "all", "--net")["fits"]) == 7
    path = write_csv(tmp_path / "t.csv", teshio_points().rename(columns=HEADERS))
    result = cli("resistance", "fit", path, "--form", "all", "--beam", B, "--water-density", 1000)
    assert (
        "tatinclaux-full" in result.stdout
        and "vance: No fit was made. This form needs the ice density" in result.stderr
    )
    assert 'Did you mean "vance"' in cli.error("resistance", "fit", sample, "--form", "vanse")
    assert "--beam" in cli.error("resistance", "fit", path)
