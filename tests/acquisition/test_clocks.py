import numpy as np
from clock_alignment import misalignment
from pytest import approx

from icetank.acquisition.engine.timeline import ClockedTimeline
from icetank.records import Block


def test_two_clocks_line_up_within_5_ms_after_an_hour_at_100_ppm(tmp_path):
    result = misalignment(tmp_path, seed=1)
    assert result["by nominal rate"] > 0.3
    assert result["aligned"] < 0.005


def chunks_of(arrivals, *, counted=False):
    timeline = ClockedTimeline(1, 100, counted=counted)
    return [chunk for at in arrivals for chunk in timeline.add(Block(np.ones((1, 10))), at)]


def test_data_that_come_late_but_whole_leave_no_gap():
    chunks = chunks_of([0.1, 0.2, *[0.9] * 7, 1.0])
    assert [chunk.gap for chunk in chunks] == [False] * 10


def test_data_that_never_catch_up_were_lost():
    chunks = chunks_of([0.1, 0.2, 0.9, 1.0, 1.1, 1.2, 1.3])
    (gap,) = [chunk for chunk in chunks if chunk.gap]
    assert (gap.rows, gap.start, gap.end) == approx((60, 0.21, 0.81))
    assert sum(chunk.rows for chunk in chunks) == 130


def test_a_device_with_a_counter_has_no_gap_however_late_its_data_are():
    assert not any(chunk.gap for chunk in chunks_of([0.1, 2.0, 3.0, 4.0], counted=True))
