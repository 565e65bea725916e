"""Workbooks of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import xlrd
from xlrd.biffh import XLRDError

from ..base.errors import IcetankError
from .worksheet import Content, Worksheet, as_percent, cell_text


@contextmanager
def open_worksheets(path: Path) -> Iterator[list[Worksheet]]:
    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=io.StringIO(), formatting_info=True
        )
    except XLRDError as error:
        raise IcetankError(
            f"{path}: it cannot be read as a workbook ({error}). If it has a password, save a copy "
            "without one."
        ) from None
    yield [Worksheet(s.name, not s.visibility, partial(_content, book, s)) for s in book.sheets()]


def _content(book: Any, sheet: Any) -> Content:
    merged = [
        (top, end - 1, left) for top, end, left, right in sheet.merged_cells if right == left + 1
    ]
    return Content([[_text(book, cell) for cell in row] for row in sheet.get_rows()], merged, [])


def _text(book: Any, cell: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return cell_text(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        value = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell_text(value.time() if cell.value < 1 else value)
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        if style and (style.format_str or "").endswith("0%"):
            return as_percent(repr(cell.value))
    return cell_text(cell.value)
