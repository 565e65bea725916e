import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import kerp
from support import ROOT, append, edit, write, write_csv

from icetank.analysis import analyse_cores, data_sheet, reduce_campaign, water_properties
from icetank.analysis.core.water import sea_water, tank_water
from icetank.analysis.ice.core import mean_strength
from icetank.analysis.ice.formulas import (
    density_from_submerging,
    density_from_weighing,
    plate_length,
)
from icetank.analysis.ice.single_tests import analyse_beam, analyse_plate
from icetank.records import Campaign, IcetankError

BEAM = ("--length", "240 mm", "--width", "80 mm", "--thickness", "40 mm")


def test_beam_results_follow_beam_theory(cli):
    cantilever = cli.json("ice", "beam", *BEAM, "--load", 5, "--deflection", "1 mm")
    assert (cantilever["flexural_strength"], cantilever["modulus"]) == approx((56.25e3, 54e6))
    supported = cli.json("ice", "beam", *BEAM, "--load", 5, "--deflection", "1 mm", "--three-point")
    assert (supported["flexural_strength"], supported["modulus"]) == approx(
        (56.25e3 / 4, 54e6 / 16)
    )


def trace(path, later=2.0, sign=1):
    time = np.arange(0, 6, 0.002)
    load = np.interp(time, [1, 2.5, 2.52, 4, 4.5, 5], [0, 5, 0.5, later, later, 0])
    noise = np.random.default_rng(1).normal(0, 0.01, len(time))
    return write_csv(path, {"time [s]": time, "load [N]": 3 + sign * load + noise})


@pytest.mark.parametrize(("later", "sign"), [(2, 1), (2, -1), (8, 1)])
def test_the_first_break_is_picked_from_a_trace(tmp_path, cli, later, sign):
    result = cli.json("ice", "beam", trace(tmp_path / "t.csv", later, sign), *BEAM)
    assert (result["load"], result["time"]) == approx((5, 2.5), rel=0.01)
    assert bool(result["warnings"]) == (later > 5)


def test_a_trace_with_no_break_is_refused(tmp_path, cli):
    path = write_csv(tmp_path / "t.csv", {"time [s]": range(100), "load [N]": range(100)})
    assert "shows no break" in cli.error("ice", "beam", path, *BEAM)


def test_the_plate_modulus_matches_the_printed_values(cli):
    for row in pd.read_csv(ROOT / "tests/published/sr160_plate_modulus.csv").itertuples():
        options = (
            "--load",
            f"{row.load_kgf} kgf",
            "--deflection",
            f"{row.w0_mm} mm",
            "--thickness",
            row.h_m,
        )
        result = cli.json("ice", "plate", *options, "--water-density", 1000, "--poisson", 1 / 3)
        assert result["modulus"] / 98066.5 == approx(
            row.E_printed_kgf_cm2, rel=0.03 if row.ok else 0.08
        )


def test_a_loads_radius_follows_the_exact_kelvin_function():

    z = 8 * (1 + 0.2 * kerp(0.2)) / (np.pi * 0.2**2)
    assert plate_length(stiffness=8 * 9810 / z, water_density=1000, load_radius=0.2) == approx(
        1, abs=1e-5
    )


@pytest.mark.parametrize(
    ("celsius", "salinity", "density", "viscosity"),
    [
        (15, 0, 999.1026, 1.1386),
        (1, 35.16504, 1028.0941, 1.7926),
        (20, 35.16504, 1024.8103, 1.0508),
    ],
)
def test_water_matches_the_ittc_table(celsius, salinity, density, viscosity):
    water = water_properties(temperature=celsius, salinity=salinity / 1e3)
    assert water.density == approx(density, abs=0.05)
    assert water.viscosity * 1e6 == approx(viscosity, rel=5e-4)


def test_measured_water_properties_take_priority_over_calculated_ones(simulated, cli):
    edit(
        simulated / "campaign.toml",
        'sea_density = "1025 kg/m3"',
        "sea_temperature = 10\ntank_temperature = 15",
    )
    settings = Campaign(simulated).settings
    assert (tank_water(settings).density, sea_water(settings).density) == approx(
        (1000, 1027.0), abs=0.05
    )
    assert tank_water(settings).viscosity == approx(1.1386e-6, rel=5e-4)
    assert "35 ppt" in cli.error("ice", "water", "--temperature", 0, "--salinity", 35)


def test_a_data_sheet_from_raw_readings(simulated, cli):
    ice = simulated / "ice"
    write(ice / "thickness.csv", "sheet,thickness [mm]\nS3,39\nS3,40\nS3,41")
    trace(ice / "beam.csv")
    write(
        ice / "strength.csv",
        "sheet,method,load [N],trace,beam_length [mm],beam_width [mm],beam_thickness [mm]\n"
        "S3,,5,,240,80,40\nS3,Three-point,20,,240,80,40\nS3,,,ice/beam.csv,240,80,40",
    )
    # The dial gauge has an offset of 0.05 mm, which the slope ignores.
    write(
        ice / "modulus.csv",
        "sheet,load [N],deflection [mm]\nS3,0.981,0.15\nS3,1.962,0.25\nS3,2.943,0.35",
    )
    write(
        ice / "density.csv",
        "sheet,load [N],volume [L],mass_water [g],mass_afloat [g],mass_submerged "
        "[g]\nS3,0.981,1\nS3,,,2000,2450,2500",
    )
    write(ice / "compression.csv", "sheet,load [N],area [cm2]\nS3,160,16")
    write(
        ice / "friction.csv",
        "sheet,normal_force [N],tangential_force [N]\nS3,10,1\nS3,20,-1.8\nS3,30,2.6",
    )
    (sheet,) = cli.json("ice", "sheet", simulated, "S3")["sheets"]
    expected = {
        "thickness": 0.04,
        "flexural_strength": 56.25e3,
        "modulus": 26.15e6,
        "characteristic_length": 0.35355,
        "density": 900,
        "compressive_strength": 100e3,
        "friction": 0.08,
    }
    assert {name: found["value"] for name, found in sheet["properties"].items()} == approx(
        expected, rel=2e-3
    )
    assert sheet["properties"]["thickness"]["u95"] == approx(4.303e-3 / 3**0.5, rel=1e-3)
    failed = [check["name"] for check in sheet["checks"] if not check["ok"]]
    assert failed == ["Flexural strength against its target", "Modulus over strength"]
    assert "NOT MET" in cli("ice", "sheet", simulated).stdout


def test_a_test_that_lacks_a_reading_names_its_line(simulated):
    write(simulated / "ice/modulus.csv", "sheet,method,load [N],deflection [mm]\nS1,cantilever,1,1")
    with pytest.raises(IcetankError, match="line 2: fill in beam_length"):
        data_sheet(Campaign(simulated), "S1")


@pytest.mark.slow
def test_strength_is_corrected_to_the_time_of_each_run(sample, cli):
    # The strength halves in two hours, and the far end is a fifth stronger.
    rows = [
        f"S1,{x},2026-01-05 {hour}:00,{kpa * more}"
        for x, more in ((8, 1), (58, 1.2))
        for hour, kpa in ((10, 40), (12, 20))
    ]
    write(
        sample / "ice/strength.csv",
        "sheet,position [m],time,flexural_strength [kPa]\n" + "\n".join(rows),
    )
    assert "tank.timezone" in data_sheet(Campaign(sample), "S1").warnings[0]
    edit(sample / "campaign.toml", "[tank]", '[tank]\ntimezone = "Asia/Tokyo"')
    for run, time in (("0001_L1", "2026-01-05T02:00Z"), ("0002_TBI1", "2026-01-05 15:00")):
        append(sample / "review.toml", f'[[correct]]\nrun = "{run}"\ntime = "{time}"\nreason = "x"')
    reduction = reduce_campaign(sample)
    first, late = reduction.points.iloc[0], reduction.points.iloc[3]
    along = 1 + 0.2 * ((first.position_start + first.position_end) / 2 - 8) / 50
    assert (first.flexural_strength, late.flexural_strength) == approx(
        (along * 40e3 / 2**0.5, along * 20e3), rel=1e-3
    )
    assert any("3.0 h from the strength readings" in warning for warning in reduction.warnings)
    cli("report", sample)
    assert "Strength against time" in (sample / "report/index.html").read_text(encoding="utf-8")


def test_repeats_of_one_nominal_load_give_ratios_and_not_a_fitted_slope(simulated):
    rows = "S1,50.1,4.0\nS1,49.8,3.9\nS1,50.3,4.15"
    write(simulated / "ice/friction.csv", f"sheet,normal_force [N],tangential_force [N]\n{rows}")
    friction = data_sheet(Campaign(simulated), "S1").properties["friction"]
    assert (friction.value, friction.count) == approx((0.0802, 3), abs=1e-4)


def test_millimetres_typed_as_metres_are_refused(cli):
    error = cli.error("ice", "beam", "--load", 5, "--length", 240, "--width", 80, "--thickness", 40)
    assert "Did you mean 40 mm?" in error


def test_one_beam_gives_its_strength_and_with_a_deflection_its_modulus():
    size = {"length": 0.24, "width": 0.08, "thickness": 0.04}
    beam = analyse_beam("cantilever", load=4, deflection=1e-3, **size)
    assert (beam.flexural_strength, beam.modulus) == approx((45e3, 43.2e6))
    assert not beam.warnings
    beam = analyse_beam("three_point", load=4, **size)
    assert (beam.flexural_strength, beam.modulus) == (approx(11.25e3), None)
    wrong_unit = analyse_beam("cantilever", load=4, length=240, width=80, thickness=40)
    assert [warning.code for warning in wrong_unit.warnings] == ["impossible-ice-value"]


def test_one_plate_test_gives_the_characteristic_length_and_the_modulus():
    plate = analyse_plate(
        load=0.981, deflection=1e-4, thickness=0.04, water_density=1000, load_radius=0, poisson=0.3
    )
    assert plate.characteristic_length == approx(8**-0.5)
    assert plate.modulus == approx(12 * 0.91 * 9810 / 64 / 0.04**3)
    assert not plate.warnings


def test_both_density_tests_follow_archimedes_principle():
    # One litre of ice of 900 kg/m³ in fresh water.
    assert density_from_submerging(load=0.981, volume=1e-3, water_density=1000) == approx(900)
    masses = {"mass_water": 5, "mass_afloat": 5.9, "mass_submerged": 6}
    assert density_from_weighing(**masses, water_density=1000) == approx(900)


def test_the_mean_over_cores_weights_them_equally_and_skips_a_melting_one():
    # Ice with no salt has 1.76 MPa, and ice of 5 ppt at −10 °C has 0.6667 MPa.
    sections = {
        "core": ["fresh", "fresh", "fresh", "salty", "melting"],
        "temperature": [-10, -10, -10, -10, 1],
        "salinity": [0, 0, 0, 0.005, 0.005],
    }
    cores = analyse_cores(pd.DataFrame(sections))
    mean = mean_strength(cores)
    assert (mean.flexural_strength, mean.count) == (approx((1.76e6 + 0.6667e6) / 2, rel=1e-4), 2)
    assert [warning.code for warning in cores[2].warnings] == ["section-outside-range"]
    assert mean_strength(cores[2:]) is None
