"""Propulsion methods on plain tables, against printed figures and a propeller in closed form."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq
from support import ROOT, write, write_csv

from icetank.analysis import reduce_pot
from icetank.analysis.propulsion.blade import scale_correction
from icetank.analysis.propulsion.curve import PotCurve
from icetank.analysis.propulsion.ice_effect import ice_effect_factor
from icetank.analysis.propulsion.operating_point import Drive, HullFactors
from icetank.records import IcetankError
from icetank.records.schema.campaign_settings import Propeller

PUBLISHED = ROOT / "tests" / "published"
D, RHO, T, W, ETA_R = 0.2, 1000.0, 0.12, 0.2, 1.03
SIZE = ("--diameter", "200 mm", "--water-density", RHO)
UNITS = {
    "speed": "m/s",
    "shaft_rate": "1/s",
    "thickness": "m",
    "torque": "N·m",
    **dict.fromkeys(("thrust", "duct_thrust", "tow_force", "resistance"), "N"),
}


def kt(j):
    return 0.45 - 0.4 * j


def kq(j):
    return 0.05 - 0.03 * j


def alone(speed, rate):
    j, force = speed / (rate * D), RHO * rate**2 * D**4
    return {
        "speed": speed,
        "shaft_rate": rate,
        "thrust": kt(j) * force,
        "torque": kq(j) * force * D,
    }


def behind(speed, rate, resistance, *, shafts=1, wake=W, ice=False):
    """Ice takes 6 % of the thrust and adds 10 % to the torque."""
    one = alone(speed * (1 - wake), rate)
    thrust = shafts * one["thrust"] * (0.94 if ice else 1)
    return {
        "speed": speed,
        "shaft_rate": rate,
        "thickness": 0.04 * ice,
        "thrust": thrust,
        "torque": shafts * one["torque"] / ETA_R * (1.1 if ice else 1),
        "tow_force": resistance - (1 - T) * thrust,
    }


def balance(speed, resistance, **more):
    return brentq(lambda n: behind(speed, n, resistance, **more)["tow_force"], 2, 60)


def overload(speed=0.5, **more):
    return [behind(speed, n, 4.0, **more) for n in (4, 8, 11, 14, 17, 20)]


def in_ice(rates=(11, 14, 17), speed=0.5):
    return [behind(speed, n, 95.0, ice=True) for n in rates]


def saved(path, rows):
    def header(name):
        unit = UNITS.get(name.removesuffix("_port").removesuffix("_starboard"))
        return f"{name} [{unit}]" if unit else name

    return write_csv(path, pd.DataFrame(rows).rename(columns=header))


@pytest.fixture
def pot(tmp_path):
    j = np.linspace(0, 0.8, 9)
    return write_csv(tmp_path / "pot.csv", {"J": j, "KT": kt(j), "KQ": kq(j)})


@pytest.fixture
def command(tmp_path, pot):
    return lambda rows: ("propulsion", saved(tmp_path / "steps.csv", rows), "--pot", pot, *SIZE)


def test_pptc_efficiencies_come_out_as_printed_from_coefficients_and_from_loads(cli, tmp_path):
    printed = pd.read_csv(PUBLISHED / "pptc_open_water.csv")
    force = 998.7 * 15**2 * 0.25**4
    loads = {
        "speed [m/s]": printed["J"] * 15 * 0.25,
        "shaft_rate [rpm]": 900,
        "thrust [N]": printed["KT"] * force,
        "torque [N·m]": printed["10KQ"] / 10 * force * 0.25,
    }
    for table in (PUBLISHED / "pptc_open_water.csv", write_csv(tmp_path / "runs.csv", loads)):
        result = cli.json("pot", table, "--diameter", 0.25, "--water-density", 998.7)
        points = pd.DataFrame(result["points"])
        assert list(points["eta_0"]) == approx(list(printed["eta0"]), abs=1e-3)
        assert list(points["KQ"]) == approx(list(printed["10KQ"] / 10))
        assert "Run it down to J = 0" in " ".join(result["warnings"])


def test_hub_friction_and_duct_are_accounted_for(cli, tmp_path):
    speeds = np.linspace(0, 2.4, 7)
    hub = [
        {"speed": v, "shaft_rate": 15, "thrust": -0.9 * v**2, "torque": 0.02 + 0.1}
        for v in speeds[::3]
    ]
    runs = [
        run
        | {
            "thrust": 0.7 * run["thrust"] - 0.9 * v**2,
            "duct_thrust": 0.3 * run["thrust"],
            "torque": run["torque"] + 0.02 + 0.1,
        }
        for v in speeds
        for run in [alone(v, 15)]
    ]
    friction = [{"shaft_rate": 10, "torque": 0.08}, {"shaft_rate": 20, "torque": 0.12}]
    arguments = ("pot", saved(tmp_path / "runs.csv", runs), *SIZE)
    arguments += ("--friction", saved(tmp_path / "friction.csv", friction))
    result = cli.json(*arguments, "--hub", saved(tmp_path / "hub.csv", hub))
    assert result["warnings"] == []
    for point in result["points"]:
        assert (point["KT"], point["KQ"]) == approx((kt(point["J"]), kq(point["J"])))
        assert point["KT_duct"] == approx(0.3 * kt(point["J"]))
    bollard = cli.json(*arguments)["points"][0]
    assert bollard["KQ"] == approx(kq(0) + 0.02 / (RHO * 15**2 * D**5))


def test_each_pitch_has_its_curve_and_the_diagram_is_drawn(cli, tmp_path):
    j = np.tile(np.linspace(0.1, 0.6, 6), 2)
    pitch = np.repeat([0.8, 1.0], 6)
    table = {"pitch_ratio": pitch, "J": j, "KT": kt(j) * pitch, "10KQ": 10 * kq(j) * pitch}
    result = cli.json("pot", write_csv(tmp_path / "t.csv", table), "--plot", tmp_path / "pot.png")
    assert [(c["pitch_ratio"], c["J_min"]) for c in result["curves"]] == [(0.8, 0), (1.0, 0)]
    assert [c["KT"][0] for c in result["curves"]] == approx([0.45 * 0.8, 0.45])
    assert (tmp_path / "pot.png").read_bytes().startswith(b"\x89PNG")


def test_a_pot_at_a_low_reynolds_number_gets_a_warning_with_the_rate_to_run(cli, tmp_path):
    table = saved(tmp_path / "t.csv", [alone(v, 8) for v in (0, 0.3, 0.6, 0.9)])
    result = cli.json("pot", table, *SIZE, "--chord", "60 mm", "--viscosity", 1.5e-6)
    assert result["points"][0]["reynolds"] == approx(0.06 * 0.7 * np.pi * 8 * D / 1.5e-6)
    assert "Run them at 12 1/s or more" in " ".join(result["warnings"])


def test_ten_kq_taken_for_kq_is_refused(cli, tmp_path):
    table = write(tmp_path / "t.csv", "J,KT,KQ\n0,0.45,0.5\n0.4,0.29,0.38\n")
    assert "--column 10KQ=" in cli.error("pot", table)


def test_the_scale_correction_matches_a_worked_case():
    found = scale_correction(
        reynolds=3e5, chord=1.5, diameter=5, thickness_ratio=0.05, blades=4, pitch_ratio=0.8
    )
    assert (found.model_drag, found.ship_drag) == approx((0.009376, 0.007904), abs=1e-6)
    assert (found.kt, found.kq) == approx((4.241e-4, -4.417e-4), abs=2e-7)


def test_a_scale_correction_that_is_not_possible_raises_an_error_that_the_command_shows(cli, pot):
    found = reduce_pot(pd.read_csv(pot))
    with pytest.raises(IcetankError, match="needs the propeller's chord"):
        found.correction(found.curve(), Propeller(diameter=4))
    (curve,) = cli.json("pot", pot, *SIZE, "--scale", 20)["curves"]
    assert curve["ship_KT_change"] is None and "needs the propeller's chord" in curve["not_scaled"]


def test_the_operating_point_matches_the_closed_form_and_is_nan_outside_the_curve():
    j = np.linspace(0, 0.8, 9)
    curve = PotCurve.through(j, kt(j), kq(j), np.nan)
    drive = Drive(curve, HullFactors.stated(1 - T, [1 - W], ETA_R), D, 2, RHO)
    steps = pd.DataFrame([behind(speed, 12, 0, shafts=2) for speed in (0, 0.5, 2, 2.6)])
    speed, resistance = steps.speed.to_numpy(), -steps.tow_force.to_numpy()
    power = 2 * np.pi * 12 * steps.torque.to_numpy()
    point = drive.at_resistance(resistance, speed)
    assert point.shaft_rate[:3] == approx(12) and point.power[:3] == approx(power[:3])
    assert np.isnan(point.power[3])  # J0 would be 0.87
    for n in range(3):
        assert drive.at_power(power[n], speed[[n]]).effective_thrust == approx(resistance[n])


@pytest.mark.parametrize("identity", ["thrust", "torque"])
def test_an_overload_test_gives_the_true_factors(cli, command, identity):
    rows = [row | {"torque": row["torque"] * ETA_R} for row in overload(shafts=2)]
    result = cli.json(*command(rows), "--shafts", 2, "--identity", identity)
    for point in result["points"]:
        j = 0.5 * (1 - W) / (point["shaft_rate"] * D)
        assert (point["t"], point["w"], point["eta_r"]) == approx((T, W, 1), abs=1e-4)
        assert point["eta_0"] == approx(j * kt(j) / (2 * np.pi * kq(j)), abs=1e-4)
    assert result["lines"][0]["resistance"] == approx(4)


def test_one_point_with_a_given_resistance_and_free_running(cli, command):
    step = behind(1.0, balance(1.0, 30), 30) | {"resistance": 30}
    del step["tow_force"], step["thickness"]
    for rows in ([step], [behind(1.0, 8, 30) | {"resistance": 30}]):
        result = cli.json(*command(rows))
        (point,) = result["points"]
        assert (point["t"], point["w"], point["eta_r"]) == approx((T, W, ETA_R), abs=1e-4)
        assert result["warnings"] == []
    del step["resistance"]
    result = cli.json(*command([step]))
    assert result["points"][0]["t"] is None
    assert result["points"][0]["w"] == approx(W, abs=1e-4)
    assert "taken to have run free" in result["warnings"][0]


def test_each_shaft_has_its_own_wake(cli, command):
    rows = []
    for port, starboard in zip(overload(wake=0.15), overload(wake=0.3), strict=True):
        row = {"speed": 0.5, "shaft_rate": port["shaft_rate"]}
        row["tow_force"] = port["tow_force"] + starboard["tow_force"] - 4
        for side, loads in (("port", port), ("starboard", starboard)):
            row |= {f"{name}_{side}": loads[name] for name in ("thrust", "torque")}
        rows.append(row)
    shafts = pd.DataFrame(cli.json(*command(rows))["shafts"])
    assert list(shafts["w"]) == approx(list(shafts["shaft"].map({"port": 0.15, "starboard": 0.3})))


def test_the_ice_effect_factor_is_the_true_loss_and_the_conventional_wake_is_not_the_hulls(
    cli, command
):
    result = cli.json(*command(overload() + in_ice()))
    effects = {effect["identity"]: effect for effect in result["ice_effect"]}
    without, with_ice = (
        behind(0.5, balance(0.5, 95, ice=ice), 95, ice=ice) for ice in (False, True)
    )
    powers = [row["shaft_rate"] * row["torque"] for row in (without, with_ice)]
    assert effects["J"]["eta_i"] == approx(0.94 / 1.1, abs=1e-3)
    assert effects["R"]["eta_i"] == approx(powers[0] / powers[1], abs=1e-3)
    assert effects["R"]["w"] == approx(W, abs=2e-3)
    assert effects["R"]["w_conventional"] < 0
    assert result["lines"][1]["shaft_rate"] == approx(with_ice["shaft_rate"], abs=0.01)
    assert "unphysical" in " ".join(result["warnings"])


TESHIO = pd.read_csv(ROOT / "sample_runs/teshio_published/teshio_ice_effect.csv").to_dict("records")


@pytest.mark.parametrize("row", TESHIO, ids=lambda row: "{} {} cm {} kn".format(*row.values()))
def test_teshios_printed_rows_are_reproduced_and_a_factor_above_one_is_flagged(cli, command, row):
    ratios = {"resistance": row["RI/RL"], "advance": row["JI/JL"], "torque": row["QI/QL"]}
    factor = ice_effect_factor(**{f"{name}_ratio": value for name, value in ratios.items()})
    assert factor == approx(row["eta_i"], abs=2e-4)

    # A run in ice that has the printed ratios to the overload step at 14 1/s.
    water = behind(0.5, 14, 4.0)
    ice = water | {
        "thickness": 0.04,
        "tow_force": 0,
        "resistance": ratios["resistance"] * (4 - water["tow_force"]),
        "shaft_rate": 14 / ratios["advance"],
        "torque": water["torque"] * ratios["torque"],
    }
    result = cli.json(*command([*overload(), ice]))
    (found,) = (e for e in result["ice_effect"] if e["identity"] == row["identity"])
    assert found["eta_i"] == approx(row["eta_i"], abs=2e-4)
    assert found["unreasonable"] == (row["eta_i"] > 1)
    flag = f"by {row['identity']} identity is {found['eta_i']:.3f}. Above 1"
    assert (flag in " ".join(result["warnings"])) == (row["eta_i"] > 1)


def test_a_kt_outside_the_curve_has_no_wake_and_says_what_to_run(cli, command, pot):
    j = np.linspace(0.2, 0.8, 7)
    write_csv(pot, {"J": j, "KT": kt(j), "KQ": kq(j)})
    result = cli.json(*command(overload()))
    assert [p["w"] is None for p in result["points"]] == [False] * 2 + [True] * 4
    assert "Run the POT from J = 0.20 down to 0." in " ".join(result["warnings"])


def test_an_unbracketed_point_is_not_extrapolated_and_the_advice_brackets_it(cli, command):
    result = cli.json(*command(overload() + in_ice((9, 11))))
    assert (result["lines"][1]["bracketed"], result["lines"][1]["power"]) == (False, None)
    (advice,) = (w for w in result["warnings"] if "not bracketed" in w)
    rate = float(advice.split("at about ")[1].split()[0])
    assert 1 < rate / balance(0.5, 95, ice=True) < 1.15


def test_a_reversed_tow_force_is_named_and_its_remedy_works(cli, command):
    arguments = command([row | {"tow_force": -row["tow_force"]} for row in overload()])
    assert "--column tow_force=-tow_force" in cli.error(*arguments)
    result = cli.json(*arguments, "--column", "tow_force=-tow_force")
    assert result["points"][2]["t"] == approx(T)


def test_a_missing_overload_speed_is_named(cli, command):
    result = cli.json(*command(overload(0.8) + in_ice()))
    assert result["ice_effect"] == []
    assert "no overload test at 0.500 m/s" in " ".join(result["warnings"])


def test_a_wrong_count_of_shafts_gets_a_warning(cli, command):
    assert "--shafts" in " ".join(cli.json(*command(overload(shafts=2)))["warnings"])
