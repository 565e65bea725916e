"""Writing one TDMS segment. npTDMS encodes its metadata, and the samples follow it directly.

npTDMS's own writer needs each channel as one array. Joining a fast device's blocks for that would
take about a quarter of the recorder's time for writing.
"""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from nptdms import ChannelObject
from nptdms.writer import TdmsSegment

from ..dataset import Floats

# TDMS 2.0. Some readers refuse version 1.0, which npTDMS writes by default.
_VERSION = 4713
_CONTENTS = ["kTocMetaData", "kTocRawData", "kTocNewObjList"]
# Channels are joined in batches of about this many values, which stay in the processor's cache.
_BATCH = 80_000


class QueuedRows:
    """A group's `pieces` of samples that are not yet written, each shaped (channels, samples)."""

    def __init__(self, group: str, names: list[str]) -> None:
        # The objects are reused, because npTDMS would otherwise build each path for every segment.
        self.channels = [ChannelObject(group, name) for name in names]
        self.pieces: list[Floats] = []
        self._space = np.empty(0, dtype="<f8")

    @property
    def has_news(self) -> bool:
        return bool(self.pieces) or any(channel.properties for channel in self.channels)

    @property
    def _length(self) -> int:
        return sum(piece.shape[1] for piece in self.pieces)

    def described(self) -> list[ChannelObject]:
        """The channels for the metadata. Their data have the right length and type, and no more."""
        placeholder = np.broadcast_to(np.nan, self._length)
        for channel in self.channels:
            channel.data = placeholder
        return self.channels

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


def write_segment(file: BinaryIO, objects: Sequence[Any]) -> None:
    """Write npTDMS's objects and `QueuedRows`, in this order. A group comes before its channels."""
    described = [
        item
        for entry in objects
        for item in (entry.described() if isinstance(entry, QueuedRows) else [entry])
    ]
    segment = TdmsSegment(described, version=_VERSION)
    metadata = b"".join(value.bytes for value in segment.metadata())
    lead_in = b"".join(value.bytes for value in segment.leadin(_CONTENTS, len(metadata)))
    file.write(lead_in + metadata)
    for entry in objects:
        if isinstance(entry, QueuedRows):
            entry.write(file)
        elif isinstance(entry, ChannelObject):
            file.write(np.asarray(entry.data, dtype="<f8").data)
