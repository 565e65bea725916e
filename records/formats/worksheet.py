"""A worksheet's cells as text, whichever version of Excel wrote them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from ..base.notices import Notice
from ..base.text import composed
from ..tabular.cells import Exact
from ..tabular.rows import Row


@dataclass(frozen=True)
class Content:
    """The cells of a worksheet, from its first row.

    `merged` has the first row, the last row and the column of each block of vertically merged
    cells, all counted from 0.
    """

    cells: list[list[str]]
    merged: list[tuple[int, int, int]]
    warnings: list[Notice]

    @property
    def rows(self) -> list[Row]:
        return [row for row in enumerate(self.cells, 1) if any(row[1])]


@dataclass(frozen=True)
class Worksheet:
    name: str
    visible: bool
    read: Callable[[], Content]


def cell_text(value: object) -> str:
    """A cell as the text that the table reader takes, with no digit lost."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return composed(str(value).strip())


def as_percent(number: str) -> str:
    """The stored number as a percentage. Excel stores 5 % as 0.05, which is not 0.05 %."""
    return f"{Decimal(number).scaleb(2):E}%"
