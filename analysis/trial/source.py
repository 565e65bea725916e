"""One stretch of a file, for the methods that need no trial folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...records.base.column_spec import parse_column
from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.samples import Stored, section
from ...records.base.text import unreadable
from ...records.dataset import Channel, Clock, Dataset
from ...records.formats.nmea_log import NmeaLog, is_nmea, read_log
from ...records.reading.columns import apply_columns
from ...records.reading.reader import read_file


def read_logs(
    paths: Sequence[Path], columns: Sequence[str] = (), options: FileOptions | None = None
) -> tuple[Dataset, NmeaLog | None]:
    """Read one file of any format, or join the NMEA logs of several instruments.

    For NMEA logs, the second result is the log itself, with its counts of sentences.
    """
    try:
        with paths[0].open("rb") as file:
            nmea = is_nmea(file.read(8192))
    except OSError as error:
        raise unreadable(paths[0], error) from None
    if not nmea:
        if len(paths) > 1:
            raise IcetankError(f"{paths[0]}: only NMEA logs can be joined. Give one table.")
        return read_file(paths[0], columns, options), None
    log = read_log(paths)
    return apply_columns(log.dataset(paths[0], log.start), map(parse_column, columns)), log


def stretch_of(data: Dataset, start: float | None, end: float | None) -> Dataset:
    """The data from `start` to `end` [s]. Times still count from the file's first sample."""
    if start is None and end is None:
        return data
    low, high = -np.inf if start is None else start, np.inf if end is None else end

    def cut(channel: Channel) -> Channel:
        if channel.clock is None:
            return channel
        if isinstance(channel.values, Stored):
            span = channel.clock.span(len(channel.values), low, high + 2e-9)
            values, clock = section(channel.values, span), channel.clock.of_section(span)
            return replace(channel, values=values, clock=clock, parts=())
        time = data.times(channel)
        rows = (time >= low) & (time <= high)
        clock = Clock(stamps=time[rows])
        return replace(channel, values=channel.values[rows], clock=clock, cells=None, parts=())

    channels = tuple(map(cut, data.channels))
    timed = [len(channel.values) for channel in channels if channel.clock]
    if timed and max(timed) < 2:
        raise IcetankError(f"{data.path}: there is nothing from {low:g} s to {high:g} s.")
    return replace(data, channels=channels, lines=())


def zeros_of_stretch(
    whole: Dataset, stretch: Dataset, *, zero: float, end_zero: float | None
) -> tuple[float, float]:
    """A gauge's zero at the start and at the end of a stretch of a file.

        zero(t) = zero + (end_zero − zero) t/T

    `zero` and `end_zero` are the readings with no load at the start and at the end of the `whole`
    file, which is T long. Without an `end_zero`, the zero is constant. A linear drift is icetank's
    own assumption; it has no publication.
    """

    def span(data: Dataset) -> tuple[float, float]:
        times = [
            (c.clock.time_of(0), c.clock.time_of(len(c.values) - 1))
            for c in data.channels
            if c.clock and len(c.values)
        ]
        return min((t[0] for t in times), default=0), max((t[-1] for t in times), default=1)

    drift = 0 if end_zero is None else end_zero - zero
    first, last = (0, 1) if stretch is whole else np.interp(span(stretch), span(whole), [0, 1])
    return zero + float(first) * drift, zero + float(last) * drift


def mean_logged_speed(data: Dataset) -> float | None:
    """The mean of the file's `speed` [m/s], or None if it has no such channel."""
    return float(np.nanmean(data.numbers("speed"))) if data.find("speed") else None
