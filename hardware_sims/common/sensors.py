"""Sensors that turn true values into the raw signals that an instrument would see."""

import numpy as np

from ...records.dataset import Floats
from .randomness import RandomField

SHAFT_CAPACITIES = {"thrust": 500.0, "duct_thrust": 500.0, "torque": 20.0}
DYNAMOMETER = {"force_x": 4000.0, "force_y": 1000.0, "force_z": 1000.0}


class LoadCell:
    """A 2 mV/V bridge and a 16-bit converter, with offset, drift, noise and mains hum.

    The sizes of these errors are made up.
    """

    NEWTONS_PER_RATIO = 5e5
    RANGE = 2.5e-3

    def __init__(self, rng: np.random.Generator, capacity: float = 1000.0) -> None:
        self._rng, self._gain = rng, 1000 / capacity
        self._offset = rng.normal(0, 15)
        self._warm_up = rng.normal(0, 4)
        self._slow_noise = RandomField(rng, scale=60.0)
        self._hum_frequency = rng.normal(50, 0.02)
        self._hum_phase = rng.uniform(0, 2 * np.pi)

    def signal(self, time: Floats, force: Floats) -> Floats:
        """Return the bridge ratio [V/V] for a `force` [N] or a torque [N·m] at each `time` [s]."""
        drift = self._warm_up * -np.expm1(-time / 1800) + 0.01 * self._slow_noise(time)
        hum = 0.4 * np.sin(2 * np.pi * self._hum_frequency * time + self._hum_phase)
        noise = self._rng.normal(0, 0.25, len(time))
        ratio = (self._gain * force + self._offset + drift + hum + noise) / self.NEWTONS_PER_RATIO
        step = self.RANGE / 2**15
        return np.clip(np.round(ratio / step), -(2**15), 2**15 - 1) * step


class Encoder:
    """A measuring wheel on the rail. It reads zero when the bow is at the tank's datum."""

    METRES_PER_COUNT = 2e-4

    def signal(self, position: Floats) -> Floats:
        return np.floor(position / self.METRES_PER_COUNT)


class Tachometer:
    """A shaft-rate sensor that gives 0.2 V for each revolution per second, with noise."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def signal(self, time: Floats, rate: Floats) -> Floats:
        return 0.2 * (rate + self._rng.normal(0, 0.005, len(time)))
