"""Validated TOML settings: unknown keys are refused, and numbers may carry units."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import tomlkit
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from tomlkit.exceptions import TOMLKitError

from . import limits
from .errors import IcetankError, suggest
from .expected import IMPOSSIBLE, Expected
from .file_options import DateOrder
from .nesting import require_shallow
from .notices import Notice, placed
from .plausible_ranges import (
    ICE_DENSITY,
    MODEL_ICE_STRENGTH,
    MODEL_ICE_THICKNESS,
    TANK_POSITION,
    VISCOSITY,
    WATER_DENSITY,
)
from .quantities import parse_condition
from .saving import Snapshot
from .text import narrow, read_text
from .timestamps import parse_datetime
from .units import parse_quantity, si_unit
from .utc import iso_datetime

SETTINGS_FORMAT = 1
_TOML_PART = re.compile(
    r"(?P<kept>#.*|\"{3}[\s\S]*?\"{3}|'{3}[\s\S]*?'{3}|'[^'\n]*')"
    r'|["“„＂](?P<quoted>(?<=")(?:[^"\\\n]|\\.)*(?=")|[^"“”＂\n]*)["“”＂]|[^\x00-\x7f]'
)


class WrongKeyError(ValueError):
    """A check of a whole table raises this to say which of its keys to correct."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def checked(convert: Callable[[Any], Any]) -> BeforeValidator:
    """A validator from a converter. Its `IcetankError` is reported with the file and the key."""

    def validate(value: Any) -> Any:
        try:
            return convert(value)
        except IcetankError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate)


@dataclass(frozen=True)
class InUnit(BeforeValidator):
    """The validator of a quantity. `unit` is that of a bare number, for a form to show."""

    unit: str = ""


def in_unit(unit: str, highest: float = math.inf, lowest: float = 0.0) -> InUnit:
    """`highest` and `lowest` limit the size of the value, unless that is zero."""

    def convert(value: Any) -> float:
        number = parse_quantity(value, unit)
        if number:
            limits.within(abs(number), lowest, highest, unit)
        return number

    return InUnit(checked(convert).func, unit=unit)


def _datetime(value: Any, info: ValidationInfo) -> datetime:
    if isinstance(value, datetime):
        return value
    try:
        return iso_datetime(str(value)) or parse_datetime(str(value), info.context)
    except IcetankError as error:
        raise ValueError(str(error)) from None


def _unit(text: Any) -> str:
    si_unit(str(text))
    return str(text)


Unit = Annotated[str, checked(_unit)]
Length = Annotated[float, in_unit("m", limits.METRES), Field(gt=0)]
Position = Annotated[float, in_unit("m", limits.METRES)]
Seconds = Annotated[float, in_unit("s", limits.SECONDS), Field(ge=0)]
Wait = Annotated[float, in_unit("s", limits.WAIT), Field(ge=0)]
Speed = Annotated[float, in_unit("m/s", limits.SPEED), Field(gt=0)]
Stress = Annotated[float, in_unit("Pa"), Field(gt=0)]
Mass = Annotated[float, in_unit("kg"), Field(gt=0)]
Rate = Annotated[float, in_unit("Hz", limits.DEVICE_RATE, limits.LOWEST_RATE), Field(gt=0)]
FileRate = Annotated[float, in_unit("Hz", limits.FILE_RATE, limits.LOWEST_RATE), Field(gt=0)]
VirtualRate = Annotated[float, in_unit("Hz", limits.VIRTUAL_RATE, 1.0), Field(gt=0)]
WaterDensity = Annotated[float, in_unit("kg/m3"), Field(ge=950, le=1100), WATER_DENSITY]
Viscosity = Annotated[float, in_unit("m2/s"), Field(ge=5e-7, le=1e-5), VISCOSITY]
Celsius = Annotated[float, in_unit("°C"), Field(ge=-3, le=40)]
Salinity = Annotated[float, in_unit("1"), Field(ge=0, le=0.042)]
IceDensity = Annotated[float, in_unit("kg/m3"), Field(ge=500, le=1050), ICE_DENSITY]
ModelThickness = Annotated[Length, MODEL_ICE_THICKNESS]
ModelStrength = Annotated[Stress, MODEL_ICE_STRENGTH]
TankPosition = Annotated[Position, TANK_POSITION]
Lane = Annotated[int, Field(ge=1, le=limits.LANES)]
DateTime = Annotated[datetime, BeforeValidator(_datetime)]
Condition = Annotated[str, checked(lambda value: parse_condition(str(value)))]
# People write test 101 or sheet 3 without quotes.
Name = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]


class Settings(BaseModel):
    """A table of settings."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            known = cls.model_fields
            if problems := [
                f'unknown key "{key}". {suggest(key, known, label="Known keys")}'
                for key in data
                if key not in known
            ]:
                raise ValueError(" Also ".join(problems))
        return data

    def relations(self) -> dict[tuple[str, ...], Expected]:
        """What is expected of some keys, given the values of the others."""
        return {}


class SettingsFile(Settings):
    """The top level of a settings file."""

    format: int = Field(ge=1)


S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Problem:
    """What is wrong with one setting. `key` is its path, such as ("channel", 0, "name")."""

    key: tuple[str | int, ...]
    message: Notice

    @property
    def written_key(self) -> str:
        """The key as a message shows it, such as channel[1].name."""
        parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return "".join(parts).removeprefix(".")


class SettingsError(IcetankError):
    """Its text names the file and the keys. A form uses `problems` to point at its fields."""

    def __init__(self, text: str, problems: Sequence[Problem] = ()) -> None:
        super().__init__(text)
        self.problems = tuple(problems)


def rules_of(model: type[BaseModel], key: str | int) -> list[Any]:
    """All that the annotation of a key contains, also if the key is optional or a list."""

    def within(part: Any) -> list[Any]:
        return [part, *(rule for inner in get_args(part) for rule in within(inner))]

    info = model.model_fields.get(str(key))
    return [*info.metadata, *within(info.annotation)] if info else []


@cache
def expected_of(model: type[BaseModel], *key: str | int) -> Expected | None:
    """The `Expected` in the annotation of the key, which may lead through further models."""
    first, *rest = [part for part in key if isinstance(part, str)] or [""]
    for rule in rules_of(model, first):
        if isinstance(rule, Expected):
            return rule
        if rest and isinstance(rule, type) and issubclass(rule, BaseModel):
            return expected_of(rule, *rest)
    return None


def doubtful_values(settings: Settings) -> list[Problem]:
    """The unusual and the impossible values. Their messages' codes tell them apart.

    They do not make the settings invalid, so that a stored campaign always opens and records.
    """
    found: dict[tuple[str | int, ...], Notice] = {}
    for key, expected, value in _expectations(settings):
        notice = expected.notice(value)
        if notice and (
            key not in found or (notice.code == IMPOSSIBLE and found[key].code != IMPOSSIBLE)
        ):
            found[key] = notice
    return [Problem(key, notice) for key, notice in found.items()]


def _expectations(settings: Settings) -> Iterator[tuple[tuple[str | int, ...], Expected, float]]:
    for name, value in vars(settings).items():
        if isinstance(value, float) and (expected := expected_of(type(settings), name)):
            yield (name,), expected, value
        parts = enumerate(value) if isinstance(value, list) else [(None, value)]
        for number, part in parts:
            if isinstance(part, Settings):
                start = (name,) if number is None else (name, number)
                for key, expected, size in _expectations(part):
                    yield (*start, *key), expected, size
    for key, expected in settings.relations().items():
        if value := attrgetter(".".join(key))(settings):
            yield key, expected, value


def value_notices(settings: Settings, place: str) -> list[Notice]:
    """A warning for each of the `doubtful_values`, with the place and the key in front."""
    return [
        placed(f"{place}, {problem.written_key}", problem.message)
        for problem in doubtful_values(settings)
    ]


_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def _out_of_bounds(model: type[Settings], problem: Any) -> str:
    """The message for a number outside its bounds. It has the likely meaning, if one is known."""
    ((kind, bound),), value = problem["ctx"].items(), problem["input"]
    expected = expected_of(model, *problem["loc"])
    notice = expected and isinstance(value, int | float) and value > 0 and expected.notice(value)
    if notice and notice.code == IMPOSSIBLE:
        return notice
    shown = f"{value:g}" if isinstance(value, float) else value
    return f"it must be {_BOUNDS[kind]} {bound:g}, but is {shown}."


def settings_error(place: str, problems: Sequence[Problem]) -> SettingsError:
    lines = [f"{place}{', ' if p.key else ''}{p.written_key}: {p.message}" for p in problems]
    return SettingsError("\n".join(lines), problems)


def validate(model: type[S], data: Any, place: str, dates: DateOrder | None = None) -> S:
    """Validate `data` as a `model`. The error lists every problem, with `place` in front.

    `dates` says how to read a date such as 01/02/2026.
    """
    try:
        return model.model_validate(data, context=dates)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key = problem["loc"]
            if problem["type"] == "missing":
                example = f" = {SETTINGS_FORMAT} as the first line" if key == ("format",) else ""
                message = f"this is missing. Add {problem['loc'][-1]}{example}."
            elif problem["type"] == "value_error":
                cause = problem.get("ctx", {})["error"]
                key = (*key, cause.key) if isinstance(cause, WrongKeyError) else key
                message = str(cause)
            elif problem["type"].startswith(("greater_than", "less_than")):
                message = _out_of_bounds(model, problem)
            elif problem["type"] in ("int_parsing", "int_from_float"):
                message = f"it must be a whole number, but is {problem['input']}."
            elif problem["type"] == "float_parsing":
                message = f"it must be a single number with no unit, but is {problem['input']}."
            elif problem["type"] == "too_long":
                message = f"{problem['msg']}. Remove some."
            elif problem["type"] == "list_type" and isinstance(problem["input"], dict):
                name = ".".join(part for part in problem["loc"] if isinstance(part, str))
                message = f"write its heading with double brackets, as [[{name}]]."
            else:
                message = f"{problem['msg']}, but is {problem['input']!r}."
            problems.append(Problem(key, Notice("invalid-setting", message)))
        raise settings_error(place, problems) from None


def _repaired(text: str) -> str:
    """The TOML text with curly quotes, full-width characters and Windows paths corrected."""

    def repair(match: re.Match[str]) -> str:
        if match["quoted"] is None:
            return match["kept"] or narrow(match[0])
        is_windows_path = "\\" in re.sub(r'\\(?:[\\"bfnrt]|u[\dA-Fa-f]{4})', "", match["quoted"])
        quoted = match["quoted"].replace("\\", "/") if is_windows_path else match["quoted"]
        return f'"{quoted}"'

    return _TOML_PART.sub(repair, text)


def parse_toml(path: Path, warnings: list[Notice]) -> tomlkit.TOMLDocument:
    # Without a last line end, whatever is added later would join the last line.
    text = read_text(path, warnings).removesuffix("\n") + "\n"
    limits.require_within(path, len(text), limits.SETTINGS_BYTES, "characters of settings")
    require_shallow(path, text)
    try:
        return tomlkit.parse(text)
    except TOMLKitError as error:
        with suppress(TOMLKitError):
            return tomlkit.parse(_repaired(text))
        raise IcetankError(
            f'{path}: not valid TOML: {error}. Text and numbers with units need quotes ("51 mm"), '
            "numbers need a decimal point, and paths need forward slashes."
        ) from None


def save_settings(
    model: type[Settings], snapshot: Snapshot, document: tomlkit.TOMLDocument
) -> None:
    """Save the document, if it is valid for `model` and the file is still as in `snapshot`."""
    text = tomlkit.dumps(document)
    validate(model, tomlkit.parse(text).unwrap(), str(snapshot.path))
    snapshot.save(text.encode("utf-8"))


def load_settings(model: type[S], path: Path, warnings: list[Notice]) -> S:
    data = parse_toml(path, warnings).unwrap()
    version = data.get("format")
    if isinstance(version, int) and version > SETTINGS_FORMAT:
        raise IcetankError(
            f"{path}: format {version} is newer than this icetank reads ({SETTINGS_FORMAT}). "
            "Upgrade icetank."
        )
    settings = validate(model, data, str(path))
    warnings += value_notices(settings, str(path))
    return settings
