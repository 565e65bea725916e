"""What settles a file that could be read in more than one way."""

from dataclasses import dataclass, replace
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first", "year-first"]


@dataclass(frozen=True)
class FileOptions:
    """What is left as None is worked out from the file, or else asked for."""

    worksheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    sample_rate: float | None = None

    def over(self, other: "FileOptions") -> "FileOptions":
        """These options, with `other`'s where these are silent."""
        return replace(other, **{k: v for k, v in vars(self).items() if v is not None})
