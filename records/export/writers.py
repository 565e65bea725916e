"""Writing tables with their units as CSV, Excel, MATLAB or Parquet, with every digit."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..base.errors import IcetankError
from ..base.resources import temporary_folder_error, using_temporary_folder
from ..base.saving import replacing
from ..base.text import file_name_part
from ..formats.matlab import NAMES, NOTES, UNITS
from ..tabular.delimited import csv_encoding, guarded
from .tables import Table, TableColumn

SUFFIXES = (".csv", ".xlsx", ".mat", ".parquet")
_BLOCK = 20_000
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TEXT = 1_048_576, 16_384, 32_767
_MATLAB_BYTES = 2**31
_MATLAB_WORDS = (
    *("break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for"),
    *("function", "global", "if", "otherwise", "parfor", "persistent", "return", "spmd"),
    *("switch", "try", "while", UNITS, NAMES, NOTES),
)


def export_paths(path: Path, tables: Sequence[Table]) -> list[Path]:
    """The files to write. CSV and Parquet hold one table, so several become `NAME-TABLE.csv`."""
    if path.suffix.lower() not in SUFFIXES:
        raise IcetankError(
            f"{path}: the name's ending chooses the format. End it in {', '.join(SUFFIXES[:-1])} "
            f"or {SUFFIXES[-1]}."
        )
    if len(tables) == 1 or path.suffix.lower() in (".xlsx", ".mat"):
        return [path]
    parts = _distinct((file_name_part(table.name) or "table" for table in tables), 60)
    return [path.with_stem(f"{path.stem}-{part}") for part in parts]


def write_tables(path: Path, tables: Sequence[Table]) -> list[Path]:
    """Write the tables in the format of the path's suffix. Text is never written as a formula."""
    paths = export_paths(path, tables)
    if not tables:
        raise IcetankError(f"{path}: there is nothing to write.")
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".mat"):
        with replacing(path) as file:
            (_write_xlsx if suffix == ".xlsx" else _write_matlab)(path, file, tables)
        return paths
    for target, table in zip(paths, tables, strict=True):
        with replacing(target) as file:
            (_write_csv if suffix == ".csv" else _write_parquet)(file, table)
    return paths


def _distinct(names: Iterable[str], longest: int, reserved: Iterable[str] = ()) -> list[str]:
    """The names, shortened to `longest` and numbered where they would be equal or reserved."""
    made, taken = [], set(reserved)
    for name in names:
        candidate, number = name[:longest], 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{name[: longest - 1 - len(str(number))]}_{number}"
        made.append(candidate)
        taken.add(candidate.casefold())
    return made


def _rows(
    table: Table, number: Callable[[Any], Any], text: Callable[[str], Any]
) -> Iterator[Sequence[Any]]:
    """The rows, with None for a missing value. An empty row gets NaN, or readers would skip it."""

    def cells(column: TableColumn, start: int) -> list[Any]:
        part = column.values[start : start + _BLOCK]
        if isinstance(part, np.ndarray):
            return [number(value) if value == value else None for value in part.tolist()]
        return [text(cell) if cell else None for cell in part]

    for start in range(0, table.rows, _BLOCK):
        for row in zip(*(cells(column, start) for column in table.columns), strict=True):
            yield row if row.count(None) < len(row) else _blank(table, text)


def _blank(table: Table, text: Callable[[str], Any]) -> list[Any]:
    return [text("NaN") if isinstance(c.values, np.ndarray) else None for c in table.columns]


def _write_csv(file: BinaryIO, table: Table) -> None:
    headers = [column.header for column in table.columns]
    texts = [c.values for c in table.columns if not isinstance(c.values, np.ndarray)]
    encoding = csv_encoding(cell for cells in (headers, table.notes, *texts) for cell in cells)
    stream = io.TextIOWrapper(file, encoding, newline="")
    for note in table.notes:
        # After a separator, a spreadsheet would start a new cell, which could be a formula.
        lines = (re.sub(r'([,;\t]"?)(?=[=+\-@])', r"\1 ", line) for line in note.splitlines())
        stream.writelines(f"# {line}\n" for line in lines)
    risky = any(
        re.match(r"[#%/]", c) or re.search(r"[;\t|\r]", c)
        for cells in (headers, *texts)
        for c in cells
    )
    quoting = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
    writer = csv.writer(stream, lineterminator="\n", quoting=quoting)
    writer.writerow(map(guarded, headers))
    writer.writerows(_rows(table, lambda value: value, guarded))
    stream.detach()


def _write_parquet(file: BinaryIO, table: Table) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    arrays = [
        pa.array(c.values, None if isinstance(c.values, np.ndarray) else pa.string())
        for c in table.columns
    ]
    # pandas drops a column's metadata, so the unit is in the name as well.
    fields = [
        pa.field(column.header, array.type, metadata={"name": column.name, "unit": column.unit})
        for column, array in zip(table.columns, arrays, strict=True)
    ]
    schema = pa.schema(fields, {NOTES: "\n".join(table.notes)})
    pyarrow.parquet.write_table(pa.Table.from_arrays(arrays, schema=schema), file)


def _identifier(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode("ascii")
    word = re.sub(r"\W+", "_", plain).strip("_")
    return word if word[:1].isalpha() else f"x{word}"


def _write_matlab(path: Path, file: BinaryIO, tables: Sequence[Table]) -> None:
    """Each table is a struct of column vectors, with the structs `units` and `names` in it."""
    from scipy.io import savemat

    variables = {}
    titles = _distinct((_identifier(table.name) for table in tables), 63, _MATLAB_WORDS)
    for title, table in zip(titles, tables, strict=True):
        if 8 * table.rows * len(table.columns) >= _MATLAB_BYTES:
            raise IcetankError(f'{path}: "{table.name}" is over 2 GB. Export it as Parquet.')
        keys = _distinct((_identifier(c.name) for c in table.columns), 63, _MATLAB_WORDS)
        columns = dict(zip(keys, table.columns, strict=True))
        variables[title] = {key: _matlab_vector(column) for key, column in columns.items()} | {
            UNITS: {key: column.unit for key, column in columns.items()},
            NAMES: {key: column.name for key, column in columns.items()},
            NOTES: "\n".join(table.notes),
        }
    savemat(file, variables, long_field_names=True, do_compression=True, oned_as="column")


def _matlab_vector(column: TableColumn) -> np.ndarray:
    values = column.values
    if not isinstance(values, np.ndarray):
        return np.array(list(values), dtype=object).reshape(-1, 1)
    # Integers are written as doubles, because MATLAB rounds any product with an integer.
    return (values if values.dtype == bool else values.astype(np.float64)).reshape(-1, 1)


def _write_xlsx(path: Path, file: BinaryIO, tables: Sequence[Table]) -> None:
    from openpyxl import Workbook

    for table in tables:
        _require_room(path, table)
    book, content = Workbook(write_only=True), io.BytesIO()
    titles = (re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", t.name).strip(" '") or "table" for t in tables)
    # openpyxl writes each worksheet to a temporary file first.
    with using_temporary_folder():
        try:
            for title, table in zip(_distinct(titles, 31, ["history"]), tables, strict=True):
                _fill_worksheet(sheet := book.create_sheet(title), table)
                sheet.close()
        except BaseException as error:
            _discard(book)
            # With lxml installed, a failed write is an error of that library.
            if type(error).__name__ == "SerialisationError":
                raise temporary_folder_error(str(error)) from None
            raise
        book.save(content)
    file.write(content.getbuffer())


def _discard(book: Any) -> None:
    """End the unfinished worksheets, which would each print a traceback when they are collected."""
    for sheet in book.worksheets:
        if writer := sheet._writer:
            for stream in filter(None, (sheet._rows, writer.xf)):
                with suppress(Exception):
                    stream.close()
            with suppress(OSError):
                writer.cleanup()


def _require_room(path: Path, table: Table) -> None:
    texts = [c.values for c in table.columns if not isinstance(c.values, np.ndarray)]
    longest = max((len(cell) for cells in (table.notes, *texts) for cell in cells), default=0)
    for count, limit, what in (
        (table.rows + len(table.notes) + 2, _EXCEL_ROWS, "rows"),
        (len(table.columns), _EXCEL_COLUMNS, "columns"),
        (longest, _EXCEL_TEXT, "characters in a cell"),
    ):
        if count > limit:
            raise IcetankError(
                f'{path}: "{table.name}" needs {count:,} {what}, and Excel holds {limit:,}. '
                "Export it as Parquet, MATLAB or CSV."
            )


def _fill_worksheet(sheet: Any, table: Table) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def text(value: str) -> Any:
        # Excel's own escape, for what XML cannot hold and for text that looks like the escape.
        escaped = re.sub(
            r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[\dA-Fa-f]{4}_)",
            lambda match: f"_x{ord(match[0]):04X}_",
            value,
        )
        cell = WriteOnlyCell(sheet, escaped)
        cell.data_type = "s"
        if guarded(value) != value:
            cell.quotePrefix = True  # so that it stays text when someone edits it
        return cell

    def number(value: float) -> Any:
        if value in (np.inf, -np.inf):
            return text(str(value))
        if not isinstance(value, float) or float(f"{value:.16g}") == value:
            return value
        cell = WriteOnlyCell(sheet, repr(value))  # openpyxl would drop the 17th digit
        cell.data_type = "n"
        return cell

    for place, column in enumerate(table.columns, 1):
        sample = () if isinstance(column.values, np.ndarray) else column.values[:200]
        width = max(11, len(column.header) + 1, *map(len, sample))
        sheet.column_dimensions[get_column_letter(place)].width = min(width, 60) + 2
    above = [[text(note)] for note in table.notes]
    if above:
        above.append([])
    sheet.freeze_panes = f"A{len(above) + 2}"
    headers = [text(column.header) for column in table.columns]
    for cell in headers:
        cell.font = Font(name="Calibri", size=11, bold=True)
    for row in (*above, headers):
        sheet.append(row)
    for row in _rows(table, number, text):
        sheet.append(row)
