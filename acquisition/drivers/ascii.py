"""Instruments that send a line of numbers, by themselves or when asked."""

import math
import re
import time
from typing import Literal

from pydantic import Field

from ...records.base.errors import IcetankError
from ...records.base.units import factor
from ...records.base.validation import Rate, Seconds, Settings, Unit
from ...records.device import Device, DeviceSetup, Input, Reading, Stream
from .lines import LineSplitter
from .link import Link, PortOptions, discard_waiting, open_link
from .polling import PollTimer

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


class AsciiOptions(PortOptions):
    rate: Rate
    terminator: str = Field(default="\n", min_length=1)
    poll: str = ""
    timeout: Seconds = 0.2
    separator: str | None = Field(default=None, min_length=1)
    decimal: Literal[".", ","] = "."
    columns: int | None = Field(default=None, ge=1)


class AsciiChannel(Settings):
    unit: Unit
    column: int = Field(default=1, ge=1)
    unit_column: int | None = Field(default=None, ge=1)


def parse_line(
    line: bytes, options: AsciiOptions, channels: list[AsciiChannel]
) -> list[float] | None:
    """Each channel's value, or None if any part of the line is not valid."""
    text = line.decode("latin-1").strip("\r\n\x02\x03")
    # Some indicators put spaces between the sign and the digits.
    cells = [
        cell.strip() for cell in re.sub(r"([-+]) +(?=\d)", r"\1", text).split(options.separator)
    ]
    if options.columns not in (None, len(cells)):
        return None
    values = []
    for channel in channels:
        if max(channel.column, channel.unit_column or 0) > len(cells):
            return None
        cell = cells[channel.column - 1]
        if options.decimal == ",":
            cell = cell.translate(str.maketrans(",.", ".,"))
        if not _NUMBER.fullmatch(cell) or math.isinf(value := float(cell)):
            return None
        if channel.unit_column:
            try:
                value *= factor(cells[channel.unit_column - 1], channel.unit)
            except IcetankError:
                return None
        values.append(value)
    return values


class AsciiInstrument(Device):
    Options, ChannelOptions = AsciiOptions, AsciiChannel

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self._options = setup.options(AsciiOptions)
        self._channels = setup.channel_options(AsciiChannel)
        if self._options.separator == self._options.decimal:
            raise IcetankError(f"{setup.place}: separator and decimal must differ.")
        if self._options.poll and self._options.port.startswith("udp://"):
            raise IcetankError(f"{setup.place}: a udp:// port only listens, so it cannot poll.")
        self._link: Link | None = None

    def open(self) -> Stream:
        self._link = open_link(self._options)
        return Stream(self._options.rate, tuple(Input(c.unit) for c in self._channels), "stamped")

    def start(self) -> None:
        assert self._link is not None
        discard_waiting(self._link)
        self._lines = LineSplitter(self._options.terminator.encode("latin-1"), synchronised=False)
        self._timer = PollTimer(self._options.rate)
        self._last_received = time.perf_counter()
        self._unanswered = False

    def read(self) -> list[Reading]:
        assert self._link is not None
        if self._options.poll:
            return self._poll(self._link) if self._timer.wait() else []
        data, now = self._link.receive(), time.perf_counter()
        if data:
            pause = (now - self._last_received) * self._options.rate
            # After a long pause, the next bytes may be only the end of a line.
            if (
                now - self._last_received > 0.25
                and pause > 2.5
                and (self._lines.mid_line or pause > 10)
            ):
                self._lines.abandon(synchronised=False)
            self._last_received = now
        return self._readings(self._lines.feed(data), now)

    def _poll(self, link: Link) -> list[Reading]:
        while self._unanswered and link.receive() and time.perf_counter() - self._last_received < 1:
            pass  # discard the rest of a late answer, so that it is not read as the next one
        self._lines.abandon(synchronised=True)
        asked = now = time.perf_counter()
        link.send(self._options.poll.encode("latin-1"))
        lines = []
        while not lines and now - asked < self._options.timeout:
            lines = [line for line in self._lines.feed(link.receive()) if line.strip()]
            now = time.perf_counter()
        self._unanswered, self._last_received = not lines, now
        return self._readings(lines[-1:], (asked + now) / 2)

    def _readings(self, lines: list[bytes], timestamp: float) -> list[Reading]:
        readings = []
        for line in filter(bytes.strip, lines):
            values = parse_line(line, self._options, self._channels)
            self.rejected += values is None
            readings += [
                Reading(number, timestamp, value) for number, value in enumerate(values or ())
            ]
        self.rejected += self._lines.dropped
        self._lines.dropped = 0
        return readings

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()
