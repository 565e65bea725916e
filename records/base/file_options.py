"""Options for a file that could be read in more than one way."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Literal

from .errors import IcetankError

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first", "year-first"]
# A line's number for every file, or a number for each file name or pattern.
LineChoice = int | Mapping[str, int]
LINE_OPTIONS = ("header_line", "units_line", "first_line")
EVERY_FILE = "*"


@dataclass(frozen=True)
class FileOptions:
    """How to read a file. An option left as None is detected, or an error asks for it.

    `header_line`, `units_line` and `first_line` are the lines of a text table, or the rows of a
    worksheet, that hold the names, the units and the first data. They count from 1, and 0 says that
    there are no names or no units. `{"pot.csv": 3}` gives a line for that file alone.
    """

    worksheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    sample_rate: float | None = None
    header_line: LineChoice | None = None
    units_line: LineChoice | None = None
    first_line: LineChoice | None = None

    def over(self, other: "FileOptions") -> "FileOptions":
        """These options, with the value from `other` for each one that is None."""
        given = {key: value for key, value in vars(self).items() if value is not None}
        for key in LINE_OPTIONS:
            own, below = given.get(key), getattr(other, key)
            if (
                own is not None
                and below is not None
                and (isinstance(own, Mapping) or isinstance(below, Mapping))
            ):
                given[key] = _by_file(below) | _by_file(own)
        return replace(other, **given)


def _by_file(choice: LineChoice | None) -> dict[str, int]:
    if choice is None:
        return {}
    return dict(choice) if isinstance(choice, Mapping) else {EVERY_FILE: choice}


def parse_lines(key: str, texts: Iterable[str]) -> LineChoice | None:
    """The value of the option `key`, from what was typed for it: each text is N or FILE=N."""
    lines = {}
    for text in texts:
        name, _, number = (part.strip() for part in text.rpartition("="))
        if not (number.isdecimal() and len(number) < 12):
            option = "--" + key.replace("_", "-")
            raise IcetankError(f'{option} takes a line\'s number, such as 12, and not "{text}".')
        lines[name or EVERY_FILE] = int(number)
    return lines[EVERY_FILE] if set(lines) == {EVERY_FILE} else lines or None


def for_named_files(options: FileOptions) -> FileOptions:
    """The options without those line numbers that name no file."""
    named = {
        key: {name: n for name, n in _by_file(getattr(options, key)).items() if name != EVERY_FILE}
        for key in LINE_OPTIONS
    }
    return replace(options, **{key: lines or None for key, lines in named.items()})


@dataclass(frozen=True)
class StatedLines:
    """The line numbers that the options give for one file."""

    header: int | None = None
    units: int | None = None
    first: int | None = None

    @classmethod
    def of(cls, path: Path, options: FileOptions) -> "StatedLines":
        file = PurePosixPath(path.absolute().as_posix().casefold())

        def line(choice: LineChoice | None) -> int | None:
            lines = _by_file(choice)
            for name in reversed(lines):
                pattern = name.replace("\\", "/").casefold()
                whole = f"/{file}".endswith(f"/{pattern}")  # a name may hold brackets
                if name != EVERY_FILE and (whole or (pattern.strip("./") and file.match(pattern))):
                    return lines[name]
            return lines.get(EVERY_FILE)

        return cls(*(line(getattr(options, key)) for key in LINE_OPTIONS))

    def __bool__(self) -> bool:
        return (self.header, self.units, self.first) != (None, None, None)

    @property
    def last(self) -> int:
        return max(self.header or 0, self.units or 0, self.first or 0)
