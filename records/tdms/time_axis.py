"""The sample times of another program's TDMS channels, whose segments may each restate them."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nptdms.reader import TdmsReader

from ..base.notices import Notice
from ..base.samples import PART, stored
from ..base.units import converts, factor
from ..dataset import Clock, Floats

# A channel's properties, and the number of the first sample that they hold for.
Change = tuple[int, dict[str, Any]]
_WATCHED = ("wf_start_time", "wf_start_offset", "wf_increment", "NI_Scale[", "unit_string")
# A computer that stamps each block as it arrives is not expected to be later than this [s].
_LARGEST_JITTER = 0.1


class _History(TdmsReader):
    """npTDMS keeps only the last value of a property. This reader keeps the earlier ones too."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self.changes: dict[str, list[Change]] = {}
        self._counts: dict[str, int] = {}

    def _update_object_metadata(self, *arguments: Any, **keywords: Any) -> None:
        self._counts = {name: each.num_values for name, each in self.object_metadata.items()}
        super()._update_object_metadata(*arguments, **keywords)

    def _update_object_properties(self, stated: Any, *arguments: Any, **keywords: Any) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        super()._update_object_properties(stated, *arguments, **keywords)
        for name, pairs in (stated or {}).items():
            changes = self.changes.setdefault(name, [])
            before = changes[-1][1] if changes else {}
            now = before | {k: _plain(v) for k, v in pairs if k.startswith(_WATCHED)}
            if now != before:
                count = self._counts.get(name, 0)
                if changes and changes[-1][0] == count:
                    changes.pop()
                changes.append((count, now))


def _plain(value: Any) -> Any:
    return value.as_datetime64() if hasattr(value, "as_datetime64") else value


def property_changes(file: Any) -> dict[str, list[Change]]:
    """For each channel's path, how its times and scales were stated, if that was more than once."""
    if sum(any(key.encode("ascii") in part for key in _WATCHED) for part in _metadata(file)) < 2:
        return {}
    file.seek(0)
    reader = _History(file)
    reader.read_metadata()
    return reader.changes


def _metadata(file: BinaryIO) -> Iterator[bytes]:
    size, position = file.seek(0, 2), 0
    while position + 28 <= size:
        file.seek(position)
        lead_in = file.read(28)
        length, metadata = struct.unpack(">QQ" if lead_in[4] & 64 else "<QQ", lead_in[12:])
        yield file.read(min(metadata, size))
        position += 28 + length


def absolute_start(properties: dict[str, Any]) -> np.datetime64 | None:
    start = properties.get("wf_start_time")
    # LabVIEW writes its epoch, 1904, where time is relative.
    known = isinstance(start, np.datetime64) and start > np.datetime64("1905-01-01")
    return start if known else None


def stated_parts(source: Any, changes: list[Change]) -> list[Change]:
    """The channel's properties for each part of its samples.

    What is stated only once, or only after the last sample, holds for all of them.
    """
    parts = [(first, stated) for first, stated in changes if first < len(source)]
    if len(parts) < 2:
        return [(0, source.properties)]
    earliest = source.properties | {
        k: v for _, stated in reversed(parts) for k, v in stated.items()
    }
    earliest["wf_start_offset"] = 0.0
    return [(first if n else 0, earliest | stated) for n, (first, stated) in enumerate(parts)]


@dataclass(frozen=True)
class _Part:
    """Evenly spaced samples. `start` is None where the segment does not restate it."""

    count: int
    start: float | None
    step: float


def clock_of(
    path: Path,
    source: Any,
    stated: list[Change],
    origin: np.datetime64 | None,
    warnings: list[Notice],
) -> Clock | None:
    unit = str(source.properties.get("wf_xunit_string") or "s").strip() or "s"
    if not all(float(properties.get("wf_increment", 0)) > 0 for _, properties in stated):
        return None
    if not converts(unit, "s"):
        message = (
            f'{path}: the axis of "{source.name}" is in "{unit}", which is not a unit of time, so '
            "it has no sample times. If it is a recording, give --sample-rate."
        )
        warnings.append(Notice("axis-not-time", message))
        return None
    parts, before, scale = [], None, factor(unit, "s")
    ends = [*(first for first, _ in stated[1:]), len(source)]
    for (first, properties), end in zip(stated, ends, strict=True):
        start = float(properties.get("wf_start_offset", 0)) * scale
        if (absolute := absolute_start(properties)) is not None and origin is not None:
            start += float((absolute - origin) / np.timedelta64(1, "s"))
        elif isinstance(relative := properties.get("wf_start_time"), np.datetime64) and stated[1:]:
            start += float((relative - stated[0][1]["wf_start_time"]) / np.timedelta64(1, "s"))
        step = float(properties["wf_increment"]) * scale
        parts.append(_Part(end - first, None if start == before else start, step))
        before = start
    return _joined(f'{path}: "{source.name}"', parts, warnings)


def _joined(place: str, parts: list[_Part], warnings: list[Notice]) -> Clock:
    """One clock for all parts. A part follows the one before it, unless it starts clearly later."""
    first, step = parts[0].start or 0.0, parts[0].step
    stated_end, early = first, 0.0
    for part in parts:
        start = stated_end if part.start is None else part.start
        if stated_end - start < _LARGEST_JITTER:
            early = max(early, stated_end - start)
        stated_end = start + part.count * part.step
    starts, gaps, end, behind = [], [], first, 0.0
    for part in parts:
        late = 0.0 if part.start is None else part.start - end
        if late > max(part.step / 2, min(2 * early, _LARGEST_JITTER)):
            gaps.append((end - first, late))
            end += late
        behind = max(behind, -late - max(part.step, _LARGEST_JITTER))
        starts.append(end - first)
        end += part.count * part.step
    steps = sorted({part.step for part in parts})
    if gaps:
        message = (
            f"{place} has {len(gaps)} gap(s) between its segments. The first is from "
            f"{gaps[0][0]:.6g} to {sum(gaps[0]):.6g} s."
        )
        warnings.append(Notice("recording-paused", message))
    if behind > 0:
        message = (
            f"{place} has a segment that starts before the one before it has ended. It is taken "
            "to follow without a break, so check the times."
        )
        warnings.append(Notice("time-runs-backwards", message))
    if len(steps) > 1:
        message = (
            f"{place} changes its sample rate, between {1 / steps[-1]:g} and {1 / steps[0]:g} Hz. "
            "A mean over such a change gives more weight to the faster part."
        )
        warnings.append(Notice("sample-rate-changes", message))
    elif not gaps:
        return Clock(first, step)
    firsts = np.cumsum([0, *(part.count for part in parts)])
    table = np.array([starts, [part.step for part in parts]])

    def times(low: int, high: int) -> Floats:
        samples = np.arange(low, high)
        own = np.searchsorted(firsts, samples, "right") - 1
        return table[0, own] + table[1, own] * (samples - firsts[own])

    count = int(firsts[-1])
    stamps = stored(count, times) if count > PART else times(0, count)
    return Clock(first, step if len(steps) == 1 else 0.0, stamps)
