"""Text and matrices in formats whose columns have data types, such as MATLAB, HDF5 and Parquet."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..base import limits
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.time_columns import MATLAB_DATES, mentions_time
from ..dataset import Channel
from .cells import NumberFormat, parse_cells


def text_channel(
    path: Path, name: str, unit: str, group: str, cells: Sequence[str], options: FileOptions
) -> Channel:
    """A channel from a column of text, which is parsed if it holds numbers or times."""
    read = parse_cells(cells, unit, NumberFormat.of(()), options)
    problem = read.problem(path, name)
    return Channel(name, read.unit, read.values, group=group, cells=read.cells, problem=problem)


def matrix_channels(
    path: Path, name: str, unit: str, group: str, matrix: np.ndarray, warnings: list[Notice]
) -> Iterator[Channel]:
    """A channel for each column of a matrix, or for each row if it is far wider than long."""
    rows, columns = matrix.shape
    if rows == 1 or columns > max(100, rows):
        matrix = matrix.T
        if rows > 1:
            message = f'{path}: "{name}" is {rows} by {columns}, so each row is taken as a channel.'
            warnings.append(Notice("matrix-transposed", message))
    limits.require_within(path, matrix.shape[1], limits.COLUMNS, "columns")
    for number, column in enumerate(matrix.T, 1):
        with np.errstate(all="ignore"):
            values = np.array(column, dtype=np.float64)
        label = name if matrix.shape[1] == 1 else f"{name}({number})"
        low, high = MATLAB_DATES.low, MATLAB_DATES.high
        dated = not unit and mentions_time(name) and ((values > low) & (values < high)).all()
        if dated:
            message = f'{path}: "{label}" is taken as MATLAB date numbers, which count days.'
            warnings.append(Notice("date-numbers-assumed", message))
        yield Channel(label, "d" if dated else unit, values, group=group)
