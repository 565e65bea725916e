"""Putting a device's samples on the computer's clock.

A sample arrives late by an unknown, varying time, but never early. So the line that supports the
arrival times from below is the device's clock, whatever the delays above it.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..base.notices import Notice
from ..dataset import Floats

# A crystal's rate wanders with temperature, so the line is fitted afresh along the run.
KNOT_SPACING = 60.0
# Over less than this, the delays say less about the rate than the device does.
_SHORTEST_FOR_RATE = 10.0
# Samples that arrive this many times as fast as stated are a backlog, and say nothing of the rate.
_BURST = 10.0


def sample_times(
    marks: Floats,
    count: int,
    rate: float,
    *,
    present: Callable[[slice], NDArray[np.bool_]],
    warnings: list[Notice],
) -> Floats:
    """The rising times of `count` samples, from rows of (stretch's first row, row, arrival).

    A mark's row may lie outside these samples, where its stretch goes on in another file. `present`
    tells which of some rows hold a reading, and are not the filling of a gap.
    """
    times = np.arange(count) / rate
    firsts = np.unique(marks[:, 0]).astype(int)
    edges = np.minimum([0, *firsts[1:], count], count)
    for first, (low, high) in reversed(list(zip(firsts, pairwise(edges), strict=True))):
        if low >= high:
            continue
        _, rows, arrivals = marks[marks[:, 0] == first].T
        # The filling of the gap before a restart is stored at the end of the stretch before it.
        end = high
        if high < count and (known := np.flatnonzero(present(slice(low, high)))).size:
            end = low + int(known[-1]) + 1
        # The last knot is the row after the last, which is the next file's first knot.
        knots = np.linspace(low, end, 2 + int((end - low) / rate / KNOT_SPACING))
        fitted = np.array([_time_at_zero((rows - knot) / rate, arrivals) for knot in knots])
        if (np.diff(fitted) <= 0).any():
            fitted = knots / rate + np.min(arrivals - rows / rate)
            warnings.append(
                f"samples {low + 1} to {end} arrived too unevenly to be timed, so they are placed "
                "at the stated rate. Their times may be wrong."
            )
        times[low:end] = np.interp(np.arange(low, end), knots, fitted)
        if high < count:
            # They were taken before the next stretch, so they all arrived at least this late.
            if (overlap := fitted[-1] - times[high]) > 1e-9:
                times[low:end] -= overlap
                warnings.append(
                    f"samples {low + 1} to {end} would overlap those after the next gap, so they "
                    f"are placed {overlap:.3g} s earlier. Their times are uncertain by that much."
                )
            times[end:high] = np.linspace(times[end - 1], times[high], high - end + 2)[1:-1]
    return times


def _time_at_zero(nominal: Floats, arrivals: Floats) -> float:
    """When the sample was taken from which these samples are `nominal` seconds away."""
    near = np.abs(nominal - np.clip(0, nominal[0], nominal[-1])) <= KNOT_SPACING
    x, lag = nominal, arrivals - nominal
    x, lag = (x[near], lag[near]) if near.any() else (x, lag)
    if np.ptp(x) < _SHORTEST_FOR_RATE:
        return float(lag.min())
    hull: list[tuple[float, float]] = []
    for point in zip(x, lag, strict=True):
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-2], point):
            hull.pop()
        hull.append(point)
    middle = (x[0] + x[-1]) / 2
    left, right = next(edge for edge in pairwise(hull) if edge[1][0] >= middle)
    if (slope := _slope(left, right)) < 1 / _BURST - 1:
        return float(lag.min())
    return left[1] - slope * left[0]


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])


def without_overlaps(times: Floats) -> Floats:
    """The recorder's running times of one clock's samples, in order, for a live view.

    They step back when a block arrives sooner than any before it. All earlier samples were then
    timed too late, so they are moved back and keep their spacing.
    """
    steps = np.diff(times)
    if not (back := steps < 0).any():
        return times
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    late = np.cumsum(np.where(back, usual - steps, 0)[::-1])[::-1]
    return times - np.append(late, 0)
