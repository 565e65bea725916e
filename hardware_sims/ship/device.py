"""The virtual ship as one driver, which can also run faster than real time."""

import math
import time
from typing import Literal

import numpy as np
from pydantic import Field

from ...records.base.utc import parse_utc
from ...records.base.validation import DateTime, Seconds, Settings, VirtualRate
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from .bridge import Bridge
from .signals import RAIL, ShaftSignals
from .voyage import voyage

_INPUTS = {
    "strain_torque": Input("V", (RAIL, -RAIL)),
    "strain_thrust": Input("V", (RAIL, -RAIL)),
    "shaft_angle": Input("rev", incremental=True),
    "rudder": Input("deg"),
}


class _Options(Settings):
    rate: VirtualRate = 200.0
    seed: int = Field(default=1, ge=0)
    rounds: int = Field(default=1, ge=1, le=30)
    # `skip` is how far into the day the ship starts. By default, that time of its day is now.
    skip: Seconds = 0.0
    day_begins: DateTime | None = None
    pace: float | None = Field(default=None, ge=0.01)
    block: Seconds = Field(default=5.0, gt=0)


class _ChannelOptions(Settings):
    input: Literal["strain_torque", "strain_thrust", "shaft_angle", "rudder"]


class VirtualShip(Device):
    """A driver that gives the ship's channels, and sends NMEA sentences to the transcript."""

    simulated = True
    Options, ChannelOptions = _Options, _ChannelOptions

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        options = self._options = setup.options(_Options)
        self._inputs = [channel.input for channel in setup.channel_options(_ChannelOptions)]
        self._pace = 1.0 if setup.real_time else options.pace
        self._voyage = voyage(options.rounds)
        self._shaft = ShaftSignals(self._voyage, options.seed)
        if not self._pace:
            self.ends_at = max(1.0, self._voyage.duration - options.skip)

    def open(self) -> Stream:
        return Stream(self._options.rate, tuple(_INPUTS[name] for name in self._inputs))

    def start(self) -> None:
        options = self._options
        fixed = options.day_begins if not self._pace else None
        zero = parse_utc(fixed.isoformat()) if fixed else time.time() - options.skip
        self._sent, self._started = 0, time.perf_counter()
        self._second = math.ceil(options.skip)
        self._bridge = Bridge(self._voyage, options.seed, zero)

    def read(self) -> Block | None:
        rate, skip = self._options.rate, self._options.skip
        count = max(1, round(rate * (0.05 * self._pace if self._pace else self._options.block)))
        if self._pace:
            due = self._started + (self._sent + count) / rate / self._pace
            wait = due - time.perf_counter()
            time.sleep(min(max(wait, 0), 0.2))
            if wait > 0.2:
                return None
        times = skip + np.arange(self._sent, self._sent + count) / rate
        self._sent += count
        while self._second <= times[-1]:
            received_at = self._second - skip + (self._started if self.setup.real_time else 0.0)
            for line in self._bridge.sentences(self._second) if self.setup.transcript else ():
                assert self.setup.transcript is not None
                self.setup.transcript((self.setup.entry.name, received_at, line))
            self._second += 1
        self._shaft.step = self.setup.cues.step
        return Block(np.array([getattr(self._shaft, name)(times) for name in self._inputs]))

    def close(self) -> None:
        """There is nothing to release."""
