"""Options for a file that could be read in more than one way."""

from dataclasses import dataclass, replace
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first", "year-first"]


@dataclass(frozen=True)
class FileOptions:
    """How to read a file. An option left as None is detected, or an error asks for it."""

    worksheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    sample_rate: float | None = None

    def over(self, other: "FileOptions") -> "FileOptions":
        """These options, with the value from `other` for each one that is None."""
        return replace(other, **{k: v for k, v in vars(self).items() if v is not None})
