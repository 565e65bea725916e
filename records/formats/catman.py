"""HBM catman's binary files and ASCII exports."""

import os
import re
import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..base import limits
from ..base.errors import IcetankError
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.number_patterns import plain_float
from ..base.text import decode
from ..base.time_columns import is_catman_time_name
from ..dataset import Channel, Clock, Dataset
from ..tabular.cells import is_number
from ..tabular.delimited import Text, read_body
from ..tabular.layout import Layout

ASCII_SIGNATURE = b"HBM_CATMAN_DATAFILE"
_OVERFLOW = -1e6
# In a channel's extended header: where the sample width is coded, and what the codes mean.
_WIDTH_AT, _TYPES = 140, {0: "<f8", 1: "<f4", 2: "<u2"}


def is_catman_binary(head: bytes) -> bool:
    return len(head) > 8 and 5000 <= int.from_bytes(head[:2], "little") <= 5099


class _Fields:
    """Reads the fields of a binary file in order, and checks each length against its size."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file, self._size = path, file, os.fstat(file.fileno()).st_size

    def take(self, count: int) -> bytes:
        if not 0 <= count <= self._size - self._file.tell():
            raise limits.damaged(
                self._path,
                f"{count:,} bytes should follow byte {self._file.tell():,} of {self._size:,}",
            )
        return self._file.read(count)

    def number(self, code: str) -> Any:
        return struct.unpack("<" + code, self.take(struct.calcsize("<" + code)))[0]

    def block(self, length: str = "h") -> bytes:
        return self.take(self.number(length))

    def text(self) -> str:
        return decode(self.block())[0].strip("\0 ")


@dataclass(frozen=True)
class _Entry:
    name: str
    unit: str
    count: int
    step: float
    dtype: str


def _entry(path: Path, fields: _Fields) -> _Entry:
    fields.number("h")
    count, name, unit, _comment = fields.number("i"), fields.text(), fields.text(), fields.block()
    kind, _width, _date = fields.number("h"), fields.number("h"), fields.number("d")
    extended = fields.block("i")
    fields.take(2)
    fields.take(8 * fields.number("B") + 2)  # the linearisation, already applied
    _formula, _sensor = fields.block(), fields.block("i")
    code = extended[_WIDTH_AT] if len(extended) > _WIDTH_AT else 0
    if (kind and count) or code not in _TYPES:
        raise IcetankError(
            f'{path}: "{name}" is not stored as plain numbers. Export the file from catman '
            "without it, or as ASCII."
        )
    step = struct.unpack_from("<d", extended, 8)[0] / 1e3 if len(extended) >= 16 else 0.0
    return _Entry(name, unit, count, step, _TYPES[code])


def read_catman_binary(path: Path) -> Dataset:
    with path.open("rb") as file:
        fields = _Fields(path, file)
        if (version := fields.number("h")) < 5010:
            raise IcetankError(
                f"{path}: catman's format {version} is too old. Export it from catman as ASCII."
            )
        offset, comment = fields.number("i"), fields.text()
        for _ in range(32):
            fields.block()
        count = fields.number("h")
        limits.require_within(path, count, limits.COLUMNS, "channels")
        fields.take(4 + 4 * count + 4)
        entries = [_entry(path, fields) for _ in range(count)]
        fields.take(offset - file.tell())
        channels = []
        for entry in entries:
            packed = entry.dtype == "<u2" and entry.count
            low, high = (fields.number("d"), fields.number("d")) if packed else (0, 32767)
            raw = np.frombuffer(fields.take(entry.count * int(entry.dtype[-1])), entry.dtype)
            with np.errstate(all="ignore"):
                values = low + raw.astype(np.float64) * ((high - low) / 32767)
            clock = Clock(0, entry.step) if 1e-9 < entry.step < 1e9 else None
            channels.append(Channel(entry.name, entry.unit, values, clock))
    comments = (comment,) if comment and not comment.isdecimal() else ()
    return _with_clocks_and_overflows(Dataset(path, tuple(channels), comments=comments))


def read_catman_ascii(
    path: Path, text: Text, options: FileOptions, warnings: list[Notice]
) -> Dataset:
    lines = text.content[: limits.LINE_BYTES * 4].decode("utf-8", "ignore").split("\n")[:200]
    stated = dict(
        re.findall(r"^(SEPARATOR|MAXLINES): *(\d{1,15})", "\n".join(lines[:20]), re.MULTILINE)
    )
    code = int(stated.get("SEPARATOR", 9))
    separator = chr(code) if 0 < code < 127 and code not in (10, 13, 34) else "\t"
    rows = [[cell.strip() for cell in line.split(separator)] for line in lines]
    last_tag = max(
        (n for n, line in enumerate(lines[:20]) if re.match("[A-Z]{8,9}:", line)), default=0
    )
    top = next((n for n in range(last_tag + 1, len(rows)) if any(rows[n])), len(rows))
    start = next(
        (n for n in range(top + 2, len(rows)) if not lines[n - 1] and is_number(rows[n][0])), None
    )
    if start is None:
        raise IcetankError(f"{path}: no samples follow catman's header. Check that it is complete.")
    names = rows[top]
    units = (rows[top + 1] + [""] * len(names))[: len(names)]
    data = read_body(path, text, start, separator, Layout(names, units, 0), options, warnings)
    if int(stated.get("MAXLINES", 0)) > len(data.lines):
        message = (
            f"{path}: the header states {int(stated['MAXLINES']):,} rows, but there are "
            f"{len(data.lines):,}. The file may have been cut short."
        )
        warnings.append(Notice("file-cut-short", message))
    steps = next((row for row in rows[top:start] if row[0].startswith("dt")), [])
    channels = []
    for channel, step in zip(data.channels, steps + [""] * len(names), strict=False):
        match = re.fullmatch(r"dt *= *(\d+(?:[.,]\d+)?) *ms", step)
        seconds = plain_float(match[1]) / 1e3 if match else 0
        known = np.flatnonzero(~np.isnan(channel.values))
        # A slower channel's column ends sooner.
        count = known[-1] + 1 if len(known) and len(set(steps) - {""}) > 1 else len(channel.values)
        clock = Clock(0, seconds) if seconds else None
        channels.append(replace(channel, values=channel.values[:count], clock=clock))
    return _with_clocks_and_overflows(replace(data, channels=tuple(channels)))


def _with_clocks_and_overflows(data: Dataset) -> Dataset:
    """Give each channel the times of the time channel of its length; make overflows infinite."""
    clocks: dict[int, Clock] = {}
    for channel in data.channels:
        if (
            channel.unit == "s"
            and is_catman_time_name(channel.name)
            and len(times := channel.values) > 1
        ):
            stated = channel.clock
            with np.errstate(all="ignore"):
                # Stored times are rounded to 32 bits, so the stated step is better if it agrees.
                if stated and np.allclose(times - times[0], stated.times(len(times)), 1e-6, 1e-6):
                    clocks.setdefault(len(times), stated)
                elif np.isfinite(times).all() and (np.diff(times) >= 0).all():
                    clocks.setdefault(len(times), Clock(stamps=times - times[0]))
    channels = (
        replace(
            channel,
            values=np.where(channel.values == _OVERFLOW, np.inf, channel.values),
            clock=clocks.get(len(channel.values), channel.clock),
        )
        for channel in data.channels
    )
    return replace(data, channels=tuple(channels))
