"""Instruments that send a line of numbers, by themselves or when asked."""

import math
import re
import time
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from ...records.base.errors import IcetankError
from ...records.base.units import converts, factor
from ...records.base.validation import Rate, Settings, Unit, Wait
from ...records.device import Device, DeviceSetup, Input, Reading, Stream
from .lines import LineSplitter
from .link import Link, ListeningOptions, discard_waiting, open_link
from .polling import PollTimer, late_answers

# A number, and the unit that a weighing indicator writes after it in the same cell.
_VALUE = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) *([A-Za-z%°µ][A-Za-z/·.-]*)?", re.ASCII
)
# After a poll that got no answer, the line must be silent for this time [s], or for twice the time
# that its last answer took, before answers are used again.
_SILENCE = 1.0
_LONGEST_SILENCE = 2.5


class AsciiOptions(ListeningOptions):
    rate: Rate
    terminator: str = Field(default="\n", min_length=1)
    poll: str = ""
    timeout: Wait = 0.2
    separator: str | None = Field(default=None, min_length=1)
    decimal: Literal[".", ","] = "."
    columns: int | None = Field(default=None, ge=1)


class AsciiChannel(Settings):
    unit: Unit
    column: int = Field(default=1, ge=1)
    unit_column: int | None = Field(default=None, ge=1)


@dataclass(frozen=True)
class Line:
    """Each channel's value. A weighing indicator marks an `overload` with the cell "OL".

    `other_unit` is a unit that follows a value in a cell of its own, and is not the channel's.
    """

    values: list[float]
    overload: bool
    other_unit: tuple[AsciiChannel, str] | None = None


def parse_line(line: bytes, options: AsciiOptions, channels: list[AsciiChannel]) -> Line | None:
    """The line's values, or None if any part of it is not valid."""
    text = line.decode("latin-1").strip("\r\n\x02\x03")
    # Some indicators put spaces between the sign and the digits.
    cells = [
        cell.strip() for cell in re.sub(r"([-+]) +(?=\d)", r"\1", text).split(options.separator)
    ]
    overload = any(cell.lstrip("+-") == "OL" for cell in cells)
    no_values = Line([math.nan] * len(channels), True) if overload else None
    if options.columns not in (None, len(cells)):
        return no_values
    values, other_unit = [], None
    for channel in channels:
        if max(channel.column, channel.unit_column or 0) > len(cells):
            return no_values
        cell = cells[channel.column - 1]
        if options.decimal == ",":
            cell = cell.translate(str.maketrans(",.", ".,"))
        if not (match := _VALUE.fullmatch(cell)) or math.isinf(value := float(match[1])):
            return no_values
        unit = match[2] or (cells[channel.unit_column - 1] if channel.unit_column else channel.unit)
        if (size := _size(unit, channel)) is None:
            return no_values
        values.append(value * size)
        following = "".join(cells[channel.column : channel.column + 1])
        unstated = not (match[2] or channel.unit_column) and following[:1].isalpha()
        if unstated and not math.isclose(_size(following, channel) or 1, 1):
            other_unit = (channel, following)
    return Line(values, overload, other_unit)


def _size(unit: str, channel: AsciiChannel) -> float | None:
    """The size of `unit` in the channel's unit. An indicator's kilograms may be a weight."""
    known = (name for name in (unit, f"{unit}f") if converts(name, channel.unit))
    return next((factor(name, channel.unit) for name in known), None)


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
        # A late answer can outlast a reconnection, so these do too.
        self._unanswered, self._asked = 0, 0.0

    def open(self) -> Stream:
        self._link = open_link(self._options)
        return Stream(self._options.rate, tuple(Input(c.unit) for c in self._channels), "stamped")

    def start(self) -> None:
        assert self._link is not None
        discard_waiting(self._link)
        self._lines = LineSplitter(self._options.terminator.encode("latin-1"), synchronised=False)
        self._timer = PollTimer(self._options.rate)
        self._last_received = 0.0 if self._options.poll else time.perf_counter()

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
        self._discard(link.waiting())
        if self._unanswered:
            self._catch_up(link)
            return []
        self._lines.abandon(synchronised=True)
        self._ask(link)
        lines, now = [], self._asked
        while not lines and now - self._asked < self._options.timeout:
            lines = [line for line in self._lines.feed(link.receive()) if line.strip()]
            now = time.perf_counter()
        self._unanswered = 0 if lines else 1
        return self._readings(lines[-1:], (self._asked + now) / 2)

    def _ask(self, link: Link) -> None:
        self._asked, self._unanswered = time.perf_counter(), self._unanswered + 1
        link.send(self._options.poll.encode("latin-1"))

    def _catch_up(self, link: Link) -> None:
        """Wait until no earlier poll can still be answered.

        An answer does not say which poll it belongs to, so none is used until all of them have
        come, or until the instrument has answered and has then stayed silent.
        """
        now = time.perf_counter()
        if self._last_received < self._asked:
            if now - self._asked > self._options.timeout:
                self._ask(link)
        elif now - self._last_received > max(
            _SILENCE, min(2 * (self._last_received - self._asked), _LONGEST_SILENCE)
        ):
            self._unanswered = 0

    def _discard(self, data: bytes) -> None:
        """Count the lines that came while no poll was waiting for them."""
        if not (count := sum(bool(line.strip()) for line in self._lines.feed(data))):
            return
        self.rejected += count
        if self._unanswered:
            self._unanswered = max(0, self._unanswered - count)
            self._last_received = time.perf_counter()
            if not self._unanswered:
                self.report("late-answer", late_answers(self._options.timeout))

    def _readings(self, lines: list[bytes], timestamp: float) -> list[Reading]:
        readings = []
        for text in filter(bytes.strip, lines):
            if (line := parse_line(text, self._options, self._channels)) is None:
                self.rejected += 1
                continue
            if line.other_unit:
                channel, unit = line.other_unit
                self.report(
                    "setting-differs",
                    f"sends {unit}, but its readings are stored as {channel.unit} and are not "
                    f"converted. To convert them, give unit_column = {channel.column + 1}",
                )
            for number, value in enumerate(line.values):
                readings.append(Reading(number, timestamp, value, line.overload))
        self.rejected += self._lines.dropped
        self._lines.dropped = 0
        return readings

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()
