"""The last seconds of a run, for a live view. The view may skip; the file never does."""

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
    """A `raw` channel has the readings before calibration."""

    name: str
    unit: str
    role: str | None = None
    raw: bool = False


@dataclass(frozen=True, eq=False)
class Packet:
    """`values` has a row for each channel; `times` are seconds since the devices started."""

    channels: tuple[LiveChannel, ...]
    times: Floats
    values: Floats


class Feed:
    def __init__(self, rig: Rig, *, with_raw: bool) -> None:
        self._rig, self._with_raw = rig, with_raw
        self._chunks: deque[tuple[int, ChannelGroup, Chunk]] = deque()
        self._count = self._bytes = 0
        self._lock = threading.Lock()

    def add(self, track: ChannelGroup, chunk: Chunk) -> None:
        """Called by the recording thread, so it does next to nothing."""
        chunk = chunk.part(0, 1) if chunk.gap else chunk
        with self._lock:
            self._count += 1
            self._chunks.append((self._count, track, chunk))
            self._bytes += chunk.values.nbytes
            while self._bytes > _MOST_BYTES or len(self._chunks) > _MOST_CHUNKS:
                self._bytes -= self._chunks.popleft()[2].values.nbytes

    def since(self, cursor: int) -> tuple[list[Packet], int]:
        """What has come after an earlier call's cursor, and the next cursor."""
        with self._lock:
            count = self._count
            new = [self._chunks[-n] for n in range(min(count - cursor, len(self._chunks)), 0, -1)]
        by_track: dict[ChannelGroup, list[Chunk]] = {}
        for _, track, chunk in new:
            by_track.setdefault(track, []).append(chunk)
        return [self._packet(track, chunks) for track, chunks in by_track.items()], count

    def _packet(self, track: ChannelGroup, chunks: list[Chunk]) -> Packet:
        stored = track.group.channels
        raw = np.concatenate([chunk.values for chunk in chunks], axis=1)
        values = track.scaled(raw)
        rows = {name: n for n, c in enumerate(stored) for name in (c.role, c.name)}
        for crosstalk in self._rig.crosstalk:
            if rows.keys() >= set(crosstalk.channels):
                members = [rows[name] for name in crosstalk.channels]
                values[members] = np.array(crosstalk.matrix) @ values[members]
        roles = [channel.effective_role for channel in self._rig.channels]
        # A role that several channels share belongs to their sum.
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
                channels.append(LiveChannel(f"{role} (sum)", unit, role))
        if self._with_raw:
            channels += [LiveChannel(c.name, c.input.unit, raw=True) for c in stored]
            parts.append(raw)
        times = np.concatenate([chunk.row_times() for chunk in chunks])
        return Packet(tuple(channels), times, np.concatenate(parts))
