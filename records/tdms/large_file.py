"""Reading a stretch of one channel from a TDMS file that is too large to be read whole.

npTDMS decodes the metadata and applies the scales. Its own partial reading takes a whole block at a
time, and one block may be the whole file, so plain numbers are picked from the file here.
"""

import copy
import os
import threading
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nptdms import TdmsFile
from nptdms.base_segment import RawChannelDataChunk

from ..base.errors import IcetankError
from ..base.limits import reporting_damage
from ..base.text import unreadable
from .recovery import Extent, Prefix

_READ_BYTES = 1 << 22
_BIG_ENDIAN = 1 << 6


class _Blocks(NamedTuple):
    """A channel's samples from number `first` up to `end`, as they lie in one segment.

    They begin at byte `position`, in blocks of `length` samples that are `step` bytes apart.
    """

    first: int
    end: int
    position: int
    length: int
    step: int
    dtype: np.dtype


class LargeFile:
    """The file is open only while it is read, so that it can be moved or deleted on Windows."""

    def __init__(self, path: Path, extent: Extent) -> None:
        self._path, self._extent, self._lock = path.absolute(), extent, threading.RLock()
        with path.open("rb") as file:
            self._status = os.fstat(file.fileno())
            self.tdms: Any = TdmsFile.open(self._intact(file))
        self._file: Any = None

    def _intact(self, file: Any) -> Any:
        return file if self._extent.whole else Prefix(file, self._extent.length)

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Let npTDMS's channels read from the file."""
        with self._lock:
            if self._file:
                yield
                return
            try:
                with self._path.open("rb") as file, reporting_damage(self._path):
                    self._require_same(os.fstat(file.fileno()))
                    self._file = self.tdms._reader._file = self._intact(file)
                    yield
            except OSError as error:
                raise unreadable(self._path, error) from None
            finally:
                self._file = None

    def _require_same(self, now: os.stat_result) -> None:
        """A file that is still being recorded grows, and what was already in it stays."""
        then = self._status
        unchanged = (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns)
        if not (unchanged or (now.st_ino == then.st_ino and now.st_size > then.st_size)):
            raise IcetankError(f"{self._path}: the file changed while it was read. Try again.")

    def part(self, source: Any, first: int, end: int) -> Any:
        """An npTDMS channel that holds only the samples first <= n < end of `source`."""
        part = copy.copy(source)
        end = min(end, len(source))
        first = min(first, end)
        part._length, part._raw_data = end - first, None
        if first < end:
            with self.opened():
                part._raw_data = (
                    RawChannelDataChunk.channel_data(self._picked(blocks, first, end))
                    if (blocks := self._blocks.get(source.path))
                    else source._read_channel_data(first, end - first)
                )
        return part

    @cached_property
    def _blocks(self) -> dict[str, list[_Blocks]]:
        """Where each channel lies. Texts, time stamps and DAQmx's raw data are left to npTDMS."""
        found: dict[str, list[_Blocks]] = {}
        others = set()
        for segment in self.tdms._reader._segments:
            objects = segment._get_data_objects()
            if segment._have_daqmx_objects():
                others |= {each.path for each in objects}
                continue
            order = ">" if segment.toc_mask & _BIG_ENDIAN else "<"
            for each, count, position, length, step in _layout(segment, objects):
                if each.data_type.nptype is None:
                    others.add(each.path)
                elif count:
                    blocks = found.setdefault(each.path, [])
                    first = blocks[-1].end if blocks else 0
                    dtype = np.dtype(each.data_type.nptype).newbyteorder(order)
                    blocks.append(_Blocks(first, first + count, position, length, step, dtype))
        return {path: blocks for path, blocks in found.items() if path not in others}

    def _picked(self, blocks: list[_Blocks], first: int, end: int) -> np.ndarray:
        values, place = np.empty(end - first, blocks[0].dtype.newbyteorder("=")), first
        number = bisect_right(blocks, first, key=lambda each: each.end)
        while place < end:
            each = blocks[number]
            size, wanted = each.dtype.itemsize, min(end, each.end) - place
            block, skipped = divmod(place - each.first, each.length)
            rows = 1 if skipped else max(min(wanted // each.length, _READ_BYTES // each.step), 1)
            length = min(each.length - skipped, wanted)
            self._file.seek(each.position + block * each.step + skipped * size)
            content = self._file.read((rows - 1) * each.step + length * size)
            target = values[place - first :][: rows * length].reshape(rows, length)
            target[:] = np.ndarray((rows, length), each.dtype, content, 0, (each.step, size))
            place += rows * length
            number += place == each.end
        return values


def _layout(segment: Any, objects: list[Any]) -> Iterator[tuple[Any, int, int, int, int]]:
    """Each object with the count, the position, the block length and the step of its samples."""
    last = segment.final_chunk_lengths_override
    whole, position = segment.num_chunks - (last is not None), segment.data_position
    if segment._have_interleaved_data():
        row = sum(each.data_type.size for each in objects)
        for each in objects:
            yield (
                each,
                whole * each.number_values + (last or {}).get(each.path, 0),
                position,
                1,
                row,
            )
            position += each.data_type.size
        return
    step = sum(each.data_size for each in objects)
    for each in objects:
        yield each, whole * each.number_values, position, each.number_values, step
        position += each.data_size
    # The last block of a file that was cut short has fewer samples.
    position = segment.data_position + whole * step
    if last is None:
        return
    for each in objects:
        count = last.get(each.path, 0)
        yield each, count, position, count, step
        position += count * each.data_type.size if each.data_type.size else each.data_size
