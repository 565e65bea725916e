"""A rigid body's six motions from Qualisys Track Manager (QTM), through the maker's `qtm-rt`."""

import asyncio
import contextlib
import math
import time
from collections import deque
from typing import Any, Literal, Self
from xml.etree import ElementTree

import numpy as np
from pydantic import Field, model_validator
from qtm_rt import QRTCommandException, QRTConnection, QRTEvent
from qtm_rt.protocol import QTMProtocol

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice
from ...records.base.validation import Name, Position, Settings
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from .link import Host, NetworkPort, cannot_open
from .own_loop import OwnLoop
from .ship_motions import MOTIONS, Axis, ShipMotions

_TIMEOUT = 3.0
_BLOCK_TIME = 0.01
# The newest version of the protocol that `qtm-rt` knows, and one that older QTM versions accept.
_VERSIONS = ("1.25", "1.19")
# A step in the frame number of more than this time [s] means that QTM has begun to count anew.
_LONGEST_LOSS = 5.0
# The operator is warned when the body has not been seen for this time [s].
_HIDDEN = 0.25


class _Options(Settings):
    host: Host
    port: NetworkPort = 22223
    body: Name | None = Field(default=None, description="the only body")
    forward: Axis = "+x"
    up: Literal["+z", "-z", "+y", "-y"] = "+z"
    point_forward: Position = 0.0
    point_starboard: Position = 0.0
    point_down: Position = 0.0

    @model_validator(mode="after")
    def _axes_differ(self) -> Self:
        if self.forward[1] == self.up[1]:
            raise ValueError("forward and up must be different axes.")
        return self


class _Channel(Settings):
    input: Literal["x", "y", "z", "roll", "pitch", "yaw"]


class Qualisys(Device):
    Options, ChannelOptions = _Options, _Channel

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        options = self._options = setup.options(_Options)
        self._inputs = [channel.input for channel in setup.channel_options(_Channel)]
        point = (options.point_forward, options.point_starboard, options.point_down)
        self._motions = ShipMotions(options.forward, options.up, point)
        self._last_seen = time.perf_counter()
        self._loop: OwnLoop | None = None
        self._transport: asyncio.BaseTransport | None = None

    def open(self) -> Stream:
        self._loop, self._state, self._changed = OwnLoop(), None, False
        address = f"tcp://{self._options.host}:{self._options.port}"
        try:
            settings = ElementTree.fromstring(self._loop.run(self._connect(), _TIMEOUT))
            self._rate = float(settings.findtext("General/Frequency") or "")
        except OSError as error:
            raise cannot_open(address, error) from None
        except (QRTCommandException, SyntaxError, ValueError) as error:
            raise IcetankError(
                f"QTM does not give its settings ({error}). Open the project in QTM, and start its "
                "preview with New"
            ) from None
        self._choose_body(settings.findall("The_6D/Body"))
        warnings = ()
        if self._state == QRTEvent.EventRTfromFileStarted:
            text = f'"{self.setup.entry.name}" is playing a saved file. Start a preview in QTM.'
            warnings = (Notice("not-live", text),)
        inputs = tuple(Input(MOTIONS[name]) for name in self._inputs)
        return Stream(self._rate, inputs, "counted", {"body": self._body}, warnings)

    async def _connect(self) -> bytes:
        """Connect, and return QTM's settings as XML."""
        self._transport, protocol = await asyncio.get_running_loop().create_connection(
            lambda: QTMProtocol(on_event=self._on_event), self._options.host, self._options.port
        )
        try:
            await protocol.set_version(_VERSIONS[0])
        except QRTCommandException:
            await protocol.set_version(_VERSIONS[1])
        self._qtm: Any = QRTConnection(protocol, _TIMEOUT)
        await self._qtm.get_state()
        return await self._qtm.get_parameters(["general", "6d"])

    def _on_event(self, event: QRTEvent) -> None:
        self._state = event
        self._changed = self._changed or event == QRTEvent.EventCameraSettingsChanged

    def _choose_body(self, bodies: list[ElementTree.Element]) -> None:
        self._all = [(body.findtext("Name") or "").strip() for body in bodies]
        enabled = (body.findtext("Enabled", "true").strip().lower() == "true" for body in bodies)
        names = self._enabled = [name for name, on in zip(self._all, enabled, strict=True) if on]
        self._body = self._options.body or (names[0] if len(names) == 1 else "")
        if not names:
            raise IcetankError("QTM has no enabled 6DOF body. Define the model as one in QTM")
        if not self._body:
            raise IcetankError(f"QTM has several bodies. Give `body`: {', '.join(names)}")
        if self._body not in names:
            hint = suggest(self._body, names, label="It has")
            raise IcetankError(f'QTM has no enabled body "{self._body}". {hint}')

    def start(self) -> None:
        assert self._loop is not None
        self._frames: deque[tuple[Any, float]] = deque()
        self._number: int | None = None
        self._lost, self._changed, self._counting = 0, False, False
        stream = self._qtm.stream_frames(
            components=["6d"], on_packet=lambda p: self._frames.append((p, time.perf_counter()))
        )
        try:
            self._loop.run(stream, _TIMEOUT)
        except (QRTCommandException, TimeoutError):
            raise IcetankError("QTM sends no frames. Start its preview with New") from None

    def read(self) -> Block | None:
        assert self._loop is not None
        if not self._frames:
            self._loop.run(asyncio.sleep(_BLOCK_TIME), None)
        if not self._frames:
            if not self._qtm.has_transport():
                raise IcetankError("QTM closed the connection")
            return None
        if self._changed:
            raise IcetankError("its settings were changed in QTM, so they are read again")
        poses, lost, arrived = self._unbroken_poses()
        if not poses:
            if self._lost > _HIDDEN * self._rate:
                self.report("body-not-seen", f'cannot see "{self._body}". Check its markers')
            return Block(np.empty((len(self._inputs), 0)))
        # After a reconnection, only the time tells how many frames were missed.
        missed = lost if self._counting else (arrived - self._last_seen) * self._rate
        motions = self._motions.of(np.array(poses), rate=self._rate, missed=missed)
        self._counting, self._last_seen = True, arrived
        if abs(self._motions.assumed_turn) > 90:
            self.report(
                "turns-estimated",
                "did not see a large part of a turn. Its yaw is continued at the earlier rate of "
                "turn, so check it for a step of 360°",
            )
        return Block(np.array([motions[name] for name in self._inputs]), lost, time=arrived)

    def _unbroken_poses(self) -> tuple[list[list[float]], int, float]:
        """The next poses with no loss between them, the frames lost before, and their arrival."""
        poses, lost, arrived = [], 0, 0.0
        while self._frames:
            packet, received = self._frames[0]
            step = 1 if self._number is None else packet.framenumber - self._number
            pose = self._pose(packet)
            if poses and (step != 1 or pose is None):
                break
            if not 0 <= step <= _LONGEST_LOSS * self._rate:
                raise IcetankError(
                    "QTM began to count its frames anew. If QTM is to save a file too, start its "
                    "capture before the run"
                )
            self._frames.popleft()
            self._number = packet.framenumber
            if pose is None or step == 0:
                self._lost += step
                continue
            lost, self._lost, arrived = lost + self._lost + step - 1, 0, received
            poses.append(pose)
        return poses, lost, arrived

    def _pose(self, packet: Any) -> list[float] | None:
        """The body's position [mm] and its rotation matrix, or None if QTM does not see it."""
        if not (component := packet.get_6d()) or not (bodies := component[1]):
            return None
        names = self._all if len(bodies) == len(self._all) else self._enabled
        if len(bodies) != len(names):
            raise IcetankError("its bodies were changed in QTM, so they are read again")
        position, rotation = bodies[names.index(self._body)]
        pose = [*position, *rotation.matrix]
        return pose if all(map(math.isfinite, pose)) else None

    def close(self) -> None:
        loop, transport, self._loop, self._transport = self._loop, self._transport, None, None
        if loop:
            with contextlib.closing(loop):
                if transport:
                    transport.close()
