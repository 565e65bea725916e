"""ME-Systeme's GSV-8 bridge amplifier."""

import struct
import time
from typing import TypeVar

import numpy as np
from pydantic import Field

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.units import same_unit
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
    unit: Unit | None = Field(default=None, description="as the amplifier states it")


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
        warnings: list[Notice] = []
        self._places = self._find_places(warnings)
        inputs = tuple(Input(self._unit(channel, warnings)) for channel in self._channels)
        details = {"places_in_frame": [place + 1 for place in self._places]}
        return Stream(rate, inputs, "uncounted", details, tuple(warnings))

    def _find_places(self, warnings: list[Notice]) -> list[int]:
        """Each channel's place in a frame. The user can set which values a frame holds."""
        mapping = []
        if self._number(gsv.READ_MAPPING, 0) == self._count:
            mapping = [self._number(gsv.READ_MAPPING, n + 1) or 0 for n in range(self._count)]
        if not mapping or not all(1 <= entry & 0xFF <= 8 for entry in mapping):
            mapping = list(range(1, self._count + 1))
            if self._count != 8:
                text = (
                    f'"{self.setup.entry.name}" does not say which inputs its {self._count} values '
                    "are, so input 1 is taken to be the first. Press on each sensor to check that."
                )
                warnings.append(Notice("inputs-assumed", text))
        places = gsv.places_of_inputs(mapping)
        for channel in self._channels:
            if channel.input not in places:
                sent = ", ".join(map(str, sorted(places))) or "none"
                raise IcetankError(
                    f"it does not send input {channel.input}; it sends {sent}. Correct `input`, or "
                    "add that input to its frame with the maker's software"
                )
        return [places[channel.input] for channel in self._channels]

    def _unit(self, channel: _Channel, warnings: list[Notice]) -> str:
        """The amplifier's unit is only a label that its user has set, so the rig's comes first."""
        number = self._number(gsv.READ_UNIT, channel.input)
        stated = None if number is None else gsv.UNITS.get(number)
        if not (unit := channel.unit or stated):
            raise IcetankError(f"it states no known unit for input {channel.input}. Give `unit`")
        if stated and not (same_unit(stated, unit) or same_unit(f"{stated}f", unit)):
            text = (
                f'"{self.setup.entry.name}" states {stated} for input {channel.input}, but '
                f"rig.toml has {unit}. The readings are stored as {unit}, and are not converted. "
                "Correct one of the two."
            )
            warnings.append(Notice("setting-differs", text))
        return unit

    def _number(self, command: int, index: int) -> int | None:
        """The answer to a question, or None if this firmware does not know the question."""
        reply = self._ask(gsv.request(command, bytes([index])), gsv.Reply)
        return int.from_bytes(reply.payload) if reply.status <= 1 and reply.payload else None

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
                f"it refused command {command:02X} with status {reply.status:02X}. "
                f"{gsv.remedy(reply.status)}"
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
        values = np.array(rows).T[self._places]
        return Block(values, overload=overload, time=now)

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            try:
                link.send(gsv.request(gsv.STOP))
            finally:
                link.close()
