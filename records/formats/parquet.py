"""Parquet files. A column's unit is in its metadata, under `unit`, or in its name."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from ..base import limits
from ..base.file_options import FileOptions
from ..base.timestamps import seconds_of
from ..dataset import Channel, Dataset
from ..tabular.arrow_cells import ArrowCells
from ..tabular.header_aliases import name_and_unit
from ..tabular.typed_columns import text_channel


def read_parquet(path: Path, options: FileOptions) -> Dataset:
    with limits.reporting_damage(path), path.open("rb") as stream:
        file = pyarrow.parquet.ParquetFile(stream)
        about = file.metadata
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        rows = max(about.num_rows, sum(group.num_rows for group in groups))
        limits.require_within(path, about.num_columns, limits.COLUMNS, "columns")
        limits.require_within(path, about.num_columns * rows, limits.VALUES, "values")
        size = sum(group.total_byte_size for group in groups)
        limits.require_within(path, size, limits.UNPACKED_BYTES, "bytes when unpacked")
        table = file.read(use_threads=False)
        table.validate(full=True)
        if table.num_rows != about.num_rows:
            raise limits.damaged(path, f"it states {about.num_rows} rows, and has {table.num_rows}")
        pairs = zip(table.schema, table.columns, strict=True)
        notes = (table.schema.metadata or {}).get(b"notes", b"").decode("utf-8", "replace")
        channels = tuple(_channel(path, *pair, options) for pair in pairs)
        return Dataset(path, channels, comments=tuple(notes.splitlines()))


def _channel(path: Path, field: Any, column: Any, options: FileOptions) -> Channel:
    stated = {
        key: value.decode("utf-8", "replace") for key, value in (field.metadata or {}).items()
    }
    name, unit = name_and_unit(field.name)
    name, unit = stated.get(b"name", name), stated.get(b"unit", unit)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind, is_a, cells = column.type, pa.types, None
    if is_a.is_timestamp(kind):
        values, unit = seconds_of(column.to_numpy()), "s"
        cells = ArrowCells(
            column.cast(pa.timestamp(kind.unit, kind.tz and "UTC")).cast(pa.string())
        )
    elif is_a.is_duration(kind):
        values, unit = column.to_numpy() / np.timedelta64(1, "s"), "s"
    elif any(
        test(kind) for test in (is_a.is_integer, is_a.is_floating, is_a.is_decimal, is_a.is_boolean)
    ):
        values = column.cast(pa.float64(), safe=False).to_numpy()
    else:
        texts = ["" if cell is None else str(cell) for cell in column.to_pylist()]
        return replace(text_channel(path, name, unit, "", texts, options), header=field.name)
    return Channel(name, unit, values, header=field.name, cells=cells)
