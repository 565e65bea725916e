"""A column of typed cells as numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.errors import IcetankError
from ..base.file_options import DecimalMark, FileOptions
from ..base.text import narrow
from ..base.timestamps import UnclearTime, is_time, read_times
from ..base.units import factor, is_unit
from ..dataset import Floats

_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,:].{0,15})", re.ASCII)
_MISSING = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "-", "--", "—"}
_MARK = re.compile(
    r"[-+]?(?:inf(?:inity)?|∞|over(?:flow|load|range)?|under(?:flow|range)|ovfl?|ovld|o\.?l\.?"
    r"|burnout|1[.,]#[a-z]+\d*)|[*#+-]{3,}|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_OTHER = {".": ",", ",": "."}


class Exact(str):
    """A number that its file stores as a number, so that its point is beyond doubt."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Parsed:
    """An overflow or error mark is infinite. A `complaint` is about the cell in `row`."""

    values: Floats
    unit: str
    cells: Sequence[str] | None
    row: int = 0
    complaint: str = ""


@dataclass(frozen=True)
class NumberFormat:
    """The marks that some cells use for decimals, and for thousands, beyond doubt."""

    decimal: frozenset[str]
    thousands: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "NumberFormat":
        decimal, thousands = set(), set()
        for cell in cells:
            if type(cell) is Exact:
                continue
            text = _plain(cell)
            text = (
                match[1] if (match := _WITH_UNIT.fullmatch(text)) and not is_number(text) else text
            )
            if _EITHER.fullmatch(text):
                continue
            if _PLAIN.fullmatch(text):
                decimal.update(mark for mark in ".," if mark in text)
            elif match := _GROUPED.fullmatch(text):
                thousands.add(match[1])
                decimal.update(mark for mark in ".," if mark in text and mark != match[1])
        return cls(frozenset(decimal), frozenset(thousands))

    @classmethod
    def of_table(cls, rows: Iterable[Sequence[str]]) -> "NumberFormat":
        return cls.of({cell for cells in rows for cell in cells[:200] if type(cell) is not Exact})

    def meaning(self, mark: str) -> str | None:
        """What the mark is in a number such as 1,234, if these cells show it."""
        if mark in self.thousands and mark not in self.decimal:
            return "thousands"
        return "decimal" if self.decimal == {mark} and mark not in self.thousands else None


def _plain(cell: str) -> str:
    return cell if cell.isascii() else narrow(cell)


def is_number(cell: str) -> bool:
    text = _plain(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def is_missing(cell: str) -> bool:
    text = _plain(cell)
    return text.lower() in _MISSING or _MARK.fullmatch(text) is not None


def is_value(cell: str) -> bool:
    """Whether it is a reading rather than a word: a number, a time, or such as "40 mm"."""
    if is_number(cell) or is_time(cell):
        return True
    match = _WITH_UNIT.fullmatch(_plain(cell))
    return bool(match and is_number(match[1]) and is_unit(match[2]))


def with_point(cell: str) -> str:
    """A number with a decimal comma as we would write it; any other cell as it is."""
    return (
        cell.replace(",", ".") if _PLAIN.fullmatch(cell) and not _EITHER.fullmatch(cell) else cell
    )


def parse_cells(
    cells: Sequence[str], unit: str, table: NumberFormat, options: FileOptions
) -> Parsed:
    """`unit` is the header's. A cell that carries another is converted."""
    first = next((cell for cell in cells if not is_missing(cell)), "")
    if is_time(first):
        try:
            filled = ["" if cell.lower() in _MISSING else cell for cell in cells]
            times = read_times(filled, unit, options.dates)
        except UnclearTime as error:
            return Parsed(np.full(len(cells), np.nan), "s", cells, error.row, str(error))
        return Parsed(times.values, times.unit, times.cells)
    reader = _Numbers(cells, unit, table, options.decimal)
    values = []
    try:
        for cell in cells:
            values.append(reader.value(cell))
    except IcetankError as error:
        return Parsed(np.full(len(cells), np.nan), unit, cells, len(values), str(error))
    return Parsed(np.array(values, dtype=np.float64), reader.unit, cells)


class _Numbers:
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
        text = _plain(cell)
        if (number := self._number(text)) is not None:
            return self._bare(number, cell)
        if text.lower() in _MISSING:
            return math.nan
        if _MARK.fullmatch(text):
            return math.inf
        match = _WITH_UNIT.fullmatch(text)
        if match and is_unit(match[2]) and (number := self._number(match[1])) is not None:
            self.unit = self.unit or match[2]
            self._require_alike(cell)
            return number * factor(match[2], self.unit)
        raise IcetankError(f'"{cell}" is not a number. Correct it, or empty the cell.')

    def _bare(self, number: float, cell: str) -> float:
        self._has_bare = True
        self._require_alike(cell)
        return number

    def _require_alike(self, cell: str) -> None:
        if self._has_bare and self.unit and not self._has_header_unit:
            raise IcetankError(
                f'"{cell}": only some cells have a unit. Give the unit of the rest in the header.'
            )

    def _number(self, text: str) -> float | None:
        if _EITHER.fullmatch(text):
            decimal = self._meaning(text[-4], text) == "decimal"
            return float(text.replace(text[-4], "." if decimal else ""))
        if _PLAIN.fullmatch(text):
            return float(text.replace(",", ".").replace("D", "e").replace("d", "e"))
        if match := _GROUPED.fullmatch(text):
            return float(text.replace(match[1], "").replace(",", "."))
        return None

    def _meaning(self, mark: str, text: str) -> str:
        if self._stated:
            # The option may be meant for another file, if this one plainly has the other mark.
            return (
                "decimal" if mark == self._stated or self._table.decimal == {mark} else "thousands"
            )
        if mark not in self._meanings:
            own = NumberFormat.of(set(self._cells))
            # A point is a decimal point unless the file gives reason to doubt it.
            usual = mark == "." and "," not in own.decimal | self._table.decimal
            # 979 beside 1.110 is such a reason.
            usual = usual and not any(map(_HUNDREDS.fullmatch, self._cells))
            self._meanings[mark] = own.meaning(mark) or (
                None
                if _OTHER[mark] in own.decimal and mark not in self._table.thousands
                else self._table.meaning(mark) or ("decimal" if usual else None)
            )
        if meaning := self._meanings[mark]:
            return meaning
        raise IcetankError(
            f'"{text}" may be a decimal or thousands. Name the decimal mark with --decimal comma '
            "or --decimal point, or write numbers as 1234.5."
        )
