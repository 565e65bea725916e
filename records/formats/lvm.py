"""LabVIEW Measurement files, in one segment or many."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..base import limits
from ..base.errors import IcetankError
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.number_patterns import plain_float
from ..base.timestamps import parse_datetime
from ..dataset import Channel, Clock, Dataset, Floats, from_first_sample
from ..tabular.cells import NumberFormat, is_number, parse_cells
from ..tabular.header_aliases import name_and_unit

SIGNATURE = b"LabVIEW Measurement"
_END = "***End_of_Header***"


@dataclass
class _Segment:
    tags: dict[str, list[str]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)

    def tag(self, key: str, column: int) -> str:
        cells = self.tags.get(key, [])
        return cells[column] if column < len(cells) else ""


def read_lvm(path: Path, text: str, warnings: list[Notice]) -> Dataset:
    header, segments = _segments(path, text)
    if not any(segment.rows for segment in segments):
        raise IcetankError(f"{path}: it has a header, but no samples. Check that it is complete.")
    options = FileOptions(decimal="comma" if _has_commas(header, segments) else "point")
    parts: dict[tuple[str, str, int], list[Channel]] = {}
    origin = next((s for segment in segments if (s := _start(segment, 1)) is not None), None)
    for segment in filter(lambda segment: segment.rows, segments):
        seen: list[str] = []
        for channel in _channels(path, segment, header, origin, options):
            key = (channel.name, channel.unit, seen.count(channel.name))
            parts.setdefault(key, []).append(channel)
            seen.append(channel.name)
    channels = [_joined(path, members, warnings) for members in parts.values()]
    lines = [line for segment in segments for line in segment.lines]
    whole = all(len(channel.values) == len(lines) for channel in channels)
    return Dataset(
        path, from_first_sample(channels)[0], lines=lines if whole else (), warnings=warnings
    )


def _has_commas(header: _Segment, segments: list[_Segment]) -> bool:
    """Whether the decimal mark is a comma. Version 1 files do not state it, so Delta_X is used."""
    stated = header.tag("Decimal_Separator", 1)
    return stated == "," if stated else "," in segments[0].tag("Delta_X", 1)


def _unescaped(cell: str) -> str:
    return re.sub(r"\\([01][\dA-F]|2C|5C)", lambda code: chr(int(code[1], 16)), cell).strip()


def _segments(path: Path, text: str) -> tuple[_Segment, list[_Segment]]:
    separator = "," if text[len(SIGNATURE) :].startswith(",") else "\t"
    header = current = _Segment()
    segments: list[_Segment] = []
    in_header, special = True, False
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.split(separator)
        tag = cells[0].strip()
        if special or tag == "***Start_Special***":
            special = tag != "***End_Special***"
        elif tag == _END:
            in_header = False
        elif not line.strip(separator + " "):
            continue
        elif in_header:
            current.tags[tag] = [_unescaped(cell) for cell in cells]
        elif tag == "X_Value":
            limits.require_within(path, len(cells), limits.COLUMNS, "columns")
            if current is header or current.rows:
                segments.append(current := _Segment())
            current.names = [_unescaped(cell) for cell in cells]
        elif re.fullmatch(r"[A-Z][A-Za-z_/]+", tag) and tag not in ("NaN", "Inf"):
            segments.append(current := _Segment({tag: cells}, current.names))
            in_header = True
        else:
            if current is header:
                segments.append(current := _Segment())
            current.lines.append(number)
            current.rows.append([cell.strip() for cell in cells])
    return header, segments


def _start(segment: _Segment, column: int) -> float | None:
    try:
        start_time = parse_datetime(f"{segment.tag('Date', column)} {segment.tag('Time', column)}Z")
    except IcetankError:
        return None
    return start_time.timestamp()


def _tag_number(segment: _Segment, key: str, column: int) -> float:
    text = segment.tag(key, column)
    return plain_float(text) if is_number(text) else 0.0


def _channels(
    path: Path, segment: _Segment, header: _Segment, origin: float | None, options: FileOptions
) -> list[Channel]:
    x_columns, number_format = header.tag("X_Columns", 1) or "One", NumberFormat.of(())
    names = segment.names or [
        "X_Value" if n == 0 or (x_columns == "Multi" and n % 2 == 0) else f"column {n + 1}"
        for n in range(len(segment.rows[0]))
    ]
    for line, row in zip(segment.lines, segment.rows, strict=True):
        if any(row[len(names) :]):
            raise IcetankError(
                f"{path}, line {line}: {len(row)} cells, but the header names {len(names)}. "
                "Remove the extra cell."
            )
    channels, stamps = [], None
    for column, title in enumerate(names):
        cells = [row[column] if column < len(row) else "" for row in segment.rows]
        if title in ("Comment", "") and column == len(names) - 1 and not any(cells):
            continue
        read = parse_cells(cells, "", number_format, options)
        problem = read.problem(path, title, segment.lines)
        if title == "X_Value":
            if problem:
                raise IcetankError(problem)
            stamps = read.values if any(cells) else None
            continue
        # If a channel has its own time column, its tags may be above either of the two columns.
        place = column if segment.tag("Samples", column) or x_columns != "Multi" else column - 1
        place = 1 if title == "Comment" else place
        count = len(cells)
        while count and not cells[count - 1] and title != "Comment":
            count -= 1  # a slower channel ends sooner
        name, unit = name_and_unit(title)
        unit = "" if title == "Comment" else segment.tag("Y_Unit_Label", place) or unit
        clock = _clock(segment, place, None if stamps is None else stamps[:count], origin)
        channels.append(
            Channel(
                name,
                unit,
                read.values[:count],
                clock,
                header=title,
                problem=problem,
                cells=cells[:count] if problem else None,
            )
        )
    return channels


def _clock(
    segment: _Segment, place: int, stamps: Floats | None, origin: float | None
) -> Clock | None:
    if segment.tag("X_Dimension", place) not in ("", "Time"):
        return None
    if stamps is not None:
        return Clock(stamps=stamps) if np.isfinite(stamps).all() else None
    start, step = _tag_number(segment, "X0", place), _tag_number(segment, "Delta_X", place)
    if not start and origin is not None and (began := _start(segment, place)) is not None:
        start = began - origin
    return Clock(start, step) if step > 0 else None


def _joined(path: Path, parts: list[Channel], warnings: list[Notice]) -> Channel:
    first, clock = parts[0], parts[0].clock
    if len(parts) > 1 or (clock and clock.stamps is not None):
        times = [part.clock.times(len(part.values)) for part in parts if part.clock]
        stamps = np.concatenate(times) if len(times) == len(parts) else None
        if stamps is not None and (np.diff(stamps) < 0).any():
            stamps = None
            message = (
                f'{path}: the times of "{first.name}" run backwards, so they are not used. If the '
                "samples follow one another without a break, give --sample-rate."
            )
            warnings.append(Notice("time-runs-backwards", message))
        clock = None if stamps is None else Clock(stamps=stamps)
    return Channel(
        first.name,
        first.unit,
        np.concatenate([part.values for part in parts]),
        clock,
        header=first.header,
        cells=first.cells if len(parts) == 1 else None,
        problem=next((part.problem for part in parts if part.problem), ""),
    )
