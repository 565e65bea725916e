"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from ..base import limits
from ..base.errors import IcetankError, suggest
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..dataset import Channel, Dataset
from ..tabular.typed_columns import matrix_channels, text_channel
from .matlab_check import check_lengths

# A variable as plain Python: an array of numbers, a text, a list of texts, a struct, or None.
_Value = np.ndarray | str | list[str] | dict[str, "_Value"] | None
# Fields of a struct that describe its other fields.
UNITS, NAMES, NOTES = "units", "names", "notes"
_DEEPEST = 16
# Opening one of a cell array's items counts as this many values, to limit the reading time.
_NODE_COST = 1000


def read_matlab(path: Path, head: bytes, options: FileOptions) -> Dataset:
    with limits.reporting_damage(path):
        variables = _hdf5(path) if head[512:516] == b"\x89HDF" else _classic(path, head)
    if (chosen := options.worksheet) is not None:
        if chosen not in variables:
            hint = suggest(chosen, variables, label="It has")
            raise IcetankError(f'{path}: there is no variable "{chosen}". {hint}')
        variables = {key: variables[key] for key in (chosen, UNITS, NAMES) if key in variables}
    warnings: list[Notice] = []
    comments: list[str] = []
    channels = list(_channels(path, variables, "", options, warnings, comments))
    limits.require_within(path, len(channels), limits.COLUMNS, "columns")
    if not channels:
        raise IcetankError("\n".join(warnings) or f"{path}: it holds no array. Check the file.")
    longest: dict[str, int] = {}
    for channel in channels:
        longest[channel.group] = max(longest.get(channel.group, 0), len(channel.values))
    # In a struct that also has arrays, a single value is a setting and not a column.
    single = [c for c in channels if len(c.values) == 1 and longest[c.group] > 1]
    comments += [f"{c.name} = {c.texts[0]}" for c in single]
    left_out = set(single)
    kept = tuple(channel for channel in channels if channel not in left_out)
    return Dataset(path, kept, comments=tuple(dict.fromkeys(comments)), warnings=warnings)


def _classic(path: Path, head: bytes) -> dict[str, _Value]:
    from scipy.io import loadmat

    check_lengths(path, head)
    # SciPy's warnings are not needed, because `_channels` reports what cannot be read.
    with path.open("rb") as file, catch_warnings(action="ignore"):
        found = loadmat(file)
    return {name: _plain(value) for name, value in found.items() if not name.startswith("__")}


def _plain(value: Any) -> _Value:
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        structs = [{n: _plain(item[n]) for n in value.dtype.names} for item in value.ravel()]
        return structs[0] if len(structs) == 1 else _struct_array(structs)
    if value.dtype.kind == "U":
        texts = [str(text).rstrip() for text in value.ravel()]
        return texts if len(texts) > 1 else "".join(texts)
    if value.dtype.kind == "O":
        return _cell_array([_plain(item) for item in value.ravel()], value.shape)
    return value if value.dtype.kind in "fiub" else None


def _cell_array(items: list[_Value], shape: tuple[int, ...]) -> _Value:
    if items and all(isinstance(item, np.ndarray) and item.size == 1 for item in items):
        return np.array(
            [np.ravel(item)[0] for item in items if isinstance(item, np.ndarray)]
        ).reshape(shape)
    texts = ["" if isinstance(item, np.ndarray) and not item.size else item for item in items]
    words = [text for text in texts if isinstance(text, str)]
    return words if len(words) == len(items) and max(shape) >= len(items) else None


def _struct_array(structs: list[dict[str, Any]]) -> _Value:
    """Columns if each struct is one row, as table2struct writes them; else numbered structs."""
    shape, names = (len(structs), 1), list(structs[0]) if structs else []
    columns: dict[str, Any] = {n: _cell_array([s[n] for s in structs], shape) for n in names}
    if all(column is not None for column in columns.values()):
        return columns
    return {str(number): struct for number, struct in enumerate(structs, 1)}


def _hdf5(path: Path) -> dict[str, _Value]:
    import h5py

    total = 0

    def plain(node: Any, depth: int) -> _Value:
        nonlocal total
        total += _NODE_COST
        if depth > _DEEPEST:
            raise limits.damaged(path, "its structs are nested too deeply")
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode("ascii") if isinstance(kind, bytes) else str(kind)
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            return None
        if isinstance(node, h5py.Group):
            own = (str(n) for n in node if isinstance(node.get(n, getlink=True), h5py.HardLink))
            return {name: plain(node[name], depth + 1) for name in own if name[0] != "#"}
        if node.attrs.get("MATLAB_empty"):
            return "" if kind == "char" else np.empty((0, 0))
        if node.external or node.is_virtual:
            return None
        total += math.prod(node.shape)
        limits.require_within(path, total, limits.VALUES, "values")
        values = np.atleast_2d(node[()]).T  # HDF5 has the dimensions in reverse
        if values.dtype.kind == "O":
            return _cell_array(
                [plain(file[ref], depth + 1) for ref in values.ravel()], values.shape
            )
        if kind == "char":
            texts = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in values]
            return [text.rstrip() for text in texts] if len(texts) > 1 else texts[0]
        return values if values.dtype.kind in "fiub" else None

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        variables = plain(file, 0)
    return variables if isinstance(variables, dict) else {}


def _channels(
    path: Path,
    struct: dict[str, _Value],
    group: str,
    options: FileOptions,
    warnings: list[Notice],
    comments: list[str],
) -> Iterator[Channel]:
    described = {key: d for key in (UNITS, NAMES) if isinstance(d := struct.get(key), dict)}
    for key, value in struct.items():
        unit, name = (described.get(about, {}).get(key) for about in (UNITS, NAMES))
        unit, name = unit if isinstance(unit, str) else "", name if isinstance(name, str) else key
        if key in described:
            continue
        if key == NOTES and isinstance(value, str):
            comments += value.splitlines()
        elif isinstance(value, dict):
            yield from _channels(
                path, value, f"{group}.{key}".lstrip("."), options, warnings, comments
            )
        elif isinstance(value, str | list):
            yield text_channel(
                path, name, unit, group, [value] if isinstance(value, str) else value, options
            )
        elif value is None or value.ndim > 2:
            message = (
                f'{path}: "{key}" is not a plain vector, matrix or struct, and is left out. Save a '
                'table as table2struct(T, "ToScalar", true), and times as numbers.'
            )
            warnings.append(Notice("variable-not-read", message))
        elif value.size:
            yield from matrix_channels(path, name, unit, group, value, warnings)
