"""Finding the header, the units and the data in rows of cells from text or a worksheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..base import limits
from ..base.errors import IcetankError
from ..base.file_options import FileOptions
from ..base.notices import Notice, placed
from ..base.text import narrow
from ..base.units import is_unit, same_unit
from ..dataset import Channel, Dataset
from .cells import NumberFormat, Parsed, is_missing, is_number, is_value, parse_cells
from .header_aliases import is_known, is_label, name_and_unit

Row = tuple[int, list[str]]
HEAD_ROWS = 500
_SUMMARY = re.compile(
    r"(?:totals?|sum|summe|mean|average|avg|mittelwert|std|st\.? ?dev|min|max|合計|平均)\.?:?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """The rows before `top` are titles, and the data begin at `start`."""

    headers: list[str]
    units: list[str]
    top: int
    start: int
    warnings: tuple[Notice, ...] = ()


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _unit_in(cell: str) -> str:
    text = narrow(cell)
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def _is_unit_row(cells: list[str], headers: list[str], numeric: set[int]) -> bool:
    typed = [narrow(cell) for cell in cells if cell]
    if any(map(is_number, headers)) and not _header_count(headers):
        return False
    if all(cell[0] + cell[-1] in ("[]", "()") or cell == "-" for cell in typed):
        return True
    if any(is_value(cell) and cell != "1" and not is_unit(cell) for cell in typed):
        return False
    if not numeric:  # then this may be the first row of a table of words
        pairs = zip(headers, cells, strict=False)
        if any(name_and_unit(h)[1] or (is_label(h) and cell.strip("-")) for h, cell in pairs):
            return False
    units = [_unit_in(cell) for n, cell in enumerate(cells) if n in numeric or not numeric]
    real = [unit for unit in units if unit != "1" and not is_missing(unit)]
    return bool(real) and 2 * sum(map(is_unit, real)) >= len(real) + (not numeric)


def _is_rule(cells: list[str]) -> bool:
    """Whether the row is a horizontal line, such as -----."""
    return all(re.fullmatch(r":?[-=_]{3,}:?|", cell) for cell in cells)


def _header_count(cells: list[str]) -> int:
    """The number of cells that are clearly column headers: they have a unit or a known name."""
    parts = (name_and_unit(cell) for cell in cells if cell and not is_value(cell))
    return sum(bool(name) and (bool(unit) or is_known(name)) for name, unit in parts)


def find_layout(rows: Sequence[Row], *, aligned: bool = False) -> Layout:
    """Find the header, the row of units and the first row of data.

    `aligned` text is separated by spaces and has no empty cells, so its header must have exactly
    one cell for each column.
    """
    head = [cells for _, cells in rows[:HEAD_ROWS]]
    end = next((n for n in range(len(head), 0, -1) if any(map(is_value, head[n - 1]))), len(head))
    if not any(map(_header_count, head[: end - 1])) and any(map(_header_count, head[end:])):
        end = len(head)
    tail = head[end - min(20, (end + 1) // 2) : end]
    usual = max(Counter(map(_filled, tail)).items(), key=lambda item: (item[1], item[0]))[0]
    enough = min(usual, max(2, usual // 2 + 1))
    tally: Counter[int] = Counter()
    for cells in tail:
        for number, cell in enumerate(cells):
            tally[number] += 0 if is_missing(cell) else 2 if is_value(cell) else -1
    numeric = {number for number, count in tally.items() if count > 0}

    def is_data(cells: list[str]) -> bool:
        readings = [cell for n, cell in enumerate(cells) if n in numeric and not is_missing(cell)]
        return _filled(cells) >= enough and bool(readings) and all(map(is_value, readings))

    first = next((n for n, cells in enumerate(head) if is_data(cells)), len(head))
    # Lines such as "Scale, 20" can look like data above a narrow table.
    for number, cells in enumerate(head):
        if all(is_value(cell) or is_missing(cell) for cell in cells):
            break
        if number > first and _header_count(cells) > 1 and not any(map(is_value, cells)):
            above = head[:number]
            if not any(_header_count(row) > 1 or sum(map(is_number, row)) > 1 for row in above):
                first = next((n for n in range(number, len(head)) if is_data(head[n])), len(head))
            break
    found = first < len(head)
    candidates = [
        number
        for number, cells in enumerate(head[:first])
        if (len(cells) == len(head[first]) if aligned and found else True)
        and (_filled(cells) >= enough or _header_count(cells) > 1)
        and not all(is_number(cell) or is_missing(cell) for cell in cells)
        and not _is_rule(cells)
    ]
    names = [
        n
        for n in candidates
        if n - 1 not in candidates or not _is_unit_row(head[n], head[n - 1], numeric)
    ]
    if not names:
        first = first if found else 0
        while (
            first and len(head[first - 1]) == len(head[first]) and _is_partial_data(head[first - 1])
        ):
            first -= 1
        width = len(head[first]) if aligned else max(map(len, head[first : first + 20]))
        return Layout([""] * width, [""] * width, first, first)

    def header_score(number: int) -> tuple[int, ...]:
        cells = head[number]
        above_units = number + 1 < first and _is_unit_row(head[number + 1], cells, numeric)
        words = sum(not is_value(cell) and not is_missing(cell) for cell in cells)
        named = max(0, _header_count(cells) - sum(is_missing(cell) for cell in cells if cell))
        return named, above_units and found, words, number if found else -number

    return _below_header(rows, max(names, key=header_score), first, numeric)


def _is_partial_data(cells: list[str]) -> bool:
    return any(map(is_value, cells)) and all(is_value(c) or is_missing(c) for c in cells)


def _below_header(rows: Sequence[Row], top: int, first: int, numeric: set[int]) -> Layout:
    line, headers = rows[top]
    units, start, warnings = [""] * len(headers), top + 1, []
    if any(map(is_number, headers)):
        message = f"line {line} was taken as the header, though it holds numbers."
        warnings.append(Notice("header-has-numbers", message))
    while start < first and _is_rule(rows[start][1]):
        start += 1
    cells = rows[start][1] if start < first else []
    if cells and not any(cells[len(headers) :]) and _is_unit_row(cells, headers, numeric):
        units[: len(cells)] = (
            "" if cell.lower() == "n/a" else _unit_in(cell) for cell in cells[: len(headers)]
        )
        # A data logger may add rows with each channel's range or its kind of averaging.
        for number, cells in rows[(start := start + 1) : first]:
            words = any(not is_missing(cell) for n, cell in enumerate(cells) if n in numeric)
            if not _is_rule(cells):
                if len(numeric) < 2 or not words or any(map(is_value, cells)):
                    break
                message = f"line {number} was taken as part of the header."
                warnings.append(Notice("extra-header-row", message))
            start += 1
    return Layout(headers, units, top, start, tuple(warnings))


def _without_footer(path: Path, body: list[Row], warnings: list[Notice]) -> list[Row]:
    """The rows without the remarks and the totals that people write below a table."""
    end = len(body)
    while end and not any(map(is_value, body[end - 1][1])):
        end -= 1
    for number in range(end or len(body), len(body)):
        (line, cells), (last_line, last) = body[number], body[number - 1]
        in_numbers = any(
            is_value(a) and not is_missing(b) for a, b in zip(last, cells, strict=False)
        )
        lone_remark = _filled(cells) == 1 < _filled(last) and not all(map(is_missing, cells))
        ruled_off = _is_rule(cells) and _filled(cells) >= _filled(last) > 1
        if ruled_off or (lone_remark and (in_numbers or line > last_line + 1)):
            if not all(_is_rule(row) for _, row in body[number:]):
                message = f"{path}: the text from line {line} on was taken as remarks."
                warnings.append(Notice("footer-skipped", message))
            body = body[:number]
            break
    labelled = bool(body) and is_summary(body[0][1])
    while not labelled and body and is_summary(body[-1][1]):
        line, cells = body.pop()
        word = next(filter(None, cells))
        message = f'{path}, line {line}: the row "{word}" is a summary, and is left out.'
        warnings.append(Notice("summary-row-skipped", message))
    return body


def is_summary(cells: Sequence[str]) -> bool:
    """Whether a row starts with a word such as "Total", and otherwise holds only numbers."""
    words = [cell for cell in cells if not is_missing(cell) and not is_value(cell)]
    leads = len(words) == 1 and words[0] == next(filter(None, cells))
    return leads and _SUMMARY.fullmatch(words[0]) is not None


def body_of(
    path: Path,
    rows: Sequence[Row],
    layout: Layout,
    warnings: list[Notice],
    *,
    aligned: bool = False,
) -> tuple[list[int], list[Sequence[str]]]:
    """The data's line numbers, and their cells column by column."""
    width, body = len(layout.headers), _without_footer(path, list(rows[layout.start :]), warnings)
    limits.require_within(path, width, limits.COLUMNS, "columns")
    limits.require_within(path, width * len(body), limits.VALUES, "cells")
    for line, cells in body:
        if len(cells) == width:
            continue
        counts = f"{path}, line {line}: {len(cells)} cells, but the table has {width} columns"
        if any(cells[width:]):
            raise IcetankError(
                f"{counts}. Remove the extra cell, or put quotes round text that holds a separator."
            )
        if aligned:
            raise IcetankError(
                f"{counts}, and spaces do not show which is empty. Write NaN in its place."
            )
        cells[:] = cells[:width] + [""] * (width - len(cells))
    columns = list(zip(*(cells for _, cells in body), strict=True)) if body else [()] * width
    return [line for line, _ in body], list(columns)


def table_of(
    path: Path,
    rows: Sequence[Row],
    layout: Layout,
    body: tuple[Sequence[int], Sequence[Sequence[str] | Parsed]],
    options: FileOptions,
    warnings: list[Notice],
    comments: Sequence[str] = (),
) -> Dataset:
    """Build the dataset from `body`. `rows` needs to hold only the titles and the first data."""
    lines, columns = body
    if layout.top:
        message = f"{path}: the lines above line {rows[layout.top][0]} were taken as a title."
        warnings.append(Notice("title-skipped", message))
    warnings += [placed(path, warning) for warning in layout.warnings]
    titles = [" ".join(filter(None, cells)) for _, cells in rows[: layout.top]]
    typed = [number for number, cells in enumerate(columns) if not isinstance(cells, Parsed)]
    sample = rows[layout.start : layout.start + (HEAD_ROWS if len(typed) == len(columns) else 100)]
    number_format = NumberFormat.of_table(cells for _, cells in sample if typed)
    channels = []
    for number, cells in enumerate(columns):
        header = layout.headers[number]
        name, unit = name_and_unit(header)
        name, below = name or f"column {number + 1}", layout.units[number]
        read = (
            cells
            if isinstance(cells, Parsed)
            else parse_cells(cells, unit or below, number_format, options)
        )
        if is_label(name) and not isinstance(cells, Parsed):
            # A sheet called 12.03.98 is not a date, and a test called 3A is not 3 amperes.
            values = np.where(np.isinf(read.values), np.nan, read.values)
            read = replace(read, values=values, unit=unit or below, cells=cells)
        problem = read.problem(path, name, lines)
        if unit and below not in ("", "-") and not same_unit(unit, below):
            problem = f'{path}, column "{name}": it has two units, {unit} and {below}. Keep one.'
        unit = read.unit if read.unit or not isinstance(cells, Parsed) else unit or below
        channels.append(
            Channel(name, unit, read.values, header=header, cells=read.cells, problem=problem)
        )
    while channels and not channels[-1].header and channels[-1].is_empty:
        channels.pop()
    return Dataset(
        path, tuple(channels), lines=lines, comments=(*titles, *comments), warnings=warnings
    )
