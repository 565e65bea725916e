"""Excel workbooks: choosing the worksheet, and reading it as a table."""

from pathlib import Path

from ..base import limits
from ..base.errors import IcetankError, suggest
from ..base.file_options import FileOptions, StatedLines
from ..base.notices import Notice
from ..base.quantities import name_key
from ..dataset import Dataset
from ..tabular.cells import is_value
from ..tabular.grid import body_of, table_of
from ..tabular.layout import find_layout
from ..tabular.rows import HEAD_ROWS, Row
from .worksheet import Content, Worksheet


def worksheet_rows(path: Path, head: bytes, options: FileOptions) -> tuple[Content, list[Row], int]:
    """The chosen worksheet, its filled rows, and the number of empty columns left out of them."""
    limits.require_within(path, path.stat().st_size, limits.WORKBOOK_BYTES, "bytes")
    if head.startswith(b"PK"):
        from .xlsx import open_worksheets
    else:
        from .xls import open_worksheets
    with limits.reporting_damage(path), open_worksheets(path) as sheets:
        content = _chosen(path, sheets, options.worksheet)
    if not (rows := content.rows):
        raise IcetankError(f"{path}: the worksheet is empty. Choose another with --worksheet.")
    # A table need not start in column A, but column numbers count from where it does.
    margin = min(next(n for n, cell in enumerate(cells) if cell) for _, cells in rows)
    return content, [(line, cells[margin:]) for line, cells in rows], margin


def read_workbook(path: Path, head: bytes, options: FileOptions) -> Dataset:
    content, rows, margin = worksheet_rows(path, head, options)
    layout, warnings = find_layout(path, rows, StatedLines.of(path, options)), content.warnings
    body = dict(rows[layout.start :])
    for first, last, column in content.merged:
        if first + 1 in body and 0 <= (place := column - margin) < len(body[first + 1]):
            for line in filter(body.__contains__, range(first + 2, min(last + 1, rows[-1][0]) + 1)):
                body[line][place] = body[first + 1][place]
    return table_of(path, rows, layout, body_of(path, rows, layout, warnings), options, warnings)


def _chosen(path: Path, sheets: list[Worksheet], wanted: str | None) -> Content:
    if wanted is not None:
        named = [sheet for sheet in sheets if sheet.name == wanted]
        named += [sheet for sheet in sheets if name_key(sheet.name) == name_key(wanted)]
        named += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
        if not named:
            hint = suggest(wanted, (sheet.name for sheet in sheets), label="It has")
            raise IcetankError(f'{path}: there is no worksheet "{wanted}". {hint}')
        return named[0].read()
    shown = [sheet for sheet in sheets if sheet.visible] or sheets
    with_numbers = ((sheet, read) for sheet in shown if _has_numbers(read := sheet.read()))
    if (first := next(with_numbers, None)) is None:
        return shown[0].read()
    chosen, content = first
    try:
        alone = next(with_numbers, None) is None
    except IcetankError:
        alone = False  # another worksheet is too large, but the chosen one can still be read
    if not alone:
        others = ", ".join(f'"{other.name}"' for other in shown if other is not chosen)
        message = (
            f'{path}: the worksheet "{chosen.name}" was read. It also has {others}; choose with '
            f'--worksheet NAME, or as "{path.name}#NAME".'
        )
        content.warnings.append(Notice("other-worksheets", message))
    return content


def _has_numbers(content: Content) -> bool:
    return any(any(map(is_value, cells)) for _, cells in content.rows[:HEAD_ROWS])
