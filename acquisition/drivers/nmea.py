"""An NMEA 0183 talker on a serial port, TCP or UDP."""

import time
from typing import Annotated, Any

from pydantic import Field

from ...records.base.errors import IcetankError, suggest
from ...records.base.validation import Rate, Settings, checked
from ...records.device import Device, DeviceSetup, Input, Reading, Stream
from ...records.formats.nmea import FIELDS
from .link import Link, ListeningOptions, discard_waiting, open_link
from .nmea_protocol import FieldSource, NmeaDecoder, Source


def _field(name: Any) -> str:
    if str(name) not in FIELDS:
        raise IcetankError(f'"{name}" is not an NMEA field. {suggest(str(name), FIELDS)}')
    return name


class _Options(ListeningOptions):
    baudrate: int = 4800
    rate: Rate = 1.0


class _Channel(Settings):
    field: Annotated[str, checked(_field), Field(examples=list(FIELDS))]
    sentence: str | None = None
    talker: str | None = None
    shaft: int | None = None


class NmeaTalker(Device):
    Options, ChannelOptions = _Options, _Channel

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self._options = setup.options(_Options)
        self._channels = setup.channel_options(_Channel)
        for channel in self._channels:
            if channel.sentence not in (None, *(kinds := FIELDS[channel.field][1])):
                raise IcetankError(
                    f"{setup.place}: {channel.field} comes in {' or '.join(kinds)}, "
                    f"not in {channel.sentence}."
                )
        self._sources = [
            FieldSource(c.field, Source(c.talker, c.sentence, c.shaft), self._options.rate)
            for c in self._channels
        ]
        self._link: Link | None = None

    def open(self) -> Stream:
        self._link = open_link(self._options)
        inputs = tuple(Input(FIELDS[channel.field][0]) for channel in self._channels)
        return Stream(self._options.rate, inputs, "stamped")

    def start(self) -> None:
        assert self._link is not None
        discard_waiting(self._link)
        self._decoder = NmeaDecoder()

    def read(self) -> list[Reading]:
        assert self._link is not None
        data, now = self._link.receive(), time.perf_counter()
        if data and self._options.port.startswith("udp://"):
            data += b"\n"  # a datagram is complete, even if its last line has no line end
        sentences = self._decoder.feed(data)
        if transcript := self.setup.transcript:
            for line in self._decoder.lines:
                transcript((self.setup.entry.name, now, line))
        self.rejected += self._decoder.rejected
        self._decoder.rejected = 0
        readings = []
        for number, source in enumerate(self._sources):
            for sentence in sentences:
                source.add(sentence, now)
            readings += (Reading(number, *reading) for reading in source.take(now))
            if change := source.take_change():
                self.report("source-changed", change)
        return readings

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()
