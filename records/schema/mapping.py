"""A saved mapping: how one recorder's files are read, in the keys of `[[adopt]]`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import tomlkit

from ..base.column_spec import parse_column
from ..base.errors import IcetankError
from ..base.quantities import name_key
from ..base.saving import Snapshot
from ..base.units import parse_quantity
from ..base.validation import (
    SETTINGS_FORMAT,
    SettingsFile,
    load_settings,
    parse_toml,
    save_settings,
)
from .run_overrides import RunOverrides

# Settings are kept as the user typed them, so that "4.2 N" is stored with its unit.
Keys = dict[str, Any]


class SavedMapping(RunOverrides, SettingsFile):
    pass


def load_mapping(path: Path) -> SavedMapping:
    return load_settings(SavedMapping, path, [])


def mapping_keys(path: Path) -> Keys:
    load_mapping(path)
    return {key: value for key, value in parse_toml(path, []).unwrap().items() if key != "format"}


def column_keys(columns: Iterable[str]) -> dict[str, str]:
    """Convert `--column` options to the table `columns`."""
    return {name_key(column.name): column.source for column in map(parse_column, columns)}


def parse_zero(text: str | None, option: str) -> tuple[float, float] | Literal["auto"] | None:
    """Parse FROM:TO in seconds, or "auto". `option` is the name to show in an error."""
    if text is None or text == "auto":
        return text
    try:
        times = [parse_quantity(part, "s") for part in text.split(":")]
    except IcetankError as error:
        raise IcetankError(f"{option}: {error}") from None
    if len(times) != 2 or times[1] <= times[0]:
        raise IcetankError(f'{option} takes the start and end in seconds, such as 0:1, or "auto".')
    return times[0], times[1]


def merged(keys: Keys, later: Mapping[str, Any]) -> Keys:
    """`keys` updated with `later`. Values in `later` that are None or empty are ignored."""
    given = {key: value for key, value in later.items() if value not in (None, "", {})}
    tables = {key: keys.get(key, {}) | given[key] for key in ("columns", "tare") if key in given}
    return keys | given | tables


def add_keys(table: Any, keys: Keys) -> None:
    for key, value in keys.items():
        if isinstance(value, dict):
            inline = tomlkit.inline_table()
            inline.update(value)
            table[key] = inline
        else:
            table[key] = list(value) if isinstance(value, tuple) else value


def save_mapping(path: Path, keys: Keys) -> None:
    document = tomlkit.document()
    add_keys(document, {"format": SETTINGS_FORMAT} | keys)
    save_settings(SavedMapping, Snapshot(path), document)
