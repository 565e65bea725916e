"""ATI's Net F/T force and torque sensor, over its UDP protocol, RDT."""

import http.client
import struct
import time
from dataclasses import dataclass
from typing import Literal
from xml.etree import ElementTree

import numpy as np
from pydantic import Field

from ...records.base.errors import IcetankError
from ...records.base.units import factor
from ...records.base.validation import Rate, Settings
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from .link import Link, cannot_open, datagram_link

_RECORD = struct.Struct(">III6i")
_STOP, _STREAM = 0, 2
_AXES = ("Fx", "Fy", "Fz", "Tx", "Ty", "Tz")
_BLOCK_TIME = 0.01
# A step in the counter of more than this time [s] means a corrupt record or a restarted sensor, and
# not lost records.
_LONGEST_LOSS = 5.0


def request(command: int) -> bytes:
    return struct.pack(">HHI", 0x1234, command, 0)


@dataclass(frozen=True)
class Record:
    """One RDT record. `lost` is the number of records that are missing before it."""

    counts: tuple[int, ...]
    status: int
    lost: int


class RdtDecoder:
    """Decodes datagrams, and finds lost records from the sequence counter, which wraps at 2³²."""

    def __init__(self, largest_step: int) -> None:
        self._largest_step = largest_step
        self._last: int | None = None
        self.rejected = 0

    def feed(self, datagram: bytes) -> list[Record]:
        if len(datagram) % _RECORD.size:
            self.rejected += 1
            return []
        records = []
        for sequence, _, status, *counts in _RECORD.iter_unpack(datagram):
            step = 1 if self._last is None else (sequence - self._last) % 2**32
            if 1 <= step <= self._largest_step:
                records.append(Record(tuple(counts), status, step - 1))
                self._last = sequence
            else:
                self.rejected += 1
        return records


class _Options(Settings):
    host: str = Field(min_length=1)
    rate: Rate
    port: int = Field(default=49152, gt=0, lt=65536)
    http_port: int = Field(default=80, gt=0, lt=65536)
    counts_per_newton: float | None = Field(default=None, gt=0)
    counts_per_newton_metre: float | None = Field(default=None, gt=0)


class _Channel(Settings):
    input: Literal["Fx", "Fy", "Fz", "Tx", "Ty", "Tz"]


class NetFT(Device):
    Options, ChannelOptions = _Options, _Channel

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self._options = setup.options(_Options)
        self._axes = [_AXES.index(channel.input) for channel in setup.channel_options(_Channel)]
        self._link: Link | None = None

    def open(self) -> Stream:
        options = self._options
        scales = [options.counts_per_newton, options.counts_per_newton_metre]
        if not all(scales):
            scales = [given or read for given, read in zip(scales, self._scales(), strict=True)]
        self._counts = np.array([scales[axis // 3] for axis in self._axes], dtype=np.float64)
        try:
            self._link = datagram_link(options.host, options.port, listen=False)
        except OSError as error:
            raise cannot_open(f"udp://{options.host}:{options.port}", error.strerror) from None
        inputs = tuple(Input("N" if axis < 3 else "N·m") for axis in self._axes)
        details = {"counts_per_newton": scales[0], "counts_per_newton_metre": scales[1]}
        return Stream(options.rate, inputs, "counted", details)

    def _scales(self) -> list[float]:
        """Read the counts per newton and per newton metre from the sensor's web page.

        A user can change them on the sensor, so they have no default.
        """
        web = http.client.HTTPConnection(self._options.host, self._options.http_port, timeout=2)
        try:
            web.request("GET", "/netftapi2.xml")
            page = ElementTree.fromstring(web.getresponse().read(1 << 20))
            scales = []
            for counts, unit, si in (("cfgcpf", "scfgfu", "N"), ("cfgcpt", "scfgtu", "N·m")):
                name = (
                    (page.findtext(f".//{unit}") or "?").replace("-in", "-inch").replace("-", "·")
                )
                scales.append(float(page.findtext(f".//{counts}") or "") / factor(name, si))
            if min(scales) > 0:
                return scales
            raise ValueError("they are not positive")
        except (OSError, ValueError, SyntaxError, http.client.HTTPException, IcetankError) as error:
            raise IcetankError(
                f"its counts per force and torque cannot be read from {self._options.host} "
                f"({error}). Check the address and the cable, or give counts_per_newton and "
                "counts_per_newton_metre"
            ) from None
        finally:
            web.close()

    def start(self) -> None:
        assert self._link is not None
        self._decoder = RdtDecoder(round(_LONGEST_LOSS * self._options.rate))
        self._waiting: list[tuple[Record, float]] = []
        self._link.send(request(_STREAM))

    def read(self) -> Block | None:
        assert self._link is not None
        deadline = time.perf_counter() + _BLOCK_TIME
        while not self._waiting or time.perf_counter() < deadline:
            records = self._decoder.feed(self._link.receive())
            if not records:
                break
            self._waiting += [(record, time.perf_counter()) for record in records]
        self.rejected += self._decoder.rejected
        self._decoder.rejected = 0
        if not self._waiting:
            return None
        # A block ends where the next loss begins.
        losses = [n for n, (record, _) in enumerate(self._waiting) if n and record.lost]
        end = losses[0] if losses else len(self._waiting)
        records, arrived = [record for record, _ in self._waiting[:end]], self._waiting[end - 1][1]
        del self._waiting[:end]
        values = (
            np.array([record.counts for record in records]).T[self._axes] / self._counts[:, None]
        )
        # The meaning of the status bits is not known here, so any of them counts as an overload.
        return Block(values, records[0].lost, any(record.status for record in records), arrived)

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            try:
                link.send(request(_STOP))
            finally:
                link.close()
