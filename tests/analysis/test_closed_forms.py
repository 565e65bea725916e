"""Formulas against hand calculations, each term large enough that a wrong one shows."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import write, write_csv

from icetank.analysis import separate_resistance

# A 150 m ship at 1:25. The viscosities make Re 1e7 for the model at 1.6 m/s, and 1e9 for the ship
# at 8 m/s, and the roughness makes ks/L 8e-6. So the coefficients can be worked out by hand.
SCALE, LENGTH, SURFACE, SPEED = 25, 6.0, 8.0, 1.6
TANK, SEA, TANK_VISCOSITY, SEA_VISCOSITY = 1000.0, 1025.0, 0.96e-6, 1.2e-6
FORM_FACTOR, ROUGHNESS, AIR_DRAG_AREA = 1.2, 1.2e-3, 410.0

CTM = 4.5e-3
CFM = 3.0e-3  # 0.075/(7 − 2)²
CFS = 1.530612e-3  # 0.075/(9 − 2)²
DELTA_CF = 0.565e-3  # 0.044 (0.02 − 10 × 0.001) + 0.000125
CA = 0.28e-3  # (5.68 − 0.6 × 9)/1000
CR = 0.9e-3  # 4.5e-3 − 1.2 × 3.0e-3
CAA = 0.098e-3  # 410 × 1.225/(1025 × 5000)
CTS = FORM_FACTOR * CFS + DELTA_CF + CA + CR + CAA

# ½ ρ S V² [N]
MODEL_FORCE, SHIP_FORCE = 10_240.0, 164e6


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        ({}, CTS),
        ({"air-drag-area": 0}, CTS - CAA),
        ({"roughness": 150e-6}, CTS - DELTA_CF + 0.125e-3),
        ({"form-factor": 1}, CFS + DELTA_CF + CA + (CTM - CFM) + CAA),
        # Re is 1.25e8, whose logarithm is 8.09691 and whose cube root is 500.
        ({"sea-viscosity": 9.6e-6}, 1.2 * 2.017631e-3 + 0.125e-3 + 0.821854e-3 + CR + CAA),
    ],
)
def test_the_ships_resistance_coefficient_has_every_term_of_ittc_78(
    tmp_path, cli, changed, expected
):
    columns = {"speed [m/s]": [SPEED], "resistance [N]": [CTM * MODEL_FORCE]}
    options = {
        "scale": SCALE,
        "length": LENGTH,
        "wetted-surface": SURFACE,
        "water-density": TANK,
        "viscosity": TANK_VISCOSITY,
        "sea-density": SEA,
        "sea-viscosity": SEA_VISCOSITY,
        "form-factor": FORM_FACTOR,
        "roughness": ROUGHNESS,
        "air-drag-area": AIR_DRAG_AREA,
    } | changed
    table = write_csv(tmp_path / "t.csv", columns)
    found = cli.json("resistance", "open-water", table, *(f"--{k}={v}" for k, v in options.items()))
    (point,) = found["points"]
    assert (point["CT"], point["CF"], point["ship_speed"]) == approx((CTM, CFM, 8))
    assert point["CTS"] == approx(expected, rel=1e-5)
    assert point["ship_resistance"] == approx(expected * SHIP_FORCE, rel=1e-5)


# One propeller of 0.2 m, with straight curves, behind a hull whose factors do not vary.
DIAMETER, WAKE, DEDUCTION, ROTATIVE = 0.2, 0.3, 0.15, 1.02


def kt(j):
    return 0.4 - 0.4 * j


def kq(j):
    return 0.05 - 0.04 * j


def ice_resistance(speed, thickness, strength, *, constant=6.0, per_froude=2.5):
    """Rn = constant + per_froude Fh + 0.02 Cn, for a beam of 1 m."""
    weight = TANK * 9.81 * thickness
    froude = speed / np.sqrt(9.81 * thickness)
    return weight * thickness * (constant + per_froude * froude + 0.02 * strength / weight)


@pytest.fixture(scope="module")
def afloat(tmp_path_factory, cli):
    """The ship's open-water row from `predict`, for a campaign of exact tables."""
    folder = tmp_path_factory.mktemp("afloat")
    towed = [
        ["level", v, h, s, ice_resistance(v, h, s) + CTM * MODEL_FORCE * (v / SPEED) ** 2]
        for v, h, s in product([0.2, 0.4, 0.6], [0.03, 0.05], [20e3, 30e3])
    ]
    towed += [
        ["open_water", v, None, None, CTM * MODEL_FORCE * (v / SPEED) ** 2]
        for v in (0.2, 0.4, 0.6, SPEED)
    ]
    names = ["condition", "speed [m/s]", "thickness [m]", "flexural_strength [Pa]"]
    write_csv(folder / "towed.csv", pd.DataFrame(towed, columns=[*names, "resistance [N]"]))
    j = np.linspace(0, 0.9, 10)
    write_csv(folder / "pot.csv", {"J": j, "KT": kt(j), "KQ": kq(j)})
    steps = [*product([0, 0.2, 0.4, 0.6], [10, 14, 18, 22]), *product([SPEED], [8, 10, 12, 14])]
    v, n = np.array(steps).T
    j = (1 - WAKE) * v / (n * DIAMETER)
    thrust = TANK * n**2 * DIAMETER**4 * kt(j)
    propelled = {
        "condition": "open_water",
        "speed [m/s]": v,
        "shaft_rate [1/s]": n,
        "thrust [N]": thrust,
        "torque [N·m]": TANK * n**2 * DIAMETER**5 * kq(j) / ROTATIVE,
        "tow_force [N]": CTM * MODEL_FORCE * (v / SPEED) ** 2 - (1 - DEDUCTION) * thrust,
    }
    write_csv(folder / "propelled.csv", propelled)
    write(
        folder / "campaign.toml",
        f"""format = 1
        [ship]
        scale = {SCALE}
        length = {LENGTH * SCALE}
        beam = {SCALE}
        draught = 8
        wetted_surface = {SURFACE * SCALE**2}
        form_factor = {FORM_FACTOR}
        roughness = {ROUGHNESS}
        air_drag_area = {AIR_DRAG_AREA}
        [water]
        tank_density = {TANK}
        tank_viscosity = {TANK_VISCOSITY}
        sea_density = {SEA}
        sea_viscosity = {SEA_VISCOSITY}
        [propeller]
        count = 1
        diameter = {DIAMETER * SCALE}
        [machinery]
        power = 20e6
        shaft_efficiency = 0.98
        [target]
        speed = 2
        thickness = 1
        flexural_strength = 600e3
        [tables]
        resistance = "towed.csv"
        pot = "pot.csv"
        propulsion = "propelled.csv"
        """,
    )
    (row,) = cli.json("predict", folder)["open_water"]
    return row


def test_the_carriage_tows_with_the_models_excess_of_skin_friction(afloat):
    # FD = ½ ρ S V² ((1 + k)(CFM − CFS) − ΔCF) = 10240 (1.2 × 1.469388e-3 − 0.565e-3)
    assert afloat["tow_force"] == approx(12.27024, rel=1e-5)
    factors = [afloat[key] for key in ("speed", "t", "w_model", "eta_r")]
    assert factors == approx([8, DEDUCTION, WAKE, ROTATIVE], rel=1e-3)


def test_the_ships_wake_and_power_in_open_water_follow_ittc_78(afloat):
    # wS = (t + 0.04) + (wM − t − 0.04) ((1 + k) CFS + ΔCF)/((1 + k) CFM)
    wake = 0.19 + 0.11 * 2.401735 / 3.6
    thrust, diameter = CTS * SHIP_FORCE / (1 - DEDUCTION), DIAMETER * SCALE
    # KT/J² is the load, which with a straight KT is a quadratic in J.
    load = thrust / (SEA * diameter**2 * (8 * (1 - wake)) ** 2)
    j = (math.sqrt(0.4**2 + 4 * 0.4 * load) - 0.4) / (2 * load)
    rate = 8 * (1 - wake) / (j * diameter)
    expected = {
        "w": wake,
        "resistance": CTS * SHIP_FORCE,
        "thrust": thrust,
        "shaft_rate": rate,
        "eta_0": j * kt(j) / (2 * math.pi * kq(j)),
        "power": 2 * math.pi * SEA * diameter**5 * rate**3 * kq(j) / ROTATIVE / 0.98,
    }
    assert {key: afloat[key] for key in expected} == approx(expected, rel=1e-3)


@pytest.mark.parametrize(("sheets", "student"), [(4, 3.1824), (5, 2.7764), (8, 2.3646)])
def test_sheets_that_were_run_alike_give_a_trend_the_interval_of_their_mean(sheets, student):
    """The line is then the mean of the sheets' own, and a mean's jackknife variance is s²/n."""
    offsets = np.array([0.3, -0.5, 0.1, 0.4, -0.2, 0.6, -0.1, 0.0])[:sheets]
    rows = [
        (
            f"S{number}",
            condition,
            v,
            0.04,
            30e3,
            10 + (alpha * 30e3 * 0.04**2) * (condition == "level"),
        )
        for number, offset in enumerate(offsets)
        for v in 0.1 * 1.3 ** np.arange(12)
        for alpha in [1 + 0.1 * offset + (0.5 + 0.2 * offset) * v]
        for condition in ("level", "presawn")
    ]
    names = ["sheet", "condition", "speed", "thickness", "flexural_strength", "resistance"]
    trend = separate_resistance(pd.DataFrame(rows, columns=names)).alpha
    u95 = student * offsets.std(ddof=1) / math.sqrt(sheets)
    assert (trend.intercept_u95, trend.slope_u95) == approx((0.1 * u95, 0.2 * u95), rel=1e-4)
