"""A satellite receiver, a speed log and a compass on the carriage, which heads due north."""

from datetime import UTC, datetime
from functools import reduce
from operator import xor

from .instrument import SampleClock
from .live_tank import SHAFT_RATE, LiveTank
from .wire import Cable, WiredInstrument

_RATE = 5
_METRES_A_MINUTE = 1852


def _sentence(body: str) -> bytes:
    return f"${body}*{reduce(xor, body.encode('ascii')):02X}\r\n".encode("ascii")


class NmeaSimulator(WiredInstrument):
    name = "nmea"
    possible_faults = ("split", "corrupt", "silence", "unplug", "overflow", "drift")

    def __init__(self, tank: LiveTank, seed: int, cable: Cable = "tcp") -> None:
        super().__init__(tank, seed, cable)
        self._clock: SampleClock | None = None

    def rig(self, channel: str) -> str:
        fields = {"gps_speed": "speed", "latitude": "latitude", "heading": "heading"}
        channels = (
            f'\n[[device.channel]]\nname = "{n}"\nfield = "{f}"\n' for n, f in fields.items()
        )
        head = f'driver = "nmea"\nport = \'{self.wire.port}\'\nrate = "{_RATE} Hz"\n'
        return head + "".join(channels)

    def power_off(self) -> None:
        self._clock = None

    def frames(self, received: bytes) -> list[bytes]:
        self._clock = self._clock or SampleClock(_RATE, self.faults.ppm)
        times = self._clock.due()
        sentences = []
        for travel, speed in zip(self.tank.travel(times), self.tank.speed(times), strict=True):
            now, knots = datetime.now(UTC), abs(speed) * 3600 / 1852
            clock = f"{now:%H%M%S}.{now.microsecond // 10000:02}"
            place = f"60{10 + travel / _METRES_A_MINUTE:09.6f},N,02450.000000,E"
            course = "180.0" if speed < 0 else "0.0"
            sentences += [
                f"GPGGA,{clock},{place},4,12,0.8,5.0,M,18.0,M,,",
                f"GPRMC,{clock},A,{place},{knots:.3f},{course},{now:%d%m%y},,,D",
                f"GPVTG,{course},T,,M,{knots:.3f},N,{knots * 1.852:.3f},K,D",
                f"VDVHW,,T,,M,{knots:.2f},N,,K",  # a speed log leaves the heading empty
                f"VDVBW,{knots:.2f},0.00,A,{knots:.2f},0.00,A",
                "HEHDT,0.0,T",
                "HEROT,0.0,A",
                f"ERRPM,S,1,{60 * SHAFT_RATE:.1f},100.0,A",
            ]
        return [_sentence(sentence) for sentence in sentences]

    def corrupt(self, frame: bytes) -> bytes:
        return frame[:7] + bytes([frame[7] ^ 1]) + frame[8:]
