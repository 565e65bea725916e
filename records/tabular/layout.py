"""Finding the names, the units and the first data in rows of cells from text or a worksheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from ..base.errors import IcetankError
from ..base.file_options import StatedLines
from ..base.notices import Notice
from ..base.timestamps import is_time
from .cells import is_missing, is_number, is_value
from .header_aliases import name_and_unit
from .rows import (
    HEAD_ROWS,
    Row,
    extent,
    filled,
    has_values,
    header_count,
    is_labelled_units,
    is_rule,
    is_unit_row,
    is_word,
    unit_in,
    unit_share,
)
from .stacked import Span, main_table

# A name that only counts the channels, such as CH1 or AI-03.
_NUMBERED = re.compile(r"[^\W\d]{1,7}[\s_.-]*\d{1,3}(?:[-_.]\d{1,3})?")


@dataclass(frozen=True)
class Layout:
    """The data begin at the row `start`. `titles` are the rows above it that name no column.

    Where a logger's headers only number its channels, `names` has the names that they were given.
    `lines` are the lines of the header, the units and the first data, as they were found.
    """

    headers: list[str]
    units: list[str]
    start: int
    titles: tuple[str, ...] = ()
    names: dict[int, str] = field(default_factory=dict)
    lines: StatedLines = field(default_factory=StatedLines)
    warnings: tuple[Notice, ...] = ()


def find_layout(
    path: Path, rows: Sequence[Row], stated: StatedLines, *, aligned: bool = False
) -> Layout:
    """Find those of the header, the row of units and the first row of data that are not `stated`.

    `aligned` text is separated by spaces and has no empty cells, so its header must have exactly
    one cell for each column.
    """
    top, below, start = _stated_rows(path, rows, stated)
    rows = rows[: max(top or 0, below or 0, start or 0) + HEAD_ROWS]
    given = [n for n in (top, below) if n is not None]
    table = _Table(rows, main_table(rows, max(given, default=None), start), start, aligned)
    for option, number in (("--header-line", top), ("--units-line", below)):
        if (
            number is not None
            and table.is_data(cells := rows[number][1])
            and not header_count(cells)
        ):
            line = rows[number][0]
            raise IcetankError(
                f"{path}, line {line}: it holds numbers, so it cannot be the {option}. Give "
                "another line, or 0 if there is none. For one file of several, write "
                f"{option} FILE={line}."
            )
    labelled = below if stated.units is not None else table.labelled_units(top)
    if stated.header is None:
        top = table.header(labelled)
    if stated.units is None and top is not None:
        below = table.units_below(top, labelled)
    return table.layout(top, below, start, quiet=stated.header is not None)


def _stated_rows(
    path: Path, rows: Sequence[Row], stated: StatedLines
) -> tuple[int | None, int | None, int | None]:
    """The indexes of the rows on the stated lines."""

    def row(option: str, line: int | None, *, exact: bool) -> int | None:
        if line is None or (exact and line == 0):
            return None
        found = next((n for n, (number, _) in enumerate(rows) if number >= line), None)
        if found is None or line < 1 or (exact and rows[found][0] != line):
            raise IcetankError(
                f"{path}: line {line} is empty or does not exist. Give another {option}, counted "
                f"from 1. For one file of several, write {option} FILE={line}."
            )
        return found

    if stated.first and stated.first <= max(stated.header or 0, stated.units or 0):
        raise IcetankError(f"{path}: --first-line must come after --header-line and --units-line.")
    if stated.header and stated.header == stated.units:
        raise IcetankError(
            f"{path}: --header-line and --units-line are the same. If the headers are written as "
            '"name [unit]", leave out --units-line.'
        )
    return (
        row("--header-line", stated.header, exact=True),
        row("--units-line", stated.units, exact=True),
        row("--first-line", stated.first, exact=False),
    )


class _Table:
    """The rows of one table. Its data begin at `first`, and its `numeric` columns hold values."""

    def __init__(self, rows: Sequence[Row], span: Span, start: int | None, aligned: bool) -> None:
        self._rows, self._span, self._aligned = rows, span, aligned
        self._head = head = [cells for _, cells in rows[: max(span.end, (start or 0) + 1)]]
        end = next((n for n in range(len(head), 0, -1) if has_values(head[n - 1])), len(head))
        if not any(map(header_count, head[: end - 1])) and any(map(header_count, head[end:])):
            end = len(head)
        count = end - span.first if start is None else 2 * (end - start)
        tail = head[end - min(20, max(count + 1, 2) // 2) : end]
        usual = max(Counter(map(filled, tail)).items(), key=lambda item: (item[1], item[0]))[0]
        self._enough = min(usual, max(2, usual // 2 + 1))
        tally: Counter[int] = Counter()
        for cells in tail:
            for number, cell in enumerate(cells):
                tally[number] += 0 if is_missing(cell) else 2 if is_value(cell) else -1
        self.numeric = {number for number, count in tally.items() if count > 0}
        # A logger gives no true unit to its time stamps and its count of the rows.
        self._measured = {n for n in self.numeric if not _counts(tail, n)}
        self._width = max(map(extent, tail))
        self.first = min(self._first_data(), len(head) if start is None else start)
        self._found = self.first < len(head)

    def is_data(self, cells: list[str]) -> bool:
        readings = [c for n, c in enumerate(cells) if n in self.numeric and not is_missing(c)]
        return filled(cells) >= self._enough and bool(readings) and all(map(is_value, readings))

    def _first_data(self) -> int:
        head, begin = self._head, self._span.first

        def next_data(start: int) -> int:
            return next((n for n in range(start, len(head)) if self.is_data(head[n])), len(head))

        first = next_data(begin)
        # Lines such as "Scale, 20" can look like data above a narrow table.
        for number, cells in enumerate(head[begin:], begin):
            if not any(map(is_word, cells)):
                break
            if number > first and header_count(cells) > 1 and not has_values(cells):
                above = head[begin:number]
                if not any(header_count(row) > 1 or sum(map(is_number, row)) > 1 for row in above):
                    return next_data(number)
                break
        return first

    def _above_data(self) -> range:
        return range(self._span.top, self.first)

    def has_units(self, number: int, top: int) -> bool:
        """Whether the row `number` has units for the header at `top`."""
        if number >= self.first:
            return False
        cells, headers = self._head[number], self._head[top]
        return not any(cells[len(headers) :]) and (
            is_unit_row(cells, headers, self.numeric)
            or (
                bool(self._measured)
                and not header_count(cells)
                and is_unit_row(cells, headers, self._measured)
            )
        )

    def units_below(self, top: int, otherwise: int | None) -> int | None:
        """The first row of units among the rows of words below the header."""
        for number in range(top + 1, self.first):
            cells = self._head[number]
            is_clear = (
                number == top + 1 or is_rule(self._head[number - 1]) or unit_share(cells) == 1
            )
            if is_clear and not is_rule(cells) and self.has_units(number, top):
                return number
            if not is_rule(cells) and not self._is_extra_header(cells, 2):
                break
        return otherwise

    def labelled_units(self, top: int | None) -> int | None:
        """A row of units among a logger's settings, each of which has a label in front."""
        head, rows = self._head, self._above_data()
        words = [n for n in rows if not has_values(head[n])] if top is None else [top]
        if not self._found or any(name_and_unit(c)[1] for n in words for c in head[n][1:]):
            return None
        found = [
            n
            for n in rows
            if n != top
            and is_labelled_units(head[n])
            and len(head[n]) >= self._width >= extent(head[n]) - 1
            # Above a narrow table, "Tank, A" is more likely a title than amperes.
            and (self._width > 2 or not any(self._is_names(m) for m in range(n + 1, self.first)))
            and any(self._is_names(m) for m in words if m != n)
        ]
        # An oscilloscope also has a row with the unit of its time axis.
        return max(
            found,
            key=lambda n: (set(head[n][1:]) - {""} != {"s"}, unit_share(head[n]), n),
            default=None,
        )

    def _is_names(self, number: int) -> bool:
        cells = self._head[number]
        fits = len(cells) >= self._width >= extent(cells) - 1 and any(cells[1:])
        return fits and not (has_values(cells) or unit_share(cells) == 1 or is_rule(cells))

    def _is_wide_enough(self, cells: list[str]) -> bool:
        if has_values(cells) and extent(cells) < self._width and header_count(cells) < 2:
            return False  # such as "Draught, 0.3"
        # pandas and R give no name to a table's first column.
        unnamed = not cells[0] and extent(cells) == self._width and self._found
        return filled(cells) + unnamed >= self._enough or header_count(cells) > 1

    def _numbered(self) -> int | None:
        """The row that only numbers the channels, if there is one."""
        rows = filter(self._is_names, reversed(self._above_data()))
        return next((n for n in rows if _is_numbered(self._head[n][1:], self._width - 1)), None)

    def header(self, units: int | None) -> int | None:
        """The row of names. `units` is the row of units, if it is known."""
        head = self._head
        if units is not None and (not units or has_values(head[units - 1])):
            numbered = self._numbered()

            def score_among_settings(number: int) -> tuple[int, ...]:
                cells = [cell for cell in head[number][1:] if cell]
                near = -abs(number - (units if numbered is None else numbered))
                distinct = len(set(cells)) == len(cells)
                return distinct, len(cells), header_count(cells), number != numbered, near

            rows = [n for n in self._above_data() if self._is_names(n) and n != units]
            if rows:
                return max(rows, key=score_among_settings)
        candidates = [
            number
            for number in self._above_data()
            if (not (self._aligned and self._found) or len(head[number]) == len(head[self.first]))
            and self._is_wide_enough(head[number])
            and not all(is_number(cell) or is_missing(cell) for cell in head[number])
            and not is_rule(head[number])
        ]
        names = [
            n
            for n in candidates
            if n != units and not (n - 1 in candidates and self.has_units(n, n - 1))
        ]

        def score(number: int) -> tuple[int, ...]:
            cells, found = head[number], self._found
            above_units = found and (number + 1 == units or self.has_units(number + 1, number))
            named = max(0, header_count(cells) - sum(is_missing(cell) for cell in cells if cell))
            # A header that has its units, and a cell for each column, outranks any title.
            words = len(set(filter(is_word, cells[: self._width or None])))
            complete = (
                above_units and len(self.numeric) > 1 and words == self._width == extent(cells)
            )
            named *= words >= sum(map(is_value, cells)) or named > 1
            return named + complete, above_units, words, number if found else -number

        return max(names, key=score, default=None)

    def layout(
        self, top: int | None, below: int | None, start: int | None, *, quiet: bool
    ) -> Layout:
        """The layout with the header at row `top` and the units at `below`, where there are any."""
        rows, head, warnings = self._rows, self._head, []
        found = self._start(top, below, warnings)
        if start is None:
            start = found
        elif count := sum(map(self.is_data, head[found:start])):
            message = f"{count} row(s) of numbers above line {rows[start][0]} are not read."
            warnings = [Notice("rows-skipped", message)]
        else:
            warnings = []
        headers, units, names = self._columns(top, below, start)
        if top is not None and any(map(is_number, headers)) and not quiet:
            message = f"line {rows[top][0]} was taken as the header, though it holds numbers."
            warnings.insert(0, Notice("header-has-numbers", message))
        above = min(n for n in (top, below, found, start) if n is not None)
        if 0 < above < len(rows) and not quiet:
            message = (
                f"the lines above line {rows[above][0]} were taken as a title. If the header is on "
                "another line, give --header-line."
            )
            warnings.insert(0, Notice("title-skipped", message))
        titles = [
            " ".join(filter(None, cells))
            for number, cells in enumerate(head[: min(found, start)])
            if number not in (top, below) and not is_rule(cells)
        ]
        lines = [0 if n is None or n >= len(rows) else rows[n][0] for n in (top, below, start)]
        return Layout(headers, units, start, (*titles,), names, StatedLines(*lines), (*warnings,))

    def _start(self, top: int | None, below: int | None, warnings: list[Notice]) -> int:
        """The first row of data. It is above `first` if the first rows have gaps or errors."""
        head, first = self._head, self.first
        if top is None and below is None:
            first = first if self._found else 0
            while (
                first and len(head[first - 1]) == len(head[first]) and _is_partial(head[first - 1])
            ):
                first -= 1
            return first
        start = max(n + 1 for n in (top, below) if n is not None)
        has_labels = below is not None and is_labelled_units(head[below])
        lines: list[str] = []
        # A data logger may add rows with each channel's range or its kind of averaging.
        for line, cells in self._rows[start:first]:
            if not is_rule(cells):
                is_extra = self._is_extra_header(cells, 2 if below is None and not lines else 1)
                is_setting = start < self._span.first or (has_labels and self._is_setting(cells))
                if not (is_extra or is_setting):
                    break
                lines.append(str(line))
            start += 1
        # Settings such as "Range, 500, 1000" look like data, but the data have no label.
        unlabelled = has_labels and not any(cells[0] for cells in head[-5:])
        while unlabelled and start < len(head) and is_word(head[start][0]):
            lines.append(str(self._rows[start][0]))
            start += 1
        if lines:
            message = (
                f"line(s) {', '.join(lines[:10])} were taken as part of the header. If the data "
                "begin there, give --first-line."
            )
            warnings.append(Notice("extra-header-row", message))
        return start

    def _is_extra_header(self, cells: list[str], least: int) -> bool:
        """Whether the row has no value, and words in at `least` so many columns of numbers."""
        words = sum(is_word(cell) for n, cell in enumerate(cells) if n in self.numeric)
        return len(self.numeric) > 1 and words >= least and not has_values(cells)

    def _is_setting(self, cells: list[str]) -> bool:
        """Whether the row has a label where the data have their time or their number."""
        label = is_word(cells[0]) and not re.search(r"\d", cells[0])
        return label and 0 in self.numeric and self._found

    def _columns(
        self, top: int | None, below: int | None, start: int
    ) -> tuple[list[str], list[str], dict[int, str]]:
        """Each column's header, its unit, and the name that it has beside a numbered header."""
        head, names = self._head, {}
        units = [] if below is None else list(map(unit_in, head[below]))
        if top is None:
            data = head[start : start + (1 if self._aligned else 20)]
            headers = [""] * max(map(len, data), default=len(units))
        else:
            headers = list(head[top])
        apart = (
            top is not None
            and below is not None
            and any(map(has_values, head[min(top, below) : max(top, below)]))
        )
        if below is not None and top is not None and is_labelled_units(head[below]):
            if apart and (numbered := self._numbered()) not in (None, top):
                names, headers = dict(enumerate(headers[1:], 1)), list(head[numbered or 0])
            # The labels stand above the first column, or else in a column of their own.
            if (
                max(extent(headers), extent(units)) == self._width + 1
                and (apart or not header_count(headers[:1]))
                and 0 in self._measured
            ):
                headers, units = headers[1:], units[1:]
                names = {number - 1: name for number, name in names.items()}
            elif apart:
                headers[0] = units[0] = ""
        if top is not None and not names:
            names = _names_in_settings(headers, head[:top])
        return headers, (units + [""] * len(headers))[: len(headers)], names


def _counts(rows: list[list[str]], column: int) -> bool:
    """Whether the column holds time stamps, or numbers the rows."""
    cells = [row[column] for row in rows if column < len(row)]
    if all(cell.isascii() and cell.isdecimal() and len(cell) < 19 for cell in cells):
        return len(cells) > 2 and all(int(b) == int(a) + 1 for a, b in pairwise(cells))
    return all(map(is_time, cells))


def _is_partial(cells: list[str]) -> bool:
    return has_values(cells) and not any(map(is_word, cells))


def _is_numbered(cells: list[str], least: int) -> bool:
    return filled(cells) >= max(least, 1) and all(
        _NUMBERED.fullmatch(cell) for cell in cells if cell
    )


def _names_in_settings(headers: list[str], above: list[list[str]]) -> dict[int, str]:
    """The channels' names, from rows of settings that begin such as "CH1, Drag"."""
    given = {cells[0]: cells[1].strip('" ') for cells in above if len(cells) > 1}
    names = {n: given[h] for n, h in enumerate(headers) if h in given and _NUMBERED.fullmatch(h)}
    if len(set(names.values())) < len(names):
        return {}
    return {n: name for n, name in names.items() if is_word(name) and not _NUMBERED.fullmatch(name)}
