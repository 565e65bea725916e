"""Text columns in formats whose columns have data types, such as MATLAB and Parquet."""

from collections.abc import Sequence
from pathlib import Path

from ..base.file_options import FileOptions
from ..dataset import Channel
from .cells import NumberFormat, parse_cells


def text_channel(
    path: Path, name: str, unit: str, group: str, cells: Sequence[str], options: FileOptions
) -> Channel:
    """A channel from a column of text, which is parsed if it holds numbers or times."""
    read = parse_cells(cells, unit, NumberFormat.of(()), options)
    problem = read.problem(path, name)
    return Channel(name, read.unit, read.values, group=group, cells=read.cells, problem=problem)
