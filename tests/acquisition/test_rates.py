"""A stated rate against what arrives, on a made-up clock."""

import numpy as np
import pytest
from pytest import approx

from icetank.acquisition.engine.rate_meter import ClockedMeter, StampedMeter
from icetank.acquisition.engine.timeline import ClockedTimeline, StampedTimeline
from icetank.records import Block, Reading

STATED = 1000


def verdicts(arrivals):
    """(time, the wrong rate or None) after each block of ten samples."""
    timeline, meter, found = ClockedTimeline(1, STATED, counted=True), ClockedMeter(STATED), []
    meter.start(0.0)
    for arrived in arrivals:
        for chunk in timeline.add(Block(np.ones((1, 10))), arrived):
            meter.add(chunk)
        found.append((arrived, meter.wrong_rate()))
    return found


def arrivals_at(rate, seconds):
    taken = np.arange(10, rate * seconds, 10) / rate
    return np.maximum.accumulate(taken + np.random.default_rng(1).exponential(0.005, len(taken)))


@pytest.mark.parametrize("rate", [100, 500, 800, 1200, 2000, 7000])
def test_a_wrong_rate_is_found_during_a_zero_of_three_seconds(rate):
    # The zero lasts for three seconds of samples, or for four seconds if they come too slowly.
    assert verdicts(arrivals_at(rate, min(3 * STATED / rate, 4)))[-1][1] == approx(rate, rel=0.05)


def test_an_error_of_three_percent_is_found_during_the_run():
    assert verdicts(arrivals_at(970, 20))[-1][1] == approx(970, rel=0.005)


def test_a_rate_that_changes_after_ten_minutes_is_found_within_seconds():
    found = verdicts([*arrivals_at(STATED, 600), *(600 + arrivals_at(500, 10))])
    assert 600 < next(time for time, rate in found if rate) < 603


@pytest.mark.parametrize("stall", [(0, 2), (0.2, 0.9), (1, 6), (12, 14)])
def test_a_computer_that_stalls_gives_no_wrong_rate(stall):
    arrivals = arrivals_at(STATED * 1.0003, 20)
    held = (arrivals > stall[0]) & (arrivals < stall[1])
    arrivals[held] = stall[1] + np.linspace(0, 0.1, held.sum())
    assert not any(rate for _, rate in verdicts(np.maximum.accumulate(arrivals)))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (np.arange(0, 3.1, 1), 1),
        (np.arange(0, 3, 0.2), 5),
        (np.arange(0, 3, 0.1), None),
        (np.arange(0, 3, 0.01), None),
        (np.r_[0:1:0.1, 2.5:3:0.1], None),
        (np.r_[0:0.5:0.1, 1.5:2:0.1, 2.6:3.5:0.1], None),
        (np.repeat(np.arange(0, 3, 0.3), 3), None),
    ],
    ids=["a tenth", "half", "right", "faster", "one gap", "two gaps", "bursts"],
)
def test_readings_that_come_far_less_often_than_ten_a_second_are_reported(times, expected):
    timeline, meter = StampedTimeline(10), StampedMeter(10)
    for time in times:
        for chunk in timeline.add([Reading(0, time, 1.0)], 0.0):
            meter.add(chunk)
    assert meter.wrong_rate() == approx(expected)
