"""ME-Systeme's GSV-8 bridge amplifier."""

import struct
import time
from typing import TypeVar

import numpy as np
from pydantic import Field

from ...records.base.errors import IcetankError
from ...records.base.validation import Rate, Settings, Unit
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from . import gsv8_protocol as gsv
from .link import Link, PortOptions, open_link

F = TypeVar("F", gsv.Reply, gsv.Measurement)


class _Options(PortOptions):
    baudrate: int = 115200
    rate: Rate | None = None


class _Channel(Settings):
    input: int = Field(ge=1, le=8)
    unit: Unit


class Gsv8(Device):
    Options, ChannelOptions = _Options, _Channel

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self._options = setup.options(_Options)
        self._channels = setup.channel_options(_Channel)
        self._link: Link | None = None

    def open(self) -> Stream:
        link = self._link = open_link(self._options)
        link.send(gsv.request(gsv.STOP))
        deadline = time.perf_counter() + 1
        # Measurement frames can contain bytes that look like a reply, so wait until they have
        # stopped.
        while (
            link.receive() or link.receive() or link.receive()
        ) and time.perf_counter() < deadline:
            pass
        if self._options.rate:
            self._command(gsv.WRITE_RATE, struct.pack(">f", self._options.rate))
        reply = self._command(gsv.READ_RATE)
        if len(reply) != 4 or not (rate := struct.unpack(">f", reply)[0]) > 0:
            raise IcetankError("its answer is not a GSV-8's. Check the port and the baud rate")
        self._count = len(self._ask(gsv.request(gsv.GET_VALUE), gsv.Measurement).values)
        if not self._count:
            raise IcetankError(
                "it sends integers. Set its data type to float in the maker's software"
            )
        if (highest := max(channel.input for channel in self._channels)) > self._count:
            raise IcetankError(f"it sends {self._count} values, so it has no input {highest}")
        return Stream(rate, tuple(Input(channel.unit) for channel in self._channels), "uncounted")

    def _ask(self, request: bytes, wanted: type[F]) -> F:
        assert self._link is not None
        self._link.send(request)
        decoder, deadline = gsv.GsvDecoder(), time.perf_counter() + 1
        while time.perf_counter() < deadline:
            for frame in decoder.feed(self._link.receive()):
                if isinstance(frame, wanted):
                    return frame
        raise IcetankError("it does not answer. Check the port, the baud rate and the power")

    def _command(self, command: int, payload: bytes = b"") -> bytes:
        reply = self._ask(gsv.request(command, payload), gsv.Reply)
        if reply.status > 1:
            raise IcetankError(
                f"it refused command {command:02X} with status {reply.status:02X}. Check the rate"
            )
        return reply.payload

    def start(self) -> None:
        assert self._link is not None
        self._decoder = gsv.GsvDecoder(self._count)
        self._begun = False
        self._link.send(gsv.request(gsv.START))

    def read(self) -> Block | None:
        assert self._link is not None
        data, now = self._link.receive(), time.perf_counter()
        rows: list[tuple[float, ...]] = []
        overload = False
        for frame in self._decoder.feed(data):
            if not isinstance(frame, gsv.Measurement):
                continue
            # Frames have no counter, but the number of skipped bytes shows how many were damaged.
            damaged = round(frame.skipped / (4 * self._count + 4)) if self._begun else 0
            self.rejected += damaged
            rows += [(np.nan,) * self._count] * damaged + [frame.values]
            overload, self._begun = overload or frame.overload, True
        if not rows:
            return None
        values = np.array(rows).T[[channel.input - 1 for channel in self._channels]]
        return Block(values, overload=overload, time=now)

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            try:
                link.send(gsv.request(gsv.STOP))
            finally:
                link.close()
