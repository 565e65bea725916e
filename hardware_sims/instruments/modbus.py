"""A weighing transmitter on Modbus RTU, and the carriage's controller on Modbus TCP.

The transmitter has its status at address 6, then the load, and then its tare, both in 0.01 N. The
controller has the carriage's travel in mm at address 0, and then its speed in m/s as a float.
"""

import struct
import time

import numpy as np

from .instrument import FULL_SCALE, HOST
from .live_tank import LiveTank
from .wire import Cable, WiredInstrument

TARE = -50.0


def _answer(registers: bytes, function: int, first: int, count: int) -> bytes:
    if function != 3 or 2 * (first + count) > len(registers):
        return bytes([function | 0x80, 1 if function != 3 else 2])
    return bytes([3, 2 * count]) + registers[2 * first : 2 * (first + count)]


def _with_crc(message: bytes) -> bytes:
    crc = 0xFFFF
    for byte in message:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return message + crc.to_bytes(2, "little")


class ModbusSimulator(WiredInstrument):
    name = "modbus"
    possible_faults = ("split", "corrupt", "silence", "unplug", "saturate", "late")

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
                answers.append(
                    _with_crc(b"\x01" + _answer(self._registers(), function, first, count))
                )
        return answers

    def _registers(self) -> bytes:
        force = float(self.force(np.array([time.perf_counter()]))[0])
        status = 4 if abs(force) >= FULL_SCALE else 0
        values = struct.pack(">Hii", status, round(100 * force), round(100 * TARE))
        return bytes(12) + values + bytes(6)

    def corrupt(self, frame: bytes) -> bytes:
        return frame[:-5] + bytes([frame[-5] ^ 0x40]) + frame[-4:]


class ControllerSimulator(WiredInstrument):
    name = "plc"
    possible_faults = ("split", "silence", "unplug", "late")

    def __init__(self, tank: LiveTank, seed: int) -> None:
        super().__init__(tank, seed, "tcp")
        self._pending = b""

    def rig(self, channel: str) -> str:
        return f"""\
driver = "modbus-tcp"
host = "{HOST}"
port = {self.wire.port.rpartition(":")[2]}
rate = "20 Hz"
timeout = "0.25 s"

[[device.channel]]
name = "carriage_travel"
device_id = 255
address = 0
type = "int32"
unit = "mm"

[[device.channel]]
name = "carriage_speed"
device_id = 255
address = 2
type = "float32"
unit = "m/s"
"""

    def frames(self, received: bytes) -> list[bytes]:
        self._pending += received
        answers = []
        while len(self._pending) >= 12:
            request, self._pending = self._pending[:12], self._pending[12:]
            number, _, _, unit, *question = struct.unpack(">HHHBBHH", request)
            now = np.array([time.perf_counter()])
            travel, speed = self.tank.travel(now)[0], self.tank.speed(now)[0]
            answer = _answer(struct.pack(">if", round(1000 * travel), speed), *question)
            if unit in (0, 255):
                answers.append(struct.pack(">HHHB", number, 0, len(answer) + 1, unit) + answer)
        return answers
