"""Dewesoft's files, read with the optional package dwdatareader, which has Dewesoft's library."""

import atexit
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..base import limits
from ..base.errors import IcetankError
from ..base.extras import import_extra
from ..base.notices import Notice
from ..dataset import Channel, Clock, Dataset, from_first_sample

SIGNATURE = b"MULTI_STREAM_FILE_VER"
SUFFIXES = (".dxd", ".dxz", ".d7d", ".d7z")
# Dewesoft's data types up to this one are real numbers. The rest are complex, text or CAN frames.
_LAST_REAL_TYPE = 8


def read_dewesoft(path: Path) -> Dataset:
    try:
        library = import_extra(
            "dwdatareader", extra="dewesoft", place=path, purpose="reading a Dewesoft file"
        )
    except (NotImplementedError, OSError) as error:
        raise IcetankError(
            f"{path}: Dewesoft's library does not run on this computer ({error}). Export the file "
            "from DewesoftX as MATLAB or text."
        ) from None
    warnings: list[Notice] = []
    with limits.reporting_damage(path), library.DWFile() as file:
        atexit.unregister(file.close)  # or else every file would stay in memory
        file.open(str(path))
        limits.require_within(path, len(file), limits.COLUMNS, "channels")
        total = sum(source.number_of_samples * source.array_size for source in file.values())
        limits.require_within(path, total, limits.VALUES, "values")
        channels = list(_channels(path, file, warnings))
    if not any(len(channel.values) for channel in channels):
        raise IcetankError(
            f"{path}: it holds no samples at the full rate. If only statistics were stored, export "
            "them from DewesoftX as text."
        )
    return Dataset(path, from_first_sample(channels)[0], warnings=warnings)


def _channels(path: Path, file: Any, warnings: list[Notice]) -> Iterator[Channel]:
    for name, source in file.items():
        if source.data_type > _LAST_REAL_TYPE or source.array_size != 1:
            message = f'{path}: "{name}" does not hold one real number per sample, and is left out.'
            warnings.append(Notice("variable-not-read", message))
            continue
        # Each sample has its own time, so the pauses of a triggered recording are kept.
        times, values = source.scaled()
        timed = len(times) > 1 and np.isfinite(times).all() and (np.diff(times) >= 0).all()
        clock = Clock(stamps=times) if timed else None
        yield Channel(name, source.unit.strip(), values, clock, header=source.name)
