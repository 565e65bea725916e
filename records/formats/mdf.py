"""ASAM MDF files, read with the optional package asammdf."""

import contextlib
import io
import logging
import os
import struct
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from ..base import limits
from ..base.extras import import_extra
from ..dataset import Channel, Clock, Dataset, from_first_sample

SIGNATURES = (b"MDF     ", b"UnFinMF ")
_SYNC_TIME = _VARIABLE_LENGTH = 1


def read_mdf(path: Path, head: bytes) -> Dataset:
    asammdf = import_extra("asammdf", extra="mdf", place=path, purpose="reading an MDF file")
    logging.getLogger("asammdf").disabled = True  # it logs each error that it also raises
    # asammdf also prints remarks, which would corrupt the output of --json.
    with limits.reporting_damage(path), contextlib.redirect_stdout(io.StringIO()):
        if head[8:9] == b"4":
            _check_blocks(path, finished=head.startswith(SIGNATURES[0]))
        with path.open("rb") as stream, _opened(asammdf.MDF, stream) as file:
            sizes = [(len(g.channels), g.channel_group.cycles_nr) for g in file.groups]
            limits.require_within(path, sum(n for n, _ in sizes), limits.COLUMNS, "channels")
            limits.require_within(path, sum(n * m for n, m in sizes), limits.VALUES, "values")
            channels = [
                _channel(path, file, group, index)
                for group, (count, _) in enumerate(sizes)
                for index in range(count)
                if index != file.masters_db.get(group)
            ]
    return Dataset(path, from_first_sample(channels)[0])


def _opened(opener: Any, stream: Any) -> Any:
    try:
        return opener(stream)
    except Exception as error:
        # asammdf's half-built object would print a traceback when it is garbage-collected.
        for frame, _ in traceback.walk_tb(error.__traceback__):
            if hasattr(remains := frame.f_locals.get("self"), "groups"):
                vars(remains)["close"] = lambda: None
                if temporary_file := getattr(remains, "_tempfile", None):
                    temporary_file.close()
        raise


def _check_blocks(path: Path, *, finished: bool) -> None:
    """Check each block's links and length. asammdf does not, and never returns from a loop."""
    with path.open("rb") as file:
        size, unpacked, records = os.fstat(file.fileno()).st_size, 0, 0
        seen, chained, waiting = set(), set(), [64]
        while waiting:
            if (address := waiting.pop()) in seen:
                continue
            seen.add(address)
            if not 0 < address <= size - 24:
                raise limits.damaged(path, f"a link leads to byte {address:,} of {size:,}")
            file.seek(address)
            kind, length, count = struct.unpack("<4s4xQQ", file.read(24))
            too_long = address + length > size and (finished or kind != b"##DT")
            if kind[:2] != b"##" or too_long or 24 + 8 * count > max(length, 24):
                raise limits.damaged(path, f"the block at byte {address:,} is not valid")
            links = struct.unpack(f"<{count}Q", file.read(8 * count))
            waiting += filter(None, links)
            if kind in (b"##DG", b"##CG", b"##CN", b"##DL", b"##FH", b"##AT", b"##EV") and links[0]:
                if links[0] in chained:
                    raise limits.damaged(path, f"the block at byte {address:,} links in a circle")
                chained.add(links[0])
            if kind == b"##CG":
                cycles, flags, data, invalid = struct.unpack("<8xQH6xII", file.read(32))
                records += 0 if flags & _VARIABLE_LENGTH else max(cycles, 1) * (data + invalid)
            if kind == b"##DZ":
                unpacked += struct.unpack("<8xQ", file.read(16))[0]
                limits.require_within(path, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
    if finished and records > size + unpacked:
        raise limits.damaged(
            path, f"it states {records:,} bytes of records, and has {size:,} in all"
        )


def _channel(path: Path, file: Any, group: int, index: int) -> Channel:
    about, record = file.groups[group].channels[index], file.groups[group].channel_group
    if getattr(about, "byte_offset", 0) > record.samples_byte_nr:
        raise limits.damaged(path, f'"{about.name}" lies outside its record')
    signal = file.get(group=group, index=index, ignore_invalidation_bits=True)
    samples, problem = signal.samples, ""
    if samples.dtype.kind in "fiub" and samples.ndim == 1:
        with np.errstate(all="ignore"):
            values = samples.astype(np.float64)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits, dtype=bool)] = np.inf
    else:
        values = np.full(len(samples), np.nan)
        problem = f'{path}: "{signal.name}" does not hold numbers. Choose another channel.'
    timed = group in file.masters_db and (signal.master_metadata or (0, 1))[1] == _SYNC_TIME
    stamps = np.array(signal.timestamps, dtype=np.float64)
    timed = timed and np.isfinite(stamps).all() and (stamps[1:] >= stamps[:-1]).all()
    clock = Clock(stamps=stamps) if timed else None
    label = getattr(record, "acq_name", "") or f"group {group + 1}"
    return Channel(signal.name, signal.unit, values, clock, label, problem=problem)
