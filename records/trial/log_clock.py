"""The times of a trial's samples, fitted over neighbouring files so that the files join.

A device's clock is put on the logger's by its arrival times, and the logger's on UTC by the
receiver's fixes. Both come late by a varying time. Fitted in each file alone, they would leave an
overlap or a hole at every change of file.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import IcetankError
from ..base.notices import Notice
from ..base.utc import utc_text
from ..dataset import Floats
from ..tdms.clock_fit import KNOT_SPACING
from ..tdms.open_file import open_tdms, reading_tdms
from ..tdms.run_reader import arrival_marks, run_info_of

# The kind of event whose text is the UTC of the logger's time zero, as then known.
CLOCK_EVENT = "utc"
# How far from a file the arrivals and fixes lie that bear on its times.
REACH = 2 * KNOT_SPACING
# The two sides of a change of file have the same time zero, unless the receiver's time stepped.
LEAST_STEP = 1.0
# No computer's clock drifts this fast.
_FASTEST_DRIFT = 1e-3


@dataclass(frozen=True, eq=False)
class DeviceClock:
    """A device with a sample clock, in one file. `marks` are as `sample_times` takes them."""

    rate: float
    count: int
    marks: Floats
    delays: dict[str, float]
    begins_in_gap: bool
    ends_in_gap: bool


@dataclass(frozen=True, eq=False)
class Outline:
    """What a file says of time. `first` and `last` are rough, and on the logger's clock.

    `zeros` has rows of (the logger's time, the UTC of its time zero). `started` is the time zero
    with which the file was opened. A file that is not `whole` may lack samples at its end.
    """

    started: float
    first: float
    last: float
    whole: bool
    zeros: Floats
    devices: dict[str, DeviceClock]

    def with_zero(self, shift: float) -> "Outline":
        """A file that no fix fell in takes its own time zero, and this correction."""
        if len(self.zeros):
            return self
        return replace(self, zeros=np.array([[self.first, self.started + shift]]))


def read_outline(path: Path) -> Outline | None:
    """None if the file cannot be read, which is reported when its samples are wanted."""
    with contextlib.suppress(IcetankError, OSError):
        file = path.stat()
        return _outline_as_of(path, (file.st_size, file.st_mtime_ns, file.st_ctime_ns))
    return None


@lru_cache(2048)
def _outline_as_of(path: Path, _stamp: tuple[int, ...]) -> Outline | None:
    with reading_tdms(path, []):
        tdms, extent = open_tdms(path, samples=True)
        if (run := run_info_of(path, tdms, extent)) is None:
            return None
        zeros = [(e.time, float(e.text)) for e in run.events if e.kind == CLOCK_EVENT]
        moments, devices = [time for time, _ in zeros], {}
        for group in tdms.groups():
            sources = [c for c in group.channels() if "raw_unit" in c.properties and len(c)]
            if sources and group.properties.get("stamped"):
                moments += [*group["time"][:1], *group["time"][-1:]]
            elif sources:
                marks = arrival_marks(tdms, group.name)
                device = devices[group.name] = _device_clock(group, sources, marks)
                start = sources[0].properties["wf_start_offset"]
                moments += [start, start + device.count / device.rate, *marks[-1:, 2]]
    return Outline(
        run.started.timestamp(),
        float(min(moments, default=0)),
        float(max(moments, default=0)),
        run.ending == "complete",
        np.array(zeros).reshape(-1, 2),
        devices,
    )


def _device_clock(group: Any, sources: list[Any], marks: Floats) -> DeviceClock:
    missing = np.isnan([source.read_data(scaled=False)[[0, -1]] for source in sources])
    return DeviceClock(
        group.properties["rate_hz"],
        max(map(len, sources)),
        marks.copy(),
        {source.name: source.properties.get("delay", 0.0) for source in sources},
        bool(missing[:, 0].all()),
        bool(missing[:, 1].all()),
    )


def step_between(earlier: Outline, later: Outline) -> float:
    """How far the receiver's time moved against the logger's clock from one file to the next."""
    return float(later.zeros[0, 1] - earlier.zeros[-1, 1])


def joined_marks(outlines: Sequence[Outline], own: int, name: str) -> Floats:
    """A device's marks in one of consecutive files, with the others' where its count runs on.

    Rows count from that file's first. Every break in the count is stored behind a gap's filling.
    """
    device = outlines[own].devices[name]
    parts = [device.marks]

    later, offset = device, 0
    for outline in reversed(outlines[:own]):
        if not outline.whole:
            break
        if (earlier := outline.devices.get(name)) is None:
            continue
        if not _runs_on(earlier, later):
            break
        first, offset = earlier.marks[-1, 0], offset - earlier.count
        parts.insert(0, _relabelled(earlier.marks, first, 0, offset))
        if first:
            break
        later = earlier

    earlier, offset = device, 0
    for previous, outline in zip(outlines[own:], outlines[own + 1 :], strict=False):
        if not previous.whole:
            break
        if (later := outline.devices.get(name)) is None:
            continue
        if not _runs_on(earlier, later):
            break
        offset += earlier.count
        parts.append(_relabelled(later.marks, 0, device.marks[-1, 0], offset))
        if later.marks[-1, 0]:
            break
        earlier = later
    return np.vstack(parts)


def _runs_on(earlier: DeviceClock, later: DeviceClock) -> bool:
    marked = len(earlier.marks) > 0 and len(later.marks) > 0 and later.marks[0, 0] == 0
    return marked and not (earlier.ends_in_gap or later.begins_in_gap)


def _relabelled(marks: Floats, first: float, label: float, offset: int) -> Floats:
    """The marks of the stretch from row `first`, as part of another file's stretch."""
    stretch = marks[marks[:, 0] == first] + np.array([0, offset, 0])
    stretch[:, 0] = label
    return stretch


def on_utc(times: Floats, outlines: Sequence[Outline], warnings: list[Notice]) -> Floats:
    """The logger's times as UTC, by the fixes in consecutive files with no step between them.

    A fix arrives late but never early, so the highest time zero around each of the logger's whole
    minutes is the best. A better estimate thus moves the samples before it and does not stretch
    them.
    """
    moments, zeros = np.vstack([outline.zeros for outline in outlines]).T
    first, last = math.floor(times[0] / KNOT_SPACING), math.ceil(times[-1] / KNOT_SPACING)
    knots = np.arange(first, last + 1) * KNOT_SPACING
    distances = np.abs(moments - knots[:, None])
    near = distances <= np.maximum(distances.min(axis=1, keepdims=True), KNOT_SPACING)
    best = np.where(near, zeros, -np.inf).max(axis=1)
    for knot, zero, change in zip(knots, best, np.diff(best), strict=False):
        if abs(change) > _FASTEST_DRIFT * KNOT_SPACING:
            warnings.append(
                f"the receiver's time moved by {change:+.2f} s against the computer's clock. The "
                f"change is spread over the minute from {utc_text(zero + knot, digits=0)}, so a "
                f"shaft rate from counted turns is wrong by {abs(change) / KNOT_SPACING:.1%} there."
            )
    return times + np.interp(times, knots, best)
