"""Comparing the rate at which samples arrive with the rate that their device states.

The rules are icetank's own; they have no publication.
"""

from collections import deque

import numpy as np

from .timeline import Chunk, longest_pause

# The least delayed arrival is taken from each period of this length [s], because a busy computer
# makes samples late, but never early. The rate is judged over this many periods at most.
_PERIOD = 0.5
_PERIODS = 60
# The samples' nominal duration may differ from the time that passed by this much [s], plus a share.
_TOLERANCE = 0.25
_SHARE = 0.01
# Readings with their own times are counted over this time [s], or this many readings if longer.
_COUNTING_TIME = 3.0
_FEWEST_READINGS = 5
_LOWEST_SHARE = 2 / 3


class ClockedMeter:
    """The rate of a device with a sample clock. A wrong one would make every time wrong."""

    def __init__(self, stated: float) -> None:
        self._stated = stated
        self._started: float | None = None
        self._next_start: float | None = None
        self._rows = 0
        self._period_began: float | None = None
        # Each is (arrival time [s], rows until then).
        self._latest = self._best = (0.0, 0)
        self._least_delayed: deque[tuple[float, int]] = deque(maxlen=_PERIODS)

    def start(self, time: float) -> None:
        """Note that the device was started at `time` [s]."""
        self._next_start = time

    def add(self, chunk: Chunk) -> None:
        if chunk.restart:
            self._started, self._next_start = self._next_start, None
            self._rows, self._period_began = 0, None
            self._least_delayed.clear()
        self._rows += chunk.rows
        if chunk.arrived is None:
            return
        self._latest = (chunk.arrived, self._rows)
        if self._period_began is None:
            self._period_began, self._best = chunk.arrived, self._latest
        self._best = min(self._best, self._latest, key=lambda p: p[0] - p[1] / self._stated)
        if chunk.arrived - self._period_began >= _PERIOD:
            self._least_delayed.append(self._best)
            self._period_began = None

    def wrong_rate(self) -> float | None:
        """The measured rate [Hz] if it clearly differs from the stated one, or else None."""
        if len(self._least_delayed) > 1:
            (began, before), (ended, after) = self._least_delayed[0], self._least_delayed[-1]
            if ended > began and abs(self._excess(after - before, ended - began)) > 1:
                return (after - before) / (ended - began)
        # No delay can explain more samples than there was time to take, so this needs no waiting.
        arrived, rows = self._latest
        if self._started is not None and self._excess(rows - 1, arrived - self._started) > 1:
            return rows / max(arrived - self._started, 1e-3)
        return None

    def _excess(self, rows: int, seconds: float) -> float:
        """How much longer `rows` last at the stated rate than `seconds`, in tolerances."""
        return (rows / self._stated - seconds) / (_TOLERANCE + _SHARE * seconds)


class StampedMeter:
    """The rate of readings that each have their own time. Only too few of them is a fault."""

    def __init__(self, stated: float) -> None:
        self._stated = stated
        self._times: deque[float] = deque()

    def start(self, time: float) -> None:
        self._times.clear()

    def add(self, chunk: Chunk) -> None:
        if chunk.gap or chunk.times is None:
            return
        times = self._times
        times.extend(chunk.times.tolist())
        while len(times) > _FEWEST_READINGS and times[-1] - times[1] > _COUNTING_TIME:
            times.popleft()

    def wrong_rate(self) -> float | None:
        """The measured rate [Hz] if it is under two thirds of the stated one, or else None."""
        steps = np.diff(self._times)
        # Gaps are reported as such, unless they are the usual time between two readings.
        if (is_gap := steps > longest_pause(self._stated)).sum() < max(2, len(steps) / 4):
            steps = steps[~is_gap]
        if not len(steps) or (seconds := float(steps.sum())) < 2 * _PERIOD:
            return None
        return rate if (rate := len(steps) / seconds) < _LOWEST_SHARE * self._stated else None
