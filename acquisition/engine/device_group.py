"""All of a rig's devices, opened together and feeding one queue."""

import datetime
import queue
import threading
import time
from collections.abc import Iterator
from typing import Self

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign
from ...records.device import Block, Device, Reading, Stream
from ...records.tdms.run_writer import StoredChannel, StoredGroup
from .channel_group import ChannelGroup
from .reader_thread import Fault, Message, ReaderThread
from .scaling import stored_channel
from .timeline import Chunk, ClockedTimeline, StampedTimeline

_OPENING_TIME = 20.0
_CLOSING_TIME = 5.0


class DeviceGroup:
    """A context in which the devices are open. Times count from `set_origin`."""

    def __init__(
        self,
        campaign: Campaign,
        devices: list[Device],
        today: datetime.date,
        *,
        real_time: bool,
        strict: bool = True,
    ) -> None:
        self._campaign = campaign
        self.today, self.real_time, self._strict = today, real_time, strict
        # In real time the queue has no limit, so that a slow disk never loses samples. A simulation
        # can wait instead.
        self._queue: queue.Queue[Message] = queue.Queue(0 if real_time else 16)
        self._go, self._halt = threading.Event(), threading.Event()
        self.readers = [
            ReaderThread(device, self._queue.put, self._go, self._halt) for device in devices
        ]
        self._groups: dict[Device, list[ChannelGroup]] = {}
        self._origin = time.perf_counter()
        self._halted = 0.0
        # The warnings from opening each device that answered at the start.
        self.problems: dict[Device, list[Notice]] = {}

    def __enter__(self) -> Self:
        for reader in self.readers:
            reader.start()
        try:
            deadline = time.perf_counter() + _OPENING_TIME
            for reader in self.readers:
                reader.answered.wait(max(0, deadline - time.perf_counter()))
            for reader in self.readers:
                if reader.stream:
                    problems = self.join(reader.device, reader.stream, strict=self._strict)
                    self.problems[reader.device] = problems
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.halt()
        while self.receive(0.02) or self.still_closing:
            pass

    def set_origin(self) -> datetime.datetime:
        """Make the present time the run's time zero, and return it in UTC."""
        self._origin = time.perf_counter()
        return datetime.datetime.now(datetime.UTC)

    def start(self) -> None:
        for reader in self.readers:
            reader.device.setup.cues.under_way = True
        self._go.set()

    def halt(self) -> None:
        if not self._halt.is_set():
            self._halted = time.perf_counter()
        self._halt.set()
        self._go.set()

    @property
    def still_closing(self) -> bool:
        waited = time.perf_counter() - self._halted
        return waited < _CLOSING_TIME and any(reader.is_alive() for reader in self.readers)

    @property
    def groups(self) -> list[ChannelGroup]:
        return [group for groups in self._groups.values() for group in groups]

    def groups_of(self, device: Device) -> list[ChannelGroup]:
        return self._groups.get(device, [])

    @property
    def duration(self) -> float | None:
        """The time [s] at which a simulated run ends by itself, or None."""
        return max(filter(None, (reader.device.ends_at for reader in self.readers)), default=None)

    def now(self) -> float:
        if self.real_time:
            return time.perf_counter() - self._origin
        return min((group.end for group in self.groups), default=0.0)

    def run_time(self, timestamp: float) -> float:
        """Convert a `time.perf_counter()` to seconds on the run's clock."""
        return max(0.0, timestamp - self._origin) if self.real_time else self.now()

    def receive(self, timeout: float) -> Message | None:
        try:
            return self._queue.get(timeout=timeout)
        except queue.Empty:
            return None

    @property
    def idle(self) -> bool:
        return self._queue.empty()

    def join(self, device: Device, stream: Stream, *, strict: bool) -> list[Notice]:
        """Make a device's channel groups, and return the warnings about them.

        A channel that cannot be calibrated raises an error if `strict`, and is otherwise recorded
        raw.
        """
        entry, channels = device.setup.entry, []
        # A driver from another package may give plain strings.
        problems = [
            warning if isinstance(warning, Notice) else Notice("driver-warning", warning)
            for warning in stream.warnings
        ]
        for setting, source in zip(entry.channel, stream.inputs, strict=True):
            try:
                channels.append(
                    stored_channel(self._campaign, device.setup, setting, source, self.today)
                )
            except IcetankError as error:
                if strict:
                    raise
                problems.append(Notice("recorded-raw", f"{error} It is recorded raw."))
                channels.append(StoredChannel(setting.name, source.unit, source))
        stamped = stream.timing == "stamped"
        groups = []
        for rows in [[n] for n in range(len(channels))] if stamped else [range(len(channels))]:
            name = f"{entry.name}.{channels[rows[0]].name}" if stamped else entry.name
            members = tuple(channels[row] for row in rows)
            stored = StoredGroup(name, stream.rate, members, stamped, stream.details)
            groups.append(
                ChannelGroup(entry.name, stored, [entry.channel[row] for row in rows], stream)
            )
        self._groups[device] = groups
        return problems

    def chunks(self, message: Message) -> Iterator[tuple[ChannelGroup, Chunk]]:
        """The chunks that a message adds to its device's channel groups."""
        content = message.content
        for number, group in enumerate(self._groups.get(message.device, [])):
            timeline, chunks = group.timeline, []
            if isinstance(timeline, StampedTimeline):
                mine: list[Reading] = content if isinstance(content, list) else []
                if mine := [reading for reading in mine if reading.channel == number]:
                    group.last_received = message.time - self._origin
                    chunks = timeline.add(mine, self._origin)
            elif isinstance(content, Block) and content.values.size:
                # A device whose backlog is being read is not silent, however old its samples are.
                group.last_received = message.time - self._origin
                arrived = (content.time or message.time) - self._origin
                if not self.real_time:
                    rows = content.values.shape[1]
                    group.last_received = arrived = group.end + (rows - 1) / group.stored.rate
                chunks = timeline.add(content, arrived)
            elif isinstance(content, Stream | Fault):
                chunks = timeline.restart()
            yield from ((group, chunk) for chunk in chunks)
            if isinstance(content, Stream) and self.real_time:
                group.meter.start(message.time - self._origin)

    def held_chunks(self, now: float) -> Iterator[tuple[ChannelGroup, Chunk]]:
        """The chunks of late blocks that have been held back for long enough by `now`."""
        for group in self.groups:
            if isinstance(group.timeline, ClockedTimeline):
                yield from ((group, chunk) for chunk in group.timeline.overdue(now))
