"""`read_file`, through which every table and recording is read."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ..base.column_spec import Column, parse_column
from ..base.file_options import FileOptions
from ..base.quantities import name_key
from ..base.resources import too_large_to_read
from ..base.samples import no_readings
from ..base.text import unreadable
from ..dataset import Dataset
from ..formats.detect import read_any
from ..schema.rig import DerivedChannel, RigChannel
from ..tabular.header_aliases import with_spelled_units, with_standard_names
from .columns import apply_columns, combine
from .crosstalk_friction import without_crosstalk, without_friction
from .derived import with_derived
from .missing_values import without_marks
from .plausibility import unit_warnings
from .sample_times import with_time
from .time_column import with_time_completed, with_time_named


def read_file(
    path: str | Path, columns: Iterable[str] = (), options: FileOptions | None = None
) -> Dataset:
    """Read a run file, or a table or recording in a format of docs/reference/reading.md.

    Each of `columns` is `NAME=SOURCE[:UNIT]`. SOURCE is a header, a channel name, a 1-based column
    number, or a sum of these such as `DragL + DragR`. `book.xlsx#NAME` names a worksheet.
    """
    return _read(path, columns, options, samples=True)


def read_table(
    path: str | Path, columns: Iterable[str] = (), options: FileOptions | None = None
) -> Dataset:
    """Like `read_file`, for rows that are not samples, such as mean values. They get no clock."""
    return _read(path, columns, options, samples=False)


def _read(
    path: str | Path, columns: Iterable[str], options: FileOptions | None, *, samples: bool
) -> Dataset:
    path, worksheet = split_worksheet(Path(path))
    options = FileOptions(worksheet).over(options or FileOptions())
    mappings = [parse_column(column) for column in columns]
    try:
        return _dataset(path, mappings, options, samples=samples)
    except MemoryError:
        raise too_large_to_read(path) from None


def _dataset(path: Path, mappings: list[Column], options: FileOptions, *, samples: bool) -> Dataset:
    try:
        data = read_any(path, options)
    except OSError as error:
        raise unreadable(path, error) from None
    numbered = (replace(channel, number=n) for n, channel in enumerate(data.channels, 1))
    data = replace(data, channels=tuple(numbered))
    if data.run:
        derived = [*map(DerivedChannel.model_validate, data.run.setup["rig"].get("derived", []))]
        data = without_friction(_with_roles(without_crosstalk(data)))
        return apply_columns(with_derived(data, derived), mappings)
    data = apply_columns(with_spelled_units(without_marks(data)), mappings)
    data = with_standard_names(data, (mapping.name for mapping in mappings))
    if samples:
        data = with_time(with_time_completed(with_time_named(data), options), options.sample_rate)
    else:
        data = with_time_completed(data, options)
    data.warnings.extend(unit_warnings(data))
    return data


def split_worksheet(path: Path) -> tuple[Path, str | None]:
    """The file and the worksheet in `book.xlsx#NAME`, unless a file has exactly that name."""
    match = re.fullmatch(r"(.+?\.(?:xls[xm]?|mat|h5|hdf5?|nc))#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(match[1]), match[2]) if match and not path.exists() else (path, None)


def _with_roles(data: Dataset) -> Dataset:
    """Let each role in the rig be found by its name. Load cells that share a role are added."""
    assert data.run is not None
    channels = list(data.channels)
    devices = data.run.setup["rig"].get("device", [])
    rig = [RigChannel.model_validate(entry) for device in devices for entry in device["channel"]]
    for role in dict.fromkeys(channel.role for channel in data.channels if channel.role):
        members = [channel for channel in data.channels if channel.role == role]
        absent = {c.name for c in rig if c.effective_role == role} - {c.name for c in members}
        if len(members) == 1 and not absent:
            if name_key(members[0].name) != role:
                channels[channels.index(members[0])] = replace(members[0], header=role)
            continue
        for member in members:
            if name_key(member.name) == role:
                channels[channels.index(member)] = replace(member, name=f"{role} (part)")
        total = combine(data, role, [(1, member) for member in members])
        if absent:
            problem = (
                f"{data.path}: {role} is a sum, and {', '.join(sorted(absent))} was not recorded. "
                f"If the other channels carried all the load, give --column {role}=SOURCE."
            )
            total = replace(total, values=no_readings(len(total.values)), problem=problem)
        channels.append(total)
    return replace(data, channels=tuple(channels))
