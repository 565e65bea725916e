"""The virtual tank in real time, as all the instruments see it."""

import time
from dataclasses import dataclass

import numpy as np

from ...records.dataset import Floats
from ..tank.towing import TowingRun

SHAFT_RATE = 10.0


@dataclass(frozen=True)
class _State:
    run: TowingRun | None = None
    began: float = 0.0
    travelled: float = 0.0


class LiveTank:
    """The tank's true values at times given by `time.perf_counter()`.

    A shaft without a propeller turns at a constant rate, to give the shaft inputs a signal.
    """

    def __init__(self) -> None:
        self.started = time.perf_counter()
        self._state = _State()

    def begin(self, run: TowingRun | None) -> float:
        """Start a run from the datum now, and return the start time."""
        now = time.perf_counter()
        self._state = _State(run, now, float(self.travel(np.array([now]))[0]))
        return now

    def tow_force(self, times: Floats) -> Floats:
        state = self._state
        return state.run.tow_force(times - state.began) if state.run else np.zeros_like(times)

    def travel(self, times: Floats) -> Floats:
        """Return the distance [m] that an encoder has counted, without the returns to the datum."""
        state = self._state
        moved = state.run.position(times - state.began) if state.run else np.zeros_like(times)
        return state.travelled + moved

    def speed(self, times: Floats) -> Floats:
        return (self.travel(times) - self.travel(times - 0.02)) / 0.02

    def turns(self, times: Floats) -> Floats:
        return SHAFT_RATE * (times - self.started)
