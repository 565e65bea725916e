"""Putting a device's samples on the computer's clock.

A sample arrives late by an unknown, varying time, but never early. The device's clock is therefore
the lower envelope of the arrival times: the straight line that touches them from below.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..base.notices import Notice
from ..dataset import Floats

# A crystal's frequency drifts with temperature, so a new line is fitted at this interval [s].
KNOT_SPACING = 60.0
# Over a shorter time [s] than this, the stated rate is more accurate than a fitted one.
_SHORTEST_FOR_RATE = 10.0
# Samples that arrive this many times as fast as stated are a backlog, so no rate is fitted.
_BURST = 10.0


def sample_times(
    marks: Floats,
    count: int,
    rate: float,
    *,
    present: Callable[[slice], NDArray[np.bool_]],
    warnings: list[Notice],
) -> Floats:
    """The times [s] of `count` samples, in rising order, for the stated `rate` [Hz].

    A stretch is a series of samples with no restart of the device. Each row of `marks` is (the
    stretch's first row, a row in it, that row's arrival time [s]). A mark's row may lie outside
    these samples, if its stretch continues in another file. For a slice of rows, `present` tells
    which hold a reading and which only fill a gap.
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
            text = (
                f"samples {low + 1} to {end} arrived too unevenly to be timed, so they are placed "
                "at the stated rate. Their times may be wrong."
            )
            warnings.append(Notice("uneven-arrival-times", text))
        times[low:end] = np.interp(np.arange(low, end), knots, fitted)
        if high < count:
            # These samples were taken before the next stretch, so an overlap is a delay in their
            # arrival.
            if (overlap := fitted[-1] - times[high]) > 1e-9:
                times[low:end] -= overlap
                text = (
                    f"samples {low + 1} to {end} would overlap those after the next gap, so they "
                    f"are placed {overlap:.3g} s earlier. Their times are uncertain by that much."
                )
                warnings.append(Notice("sample-times-overlap", text))
            times[end:high] = np.linspace(times[end - 1], times[high], high - end + 2)[1:-1]
    return times


def measured_rate(marks: Floats) -> float | None:
    """The rate [Hz] at which samples arrived, from marks as for `sample_times`, or None.

    Each mark is paired with the one half a stretch later. The median over the pairs is not affected
    by a few late arrivals.
    """
    rates = []
    for first in np.unique(marks[:, 0]):
        stretch = marks[marks[:, 0] == first]
        half = (len(stretch) + 1) // 2
        _, rows, seconds = (stretch[half:] - stretch[: len(stretch) - half]).T
        rates += (rows[seconds > 0] / seconds[seconds > 0]).tolist()
    return float(np.median(rates)) if rates else None


def _time_at_zero(nominal: Floats, arrivals: Floats) -> float:
    """The time [s] at which a reference sample was taken, on the computer's clock.

    `nominal` [s] are the times of other samples relative to it, at the stated rate, and `arrivals`
    [s] are their arrival times. The result is a in the line

        arrival − nominal = a + b × nominal

    which is the edge of the points' lower convex hull at the middle of their range. For a short
    range or a backlog, b is zero. This is icetank's own rule; it has no publication.
    """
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
    """The recorder's provisional times [s] of one device's samples, put in order for a live view.

    The provisional times step back when a block arrives with less delay than any before it. All
    earlier samples were then timed too late, so they are moved back and keep their spacing.
    """
    steps = np.diff(times)
    if not (back := steps < 0).any():
        return times
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    late = np.cumsum(np.where(back, usual - steps, 0)[::-1])[::-1]
    return times - np.append(late, 0)
