"""The virtual ship behind a simulated NI chassis and an NMEA talker, for the real drivers."""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Self

from ...records.dataset import Floats
from ..ship.bridge import Bridge
from ..ship.signals import STRIPES, ShaftSignals
from ..ship.voyage import voyage
from .bench import rig_entry
from .live_tank import LiveTank
from .ni_server import NiSimulator
from .nmea import NmeaSimulator
from .wire import Cable

_WIRING = {
    "strain_torque": "cDAQ1Mod2/ai0",
    "strain_thrust": "cDAQ1Mod2/ai1",
    "edges": "cDAQ1Mod3/ctr0",
}


class ShaftTelemetry(NiSimulator):
    def wire(self, physical: str, signal: Callable[[Floats], Floats]) -> None:
        self.chassis.wiring[physical] = signal

    def rig(self, channel: str) -> str:
        torque, thrust, tape = _WIRING.values()
        return f"""\
driver = "ni-daqmx"
server = "{self.address}"
rate = "1000 Hz"
channel = [
    {{ name = "strain_torque", kind = "voltage", input = "{torque}" }},
    {{ name = "strain_thrust", kind = "voltage", input = "{thrust}" }},
    {{ name = "shaft_angle", kind = "pulses", input = "{tape}", pulses_per_rev = {STRIPES} }},
]
"""


class BridgeTalker(NmeaSimulator):
    """Sends the bridge's sentences `rate` times a second.

    `began` is the value of `time.perf_counter()` at the start of the ship's day.
    """

    def __init__(self, bridge: Bridge, began: float, rate: int, seed: int, cable: Cable) -> None:
        super().__init__(LiveTank(), seed, cable)
        self._bridge, self._began, self._rate = bridge, began, rate
        self._sent_count = self._count()

    def _count(self) -> int:
        return math.floor((time.perf_counter() - self._began) * self._rate)

    def rig(self, channel: str) -> str:
        fields = ("latitude", "heading", "rudder")
        channels = "".join(f'    {{ name = "{name}", field = "{name}" }},\n' for name in fields)
        head = f'driver = "nmea"\nport = \'{self.wire.port}\'\nrate = "{self._rate} Hz"\n'
        return f"{head}channel = [\n{channels}]\n"

    def frames(self, received: bytes) -> list[bytes]:
        if (count := self._count()) == self._sent_count:
            return []
        self._sent_count = count
        return [line + b"\r\n" for line in self._bridge.sentences(count / self._rate)]


class ShipBench:
    """A context in which the ship sails in real time, from `skip` seconds into its day.

    Its receiver's UTC is `clock_error` seconds ahead of this computer's.
    """

    def __init__(
        self,
        *,
        seed: int = 1,
        skip: float = 0.0,
        clock_error: float = 0.0,
        fix_rate: int = 1,
        cable: Cable = "tcp",
    ) -> None:
        self.voyage = voyage()
        self.shaft = ShaftSignals(self.voyage, seed)
        self._seed, self._fix_rate = seed, fix_rate
        self._cable: Cable = cable
        self.began = time.perf_counter() - skip
        self.zero = round(time.time() - skip + clock_error, 2)

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self.telemetry = ShaftTelemetry(LiveTank(), self._seed)
            stack.callback(self.telemetry.stop)
            for name, physical in _WIRING.items():
                signal = getattr(self.shaft, name)
                self.telemetry.wire(physical, lambda times, f=signal: f(times - self.began))
            bridge = Bridge(self.voyage, self._seed, self.zero)
            self.talker = BridgeTalker(bridge, self.began, self._fix_rate, self._seed, self._cable)
            stack.callback(self.talker.stop)
            self.telemetry.start()
            self.talker.start()
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def rig(self) -> str:
        head = (
            "# Real drivers on the virtual ship. The ports hold only while it sails.\nformat = 1\n"
        )
        return head + rig_entry(self.telemetry, "") + rig_entry(self.talker, "")
