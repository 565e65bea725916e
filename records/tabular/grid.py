"""Turning the rows of cells below a header into channels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base import limits
from ..base.file_options import FileOptions
from ..base.notices import Notice, placed
from ..base.units import same_unit
from ..dataset import Channel, Dataset
from .cells import NumberFormat, Parsed, is_missing, is_value, parse_cells
from .header_aliases import is_label, name_and_unit
from .layout import Layout
from .row_lengths import even_out
from .rows import HEAD_ROWS, Row, extent, filled, has_values, is_rule, is_summary, is_word
from .stacked import headings


def _own_rows(path: Path, rows: Sequence[Row], layout: Layout, warnings: list[Notice]) -> list[Row]:
    """The rows of data, down to the next table. A header that is only repeated is left out."""
    own = {
        (*cells[: extent(cells)],)
        for line, cells in rows[: layout.start]
        if layout.lines.header and line >= layout.lines.header
    }
    body, start, repeats = [], layout.start, []
    for heading in headings(rows, layout.start):
        between, line = rows[heading.end : heading.first], rows[heading.top][0]
        if all((*cells[: extent(cells)],) in own for _, cells in between):
            body += rows[start : heading.end]
            start = heading.first
            repeats.append(line)
        elif heading.opens_table:
            message = (
                f"{path}: another table begins at line {line}, and is not read. To read that one, "
                f"give --header-line {line}."
            )
            warnings.append(Notice("other-tables", message))
            rows = rows[: heading.end]
            break
    if repeats:
        message = (
            f"{path}: the header is repeated {len(repeats)} time(s), first at line {repeats[0]}. "
            "The rows were joined into one table."
        )
        warnings.append(Notice("header-repeated", message))
    return [*body, *rows[start:]]


def _labelled_values(body: list[Row]) -> int | None:
    """Where lines such as "Wake fraction, 0.35" begin, after an empty line below the table."""
    column = next((n for _, cells in body[:1] for n, cell in enumerate(cells) if cell), 0)
    if not body or not is_value(body[0][1][column]):
        return None
    for number in range(len(body) - 1, 0, -1):
        line, cells = body[number]
        label = "".join(cells[column : column + 1])
        if not is_word(label) or not label[0].isalpha() or is_summary(cells) or filled(cells) > 2:
            break
        if line > body[number - 1][0] + 1 and has_values(body[number - 1][1][column : column + 1]):
            has_labels = any(is_word("".join(row[column : column + 1])) for _, row in body[:number])
            is_remark = " " in label or not any(map(str.isdigit, label))
            if is_remark and not has_labels and any(has_values(row) for _, row in body[number:]):
                return number
            break
    return None


def _without_footer(path: Path, body: list[Row], warnings: list[Notice]) -> list[Row]:
    """The rows without the remarks and the totals that people write below a table."""
    if (start := _labelled_values(body)) is not None:
        message = f"{path}: the text from line {body[start][0]} on was taken as remarks."
        warnings.append(Notice("footer-skipped", message))
        body = body[:start]
    end = len(body)
    while end and not has_values(body[end - 1][1]):
        end -= 1
    for number in range(end or len(body), len(body)):
        (line, cells), (last_line, last) = body[number], body[number - 1]
        in_numbers = any(
            is_value(a) and not is_missing(b) for a, b in zip(last, cells, strict=False)
        )
        lone_remark = filled(cells) == 1 < filled(last) and not all(map(is_missing, cells))
        ruled_off = is_rule(cells) and filled(cells) >= filled(last) > 1
        if ruled_off or (lone_remark and (in_numbers or line > last_line + 1)):
            if not all(is_rule(row) for _, row in body[number:]):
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


def body_of(
    path: Path, rows: Sequence[Row], layout: Layout, warnings: list[Notice], *, separator: str = ""
) -> tuple[list[int], list[Sequence[str]]]:
    """The data's line numbers, and their cells column by column."""
    width = len(layout.headers)
    body = _without_footer(path, _own_rows(path, rows, layout, warnings), warnings)
    limits.require_within(path, width, limits.COLUMNS, "columns")
    limits.require_within(path, width * len(body), limits.VALUES, "cells")
    even_out(path, body, width, warnings, separator=separator)
    columns = list(zip(*(cells for _, cells in body), strict=True)) if body else [()] * width
    return [line for line, _ in body], list(columns)


def table_of(
    path: Path,
    rows: Sequence[Row],
    layout: Layout,
    body: tuple[Sequence[int], Sequence[Sequence[str] | Parsed]],
    options: FileOptions,
    warnings: list[Notice],
) -> Dataset:
    """Build the dataset from `body`. `rows` needs to hold only the first data."""
    lines, columns = body
    warnings += [placed(path, warning) for warning in layout.warnings]
    typed = [number for number, cells in enumerate(columns) if not isinstance(cells, Parsed)]
    sample = rows[layout.start : layout.start + (HEAD_ROWS if len(typed) == len(columns) else 100)]
    number_format = NumberFormat.of_table(cells for _, cells in sample if typed)
    channels = []
    for number, cells in enumerate(columns):
        header = layout.headers[number]
        name, unit = name_and_unit(layout.names.get(number) or header)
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
    return Dataset(path, tuple(channels), lines=lines, comments=layout.titles, warnings=warnings)
