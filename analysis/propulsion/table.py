"""The table of steps that every propulsion method takes: one row for each speed and shaft rate."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.base.quantities import SI_UNITS, name_key, parse_condition
from ...records.dataset import Dataset
from ...records.reading.reader import read_table
from ...records.schema.kinds import kinds_without_hull
from ...records.schema.plan import parse_direction, parse_kind
from ..core.points_table import cells, column, complete
from ..core.shafts import channel_suffixes, shaft_suffixes
from ..reduction.quality import ReversedSignError

_PER_SHAFT = ("thrust", "duct_thrust", "torque", "shaft_rate")
_WHOLE = ("speed", "thickness", "flexural_strength", "resistance", "tow_force")
_PLAIN = ("pitch_ratio", "J", "KT_duct")
# The names under which a coefficient may be tabulated, each with its factor.
_SCALED = {"KT": {"KT": 1, "10KT": 10}, "KQ": {"KQ": 1, "10KQ": 10, "100KQ": 100}}
_TEXTS = {"kind": parse_kind, "condition": parse_condition, "direction": parse_direction}
_TEXTS |= dict.fromkeys(("sheet", "variant", "left_out"), str)


def read_steps(
    path: str | Path,
    columns: Sequence[str] = (),
    warnings: list[Notice] | None = None,
    *,
    options: FileOptions | None = None,
) -> pd.DataFrame:
    """Read a table of mean values from a POT or a propulsion test, or of J, KT and KQ, in SI."""
    data = read_table(path, columns, options)
    count = max((len(channel.values) for channel in data.channels), default=0)
    if not count:
        raise IcetankError(f"{data.path}: the table has no rows.")
    lines = data.lines or range(1, count + 1)
    table: dict[str, object] = {"label": [f"{data.path.name}, line {line}" for line in lines]}
    names = {name: SI_UNITS[name] for name in _WHOLE} | {"acceleration": "m/s2"}
    for quantity in _PER_SHAFT:
        for suffix in ["", *channel_suffixes(data, quantity)]:
            names[quantity + suffix] = SI_UNITS[quantity]
    names |= {f"{name}_u95": unit for name, unit in names.items()}
    table |= {name: data.numbers(name, unit) for name, unit in names.items() if _has(data, name)}
    table |= {name: data.numbers(name) for name in _PLAIN if _has(data, name)}
    sources = {}
    for coefficient, factors in _SCALED.items():
        if name := data.first_of(*(name for name in factors if not _is_empty(data, name))):
            table[coefficient] = data.numbers(name) / factors[name]
            channel = data.channel(name)
            own = channel.header if channel.mapped else channel.spelled or channel.name
            sources[coefficient] = (own, factors[name])
    if data.first_of("thrust", "KT", "10KT") in ("KT", "10KT"):
        table.pop("thrust", None)  # the user has chosen the coefficients
    _require_totals_used(data)
    data.require_same_length(table)
    for name, parse in _TEXTS.items():
        if data.find(name):
            table[name] = texts = []
            for line, text in zip(lines, cells(data, name), strict=True):
                try:
                    texts.append(parse(text) if text else "")
                except IcetankError as error:
                    raise IcetankError(f"{data.path}, line {line}: {error}") from None
    steps = pd.DataFrame(table)
    if data.find("simulated"):
        steps["simulated"] = [text.lower() in ("true", "1") for text in cells(data, "simulated")]
    if "left_out" in steps:
        steps["used"] = steps["left_out"] == ""
    if warnings is not None:
        warnings += data.warnings
        warnings += [
            Notice("point-left-out", f"{row['label']} is left out: {row['left_out']}")
            for row in steps.to_dict("records")
            if row.get("left_out")
        ]
    steps.attrs["columns"] = [channel.name for channel in data.channels]
    steps.attrs["sources"] = sources
    steps.attrs["path"] = str(data.path)
    return steps


def _has(data: Dataset, name: str) -> bool:
    """Whether the file has this column. An empty column counts as missing, whatever its unit."""
    channel = data.find(name)
    return bool(channel and (channel.problem or np.isfinite(channel.values).any()))


def _require_totals_used(data: Dataset) -> None:
    """Each shaft's column is used before the total, so a mapped total would be lost."""
    for quantity in ("thrust", "torque"):
        names = [
            quantity + s for s in channel_suffixes(data, quantity) if s and _has(data, quantity + s)
        ]
        if names and data.first_of(*names, quantity) == quantity:
            raise IcetankError(
                f"{data.path}: {quantity} is mapped with --column, but the table also has "
                f"{names[0]}, which would be used instead. Map each shaft, as in --column "
                f"{names[0]}=SOURCE."
            )


def _is_empty(data: Dataset, name: str) -> bool:
    return any(c.is_empty for c in data.channels if name_key(c.name) == name_key(name))


def need(steps: pd.DataFrame, *names: str) -> None:
    """Raise an error unless each name is a column, for all shafts together or for each shaft."""
    for name in names:
        if name not in steps and not (name in _PER_SHAFT and shaft_suffixes(steps.columns, name)):
            found = ", ".join(steps.attrs.get("columns", steps.columns))
            raise IcetankError(
                f'{steps.attrs.get("path", "The table")}: there is no column "{name}", or it is '
                f"empty. It has: {found}. Say which it is with --column {name}=SOURCE."
            )


def usable(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that are `used`, with defaults in the optional columns that are missing."""
    table = steps.reset_index(drop=True)
    if "label" not in table:
        named = {"run", "point"} <= set(table.columns)
        table["label"] = [
            f"{row['run']} point {row['point']}" if named else f"row {number}"
            for number, row in enumerate(table.to_dict("records"), 1)
        ]
    for name in (*_WHOLE, "acceleration", "pitch_ratio", "tow_force_u95", "resistance_u95"):
        table[name] = column(table, name) if name in table else np.nan
    for name in ("kind", "condition", "sheet"):
        table[name] = table[name].fillna("").astype(str) if name in table else ""
    guessed = np.where(column(table, "thickness") > 0, "level", "open_water")
    table["condition"] = np.where(table["condition"] == "", guessed, table["condition"])
    return table.loc[table["used"].astype(bool)] if "used" in table else table


def are_towed(rows: pd.DataFrame) -> np.ndarray:
    """Return which rows are towed runs, in which no shaft turns."""
    rates, thrusts = (
        rows.filter(regex=rf"^{name}(?!.*_(u95|std)$)").abs().max(axis=1)
        for name in ("shaft_rate", "thrust")
    )
    return np.asarray((rates <= 0.05 * rates.max()) | (rates.isna() & ~(thrusts > 0)))


def towed_points(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the towed runs among the usable steps. Their tow force is their resistance."""
    rows = rows.loc[~rows["kind"].isin(kinds_without_hull())]
    towed = rows.loc[are_towed(rows)]
    return towed.assign(
        resistance=towed["resistance"].fillna(towed["tow_force"]),
        resistance_u95=towed["resistance_u95"].fillna(towed["tow_force_u95"]),
    )


def with_towed_steps(points: pd.DataFrame, steps: pd.DataFrame) -> pd.DataFrame:
    """Return the towed `points`, and the towed runs of a propulsion table that they lack."""
    towed = towed_points(usable(steps)).dropna(subset=["speed", "resistance"])
    known = set(zip(points["speed"], points["resistance"], strict=True))
    new = [pair not in known for pair in zip(towed["speed"], towed["resistance"], strict=True)]
    if not any(new):
        return points
    names = "^(label|sheet|condition|direction|variant|speed$|thick|flex|resistance)"
    towed = towed.loc[new].filter(regex=names).assign(used=True, left_out="")
    if points.empty:
        return towed.reset_index(drop=True)
    labelled = complete(points.assign(used=True)).assign(used=points["used"].to_numpy())
    labelled = labelled.drop(columns=["run", "point"], errors="ignore")
    return pd.concat([labelled, towed], ignore_index=True)


def per_shaft(steps: pd.DataFrame, count: int, warnings: list[Notice]) -> pd.DataFrame:
    """Return one row for each step and each shaft that turns. `thrust` includes the duct's.

    A step that has only totals gives one row for the mean of `count` shafts, with `count` as its
    `weight`.
    """
    suffixes, rows = shaft_suffixes(steps.columns, "thrust", "torque"), []
    for index, step in zip(steps.index, steps.to_dict("records"), strict=True):

        def get(name: str, step: dict = step) -> float:
            return float(step.get(name, np.nan))

        own = [s for s in suffixes if np.isfinite(get(f"thrust{s}"))]
        rates = {s: get(f"shaft_rate{s}") for s in own or shaft_suffixes(step, "shaft_rate")}
        common = get("shaft_rate")
        if np.isnan(common) and not own and rates:
            common = float(np.mean(np.abs(list(rates.values()))))
        rates = {s: rates[s] if np.isfinite(rates[s]) else common for s in own} or {"": common}
        fastest = max(map(abs, rates.values()))
        for suffix, rate in rates.items():
            weight = 1 if suffix else count
            ducted = (
                np.isfinite(column(steps, name)).any()
                if (name := f"duct_thrust{suffix}") in steps
                else False
            )
            loads = {
                "thrust": get(f"thrust{suffix}") + (get(name) if ducted else 0),
                "duct_thrust": get(name),
                "torque": get(f"torque{suffix}"),
                "thrust_u95": get(f"thrust{suffix}_u95") + np.nan_to_num(get(f"{name}_u95")),
                "torque_u95": get(f"torque{suffix}_u95"),
            }
            if np.isnan([rate, loads["thrust"], loads["torque"]]).any():
                duct = f", and a {name}" if ducted else ""
                raise IcetankError(
                    f"{step['label']}: it needs a shaft_rate, a thrust{suffix} and a "
                    f"torque{suffix}{duct}. Fill them in, or give a reason in a column left_out."
                )
            if abs(rate) > 0.05 * fastest:
                facts = {"step": index, "label": step["label"], "shaft": suffix[1:]}
                facts |= {name: step[name] for name in ("speed", "pitch_ratio")}
                shares = {key: value / weight for key, value in loads.items()}
                rows.append(facts | shares | {"shaft_rate": rate, "weight": weight})
    if not rows:
        raise IcetankError("No step has a shaft that turns. Check the shaft_rate.")
    return _ahead(pd.DataFrame(rows), warnings)


def _ahead(shafts: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
    """Make the shaft rate and torque of a left-handed shaft positive, if they are negative."""
    for shaft in dict.fromkeys(shafts["shaft"]):
        mine, suffix = shafts["shaft"] == shaft, f"_{shaft}" if shaft else ""
        if (shafts.loc[mine, "shaft_rate"] < 0).all():
            flipped = ["shaft_rate"]
            if shafts.loc[mine, "torque"].sum() < 0:
                flipped.append("torque")
            shafts.loc[mine, flipped] *= -1
            warnings.append(
                Notice(
                    "left-handed-shaft",
                    f"shaft_rate{suffix} is negative, so the shaft is taken to be left-handed.",
                )
            )
    for row in shafts.to_dict("records"):
        if row["shaft_rate"] < 0 or not row["speed"] >= 0:
            raise IcetankError(
                f"{row['label']}: it needs a speed, and a speed and shaft rate that are not "
                "negative. Correct it, write astern in a column direction, or give a reason in a "
                "column left_out."
            )
    return shafts


def check_signs(shafts: pd.DataFrame) -> None:
    """Raise an error unless each shaft's thrust and torque are positive at its heaviest load."""
    for shaft in dict.fromkeys(shafts["shaft"]):
        rows = shafts.loc[shafts["shaft"] == shaft]
        heaviest = rows.iloc[int(np.argmin(column(rows, "speed") / column(rows, "shaft_rate")))]
        for quantity in ("thrust", "torque"):
            if heaviest[quantity] <= 0:
                name = f"{quantity}_{shaft}" if shaft else quantity
                raise ReversedSignError(
                    f"{heaviest['label']}: {name} is not positive, even at the heaviest load. "
                    f"If its sign is reversed, use --column {name}=-{name}."
                )


def without_friction(
    shafts: pd.DataFrame, friction: pd.DataFrame, warnings: list[Notice]
) -> pd.DataFrame:
    """Subtract the shaft friction from each torque.

    `friction` has one shaft's `torque` [N·m] with no propeller, against its `shaft_rate` [1/s].
    """
    need(friction, "shaft_rate")
    friction, torque = friction.sort_values("shaft_rate"), column(shafts, "torque").copy()
    rates, rate = column(friction, "shaft_rate"), column(shafts, "shaft_rate")
    for shaft in dict.fromkeys(shafts["shaft"]):
        name = f"torque_{shaft}" if f"torque_{shaft}" in friction else "torque"
        if name not in friction or not np.isfinite(column(friction, name) + rates).all():
            raise IcetankError(f"The friction table needs a shaft_rate and a {name} in every row.")
        mine = (shafts["shaft"] == shaft).to_numpy()
        torque[mine] -= np.interp(rate[mine], rates, np.abs(column(friction, name)))
    if rate.min() < 0.98 * rates[0] or rate.max() > 1.02 * rates[-1]:
        warnings.append(
            Notice(
                "friction-extrapolated",
                f"The shafts ran outside the friction table's {rates[0]:g} to {rates[-1]:g} 1/s, "
                f"so its nearest entry is used. Measure it from {rate.min():.3g} to "
                f"{rate.max():.3g} 1/s.",
            )
        )
    return shafts.assign(torque=torque)
