"""What kind of row a row of cells is: names, units, readings, a rule or a summary."""

import re
from collections.abc import Collection, Sequence

from ..base.text import narrow
from ..base.units import is_unit
from .cells import is_missing, is_number, is_value
from .header_aliases import is_known, is_label, name_and_unit

# A row's line number in the file, and its cells.
Row = tuple[int, list[str]]
# This many rows are enough to hold any title and a sample of the data.
HEAD_ROWS = 500
_SUMMARY = re.compile(
    r"(?:totals?|sum|summe|mean|average|avg|mittelwert|std|st\.? ?dev|min|max|合計|平均)\.?:?",
    re.IGNORECASE,
)


def filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last one that is filled."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1]), 0)


def is_word(cell: str) -> bool:
    return not (is_missing(cell) or is_value(cell))


def has_values(cells: Sequence[str]) -> bool:
    return any(map(is_value, cells))


def header_count(cells: Sequence[str]) -> int:
    """The number of cells that are clearly column headers: they have a unit or a known name."""
    parts = (name_and_unit(cell) for cell in cells if cell and not is_value(cell))
    return sum(bool(name) and (bool(unit) or is_known(name)) for name, unit in parts)


def unit_in(cell: str) -> str:
    text = "" if cell.lower() == "n/a" else narrow(cell)
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def is_unit_row(cells: list[str], headers: list[str], numeric: Collection[int]) -> bool:
    """Whether the cells are units for the `headers`. The columns `numeric` hold numbers."""
    typed = [narrow(cell) for cell in cells if cell]
    if any(map(is_number, headers)) and not header_count(headers):
        return False
    if all(cell[0] + cell[-1] in ("[]", "()") or cell == "-" for cell in typed):
        return True
    if any(is_value(cell) and cell != "1" and not is_unit(cell) for cell in typed):
        return False
    if not numeric:  # then this may be the first row of a table of words
        pairs = zip(headers, cells, strict=False)
        if any(name_and_unit(h)[1] or (is_label(h) and cell.strip("-")) for h, cell in pairs):
            return False
    units = [unit_in(cell) for n, cell in enumerate(cells) if n in numeric or not numeric]
    real = [unit for unit in units if unit != "1" and not is_missing(unit)]
    return bool(real) and 2 * sum(map(is_unit, real)) >= len(real) + (not numeric)


def is_labelled_units(cells: list[str]) -> bool:
    """Whether the row is a label, such as "Unit" in any language, followed by units."""
    labelled = is_word(cells[0]) and not is_unit(unit_in(cells[0])) and not header_count(cells)
    return labelled and extent(cells) > 1 and is_unit_row(cells[1:], [], range(len(cells)))


def unit_share(cells: list[str]) -> float:
    """The share of units among the filled cells after the first."""
    return sum(is_unit(unit_in(cell)) for cell in cells[1:]) / max(filled(cells[1:]), 1)


def is_rule(cells: list[str]) -> bool:
    """Whether the row is a horizontal line, such as -----."""
    return all(re.fullmatch(r":?[-=_]{3,}:?|", cell) for cell in cells)


def is_summary(cells: Sequence[str]) -> bool:
    """Whether a row starts with a word such as "Total", and otherwise holds only numbers."""
    words = list(filter(is_word, cells))
    leads = len(words) == 1 and words[0] == next(filter(None, cells))
    return leads and _SUMMARY.fullmatch(words[0]) is not None
