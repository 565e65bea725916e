"""The times of a trial's samples, fitted over neighbouring files so that the files join.

A device's clock is converted to the logger's by the times at which its samples arrived. The
logger's clock is converted to UTC by the satellite receiver's fixes. Samples and fixes both arrive
with a varying delay, so a separate fit for each file would leave an overlap or a gap between files.
This is icetank's own method; it has no publication.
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
# Arrivals and fixes up to this far [s] from a file affect its times.
REACH = 2 * KNOT_SPACING
# Two consecutive files have the same time zero, unless the receiver's time stepped.
LEAST_STEP = 1.0
# No computer's clock drifts this fast.
_FASTEST_DRIFT = 1e-3


@dataclass(frozen=True, eq=False)
class DeviceClock:
    """The timing of one device with a sample clock, in one file.

    `marks` are its arrival times, in the form that `sample_times` takes.
    """

    rate: float
    count: int
    marks: Floats
    delays: dict[str, float]
    begins_in_gap: bool
    ends_in_gap: bool


@dataclass(frozen=True, eq=False)
class Outline:
    """The timing information of one log file, without its samples.

    `first` and `last` are approximate, and on the logger's clock. `zeros` has rows of (the logger's
    time, the UTC of its time zero). `started` is the time zero with which the file was opened. A
    file that is not `whole` may lack samples at its end.
    """

    started: float
    first: float
    last: float
    whole: bool
    zeros: Floats
    devices: dict[str, DeviceClock]

    def with_zero(self, shift: float) -> "Outline":
        """The outline with a time zero. A file without a fix uses its own, plus `shift` [s]."""
        if len(self.zeros):
            return self
        return replace(self, zeros=np.array([[self.first, self.started + shift]]))


def read_outline(path: Path) -> Outline | None:
    """The file's outline, or None if it cannot be read. Reading its samples reports why."""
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
        logger_times, devices = [time for time, _ in zeros], {}
        for group in tdms.groups():
            sources = [c for c in group.channels() if "raw_unit" in c.properties and len(c)]
            if sources and group.properties.get("stamped"):
                logger_times += [*group["time"][:1], *group["time"][-1:]]
            elif sources:
                marks = arrival_marks(tdms, group.name)
                device = devices[group.name] = _device_clock(group, sources, marks)
                start = sources[0].properties["wf_start_offset"]
                logger_times += [start, start + device.count / device.rate, *marks[-1:, 2]]
    return Outline(
        run.started.timestamp(),
        float(min(logger_times, default=0)),
        float(max(logger_times, default=0)),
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
    """A device's arrival marks in file number `own`, extended by those of its neighbours.

    A neighbour's marks are added as far as the sample count continues without a break. Rows count
    from the first row of file `own`. Every break in the count is stored after the NaN rows that
    fill a gap.
    """
    device = outlines[own].devices[name]
    parts = [device.marks]

    later, offset = device, 0
    for outline in reversed(outlines[:own]):
        if not outline.whole:
            break
        if (earlier := outline.devices.get(name)) is None:
            continue
        if not _count_continues(earlier, later):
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
        if not _count_continues(earlier, later):
            break
        offset += earlier.count
        parts.append(_relabelled(later.marks, 0, device.marks[-1, 0], offset))
        if later.marks[-1, 0]:
            break
        earlier = later
    return np.vstack(parts)


def _count_continues(earlier: DeviceClock, later: DeviceClock) -> bool:
    marked = len(earlier.marks) > 0 and len(later.marks) > 0 and later.marks[0, 0] == 0
    return marked and not (earlier.ends_in_gap or later.begins_in_gap)


def _relabelled(marks: Floats, first: float, label: float, offset: int) -> Floats:
    """The marks of the stretch from row `first`, as part of another file's stretch."""
    stretch = marks[marks[:, 0] == first] + np.array([0, offset, 0])
    stretch[:, 0] = label
    return stretch


def on_utc(times: Floats, outlines: Sequence[Outline], warnings: list[Notice]) -> Floats:
    """Convert the logger's times to UTC, by the fixes in consecutive files without a time step.

    A fix arrives late but never early, so the highest time zero around each whole minute of the
    logger is the best estimate. A better estimate therefore shifts the samples before it, and does
    not stretch them.
    """
    logger_times, zeros = np.vstack([outline.zeros for outline in outlines]).T
    first, last = math.floor(times[0] / KNOT_SPACING), math.ceil(times[-1] / KNOT_SPACING)
    knots = np.arange(first, last + 1) * KNOT_SPACING
    distances = np.abs(logger_times - knots[:, None])
    near = distances <= np.maximum(distances.min(axis=1, keepdims=True), KNOT_SPACING)
    best = np.where(near, zeros, -np.inf).max(axis=1)
    for knot, zero, change in zip(knots, best, np.diff(best), strict=False):
        if abs(change) > _FASTEST_DRIFT * KNOT_SPACING:
            warnings.append(
                Notice(
                    "receiver-time-moved",
                    f"the receiver's time moved by {change:+.2f} s against the computer's clock. "
                    "The change is spread over the minute from "
                    f"{utc_text(zero + knot, digits=0)}, so a shaft rate from counted turns is "
                    f"wrong by {abs(change) / KNOT_SPACING:.1%} there.",
                )
            )
    return times + np.interp(times, knots, best)
