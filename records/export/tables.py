"""Tables with units, in the form that the export writers take."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..base.errors import IcetankError
from ..base.notices import Notice
from ..base.quantities import name_key
from ..base.samples import section
from ..base.timestamps import is_time
from ..dataset import Channel, Dataset
from ..tabular.header_aliases import is_label

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class TableColumn:
    """A column of text, or an array of numbers or booleans in which NaN is a missing value."""

    name: str
    unit: str
    values: np.ndarray | Sequence[str]

    @property
    def header(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name


@dataclass(frozen=True, eq=False)
class Table:
    """A named table. `notes` are lines of text that are written above it, or as metadata."""

    name: str
    columns: Sequence[TableColumn]
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        if len({len(column.values) for column in self.columns}) > 1:
            raise ValueError(f'the columns of "{self.name}" differ in length')

    @property
    def rows(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    @classmethod
    def of_frame(
        cls,
        name: str,
        frame: "pd.DataFrame",
        unit_of: Callable[[str], str | None] = lambda _: "",
        notes: Sequence[str] = (),
    ) -> "Table":
        """A table from a DataFrame. `unit_of` gives a column's unit from its name."""
        columns = []
        for title, series in frame.infer_objects().items():
            if series.dtype.kind in "fiub":
                plain = series.to_numpy()
                values = plain if plain.dtype != object else series.to_numpy(float, na_value=np.nan)
            else:
                pairs = zip(series, series.isna(), strict=True)
                values = ["" if missing else str(cell) for cell, missing in pairs]
            columns.append(TableColumn(str(title), unit_of(str(title)) or "", values))
        return cls(name, columns, notes)


def between(data: Dataset, start: float, end: float, warnings: list[Notice]) -> Dataset:
    """The samples with start <= time < end [s]. Channels without times are left out."""
    channels, some_timed = [], any(channel.clock for channel in data.channels)
    for channel in data.channels:
        if some_timed and not channel.clock:
            text = f'{data.path}: "{channel.name}" has no sample times. It is not exported.'
            warnings.append(Notice("not-exported", text))
            continue
        clock = data.clock(channel)
        rows = clock.span(len(channel.values), start, end)
        if rows.start < rows.stop:
            values, cells = section(channel.values, rows), channel.cells and channel.cells[rows]
            channels.append(
                replace(channel, values=values, cells=cells, clock=clock.of_section(rows))
            )
    if not channels:
        raise IcetankError(f"{data.path}: there are no samples between --from and --to.")
    return replace(data, channels=tuple(channels), lines=())


def tables_of(data: Dataset, warnings: list[Notice]) -> list[Table]:
    """One table for each set of sample times, so that no sample is interpolated."""
    groups: list[tuple[np.ndarray | None, list[Channel]]] = []
    for channel in data.channels:
        if channel.problem and channel.cells is None:
            warnings.append(Notice("not-exported", f"{channel.problem} It is not exported."))
            continue
        times = channel.clock and channel.clock.times(len(channel.values))
        for known, members in groups:
            same = (
                np.array_equal(known, times)
                if known is not None and times is not None
                else known is times
            )
            if same and len(members[0].values) == len(channel.values):
                members.append(channel)
                break
        else:
            groups.append((times, [channel]))
    notes = [*data.comments]
    if run := data.run:
        if run.simulated:
            notes.append("SIMULATED")
        notes += [
            f"Run {data.path.stem}, started {run.started.isoformat(' ', 'seconds')}, {run.ending}"
        ]
        notes += filter(None, [run.note])
    tables = []
    for times, members in groups:
        columns = [_column(data, channel, members) for channel in members]
        own = next((n for n, c in enumerate(members) if name_key(c.name) == "time"), None)
        if times is not None and own is not None and _is_coarser(members[own], times):
            columns[own], own = replace(columns[own], name="as_logged"), None
        if times is not None and own is None:
            columns.insert(0, TableColumn("time", "s", times))
        name = members[0].group or members[0].name if len(groups) > 1 else data.path.stem
        tables.append(Table(name, columns, notes))
    return tables


def _is_coarser(column: Channel, times: np.ndarray) -> bool:
    """Whether the column's time stamps repeat, and the samples have been given finer times."""
    return bool(((np.diff(column.values[:]) == 0) & (np.diff(times) > 0)).any())


def _column(data: Dataset, channel: Channel, members: list[Channel]) -> TableColumn:
    # In an icetank run, the header is the role that every command looks for.
    name = channel.header if data.run and channel.header and channel.role else channel.name
    if channel.group and sum(other.name == channel.name for other in members) > 1:
        name = f"{channel.group}/{name}"
    first = channel.first_cell
    if is_time(first):
        return TableColumn(name, "", channel.texts)
    numbered = not channel.unit and any(re.match(r"0\d", cell) for cell in channel.cells or ())
    if channel.problem or numbered or (first and is_label(name)):
        return TableColumn(name, channel.unit, channel.texts)
    return TableColumn(name, channel.unit, channel.values[:])
