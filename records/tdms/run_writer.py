"""Writing a run file: append-only TDMS with raw readings and NI scales."""

import contextlib
import json
import os
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import ChannelObject, GroupObject, RootObject
from nptdms.types import Uint32

from ..base.notices import Notice
from ..base.watched_file import WatchedFile
from ..dataset import Floats
from ..device import Input
from ..schema.run_info import LOG_GROUP, Ending, Event, RunInfo, clock_channel
from .segment_writer import QueuedRows, write_segment

_RAW_INPUT = 0xFFFFFFFF


@dataclass(frozen=True)
class StoredChannel:
    """A channel and its scale: value [unit] = slope × raw + intercept − zero."""

    name: str
    unit: str
    input: Input
    slope: float = 1.0
    intercept: float = 0.0
    role: str | None = None
    sensor: str | None = None
    capacity: float | None = None
    zeroed: bool = False


@dataclass(frozen=True)
class StoredGroup:
    """The channels on one clock. A `stamped` group has a `time` channel as well."""

    name: str
    rate: float
    channels: tuple[StoredChannel, ...]
    stamped: bool = False
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredZero:
    """A channel's zero.

    `raw` is the mean raw reading at rest, and `datum` is the true value then. `error` is the
    standard error of that mean. Both `datum` and `error` are in the channel's unit.
    """

    raw: float
    datum: float = 0.0
    error: float = 0.0

    def offset(self, slope: float, intercept: float) -> float:
        """The value to subtract, in the channel's unit: raw × slope + intercept − datum."""
        return self.raw * slope + intercept - self.datum


class RunWriter:
    """Creates `path`, which must not exist. What is added reaches the disk at the next `flush`.

    If the file is moved or deleted meanwhile, `notices` are told where the samples are.
    """

    def __init__(self, path: Path, info: RunInfo, notices: list[Notice] | None = None) -> None:
        self.queued_bytes = 0
        self._start = np.datetime64(info.started.replace(tzinfo=None), "us")
        self._new_groups: list[GroupObject] = []
        self._pending: dict[str, QueuedRows] = {}
        self._properties: dict[tuple[str, str], dict[str, Any]] = {}
        self._marks: dict[str, list[float]] = {}
        self._events: dict[str, str] = {}
        self._event_count = self._segments = self._intact_length = 0
        self._target = WatchedFile(path, [] if notices is None else notices)
        self._syncer = ThreadPoolExecutor(1, "sync")
        self._sync: Future[None] | None = None
        try:
            self._write([RootObject({"name": path.stem} | info.properties())])
        except BaseException:
            self._release()
            with contextlib.suppress(OSError):
                self.path.unlink()
            raise
        _sync_folder(self.path.parent)

    @property
    def path(self) -> Path:
        return self._target.path

    def add_group(self, group: StoredGroup, start: float) -> None:
        """Add a group, whose first sample is at `start` [s] on the run's clock."""
        names = [channel.name for channel in group.channels]
        if group.stamped:
            names.insert(0, "time")
        self._pending[group.name] = QueuedRows(group.name, names)
        about = {
            "rate_hz": group.rate,
            "stamped": group.stamped,
            "details": json.dumps(group.details),
        }
        self._new_groups.append(GroupObject(group.name, about))
        if group.stamped:
            self._properties[group.name, "time"] = {"unit_string": "s"}
        for channel in group.channels:
            properties = _channel_properties(channel)
            if not group.stamped:
                properties["wf_start_time"] = self._start
                properties["wf_start_offset"] = start - channel.input.delay
                properties["wf_increment"] = 1 / group.rate
                # NI's programs treat a channel as a waveform only if wf_samples is above zero.
                properties |= {"wf_samples": 1, "wf_xname": "Time", "wf_xunit_string": "s"}
            self._properties[group.name, channel.name] = properties

    def append(self, group: str, raw: Floats, times: Floats | None = None) -> None:
        """Queue raw readings, shaped (channels, samples). They must not change until `flush`."""
        self._pending[group].pieces.append(raw if times is None else np.vstack([times, raw]))
        self.queued_bytes += raw.nbytes

    def add_mark(self, group: str, first_row: int, row: int, time: float) -> None:
        """Note that sample `row`, of the unbroken stretch from `first_row`, arrived by `time`."""
        self._marks.setdefault(group, []).extend([first_row, row, time])

    def set_zero(self, group: str, channel: StoredChannel, zero: StoredZero) -> None:
        offset = zero.offset(channel.slope, channel.intercept)
        self._properties.setdefault((group, channel.name), {}).update(
            {
                "zero": offset,
                "zero_raw": zero.raw,
                "zero_datum": zero.datum,
                "zero_error": zero.error,
                "NI_Scale[1]_Linear_Y_Intercept": -offset,
            }
        )

    def add_event(self, event: Event) -> None:
        self._event_count += 1
        self._events[f"event_{self._event_count:06}"] = event.to_json()

    def flush(self) -> None:
        """Write the queued data as one segment, which is safe even if the process is then killed.

        The disk is synced in the background, and that ends before the next segment is written. If
        writing fails, the file is cut back to its last complete segment, and can still be closed.
        """
        # Clock marks are written first, so that all samples in a file that is cut short can be
        # timed.
        marks = [
            ChannelObject(LOG_GROUP, clock_channel(group), np.array(marks, dtype=np.float64))
            for group, marks in self._marks.items()
        ]
        for group, rows in self._pending.items():
            for channel in rows.channels:
                channel.properties = self._properties.pop((group, channel.channel), None)
        changed = [rows for rows in self._pending.values() if rows.has_news]
        groups, self._new_groups, self._marks, self.queued_bytes = self._new_groups, [], {}, 0
        try:
            if groups or marks or changed or self._events:
                self._write(groups, [*marks, *changed])
        finally:
            for rows in changed:
                rows.pieces.clear()

    def close(self, ending: Ending) -> None:
        try:
            self.flush()
            self._write([RootObject({"ending": ending})])
            self._await_sync()
        finally:
            self._release()

    def _release(self) -> None:
        self._syncer.shutdown()
        self._target.close()

    def _await_sync(self) -> None:
        sync, self._sync = self._sync, None
        if sync:
            sync.result()

    def _write(self, parents: list[Any], channels: Sequence[Any] = ()) -> None:
        # Each segment ends in a number whose last byte is never zero, so that a reader can tell
        # true zeros from those that a power cut leaves.
        self._segments += 1
        end_mark = ChannelObject(LOG_GROUP, "segment", np.array([float(self._segments)]))
        try:
            self._await_sync()
            self._target.check()
            file, log = self._target.file, GroupObject(LOG_GROUP, self._events)
            write_segment(file, [*parents, log, *channels, end_mark])
            file.flush()
        except OSError:
            self._target.cut_back(self._intact_length)
            raise
        self._events = {}
        self._intact_length = file.tell()
        self._sync = self._syncer.submit(os.fsync, file.fileno())


def _sync_folder(folder: Path) -> None:
    """Make sure that a new file's name survives a power cut.

    Windows neither needs nor allows this.
    """
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _channel_properties(channel: StoredChannel) -> dict[str, Any]:
    properties: dict[str, Any] = {
        "unit_string": channel.unit,
        "raw_unit": channel.input.unit,
        "description": (
            f"Stored as raw {channel.input.unit}. A reader that applies the NI_Scale properties "
            f"shows calibrated and zeroed {channel.unit}. For other readers, use `icetank export`."
        ),
        "delay": channel.input.delay,
        "incremental": channel.input.incremental,
        "zeroed": channel.zeroed,
        "role": channel.role,
        "sensor": channel.sensor,
        "capacity": channel.capacity,
        "NI_Scaling_Status": "unscaled",
        "NI_Number_Of_Scales": Uint32(2),
    }
    # Scale 0 is the calibration, and scale 1 subtracts the zero.
    scales = ((channel.slope, channel.intercept, _RAW_INPUT), (1.0, 0.0, 0))
    for number, (slope, intercept, source) in enumerate(scales):
        properties |= {
            f"NI_Scale[{number}]_Scale_Type": "Linear",
            f"NI_Scale[{number}]_Linear_Slope": float(slope),
            f"NI_Scale[{number}]_Linear_Y_Intercept": float(intercept),
            f"NI_Scale[{number}]_Linear_Input_Source": Uint32(source),
        }
    return {key: value for key, value in properties.items() if value is not None}
