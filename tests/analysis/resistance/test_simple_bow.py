from math import pi, radians, sin, tan

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import ROOT, edit, write_csv

from icetank.analysis.resistance.simple_bow import bow_components, hull_coefficient

BOW = {
    "speed": 0.16,
    "thickness": 0.04,
    "flexural_strength": 50e3,
    "modulus": 10e6,
    "beam": 0.78,
    "draught": 0.2,
    "bow_angle": radians(30),
    "friction": 0.1,
    "water_density": 1000,
    "ice_density": 900,
}


def test_hull_coefficient_matches_the_printed_table():
    table = pd.read_csv(ROOT / "sample_runs/teshio_published/teshio_hull_coefficient.csv")
    for friction, *printed in table.itertuples(index=False):
        found = [
            hull_coefficient(bow_angle=radians(angle), friction=friction) for angle in (20, 30)
        ]
        # To one unit of the last digit: the report prints 0.647 for 0.6460.
        assert (
            np.abs(np.round(np.multiply(found, 1000)) - np.round(np.multiply(printed, 1000))).max()
            <= 1
        )


@pytest.mark.parametrize(("angle", "printed"), [(20, [12.5, 18.1, 40.4]), (30, [18.7, 27.1, 60.4])])
def test_the_printed_peak_resistances_and_piece_length(angle, printed):
    parts = bow_components(**BOW | {"bow_angle": radians(angle)}, piece_length=0.4)
    assert [force.peak for force in parts.breaking.values()] == approx(printed, rel=0.006)
    assert parts.natural_length == approx(0.3017, abs=1e-4)


def test_a_short_floating_cantilever_is_one_in_air():
    breaking = bow_components(**BOW, piece_length=0.01).breaking
    assert vars(breaking["cantilever_on_water"]) == approx(
        vars(breaking["cantilever_in_air"]), rel=1e-4
    )


def test_buoyancy_and_piece_motion_in_closed_form():
    psi, phi, length = radians(40), radians(30), 0.3
    parts = bow_components(**BOW | {"friction": 0}, piece_length=length, waterline_angle=psi)
    assert parts.buoyancy == approx(100 * 9.81 * 0.78 * 0.04 * 0.2 * np.cos(phi))
    slender = 1000 / 900 * length * sin(psi) / 0.04
    bracket = (1 + pi / 4 * slender) * tan(phi) ** 2 + (1 + 3 * pi / 32 * slender) * sin(
        psi
    ) ** 2 / 6 * phi**2
    assert parts.piece_motion.mean == approx(tan(phi) * 0.16**2 / 2 * 900 * 0.04 * 0.78 * bracket)
    assert parts.piece_motion.peak == approx(4 * parts.piece_motion.mean)


def test_a_noisy_ringing_sawtooth_gives_its_humps_hollows_and_piece_length(tmp_path, cli):
    rng, time = np.random.default_rng(1), np.arange(0, 80, 0.005)
    edges = np.cumsum(rng.uniform(2, 3, 40)) - 3
    tooth = np.searchsorted(edges, time) - 1
    since = time - edges[tooth]
    load = (
        5
        + 20 * since / np.diff(edges)[tooth]
        + 1.5 * np.sin(44 * since) * np.exp(-since)
        + rng.normal(0, 0.5, len(time))
    )
    path = write_csv(
        tmp_path / "r.csv",
        {"time [s]": time, "speed [m/s]": 0 * time + 0.16, "tow_force [N]": load},
    )
    names = {"flexural_strength": "strength", "bow_angle": "stem-angle"}
    options = [f"--{names.get(k, k).replace('_', '-')}={v}" for k, v in BOW.items() if k != "speed"]
    result = cli.json("resistance", "bow", path, *options)
    record = result["record"]
    assert (record["hump"], record["hollow"]) == approx((25, 5), abs=1.1)
    assert record["piece_length"] == result["piece_length"] == approx(0.4, rel=0.05)
    assert "Measured: humps" in cli("resistance", "bow", path, *options).stdout
    assert "locks" in cli.error("resistance", "bow", *options, "--speed", 1, "--stem-angle", 30)


def test_a_ridges_peak_and_energy(tmp_path, cli):
    time = np.arange(0, 20, 0.01)
    load = 100 + 300 * np.cos(np.pi * np.clip((time - 10) / 8, -0.5, 0.5)) ** 2
    load += np.random.default_rng(1).normal(0, 0.05, len(time))
    path = write_csv(
        tmp_path / "r.csv", {"time [s]": time, "position [m]": time / 2, "tow_force [N]": load}
    )
    result = cli.json(
        "resistance", "ridge", path, "--from", 4, "--to", 16, "--baseline", 100, "--smoothing", 0
    )
    assert (result["peak"], result["energy"], result["net_energy"]) == approx(
        (400, 1200, 600), rel=1e-3
    )
    assert result["warnings"] == []


@pytest.mark.slow
def test_the_report_has_components_other_conditions_and_a_simple_bow(sample, cli):
    edit(sample / "campaign.toml", "scale = 10.889", 'scale = 10.889\nstem_angle = "30 deg"')
    cli("report", sample)
    page = (sample / "report" / "index.html").read_text(encoding="utf-8")
    for anchor in ("components", "bow", "water", "others", "fit", "sheets"):
        assert f'<h2 id="{anchor}">' in page
    assert (
        "Submersion rises with speed" in page
        and "spencer-jones" in page
        and "Not fitted" not in page
    )
    assert not {"nan", "None"} & set(page.replace("<", " ").replace(">", " ").split())
