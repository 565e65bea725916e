"""Workbooks of Excel 2007 and later.

calamine reads the values. It returns an error cell as an empty one, and allocates memory for every
cell up to the furthest. Each worksheet's XML is therefore checked first.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from ..base import limits
from ..base.errors import IcetankError
from ..base.notices import Notice
from ..tabular.cells import Exact
from .worksheet import Content, Worksheet, as_percent, cell_text

_CELL = rb"<(?:\w+:)?c\s(?=[^>]*?\br=[\"']([A-Za-z]+)(\d+))"
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_ERROR = re.compile(_CELL + rb"[^>]*?\bt=[\"']e[\"']")
_UNCALCULATED = re.compile(
    _CELL + rb"(?![^>]*\bt=[\"']str)[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>"
)
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?:>|\s(?![^>]*?\br=))")
_ROW = re.compile(rb"<(?:\w+:)?row\b(?:[^>]*?\br=[\"'](\d+))?")
_SHARED = re.compile(rb"\bt=[\"']s[\"'][^>]*>\s*<(?:\w+:)?v>(\d+)")
_PERCENT_FORMATS = {"9", "10"}


@contextmanager
def open_worksheets(path: Path) -> Iterator[list[Worksheet]]:
    with path.open("rb") as file, zipfile.ZipFile(path) as archive:
        # zipfile refuses a part that turns out longer than it is listed.
        size = sum(part.file_size for part in archive.infolist())
        limits.require_within(path, size, limits.WORKBOOK_BYTES, "bytes when unpacked")
        most = max(limits.SMALL_WORKBOOK_BYTES, limits.COMPRESSION_RATIO * path.stat().st_size)
        limits.require_within(path, size, most, f"bytes unpacked from {path.stat().st_size:,}")
        if "xl/workbook.xml" not in archive.namelist():
            raise IcetankError(
                f"{path}: this is an archive, but not an .xlsx workbook. Unpack it, or save the "
                "spreadsheet as .xlsx."
            )
        if broken := archive.testzip():
            raise limits.damaged(path, f"its part {broken} does not match its checksum")
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
            for link in _xml(path, archive, "xl/_rels/workbook.xml.rels")
            if link.get("Type", "").endswith("/worksheet")
        }
        book, percent = CalamineWorkbook.from_filelike(file), _percent_styles(path, archive)
        sheets = []
        for sheet in _xml(path, archive, "xl/workbook.xml").iterfind(".//{*}sheet"):
            name, link = sheet.get("name", ""), [v for k, v in sheet.items() if k.endswith("}id")]
            if part := targets.get(link[0]):
                cells = partial(_content, path, archive, part, book, name, percent)
                sheets.append(Worksheet(name, sheet.get("state", "visible") == "visible", cells))
        yield sheets


def _xml(path: Path, archive: zipfile.ZipFile, part: str) -> ElementTree.Element:
    content = archive.read(part)
    if b"<!DOCTYPE" in content:
        raise limits.damaged(path, f"{part} declares entities, which no spreadsheet does")
    return ElementTree.fromstring(content)


def _percent_styles(path: Path, archive: zipfile.ZipFile) -> list[int]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = _xml(path, archive, "xl/styles.xml")
    formats = _PERCENT_FORMATS | {
        style.get("numFmtId")
        for style in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", style.get("formatCode", ""))
    }
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return [number for number, style in enumerate(used) if style.get("numFmtId") in formats]


def _column(letters: bytes) -> int:
    return sum(
        (letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:8].upper()))
    )


def _require_within_limits(place: str, archive: zipfile.ZipFile, xml: bytes) -> None:
    height, letters = 0, set()
    for match in _FILLED.finditer(xml):
        height = max(height, int(match[2]))
        letters.add(match[1])
    width = max(map(_column, letters), default=0)
    if _UNPLACED.search(xml):  # such a cell follows the one before it
        parts = _ROW.split(xml)
        height = max(height, *(int(number or 0) for number in [0, *parts[1::2]]))
        height += parts[1::2].count(None)
        width += max(len(_UNPLACED.findall(row)) for row in parts[::2])
    limits.require_within(place, width, limits.COLUMNS, "columns")
    limits.require_within(place, width * height, limits.WORKSHEET_CELLS, "cells up to the furthest")
    if "xl/sharedStrings.xml" in archive.namelist():
        # A long text is stored once, however many cells show it.
        texts = re.split(rb"<(?:\w+:)?si\b", archive.read("xl/sharedStrings.xml"))[1:]
        size = sum(len(texts[n]) for n in map(int, _SHARED.findall(xml)) if n < len(texts))
        limits.require_within(place, size, limits.WORKBOOK_BYTES, "bytes of text")


def _content(
    path: Path, archive: zipfile.ZipFile, part: str, book: Any, name: str, percent: list[int]
) -> Content:
    xml, place, warnings = archive.read(part), f'{path}, worksheet "{name}"', []
    _require_within_limits(place, archive, xml)
    sheet = book.get_sheet_by_name(name)
    rows = [[cell_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]

    def found(pattern: re.Pattern[bytes]) -> Iterator[tuple[list[str], int]]:
        for column, line in pattern.findall(xml):
            if 0 < int(line) <= len(rows) and _column(column) <= len(rows[0]):
                yield rows[int(line) - 1], _column(column) - 1

    if b'"e"' in xml or b"'e'" in xml:
        for row, column in found(_ERROR):
            row[column] = "#VALUE!"
    if percent:
        styles = "|".join(map(str, percent)).encode("ascii")
        for row, column in found(re.compile(_CELL + rb"[^>]*?\bs=[\"'](?:" + styles + rb")[\"']")):
            row[column] = as_percent(row[column]) if type(row[column]) is Exact else row[column]
    if b"<f" in xml and (blank := _UNCALCULATED.findall(xml)):
        message = (
            f"{place}: {len(blank)} formula(s), the first in {b''.join(blank[0]).decode()}, have "
            "no stored result and count as empty. Open the workbook in Excel and save it."
        )
        warnings.append(Notice("formula-not-calculated", message))
    blocks = sheet.merged_cell_ranges or ()
    merged = [(top, bottom, left) for (top, left), (bottom, right) in blocks if left == right]
    return Content(rows, merged, warnings)
