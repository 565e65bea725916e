"""A GSV-8 amplifier with the tow force's bridge on input 1, in mV/V."""

import struct

import numpy as np

from ...records.dataset import Floats
from .instrument import FULL_SCALE, SampleClock
from .live_tank import LiveTank
from .wire import Cable, WiredInstrument


class Gsv8Simulator(WiredInstrument):
    name = "gsv"

    def __init__(self, tank: LiveTank, seed: int, cable: Cable = "tcp") -> None:
        super().__init__(tank, seed, cable)
        self._rate = 10.0
        # What each place of a frame holds: the input, plus 0x100 for its maximum. The first place
        # is not input 1 on purpose, so that a driver must read this.
        self.mapping = [0x101, 2, 1, 4, 5, 6, 7, 8]
        self.locked = False
        self._clock: SampleClock | None = None
        self._pending = b""

    def rig(self, channel: str) -> str:
        return f"""\
driver = "gsv8"
port = '{self.wire.port}'
rate = "250 Hz"

[[device.channel]]
name = "{channel}"
input = 1
unit = "mV/V"
sensor = "SIM-LC1"
"""

    def power_off(self) -> None:
        self._clock, self._pending = None, b""

    def frames(self, received: bytes) -> list[bytes]:
        frames = self._measurements(self._clock.due()) if self._clock else []
        self._pending += received
        while len(self._pending) >= 4 and len(self._pending) >= (
            size := 4 + (self._pending[1] & 15)
        ):
            frame, self._pending = self._pending[:size], self._pending[size:]
            valid = frame[0] == 0xAA and frame[1] >> 4 == 9 and frame[-1] == 0x85
            frames.append(self._answer(frame[2], frame[3:-1]) if valid else b"\xaa\x50\x42\x85")
        return frames

    def _answer(self, command: int, payload: bytes) -> bytes:
        status = 0x00
        if command == 0x23:
            self._clock = None
        elif command == 0x24:
            self._clock = SampleClock(self._rate, self.faults.ppm)
        elif command == 0x3B:
            return self._measurements(SampleClock(1, 0).due())[0]
        elif command == 0x8A:
            return b"\xaa\x54\x00" + struct.pack(">f", self._rate) + b"\x85"
        elif command == 0x49 and payload[0] <= len(self.mapping):
            entry = [len(self.mapping), *self.mapping][payload[0]]
            return b"\xaa\x52\x00" + entry.to_bytes(2) + b"\x85"
        elif command == 0x0F:
            return b"\xaa\x51\x00\x00\x85"  # the unit number of mV/V
        elif command == 0x8B and self.locked:
            status = 0x71
        elif command == 0x8B and 1 <= (rate := struct.unpack(">f", payload)[0]) <= 12000:
            self._rate = rate
        else:
            status = 0x54 if command == 0x8B else 0x40
        return bytes([0xAA, 0x50, status, 0x85])

    def _measurements(self, times: Floats) -> list[bytes]:
        if not len(times):
            return []
        force = self.force(times)
        values = self.rng.normal(0, 5e-4, (len(times), len(self.mapping)))
        values[:, np.equal(self.mapping, 1)] = force[:, None] / 500
        header = 0x10 + len(self.mapping) - 1
        return [
            bytes([0xAA, header, 0xB1 if over else 0xB0]) + row.astype(">f4").tobytes() + b"\x85"
            for row, over in zip(values, np.abs(force) >= FULL_SCALE, strict=True)
        ]

    def corrupt(self, frame: bytes) -> bytes:
        # A flipped bit inside a value could not be noticed: these frames have no checksum.
        at = int(self.rng.integers(len(frame)))
        return frame[:at] + frame[at + 1 :]
