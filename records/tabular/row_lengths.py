"""Rows that have too few or too many cells, whose values may stand in the wrong columns."""

import math
import re
from collections import Counter
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from ..base.errors import IcetankError
from ..base.notices import Notice
from ..base.number_patterns import PLAIN_NUMBER, plain_float
from ..base.timestamps import is_time
from .cells import is_number
from .rows import Row, extent, is_word

# A table of this many rows was written by a program, which gives each row the same length.
_RECORDED_ROWS = 50
# Each column's usual values are taken from this many rows on either side of the row in question.
_NEAR = 25
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+", re.ASCII)


def even_out(
    path: Path, body: list[Row], width: int, warnings: list[Notice], *, separator: str
) -> None:
    """Give each row `width` cells. A value that may have slid is refused, or made missing.

    `separator` is " " for text that is aligned by spaces.
    """
    lengths = Counter(len(cells) for _, cells in body)
    if set(lengths) <= {width}:
        return
    for line, cells in body:
        counts = f"{path}, line {line}: {len(cells)} cells, but the table has {width} columns"
        if any(cells[width:]):
            more = " If a number has a decimal comma, write a point." if separator == "," else ""
            if line <= body[0][0] + 10:
                more += (
                    " If the header was not found, give --header-line, and if necessary "
                    "--units-line and --first-line."
                )
            raise IcetankError(
                f"{counts}. Remove the extra cell, or put quotes round text that holds a "
                f"separator.{more}"
            )
        if separator == " " and len(cells) != width:
            raise IcetankError(
                f"{counts}, and spaces do not show which is empty. Write NaN in its place."
            )
    if len(lengths) > 1:
        table = _Columns(body, width)
        _refuse_long_rows(path, table, lengths, separator)
        _check_short_rows(path, table, lengths, warnings)
    for _, cells in body:
        cells[:] = cells[:width] + [""] * (width - len(cells))


def _number(cell: str) -> float:
    return plain_float(cell) if PLAIN_NUMBER.fullmatch(cell) else math.nan


class _Columns:
    """What the columns usually hold."""

    def __init__(self, body: list[Row], width: int) -> None:
        self.body, self.width = body, width

    def near(self, row: int, column: int) -> list[str]:
        """The filled cells of a column in the rows round `row`."""
        rows = [*self.body[max(row - _NEAR, 0) : row], *self.body[row + 1 : row + 1 + _NEAR]]
        return [cells[column] for _, cells in rows if column < len(cells) and cells[column]]

    def misfit(self, row: int, cells: list[str]) -> float:
        """How far the worst of these cells lies outside its column's range, in such ranges."""
        worst = 0.0
        for column, cell in enumerate(cells[: self.width]):
            usual = [x for x in map(_number, self.near(row, column)) if math.isfinite(x)]
            if len(usual) > 1 and math.isfinite(value := _number(cell)):
                low, high = min(usual), max(usual)
                size = max(high - low, 0.3 * max(-low, high)) or 1
                worst = max(worst, (low - value) / size, (value - high) / size)
        return worst

    def fits_better(self, row: int, cells: list[str]) -> bool:
        """Whether the row would clearly fit better as `cells`, by columns that have numbers."""
        own = self.body[row][1]
        moved = [n for n, cell in enumerate(cells) if is_number(cell) and own[n : n + 1] != [cell]]
        known = all(sum(map(is_number, self.near(row, n))) > 1 for n in moved)
        return known and self.misfit(row, own) > 1 + 3 * self.misfit(row, cells)

    @cached_property
    def numeric_extent(self) -> int:
        """The number of columns up to the last one that holds a number."""
        last = 0
        for _, cells in self.body:
            found = (
                n for n in range(min(len(cells), self.width), last, -1) if is_number(cells[n - 1])
            )
            last = next(found, last)
        return last


def _refuse_long_rows(path: Path, table: _Columns, lengths: Counter[int], separator: str) -> None:
    """Refuse a row whose extra cell has pushed its last number into a spare column."""
    usual = lengths.most_common(1)[0][0]
    for row, (line, cells) in enumerate(table.body):
        longer = len(cells) > usual or (
            len(cells) - 1 in lengths and len(table.body) < _RECORDED_ROWS
        )
        if not longer or not is_number(cells[(end := extent(cells)) - 1]):
            continue
        others = table.near(row, end - 1)
        if sum(map(is_number, others)) > max(len(table.near(row, 0)) // 4, 0):
            continue
        for n in range(end - 1) if separator == "," else ():
            if _DECIMAL_COMMA.fullmatch(typed := f"{cells[n]},{cells[n + 1]}"):
                number = typed.replace(",", ".")
                pointed = [cell for cell in table.near(row, n) if is_number(cell)]
                lacks_point = len(pointed) > 1 and all("." in cell for cell in pointed)
                if table.fits_better(row, [*cells[:n], number, *cells[n + 2 :]]) or (
                    lacks_point and not any(map(is_number, others))
                ):
                    raise IcetankError(
                        f'{path}, line {line}: "{typed}" seems to be one number with a decimal '
                        f"comma, which moves the cells after it. Write {number}; or, if these are "
                        f"two numbers, write the first as {cells[n]}.0."
                    )
        if len(cells) > max(usual, table.width) and not any(map(is_number, others)):
            raise IcetankError(
                f"{path}, line {line}: {len(cells)} cells, but the table has {table.width} "
                "columns. Remove the extra cell."
            )


def _check_short_rows(
    path: Path, table: _Columns, lengths: Counter[int], warnings: list[Notice]
) -> None:
    """People leave out a row's last cells if they are empty, but a logger may lose any cell."""
    body, needed = table.body, table.numeric_extent
    short = [row for row, (_, cells) in enumerate(body) if len(cells) < needed]
    if not short:
        return
    ends_sooner = len(short) > 1 and short[0] == len(body) - len(short)
    if len(body) >= _RECORDED_ROWS and 5 * len(short) < len(body) and not ends_sooner:
        for row, kept in [(row, _placed(body, row, needed)) for row in short]:
            body[row][1][kept:] = []
        message = (
            f"{path}, {_listed(body, short)}: there are too few cells, and nothing shows which is "
            "absent, so the readings there count as missing. To use them, add a separator for "
            "each absent cell."
        )
        warnings.append(Notice("short-rows-missing", message))
        return
    for row in short[:_RECORDED_ROWS]:
        line, cells = body[row]
        moved = ([*cells[:n], *[""] * (needed - len(cells)), *cells[n:]] for n in range(len(cells)))
        in_text = any(map(is_word, cells[-1:]))
        if not in_text and any(table.fits_better(row, other) for other in moved):
            raise IcetankError(
                f"{path}, line {line}: {len(cells)} cells, but the table has {table.width} "
                "columns, and its values seem to belong further right. Add a separator for each "
                "empty cell, also at the end."
            )
    optional = any(len(cells) >= needed and not cells[needed - 1] for _, cells in body)
    if not optional:
        message = (
            f"{path}, {_listed(body, short)}: there are too few cells, so the last columns are "
            "taken as empty. If another cell is absent, add a separator in its place."
        )
        warnings.append(Notice("short-rows", message))


def _placed(body: list[Row], row: int, needed: int) -> int:
    """How many of a short row's first cells are surely in place: its number and its time."""
    cells, near = body[row][1], range(max(row - _NEAR, 0), min(row + _NEAR, len(body)))
    known = {n: _number(body[n][1][0]) for n in near if len(body[n][1]) >= needed}
    count, rows, values = 0, list(known), list(known.values())
    if len(rows) > 2 and all(a <= b for a, b in pairwise(values)):
        step = (values[-1] - values[0]) / (rows[-1] - rows[0])
        low = max(
            (known[n] for n in rows if n < row), default=values[0] - 2 * step * (rows[0] - row)
        )
        high = min(
            (known[n] for n in rows if n > row), default=values[-1] + 2 * step * (row - rows[-1])
        )
        count = int(low <= _number(cells[0]) <= high)
    while count < len(cells) and is_time(cells[count]):
        count += 1
    return count


def _listed(body: list[Row], rows: list[int]) -> str:
    lines = [str(body[row][0]) for row in rows[:10]]
    more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
    return f"line{'s' if len(rows) > 1 else ''} {', '.join(lines)}{more}"
