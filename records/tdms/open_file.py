"""Opening TDMS files, and reading those that other programs wrote."""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile

from ..base.errors import IcetankError
from ..base.limits import damaged, reporting_damage
from ..base.notices import Notice
from ..base.samples import no_readings, stored
from ..dataset import Channel, Dataset, Floats, from_first_sample
from ..schema.run_info import FORMAT_PROPERTY
from .large_file import LargeFile
from .merge_segments import merged
from .recovery import Extent, Prefix, intact_extent
from .scales import scaled_samples
from .time_axis import Change, absolute_start, clock_of, property_changes, stated_parts

# The format property as it is stored (name, TDMS type 3, value 1), near the start of the file.
_FORMAT_SIGNATURE = FORMAT_PROPERTY.encode("ascii") + struct.pack("<ii", 3, 1)
# A logger that is stopped leaves its last block unfilled. A stated size [bytes] above this is
# damage.
_LARGEST_UNFILLED = 100_000_000
# Merging holds the file twice in memory, so a file above this size [bytes] is read as it is.
_LARGEST_MERGED = 200_000_000


class EmptyFileError(IcetankError):
    """A TDMS file that can be opened but holds no data, such as one that has only just begun.

    A file of zero bytes raises a plain `IcetankError`, because its data may have been lost.
    """


def tdms_dataset(
    path: Path, tdms: Any, extent: Extent, large: LargeFile | None, warnings: list[Notice]
) -> Dataset:
    """The channels of another program's file, with times from their waveform properties."""
    with path.open("rb") as file:
        changes = property_changes(file if extent.whole else Prefix(file, extent.length))
    sources = [source for group in tdms.groups() for source in group.channels()]
    parts = {source.path: stated_parts(source, changes.get(source.path, [])) for source in sources}
    starts = (absolute_start(stated[0][1]) for stated in parts.values())
    origin = min((start for start in starts if start is not None), default=None)
    stamped = (
        c[0] for c in sources if len(c) and c.data_type and c.data_type.__name__ == "TimeStamp"
    )
    origin = min(stamped, default=None) if origin is None else origin
    channels: list[Channel] = []
    for group in tdms.groups():
        above = [group.properties, tdms.properties]
        members = [
            _channel(path, c, above, parts[c.path], origin, large, warnings)
            for c in group.channels()
        ]
        warnings += _conflicting_steps(path, members)
        channels += members
    return Dataset(path, from_first_sample(channels)[0], warnings=warnings)


def checked_extent(path: Path, file: BinaryIO) -> tuple[Extent, bool]:
    """The intact part of the file, and whether it is a run file."""
    head = file.read(4096)
    if not head:
        raise IcetankError(f"{path}: the file is empty. Check that it was copied whole.")
    extent = intact_extent(file, has_end_marks=(is_run := _FORMAT_SIGNATURE in head))
    if not extent.length:
        raise IcetankError(
            f"{path}: this is not a TDMS file, or it was cut off before its first sample. "
            "Check that it was copied whole."
        )
    return extent, is_run


def open_tdms(path: Path, *, samples: bool) -> tuple[Any, Extent]:
    """npTDMS's view of the intact part of the file, and the extent of that part.

    Unless `samples` is set, only the metadata are read.
    """
    with path.open("rb") as file:
        extent, has_end_marks = checked_extent(path, file)
        file.seek(0)
        if samples and has_end_marks and extent.whole and extent.length < _LARGEST_MERGED:
            if one := merged(file.read(extent.length)):
                return TdmsFile.read(io.BytesIO(one)), extent
            file.seek(0)
        source = file if extent.whole else Prefix(file, extent.length)
        return (TdmsFile.read if samples else TdmsFile.read_metadata)(source), extent


@contextmanager
def reading_tdms(path: Path, warnings: list[Notice]) -> Iterator[None]:
    """Turn npTDMS's log lines into warnings, and its many exception types into one."""

    def collect(record: logging.LogRecord) -> bool:
        # Other log lines are dropped, because `read_tdms` reports a file that was cut short.
        if record.name == "nptdms.scaling" and record.levelno >= logging.WARNING:
            text = f"{path}: {record.getMessage()}. That channel cannot be used."
            warnings.append(Notice("channel-not-scaled", text))
        elif record.name == "nptdms.types":
            text = f"{path}: a name or a unit is not UTF-8, and shows � in its place."
            warnings.append(Notice("text-not-utf8", text))
        elif "not a multiple of the chunk size" in str(record.msg):  # npTDMS gives it no code
            _check_short_segment(path, record.args, warnings)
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


def _check_short_segment(path: Path, sizes: Any, warnings: list[Notice]) -> None:
    """Warn or raise if a segment of a complete file has fewer samples than it states.

    npTDMS divides the bytes that are there among the channels, which may give wrong values.
    """
    found, stated = sizes
    with path.open("rb") as file:
        if not intact_extent(file, has_end_marks=_FORMAT_SIGNATURE in file.read(4096)).whole:
            return
    if stated > max(_LARGEST_UNFILLED, path.stat().st_size):
        raise damaged(path, f"a segment states {stated:,} bytes of samples, and has {found:,}")
    text = (
        f"{path}: a segment has {found:,} bytes of samples where it states blocks of {stated:,}. "
        "They were read as far as they go; check the ends of the channels."
    )
    warnings.append(Notice("short-segment", text))


def _channel(
    path: Path,
    source: Any,
    above: list[Any],
    stated: list[Change],
    origin: np.datetime64 | None,
    large: LargeFile | None,
    warnings: list[Notice],
) -> Channel:
    properties, clock = source.properties, clock_of(path, source, stated, origin, warnings)
    unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "")
    # Of a large file, the first sample shows what kind of values a channel has.
    data, problem = scaled_samples(
        path, large.part(source, 0, 1) if large else source, above, stated
    )
    is_time = data.dtype.kind == "M" and len(data)
    if is_time:
        unit, origin = "s", data[0] if origin is None else origin
    elif data.dtype.kind not in "fiub":
        problem = f'{path}: "{source.name}" does not hold numbers. Choose another channel.'

    def numbers(samples: np.ndarray) -> Floats:
        if is_time:
            return (samples - origin) / np.timedelta64(1, "s")
        return np.asarray(samples, dtype=np.float64)

    def read(first: int, end: int) -> Floats:
        assert large is not None
        return numbers(scaled_samples(path, large.part(source, first, end), above, stated)[0])

    if problem:
        values = no_readings(len(source))
    else:
        values = stored(len(source), read) if large else numbers(data)
    return Channel(
        source.name,
        unit.strip(),
        values,
        clock,
        source.group_name,
        problem=problem,
    )


def _conflicting_steps(path: Path, channels: list[Channel]) -> Iterator[Notice]:
    first_of_length: dict[int, tuple[str, float]] = {}
    for channel in channels:
        if channel.clock and channel.clock.step and len(channel.values) > 1:
            step = channel.clock.step
            name, usual = first_of_length.setdefault(len(channel.values), (channel.name, step))
            if not np.isclose(step, usual, rtol=1e-3, atol=0):
                yield Notice(
                    "time-steps-differ",
                    f'{path}: "{channel.name}" states a step of {step:g} s, but "{name}" has as '
                    f"many samples at {usual:g} s. One of them is probably wrong; both are read "
                    "as stated.",
                )
