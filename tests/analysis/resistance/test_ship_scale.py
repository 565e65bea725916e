import numpy as np
import pandas as pd
import pytest
import scipy.io
from model_points import HEADERS, B, H, S, V, points
from pytest import approx
from support import ROOT, append, write, write_csv

from icetank.analysis import read_points
from icetank.analysis.core.scaling import ship_over_model
from icetank.analysis.resistance.open_water import friction_coefficient
from icetank.analysis.resistance.study import ResistanceStudy
from icetank.records.schema.campaign_settings import CampaignSettings

PUBLISHED = ROOT / "tests" / "published"


def test_the_ittc_57_line():
    assert friction_coefficient([1e6, 1e7, 1e9]) == approx(
        [4.6875e-3, 3.0e-3, 1.53061e-3], rel=1e-5
    )


def test_the_duisburg_test_cases_coefficients(cli):
    model = (
        "--length",
        5.976,
        "--wetted-surface",
        6.243,
        "--water-density",
        998.8,
        "--viscosity",
        1.09e-6,
    )
    arguments = ("resistance", "open-water", PUBLISHED / "dtc_resistance.csv", *model)
    arguments += ("--column", "speed=Vm_m_s:m/s", "--column", "resistance=RTm_N:N")
    found = pd.DataFrame(cli.json(*arguments, "--form-factor", 1.094)["points"])
    printed = pd.read_csv(PUBLISHED / "dtc_resistance.csv")
    for name in ("CT", "CF", "Re"):
        assert list(found[name]) == approx(list(printed[name]), rel=3e-4)
    assert list(found.CR) == approx(list(printed.CW), abs=1.5e-6)


def test_prohaskas_method_finds_a_known_form_factor(tmp_path, cli):
    v = np.linspace(0.5, 1.6, 12)
    total = 1.2 * 0.075 / (np.log10(v * 5 / 1e-6) - 2) ** 2 + 0.4 * (v**2 / 9.81 / 5) ** 2
    table = write_csv(
        tmp_path / "t.csv", {"speed [m/s]": v, "resistance [N]": total * 500 * 6 * v**2}
    )
    model = ("--length", 5, "--wetted-surface", 6, "--water-density", 1000, "--viscosity", 1e-6)
    assert cli.json("resistance", "open-water", table, *model)["form_factor"] == approx(1.2)


@pytest.mark.parametrize(
    ("table", "speeds"),
    [
        ("speed [m/s],resistance [N],thickness [mm]\n1,10,\n2,90,40\n3,70,", [1, 3]),
        ("speed [m/s],resistance [N],condition\n1,10,open_water\n2,90,level", [1]),
    ],
)
def test_open_water_points_are_labelled_as_such_or_else_have_no_thickness(tmp_path, table, speeds):
    study = ResistanceStudy(
        read_points(write(tmp_path / "t.csv", table)), CampaignSettings(format=1)
    )
    assert list(study.open_water_points.speed) == speeds
    assert set(study.open_water_points.condition) == {"open_water"}


def test_the_catamarans_ship_resistance_within_half_a_percent(public_data, tmp_path, cli):
    file = scipy.io.loadmat(public_data / "amc-catamaran" / "FullScaleRT_ITTC1978_2011.mat")
    rows = file["FullScaleRT_ITTC1978_2011"]
    table = write_csv(tmp_path / "t.csv", {"speed [m/s]": rows[:, 1], "resistance [N]": rows[:, 3]})
    options = {
        "scale": 21.6,
        "length": 4.30,
        "wetted-surface": 2 * 1.501,
        "form-factor": 1.18,
        "water-density": 998.5048,
        "sea-density": 1025.0187,
        "viscosity": 1.0411e-6,
        "sea-viscosity": 1.0711e-6,
        "air-drag-area": 0.446 * 341.5 * 1.2041 / 1.225,
    }
    result = cli.json(
        "resistance", "open-water", table, *(f"--{k}={v}" for k, v in options.items())
    )
    assert [p["ship_resistance"] for p in result["points"]] == approx(list(rows[:, 16]), rel=0.005)


@pytest.mark.parametrize("name", ["sr160_hsva_geosim.csv", "sr160_tug_scale.csv"])
def test_printed_model_particulars_to_their_last_digit(name):
    for row in pd.read_csv(PUBLISHED / name, dtype={"model_printed": str}).itertuples():
        kind = {"volume": "volume", "displacement": "mass"}.get(row.quantity, "length")
        digit = 10.0 ** -len(row.model_printed.partition(".")[2])
        model = row.ship_value / ship_over_model(kind, scale=row.scale_ratio)
        assert model == approx(float(row.model_printed), abs=digit)


def test_the_budget_propagates_each_bias_by_its_known_sensitivity(tmp_path, cli):
    # R = 0.03 σ B h + 5 ρ g B h², so each term's powers of σ and h are known.
    table = write_csv(
        tmp_path / "t.csv",
        points(0.03 * S * B * H + 5 * 9810 * B * H**2 + 0 * V).rename(columns=HEADERS),
    )
    options = {
        "scale": 10,
        "beam": B,
        "water-density": 1000,
        "sea-density": 1000,
        "speed": 1.5,
        "thickness": 0.4,
    }
    options |= {
        "strength": "360 kPa",
        "force-u95": 1,
        "thickness-u95": "0.4 mm",
        "strength-u95": "1.8 kPa",
        "repeatability": 0,
    }
    result = cli.json("resistance", "ship", table, *(f"--{k}={v}" for k, v in options.items()))
    breaking, weight = 0.03 * 360e3 * 10 * B * 0.4, 5 * 9810 * 10 * B * 0.16
    parts = {
        "calibration": 1e3,
        "thickness": 0.01 * (breaking + 2 * weight),
        "flexural_strength": 0.05 * breaking,
    }
    assert result["resistance"] == approx(breaking + weight)
    assert {name: result[f"u95_{name}"] for name in parts} == approx(parts, rel=1e-3)
    rest = [x for key, x in result.items() if key.startswith("u95_") and key[4:] not in parts]
    assert np.linalg.norm(rest) < np.linalg.norm(list(parts.values()))  # the points are exact
    assert result["u95"] == approx(np.linalg.norm([*parts.values(), *rest]), rel=1e-3)
    assert any("scaled like ice resistance" in warning for warning in result["warnings"])


def test_open_water_is_scaled_separately_and_friction_acts_on_the_ice_alone(sample, cli):
    plain = cli.json("resistance", "ship", sample)
    # The model's 2.9 N would be 3.8 kN by Froude; a ship's skin friction is far less.
    assert 1.5e3 < plain["water"] < 3e3
    assert plain["u95_calibration"] == approx(0.5 * 10.889**3 * 1.025)
    append(
        sample / "campaign.toml",
        "friction = 0.1\n[model_ice]\nfriction = 0.05\n[analysis]\nfriction_law = [0.6, 4]",
    )
    with_friction = cli.json("resistance", "ship", sample)
    assert (with_friction["ice"], with_friction["water"]) == approx(
        (1.25 * plain["ice"], plain["water"])
    )
