"""ATI's Net F/T force and torque sensor, over its UDP protocol, RDT."""

import math
import struct
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.validation import Rate, Settings
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from . import netft_page
from .link import Host, Link, NetworkPort, cannot_open, datagram_link

_RECORD = struct.Struct(">III6i")
_STOP, _STREAM = 0, 2
_AXES = ("Fx", "Fy", "Fz", "Tx", "Ty", "Tz")
_BLOCK_TIME = 0.01
# A step in the counter of more than this time [s] means a corrupt record or a restarted sensor, and
# not lost records.
_LONGEST_LOSS = 5.0
# Bits of the status word. The highest one is set together with any other.
_ANY, _SATURATION, _LATCHED_THRESHOLD = 1 << 31, 1 << 17, 1 << 16


def error_bits(status: int) -> int:
    """The bits that make a reading doubtful. A threshold that the user has set is not an error."""
    return status if status == _ANY else status & ~(_ANY | _LATCHED_THRESHOLD)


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
    host: Host
    rate: Rate | None = Field(default=None, description="as the sensor states it")
    port: NetworkPort = 49152
    http_port: NetworkPort = 80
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
        self._has_page: bool | None = None

    def open(self) -> Stream:
        options, warnings = self._options, []
        given = options.model_dump(include=set(netft_page.KEYS), exclude_none=True)
        stated = self._stated_settings(required=len(given) < len(netft_page.KEYS))
        # Counts that are given may be the tank's own calibration, but the rate is a fact.
        settings = stated | given | {key: stated[key] for key in stated.keys() & {"rate"}}
        if missing := [key for key in netft_page.KEYS if key not in settings]:
            raise IcetankError(
                f"its web page does not state {' or '.join(missing)} in a form that icetank knows. "
                "Give that in rig.toml"
            )
        for key in given.keys() & stated.keys():
            if not math.isclose(given[key], stated[key], rel_tol=1e-3):
                text = (
                    f'"{self.setup.entry.name}" states {key} = {stated[key]:g}, but rig.toml has '
                    f"{given[key]:g}. The value {settings[key]:g} is used. Correct the rig."
                )
                warnings.append(Notice("setting-differs", text))
        self._rate = settings.pop("rate")
        scales = (settings["counts_per_newton"], settings["counts_per_newton_metre"])
        self._counts = np.array([scales[axis // 3] for axis in self._axes], dtype=np.float64)
        try:
            self._link = datagram_link(options.host, options.port)
        except OSError as error:
            raise cannot_open(f"udp://{options.host}:{options.port}", error) from None
        inputs = tuple(Input("N" if axis < 3 else "N·m") for axis in self._axes)
        return Stream(self._rate, inputs, "counted", settings, tuple(sorted(warnings)))

    def _stated_settings(self, *, required: bool) -> dict[str, float]:
        """What the sensor's web page says. A rig that gives every setting can do without it."""
        if self._has_page is False:
            return {}
        try:
            stated = netft_page.fetch(self._options.host, self._options.http_port)
        except IcetankError:
            if required or self._has_page:
                raise
            stated = {}
        self._has_page = required or bool(stated)
        return stated

    def start(self) -> None:
        assert self._link is not None
        self._decoder = RdtDecoder(round(_LONGEST_LOSS * self._rate))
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
        # A block ends where the next loss begins, or where the status changes.
        status = self._waiting[0][0].status
        breaks = (
            n for n, (r, _) in enumerate(self._waiting) if n and (r.lost or r.status != status)
        )
        end = next(breaks, len(self._waiting))
        records, arrived = [record for record, _ in self._waiting[:end]], self._waiting[end - 1][1]
        del self._waiting[:end]
        values = (
            np.array([record.counts for record in records]).T[self._axes] / self._counts[:, None]
        )
        if (error := error_bits(status)) & ~_SATURATION:
            self.report(
                "device-status",
                f"has the status 0x{status:08X}, so its readings are marked as overloaded. Look "
                "the status up in the sensor's manual",
            )
        return Block(values, records[0].lost, bool(error), arrived, status)

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            try:
                link.send(request(_STOP))
            finally:
                link.close()
