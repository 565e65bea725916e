"""Each trial method on a table whose answer is known from a closed form or from print."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest
from geographiclib.geodesic import Geodesic
from pytest import approx
from scipy.signal import lfilter
from support import ROOT, edit, write, write_csv

from icetank.analysis.ice.brine import cox_weeks, frankenstein_garner
from icetank.analysis.ice.thickness import analyse_thickness, video_limits
from icetank.analysis.trial.events import find_events
from icetank.analysis.trial.strain import rate_from_turns, without_dropouts
from icetank.hardware_sims.ship.bridge import sentence
from icetank.records import Signal

MASS, R0, R1 = 870e3, 60e3, 18e3
KNOT = 1852 / 3600


def decay(time, order=0.0, v0=4.0):
    """Koyama et al., eq. 4.3."""
    a0, a1 = R0 / (1.1 * MASS), R1 / (1.1 * MASS)
    return np.maximum((v0 + a0 / a1) * np.exp(-a1 * np.maximum(time - order, 0)) - a0 / a1, 0)


def stop(cli, tmp_path, time, speed, *options, **more):
    path = write_csv(tmp_path / "stop.csv", {"time [s]": time, "speed [m/s]": speed} | more)
    return cli.json("trial", "stop", path, "--mass", "870 t", *options)


@pytest.mark.parametrize(
    ("order", "end"), [(0, 41), (0, 30), (0, 90), (20, 62), (20, 120), (300, 900)]
)
def test_a_stop_gives_its_resistance_wherever_the_record_begins_and_ends(cli, tmp_path, order, end):
    time = np.arange(0, end + 0.1, 0.5)
    found = stop(cli, tmp_path, time, decay(time, order))
    assert (found["r0"], found["r1"]) == approx((R0, R1), rel=2e-3)
    assert found["order"] == approx(order, abs=0.3)
    to_rest = 1.1 * MASS / R1 * math.log(1 + 4 * R1 / R0)
    distance = (1.1 * MASS * 4 - R0 * to_rest) / R1
    assert found["distance"] == (approx(distance, rel=0.01) if end > 30 else None)
    assert (end == 30) == any("ends under way" in text for text in found["warnings"])


@pytest.mark.parametrize("bearing", [0, 100, 215])
def test_lag_and_a_drift_from_any_side_come_off_a_stop(cli, tmp_path, bearing):
    fine = np.arange(0, 140, 0.01)
    drift = 0.3 * np.exp(1j * math.radians(bearing))
    # The ship works up speed, stops, lies in the floe, and backs out.
    speed = decay(fine, 40) * np.minimum(fine / 15, 1) - 0.15 * np.clip(fine - 125, 0, None)
    shown = lfilter([0.01 / 3], [1, -1 + 0.01 / 3], speed * np.exp(0.6j) + drift)[::100]
    course = {"course [deg]": np.degrees(np.angle(shown)) % 360}
    found = stop(cli, tmp_path, fine[::100], np.abs(shown), "--lag", 3, **course)
    assert (found["r0"], found["r1"]) == approx((R0, R1), rel=0.015)
    assert found["drift"] == approx({"north": drift.real, "east": drift.imag}, abs=0.003)
    changes = {each["change"]: each for each in found["sensitivity"]}
    assert abs(changes["lag: ignored"]["r1"] / R1 - 1) > 0.1
    assert changes["fit range: without the last fifth"]["r0"] == approx(R0, rel=0.03)
    # A drift d ahead that is wrongly left in the speed turns R0 into R0 − R1 d.
    assert changes["drift: 0.1 m/s more, astern"]["r0"] == approx(R0 - 0.1 * R1, rel=0.05)


@pytest.mark.parametrize("drift", [0.25, -0.25])
def test_a_bare_speed_shows_whether_the_floe_drifts_ahead_or_astern(cli, tmp_path, drift):
    time = np.arange(100.0)
    noise = np.random.default_rng(6).normal(0, 0.003, 100)
    found = stop(cli, tmp_path, time, np.abs(decay(time, 10) + drift + noise))
    assert (found["r0"], found["r1"], found["drift_along"]) == approx((R0, R1, drift), rel=0.02)
    assert "no course" in found["warnings"][0]


def test_a_stray_zero_does_not_bend_a_stop_and_a_second_stop_is_mentioned(cli, tmp_path):
    time = np.arange(200.0)
    found = stop(
        cli, tmp_path, time, decay(time % 100, 10) * (time != 25) * (1 - 0.2 * (time >= 100))
    )
    assert (found["r0"], found["r1"]) == approx((R0, R1), rel=2e-3)
    assert "1 stray speed" in found["warnings"][0] and "under way again" in found["warnings"][1]


def test_a_stop_needs_a_mass_and_a_fall_in_speed(cli, tmp_path):
    path = write_csv(tmp_path / "s.csv", {"time [s]": range(30), "speed [kn]": [5.0] * 30})
    assert "--mass" in cli.error("trial", "stop", path)
    assert "does not slow down" in cli.error("trial", "stop", path, "--mass", 1e6)


def circle(degrees, side=1):
    """Twenty seconds straight at 4 m/s, and then a circle of 200 m radius."""
    time = np.arange(0, 20 + math.radians(degrees) * 50, 0.5)
    angle = np.maximum(time - 20, 0) / 50
    place = 4 * np.minimum(time, 20) + 200 * (np.sin(angle) + 1j * side * (1 - np.cos(angle)))
    return time, place, side * angle, side * np.clip((time - 20) * 2.5, 0, 35)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("rudder_sign", [1, -1])
@pytest.mark.parametrize("axes", ["north-east", "east-north"])
def test_a_turn_is_the_same_for_either_side_rudder_sign_and_axes(
    cli, tmp_path, side, rudder_sign, axes
):
    time, place, heading, rudder = circle(400, side)
    place, heading = place * np.exp(5.5j) + 900, np.degrees(heading + 5.5) % 360
    x, y = (place.real, place.imag)[:: 1 if axes == "north-east" else -1]
    columns = {
        "time [s]": time,
        "x [m]": x,
        "y [m]": y,
        "heading [deg]": heading,
        "rudder [deg]": rudder_sign * rudder,
    }
    found = cli.json("trial", "turn", write_csv(tmp_path / "t.csv", columns), "--length", 50)
    names = (
        "advance",
        "transfer",
        "tactical_diameter",
        "diameter",
        "diameter_over_length",
        "speed",
    )
    assert [found[name] for name in names] == approx([200, 200, 400, 400, 8, 4], rel=2e-3)
    assert (found["side"], found["warnings"]) == ("starboard" if side > 0 else "port", [])


def test_an_arc_gives_a_diameter_and_no_invented_advance(cli, tmp_path):
    time, place, heading, _ = circle(50)
    place = (
        place + 0.2 * time * 1j + np.random.default_rng(1).normal(0, 0.05, (len(time), 2)) @ [1, 1j]
    )
    columns = {"time [s]": time, "x [m]": place.real, "y [m]": place.imag, "heading [rad]": heading}
    drift = ("--drift-speed", 0.2, "--drift-to-deg", 90)
    found = cli.json("trial", "turn", write_csv(tmp_path / "t.csv", columns), "--order", 20, *drift)
    assert found["diameter"] == approx(400, rel=0.01)
    assert found["advance"] is found["tactical_diameter"] is None
    assert "only 50°" in found["warnings"][0]


def degrees_and_minutes(angle, digits, signs):
    return f"{int(abs(angle)):0{digits}}{abs(angle) % 1 * 60:09.6f},{signs[angle < 0]}"


@pytest.mark.parametrize("origin", [(60.0, 179.999), (89.997, 10.0), (-77.0, -179.9995)])
def test_a_turn_in_nmea_holds_over_midnight_the_date_line_and_beside_the_pole(
    cli, tmp_path, origin
):
    lines = []
    for time, place, heading, rudder in zip(*(x[::2] for x in circle(200)), strict=True):
        there = Geodesic.WGS84.Direct(*origin, 70 + np.degrees(np.angle(place)), abs(place))
        true = 70 + np.degrees(heading) + there["azi2"] - there["azi1"]
        second = (86340 + int(time)) % 86400
        clock = f"{second // 3600:02}{second // 60 % 60:02}{second % 60:02}"
        north, east = (
            degrees_and_minutes(there["lat2"], 2, "NS"),
            degrees_and_minutes(there["lon2"], 3, "EW"),
        )
        fix = ",,,,0" if 50 <= time < 53 else f"{north},{east},1"
        lines += [
            f"GPGGA,{clock},{fix},08,1.0,5,M,0,M,,",
            f"HEHDT,{true % 360:.3f},T",
            f"ERRSA,{rudder:.1f},A,,V",
        ]
    (log := tmp_path / "turn.nmea").write_bytes(b"\r\n".join(map(sentence, lines)))
    found = cli.json("trial", "turn", log)
    assert [found[name] for name in ("advance", "transfer", "tactical_diameter")] == approx(
        [200, 200, 400], rel=3e-3
    )
    assert cli.json("trial", "track", log)["mean_speed"] == approx(4, rel=3e-3)


def test_zeros_and_wild_fixes_in_a_table_are_no_positions(cli, tmp_path):
    north = 70 + np.arange(40) * 2e-5
    east = np.full(40, 25.0)
    north[[0, 7]] = east[[0, 7]] = 0
    north[20] = 17.0
    path = write_csv(
        tmp_path / "t.csv", {"time [s]": range(40), "latitude": north, "longitude": east}
    )
    found = cli.json("trial", "track", path)
    assert (found["start"]["lat_deg"], found["fixes"]) == (approx(70.00002), 37)
    assert found["distance"] == approx(Geodesic.WGS84.Inverse(70.00002, 25, 70.00078, 25)["s12"])
    assert "1 fix(es)" in found["warnings"][0]


def test_a_log_counts_its_bad_checksums_and_one_without_a_fix_is_refused(cli, tmp_path):
    fixes = [f"GPRMC,12000{n},A,6000.00{n},N,02500.000,E,3.0,0.0,140226,,,A" for n in range(5)]
    lines = list(map(sentence, fixes))
    lines[0] = lines[0].replace(b"6000", b"1000")
    (log := tmp_path / "a.log").write_bytes(b"\n".join(lines))
    found = cli.json("trial", "track", log)
    assert (found["bad_checksums"], found["start"]["utc"]) == (1, "2026-02-14T12:00:01.00Z")
    bare = cli.json("trial", "track", write(log, "".join(f"${fix}\n" for fix in fixes)))
    assert (bare["fixes"], bare["mean_speed"]) == (5, approx(3 * KNOT))
    write(log, "$GPRMC,120000,V,0000.000,N,00000.000,E,0.0,0.0,140226,,,N\n" * 5)
    assert "fix" in cli.error("trial", "track", log)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_zigzag_of_nomotos_model_returns_its_indices(cli, tmp_path, sign):
    rows, heading, rate, rudder, helm, step = [], 0.0, 0.0, 0.0, 10, 0.01
    for n in range(42000):
        rows.append((n * step, (355 + heading) % 360, sign * rudder, 5.0))
        helm = -helm if heading * helm >= 100 else helm
        rudder += max(-2.32 * step, min(2.32 * step, helm * (n >= 1000) - rudder))
        rate += (0.05 * rudder - rate) / 30 * step
        heading += rate * step
    table = pd.DataFrame(
        rows[::50], columns=["time [s]", "heading [deg]", "rudder [deg]", "speed [m/s]"]
    )
    path = write_csv(tmp_path / "z.csv", table)
    found = cli.json("trial", "zigzag", path, "--angle-deg", 10, "--length", 100)
    assert found["overshoots_deg"][:2] == approx([4.74, 6.06], abs=0.02)
    assert [found[n] for n in ("k", "t", "k_prime", "t_prime")] == approx(
        [0.05, 30, 1, 1.5], rel=3e-3
    )
    assert found["warnings"] == []
    assert "reversed at" in cli.json("trial", "zigzag", path, "--angle-deg", 6)["warnings"][0]
    assert "never passes 20°" in cli.error("trial", "zigzag", path, "--angle-deg", 20)


@pytest.mark.parametrize("column", ["x [m]", "speed [m/s]"])
def test_rams_are_told_apart_from_position_or_speed_alone(cli, tmp_path, column):
    # Up to 4 m/s over 80 m, to rest in 30 m of ice, a pause, and 80 m astern: 125 s a cycle.
    time = np.arange(0, 310, 0.25)
    speed = np.interp(time % 125, [0, 40, 55, 61, 93, 125], [0, 4, 0, 0, -2.5, 0])
    values = speed if "speed" in column else 0.25 * (np.cumsum(speed) - speed / 2)
    found = cli.json(
        "trial", "ram", write_csv(tmp_path / "r.csv", {"time [s]": time, column: values})
    )
    assert [ram["contact_from"] for ram in found["rams"]] == ["speed", "channel", "channel"]
    assert [ram["penetration"] for ram in found["rams"]] == approx([30] * 3, rel=0.05)
    assert [ram["impact_speed"] for ram in found["rams"]] == approx([4] * 3, rel=0.02)
    assert found["average_advance"] == approx(30 / 125, rel=0.01)


def test_strain_becomes_torque_thrust_and_power_with_the_zero_drifting(cli, tmp_path):
    time = np.arange(0, 10, 0.001)
    widths = np.cumsum([1.3, 0.8, 1.1, 0.7, 1.2, 0.9] * 2) / 12
    tape = 5.0 * (np.interp(4 * time % 1, [0, *widths], range(13)) % 1 < 0.5)
    columns = {
        "time [s]": time,
        "strain [microstrain]": 105 + time,
        "thrust_strain [microstrain]": 10.0,
        "tape [V]": tape,
    }
    path = write_csv(tmp_path / "s.csv", columns)
    shaft = ("--outer-diameter", "200 mm", "--inner-diameter", "80 mm", "--stripes", 12)
    found = cli.json("trial", "shaft", path, *shaft, "--zero", 5, "--end-zero", 15)
    assert found["mean_torque"] == approx(24254, abs=1)
    assert found["mean_power"] == approx(2 * math.pi * 4 * 24254, rel=2e-4)
    assert found["mean_thrust"] == approx(10e-6 * 206e9 * math.pi * (0.1**2 - 0.04**2))
    assert found["events"] == []
    assert "--outer-diameter" in cli.error("trial", "shaft", path)
    assert "stripes" in cli.error("trial", "shaft", path, *shaft[:4])
    bridge = write_csv(path, {"time [s]": time, "strain [mV/V]": 0.21})
    options = ("--section-modulus", 1e-3, "--gauge-factor", 2.1, "--shaft-rate", "60 rpm")
    assert cli.json("trial", "shaft", bridge, *options)["mean_torque"] == approx(1e-4 * 206e6 / 1.3)


def test_unequal_stripes_a_standstill_and_a_restart_leave_the_rate_right():
    time = np.arange(0, 30, 0.0005)
    whole, part = np.divmod(5 * np.minimum(time, 20), 1)
    turns = whole + np.searchsorted([0.1, 0.45, 0.7], part) / 4
    turns[time >= 10] -= 50
    rate = rate_from_turns(Signal(time, turns)).values
    assert rate[time < 19] == approx(5, rel=2e-3)
    assert rate[time > 21] == approx(0, abs=0.15)


def blows(time, at):
    return sum(
        np.where(time >= t, np.exp(-np.abs(time - t) / 0.1) * np.cos(70 * (time - t)), 0)
        for t in at
    )


def test_events_are_counted_once_per_length_and_for_each_shaft(cli, tmp_path):
    time, rng = np.arange(0, 20, 0.002), np.random.default_rng(2)
    port, stbd = (
        20 + rng.normal(0, 0.2, len(time)) + 8 * blows(time, at) for at in ([3, 7, 12, 18], [5])
    )
    columns = {
        "time [s]": time,
        "torque_port [kNm]": port,
        "torque_stbd [kNm]": stbd,
        "shaft_rate [rpm]": 120,
        "speed [m/s]": 2.5,
    }
    path = write_csv(tmp_path / "s.csv", columns)
    found = cli.json("trial", "shaft", path, "--length", 49, "--thickness", 0.49)
    assert [(e["shaft"], round(e["time"])) for e in found["events"]] == [
        ("port", 3),
        ("stbd", 5),
        ("port", 7),
        ("port", 12),
        ("port", 18),
    ]
    assert found["shafts"][0]["events_per_length"] == approx(4 * 49 / 50)
    assert found["shafts"][0]["mean_rise"] == approx(8e3, rel=0.05)
    assert found["steady_power"] == approx(2 * 2 * math.pi * 2 * 20e3, rel=1e-3)
    assert found["pi"] == approx(7.2 * 2.5 / math.sqrt(9.81 * 49) * 1e-4)
    assert len(cli.json("trial", "shaft", path, "--plain", "--gap", 0.01)["events"]) > 2 * 5


@pytest.mark.parametrize("memory", [0, 0.9])
def test_noise_alone_gives_no_event_but_a_low_lasting_rise_does(memory):
    time = np.arange(120_000) / 2000
    noise = lfilter(
        [math.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(3).normal(size=len(time))
    )
    quiet = find_events(Signal(time, 100 + noise), gap=0.1)
    assert quiet.events == [] and quiet.noise > 20
    risen = find_events(Signal(time, 100 + noise + 3.5 * (np.abs(time - 30) < 0.1)), gap=0.1)
    assert [event.time for event in risen.events] == approx([30], abs=0.11)


@pytest.mark.parametrize("slow", [lambda t: 3 * np.sin(0.7 * t), lambda t: t / 10 - 3])
def test_a_slow_swell_or_trend_in_the_torque_is_no_event(slow):
    time, at = np.arange(0, 60, 0.01), np.arange(3, 60, 5)
    torque = 50 + slow(time) + 20 * np.exp(-(((time[:, None] - at) / 0.1) ** 2)).sum(axis=1)
    found = find_events(
        Signal(time, torque + np.random.default_rng(7).normal(0, 0.3, len(time))), gap=0.15
    )
    assert [event.time for event in found.events] == approx(at, abs=0.05)
    assert found.mean == approx(50, abs=0.2)


def test_a_frozen_or_railed_signal_is_left_out_but_a_coarse_one_is_not():
    time, values = np.arange(5000) / 1000, np.random.default_rng(4).normal(1, 0.01, 5000)
    assert np.isfinite(without_dropouts(Signal(time, values.round(1))).values).all()
    values[1000:1200], values[3000] = values[999], -10
    lost = np.isnan(without_dropouts(Signal(time, values), 9.9).values)
    assert lost[1000:1200].all() and lost[3000] and lost.sum() < 250


def test_fuel_is_corrected_to_the_shops_and_never_extrapolated(cli, tmp_path):
    shop = write(tmp_path / "shop.csv", "power [kW],fuel_flow [kg/h]\n1000,210\n2000,400\n")
    fuel = ("--fuel-density", 850, "--heating-value", 40, "--shop-heating-value", 42.5)
    assert cli.json("trial", "fuel", shop, "--flow", "381.25 L/h", *fuel)["power"] == approx(1.5e6)
    assert "outside the shop test" in cli.error("trial", "fuel", shop, "--flow", "450 kg/h")


def test_runs_in_a_table_give_curves_a_saving_and_the_ratio_to_the_tank(cli, tmp_path):
    def power(v, h):
        return 4e6 * h**2 * np.exp(0.3 * v)

    v, h = np.meshgrid(np.arange(1, 4.1, 0.25), np.arange(0.2, 0.61, 0.025))
    grid = {
        "thickness [m]": h.ravel(),
        "speed [m/s]": v.ravel(),
        "power [W]": 1.2 * power(v, h).ravel(),
    }
    v, h = np.array([1.6, 2, 3.1, 4.5, 2.5]), np.array([0.51, 0.3, 0.42, 0.25, 0.4])
    kinds = {"kind": ["straight"] * 4 + ["Echelon"], "separation [m]": [None] * 4 + [30]}
    runs = {"speed [m/s]": v, "thickness [m]": h, "power [W]": power(v, h) * [1, 1, 1, 1, 0.45]}
    files = (
        write_csv(tmp_path / "runs.csv", runs | kinds),
        "--prediction",
        write_csv(tmp_path / "p.csv", grid),
    )
    found = cli.json("trial", "correlate", *files, "--plot", tmp_path / "f.png")
    assert [p["ratio"] for p in found["points"]] == [approx(1.2, rel=1e-3)] * 3 + [None]
    assert found["points"][2]["predicted_speed"] == approx(3.1 - math.log(1.2) / 0.3, rel=1e-3)
    assert "Test 4: beyond" in found["warnings"][0]
    assert (found["echelon"][0]["separation"], found["echelon"][0]["saved"]) == approx((30, 0.55))
    edit(files[0], "Echelon", "eshelon")
    assert '"eshelon" is not a kind' in cli.json("trial", "correlate", files[0])["warnings"][0]
    curves = pd.DataFrame(found["curves"])
    assert power(curves["speed"], curves["thickness"]).to_numpy() == approx(
        curves["power"].to_numpy()
    )


def test_teshios_trials_meet_the_prediction_that_predict_writes(cli, tmp_path):
    shutil.copytree(
        ROOT / "sample_runs",
        tmp_path,
        ignore=shutil.ignore_patterns("virtual*"),
        dirs_exist_ok=True,
    )
    direct = {
        row["test"]: row["ratio"]
        for row in cli.json("predict", tmp_path / "teshio_power")["trials"]
    }
    table = (tmp_path / "teshio_published" / "teshio_trials.csv", "--rated-power", "3600 PS")
    found = cli.json("trial", "correlate", *table, "--prediction", tmp_path / "teshio_power")
    assert {p["test"]: p["ratio"] for p in found["points"]} == approx(direct, rel=0.01)
    assert [row["test"] for row in found["echelon"]] == ["2702", "2703"]


def test_brine_and_strength_match_published_check_values(cli, tmp_path):
    assert frankenstein_garner(salinity=18.34694e-3, temperature=-10) == approx(0.1, abs=1e-6)
    assert cox_weeks(salinity=5e-3, temperature=-10)[0] == approx(0.02774, abs=1e-5)
    text = "depth [cm],temperature [°C],salinity [ppt]\n5,-10,5\n15,-10,18.34694\n25,0.1,3\n"
    found = cli.json("ice", "core", write(tmp_path / "c.csv", text))
    each = [0.6667e6, 1.76e6 * math.exp(-5.88 * math.sqrt(0.1))]
    assert found["flexural_strength"] == approx(sum(each) / 2, rel=1e-4)
    assert "1 of 3 sections are melting" in found["warnings"][0]
    wrong = write(tmp_path / "c.csv", text.replace("5,-10,5", "5,10,5"))
    assert "line 2: a temperature of 10" in cli.error("ice", "core", wrong)


def test_video_readings_carry_soyas_limits_and_are_scaled_by_the_latest_scale(cli, tmp_path):
    h, upper, lower = (
        pd.read_csv(ROOT / "tests/published/soya_thickness_uncertainty.csv").to_numpy().T / 100
    )
    assert np.array(video_limits(h)) == approx(np.array([upper, lower]))
    path = write(tmp_path / "v.csv", "reading,scale_reading\n30,100\n50,\n30,50\n6,\n4,\n")
    found = cli.json("trial", "thickness", path, "--scale-length", "1 m")
    assert [row["thickness"] for row in found["readings"]] == approx([0.3, 0.5, 0.6, 0.12, 0.08])
    assert (found["counts"], found["readings"][-1]["upper"]) == ([1, 1, 0, 1, 0, 1, 1], None)
    assert found["tail"] is None and len(found["warnings"]) == 2


@pytest.mark.parametrize("step", [1e-6, 0.01, 0.1])
def test_an_exponential_tail_is_recovered_however_the_readings_are_rounded(step):
    h = 0.2 + np.random.default_rng(5).exponential(1 / 6, 100_000)
    tail = analyse_thickness(np.round(h / step) * step).tail
    assert (tail.b, tail.a * math.exp(-0.7 * tail.b)) == approx((6, 6 * math.exp(-3)), rel=0.025)
    assert tail.b_low < 6 < tail.b_high


@pytest.mark.parametrize("early", [0, 2, 4])
def test_an_early_stop_order_lengthens_the_distance_and_leaves_the_resistance(cli, tmp_path, early):
    time = np.arange(0, 100, 0.5)
    noise = np.random.default_rng(2).normal(0, 0.01, len(time))
    found = stop(cli, tmp_path, time, decay(time, 20) + noise, "--order", 20 - early)
    assert (found["r0"], found["r1"]) == approx((R0, R1), rel=0.03)
    to_rest = 1.1 * MASS / R1 * math.log(1 + 4 * R1 / R0)
    assert found["distance"] == approx((1.1 * MASS * 4 - R0 * to_rest) / R1 + 4 * early, rel=0.01)
    assert found["order"] == approx(20 - early)
    assert bool(early) == any("began to slow" in text for text in found["warnings"])


def test_positions_give_a_stops_course_and_rows_of_zeros_are_no_speeds(cli, tmp_path):
    time = np.arange(0, 110, 0.5)
    velocity = decay(time, 15) * np.exp(0.7j) + 0.2 * np.exp(4.2j)
    place = np.cumsum(velocity - np.diff(velocity, prepend=velocity[0]) / 2) * 0.5
    fixed = (time < 25) | (time > 29)
    columns = {
        "time [s]": time,
        "Lat": (60 + place.real / 111_412) * fixed,
        "Lon": (20 + place.imag / 55_800) * fixed,
        "SOG [kn]": np.abs(velocity) / KNOT * fixed,
    }
    found = cli.json("trial", "stop", write_csv(tmp_path / "s.csv", columns), "--mass", "870 t")
    assert (found["r0"], found["r1"]) == approx((R0, R1), rel=0.02)
    assert math.hypot(*found["drift"].values()) == approx(0.2, abs=0.01)


def test_a_turn_counts_from_its_own_order_past_a_correction_and_a_pull_out(cli, tmp_path):
    time, place, heading, rudder = circle(400)
    rudder = np.minimum(rudder, 15) - 12 * ((time > 4) & (time < 8))
    rudder[time > time[-1] - 15] = -35
    columns = {"time [s]": time, "x [m]": place.real, "y [m]": place.imag}
    columns |= {"heading [rad]": heading, "rudder [deg]": rudder}
    found = cli.json("trial", "turn", write_csv(tmp_path / "t.csv", columns))
    assert (found["order"], found["advance"], found["diameter"]) == approx((20, 200, 400), rel=0.01)


def test_a_turn_is_also_given_in_ship_lengths(cli, tmp_path):
    time, place, heading, rudder = circle(400)
    columns = {"time [s]": time, "x [m]": place.real, "y [m]": place.imag}
    columns |= {"heading [rad]": heading, "rudder [deg]": rudder}
    found = cli.json("trial", "turn", write_csv(tmp_path / "t.csv", columns), "--length", 50)
    ratios = [found[f"{name}_over_length"] for name in ("advance", "tactical_diameter", "diameter")]
    assert ratios == approx([4, 8, 8], rel=0.01)


def test_an_offset_in_the_rudder_indicator_does_not_change_a_zigzags_angle(cli, tmp_path):
    time = np.arange(0, 200, 0.5)
    heading = 13 * np.sin(np.maximum(time - 10, 0) / 12)
    swing = np.sign(np.cos((time - 10) / 12 + math.acos(10 / 13))) * (time >= 10)
    columns = {"time [s]": time, "heading [deg]": heading, "rudder [deg]": 10 * swing + 1}
    found = cli.json("trial", "zigzag", write_csv(tmp_path / "z.csv", columns))
    assert found["overshoots_deg"][:2] == approx([3, 3], abs=0.02)


def test_the_end_zero_belongs_to_the_files_end_whatever_stretch_is_taken(cli, tmp_path):
    time = np.arange(0, 60, 0.01)
    torque = 100 + 10 + time / 6 + np.random.default_rng(1).normal(0, 0.1, len(time))
    path = write_csv(tmp_path / "q.csv", {"time [s]": time, "torque [Nm]": torque})
    zeros = ("--zero", 10, "--end-zero", 20, "--shaft-rate", 2)
    found = cli.json("trial", "shaft", path, *zeros, "--from", 5, "--to", 15)
    assert found["mean_torque"] == approx(100, abs=0.02)
    assert "Did you mean 200 mm?" in cli.error("trial", "shaft", path, "--outer-diameter", 200)
