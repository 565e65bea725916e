"""The instrument's end of a cable: a loopback socket or a pseudo-terminal."""

import contextlib
import os
import select
import socket
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from collections import deque
from pathlib import Path
from typing import Literal

from ...records.base.errors import IcetankError
from .instrument import HOST, Instrument
from .live_tank import LiveTank

Cable = Literal["tcp", "pty", "udp"]
_TICK = 0.002


class Wire(ABC):
    """A connection. `port` is its name in a rig file, and stays the same after it is unplugged."""

    port: str

    @abstractmethod
    def plug(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def receive(self) -> bytes:
        """Return the bytes that have arrived, waiting for `_TICK` seconds at most."""

    @abstractmethod
    def send(self, data: bytes) -> None:
        """Send the data. Bytes that the receiver has no room for are lost, as on a real line."""

    def close(self) -> None:
        self.unplug()


class TcpWire(Wire):
    def __init__(self) -> None:
        self._listener = socket.create_server((HOST, 0))
        self._peer: socket.socket | None = None
        self.port = f"tcp://{HOST}:{self._listener.getsockname()[1]}"

    def plug(self) -> None:
        """There is nothing to do: `receive` accepts the next client."""

    def unplug(self) -> None:
        # The listener stays, so that no other program takes its port; it disconnects each client.
        self._disconnect()
        if select.select([self._listener], [], [], 0)[0]:
            self._listener.accept()[0].close()

    def _disconnect(self) -> None:
        if self._peer:
            self._peer.close()
        self._peer = None

    def receive(self) -> bytes:
        ready = select.select([s for s in (self._listener, self._peer) if s], [], [], _TICK)[0]
        if self._listener in ready:
            self._disconnect()
            self._peer = self._listener.accept()[0]
            self._peer.setblocking(False)
            self._peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif ready and self._peer:
            with contextlib.suppress(OSError):
                if data := self._peer.recv(4096):
                    return data
            self._disconnect()
        return b""

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            if self._peer:
                self._peer.send(data)

    def close(self) -> None:
        self._disconnect()
        self._listener.close()


class UdpWire(Wire):
    """Sends to a loopback port that was free when this object was created."""

    def __init__(self) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((HOST, 0))
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind((HOST, 0))
            self._listener = probe.getsockname()
        self.port = f"udp://{HOST}:{self._listener[1]}"

    def plug(self) -> None:
        """There is no connection to make."""

    def unplug(self) -> None:
        """There is no connection to break."""

    def receive(self) -> bytes:
        time.sleep(_TICK)
        return b""

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(data, self._listener)

    def close(self) -> None:
        self._socket.close()


class PtyWire(Wire):
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise IcetankError("Windows has no pseudo-terminals. Leave out --pty to use sockets.")
        self._folder = tempfile.TemporaryDirectory(prefix="icetank-")
        self._link = Path(self._folder.name) / "tty"
        self._ends: tuple[int, ...] = ()
        self.port = str(self._link)
        self.plug()

    def plug(self) -> None:
        if not self._ends and sys.platform != "win32":
            import tty

            self._ends = master, slave = os.openpty()
            tty.setraw(slave)
            os.set_blocking(master, False)
            self._link.symlink_to(os.ttyname(slave))

    def unplug(self) -> None:
        self._link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def receive(self) -> bytes:
        ready = select.select(self._ends[:1], [], [], _TICK)[0]
        return os.read(ready[0], 4096) if ready else b""

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            os.write(self._ends[0], data)

    def close(self) -> None:
        self.unplug()
        self._folder.cleanup()


class WiredInstrument(Instrument):
    """An instrument on a cable, with the faults of a cable."""

    def __init__(self, tank: LiveTank, seed: int, cable: Cable = "tcp") -> None:
        super().__init__(tank, seed)
        self.wire = {"tcp": TcpWire, "pty": PtyWire, "udp": UdpWire}[cable]()
        self._sent = self._answered = 0
        # With the fault "late", every 15th answer takes this long [s], and the others wait for it.
        self.delay = 0.35
        self._delayed: deque[tuple[float, bytes]] = deque()

    @abstractmethod
    def frames(self, received: bytes) -> list[bytes]:
        """Return its answers to the `received` bytes, and the frames that it sends unasked."""

    def corrupt(self, frame: bytes) -> bytes:
        """Return the frame with a transmission error in it. TCP itself lets none through."""
        return frame

    def power_off(self) -> None:
        """Reset the state that a power cut would reset."""

    def step(self) -> None:
        if "unplug" in self.faults:
            self.wire.unplug()
            self.power_off()
            time.sleep(5 * _TICK)
            return
        self.wire.plug()
        frames = self._in_turn(self.frames(self.wire.receive()))
        if "silence" in self.faults or "overflow" in self.faults or not frames:
            return
        if "corrupt" in self.faults:
            frames = [
                self.corrupt(f) if n % 5 == 4 else f for n, f in enumerate(frames, self._sent)
            ]
        self._sent += len(frames)
        data = b"".join(frames)
        if "split" in self.faults and not isinstance(self.wire, UdpWire):
            cut = int(self.rng.integers(1, len(data)))
            self.wire.send(data[:cut])
            time.sleep(_TICK)
            data = data[cut:]
        self.wire.send(data)

    def _in_turn(self, frames: list[bytes]) -> list[bytes]:
        """Queue the frames, and return those that are due."""
        now, due = time.perf_counter(), []
        for frame in frames:
            self._answered += 1
            late = "late" in self.faults and self._answered % 15 == 0
            self._delayed.append((now + self.delay if late else now, frame))
        while self._delayed and self._delayed[0][0] <= now:
            due.append(self._delayed.popleft()[1])
        return due

    def release(self) -> None:
        self.wire.close()
