"""The zero drift, the totals over shafts and the event rates, without a command line."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from icetank.analysis.trial.interaction import EventLine, IceConditions, model_to_ship_ratio
from icetank.analysis.trial.shaft import ShaftRecord, analyse_shaft
from icetank.analysis.trial.shaft_totals import shaft_totals
from icetank.analysis.trial.source import mean_logged_speed, stretch_of, zeros_of_stretch
from icetank.records.dataset import Channel, Clock, Dataset, Signal

TIME = np.linspace(0, 20, 4001)


def dataset(name, unit, values):
    return Dataset(Path("shaft.csv"), (Channel(name, unit, values, Clock(stamps=TIME)),))


def shaft(torque, rate, thrust, impacts=()):
    values = torque + np.random.default_rng(1).normal(0, 1, len(TIME))
    for time in impacts:
        values[np.abs(TIME - time) < 0.02] += 100
    rate, thrust = (Signal(TIME, np.full(len(TIME), value)) for value in (rate, thrust))
    return analyse_shaft(ShaftRecord("", "", Signal(TIME, values), rate, thrust))


@pytest.mark.parametrize(
    ("start", "end", "end_zero", "expected"),
    [(None, None, 30, (10, 30)), (5, 15, 30, (15, 25)), (5, 15, None, (10, 10))],
)
def test_a_zero_drifts_linearly_over_the_whole_file(start, end, end_zero, expected):
    whole = dataset("torque", "N·m", np.ones(len(TIME)))
    zeros = zeros_of_stretch(whole, stretch_of(whole, start, end), zero=10, end_zero=end_zero)
    assert zeros == approx(expected)


def test_the_mean_speed_leaves_out_missing_readings():
    assert mean_logged_speed(dataset("speed", "m/s", np.where(TIME < 5, np.nan, 2))) == approx(2)
    assert mean_logged_speed(dataset("torque", "N·m", TIME)) is None


def test_loads_are_summed_over_shafts_and_shaft_rates_are_averaged():
    port, starboard = shaft(1000, 2.0, 50.0), shaft(3000, 3.0, 70.0)
    totals = shaft_totals([port, starboard])
    assert (totals.mean_torque, totals.steady_torque) == approx((4000, 4000), rel=1e-4)
    assert (totals.mean_power, totals.steady_power) == approx([22000 * math.pi] * 2, rel=1e-4)
    assert (totals.mean_thrust, totals.mean_shaft_rate) == approx((120, 2.5))
    # The same noise at 1.5 times the rate gives 1.5 times the uncertainty.
    assert totals.mean_power_u95 == approx(port.mean_power_u95 * math.sqrt(1 + 1.5**2))


def test_events_per_ship_length_are_the_mean_over_the_shafts():
    shafts = shaft(1000, 2.0, 0.0, [3, 9, 15]), shaft(1000, 2.0, 0.0, [6])
    conditions = IceConditions.of_ship(None, speed=2.5, thickness=0.5, length=50)
    assert conditions.events_per_length(*shafts) == approx(2, rel=1e-3)
    assert conditions.pi == approx(900 / 125 * 2.5 / math.sqrt(9.81 * 50) * 1e-4)
    assert math.isnan(IceConditions.of_ship(None, speed=2.5, thickness=None, length=50).pi)


def test_model_and_ship_are_compared_only_if_both_follow_their_lines():
    ship = EventLine("ship", 100, 1, 5, True)
    assert model_to_ship_ratio([ship, EventLine("model", 200, 1, 5, True)]) == 2
    assert model_to_ship_ratio([ship, EventLine("model", 200, 1, 5, False)]) is None
