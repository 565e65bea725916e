"""The virtual tank as a driver. It is the only device that follows the plan by itself."""

import math
import time
from typing import Literal

import numpy as np

from ...records.base.validation import Settings
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from ..common.sensors import LoadCell
from .tank import Signals, TankOptions, structure_run, towing_run

# The length of a block [s] when the tank runs as fast as the computer allows.
_FAST_BLOCK = 1.0
_BRIDGE = Input("V/V", (-LoadCell.RANGE, LoadCell.RANGE))
_INPUTS = {"encoder": Input("count"), "shaft_rate": Input("V", (-10.0, 10.0))}


class _ChannelOptions(Settings):
    input: Literal[
        "load_cell",
        "encoder",
        "thrust",
        "duct_thrust",
        "torque",
        "shaft_rate",
        "force_x",
        "force_y",
        "force_z",
    ]
    shaft: Literal["port", "centre", "starboard"] = "centre"


class VirtualTank(Device):
    simulated = True
    Options, ChannelOptions = TankOptions, _ChannelOptions

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        options = setup.options(TankOptions)
        self._rate = options.rate
        self._pace = 1.0 if setup.real_time else options.pace
        self._inputs = list(setup.channel_options(_ChannelOptions))
        seed, number = options.seed, setup.run_number
        make = structure_run if setup.campaign.settings.structure else towing_run
        run = setup.test and make(setup.campaign, setup.test, seed=seed, number=number)
        self._signals = Signals(run, seed=seed, number=number)
        self._sent = 0
        self._started = 0.0
        self._signals.commands = setup.cues
        self._release(0.0)

    def _release(self, now: float) -> None:
        """Start the carriage once it has been ordered to go, but never before the zero ends."""
        signals = self._signals
        if signals.run and self.ends_at is None and self.setup.cues.go:
            signals.delay = max(0.0, now - self.setup.campaign.rig.zero_time)
            self.ends_at = signals.delay + signals.run.duration
        elif self.ends_at is None:
            signals.delay = math.inf

    def open(self) -> Stream:
        return Stream(self._rate, tuple(_INPUTS.get(c.input, _BRIDGE) for c in self._inputs))

    def start(self) -> None:
        self._sent = 0
        self._started = time.perf_counter()

    def read(self) -> Block | None:
        count = max(1, round(self._rate * (0.02 * self._pace if self._pace else _FAST_BLOCK)))
        if self._pace:
            due = self._started + (self._sent + count) / self._rate / self._pace
            wait = due - time.perf_counter()
            time.sleep(min(max(wait, 0), 0.2))
            if wait > 0.2:
                return None
        self._release(self._sent / self._rate)
        times = np.arange(self._sent, self._sent + count) / self._rate
        self._sent += count
        return Block(np.array([self._signals.read(c.input, c.shaft, times) for c in self._inputs]))

    def close(self) -> None:
        """There is nothing to release."""
