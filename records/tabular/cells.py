"""Converting a column of text cells to numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..base.errors import CellError, IcetankError
from ..base.file_options import DecimalMark, FileOptions
from ..base.number_patterns import AMBIGUOUS_NUMBER, GROUPED_NUMBER, PLAIN_NUMBER, plain_float
from ..base.text import narrow
from ..base.timestamps import is_time, read_times
from ..base.units import factor, is_unit
from ..dataset import Floats

_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d", re.ASCII)
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,:].{0,15})", re.ASCII)
_SIGN_APART = re.compile(r"([-+]) +(\d.*)|([\d.,]*\d)-", re.ASCII)
_MISSING = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "-", "--", "—"}
_OVERFLOW_MARK = re.compile(
    r"[-+]?(?:inf(?:inity)?|∞|over(?:flow|load|range)?|under(?:flow|range)|ovfl?|ovld|o\.?l\.?"
    r"|burnout|1[.,]#[a-z]+\d*)|[*#+-]{3,}|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_OTHER_MARK = {".": ",", ",": "."}


class Exact(str):
    """A cell that the file stores as a number, so its point is certainly a decimal point."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Parsed:
    """A column as numbers. An overflow or error mark is infinite.

    If a cell cannot be read, `error` says which and why, and all values are NaN.
    """

    values: Floats
    unit: str
    cells: Sequence[str] | None
    error: CellError | None = None

    def problem(self, path: Path, column: str, lines: Sequence[int] | None = None) -> str:
        """The text for `Channel.problem`. `lines` has each row's line number in the file."""
        if self.error is None:
            return ""
        row = self.error.row
        place = f"row {row + 1}" if lines is None else f"line {lines[row]}"
        return str(self.error.located(path, place, column))


@dataclass(frozen=True)
class NumberFormat:
    """The decimal marks and the thousands marks that the unambiguous cells of a table use."""

    decimal: frozenset[str]
    thousands: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "NumberFormat":
        decimal, thousands = set(), set()
        for cell in cells:
            if type(cell) is Exact:
                continue
            text = _tidied(cell)
            if (match := _WITH_UNIT.fullmatch(text)) and not is_number(text):
                text = match[1]
            if AMBIGUOUS_NUMBER.fullmatch(text):
                continue
            if PLAIN_NUMBER.fullmatch(text):
                decimal.update(mark for mark in ".," if mark in text)
            elif match := GROUPED_NUMBER.fullmatch(text):
                thousands.add(match[1])
                decimal.update(mark for mark in ".," if mark in text and mark != match[1])
        return cls(frozenset(decimal), frozenset(thousands))

    @classmethod
    def of_table(cls, rows: Iterable[Sequence[str]]) -> "NumberFormat":
        return cls.of({cell for cells in rows for cell in cells[:200] if type(cell) is not Exact})

    def meaning(self, mark: str) -> str | None:
        """Whether the mark in 1,234 is for "decimal" or "thousands"; None if it is not known."""
        if mark in self.thousands and mark not in self.decimal:
            return "thousands"
        return "decimal" if self.decimal == {mark} and mark not in self.thousands else None


def _tidied(cell: str) -> str:
    """The cell in ASCII, with the sign of "+  0.03" or "0.03-" moved in front of its digits."""
    text = narrow(cell)
    if (text[1:2] == " " or text[-1:] == "-") and (match := _SIGN_APART.fullmatch(text)):
        return match[1] + match[2] if match[1] else "-" + match[3]
    return text


def is_number(cell: str) -> bool:
    text = _tidied(cell)
    return bool(PLAIN_NUMBER.fullmatch(text) or GROUPED_NUMBER.fullmatch(text))


def is_missing(cell: str) -> bool:
    text = narrow(cell)
    return text.lower() in _MISSING or _OVERFLOW_MARK.fullmatch(text) is not None


def is_value(cell: str) -> bool:
    """Whether the cell holds a number, a time, or a number with a unit such as "40 mm"."""
    if is_number(cell) or is_time(cell):
        return True
    match = _WITH_UNIT.fullmatch(_tidied(cell))
    return bool(match and is_number(match[1]) and is_unit(match[2]))


def with_point(cell: str) -> str:
    """The cell with its decimal comma replaced by a point, if it is an unambiguous number."""
    if PLAIN_NUMBER.fullmatch(cell) and not AMBIGUOUS_NUMBER.fullmatch(cell):
        return cell.replace(",", ".")
    return cell


def parse_cells(
    cells: Sequence[str], unit: str, table: NumberFormat, options: FileOptions
) -> Parsed:
    """Parse a column whose header has `unit`. A cell that has another unit is converted."""
    first = next((cell for cell in cells if not is_missing(cell)), "")
    if is_time(first):
        try:
            filled = ["" if cell.lower() in _MISSING else cell for cell in cells]
            times = read_times(filled, unit, options.dates)
        except CellError as error:
            return Parsed(np.full(len(cells), np.nan), "s", cells, error)
        return Parsed(times.values, times.unit, times.cells)
    reader = _ColumnReader(cells, unit, table, options.decimal)
    values = []
    try:
        for cell in cells:
            values.append(reader.value(cell))
    except IcetankError as error:
        return Parsed(np.full(len(cells), np.nan), unit, cells, CellError(len(values), str(error)))
    return Parsed(np.array(values, dtype=np.float64), reader.unit, cells)


class _ColumnReader:
    """Reads the cells of one column, in order."""

    def __init__(
        self, cells: Sequence[str], unit: str, table: NumberFormat, stated: DecimalMark | None
    ) -> None:
        self._cells, self._table, self.unit = cells, table, unit
        self._stated = stated and {"point": ".", "comma": ","}[stated]
        self._meanings: dict[str, str | None] = {}
        self._has_header_unit, self._has_bare = bool(unit), False

    def value(self, cell: str) -> float:
        if type(cell) is Exact:
            return self._bare(float(cell), cell)
        text = _tidied(cell)
        if (number := self._number(text)) is not None:
            return self._bare(number, cell)
        if text.lower() in _MISSING:
            return math.nan
        if _OVERFLOW_MARK.fullmatch(text):
            return math.inf
        match = _WITH_UNIT.fullmatch(text)
        if match and is_unit(match[2]) and (number := self._number(match[1])) is not None:
            self.unit = self.unit or match[2]
            self._require_consistent_units(cell)
            return number * factor(match[2], self.unit)
        if text[:1] + text[-1:] == "()" and is_number(text[1:-1]):
            raise IcetankError(
                f'"{cell}" may be a negative number or a doubtful one. Write it as -{text[1:-1]} '
                f"or {text[1:-1]}."
            )
        raise IcetankError(f'"{cell}" is not a number. Correct it, or empty the cell.')

    def _bare(self, number: float, cell: str) -> float:
        self._has_bare = True
        self._require_consistent_units(cell)
        return number

    def _require_consistent_units(self, cell: str) -> None:
        if self._has_bare and self.unit and not self._has_header_unit:
            raise IcetankError(
                f'"{cell}": only some cells have a unit. Give the unit of the rest in the header.'
            )

    def _number(self, text: str) -> float | None:
        if AMBIGUOUS_NUMBER.fullmatch(text):
            decimal = self._meaning(text[-4], text) == "decimal"
            return float(text.replace(text[-4], "." if decimal else ""))
        if PLAIN_NUMBER.fullmatch(text):
            return plain_float(text)
        if match := GROUPED_NUMBER.fullmatch(text):
            return plain_float(text.replace(match[1], ""))
        return None

    def _meaning(self, mark: str, text: str) -> str:
        if self._stated:
            # The option may be meant for another file, if this one clearly uses the other mark.
            return (
                "decimal" if mark == self._stated or self._table.decimal == {mark} else "thousands"
            )
        if mark not in self._meanings:
            own = NumberFormat.of(set(self._cells))
            # A point is taken as a decimal point, unless the file has decimal commas.
            usual = mark == "." and "," not in own.decimal | self._table.decimal
            # In a column that also has values such as 979, the cell 1.110 may mean 1110.
            usual = usual and not any(map(_HUNDREDS.fullmatch, self._cells))
            self._meanings[mark] = own.meaning(mark) or (
                None
                if _OTHER_MARK[mark] in own.decimal and mark not in self._table.thousands
                else self._table.meaning(mark) or ("decimal" if usual else None)
            )
        if meaning := self._meanings[mark]:
            return meaning
        raise IcetankError(
            f'"{text}" may have a decimal or thousands mark. Name the decimal mark with '
            "--decimal comma or --decimal point, or write numbers as 1234.5."
        )
