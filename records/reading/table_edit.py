"""Editing a table that people also edit by hand, keeping its units, columns and comments."""

import math
from collections.abc import Mapping
from pathlib import Path

from ..base.errors import IcetankError
from ..base.file_options import FileOptions, StatedLines
from ..base.quantities import name_key
from ..base.saving import Snapshot
from ..base.units import factor
from ..tabular.cells import with_point
from ..tabular.delimited import table_bytes
from ..tabular.header_aliases import name_and_unit
from .reader import read_table
from .validated_rows import table_file

Cell = str | float


class EditableTable:
    """A table's rows for editing. `units` gives the caller's unit for each numeric column."""

    def __init__(
        self, path: Path, units: Mapping[str, str], options: FileOptions | None = None
    ) -> None:
        self.path, self._units, self.snapshot = path, units, Snapshot(path)
        self._headers: dict[str, str] = {}
        self._factors: dict[str, float] = {}
        self._comments: tuple[str, ...] = ()
        self._obstacle = ""
        self.rows: list[dict[str, Cell]] = []
        if not (source := table_file(path, [], options)).exists():
            return
        table = read_table(source, (), options)
        if StatedLines.of(source, options or FileOptions()):
            self._obstacle = "campaign.toml gives the numbers of its lines, which would change"
        elif any(
            warning.code in ("other-tables", "short-rows-missing") for warning in table.warnings
        ):
            self._obstacle = "a part of it was not read, and would be lost"
        self._comments = table.comments
        self.rows = [{} for _ in table.lines]
        for channel in table.channels:
            name = name_key(channel.name)
            if name in self._headers:
                raise IcetankError(f'{path}: two columns are called "{channel.name}". Rename one.')
            own, unit = name_and_unit(channel.header)
            own = own if unit else channel.name  # the unit may have been part of the name
            unit = channel.unit if name in units else unit
            self._headers[name] = f"{own} [{unit}]" if unit else own
            cells: list[Cell] = [with_point(cell) for cell in channel.texts]
            if name in units and (channel.unit or any(cells)):
                self._factors[name] = table.unit_factor(channel, units[name])
                cells = [float(f"{value:.10g}") for value in table.numbers(name, units[name])]
            elif name in units:
                del self._headers[name]
            for row, cell in zip(self.rows, cells, strict=True):
                row[name] = "" if isinstance(cell, float) and math.isnan(cell) else cell

    def save(self) -> None:
        if self._obstacle:
            raise IcetankError(
                f"{self.path}: nothing was saved, since {self._obstacle}. Edit it in a spreadsheet."
            )
        for name in dict.fromkeys(name for row in self.rows for name in row if row[name] != ""):
            if name not in self._headers:
                unit = self._units.get(name)
                self._headers[name] = f"{name} [{unit}]" if unit else name
        rows = (
            [
                cell / self._factors.get(name, 1)
                if isinstance(cell := row.get(name, ""), float)
                else cell
                for name in self._headers
            ]
            for row in self.rows
        )
        self.snapshot.save(table_bytes(list(self._headers.values()), rows, self._comments))

    def in_si(self, row: Mapping[str, Cell], si_units: Mapping[str, str]) -> dict[str, Cell]:
        """The filled cells of a row, converted to SI units for a settings model."""
        return {
            name: cell * factor(self._units[name], si_units[name])
            if isinstance(cell, float) and name in si_units
            else cell
            for name, cell in row.items()
            if cell != ""
        }
