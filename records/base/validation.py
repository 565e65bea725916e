"""Validated TOML settings: unknown keys are refused, and numbers may carry units."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, TypeVar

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
from .file_options import DateOrder
from .nesting import require_shallow
from .notices import Notice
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
WaterDensity = Annotated[float, in_unit("kg/m3"), Field(ge=950, le=1100)]
Viscosity = Annotated[float, in_unit("m2/s"), Field(ge=5e-7, le=1e-5)]
Celsius = Annotated[float, in_unit("°C"), Field(ge=-3, le=40)]
Salinity = Annotated[float, in_unit("1"), Field(ge=0, le=0.042)]
IceDensity = Annotated[float, in_unit("kg/m3"), Field(ge=500, le=1050)]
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


class SettingsFile(Settings):
    """The top level of a settings file."""

    format: int = Field(ge=1)


S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Problem:
    """What is wrong with one setting. `key` is its path, such as ("channel", 0, "name")."""

    key: tuple[str | int, ...]
    message: str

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
                message = str(problem.get("ctx", {})["error"])
            elif problem["type"] == "too_long":
                message = f"{problem['msg']}. Remove some."
            elif problem["type"] == "list_type" and isinstance(problem["input"], dict):
                name = ".".join(part for part in problem["loc"] if isinstance(part, str))
                message = f"write its heading with double brackets, as [[{name}]]."
            else:
                message = f"{problem['msg']}, but is {problem['input']!r}."
            problems.append(Problem(key, message))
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
    return validate(model, data, str(path))
