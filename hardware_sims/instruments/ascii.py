"""A force gauge that sends lines such as "12.35 N", continuously or when polled with "?".

As a weighing `indicator`, it sends lines such as "ST,GS,+0001.26kg" instead.
"""

import time

import numpy as np

from .faults import COMMON_KINDS
from .instrument import FULL_SCALE, SampleClock
from .live_tank import LiveTank
from .wire import Cable, WiredInstrument

_RATE = 40


class AsciiSimulator(WiredInstrument):
    name = "ascii"
    possible_faults = (*COMMON_KINDS, "late")

    def __init__(
        self,
        tank: LiveTank,
        seed: int,
        cable: Cable = "tcp",
        *,
        polled: bool = True,
        indicator: bool = False,
    ) -> None:
        super().__init__(tank, seed, cable)
        self._polled, self._indicator = polled, indicator
        self._clock: SampleClock | None = None
        self._pending = b""

    def rig(self, channel: str) -> str:
        poll = 'poll = "?\\r"\n' if self._polled else ""
        layout, columns = "columns = 2", "unit_column = 2"
        if self._indicator:
            layout, columns = 'separator = ","', "column = 3"
        return f"""\
driver = "ascii"
port = '{self.wire.port}'
rate = "{_RATE} Hz"
{poll}{layout}

[[device.channel]]
name = "{channel}"
unit = "N"
{columns}
sensor = "SIM-GAUGE"
"""

    def power_off(self) -> None:
        self._clock = None

    def frames(self, received: bytes) -> list[bytes]:
        *commands, self._pending = (self._pending + received).split(b"\r")
        times = np.full(commands.count(b"?"), time.perf_counter())
        if not self._polled:
            self._clock = self._clock or SampleClock(_RATE, self.faults.ppm)
            times = self._clock.due()
        lines = [b"*10\r\n" for command in commands if command != b"?"]
        return lines + [self._line(force) for force in (self.force(times) if len(times) else ())]

    def _line(self, force: float) -> bytes:
        if not self._indicator:
            return b"%.2f N\r\n" % force
        return b"%s,GS,%+08.2fkg\r\n" % (b"OL" if force >= FULL_SCALE else b"ST", force / 9.80665)

    def corrupt(self, frame: bytes) -> bytes:
        return frame[:1] + b"\xfe" + frame[2:]
