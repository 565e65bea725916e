"""Grouping a table of steps into F-T lines, and finding each line's resistance at zero thrust."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ...records.schema.kinds import kinds_where, kinds_without_hull
from ..core.configuration import main_rows
from ..core.points_table import clusters, column
from ..reduction.propelled import TYPICAL_ONE_MINUS_T
from ..reduction.quality import ReversedSignError
from ..resistance.assumptions import USUAL_EXPONENT
from ..resistance.open_water import WaterCurve
from .ft_lines import Line, Slope
from .table import are_towed, check_signs, need, per_shaft, towed_points, usable, without_friction

_SAME_SPEED = 0.03
_SAME_THICKNESS = 0.12
_AT_REST = 0.003
# A slope in ice is kept if it gives 1 − t to within this.
_SLOPE_U95 = 0.05
# How far a free-running model's speed may lie from that of an overload test.
_FREE_SPEED_TOLERANCE = 0.25


@dataclass(frozen=True, eq=False)
class LoadVarying:
    """The F-T lines of a test.

    `shafts` has a row for each step and shaft. Its column `step` is the index in a line's `steps`.
    """

    lines: list[Line]
    shafts: pd.DataFrame
    warnings: list[Notice]

    def overload(
        self, speed: float, pitch_ratio: float = np.nan, *, free: bool = False
    ) -> Line | None:
        return self._overloads.at(speed, pitch_ratio, free)

    def overload_of(self, line: Line) -> Line | None:
        return self._overloads.of(line)

    @cached_property
    def _overloads(self) -> "_Overloads":
        return _Overloads(self.lines)


def load_varying(
    table: pd.DataFrame,
    *,
    shafts: int = 1,
    friction: pd.DataFrame | None = None,
    breaking_share: float | None = None,
) -> LoadVarying:
    """Group the steps into F-T lines. Rows with no shaft rate are towed runs, and give R0."""
    need(table, "speed", "shaft_rate", "thrust", "torque")
    rows, warnings = usable(table), []
    rows = main_rows(rows.loc[~rows["kind"].isin(kinds_without_hull())], warnings)
    if (steps := rows.loc[~are_towed(rows)]).empty:
        raise IcetankError(
            "There is no propulsion step. Plan steps with a shaft_rate, and run them."
        )
    each = per_shaft(steps, shafts, warnings)
    if friction is not None:
        each = without_friction(each, friction, warnings)
    check_signs(each)
    steps = _with_force(_totals(steps, each), "tow_force" in table, warnings)
    towed = towed_points(rows)
    if len(blank := towed.loc[~np.isfinite(towed["resistance"] + towed["speed"])]):
        raise IcetankError(
            f"{blank['label'].iloc[0]}: with no shaft rate it is a towed run, and needs a speed "
            "and a resistance. Fill them in, or give a reason in a column left_out."
        )
    lines = [_line(group, breaking_share) for group in _groups(steps)]
    curve = WaterCurve.of(towed)
    water = [_in_open_water(line, curve) for line in lines if not line.in_ice]
    overloads = _Overloads(water)
    ice = [
        _in_ice(line, towed, overloads.of(line), breaking_share, warnings)
        for line in lines
        if line.in_ice
    ]
    return LoadVarying([*water, *ice], each, warnings)


def _totals(steps: pd.DataFrame, each: pd.DataFrame) -> pd.DataFrame:
    """Add up the shafts. The common shaft rate is Σ n Q/Σ Q, which preserves the total power."""

    weight, step = column(each, "weight"), np.unique(each["step"], return_inverse=True)[1]

    def total(values: Floats | float) -> Floats:
        return np.bincount(step, values * weight).astype(np.float64)

    rate, torque = column(each, "shaft_rate"), np.abs(column(each, "torque")) + 1e-12
    speed = column(steps, "speed")
    return steps.assign(
        speed=np.where(speed > _AT_REST, speed, 0.0),
        shaft_rate=total(rate * torque) / total(torque),
        **{name: total(column(each, name)) for name in ("thrust", "torque")},
        **{
            name: np.sqrt(total(column(each, name) ** 2 * weight))
            for name in ("thrust_u95", "torque_u95")
        },
    )


def _with_force(steps: pd.DataFrame, has_column: bool, warnings: list[Notice]) -> pd.DataFrame:
    force = column(steps, "tow_force")
    stated_free = steps["kind"].isin(kinds_where(lambda kind: not kind.towed)).to_numpy()
    stated_captive = steps["kind"].isin(kinds_where(lambda kind: kind.load_varying)).to_numpy()
    missing = np.isnan(force) & ~stated_free & np.isnan(column(steps, "resistance"))
    if has_column and missing.any():
        raise IcetankError(
            f"{steps['label'].iloc[int(np.argmax(missing))]} has no tow force. Fill it in; or if "
            'the model ran free, write 0, or "free_running" in a column kind.'
        )
    if missing.any():
        warnings.append(
            Notice(
                "free-running-assumed",
                "There is no tow_force, so the model is taken to have run free. If it was held, "
                "name the force with --column tow_force=SOURCE.",
            )
        )
    free = stated_free | (np.isnan(force) & ~stated_captive)
    return steps.assign(tow_force=np.nan_to_num(force), free=free)


def _groups(steps: pd.DataFrame) -> list[pd.DataFrame]:
    """Group the steps by condition, sheet, pitch, speed and thickness.

    A free-running step is a group by itself, because its speed was not set by the carriage.
    """
    in_ice = steps["condition"] != "open_water"
    keys = [steps["condition"], steps["sheet"].where(in_ice, ""), steps["pitch_ratio"].fillna(0)]
    keys.append(pd.Series(np.where(steps["free"], steps.index, -1), steps.index))
    groups = [rows for _, rows in steps.groupby(keys, sort=False)]
    for name, tolerance in (("speed", _SAME_SPEED), ("thickness", _SAME_THICKNESS)):
        # A named sheet is never split by thickness, even if that varies along the tank.
        groups = [
            part
            for rows in groups
            for apart in [name == "speed" or not rows["sheet"].iloc[0]]
            for _, part in rows.groupby(clusters(column(rows, name), tolerance) * apart)
        ]
    return groups


def _to_ice(rows: pd.DataFrame, ice: pd.DataFrame, breaking_share: float | None) -> Floats:
    """Return the factor that corrects each row's resistance to the mean of `ice`.

        factor = (h′/h)^1.5 ((1 − b) + b σ′/σ)

    h′ and σ′ are the mean thickness and strength of `ice`, and b is the breaking share. This is the
    correction of `correct_points`, with the default thickness exponent.
    """
    thicker, stronger = (
        np.nan_to_num(
            column(ice, name).mean() / np.where(column(rows, name) > 0, rows[name], np.nan), nan=1
        )
        for name in ("thickness", "flexural_strength")
    )
    return thicker**USUAL_EXPONENT.value * (1 + (breaking_share or 0) * (stronger - 1))


def _line(steps: pd.DataFrame, breaking_share: float | None) -> Line:
    thrust, force, given = (column(steps, n) for n in ("thrust", "tow_force", "resistance"))
    ratio = _to_ice(steps, steps, breaking_share)
    # If every step gives its own resistance, those differences are removed instead.
    shift = (force + TYPICAL_ONE_MINUS_T * thrust) * (ratio - 1)
    force = force + (given.mean() - given if np.isfinite(given).all() else shift)
    slope = Slope.through(thrust, force, column(steps, "tow_force_u95"))
    line = Line(steps.assign(force=force), slope)
    if slope.one_minus_t < -0.3 and not slope.one_minus_t_u95 > -slope.one_minus_t:
        raise ReversedSignError(
            f"In {line.name} the tow force rises with the thrust, so its sign is reversed: it "
            "must be positive when the carriage pulls the model ahead. Use --column "
            "tow_force=-tow_force, or the same under columns in review.toml."
        )
    if np.isfinite(given).any():
        known = np.isfinite(given)
        value = given.mean() if known.all() else (given * ratio)[known].mean()
        return line.with_resistance(value, column(steps, "resistance_u95")[known].mean(), "given")
    return line


def _with_intercept(line: Line) -> Line:
    if np.isnan(line.slope.one_minus_t):
        return line
    return line.with_resistance(line.slope.resistance, line.slope.resistance_u95, "line")


def _in_open_water(line: Line, towed: WaterCurve | None) -> Line:
    """Find R0 in open water. A towed run is preferred, because the intercept is imprecise."""
    speed = np.array([line.speed])
    if line.source or not line.speed:
        return line if line.source else line.with_resistance(0.0, 0.0, "at rest")
    if towed:
        value = float(towed(speed)[0])
        inside = 0.95 * towed.speeds[0] <= line.speed <= 1.05 * towed.speeds[-1]
        if inside or value < 0.05 * line.mean("thrust"):
            return line.with_resistance(value, float(towed.u95(speed)[0]), "towed")
    return _with_intercept(line)


def _in_ice(
    line: Line,
    towed: pd.DataFrame,
    overload: Line | None,
    breaking_share: float | None,
    warnings: list[Notice],
) -> Line:
    """Find R0 in ice: as given, from towed runs, as the intercept, or by the overload test's t."""
    if line.source:
        return line
    similar = towed.loc[
        (towed["condition"] == line.condition)
        & (np.abs(towed["speed"] - line.speed) <= _SAME_SPEED * line.speed)
        & ~(np.abs(towed["thickness"] / line.mean("thickness") - 1) > _SAME_THICKNESS)
    ]
    if len(similar):
        value = np.mean(
            column(similar, "resistance") * _to_ice(similar, line.steps, breaking_share)
        )
        u95 = np.linalg.norm(column(similar, "resistance_u95")) / len(similar)
        return line.with_resistance(float(value), float(u95), "towed")
    from_overload, slope = overload_one_minus_t(line, overload), line.slope
    if from_overload is None or (
        np.isfinite(slope.one_minus_t) and not slope.one_minus_t_u95 > _SLOPE_U95
    ):
        return _with_intercept(line)
    if abs(slope.one_minus_t - from_overload.mean()) > 1.5 * slope.one_minus_t_u95:
        warnings.append(
            Notice(
                "thrust-deductions-differ",
                f"In {line.name} the F-T line gives 1 − t = {slope.one_minus_t:.2f} ± "
                f"{slope.one_minus_t_u95:.2f}, against the overload test's "
                f"{from_overload.mean():.2f}, which is used. Run a towed test in that ice to "
                "check it.",
            )
        )
    each = column(line.steps, "force") + from_overload * column(line.steps, "thrust")
    u95 = np.linalg.norm(column(line.steps, "tow_force_u95")) / len(each)
    return line.with_resistance(float(each.mean()), float(u95), "overload")


def overload_one_minus_t(line: Line, overload: Line | None) -> Floats | None:
    """Return the overload test's 1 − t at each step's T/V², or None far outside its range."""
    if overload is None:
        return None
    rows = overload.by_thrust
    thrust = column(rows, "thrust")
    wanted = column(line.steps, "thrust") * (overload.speed / line.speed) ** 2
    if wanted.min() < 0.75 * thrust[0] or wanted.max() > 1.25 * thrust[-1]:
        return None
    return np.interp(wanted, thrust, overload.resistance - column(rows, "force")) / np.clip(
        wanted, thrust[0], thrust[-1]
    )


class _Overloads:
    """The open-water lines that can serve as overload tests."""

    def __init__(self, lines: list[Line]) -> None:
        self._lines = [
            line
            for line in lines
            if not line.in_ice and line.speed and np.isfinite(line.resistance)
        ]
        self._speeds = np.array([line.speed for line in self._lines])
        self._pitches = np.array([line.mean("pitch_ratio") for line in self._lines])
        self._single = np.array([len(line.steps) < 2 for line in self._lines], dtype=bool)

    def of(self, line: Line) -> Line | None:
        return self.at(line.speed, line.mean("pitch_ratio"), bool(line.mean("free")))

    def at(self, speed: float, pitch_ratio: float, free: bool) -> Line | None:
        """Return the nearest line at this speed and pitch. One of several steps is preferred."""
        apart = np.abs(self._speeds - speed)
        near = apart <= (_FREE_SPEED_TOLERANCE if free else 0.05) * speed
        near &= ~(np.abs(self._pitches - pitch_ratio) > 0.005)
        if (near & ~self._single).any():
            near &= ~self._single
        return self._lines[int(np.argmin(np.where(near, apart, np.inf)))] if near.any() else None
