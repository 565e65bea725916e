"""The last seconds of a run, for a live view. The view may skip samples; the file never does."""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...records.base.units import factor
from ...records.dataset import Floats
from ...records.schema.rig import Rig
from .channel_group import ChannelGroup
from .timeline import Chunk

_MOST_BYTES = 30e6
_MOST_CHUNKS = 20_000


@dataclass(frozen=True)
class LiveChannel:
    """A `raw` channel has the readings before calibration.

    `sources` are the measured channels that a sum or a derived channel is calculated from.
    """

    name: str
    unit: str
    role: str | None = None
    raw: bool = False
    sources: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Packet:
    """`values` has a row for each channel; `times` are seconds since the devices started."""

    channels: tuple[LiveChannel, ...]
    times: Floats
    values: Floats


class Feed:
    def __init__(self, rig: Rig, *, with_raw: bool) -> None:
        self.rig, self._with_raw = rig, with_raw
        self._chunks: deque[tuple[int, ChannelGroup, Chunk]] = deque()
        self._count = self._bytes = 0
        self._lock = threading.Lock()

    def add(self, group: ChannelGroup, chunk: Chunk) -> None:
        """Keep a chunk. The recording thread calls this, so it must be quick."""
        chunk = chunk.part(0, 1) if chunk.gap else chunk
        with self._lock:
            self._count += 1
            self._chunks.append((self._count, group, chunk))
            self._bytes += chunk.values.nbytes
            while self._bytes > _MOST_BYTES or len(self._chunks) > _MOST_CHUNKS:
                self._bytes -= self._chunks.popleft()[2].values.nbytes

    def since(self, cursor: int) -> tuple[list[Packet], int]:
        """The packets that came after the `cursor` of an earlier call, and the next cursor."""
        with self._lock:
            count = self._count
            new = [self._chunks[-n] for n in range(min(count - cursor, len(self._chunks)), 0, -1)]
        by_group: dict[ChannelGroup, list[Chunk]] = {}
        for _, group, chunk in new:
            by_group.setdefault(group, []).append(chunk)
        return [self._packet(group, chunks) for group, chunks in by_group.items()], count

    def _packet(self, group: ChannelGroup, chunks: list[Chunk]) -> Packet:
        stored = group.stored.channels
        raw = np.concatenate([chunk.values for chunk in chunks], axis=1)
        values = group.scaled(raw)
        rows = {name: n for n, c in enumerate(stored) for name in (c.role, c.name)}
        for crosstalk in self.rig.crosstalk:
            if rows.keys() >= set(crosstalk.channels):
                members = [rows[name] for name in crosstalk.channels]
                values[members] = np.array(crosstalk.matrix) @ values[members]
        roles = [channel.effective_role for channel in self.rig.channels]
        # If several channels share a role, only their sum is given that role.
        channels = [
            LiveChannel(c.name, c.unit, c.role if roles.count(c.role) == 1 else None)
            for c in stored
        ]
        parts = [values]
        for role in dict.fromkeys(c.role for c in stored if c.role and roles.count(c.role) > 1):
            members = [n for n, c in enumerate(stored) if c.role == role]
            if len(members) == roles.count(role):
                unit = stored[members[0]].unit
                parts.append(sum(values[[n]] * factor(stored[n].unit, unit) for n in members))  # pyright: ignore[reportArgumentType]
                terms = tuple(stored[n].name for n in members)
                channels.append(LiveChannel(f"{role} (sum)", unit, role, sources=terms))
        if self._with_raw:
            channels += [LiveChannel(c.name, c.input.unit, raw=True) for c in stored]
            parts.append(raw)
        times = np.concatenate([chunk.row_times() for chunk in chunks])
        return Packet(tuple(channels), times, np.concatenate(parts))
