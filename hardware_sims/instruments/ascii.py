"""A force gauge that sends lines such as "12.35 N", continuously or when polled with "?"."""

import time

import numpy as np

from .instrument import SampleClock
from .live_tank import LiveTank
from .wire import Cable, WiredInstrument

_RATE = 40


class AsciiSimulator(WiredInstrument):
    name = "ascii"

    def __init__(
        self, tank: LiveTank, seed: int, cable: Cable = "tcp", *, polled: bool = True
    ) -> None:
        super().__init__(tank, seed, cable)
        self._polled = polled
        self._clock: SampleClock | None = None
        self._pending = b""

    def rig(self, channel: str) -> str:
        poll = 'poll = "?\\r"\n' if self._polled else ""
        return f"""\
driver = "ascii"
port = '{self.wire.port}'
rate = "{_RATE} Hz"
{poll}columns = 2

[[device.channel]]
name = "{channel}"
unit = "N"
unit_column = 2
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
        return lines + [
            b"%.2f N\r\n" % force for force in (self.force(times) if len(times) else ())
        ]

    def corrupt(self, frame: bytes) -> bytes:
        return frame[:1] + b"\xfe" + frame[2:]
