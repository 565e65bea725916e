"""A weighing transmitter on Modbus RTU: status at address 6, then the load in 0.01 N."""

import struct
import time

import numpy as np

from .instrument import FULL_SCALE
from .live_tank import LiveTank
from .wire import Cable, WiredInstrument


def _with_crc(message: bytes) -> bytes:
    crc = 0xFFFF
    for byte in message:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return message + crc.to_bytes(2, "little")


class ModbusSimulator(WiredInstrument):
    name = "modbus"
    possible_faults = ("split", "corrupt", "silence", "unplug", "saturate")

    def __init__(self, tank: LiveTank, seed: int, cable: Cable = "tcp") -> None:
        super().__init__(tank, seed, cable)
        self._pending = b""

    def rig(self, channel: str) -> str:
        return f"""\
driver = "modbus-rtu"
port = '{self.wire.port}'
rate = "40 Hz"

[[device.channel]]
name = "{channel}"
address = 7
type = "int32"
scale = 0.01
unit = "N"
status_address = 6
overload_mask = 0x0004
"""

    def frames(self, received: bytes) -> list[bytes]:
        self._pending += received
        answers = []
        while len(self._pending) >= 8:
            request = self._pending[:8]
            if _with_crc(request[:6]) != request:
                self._pending = self._pending[1:]
                continue
            self._pending = self._pending[8:]
            unit, function, first, count = struct.unpack(">BBHH", request[:6])
            if unit == 1:
                answers.append(_with_crc(b"\x01" + self._answer(function, first, count)))
        return answers

    def _answer(self, function: int, first: int, count: int) -> bytes:
        if function != 3 or first + count > 14:
            return bytes([function | 0x80, 1 if function != 3 else 2])
        force = float(self.force(np.array([time.perf_counter()]))[0])
        status = 4 if abs(force) >= FULL_SCALE else 0
        registers = bytes(12) + struct.pack(">Hi", status, round(100 * force)) + bytes(10)
        return bytes([3, 2 * count]) + registers[2 * first : 2 * (first + count)]

    def corrupt(self, frame: bytes) -> bytes:
        return frame[:-5] + bytes([frame[-5] ^ 0x40]) + frame[-4:]
