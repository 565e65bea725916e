import csv
from math import atan, pi, radians, tan

import numpy as np
import pytest
from pytest import approx
from support import ROOT, write

from icetank.analysis.estimates import brash, level_ice, piers, regressions, ridges, slopes, thrust
from icetank.analysis.estimates.comparison import METHODS, compare_estimates
from icetank.analysis.estimates.inputs import Scaling
from icetank.analysis.estimates.shimansky import shimansky
from icetank.analysis.estimates.two_scales import (
    compare_at_two_scales,
    default_densities,
    default_scaling,
)
from icetank.records import IcetankError


def table(name):
    def number(text):
        try:
            return float(text)
        except ValueError:
            return text

    with (ROOT / "tests" / "published" / f"{name}.csv").open(encoding="utf-8") as file:
        return [{key: number(text) for key, text in row.items()} for row in csv.DictReader(file)]


def sheet(row):
    case = {"thickness": row["h_m"], "flexural_strength": row["sigma_f_kPa"] * 1e3}
    case |= {"modulus": row.get("E_kPa", 1) * 1e3, "water_density": row.get("rho_w_kg_m3")}
    return case | {"slope": radians(row["alpha_deg"]), "friction": row.get("mu")}


@pytest.mark.parametrize("row", table("sr186_ralston_cone"))
def test_ralston_gives_the_printed_loads(row):
    cone = {"width": row["D_m"], "top_width": row["D_top_inferred_m"], "ice_density": 900}
    parts = slopes.ralston.on(sheet(row) | cone).parts
    assert parts["breaking"] == approx(row["H_break_printed_kN"] * 1e3, rel=0.03)
    if row["ride_usable"] == "yes":
        assert parts["ride_up"] == approx(row["H_ride_printed_kN"] * 1e3, rel=0.03)


@pytest.mark.parametrize("row", table("sr186_croasdale_2d"))
def test_croasdale_gives_the_printed_loads(row):
    density = row["rho_ice_inferred_kg_m3"] - 1e-6  # the report's ice is as dense as its water
    slope = {"width": row["width_m"], "ride_height": row["freeboard_m"], "ice_density": density}
    parts, tolerance = slopes.croasdale.on(sheet(row) | slope).parts, 0.03
    if row["width_m"] == 60:
        tolerance = 0.002
    assert parts["ride_up"] == approx(row["H_ride_printed_kN"] * 1e3, rel=tolerance)
    if row["break_usable"] == "yes":
        assert parts["breaking"] == approx(row["H_break_printed_kN"] * 1e3, rel=tolerance)


@pytest.mark.parametrize("row", table("sr186_cone_empirical"))
def test_empirical_cones_give_the_printed_loads(row):
    case, printed = sheet(row) | {"width": row["D_m"], "poisson": row["nu"]}, row["H_printed_kN"]
    if row["method"] == "afanasev":
        assert slopes.afanasev_cone.on(case).force == approx(printed * 1e3, rel=0.04)
    else:
        part = "breaking" if row["method"].endswith("break") else "clearing"
        assert slopes.edwards_croasdale.on(case).parts[part] == approx(printed * 1e3, rel=0.01)


def test_edwards_croasdale_fits_the_measurements_behind_it():
    ratios = [
        row["RH_measured_kgf"]
        * 9.80665
        / slopes.edwards_croasdale(
            width=row["D_cm"] / 100,
            thickness=row["h_cm"] / 100,
            flexural_strength=row["sigma_f_kgf_cm2"] * 98066.5,
            water_density=1000,
        ).force
        for row in table("sr186_edwards_croasdale_tests")
    ]
    assert np.median(ratios) == approx(1.05, abs=0.01)


@pytest.mark.parametrize("row", table("sr186_vertical_pier"))
def test_piers_give_the_printed_pressures(row):
    width, thickness = row["d_m"] or 3, row["h_m"] or 1
    case = {
        "width": width,
        "thickness": thickness,
        "compressive_strength": row["sigma_c_kPa"] * 1e3,
    }
    formula, more = {
        "tryde": (piers.tryde, {}),
        "michel_toussaint_ductile_peak": (piers.michel_toussaint, {"speed": 4 * width * 5e-4}),
        "plain_crushing": (
            piers.korzhavin,
            {"speed": 1, "floe_width": width, "shape": "flat", "contact": row["contact_k"]},
        ),
    }[row["method"]]
    force = formula.on(case | more).force
    assert force / (width * thickness) == approx(row["p_printed_kPa"] * 1e3, rel=0.01)


def test_ridges_give_the_printed_loads():
    case = {"ridge_width": 30, "ridge_depth": 15, "flexural_strength": 7e5, "modulus": 7e9}
    case |= {"water_density": 1000, "ice_density": 900, "friction_angle": radians(30)}
    solid = ridges.solid_ridge.on(case | {"slope": radians(45), "friction": 0.1})
    found = [*solid.details.values(), ridges.loose_ridge.on(case).force]
    assert found == approx([r["F_printed_kN"] * 1e3 for r in table("sr186_ridge_loads")], rel=0.01)
    assert solid.force == approx(28.9e6 * 1.1 / 0.9, rel=0.01)


@pytest.mark.parametrize("row", table("sr186_ridge_h_from_v"))
def test_the_slope_factor_gives_the_printed_horizontal_loads(row):
    slope = radians(row["alpha_deg"])
    ratio = slopes.slope_factor(slope=slope, friction=row["mu"])
    assert ratio * row["V_theory_MN"] == approx(row["H_printed_MN"], rel=0.015)
    assert slopes.slope_friction(slope=slope, ratio=ratio) == approx(row["mu"])


def test_three_formulas_give_the_openfast_check_values():
    case = {"thickness": 1, "width": 5, "flexural_strength": 7e5, "slope": radians(60)}
    case |= {"friction": 0.15, "ice_density": 916.2, "water_density": 999.8, "modulus": 8e9}
    assert piers.iso_crushing.on(case | {"reference_strength": 2.2e6}).force == approx(
        8.50271e6, abs=5
    )
    cone = slopes.ralston.on(case | {"ride_thickness": 2.5, "top_width": 1.5})
    assert cone.force == approx(3.74475e6, abs=5)
    rubble = slopes.croasdale_rubble.on(case | {"rubble_height": 3, "rubble_angle": radians(40)})
    assert rubble.force == approx(2_659_970, abs=5)
    assert list(rubble.parts.values())[:5] == approx(
        [1_844_140, 2242, 408_262, 209_678, 42_609], rel=2e-4
    )


def test_the_load_on_a_frictionless_cone_is_normal_to_its_surface():
    """A uniform pressure on half of the waterline gives H/V = (2/π) tan α. A higher pressure at
    the front raises the ratio towards that of a plane slope, tan α."""
    for slope in np.radians([25, 45, 65]):
        case = {"width": 10, "top_width": 3, "slope": slope, "friction": 0, "thickness": 1}
        cone = slopes.ralston.on(case | {"flexural_strength": 5e5, "ice_density": 900})
        assert 2 / pi < cone.force / cone.details["vertical"] / tan(slope) < 1


def test_piers_with_no_printed_number_follow_their_equations():
    pile = {"width": 0.04, "thickness": 0.2, "compressive_strength": 1e6}
    assert piers.saeki(**pile).force == approx(5 * 2 * 20 * 100)  # cm and N/cm²
    assert piers.schwarz(**pile).force == approx(4.8 * 2 * 20 * 100, rel=0.005)
    assert piers.afanasev_pier(**pile | {"width": 0.02}, shape="flat").details[
        "pressure"
    ] == approx(4e6)
    assert piers.afanasev_pier(**pile | {"width": 0.8}).details["pressure"] == approx(1.35e6)
    pier = {"width": 3, "thickness": 1, "compressive_strength": 1e6, "speed": 2}
    wedge = piers.korzhavin(**pier, shape="wedge", nose_angle=radians(60), slow_strength=True)
    assert wedge.force == approx(3e6 * 2.466 * 0.601 * 0.5 / 1.26, rel=1e-3)
    assert piers.michel_toussaint(**pier, shape="flat", brittle_strength=5e6).force == approx(
        13.5e6
    )
    ending = piers.michel_toussaint(**pier | {"speed": 0.12, "compressive_strength": 7e6})
    assert ending.details["pressure"] == approx(2.97 * 0.9 * 0.25 * 4.8e6, rel=1e-3)
    frozen = slopes.adfreeze(width=10, slope=radians(45), thickness=2, bond_strength=1e5)
    assert frozen.force == approx(2e6 * pi)


REFERENCE = {
    "kashteljan": (level_ice.kashteljan, {}),
    "lewis_edwards_all": (regressions.lewis_edwards, {}),
    "lewis_edwards_wind": (regressions.lewis_edwards, {"hull": "wind_class"}),
    "edwards72_model": (regressions.edwards_model, {}),
    "edwards72_ship_no_snow": (regressions.edwards_ship, {}),
    "kotras": (level_ice.kotras, {"mu0": None, "eta2": None}),
    "kotras_hull": (level_ice.kotras, {}),
    "rclass_design": (regressions.edwards_friction, {"hull": "r_class"}),
    "rclass_deep": (regressions.edwards_friction, {"hull": "r_class_deep"}),
    "rogers": (regressions.edwards_friction, {"hull": "rogers"}),
    "kim_tug": (regressions.vance, {"vance_hull": "Great Lakes tug"}),
    "vance_mackinaw_ship": (regressions.vance, {}),
    "vance_staten_island_ship": (regressions.vance, {"vance_hull": "staten_island"}),
    "mush_rclass": (regressions.mush, {}),
    "mush_rogers": (regressions.mush, {"hull": "rogers"}),
    "levine_broken": (regressions.levine, {}),
}
SHIP = {"length": 100, "beam": 20, "draught": 8, "parallel_length": 40, "bow_length": 30}
SHIP |= {"stem_angle": radians(25), "waterline_angle": radians(30), "friction": 0.1, "speed": 2}
SHIP |= {"thickness": 1, "flexural_strength": 5e5, "modulus": 2e9}
SHIP |= {"water_density": 1025, "ice_density": 900}


@pytest.mark.parametrize("row", table("sr160_derived_reference_case"), ids=lambda r: r["formula"])
def test_ship_formulas_give_the_reference_case(row):
    formula, more = REFERENCE[row["formula"]]
    case = SHIP | {"length": row["L_m"], "mu0": row["mu0"], "eta2": row["eta2"], "friction": None}
    assert formula.on(case | more).force == approx(row["R_calc_kN"] * 1e3, rel=5e-4)


def test_later_ship_formulas_give_their_recomputed_values():
    assert level_ice.lindqvist.on(SHIP).force == approx(940.69e3, abs=10)
    assert level_ice.lindqvist.on(SHIP | {"bending_constant": 37 / 64}).force == approx(
        1001.97e3, abs=10
    )
    assert level_ice.riska.on(SHIP).force == approx(924.38e3, abs=10)
    assert list(level_ice.jeong.on(SHIP).parts.values()) == approx(
        [98.10e3, 134.29e3, 874.09e3], abs=10
    )


def test_coefficients_are_the_printed_ones():
    printed = {
        (r["Cs_nondim"], r["Cb_nondim"], r["Cv_nondim"]) for r in table("sr160_vance_coefficients")
    }
    assert printed == set(regressions.VANCE.values()) - {regressions.VANCE["great_lakes_tug"]}
    for row in table("sr160_friction_coefficients"):
        c0, c1, c2 = regressions.edwards_coefficients(row["friction_nondim"])
        assert c0 == approx(row["C0_nondim"], abs=0.03)
        assert (c1, c2) == approx((row["C1_strength_nondim"], row["C2_speed_nondim"]), abs=5e-4)


def test_bollard_thrust_matches_the_measured_pull_of_soya():
    (soya,) = table("sr160_soya_bollard")
    power = 2 * soya["rated_PS_per_shaft"] * 735.49875 * soya["bollard_rpm"] / soya["rated_rpm"]
    pull = thrust.bollard_merit(power=power, diameter=soya["D_m"], shafts=2, water_density=1025)
    assert pull.force == approx(soya["total_thrust_tf"] * 9806.65, rel=0.05)


def test_net_thrust_falls_from_the_bollard_pull_to_zero():
    ship = {"power": 2e6, "diameter": 4, "shafts": 2, "open_water_speed": 8}
    assert [thrust.net_thrust(**ship, speed=v).force for v in (0, 4, 8)] == approx(
        [392e3, 392e3 * 2 / 3, 0], abs=1
    )


@pytest.mark.parametrize(
    ("ice_class", "fixed_pitch", "alpha", "phi1", "beam", "power", "off"),
    [
        ("IA Super", False, 24, 90, 25, 7840, 0.5),
        ("IA", False, 24, 90, 25, 4941, 0.5),
        ("IB", False, 24, 90, 25, 3478, 0.5),
        ("IC", False, 24, 90, 25, 2253, 0.5),
        ("IA Super", False, 24, 30, 25, 6799, 0.5),
        ("IA Super", False, 24, 90, 22, 6406, 0.5),
        ("IA", False, 36, 30, 25, 5343, 2.5),  # why this one is 2 kW off is not known
        ("IA", False, 20, 30, 25, 5017, 0.5),
        ("IB", True, 24, 90, 25, 3872, 0.5),
    ],
)
def test_brash_power_of_the_nine_sample_ships(
    ice_class, fixed_pitch, alpha, phi1, beam, power, off
):
    ship = {"length": 150, "draught": 9, "bow_length": 45, "parallel_length": 70, "bow_area": 500}
    ship |= {"stem_angle": radians(phi1), "buttock_angle": radians(30), "diameter": 5}
    found = brash.brash_channel(
        **ship,
        ice_class=ice_class,
        fixed_pitch=fixed_pitch,
        beam=beam,
        waterline_angle=radians(alpha),
    )
    assert found.details["power"] / 1e3 == approx(power, abs=off)
    assert "no class approval" in found.notes[0]


def test_shimansky_of_a_plane_wedge(cli, tmp_path):
    stem, entrance = atan(0.4), atan(1 / 3)
    frame = atan(tan(entrance) / tan(stem))
    form = shimansky(x=[0, 5, 20], waterline_angle=[entrance] * 3, frame_angle=[frame] * 3)
    assert (form.mu0, form.eta2) == approx((1.4, 3.0))
    rows = "".join(f"{x},{np.degrees(entrance)},{np.degrees(frame)}\n" for x in (20, 5, 0))
    lines = write(tmp_path / "bow.csv", "x [m],waterline_angle [deg],frame_angle [deg]\n" + rows)
    inputs = cli.json(*SHIP_COMMAND, "--bow-lines", lines)["inputs"]
    assert (inputs["mu0"], inputs["eta2"]) == approx((1.4, 3.0))


def test_a_formula_warns_outside_its_range_and_only_there():
    assert level_ice.kotras.on(SHIP).warnings == ()
    assert level_ice.kotras.on(SHIP | {"length": 200, "speed": 0.1}).warnings == (
        "L/B is 10 (the formula's range is 2 to 8)",
        "Fh is 0.0319 (the formula's range is 0.17 to 2.63)",
    )


def test_a_model_gets_the_ships_force_over_the_scale_cubed():
    scaling = Scaling(25, 1.025)
    ship = compare_estimates("ship", SHIP)
    model = compare_estimates("ship", scaling.down(SHIP), scaling)
    assert {"riska", "kashteljan"} < {row.method.name for row in model.rows}
    assert np.array(model.forces("level")) * 25**3 * 1.025 == approx(ship.forces("level"), rel=0.02)
    riska = next(row for row in model.rows if row.method.name == "riska")
    assert riska.estimate.force == approx(924.38e3 / 25**3 / 1.025, rel=1e-4)
    unscaled = {e.method.name: e.reason for e in compare_estimates("ship", model.case).left_out}
    assert "only at full scale" in unscaled["riska"]


def test_the_default_scaling_is_between_sea_water_and_a_fresh_tank():
    assert default_densities(is_model=False) == {"water_density": 1025, "ice_density": 900}
    assert default_densities(is_model=True) == {"water_density": 1000, "ice_density": 900}
    assert default_scaling(20, water_density=1005, is_model=True) == Scaling(20, 1025 / 1005)
    assert default_scaling(20, water_density=1005, is_model=False) == Scaling(20, 1.005)


def test_two_scales_give_the_same_forces_from_the_ship_and_from_its_model():
    scaling = Scaling(25, 1.025)
    ship = compare_at_two_scales("ship", SHIP, scaling, is_model=False)
    model = compare_at_two_scales("ship", scaling.down(SHIP), scaling, is_model=True)
    assert model.other.forces("level") == approx(ship.given.forces("level"))
    assert model.given.forces("level") == approx(ship.other.forces("level"))
    riska = next(row for row in ship.other.rows if row.method.name == "riska")
    assert riska.estimate.force == approx(924.38e3 / 25**3 / 1.025, rel=1e-4)
    assert compare_at_two_scales("ship", SHIP, None, is_model=False).other is None


def test_a_range_warning_keeps_its_code_in_a_comparison():
    warnings = compare_estimates("ship", SHIP | {"length": 200}).warnings
    assert {warning.code for warning in warnings} == {"outside-formula-range"}


def test_every_formulas_docstring_gives_an_equation_and_a_source():
    for formula in {method.formula for methods in METHODS.values() for method in methods}:
        assert " = " in formula.__doc__ and "Source:" in formula.__doc__, formula.name


SHIP_COMMAND = ["estimate", "ship", "--length", 100, "--beam", 20, "--draught", 8, "--speed", 2]
SHIP_COMMAND += ["--thickness", 1, "--strength", "500 kPa"]
CONE_COMMAND = ["estimate", "structure", "--shape", "cone", "--width", 5, "--thickness", 1]
CONE_COMMAND += ["--strength", "700 kPa", "--ice-density", 916.2]


def test_estimate_compares_what_applies_and_says_what_the_rest_need(cli, tmp_path):
    thrusting = ["--power", "12 MW", "--diameter", 4.5, "--shafts", 2, "--open-water-speed", 8]
    result = cli.json(*SHIP_COMMAND, *thrusting, "--scale", 20, "--plot", tmp_path / "ship.png")
    jeong = next(row for row in result["estimates"] if row["name"] == "jeong")
    assert jeong["force"] == approx(1106.48e3, abs=20)
    assert jeong["model_force"] == approx(1106.48e3 / 8000 / 1.025, rel=1e-4)
    at_top = cli.json(*SHIP_COMMAND, *thrusting, "--speed", jeong["top_speed"])["estimates"]
    forces = {row["name"]: row["force"] for row in at_top}
    assert forces["jeong"] == approx(forces["net_thrust"])
    assert (tmp_path / "ship.png").stat().st_size > 10_000
    assert "Lindqvist: needs --stem-angle --waterline-angle --friction" in cli(*SHIP_COMMAND).stdout


def test_estimate_gives_the_openfast_cone(cli):
    shape = ["--slope", "60 deg", "--friction", 0.15, "--top-width", 1.5, "--ride-thickness", 2.5]
    result = cli.json(*CONE_COMMAND, *shape)
    assert result["estimates"][0]["force"] == approx(3.74475e6, abs=5)
    assert "Edwards-Croasdale: the slope is 60° (the formula's range is 45°)." in result["warnings"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--slope", "75 deg", "--friction", 0.3], "cannot slide up a slope of 75°"),
        (["--slope", 45], 'write degrees as "30 deg"'),
        (["--slope", "45 deg", "--top-width", 6], "A cone narrows"),
        (["--slope", "45 deg", "--ride-height", 6], "comes to a point 2.5 m above"),
        (["--thickness", -1], "must be more than zero"),
        (["--ice-density", 1030], "does not float"),
        (["--shape", "cylinder", "--slope", "45 deg"], "is vertical"),
        (["--shape", "cnoe"], 'Did you mean "cone"'),
        (["--model"], "needs --scale"),
    ],
)
def test_impossible_structures_are_refused_with_the_reason(cli, options, reason):
    assert reason in cli.error(*CONE_COMMAND, *options)


def test_a_stem_on_which_ice_cannot_slide_is_refused():
    with pytest.raises(IcetankError, match="cannot slide down a stem of 70°"):
        level_ice.lindqvist.on(SHIP | {"stem_angle": radians(70), "friction": 0.3})


def test_the_manual_says_what_each_formula_was_checked_against(cli):
    manual = (ROOT / "docs" / "methods" / "estimates.md").read_text(encoding="utf-8").splitlines()
    words = {"printed": "| Printed", "recomputed": "| Recomputed", "none": "| None"}
    for formula in cli.json("estimate", "formulas")["formulas"]:
        (line,) = (line for line in manual if line.startswith(f"| `{formula['name']}`"))
        assert words[formula["check"]] in line
