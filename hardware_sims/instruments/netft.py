"""A Net F/T sensor with the tow force on its x axis: RDT over UDP, and its settings page."""

import contextlib
import select
import socket
import struct

import numpy as np

from .faults import COMMON_KINDS
from .instrument import FULL_SCALE, HOST, Instrument, SampleClock
from .live_tank import LiveTank

_RATE = 500
# These scales are unusual on purpose, so that a driver must read them from the settings page.
_COUNTS_PER_KILOPOUND = 40_000_000
_COUNTS_PER_KILOGRAM_CM = 8000
_PAGE = (
    f"<?xml version='1.0'?><netft><cfgcpf>{_COUNTS_PER_KILOPOUND}</cfgcpf>"
    f"<cfgcpt>{_COUNTS_PER_KILOGRAM_CM}</cfgcpt><scfgfu>klbf</scfgfu><scfgtu>kg-cm</scfgtu>"
    f"<comrdtrate>{_RATE}</comrdtrate></netft>"
).encode("ascii")
_LEVER_CM = 25.4


class NetFTSimulator(Instrument):
    name = "ati"
    possible_faults = (*COMMON_KINDS, "threshold")

    def __init__(self, tank: LiveTank, seed: int) -> None:
        super().__init__(tank, seed)
        self._rdt = socket.socket(type=socket.SOCK_DGRAM)
        self._rdt.bind((HOST, 0))
        self._web = socket.create_server((HOST, 0))
        self._stream: tuple[SampleClock, tuple[str, int]] | None = None

    def rig(self, channel: str) -> str:
        return f"""\
driver = "ati-netft"
host = "{HOST}"
port = {self._rdt.getsockname()[1]}
http_port = {self._web.getsockname()[1]}

[[device.channel]]
name = "{channel}"
input = "Fx"

[[device.channel]]
name = "pitch_moment"
input = "Ty"
"""

    def step(self) -> None:
        ready = select.select([self._rdt, self._web], [], [], 0.002)[0]
        # A client may disconnect at any time, and Windows then reports it on the UDP socket too.
        with contextlib.suppress(OSError):
            if self._web in ready:
                self._serve_page()
            if self._rdt in ready:
                request, client = self._rdt.recvfrom(64)
                if request[:4] == b"\x12\x34\x00\x02":
                    self._stream = SampleClock(_RATE, self.faults.ppm), client
                elif request[:4] == b"\x12\x34\x00\x00":
                    self._stream = None
            if "unplug" in self.faults:
                self._stream = None
            if self._stream:
                self._send(*self._stream)

    def _serve_page(self) -> None:
        with self._web.accept()[0] as client:
            client.settimeout(0.5)
            if client.recv(4096).startswith(b"GET /netftapi2.xml") and "unplug" not in self.faults:
                client.sendall(
                    b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n" % len(_PAGE) + _PAGE
                )

    def _send(self, clock: SampleClock, client: tuple[str, int]) -> None:
        first, times = clock.taken + 1, clock.due()
        if not len(times) or "silence" in self.faults or "overflow" in self.faults:
            return
        forces = self.force(times)
        for sequence, force in enumerate(forces, first):
            status = 0x80020000 if np.abs(force) >= FULL_SCALE else 0
            status |= 0x80010000 if "threshold" in self.faults else 0
            along = round(force / 4448.2216152605 * _COUNTS_PER_KILOPOUND)
            moment = round(force / 9.80665 * _LEVER_CM * _COUNTS_PER_KILOGRAM_CM)
            counts = [along, 0, 0, 0, moment, 0]
            record = struct.pack(">III6i", sequence, 14 * sequence, status, *counts)
            if "split" in self.faults and sequence % 5 == 0:
                self._rdt.sendto(record[:20], client)
                record = record[20:]
            elif "corrupt" in self.faults and sequence % 5 == 0:
                record = b"\x40" + record[1:]
            self._rdt.sendto(record, client)

    def release(self) -> None:
        self._rdt.close()
        self._web.close()
