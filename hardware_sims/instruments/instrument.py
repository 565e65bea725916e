"""What simulated instruments share: a thread, a load cell, a sample clock and faults."""

import threading
import time
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ...records.dataset import Floats
from ..common.randomness import generator
from ..common.sensors import LoadCell
from .faults import COMMON_KINDS, Faults
from .live_tank import LiveTank

HOST = "127.0.0.1"
FULL_SCALE = LoadCell.RANGE * LoadCell.NEWTONS_PER_RATIO


class SampleClock:
    """Sample k is taken k/rate after the start, by a clock that is `ppm` parts per million fast."""

    def __init__(self, rate: float, ppm: float) -> None:
        self._rate = rate * (1 + ppm * 1e-6)
        self.started = time.perf_counter()
        self.taken = 0

    def made(self) -> int:
        return int((time.perf_counter() - self.started) * self._rate) + 1

    def times(self, first: int, count: int) -> Floats:
        return self.started + np.arange(first, first + count) / self._rate

    def due(self) -> Floats:
        """Return the times of the samples taken since the last call."""
        first, self.taken = self.taken, self.made()
        return self.times(first, self.taken - first)


class Instrument(ABC):
    name: ClassVar[str]
    possible_faults: ClassVar[tuple[str, ...]] = COMMON_KINDS

    def __init__(self, tank: LiveTank, seed: int) -> None:
        self.tank = tank
        self.faults = Faults()
        self.rng = generator(seed, "instrument", self.name)
        self._cell = LoadCell(generator(seed, "load cell", self.name))
        self._halt = threading.Event()
        self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)

    def force(self, times: Floats) -> Floats:
        """Return the tow force [N] as this instrument's own load cell measures it."""
        if "saturate" in self.faults:
            return np.full_like(times, FULL_SCALE)
        ratio = self._cell.signal(times - self.tank.started, self.tank.tow_force(times))
        return ratio * LoadCell.NEWTONS_PER_RATIO

    @abstractmethod
    def rig(self, channel: str) -> str:
        """Return its entry in a rig file. If it measures the tow force, that is named `channel`."""

    @abstractmethod
    def step(self) -> None:
        """Receive and send what is due now, waiting for a few milliseconds at most."""

    @abstractmethod
    def release(self) -> None: ...

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._halt.set()
        if self._thread.is_alive():
            self._thread.join()
        self.release()

    def _run(self) -> None:
        while not self._halt.is_set():
            self.step()
