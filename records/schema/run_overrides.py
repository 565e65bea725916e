"""Settings for one run, which describe another recorder's file or correct a run file."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from ..base.column_spec import parse_column
from ..base.errors import IcetankError, suggest
from ..base.file_options import DateOrder, DecimalMark, FileOptions
from ..base.plausible_ranges import CARRIAGE_SPEED, MODEL_SHAFT_RATE
from ..base.quantities import SI_UNITS, name_key, quantity_of
from ..base.units import parse_quantity
from ..base.validation import (
    Condition,
    DateTime,
    FileRate,
    Lane,
    ModelStrength,
    ModelThickness,
    Name,
    Position,
    Rate,
    Seconds,
    Settings,
    Speed,
    checked,
    in_unit,
)
from .plan import Direction, Kind


def _in_order(span: tuple[float, float]) -> tuple[float, float]:
    if span[1] <= span[0]:
        raise ValueError("write [start, end] in seconds, with the end after the start.")
    return span


Span = Annotated[tuple[Seconds, Seconds], AfterValidator(_in_order)]


def _quantity(name: str) -> str:
    if quantity := quantity_of(name):
        return quantity
    raise IcetankError(f'"{name}" is not a standard name. {suggest(name, SI_UNITS)}')


def _tares(table: Any) -> Any:
    if not isinstance(table, dict):
        raise IcetankError('name the channel: tare = { tow_force = "4.2 N" }.')
    return {name: parse_quantity(value, SI_UNITS[_quantity(name)]) for name, value in table.items()}


def _columns(table: Any) -> Any:
    if isinstance(table, dict):
        for name, source in table.items():
            _quantity(name)
            parse_column(f"{name}={source}")
        return {name: str(source) for name, source in table.items()}
    return table


def _encoding(name: Any) -> Any:
    try:
        "".encode(str(name))
    except (LookupError, ValueError):
        raise IcetankError(f'"{name}" is not an encoding. Give one such as cp1251.') from None
    return name


def _lines(given: Any) -> Any:
    numbers = given.values() if isinstance(given, dict) else [given]
    if not all(type(number) is int and number >= 0 for number in numbers):
        raise IcetankError('give a line\'s number, or one for each file: { "plan.csv" = 3 }.')
    return given


Lines = Annotated[int | dict[str, int], checked(_lines)]


class FileSettings(Settings):
    """How to read text that is ambiguous: the order of day and month, the encoding, the lines."""

    dates: DateOrder | None = None
    encoding: Annotated[str, checked(_encoding)] | None = None
    header_line: Lines | None = None
    units_line: Lines | None = None
    first_line: Lines | None = None

    @property
    def file_options(self) -> FileOptions:
        return FileOptions(**{key: getattr(self, key, None) for key in vars(FileOptions())})


class RunOverrides(FileSettings):
    """What the reduction must know about a run, where the file omits it or has it wrong."""

    test: Name | None = None
    sheet: Name | None = None
    lane: Lane | None = None
    structure: Name | None = None
    peak_threshold: Annotated[float, in_unit("N"), Field(gt=0)] | None = None
    condition: Condition | None = None
    kind: Kind | None = None
    direction: Direction | None = None
    variant: Name | None = None
    speed: Annotated[Speed, CARRIAGE_SPEED] | None = None
    shaft_rate: Annotated[Rate, MODEL_SHAFT_RATE] | None = None
    pitch_ratio: float | None = Field(default=None, gt=0)
    thickness: ModelThickness | None = None
    flexural_strength: ModelStrength | None = None
    time: DateTime | None = None
    ice_edge: Position | None = None
    position_offset: Position | None = None
    worksheet: Name | None = None
    decimal: DecimalMark | None = None
    sample_rate: FileRate | None = None
    columns: Annotated[dict[str, str], checked(_columns)] = {}
    zero: Span | Literal["auto"] | None = None
    zero_end: Span | Literal["none"] | None = None
    tare: Annotated[dict[str, float], checked(_tares)] = {}

    @model_validator(mode="before")
    @classmethod
    def _explain_zeros(cls, data: Any) -> Any:
        for key, word in (("zero", "auto"), ("zero_end", "none")):
            value = data.get(key) if isinstance(data, dict) else None
            if value not in (None, word) and not isinstance(value, list | tuple):
                raise ValueError(f'{key} is [start, end] in seconds, or "{word}".')
        return data

    def column_options(self, later: Iterable[str] = ()) -> list[str]:
        """The columns as `--column` options. One in `later` replaces ours of the same name."""
        later = list(later)
        replaced = {name_key(parse_column(column).name) for column in later}
        return [
            *(f"{n}={s}" for n, s in self.columns.items() if name_key(n) not in replaced),
            *later,
        ]

    def overridden_by(self, other: "RunOverrides") -> "RunOverrides":
        given = other.model_fields_set & set(RunOverrides.model_fields)
        changes = {key: getattr(other, key) for key in given}
        changes |= {"columns": self.columns | other.columns, "tare": self.tare | other.tare}
        return self.model_copy(update=changes)


# TOML reads the \r of a Windows path such as "old\runs" as a control character. No file name has
# such a character, so it is turned back into a separator and a letter.
_BACKSLASHES = str.maketrans(
    {"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"}
)


def _paths(given: Any) -> Any:
    paths = [given] if isinstance(given, str) else given
    if not isinstance(paths, list) or not paths or not all(isinstance(p, str) and p for p in paths):
        raise IcetankError('give a path or a pattern such as "old/*.lvm", or a list of them.')
    return [path.translate(_BACKSLASHES) for path in paths]


class Adoption(RunOverrides):
    """An `[[adopt]]` entry: files from another recorder, and the settings for them."""

    files: Annotated[list[str], checked(_paths)]
