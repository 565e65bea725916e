"""The serial frames of ME-Systeme's GSV-8: AA, header, code, payload, 85."""

import struct
from dataclasses import dataclass

STOP, START, GET_VALUE, READ_RATE, WRITE_RATE = 0x23, 0x24, 0x3B, 0x8A, 0x8B
READ_MAPPING, READ_UNIT = 0x49, 0x0F
FLOAT32 = 3
_BYTES_PER_VALUE = {1: 2, 2: 3, FLOAT32: 4}
# The units of the maker's unit numbers, for those that a tank may use.
UNITS = {0: "mV/V", 1: "kg", 3: "N", 4: "cN", 5: "V", 6: "µm/m", 8: "t", 9: "kN", 10: "lb"}
UNITS |= {12: "kgf", 13: "lbf", 15: "mm", 16: "m", 17: "cN·m", 18: "N·m", 19: "°C", 21: "K"}
UNITS |= {24: "kN·m", 30: "bar", 31: "Pa", 32: "hPa", 33: "MPa", 40: "mA", 41: "A", 42: "m/s2"}
_RAW_SIX_AXIS = 0x10


def remedy(status: int) -> str:
    """What to do about a reply's error status."""
    if 0x70 <= status <= 0x75:
        return (
            "Its settings are locked. Remove `rate` from rig.toml to use the amplifier's own, or "
            "unlock it with the maker's software"
        )
    return "Check the rate" if 0x50 <= status <= 0x5C else "Switch it off and on again"


def places_of_inputs(mapping: list[int]) -> dict[int, int]:
    """The place in a frame, from 0, of each input's present value.

    Each number in `mapping` describes one place. Its lowest byte is the input. The next is 0 for
    the present value, and otherwise marks a maximum or a minimum. The third is the physical type.
    """
    # A six-axis sensor's calculated load is preferred to the raw signal of the same input.
    places = sorted(enumerate(mapping), key=lambda item: item[1] >> 16 & 0xFF == _RAW_SIX_AXIS)
    return {entry & 0xFF: place for place, entry in reversed(places) if not entry & 0xFF00}


def request(command: int, payload: bytes = b"") -> bytes:
    return bytes([0xAA, 0x90 | len(payload), command, *payload, 0x85])


@dataclass(frozen=True)
class Reply:
    status: int
    payload: bytes


@dataclass(frozen=True)
class Measurement:
    """One frame of measured values. `values` is empty unless they are floats.

    `skipped` is the number of bytes before it that belonged to no valid frame.
    """

    values: tuple[float, ...]
    overload: bool
    skipped: int = 0


class GsvDecoder:
    """Splits a stream of bytes into frames.

    The bytes AA and 85 also occur inside floats, so a frame is found by its length and its last
    byte. If the number of `values` that the amplifier sends is given, only frames with that many
    floats are accepted.
    """

    def __init__(self, values: int | None = None) -> None:
        self._values = values
        self._buffer = b""
        self._skipped = 0

    def feed(self, data: bytes) -> list[Reply | Measurement]:
        buffer, at = self._buffer + data, 0
        frames: list[Reply | Measurement] = []
        while len(buffer) - at >= 4:
            header, code = buffer[at + 1], buffer[at + 2]
            length = self._payload_length(header, code) if buffer[at] == 0xAA else None
            if length is not None and at + length + 4 > len(buffer):
                break
            if length is None or buffer[at + length + 3] != 0x85:
                at += 1
                self._skipped += 1
                continue
            payload = buffer[at + 3 : at + 3 + length]
            if header >> 6 == 1:
                frames.append(Reply(code, payload))
            else:
                floats = code >> 4 & 7 == FLOAT32
                values = struct.unpack(f">{length // 4}f", payload) if floats else ()
                frames.append(Measurement(values, bool(code & 3), self._skipped))
                self._skipped = 0
            at += length + 4
        self._buffer = buffer[at:]
        return frames

    def _payload_length(self, header: int, code: int) -> int | None:
        kind, count = code >> 4 & 7, (header & 15) + 1
        if header >> 4 == 0b0101 and self._values is None:
            return header & 15
        if header >> 4 != 0b0001 or not code & 0x80 or kind not in _BYTES_PER_VALUE:
            return None
        if self._values is not None and (count, kind) != (self._values, FLOAT32):
            return None
        return count * _BYTES_PER_VALUE[kind]
