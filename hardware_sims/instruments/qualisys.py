"""Qualisys Track Manager's real-time server, which follows the model and a fixed marker frame.

As in most laboratories, its z axis points up and its y axis to port. The model is towed along x,
with a constant heel, trim and drift angle.
"""

import struct

import numpy as np
from scipy.spatial.transform import Rotation

from ...records.dataset import Floats
from .instrument import HOST, SampleClock
from .live_tank import LiveTank
from .wire import WiredInstrument

_RATE = 100
# In degrees, and positive for starboard down, bow up and bow to starboard.
HEEL, TRIM, DRIFT = 3.0, 1.0, 30.0
_ERROR, _COMMAND, _XML, _DATA, _EVENT = 0, 1, 2, 3, 6
_CONNECTED, _CAPTURE_STARTED = 1, 3
_SETTINGS = (
    f"<QTM_Parameters_Ver_1.25><General><Frequency>{_RATE}</Frequency></General><The_6D>"
    "<Body><Name>L-frame</Name><Enabled>true</Enabled></Body>"
    "<Body><Name>Model</Name><Enabled>true</Enabled></Body></The_6D></QTM_Parameters_Ver_1.25>"
)
_STILL = struct.pack("<12f", 0, 0, 0, *np.eye(3).ravel())


def _packet(kind: int, body: bytes | str) -> bytes:
    body = body.encode("ascii") + b"\0" if isinstance(body, str) else body
    return struct.pack("<II", len(body) + 8, kind) + body


class QualisysSimulator(WiredInstrument):
    name = "qtm"
    possible_faults = ("split", "silence", "unplug", "overflow", "drift", "hidden")

    def __init__(self, tank: LiveTank, seed: int) -> None:
        super().__init__(tank, seed, "tcp")
        self._pending = b""
        self._clock: SampleClock | None = None
        self._next_frame = 5000
        self.state, self._capture_begins = _CONNECTED, False

    def rig(self, channel: str) -> str:
        channels = "".join(
            f'\n[[device.channel]]\nname = "model_{name}"\ninput = "{name}"\n'
            for name in ("x", "y", "z", "roll", "pitch", "yaw")
        )
        port = self.wire.port.rpartition(":")[2]
        return f'driver = "qualisys"\nhost = "{HOST}"\nport = {port}\nbody = "Model"\n{channels}'

    def _poses(self, times: Floats) -> Floats:
        """Return the model's position [mm] and its rotation matrix, by columns, at each time."""
        matrix = Rotation.from_euler("ZYX", [-DRIFT, -TRIM, HEEL], degrees=True).as_matrix()
        poses = np.tile([0.0, 200.0, 50.0, *matrix.T.ravel()], (len(times), 1))
        poses[:, 0] = 1000 * self.tank.travel(times)
        poses[:, :3] += self.rng.normal(0, 0.05, (len(times), 3))
        return poses

    def begin_capture(self) -> None:
        """Count the frames from 1 again, as QTM does when it begins to save a file."""
        self.state, self._capture_begins = _CAPTURE_STARTED, True

    def power_off(self) -> None:
        self._clock, self._pending = None, b""

    def frames(self, received: bytes) -> list[bytes]:
        self._pending += received
        packets = []
        while (size := int.from_bytes(self._pending[:4], "little")) and len(self._pending) >= size:
            command, self._pending = self._pending[8 : size - 1], self._pending[size:]
            packets += self._answer(command.decode("latin-1").lower())
        return packets + (self._data(self._clock) if self._clock else [])

    def _answer(self, command: str) -> list[bytes]:
        if command.startswith("version"):
            self._clock = None  # this is a new client
            return [_packet(_COMMAND, f"Version set to {command.split()[-1]}")]
        if command == "getstate":
            return [_packet(_EVENT, bytes([self.state]))]
        if command == "getparameters general 6d":
            return [_packet(_XML, _SETTINGS)]
        if command == "streamframes allframes 6d":
            self._clock = SampleClock(_RATE, self.faults.ppm)
            return []
        return [_packet(_ERROR, "Parse error")]

    def _data(self, clock: SampleClock) -> list[bytes]:
        if self._capture_begins:
            self._next_frame, self._capture_begins = 1, False
        first, times = self._next_frame, clock.due()
        self._next_frame += len(times)
        if not len(times):
            return []
        poses = self._poses(times) * (np.nan if "hidden" in self.faults else 1)
        packets = []
        for number, pose in enumerate(poses, first):
            bodies = struct.pack("<ihh", 2, 0, 0) + _STILL + pose.astype("<f4").tobytes()
            head = struct.pack("<qIIII", number * 1_000_000 // _RATE, number, 1, len(bodies) + 8, 5)
            packets.append(_packet(_DATA, head + bodies))
        return packets
