"""An NMEA 0183 talker on a serial port, TCP or UDP."""

import time
from typing import Annotated, Any

from pydantic import Field

from ...records.base.errors import IcetankError, suggest
from ...records.base.validation import Rate, Settings, checked
from ...records.device import Device, DeviceSetup, Input, Reading, Stream
from ...records.formats.nmea import FIELDS, Sentence
from .link import Link, PortOptions, discard_waiting, open_link
from .nmea_protocol import NmeaDecoder


def _field(name: Any) -> str:
    if str(name) not in FIELDS:
        raise IcetankError(f'"{name}" is not an NMEA field. {suggest(str(name), FIELDS)}')
    return name


class _Options(PortOptions):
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
        # Two receivers or two shafts on one wire must not be mixed, so the first source is kept.
        self._sources: dict[int, tuple[str, str, int | None]] = {}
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
        return [
            Reading(number, now, sentence.fields[channel.field])
            for sentence in sentences
            for number, channel in enumerate(self._channels)
            if self._is_source(number, channel, sentence)
        ]

    def _is_source(self, number: int, channel: _Channel, sentence: Sentence) -> bool:
        source = (sentence.talker, sentence.kind, sentence.shaft)
        wanted = (channel.talker, channel.sentence, channel.shaft)
        fits = all(want in (None, found) for want, found in zip(wanted, source, strict=True))
        if not fits or channel.field not in sentence.fields:
            return False
        return self._sources.setdefault(number, source) == source

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()
