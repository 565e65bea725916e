"""Checking the length fields of a MAT-file, because a wrong one can crash SciPy."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..base import limits

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX = 0x800


def check_lengths(path: Path, head: bytes) -> None:
    limits.require_within(path, path.stat().st_size, limits.UNPACKED_BYTES, "bytes")
    if 0 in head[:4]:
        return  # version 4, which SciPy reads in Python and checks itself
    order, unpacked = "<" if head[126:128] == b"IM" else ">", 0
    for kind, content in _elements(path, memoryview(path.read_bytes())[128:], order):
        if kind == _COMPRESSED:
            (size,) = struct.unpack(
                order + "4xI", zlib.decompressobj().decompress(content[:4096], 8)
            )
            unpacked += size
            limits.require_within(path, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
            inner = memoryview(zlib.decompressobj().decompress(content, size + 8))
            kind, content = next(_elements(path, inner, order))
        if kind != _MATRIX:
            raise limits.damaged(path, f"an element of type {kind} is found instead of a variable")
        _check_matrix(path, content, order)


def _elements(path: Path, data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        start, room = position + 8, len(data) - position - 8
        if kind >> 16:  # up to four bytes are packed into the tag
            kind, size, start, room = kind & 0xFFFF, kind >> 16, position + 4, 4
        if size > room:
            raise limits.damaged(path, f"an element states {size:,} bytes, and {room:,} are left")
        yield kind, data[start : start + size]
        position = (
            start + size
            if kind == _COMPRESSED
            else position + (start - position + size + 7) // 8 * 8
        )


def _check_matrix(path: Path, data: memoryview, order: str) -> None:
    if not (parts := list(_elements(path, data, order))):
        return
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    kind, rest, count = flags & 0xFF, parts[3:], 0
    nests = kind in (_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE)
    valid = len(parts[0][1]) == 8 and all(
        t in _NUMBERS or (nests and t == _MATRIX) for t, _ in parts
    )
    if kind != _OPAQUE:
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        count = math.prod(shape)
        valid = valid and len(shape) > 1 and min(shape) >= 0
    if kind in (_STRUCT, _OBJECT):
        (_, width), (_, names), *rest = rest[kind == _OBJECT :]
        fields = len(names) // max(1, struct.unpack(order + "i", width)[0])
        valid = valid and len(rest) == count * fields and (fields > 0 or count <= limits.COLUMNS)
    elif kind == _CELL:
        valid = valid and len(rest) == count
    elif not nests:
        arrays = (3 if kind == _SPARSE else 1) + bool(flags & _COMPLEX)
        valid = (
            valid and len(rest) == arrays and (kind == _SPARSE or count <= max(len(rest[0][1]), 1))
        )
    if not valid:
        raise limits.damaged(path, "a variable's size does not match its content")
    for part, content in rest:
        if part == _MATRIX:
            _check_matrix(path, content, order)
