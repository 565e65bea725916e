"""The named arrays of HDF5 and netCDF files as channels, by the CF conventions' attributes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..base import limits
from ..base.errors import IcetankError, suggest
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.text import decode
from ..base.units import converts, factor
from ..base.utc import utc_seconds
from ..dataset import Channel, Clock, Dataset
from ..tabular.header_aliases import means_time, name_and_unit
from ..tabular.stated_rate import sampling_rate, stated_rates
from ..tabular.typed_columns import matrix_channels, text_channel

_UNIT_KEYS = ("units", "unit", "unit_string")
_NAME_KEYS = ("columns", "column_names", "channel_names", "names", "labels")
_SINCE = re.compile(r"\s*(\w+) since (\d{1,4})-(\d\d?)-(\d\d?)[T ]?(.*)")
# What netCDF leaves where nothing was written, for a variable that names no _FillValue.
_DEFAULT_FILLS = {"f": 9.969209968386869e36, "i2": -32767, "i4": -2147483647, "u2": 65535}


@dataclass(frozen=True, eq=False)
class Variable:
    """An array and its attributes. `inherited` has the attributes of the groups that hold it."""

    group: str
    name: str
    values: np.ndarray
    attributes: Mapping[str, Any]
    inherited: Sequence[Mapping[str, Any]] = ()
    is_netcdf: bool = False

    def text(self, *keys: str) -> list[str]:
        """The text of the first of these attributes that it has, in any letter case."""
        found = {key.lower(): value for key, value in self.attributes.items()}
        return next((_texts(found[key]) for key in keys if key in found), [])

    def numbers(self, key: str) -> np.ndarray:
        values = np.ravel(self.attributes.get(key, []))
        return values if values.dtype.kind in "fiu" else np.empty(0)


def _texts(value: Any) -> list[str]:
    items = np.ravel(value).tolist()
    return [(decode(x)[0] if isinstance(x, bytes) else str(x)).strip("\0 ") for x in items]


def _statements(attributes: Mapping[str, Any]) -> list[str]:
    single = {key: value for key, value in attributes.items() if np.size(value) == 1}
    texts = {key: _texts(value)[0] for key, value in single.items() if key[:1] != "_"}
    # An attribute's unit may be another attribute, such as sample_rate_units.
    units = {
        re.sub(r"(?i)[\s_.]*units?$", "", key): text
        for key, text in texts.items()
        if re.search(r"(?i)units?$", key)
    }
    return [f"{key} = {text} {units.get(key, '')}".strip() for key, text in texts.items()]


def dataset_of(
    path: Path, variables: list[Variable], options: FileOptions, warnings: list[Notice]
) -> Dataset:
    if (chosen := options.worksheet) is not None:
        inside = [
            v
            for v in variables
            if f"/{v.group}/{v.name}/".replace("//", "/").startswith(f"/{chosen.strip('/')}/")
        ]
        if not inside:
            hint = suggest(chosen, (v.group or v.name for v in variables), label="It has")
            raise IcetankError(f'{path}: there is no group or variable "{chosen}". {hint}')
        variables = inside
    starts = [start for variable in variables if (start := _reference_time(variable)) is not None]
    channels: list[Channel] = []
    comments = [line for v in variables[:1] for a in v.inherited[-1:] for line in _statements(a)]
    settings: dict[str, dict[str, Any]] = {}
    for variable in variables:
        if variable.values.size == 1 and not variable.values.dtype.names:
            unit = "".join(variable.text(*_UNIT_KEYS)[:1])
            value = f"{_texts(variable.values)[0]} {unit}".strip()
            settings.setdefault(variable.group, {})[variable.name] = value
    for variable in variables:
        if variable.name not in settings.get(variable.group, ()) and variable.values.size:
            own = list(_channels(path, variable, min(starts, default=0), options, warnings))
            channels += _with_stated_clock(path, own, variable, settings, variables, warnings)
    comments += [line for each in settings.values() for line in _statements(each)]
    limits.require_within(path, len(channels), limits.COLUMNS, "columns")
    if not channels:
        raise IcetankError("\n".join(warnings) or f"{path}: it holds no array. Check the file.")
    return Dataset(
        path, tuple(channels), comments=tuple(comments), warnings=list(dict.fromkeys(warnings))
    )


def _with_stated_clock(
    path: Path,
    channels: list[Channel],
    variable: Variable,
    settings: Mapping[str, Mapping[str, Any]],
    variables: list[Variable],
    warnings: list[Notice],
) -> list[Channel]:
    """The channels at the sample rate that the nearest attribute states, if they have no times."""
    levels = [variable.attributes, settings.get(variable.group, {}), *variable.inherited]
    stated = next(filter(None, (sampling_rate(stated_rates(_statements(a))) for a in levels)), None)
    if stated is None:
        return channels
    for other in variables:
        names = other.values.dtype.names or [other.name]
        unit = "".join(other.text(*_UNIT_KEYS)[:1])
        is_time = _reference_time(other) is not None or any(means_time(n, unit) for n in names)
        if (
            is_time
            and other.group in (variable.group, "")
            and other.values.shape[:1] == variable.values.shape[:1]
        ):
            return channels
    message = f'{path}: the sample rate of {stated.rate:g} Hz was taken from "{stated.text}".'
    warnings.append(Notice("sample-rate-stated", message))
    return [replace(channel, clock=Clock(0, 1 / stated.rate)) for channel in channels]


def _reference_time(variable: Variable) -> float | None:
    """The time [s since 1970] in a unit such as "hours since 2026-02-14 09:00", or None."""
    if not (match := _SINCE.fullmatch("".join(variable.text("units")[:1]))):
        return None
    clock = re.sub(r"\s*(?:UTC|GMT)$|\s+(?=[-+])", "", match[5].strip()) or "0:0"
    clock = re.sub(r"(?<![\d.])(\d)(?=:|$|\.)", r"0\1", clock)
    try:
        return utc_seconds(
            datetime.fromisoformat(f"{match[2]:0>4}-{match[3]:0>2}-{match[4]:0>2}T{clock}")
        )
    except ValueError:
        return None


def _channels(
    path: Path, variable: Variable, origin: float, options: FileOptions, warnings: list[Notice]
) -> Iterator[Channel]:
    values, group = np.atleast_1d(np.squeeze(variable.values)), variable.group
    units, names = variable.text(*_UNIT_KEYS), variable.text(*_NAME_KEYS)
    if fields := values.dtype.names:
        for number, field in enumerate(fields):
            unit = {"units": units[number]} if len(units) == len(fields) else {}
            column = Variable(f"{group}/{variable.name}".lstrip("/"), field, values[field], unit)
            yield from _channels(path, column, origin, options, warnings)
        return
    name, unit = name_and_unit(variable.name)
    unit = units[0] if len(units) == 1 else unit
    if values.dtype == "S1" and values.ndim == 2:  # classic netCDF stores text letter by letter
        values = np.array([row.tobytes() for row in values])
    if values.dtype.kind in "SUO" and values.ndim == 1 and isinstance(values[0], str | bytes):
        yield text_channel(path, name, unit, group, _texts(values), options)
    elif values.dtype.kind not in "fiub" or values.ndim > 2:
        message = (
            f'{path}: "{variable.name}" is not a vector or matrix of real numbers, and is left out.'
        )
        warnings.append(Notice("variable-not-read", message))
    elif (match := _SINCE.fullmatch(unit)) and converts(match[1], "s") and values.ndim == 1:
        start = _reference_time(variable)
        seconds = _unpacked(variable, values) * factor(match[1], "s")
        seconds += 0 if start is None else start - origin
        yield Channel("time", "s", seconds, group=group, spelled="" if name == "time" else name)
    else:
        matrix = _unpacked(variable, values).reshape(len(values), -1)
        if len(names) == len(matrix) != matrix.shape[1]:
            matrix = matrix.T
        columns = list(matrix_channels(path, name, unit, group, matrix, warnings))
        for number, channel in enumerate(columns):
            if len(names) == len(columns) > 1:
                own, own_unit = name_and_unit(names[number])
                channel = replace(channel, name=own, unit=own_unit or channel.unit)
            yield (
                replace(channel, unit=units[number]) if len(units) == len(columns) > 1 else channel
            )


def _unpacked(variable: Variable, stored: np.ndarray) -> np.ndarray:
    """The true values, stored × scale_factor + add_offset. A mark for no reading is infinite."""
    marks = [*variable.numbers("_FillValue"), *variable.numbers("missing_value")]
    kind = "f" if stored.dtype.kind == "f" else stored.dtype.str[1:]
    if variable.is_netcdf and "_FillValue" not in variable.attributes and kind in _DEFAULT_FILLS:
        marks.append(_DEFAULT_FILLS[kind])
    with np.errstate(all="ignore"):
        absent = np.isin(stored, np.array(marks, stored.dtype if kind == "f" else np.float64))
        if variable.text("_unsigned") == ["true"] and stored.dtype.kind == "i":
            stored = stored.astype(kind).view(kind.replace("i", "u"))
        else:
            limits_ = variable.numbers("valid_range")
            for low in [*variable.numbers("valid_min"), *limits_[:1]]:
                absent |= stored < low
            for high in [*variable.numbers("valid_max"), *limits_[1:2]]:
                absent |= stored > high
        values = stored.astype(np.float64)
        for scale in variable.numbers("scale_factor")[:1]:
            values *= float(scale)
        for offset in variable.numbers("add_offset")[:1]:
            values += float(offset)
    return np.where(absent, np.inf, values)
