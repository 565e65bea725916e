"""The table of points that every resistance method takes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.base.quantities import parse_condition
from ...records.dataset import Dataset, Floats
from ...records.reading.reader import read_table
from ...records.schema.plan import parse_direction
from .shafts import channel_suffixes

_NUMBERS = {
    "speed": "m/s",
    "thickness": "m",
    "flexural_strength": "Pa",
    "resistance": "N",
    "resistance_u95": "N",
    "thickness_u95": "m",
    "flexural_strength_u95": "Pa",
}
_UNDER_POWER = "the propellers gave thrust, and the tow force is then not the resistance"


def read_points(
    path: str | Path,
    columns: Sequence[str] = (),
    warnings: list[Notice] | None = None,
    *,
    options: FileOptions | None = None,
) -> pd.DataFrame:
    """Read a table of mean values, in SI. A row with a reason under `left_out` is not `used`."""
    data = read_table(path, columns, options)
    if warnings is not None:
        warnings += data.warnings
    load = data.first_of("resistance", "tow_force") or "resistance"
    count = len(data.numbers(load))
    lines = data.lines or range(1, count + 1)
    table: dict[str, object] = {"label": [f"line {line}" for line in lines]}
    for name, unit in _NUMBERS.items():
        source = load if name == "resistance" else name
        needed = name in ("speed", "resistance")
        table[name] = data.numbers(source, unit) if needed or data.find(source) else np.nan
    texts = {
        name: cells(data, name) if data.find(name) else [""] * count
        for name in ("sheet", "left_out", "used", "condition", "direction", "variant")
    }
    data.require_same_length(texts | table)
    conditions, directions = [], []
    for line, text, used, reason, direction in zip(
        lines, *(texts[n] for n in ("condition", "used", "left_out", "direction")), strict=True
    ):
        try:
            directions.append(parse_direction(direction))
            conditions.append(
                parse_condition(text)
                if data.find("condition") and (text or not reason)
                else "level"
            )
        except IcetankError as error:
            raise IcetankError(f"{data.path}, line {line}: {error}") from None
        if used.lower() in ("false", "no", "0") and not reason:
            raise IcetankError(
                f"{data.path}, line {line}: say why it is not used, in a column left_out."
            )
    points = pd.DataFrame(table).assign(
        condition=conditions, sheet=texts["sheet"], left_out=texts["left_out"]
    )
    points = points.assign(
        labelled=data.find("condition") is not None,
        used=[not reason for reason in texts["left_out"]],
        direction=directions,
        variant=texts["variant"],
    )
    if not count:
        raise IcetankError(f"{data.path}: the table has no rows.")
    if load == "tow_force":
        propelled = _under_power(data, points) & points["used"]
        points.loc[propelled, ["used", "left_out"]] = [False, _UNDER_POWER]
        points["under_power"] = propelled
    for row in map(int, np.flatnonzero(points["used"])):
        place = f"{data.path}, {points.at[row, 'label']}"
        if points.at[row, "speed"] < 0 and directions[row] == "ahead":
            raise IcetankError(
                f"{place}: its speed is negative. Correct it, write astern in a column "
                "direction, or give a reason in a column left_out."
            )
        if blank := [n for n in ("speed", "resistance") if not np.isfinite(points.at[row, n])]:
            reason = f"it has no {' or '.join(blank)}"
            points.loc[row, ["used", "left_out"]] = [False, reason]
    if warnings is not None:
        warnings += left_out_warnings(points, data.path)
    return points


def _under_power(data: Dataset, points: pd.DataFrame) -> np.ndarray:
    """Return which rows have a thrust of more than a tenth of their tow force."""
    names = [f"thrust{suffix}" for suffix in channel_suffixes(data, "thrust")]
    thrust = np.nansum([np.abs(data.numbers(name, "N")) for name in names], axis=0)
    return thrust > 0.1 * np.abs(np.nan_to_num(column(points, "resistance")))


def left_out_warnings(points: pd.DataFrame, path: Path) -> list[Notice]:
    """Return one warning for each reason why points are left out."""
    by_reason: dict[str, list[str]] = {}
    for label, reason in zip(points["label"], points["left_out"], strict=True):
        if reason:
            by_reason.setdefault(reason.rstrip("."), []).append(label)
    return [
        Notice("point-left-out", f"{path}, {', '.join(labels)}: {reason}. This is left out.")
        for reason, labels in by_reason.items()
    ]


def cells(data: Dataset, name: str) -> list[str]:
    """Return a column's texts. A blank cell gives "", even if the column was read as numbers."""
    return ["" if text == "nan" else text for text in data.texts(name)]


def complete(points: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that are `used`, with defaults in the optional columns that are missing."""
    table = points.reset_index(drop=True)
    if {"run", "point"} <= set(table.columns):
        labels = [
            f"{run} point {point}" for run, point in zip(table["run"], table["point"], strict=True)
        ]
    else:
        labels = [f"row {number + 1}" for number in range(len(table))]
    defaults = {"label": labels, "condition": "level", "sheet": "", "used": True}
    defaults |= dict.fromkeys(_NUMBERS.keys() - {"speed", "resistance"}, np.nan)
    if missing := [name for name in ("speed", "resistance") if name not in table]:
        raise IcetankError(f"The table of points has no {', '.join(missing)}. Add the column.")
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    return table.loc[table["used"].astype(bool)].assign(
        sheet=lambda t: t["sheet"].fillna("").astype(str)
    )


def of_condition(points: pd.DataFrame, *conditions: str) -> pd.DataFrame:
    return points.loc[points["condition"].isin(conditions)]


def column(points: pd.DataFrame, name: str) -> Floats:
    return points[name].to_numpy(dtype=np.float64)


def require(points: pd.DataFrame, *names: str) -> None:
    """Raise an error unless each of these columns has a positive number in every row."""
    for name in names:
        if (bad := ~(column(points, name) > 0)).any():
            raise IcetankError(
                f"{points['label'].iloc[int(np.argmax(bad))]} has no {name.replace('_', ' ')}, or "
                f"one that is not positive. Fill it in (--column {name}=SOURCE), or leave "
                "the point out."
            )


def clusters(values: Floats, tolerance: float) -> np.ndarray:
    """Group similar values, and return each value's group number. NaN gets −1.

    A group holds the values within the relative `tolerance` of its smallest one.
    """
    labels, first, label = np.zeros(len(values), dtype=int), -np.inf, 0
    for index in np.argsort(values):
        if values[index] > first * (1 + tolerance):
            first, label = values[index], label + 1
        labels[index] = label if np.isfinite(values[index]) else -1
    return labels


def sheets_of(points: pd.DataFrame) -> np.ndarray | None:
    """Return each point's ice sheet, or None unless every point names one."""
    return points["sheet"].to_numpy(dtype=str) if all(points["sheet"]) else None
