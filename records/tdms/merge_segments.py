"""Merging a run file's many segments into one, which npTDMS reads several times as fast.

The recorder writes a segment every 0.4 s, and npTDMS's reading time grows with segments × channels.
Only bytes are moved here; npTDMS still decodes every property and sample.
"""

import struct
from dataclasses import dataclass
from functools import lru_cache

LEAD_IN = struct.Struct("<4sIIQQ")
COUNT = struct.Struct("<I")
INDEX = struct.Struct("<IIIQ")
# The flags of the recorder's segments: each has metadata, a new list of objects, and samples.
CONTENTS = 0b1110
_NO_SAMPLES = 0xFFFFFFFF
DOUBLE, _STRING = 0x0A, 0x20
_SIZES = {3: 4, 4: 8, 7: 4, 8: 8, DOUBLE: 8, 0x21: 1, 0x44: 16}


@dataclass(frozen=True)
class _Object:
    """An object in a segment's metadata. Only a channel has a `sample_count`."""

    path: bytes
    sample_count: int | None
    property_count: int
    properties: bytes


def merged(content: bytes) -> bytes | None:
    """The file as one segment, or None if anything in it is not as the recorder writes it."""
    try:
        return _merged(content)
    except (ValueError, KeyError, struct.error):
        return None


def _merged(content: bytes) -> bytes:
    view, place, version = memoryview(content), 0, 0
    properties: dict[bytes, list[tuple[int, bytes]]] = {}
    samples: dict[bytes, list[memoryview]] = {}
    objects_in = lru_cache(None)(_objects_in)
    while place < len(content):
        tag, contents, version, length, described = LEAD_IN.unpack_from(content, place)
        start = place + LEAD_IN.size
        place, end = start + described, start + length
        if (tag, contents) != (b"TDSm", CONTENTS) or not place <= end <= len(content):
            raise ValueError
        for item in objects_in(content[start:place]):
            path, count = item.path, item.sample_count
            if item.property_count or path not in properties:
                properties.setdefault(path, []).append((item.property_count, item.properties))
            if count is not None:
                samples.setdefault(path, []).append(view[place : (place := place + 8 * count)])
        if place != end:
            raise ValueError
    head, body = [COUNT.pack(len(properties))], []
    for path, parts in properties.items():
        count = sum(map(len, samples.get(path, ()))) // 8
        index = INDEX.pack(20, DOUBLE, 1, count) if path in samples else COUNT.pack(_NO_SAMPLES)
        # Of two properties with one name, the later counts, as it does in a later segment.
        head += [path, index, COUNT.pack(sum(n for n, _ in parts)), *(text for _, text in parts)]
        body += samples.get(path, ())
    described = sum(map(len, head))
    length = described + sum(map(len, body))
    return b"".join([LEAD_IN.pack(b"TDSm", CONTENTS, version, length, described), *head, *body])


def _objects_in(metadata: bytes) -> list[_Object]:
    place, objects = 0, []

    def number() -> int:
        nonlocal place
        place += 4
        return COUNT.unpack_from(metadata, place - 4)[0]

    def skip(size: int) -> None:
        nonlocal place
        place += size

    for _ in range(number()):
        start = place
        skip(number())
        path, count = metadata[start:place], None
        if number() != _NO_SAMPLES:
            *kind, count = INDEX.unpack_from(metadata, place - 4)
            skip(INDEX.size - 4)
            if kind != [20, DOUBLE, 1]:
                raise ValueError
        properties, start = number(), place
        for _ in range(properties):
            skip(number())
            skip(number() if (code := number()) == _STRING else _SIZES[code])
        objects.append(_Object(path, count, properties, metadata[start:place]))
    if place != len(metadata) or len({item.path for item in objects}) < len(objects):
        raise ValueError
    return objects
