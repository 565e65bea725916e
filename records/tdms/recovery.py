"""Finding how much of a TDMS file can be trusted after a crash or a power cut."""

import io
import os
import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

_LEAD_IN = 28
_BIG_ENDIAN = 1 << 6


@dataclass(frozen=True)
class Extent:
    """The first `length` bytes of a file are intact, and `unread` bytes after them are damaged.

    `whole` means that the file ends with a complete segment.
    """

    length: int
    whole: bool
    unread: int = 0


def intact_extent(file: BinaryIO, *, has_end_marks: bool = False) -> Extent:
    """Follow the file's segments to find how much of it is intact.

    `has_end_marks` means that a complete segment never ends in a zero byte, as in a run file.
    """
    size = file.seek(0, os.SEEK_END)
    extent = _walk(file, size)
    if extent.whole and not has_end_marks:
        return extent
    # Zeros at the end of a damaged file may be blocks that never reached the disk.
    written = _last_nonzero(file, size)
    if written == size:
        return extent
    extent = _walk(file, written)
    return Extent(extent.length, False, extent.unread)


def _walk(file: BinaryIO, size: int) -> Extent:
    position = 0
    while position < size:
        file.seek(position)
        lead_in = file.read(min(_LEAD_IN, size - position))
        if not b"TDSm".startswith(lead_in[:4]):
            return Extent(position, False, size - position)
        if len(lead_in) < _LEAD_IN:
            return Extent(position, False)
        order = ">" if lead_in[4] & _BIG_ENDIAN else "<"
        length, metadata = struct.unpack(order + "QQ", lead_in[12:])
        if metadata > length:
            return Extent(position, False, size - position)
        if position + _LEAD_IN + length > size:
            return Extent(size if position + _LEAD_IN + metadata <= size else position, False)
        position += _LEAD_IN + length
    return Extent(position, True)


def _last_nonzero(file: BinaryIO, size: int) -> int:
    while size:
        start = max(0, size - 65536)
        file.seek(start)
        if kept := len(file.read(size - start).rstrip(b"\0")):
            return start + kept
        size = start
    return 0


class Prefix(io.RawIOBase):
    """The first `length` bytes of a file, as a file."""

    def __init__(self, file: BinaryIO, length: int) -> None:
        self._file = file
        self._length = length
        file.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._file.tell()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            return self._file.seek(self._length + offset)
        return self._file.seek(offset, whence)

    def read(self, size: int | None = -1) -> bytes:
        left = max(0, self._length - self._file.tell())
        return self._file.read(left if size is None or size < 0 else min(size, left))

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)
