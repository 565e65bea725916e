"""Bringing points to the target thickness, strength and friction."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..core.configuration import main_rows
from ..core.points_table import column, complete, of_condition, require
from ..core.uncertainty import solve
from .assumptions import USUAL_EXPONENT
from .open_water import WaterCurve, net_of_water
from .separation import separate_resistance

_USUAL_EXPONENT = USUAL_EXPONENT.value
_FAR = 0.25


@dataclass(frozen=True, eq=False)
class Corrected:
    """`points` has `corrected` [N] and the three factors, which act on the ice's part alone."""

    points: pd.DataFrame
    exponent: float
    breaking_share: float | None
    warnings: list[Notice]


def friction_factor(*, measured: float, target: float, law: tuple[float, float]) -> float:
    """(a + b μ_target) / (a + b μ_measured). There is no universal law: a and b are the tank's."""
    return (law[0] + law[1] * target) / (law[0] + law[1] * measured)


def correct_points(
    points: pd.DataFrame,
    *,
    thickness: float | None = None,
    flexural_strength: float | None = None,
    friction: float = 1.0,
    exponent: float | None = None,
    breaking_share: float | None = None,
) -> Corrected:
    """R′ = R (h′/h)^x ((1 − b) + b σ′/σ) × `friction`, for the level-ice points, at model scale.

    Unless they are given, x comes from the points, and b from their separation.
    """
    warnings: list[Notice] = []
    table = main_rows(complete(points), warnings)
    curve = WaterCurve.of(table)
    level = net_of_water(of_condition(table, "level"), curve)
    if level.empty:
        raise IcetankError("There is no usable point in level ice.")
    warnings += (
        curve.doubts(level)
        if curve
        else ["There is no open-water point, so the whole resistance is corrected."]
    )
    by_strength = by_thickness = np.ones(len(level))
    if flexural_strength:
        require(level, "flexural_strength")
        if breaking_share is None and not of_condition(table, "presawn", "tbi").empty:
            breaking_share = separate_resistance(table).breaking_share()
        if breaking_share is None:
            raise IcetankError(
                "Only the breaking part depends on strength, and its share is not known. Add "
                "pre-sawn or TBI points, or give --breaking-share."
            )
        by_strength = (
            1
            - breaking_share
            + breaking_share * flexural_strength / column(level, "flexural_strength")
        )
        if (
            np.abs(np.log(flexural_strength / column(level, "flexural_strength"))) > np.log(2)
        ).any():
            warnings.append(
                "A point's strength is not within a factor of two of "
                f"{flexural_strength / 1e3:.3g} kPa. Check the units; a bare number is SI."
            )
    ice = column(level, "resistance") * by_strength
    if thickness:
        require(level, "thickness")
        exponent = exponent or _exponent(level, ice, warnings)
        by_thickness = (thickness / column(level, "thickness")) ** exponent
        if far := list(
            level["label"][np.abs(np.log(thickness / column(level, "thickness"))) > _FAR]
        ):
            warnings.append(
                f"{len(far)} point(s), from {far[0]} on, are over {_FAR:.0%} from that thickness; "
                "the correction is meant for small misses."
            )
    water = column(level, "water")
    corrected = level.assign(
        resistance=column(level, "resistance") + water,
        thickness_factor=by_thickness,
        strength_factor=by_strength,
        friction_factor=friction,
        corrected=ice * by_thickness * friction + water,
    )
    return Corrected(corrected, exponent or np.nan, breaking_share, warnings)


def _exponent(level: pd.DataFrame, ice: np.ndarray, warnings: list[Notice]) -> float:
    """The slope of ln R against ln h, with the speed's own effect allowed for."""
    h, v = column(level, "thickness"), column(level, "speed")
    columns = [np.ones(len(h)), np.log(h), *[v] * bool(np.ptp(v) > 0.05 * v.max())]
    line = (
        solve(np.column_stack(columns), np.log(ice))
        if np.ptp(np.log(h)) > 0.15 and (ice > 0).all()
        else None
    )
    if line is None or (len(h) <= len(columns) and len(columns) > 2):
        warnings.append(
            "The points do not show the thickness exponent, so the usual "
            f"{_USUAL_EXPONENT} is used."
        )
        return _USUAL_EXPONENT
    if not 0.8 <= line[1] <= 2.5:
        warnings.append(
            f"The points give a thickness exponent of {line[1]:.2f}, where 1 to 2 is "
            f"usual, so {_USUAL_EXPONENT} is used. Check the sheets."
        )
        return _USUAL_EXPONENT
    return float(line[1])
