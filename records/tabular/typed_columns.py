"""Channels from formats whose columns have types of their own."""

from collections.abc import Sequence
from pathlib import Path

from ..base.file_options import FileOptions
from ..dataset import Channel
from .cells import NumberFormat, parse_cells


def text_channel(
    path: Path, name: str, unit: str, group: str, cells: Sequence[str], options: FileOptions
) -> Channel:
    """A column of text, which may still spell numbers or times."""
    read = parse_cells(cells, unit, NumberFormat.of(()), options)
    problem = read.complaint and f'{path}, row {read.row + 1}, column "{name}": {read.complaint}'
    return Channel(name, read.unit, read.values, group=group, cells=read.cells, problem=problem)
