"""Writing one TDMS segment. npTDMS encodes the properties, and the samples are written directly.

npTDMS's own writer needs each channel as one array. Joining a fast device's blocks for that would
take about a quarter of the recorder's time for writing.
"""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from nptdms import ChannelObject
from nptdms.types import String
from nptdms.writer import TdmsSegment

from ..dataset import Floats
from .merge_segments import CONTENTS, COUNT, DOUBLE, INDEX, LEAD_IN

# TDMS 2.0. Some readers refuse version 1.0, which npTDMS writes by default.
_VERSION = 4713
# Channels are joined in batches of about this many values, which stay in the processor's cache.
_BATCH = 40_000


class QueuedRows:
    """A group's `pieces` of samples that are not yet written, each shaped (channels, samples)."""

    def __init__(self, group: str, names: list[str]) -> None:
        self.channels = [ChannelObject(group, name) for name in names]
        self._paths = [String(channel.path).bytes for channel in self.channels]
        self.pieces: list[Floats] = []
        self._space = np.empty(0, dtype="<f8")

    @property
    def has_news(self) -> bool:
        return bool(self.pieces) or any(channel.properties for channel in self.channels)

    @property
    def _length(self) -> int:
        return sum(piece.shape[1] for piece in self.pieces)

    def described(self) -> tuple[bytes, int]:
        """The channels' entries in the metadata, and the number of bytes of their samples."""
        length = self._length
        if any(channel.properties for channel in self.channels):
            # npTDMS looks only at the length and the type of the data.
            for channel in self.channels:
                channel.data = np.broadcast_to(np.nan, length)
            entries = _entries(self.channels)
        else:
            ending = INDEX.pack(INDEX.size, DOUBLE, 1, length) + COUNT.pack(0)
            entries = ending.join(self._paths) + ending
        return entries, 8 * length * len(self.channels)

    def write(self, file: BinaryIO) -> None:
        if not (length := self._length):
            return
        step = max(1, _BATCH // length)
        for first in range(0, len(self.channels), step):
            parts = [piece[first : first + step] for piece in self.pieces]
            if (size := len(parts[0]) * length) > len(self._space):
                self._space = np.empty(size, dtype="<f8")
            batch = self._space[:size]
            np.concatenate(parts, axis=1, out=batch.reshape(-1, length))
            file.write(batch.data)


def _entries(objects: Sequence[Any]) -> bytes:
    _count, *parts = TdmsSegment(objects).metadata()
    return b"".join(part.bytes for part in parts)


def write_segment(file: BinaryIO, objects: Sequence[Any]) -> None:
    """Write npTDMS's objects and `QueuedRows`, in this order. A group comes before its channels."""
    entries, count, size = [], 0, 0
    for entry in objects:
        if isinstance(entry, QueuedRows):
            (text, samples), members = entry.described(), len(entry.channels)
        else:
            text, members = _entries([entry]), 1
            samples = 8 * len(np.asarray(entry.data)) if isinstance(entry, ChannelObject) else 0
        entries.append(text)
        count, size = count + members, size + samples
    metadata = COUNT.pack(count) + b"".join(entries)
    lead_in = LEAD_IN.pack(b"TDSm", CONTENTS, _VERSION, len(metadata) + size, len(metadata))
    file.write(lead_in + metadata)
    for entry in objects:
        if isinstance(entry, QueuedRows):
            entry.write(file)
        elif isinstance(entry, ChannelObject):
            file.write(np.asarray(entry.data, dtype="<f8").data)
