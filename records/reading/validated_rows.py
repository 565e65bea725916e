"""The campaign's hand-edited tables, checked row by row."""

import math
import re
from pathlib import Path
from typing import Any

from ..base.errors import IcetankError, closest, suggest
from ..base.expected import IMPOSSIBLE
from ..base.file_options import FileOptions
from ..base.notices import Notice, code_of, reworded
from ..base.quantities import name_key
from ..base.validation import S, doubtful_values, validate
from .plausibility import UNIT_WARNING_CODES, unit_warnings
from .reader import read_table


def table_file(path: Path, warnings: list[Notice], options: FileOptions | None = None) -> Path:
    """The CSV file, or a workbook of the same name if the CSV file is absent or has no rows."""
    book = next((p for p in map(path.with_suffix, (".xlsx", ".xls")) if p.is_file()), None)
    if book is None or not path.exists() or not read_table(path, (), options).lines:
        return book or path
    message = f"{book}: it is not read, since {path.name} has rows. Keep only one of them."
    warnings.append(Notice("workbook-not-read", message))
    return path


def read_rows(
    model: type[S],
    path: Path,
    units: dict[str, str],
    warnings: list[Notice],
    options: FileOptions | None = None,
    *,
    model_ice: bool = True,
) -> list[S]:
    """The rows of one of the campaign's tables; an absent file has none."""
    path = table_file(path, warnings, options)
    if not path.exists():
        return []
    found: list[Notice] = []
    try:
        rows = rows_of(model, path, units, found, options, model_ice=model_ice)
    except IcetankError as error:
        raise IcetankError(_for_this_file(path, str(error))) from None
    finally:
        warnings += [reworded(notice, _for_this_file(path, notice)) for notice in found]
    return rows


def _for_this_file(path: Path, message: str) -> str:
    """A line's number reaches one of a campaign's own tables only together with its name."""
    return re.sub(
        r"give (--(?:header|units|first)-line)(?: (\d+))?",
        lambda match: f"give {match[1]} {path.name}={match[2] or 'N'}",
        message,
    )


def rows_of(
    model: type[S],
    path: Path,
    units: dict[str, str],
    warnings: list[Notice],
    options: FileOptions | None = None,
    *,
    model_ice: bool = True,
) -> list[S]:
    """Validate each row of a file as a `model`. `units` has the unit of each numeric field."""
    table = read_table(path, (), options)
    # The reader's check of the units is repeated here, because model ice has narrower ranges.
    warnings += [
        warning for warning in table.warnings if code_of(warning) not in UNIT_WARNING_CODES
    ]
    fields = model.model_fields
    table.require_same_length({channel.name: channel.values for channel in table.channels})
    for channel in table.channels:
        if name_key(channel.name) not in fields and closest(channel.name, fields):
            hint = suggest(channel.name, fields)
            message = f'{path}: the column "{channel.name}" is not used. {hint}'
            warnings.append(Notice("column-not-used", message))
    columns: dict[str, Any] = {}
    for name, field in fields.items():
        channel = table.find(name)
        if channel is None and field.is_required():
            header = f"{name} [{units[name]}]" if name in units else name
            found = ", ".join(c.name for c in table.channels)
            raise IcetankError(f'{path}: add a column "{header}". The file has: {found}.')
        if channel is not None and not channel.is_empty:
            numeric = name in units
            columns[name] = (
                table.numbers(name, units[name] or None) if numeric else table.texts(name)
            )
    rows: list[S] = []
    impossible: dict[str, Notice] = {}
    for row in range(max((len(channel.values) for channel in table.channels), default=0)):
        cells = {name: column[row] for name, column in columns.items()}
        given = {
            name: float(cell) if name in units else cell
            for name, cell in cells.items()
            if (not math.isnan(cell) if name in units else cell)
        }
        place = f"{path}, {table.place(row)}"
        rows.append(validate(model, given, place, options and options.dates))
        for problem in doubtful_values(rows[-1]) if model_ice else ():
            if problem.message.code == IMPOSSIBLE:  # one for each column is enough
                text = f'{place}, column "{problem.written_key}": {problem.message}'
                impossible.setdefault(problem.written_key, Notice(IMPOSSIBLE, text))
    warnings += impossible.values() or unit_warnings(table, model=model_ice)
    return rows
