"""Correcting points to the target thickness, strength and friction."""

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
    """The corrected points, with the thickness exponent and the breaking share that were used.

    `points` has `corrected` [N] and the three factors, which apply to the ice resistance only.
    """

    points: pd.DataFrame
    exponent: float
    breaking_share: float | None
    warnings: list[Notice]


def friction_factor(*, measured: float, target: float, law: tuple[float, float]) -> float:
    """Return the factor that corrects ice resistance to another hull-ice friction coefficient.

        kμ = (A + B μ′)/(A + B μ)

    μ is the `measured` coefficient, μ′ the `target`, and (A, B) the `law`. All are dimensionless.
    There is no universal law: A and B are the tank's own. The linear form is common practice, and
    was not taken from a publication.
    """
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
    """Correct the level-ice points to a target ice, at model scale.

        R′ = Rw + (R − Rw) (h′/h)^x ((1 − b) + b σ′/σ) kμ

    R [N] is the measured resistance and Rw [N] the open-water resistance. h′ is the target
    `thickness` [m], and σ′ the target `flexural_strength` [Pa]. kμ is the factor `friction`. Unless
    they are given, the `exponent` x is fitted to the points, and the `breaking_share` b comes from
    their separation. This is common tank practice, and was not taken from a publication.
    """
    warnings: list[Notice] = []
    table = main_rows(complete(points), warnings)
    curve = WaterCurve.of(table)
    level = net_of_water(of_condition(table, "level"), curve)
    if level.empty:
        raise IcetankError("There is no usable point in level ice.")
    warnings += (
        curve.extrapolation_warnings(level)
        if curve
        else [
            Notice(
                "no-open-water",
                "There is no open-water point, so the whole resistance is corrected.",
            )
        ]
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
                Notice(
                    "strength-far-from-target",
                    "A point's strength is not within a factor of two of "
                    f"{flexural_strength / 1e3:.3g} kPa. Check the units; a number with no unit "
                    "is read as SI.",
                )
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
                Notice(
                    "large-thickness-correction",
                    f"{len(far)} point(s), starting with {far[0]}, differ by over {_FAR:.0%} from "
                    "the target thickness. The correction is meant for small differences.",
                )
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
    """Fit the thickness exponent x in ln R = a + x ln h + c V, or else return the default.

    The term in V is used only if the speeds differ.
    """
    h, v = column(level, "thickness"), column(level, "speed")
    columns = [np.ones(len(h)), np.log(h)]
    if np.ptp(v) > 0.05 * v.max():
        columns.append(v)
    line = (
        solve(np.column_stack(columns), np.log(ice))
        if np.ptp(np.log(h)) > 0.15 and (ice > 0).all()
        else None
    )
    if line is None or (len(h) <= len(columns) and len(columns) > 2):
        warnings.append(
            Notice(
                "exponent-assumed",
                "The thickness exponent cannot be fitted to these points, so the usual "
                f"{_USUAL_EXPONENT} is used.",
            )
        )
        return _USUAL_EXPONENT
    if not 0.8 <= line[1] <= 2.5:
        warnings.append(
            Notice(
                "exponent-implausible",
                f"The points give a thickness exponent of {line[1]:.2f}, where 1 to 2 is "
                f"usual, so {_USUAL_EXPONENT} is used. Check the sheets.",
            )
        )
        return _USUAL_EXPONENT
    return float(line[1])
