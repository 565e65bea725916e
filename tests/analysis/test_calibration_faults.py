"""A calibration is refused if its signal does not follow its load, and compared with the last."""

import datetime

import calibration_faults as simulated_sensors
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import append, write, write_csv

from icetank.analysis import fit_calibration
from icetank.analysis.calibration.crosstalk import fit_crosstalk
from icetank.records import Campaign, IcetankError

LOADS = np.array([0.0, 200, 400, 600, 800, 600, 400, 200, 0])
SIGNAL = LOADS / 500 + np.random.default_rng(1).normal(0.02, 3e-4, 9)
COLUMNS = ("--signal", "signal", "--load", "load")


def with_load(typed, *places, loads=LOADS):
    return np.where(np.isin(np.arange(len(loads)), places), typed, loads)


def table(path, signal=SIGNAL, loads=LOADS, unit="N"):
    return write_csv(path, {"signal [mV/V]": signal, f"load [{unit}]": loads})


@pytest.mark.parametrize(
    ("typed", "places"),
    [
        (60, [3]),
        (6e5, [3]),
        (-600, [5]),
        (660, [5]),
        (8000, [4]),
        (80, [4]),
        (200, [8]),
        (60, [3, 5]),
    ],
)
def test_a_mistyped_load_is_named_with_its_true_value(typed, places):
    fault = fit_calibration([(SIGNAL, with_load(typed, *places))]).fault
    assert fault.notice.code == "calibration-wrong-load"
    assert (list(fault.points), fault.likely_load) == (places, LOADS[places[0]])


def test_a_load_left_at_zero_gets_the_value_of_the_line():
    fault = fit_calibration([([0, 1, 2, 3, 4, 5], [0, 100, 200, 0, 400, 500])]).fault
    assert (fault.points, fault.likely_load) == ((3,), 300)


def test_a_load_that_cannot_be_told_from_another_is_not_guessed():
    fault = fit_calibration([([0, 1, 2], [0, 500, 10_000])]).fault
    assert (fault.points, fault.likely_load) == ((1, 2), None)
    assert "(point 2) should be 5000" in fault.notice and "(point 3) should be 1000" in fault.notice


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("limit", "start"), [(0.3, 200), (0.7, 400), (1.1, 600)])
def test_a_clipped_signal_is_called_saturated(sign, limit, start):
    fault = fit_calibration([(sign * np.minimum(SIGNAL, limit), LOADS)]).fault
    assert fault.notice.code == "calibration-saturated" and f"from {start} to 800" in fault.notice


def test_noise_is_no_response():
    fault = fit_calibration([(SIGNAL - LOADS / 500, LOADS)]).fault
    assert fault.notice.code == "calibration-no-response"


def test_a_small_error_is_questioned_and_not_refused():
    fit = fit_calibration([(SIGNAL, with_load(410, 2))])
    assert fit.fault is None and (fit.outlier.points, fit.outlier.likely_load) == ((2,), 400)


@given(st.lists(st.tuples(st.integers(-3, 3), st.sampled_from([0, 1, 2, 10, -5, 1e6])), max_size=7))
def test_any_points_give_a_fit_or_a_plain_error(points):
    try:
        fit = fit_calibration([np.array(points).reshape(-1, 2).T])
    except IcetankError:
        return
    assert fit.fault or fit.standard_error <= 0.05 * fit.span
    assert "nan" not in " ".join(fit.warnings)


def test_any_load_of_the_real_calibration_is_found_if_it_is_mistyped(public_data):
    parts = sorted((public_data / "unh-calibration" / "drag_left").iterdir())
    rows = pd.concat(map(pd.read_csv, parts))
    signal, loads = rows.mean_volts_per_volt.to_numpy(), rows.mean_force_newtons.to_numpy()
    for chosen in (slice(None), slice(10), slice(10, None), slice(0, 10, 3), slice(0, 9, 4)):
        assert fit_calibration([(signal[chosen], loads[chosen])]).fault is None
    assert fit_calibration([(signal, loads)]).warnings == []
    for place in np.flatnonzero(loads):
        for typed in (loads[place] / 10, loads[place] + 100):
            fault = fit_calibration([(signal, with_load(typed, place, loads=loads))]).fault
            assert fault.points == (place,) and fault.likely_load == approx(loads[place], abs=20)


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["4 up", "5 up, down", "9 up, down"])
def test_poor_sensors_pass_and_faulty_ones_do_not(schedule):
    def refused(case):
        return simulated_sensors.outcomes(case, schedule, 150)["refused"]

    assert refused("honest, poor") <= 0.01 and refused("honest, very poor") <= 0.05
    for case in ("dead, noise", "saturated", "decimal point or sign, poor"):
        assert refused(case) >= 0.98


def test_a_dead_component_gives_no_crosstalk_matrix():
    loads = np.array([[0, 1, 2, 3, 0, 0, 0, 1], [0, 0, 0, 0, 1, 2, 3, 1]], dtype=float).T
    signals = loads * [1, 0] + np.random.default_rng(0).normal(0, 1e-3, loads.shape)
    with pytest.raises(IcetankError, match="component 2"):
        fit_crosstalk(signals, loads)


def test_the_command_names_the_line_and_saves_nothing(simulated, tmp_path, cli):
    up = table(tmp_path / "up.csv", SIGNAL[:5], LOADS[:5])
    down = table(tmp_path / "down.csv", SIGNAL[5:], with_load(40, 6)[5:])
    message = cli.error("calibrate", up, down, *COLUMNS, "--save", simulated, "--sensor", "SIM-LC1")
    assert "40 (down.csv, line 3)" in message and "probably 400" in message
    assert len(Campaign(simulated).sensors["SIM-LC1"].calibration) == 1


def test_the_command_shows_the_change_and_warns_if_it_is_large(simulated, tmp_path, cli):
    def calibrate(*options, **columns):
        path = table(tmp_path / "c.csv", **columns)
        return cli.json("calibrate", path, *COLUMNS, "--save", simulated, "--sensor", *options)

    small = calibrate("SIM-LC1", "--dry-run", signal=LOADS / 505 + 0.02)
    assert (small["change"]["slope"], small["change"]["zero"]) == approx((0.01, -10.1))
    assert (small["saved"], small["warnings"]) == (None, [])
    assert len(Campaign(simulated).sensors["SIM-LC1"].calibration) == 1
    assert "reversed" in calibrate("SIM-LC1", "--dry-run", signal=-SIGNAL)["warnings"][0]
    assert "drift of a dead" in calibrate("new", "--dry-run", signal=LOADS / 1e6)["warnings"][0]
    large = calibrate("SIM-LC1", unit="kgf")
    assert "above the capacity" in large["warnings"][0] and "kgf and N" in large["warnings"][1]
    assert len(Campaign(simulated).sensors["SIM-LC1"].calibration) == 2


def test_the_sensors_are_listed_with_the_overdue_ones_first(simulated, cli):
    today = datetime.datetime.now().astimezone().date()
    due = today - datetime.timedelta(days=3)
    append(
        simulated / "sensors/SIM-ENC1.toml",
        f"[[calibration]]\ndate = 2019-01-01\nslope = 0.00025\n\n"
        f"[[calibration]]\ndate = 2021-01-01\nslope = 0.00021\nexpires = {due}",
    )
    write(simulated / "sensors/spare.toml", 'format=1\nserial="S"\nunit="N"\nsignal_unit="V"')
    result = cli.json("sensors", simulated)
    spare, encoder, *others = result["sensors"]
    assert (spare["state"], spare["channels"]) == ("not_calibrated", [])
    assert (encoder["state"], encoder["days_left"], encoder["due"]) == ("overdue", -3, str(due))
    assert [made["change"] for made in encoder["calibrations"]] == [
        None,
        approx(-0.2),
        approx(0.05),
    ]
    assert {other["state"] for other in others} == {"no_due_date"}
    assert result["warnings"] == ["Sensor SIM-ENC1 (position) is overdue by 3 days."]
    assert "+5.00" in cli("sensors", simulated, "SIM-ENC1").stdout
    assert 'Did you mean "SIM-LC1"' in cli.error("sensors", simulated, "SIM-LC")
