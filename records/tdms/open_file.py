"""Opening TDMS files, and reading other programs'."""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from ..base.errors import IcetankError
from ..base.limits import damaged, reporting_damage
from ..base.notices import Notice
from ..dataset import Channel, Clock, Dataset, from_first_sample
from ..schema.run_info import FORMAT_PROPERTY
from .merge_segments import merged
from .recovery import Extent, Prefix, sound_extent

# The format property as it is stored (name, TDMS type 3, value 1), near the start of the file.
_SEALED_FORMAT = FORMAT_PROPERTY.encode("ascii") + struct.pack("<ii", 3, 1)
# A logger that is stopped leaves its last block unfilled, but no block is as large as this.
_LARGEST_UNFILLED = 100_000_000
# Merging holds the file twice in memory, and a larger one has segments that are worth reading.
_LARGEST_MERGED = 200_000_000


def tdms_dataset(path: Path, tdms: Any, warnings: list[Notice]) -> Dataset:
    """Another program's file, timed by its waveform properties."""
    origin = min(_starts(tdms.groups()), default=None)
    stamped = (c[0] for g in tdms.groups() for c in g.channels() if c.dtype.kind == "M" and len(c))
    origin = min(stamped, default=None) if origin is None else origin
    channels: list[Channel] = []
    for group in tdms.groups():
        members = [_channel(path, source, origin) for source in group.channels()]
        warnings += _conflicting_steps(path, members)
        channels += members
    return Dataset(path, from_first_sample(channels)[0], warnings=warnings)


def open_tdms(path: Path, *, samples: bool) -> tuple[Any, Extent]:
    with path.open("rb") as file:
        head = file.read(4096)
        if not head:
            raise IcetankError(f"{path}: the file is empty. Check that it was copied whole.")
        extent = sound_extent(file, sealed=(sealed := _SEALED_FORMAT in head))
        if not extent.length:
            raise IcetankError(
                f"{path}: this is not a TDMS file, or it was cut off before its first sample. "
                "Check that it was copied whole."
            )
        file.seek(0)
        if samples and sealed and extent.whole and extent.length < _LARGEST_MERGED:
            if one := merged(file.read(extent.length)):
                return TdmsFile.read(io.BytesIO(one)), extent
            file.seek(0)
        source = file if extent.whole else Prefix(file, extent.length)
        return (TdmsFile.read if samples else TdmsFile.read_metadata)(source), extent


@contextmanager
def reading_tdms(path: Path, warnings: list[Notice]) -> Iterator[None]:
    """Turn npTDMS's log lines into warnings, and its many exception types into one."""

    def collect(record: logging.LogRecord) -> bool:
        # A cut file is reported once, in our own words.
        if record.name == "nptdms.scaling" and record.levelno >= logging.WARNING:
            warnings.append(f"{path}: {record.getMessage()}. That channel is left unscaled.")
        elif record.name == "nptdms.types":
            warnings.append(f"{path}: a name or a unit is not UTF-8, and shows � in its place.")
        elif "not a multiple of the chunk size" in str(record.msg):
            _judge_short_segment(path, record.args, warnings)
        return False

    names = ("reader", "tdms_segment", "scaling", "types")
    loggers = [logging.getLogger(f"nptdms.{name}") for name in names]
    for logger in loggers:
        logger.addFilter(collect)
    try:
        with reporting_damage(path):
            yield
    finally:
        for logger in loggers:
            logger.removeFilter(collect)


def _judge_short_segment(path: Path, sizes: Any, warnings: list[Notice]) -> None:
    """npTDMS shares what is there among the channels, and in a whole file that may be wrong."""
    found, stated = sizes
    with path.open("rb") as file:
        if not sound_extent(file, sealed=_SEALED_FORMAT in file.read(4096)).whole:
            return
    if stated > max(_LARGEST_UNFILLED, path.stat().st_size):
        raise damaged(path, f"a segment states {stated:,} bytes of samples, and has {found:,}")
    warnings.append(
        f"{path}: a segment has {found:,} bytes of samples where it states blocks of {stated:,}. "
        "They were read as far as they go; check the ends of the channels."
    )


def _starts(groups: list[Any]) -> Iterator[np.datetime64]:
    for group in groups:
        for channel in group.channels():
            if (start := _absolute_start(channel.properties)) is not None:
                yield start


def _absolute_start(properties: dict[str, Any]) -> np.datetime64 | None:
    start = properties.get("wf_start_time")
    # LabVIEW writes its epoch, 1904, where time is relative.
    known = isinstance(start, np.datetime64) and start > np.datetime64("1905-01-01")
    return start if known else None


def _channel(path: Path, source: Any, origin: np.datetime64 | None) -> Channel:
    properties = source.properties
    clock = None
    if (step := float(properties.get("wf_increment", 0))) > 0:
        start = float(properties.get("wf_start_offset", 0))
        if (absolute := _absolute_start(properties)) is not None and origin is not None:
            start += float((absolute - origin) / np.timedelta64(1, "s"))
        clock = Clock(start, step)
    unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "")
    data, problem = source[:], ""
    if data.dtype.kind == "M" and len(data):
        data, unit = (data - (data[0] if origin is None else origin)) / np.timedelta64(1, "s"), "s"
    elif data.dtype.kind not in "fiub":
        data = np.full(len(data), np.nan)
        problem = f'{path}: "{source.name}" does not hold numbers. Choose another channel.'
    return Channel(
        source.name,
        unit.strip(),
        np.asarray(data, dtype=np.float64),
        clock,
        source.group_name,
        problem=problem,
    )


def _conflicting_steps(path: Path, channels: list[Channel]) -> Iterator[str]:
    first_of_length: dict[int, tuple[str, float]] = {}
    for channel in channels:
        if channel.clock and len(channel.values) > 1:
            step = channel.clock.step
            name, usual = first_of_length.setdefault(len(channel.values), (channel.name, step))
            if not np.isclose(step, usual, rtol=1e-3, atol=0):
                yield (
                    f'{path}: "{channel.name}" states a step of {step:g} s, but "{name}" has as '
                    f"many samples at {usual:g} s. One of them is probably wrong; both are read "
                    "as stated."
                )
