"""What the Qualisys and openDAQ drivers calculate, apart from their libraries."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

from icetank.acquisition.drivers.ship_motions import ShipMotions
from icetank.acquisition.drivers.signal_rows import SignalRows
from icetank.records import IcetankError


def pose(millimetres, matrix):
    return np.array([[*millimetres, *np.asarray(matrix).T.ravel()]])


def turn(axes, degrees):
    return Rotation.from_euler(axes, degrees, degrees=True).as_matrix()


def motions_of(poses, forward="+x", up="+z", point=(0, 0, 0)):
    return [values[-1] for values in ShipMotions(forward, up, point).of(poses, rate=100).values()]


@pytest.mark.parametrize(
    ("body", "options", "expected"),
    [
        # The laboratory's y is to port and its z is up.
        (pose([1000, 200, 50], np.eye(3)), {}, [1, -0.2, -0.05, 0, 0, 0]),
        (pose([0, 0, 0], turn("z", 20)), {}, [0, 0, 0, 0, 0, -20]),  # the bow goes to port
        (pose([0, 0, 0], turn("y", 2)), {}, [0, 0, 0, 0, -2, 0]),  # the bow goes down
        (pose([0, 0, 0], turn("x", 5)), {}, [0, 0, 0, 5, 0, 0]),  # the port side goes up
        (pose([0, 0, 0], turn("ZX", [-90, 5])), {}, [0, 0, 0, 5, 0, 90]),
        (pose([0, 0, 0], turn("z", -90)), {"point": (-2, 0, 0.1)}, [0, -2, 0.1, 0, 0, 90]),
        # The body's y points to the bow, and it lies along the tank.
        (pose([0, 0, 0], turn("ZY", [-90, 5])), {"forward": "+y"}, [0, 0, 0, 5, 0, 0]),
        # With y up, z is to starboard.
        (pose([0, 50, 200], turn("y", 20)), {"up": "+y"}, [0, 0.2, -0.05, 0, 0, -20]),
        (pose([0, 200, 50], turn("z", 20)), {"up": "-z"}, [0, 0.2, 0.05, 0, 0, 20]),
    ],
)
def test_poses_become_motions_in_a_ships_axes(body, options, expected):
    assert motions_of(body, **options) == approx(expected, abs=1e-9)


def test_yaw_counts_on_through_a_whole_turn():
    motions = ShipMotions("+x", "+z", (0, 0, 0))
    yaws = [
        motions.of(pose([0, 0, 0], turn("z", -a)), rate=100)["yaw"][0] for a in range(0, 500, 50)
    ]
    assert yaws == approx(list(range(0, 500, 50)))


def test_a_turn_is_not_lost_while_the_body_is_hidden():
    motions = ShipMotions("+x", "+z", (0, 0, 0))
    poses = np.vstack([pose([0, 0, 0], turn("z", -0.4 * frame)) for frame in range(800)])
    motions.of(poses[:200], rate=100)
    assert motions.of(poses[700:], rate=100, missed=500)["yaw"] == approx(0.4 * np.arange(700, 800))


def test_a_real_export_gives_the_heel_and_pitch_in_a_ships_order(public_data):
    rows = np.loadtxt(next((public_data / "qualisys").glob("*.tsv")), skiprows=11, encoding="ascii")
    motions = ShipMotions("+x", "+z", (0, 0, 0)).of(
        np.hstack([rows[:, 2:5], rows[:, 9:18]]), rate=100
    )
    # The file's own Roll and Pitch give 1.711° and 2.022°.
    assert (motions["roll"].std(), motions["pitch"].std()) == approx((2.459, 0.983), abs=0.002)
    assert motions["x"].mean() == approx(-0.2423102)


def joined(rows):
    columns = []
    while block := rows.take():
        columns += [np.full((2, block.lost), np.nan), block.values]
    return columns


pieces = st.lists(st.tuples(st.integers(1, 30), st.sampled_from([True] * 4 + [False])), max_size=20)


@given(pieces, pieces, st.randoms())
def test_signals_line_up_however_they_are_cut_and_whatever_is_lost(first, second, random):
    rows, waiting, expected = SignalRows(2, 1000), [[], []], np.full((2, 700), np.nan)
    for signal, cuts in enumerate((first, second)):
        start = 0
        for size, kept in [(5, True), *cuts, (700, True)]:
            numbers = np.arange(start, min(start + size, 700))
            if kept:
                expected[signal, numbers] = numbers
                waiting[signal].append((signal, start, numbers.astype(float)))
            start += size
    columns = []
    while any(waiting):
        rows.add(*random.choice([queue for queue in waiting if queue]).pop(0), 0.0)
        columns += joined(rows)
    assert np.hstack(columns) == approx(expected, nan_ok=True)


def test_a_signal_that_stops_is_named_and_does_not_hold_up_the_other():
    rows = SignalRows(2, 100)
    rows.add(1, 0, np.ones(10), 0.0)
    rows.add(0, 0, np.arange(300.0), 0.0)
    values = np.hstack(joined(rows))
    assert list(values[0]) == list(range(200)) and np.isfinite(values[1]).sum() == 10
    assert rows.stalled() == [1]


@pytest.mark.parametrize("first", [5, 100_000])
def test_a_step_of_the_amplifiers_clock_is_not_taken_for_lost_samples(first):
    rows = SignalRows(1, 100)
    rows.add(0, 0, np.ones(10), 0.0)
    with pytest.raises(IcetankError, match="clock made a step"):
        rows.add(0, first, np.ones(10), 0.0)
