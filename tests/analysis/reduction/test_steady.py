import numpy as np
import pytest
from pytest import approx
from support import record_of, write_csv

from icetank.analysis import steady_windows
from icetank.records import IcetankError

TIME = np.arange(0, 100, 0.01)
HOLDS = [(8, 33), (36, 60), (63, 86)]
SPEED = np.interp(TIME, [0, 5, 8, 33, 36, 60, 63, 86, 92], [0, 0, 0.2, 0.2, 0.4, 0.4, 0.6, 0.6, 0])
POSITION = np.cumsum(SPEED) * 0.01
NOISE = np.random.default_rng(1).normal(size=len(TIME))
LOAD = (SPEED > 0) * (50 + 100 * SPEED) * (1 + 0.2 * NOISE) + 100 * np.gradient(SPEED, TIME)


def means(result):
    return [window.mean.value for window in result.windows]


@pytest.mark.parametrize(
    "motion",
    [
        {"speed": SPEED},
        {"speed": SPEED + 0.02 * NOISE[::-1]},
        {"speed": -SPEED},
        {"position": np.floor(POSITION * 1000) / 1000},
        {},
    ],
    ids=["speed", "noisy speed", "running the other way", "encoder", "load alone"],
)
def test_each_step_gets_one_window_clear_of_the_ramps(motion):
    result = steady_windows(record_of(TIME, resistance=LOAD, **motion), "resistance")
    assert means(result) == approx([70, 90, 110], rel=0.015)
    for window, (start, end) in zip(result.windows, HOLDS, strict=True):
        assert start - 2.5 * (not motion) <= window.start < start + 4
        assert end - 4 < window.end <= end + (not motion)


def test_a_heavy_models_inertia_stays_out_of_a_small_resistance():
    speed = np.interp(TIME, [0, 5, 35, 65, 95], [0, 0, 0.6, 0.6, 0])
    data = record_of(TIME, speed=speed, resistance=5 * speed + 700 * np.gradient(speed, TIME))
    assert means(steady_windows(data, "resistance")) == approx([3.0], rel=1e-6)


def test_a_dip_in_speed_at_the_ice_edge_does_not_split_the_step():
    speed = SPEED * (1 - 0.04 * (np.abs(TIME - 45) < 0.3))
    assert (
        len(steady_windows(record_of(TIME, speed=speed, resistance=LOAD), "resistance").windows)
        == 3
    )


def test_a_window_opens_one_length_into_the_ice():
    data = record_of(TIME, position=POSITION, resistance=LOAD)
    first = steady_windows(data, "resistance", ice_edge=1.0, length=2.0).windows[0]
    assert first.position_start == approx(3.0, abs=0.01)
    assert first.flags == ("short",)  # 2.3 m are left of the step, which is 1.15 lengths


def test_open_water_at_the_same_speed_is_kept_out_when_the_edge_is_not_known():
    load = np.interp(TIME, [40, 46], [5, 100]) * (1 + 0.3 * NOISE)
    data = record_of(TIME, speed=np.full_like(TIME, 0.5), resistance=load)
    result = steady_windows(data, "resistance")
    assert means(result) == approx([100], rel=0.02)
    assert "edge of the ice" in result.warnings[0]


def test_zero_and_drift_come_off_once_the_model_has_backed_away():
    time = np.arange(0, 100, 0.01)
    speed = np.interp(time, [5, 8, 80, 83, 85, 86, 88, 89], [0, 0.5, 0.5, 0, 0, -0.2, -0.2, 0])
    load = 40 * ((time > 6) & (time < 86)) + 12 + 0.03 * time
    result = steady_windows(
        record_of(time, speed=speed, resistance=load), "resistance", zero="auto"
    )
    assert means(result) == approx([40], abs=1e-3)


def test_a_load_held_by_the_ice_is_not_taken_for_drift():
    load = np.where(TIME > 86, 30, 50 * (SPEED > 0)) + 12
    result = steady_windows(
        record_of(TIME, speed=SPEED, resistance=load), "resistance", zero=(0, 4)
    )
    assert means(result) == approx([50, 50, 50])
    assert result.baseline.closing is None


def test_a_foreign_file_is_not_zeroed_unasked_but_its_offset_is_reported():
    result = steady_windows(record_of(TIME, speed=SPEED, resistance=LOAD + 12), "resistance")
    assert means(result) == approx([82, 102, 122], rel=0.015)
    assert "reads 12 N at rest" in result.warnings[0]


def test_a_zero_taken_under_way_is_reported():
    data = record_of(TIME, speed=SPEED, resistance=LOAD)
    assert "moved during the zero" in steady_windows(data, "resistance", zero=(4, 9)).warnings[0]


@pytest.mark.parametrize(
    ("load", "flag"),
    [
        (np.minimum(LOAD, 120), "overload"),
        (np.where((TIME > 70) & (TIME < 72), np.nan, LOAD), "gap"),
        (np.full_like(TIME, 3.0), "flat"),
    ],
)
def test_a_faulty_signal_is_flagged(load, flag):
    result = steady_windows(record_of(TIME, speed=SPEED, resistance=load), "resistance")
    assert flag in result.windows[2].flags
    assert any(warning.startswith("made.csv: Window 3") for warning in result.warnings)


def test_a_window_chosen_across_a_collapse_of_the_load_is_flagged():
    result = steady_windows(record_of(TIME, resistance=LOAD), "resistance", window=(63, 96))
    assert "unsteady" in result.windows[0].flags


@pytest.mark.parametrize(
    "channels",
    [
        {"speed": TIME / 100, "resistance": LOAD},
        {"speed": 0.001 * NOISE, "resistance": NOISE},
        {"resistance": TIME + 5 * NOISE},
        {"resistance": np.interp(TIME, [20, 55, 90], [0, 100, 0]) + 5 * NOISE},
        {"resistance": NOISE},
    ],
    ids=["speed ramp", "standing", "load ramp", "up and down", "noise"],
)
def test_a_run_with_no_steady_part_says_so(channels):
    with pytest.raises(IcetankError, match="no steady part"):
        steady_windows(record_of(TIME, **channels), "resistance")


def test_the_command_gives_si_from_a_file_in_other_units(tmp_path, cli):
    columns = {"t [ms]": TIME * 1e3, "V [kn]": SPEED * 3600 / 1852, "Fx [kgf]": LOAD / 9.80665}
    path = write_csv(tmp_path / "run.csv", columns)
    arguments = ("steady", path, "--channel", "Fx", "--column", "time=t", "--column", "speed=2")
    windows = cli.json(*arguments)["windows"]
    assert [w["mean"] for w in windows] == approx([70, 90, 110], rel=0.015)
    assert [w["speed"] for w in windows] == approx([0.2, 0.4, 0.6])
    assert "mean ± 95 % [N]" in cli(*arguments).stdout
    assert "record lasts 100.0 s" in cli.error(*arguments, "--from", "50", "--to", "3 min")
