"""Free-running records from a surge equation, M dV/dt = (1 − t) T − R, whose R is known."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx
from support import append, record_of, write, write_csv

from icetank.analysis import reduce_campaign
from icetank.analysis.reduction.free_running import mean_acceleration
from icetank.analysis.reduction.motion import Motion
from icetank.records import IcetankError, read_file

MASS, PUSH, LENGTH, EDGE, STEP = 1500.0, 0.9, 5.0, 3.0, 0.02


@dataclass
class Run:
    time: np.ndarray
    position: np.ndarray
    speed: np.ndarray
    rate: np.ndarray
    thrust: np.ndarray
    resistance: np.ndarray

    def mean(self, name, step):
        return getattr(self, name)[(self.time >= step.start) & (self.time < step.end)].mean()


def surge(rates=((0, 8.0),), *, seconds=130, ice=55.0, edge=EDGE, extra=None, tether=None, seed=0):
    """`rates` are (time, shaft rate); `extra` is more ice by position and time."""
    time = np.arange(0, seconds, STEP)
    knots, before = [], 0.0
    for at, rate in rates:
        knots += [(at + 6, before), (at + 7, rate)]
        before = rate
    rate = np.interp(time, *np.array(knots).T)
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 3)
    rows, x, v = [], 0.0, 0.0
    for t, n in zip(time, rate, strict=True):
        thrust = 1.5 * n**2 - 5 * n * v
        wander = 1 + 0.1 * np.sin(2 * np.pi * x / np.array([1.3, 4.1, 11.0]) + phases).sum()
        resistance = 25 * v**2 + np.clip((x - edge) / LENGTH, 0, 1) * ice * (1 + v) * wander
        resistance += extra(x, t) if extra else 0
        rows.append((x, v, thrust, resistance))
        force = PUSH * thrust - resistance - (400 if tether and t > tether else 0)
        v = max(v + force / MASS * STEP, 0)
        x += v * STEP
    position, speed, thrust, resistance = np.array(rows).T
    return Run(time, position, speed, rate, thrust, resistance)


def reduced(folder, run, *, motion="position", condition="level", keys=f"ice_edge = {EDGE}"):
    noise = np.random.default_rng(1).normal(size=(4, len(run.time)))
    columns = {
        "time [s]": run.time,
        "shaft_rate [1/s]": run.rate + 0.005 * noise[0],
        "thrust [N]": run.thrust + 2 + 0.3 * noise[1],
        "torque [N·m]": 0.03 * run.thrust + 0.01 * noise[2],
    }
    if motion == "position":
        columns["position [m]"] = np.round(run.position, 3)
    else:
        columns["speed [m/s]"] = run.speed + 0.01 * noise[3]
    write_csv(folder / "old/run.csv", columns)
    write(
        folder / "campaign.toml",
        f"""format = 1
        name = "free"
        [ship]
        length = 100.0
        scale = 20.0
        [[adopt]]
        files = "old/*.csv"
        condition = "{condition}"
        thickness = 0.04
        zero = "auto"
        {keys}
        """,
    )
    return reduce_campaign(folder)


FREE = f'kind = "free_running"\nice_edge = {EDGE}'


def assert_balanced(run, steps):
    for step in steps.itertuples():
        assert step.speed == approx(run.mean("speed", step), abs=1e-3)
        found = PUSH * step.thrust - MASS * step.acceleration
        assert found == approx(run.mean("resistance", step), abs=0.4)


@pytest.mark.parametrize("keys", [FREE, f"ice_edge = {EDGE}"], ids=["stated", "inferred"])
@pytest.mark.parametrize("motion", ["position", "speed"])
def test_a_wandering_speed_gives_one_window_from_one_length_into_the_ice(tmp_path, motion, keys):
    run = surge()
    steps = reduced(tmp_path, run, motion=motion, keys=keys).steps
    (step,) = steps.itertuples()
    inside = run.speed[run.position > EDGE + LENGTH]
    assert inside.max() > 1.5 * inside.min()
    assert np.interp(step.start, run.time, run.position) == approx(EDGE + LENGTH, abs=0.06)
    assert (step.end, step.used, step.flags) == (approx(130, abs=1), True, "")
    assert_balanced(run, steps)


def test_each_shaft_rate_is_a_step_whose_inertia_is_measured(tmp_path):
    run = surge(((0, 8.0), (90, 9.5), (130, 8.5)), seconds=175)
    reduction = reduced(tmp_path, run, keys=FREE)
    steps = reduction.steps
    assert list(steps.shaft_rate) == approx([8, 9.5, 8.5], abs=0.01)
    assert steps.used.all() and MASS * steps.acceleration[1] > 5
    assert_balanced(run, steps)
    table = read_file(reduction.save_points().with_name("steps.csv"))
    assert table.numbers("acceleration", "m/s^2") == approx(steps.acceleration, rel=1e-6)


def test_a_motor_that_the_ice_slows_keeps_its_step(tmp_path):
    run = surge()
    run.rate *= 1 - 0.015 * (run.time > 70) - 0.06 * (np.abs(run.time - 95) < 1.5)
    assert list(reduced(tmp_path, run, keys=FREE).steps.used) == [True]


def test_in_open_water_the_run_up_and_the_tether_stay_out(tmp_path):
    run = surge(ice=0, seconds=140, tether=125)
    steps = reduced(tmp_path, run, condition="open_water", keys='kind = "free_running"').steps
    # 0.9 (96 − 40 V) = 25 V²
    assert list(steps.speed) == approx([1.2736], rel=0.02)
    assert steps.end[0] < 125 and steps.used[0]
    assert_balanced(run, steps)


@pytest.mark.parametrize("motion", ["position", "speed"])
def test_a_model_that_sticks_is_averaged_only_while_it_ran(tmp_path, motion):
    run = surge(extra=lambda x, t: 150 * (x > 20))
    reduction = reduced(tmp_path, run, motion=motion, keys=FREE)
    (step,) = reduction.steps.itertuples()
    assert run.speed[-1] == 0 and np.interp(step.end, run.time, run.position) < 20.1
    assert step.flags == "stopped" and "then stopped" in " ".join(reduction.warnings)
    assert_balanced(run, reduction.steps)


def test_a_standstill_inside_a_window_leaves_it_out_until_a_part_is_chosen(tmp_path):
    run = surge(extra=lambda x, t: 150 * (80 < t < 95), seconds=150)
    steps = reduced(tmp_path, run, keys=FREE).steps
    assert (list(steps["flags"]), list(steps.used)) == (["stuck"], [False])
    write(tmp_path / "review.toml", "format = 1")
    append(tmp_path / "review.toml", '[[window]]\nrun = "run"\nstart = 30\nend = 79\nreason = "x"')
    steps = reduce_campaign(tmp_path).steps
    assert list(steps.used) == [True]
    assert_balanced(run, steps)


def test_a_rate_too_low_to_move_the_model_is_left_out_and_the_next_is_not(tmp_path):
    run = surge(((0, 8.0), (70, 4.0), (100, 5.0), (120, 9.0)), seconds=180)
    steps = reduced(tmp_path, run, keys=FREE).steps
    assert list(steps.used) == [True, False, False, True]
    assert "stuck" in steps["flags"][2]
    assert_balanced(run, steps[steps.used])


def test_a_model_that_sticks_on_its_way_in_is_reported(tmp_path):
    with pytest.raises(IcetankError, match="the model stuck at"):
        reduced(tmp_path, surge(ice=500), keys=FREE)


@pytest.mark.parametrize("motion", ["position", "speed"])
@pytest.mark.parametrize("edge", [0.5, 3.0, 20.0])
def test_with_no_ice_edge_the_open_water_still_stays_out(tmp_path, edge, motion):
    run = surge(edge=edge, seconds=170)
    reduction = reduced(tmp_path, run, motion=motion, keys='kind = "free_running"')
    (step,) = reduction.steps.itertuples()
    assert edge + LENGTH <= np.interp(step.start, run.time, run.position) < edge + 2 * LENGTH
    assert step.used and "ice edge is not known" in " ".join(reduction.warnings)


def test_carriage_speeds_at_one_shaft_rate_stay_apart_though_no_tow_force_is_logged(tmp_path):
    run = surge(ice=0)
    run.speed = np.interp(run.time, [8, 10, 60, 62], [0, 0.3, 0.3, 0.5])
    run.position = np.cumsum(run.speed) * STEP
    assert list(reduced(tmp_path, run).steps.speed) == approx([0.3, 0.5], abs=1e-3)


def test_steady_finds_the_same_window_in_the_file_alone(tmp_path, cli):
    step = reduced(tmp_path, surge(), keys=FREE).steps.iloc[0]
    options = ("--channel", "thrust", "--zero", "auto", "--ice-edge", EDGE, "--length", LENGTH)
    (window,) = cli.json("steady", tmp_path / "old/run.csv", *options)["windows"]
    assert (window["start"], window["mean"]) == approx((step.start, step.thrust))


@pytest.mark.parametrize("direction", [1, -1])
def test_the_acceleration_withstands_a_coarse_noisy_encoder_and_outliers(direction):
    time = np.arange(0, 40, STEP)
    position = 0.3 * time + 0.001 * time**2 + 0.3 * np.sin(time / 3)
    position = (
        np.round((position + np.random.default_rng(2).normal(0, 0.002, len(time))) * 200) / 200
    )
    position[[255, 1745]] += 0.5
    motion = Motion.of(record_of(time, position=direction * position))
    true = 0.002 + 0.1 * (np.cos(35 / 3) - np.cos(5 / 3)) / 30
    assert mean_acceleration(motion, 5, 35) == approx(true, abs=2e-4)
