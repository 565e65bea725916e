"""All of a rig's devices, opened together and feeding one queue."""

import datetime
import queue
import threading
import time
from collections.abc import Iterator
from typing import Self

from ...records.base.errors import IcetankError
from ...records.campaign.folder import Campaign
from ...records.device import Block, Device, Reading, Stream
from ...records.tdms.run_writer import StoredChannel, StoredGroup
from .channel_group import ChannelGroup
from .reader_thread import Message, ReaderThread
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
        self._today, self.real_time, self._strict = today, real_time, strict
        # Unbounded, since a slow disk must never cost samples; a simulation can simply wait.
        self._queue: queue.Queue[Message] = queue.Queue(0 if real_time else 16)
        self._go, self._halt = threading.Event(), threading.Event()
        self.pumps = [
            ReaderThread(device, self._queue.put, self._go, self._halt) for device in devices
        ]
        self._tracks: dict[Device, list[ChannelGroup]] = {}
        self._origin = time.perf_counter()
        self._halted = 0.0
        # What was wrong with the devices that were there from the start.
        self.problems: list[str] = []

    def __enter__(self) -> Self:
        for pump in self.pumps:
            pump.start()
        try:
            deadline = time.perf_counter() + _OPENING_TIME
            for pump in self.pumps:
                pump.answered.wait(max(0, deadline - time.perf_counter()))
            for pump in self.pumps:
                if pump.stream:
                    self.problems += self.join(pump.device, pump.stream, strict=self._strict)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.halt()
        while self.receive(0.02) or self.winding_down:
            pass

    def set_origin(self) -> datetime.datetime:
        """Make this moment the run's time zero, and give it in UTC."""
        self._origin = time.perf_counter()
        return datetime.datetime.now(datetime.UTC)

    def start(self) -> None:
        for pump in self.pumps:
            pump.device.setup.cues.under_way = True
        self._go.set()

    def halt(self) -> None:
        if not self._halt.is_set():
            self._halted = time.perf_counter()
        self._halt.set()
        self._go.set()

    @property
    def winding_down(self) -> bool:
        waited = time.perf_counter() - self._halted
        return waited < _CLOSING_TIME and any(pump.is_alive() for pump in self.pumps)

    @property
    def tracks(self) -> list[ChannelGroup]:
        return [track for tracks in self._tracks.values() for track in tracks]

    def tracks_of(self, device: Device) -> list[ChannelGroup]:
        return self._tracks.get(device, [])

    @property
    def duration(self) -> float | None:
        """When a simulated run ends by itself."""
        return max(filter(None, (pump.device.ends_at for pump in self.pumps)), default=None)

    def now(self) -> float:
        if self.real_time:
            return time.perf_counter() - self._origin
        return min((track.end for track in self.tracks), default=0.0)

    def run_time(self, moment: float) -> float:
        return max(0.0, moment - self._origin) if self.real_time else self.now()

    def receive(self, timeout: float) -> Message | None:
        try:
            return self._queue.get(timeout=timeout)
        except queue.Empty:
            return None

    @property
    def idle(self) -> bool:
        return self._queue.empty()

    def join(self, device: Device, stream: Stream, *, strict: bool) -> list[str]:
        """Give a device its tracks. Unless `strict`, what cannot be scaled is recorded raw."""
        entry, problems, channels = device.setup.entry, [*stream.warnings], []
        for setting, source in zip(entry.channel, stream.inputs, strict=True):
            try:
                channels.append(
                    stored_channel(self._campaign, device.setup, setting, source, self._today)
                )
            except IcetankError as error:
                if strict:
                    raise
                problems.append(f"{error} It is recorded raw.")
                channels.append(StoredChannel(setting.name, source.unit, source))
        stamped = stream.timing == "stamped"
        tracks = []
        for rows in [[n] for n in range(len(channels))] if stamped else [range(len(channels))]:
            name = f"{entry.name}.{channels[rows[0]].name}" if stamped else entry.name
            members = tuple(channels[row] for row in rows)
            group = StoredGroup(name, stream.rate, members, stamped, stream.details)
            tracks.append(
                ChannelGroup(entry.name, group, [entry.channel[row] for row in rows], stream)
            )
        self._tracks[device] = tracks
        return problems

    def chunks(self, message: Message) -> Iterator[tuple[ChannelGroup, Chunk]]:
        """What a message adds to its device's tracks."""
        content = message.content
        for number, track in enumerate(self._tracks.get(message.device, [])):
            timeline, chunks = track.timeline, []
            if isinstance(timeline, StampedTimeline):
                mine: list[Reading] = content if isinstance(content, list) else []
                if mine := [reading for reading in mine if reading.channel == number]:
                    track.heard = message.time - self._origin
                    chunks = timeline.add(mine, self._origin)
            elif isinstance(content, Block):
                # A device whose backlog is being read is not silent, however old its samples are.
                track.heard = message.time - self._origin
                arrived = (content.time or message.time) - self._origin
                if not self.real_time:
                    rows = content.values.shape[1]
                    track.heard = arrived = track.end + (rows - 1) / track.group.rate
                chunks = timeline.add(content, arrived)
            else:
                chunks = timeline.restart()
            yield from ((track, chunk) for chunk in chunks)

    def held_chunks(self, now: float) -> Iterator[tuple[ChannelGroup, Chunk]]:
        """Late blocks that have waited long enough by `now`."""
        for track in self.tracks:
            if isinstance(track.timeline, ClockedTimeline):
                yield from ((track, chunk) for chunk in track.timeline.overdue(now))
