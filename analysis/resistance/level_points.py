"""The level-ice points that the ship's resistance rests on, and what is odd about them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.units import factor
from ..core.points_table import clusters, column, complete, of_condition, require
from .assumptions import Assumption
from .level_ice import Ice, LevelIce
from .open_water import WaterCurve, net_of_water
from .ship_water import Similitude

_SAME_THICKNESS, _SAME_STRENGTH, _SAME_SPEED = 0.12, 0.35, 0.1
# A smaller fall with speed is not remarked on, nor is one within the points' intervals.
_LEAST_FALL = 0.02
_LEAST_OUTLIER = 0.1
_LARGE_CORRECTION = 0.1
_IMPLAUSIBLE = 5.0


@dataclass(frozen=True, eq=False)
class PropelledPoints:
    """The resistance in each propulsion step in level ice. `deduction` is the t that gave it, if
    there is no overload test. `problem` says why there are none, if the steps cannot be used."""

    points: pd.DataFrame = field(default_factory=pd.DataFrame)
    deduction: Assumption | None = None
    warnings: list[Notice] = field(default_factory=list)
    problem: str = ""


def level_points(
    towed: pd.DataFrame,
    propelled: pd.DataFrame,
    curve: WaterCurve | None,
    target_strength: float | None,
    warnings: list[Notice],
) -> pd.DataFrame:
    """Both kinds in one table, net of open water, with `propelled` and a `sheet` for each."""
    towed = of_condition(towed, "level")
    known = (column(towed, "thickness") > 0) & (column(towed, "flexural_strength") > 0)
    if not known.any() and propelled.empty:
        require(towed, "thickness", "flexural_strength")
    warnings += [
        f"{label} lacks a thickness or a flexural strength, so the ship's figures leave it out. "
        "Fill them in."
        for label in towed["label"][~known]
    ]
    towed = towed.loc[known]
    parts = [towed.assign(propelled=0.0)]
    if len(propelled):
        strength = column(towed, "flexural_strength").mean() if len(towed) else target_strength
        parts.append(_with_ice(complete(propelled), strength, warnings).assign(propelled=1.0))
    if not (parts := [part for part in parts if len(part)]):
        raise IcetankError("There is no usable point in level ice.")
    points = pd.concat(parts, ignore_index=True)
    if not (column(points, "speed") > 0).any():
        raise IcetankError("Every level-ice point is at rest. Check the speed.")
    warnings += curve.doubts(points) if curve else []
    points = net_of_water(points, curve)
    if (bad := ~(column(points, "resistance") > 0)).any():
        raise IcetankError(
            f"{points['label'].iloc[int(np.argmax(bad))]} has no more resistance than open water. "
            "Check its zero, its sign and its unit, or leave it out with a reason."
        )
    return _with_sheets(points, warnings)


def _with_ice(steps: pd.DataFrame, strength: float | None, warnings: list[Notice]) -> pd.DataFrame:
    unknown = ~(column(steps, "thickness") > 0)
    warnings += [
        f"{label} has no ice thickness, so the ship's figures leave it out. Fill it in."
        for label in steps["label"][unknown]
    ]
    steps = steps.loc[~unknown]
    if not (unknown := ~(column(steps, "flexural_strength") > 0)).any():
        return steps
    if not unknown.all():
        strength = column(steps, "flexural_strength")[~unknown].mean()
    if not strength:
        require(steps, "flexural_strength")
    first = steps.loc[unknown, "label"].iloc[0]
    warnings.append(
        f"{unknown.sum()} propulsion step(s), from {first} on, have no "
        f"flexural strength. It is taken as {(strength or 0) / 1e3:.3g} kPa. Fill it in."
    )
    return steps.assign(flexural_strength=steps["flexural_strength"].where(~unknown, strength))


def _with_sheets(points: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
    """Points that name no sheet are taken to be from one sheet if their ice is alike."""
    unnamed = points.loc[points["sheet"] == ""]
    if unnamed.empty:
        return points
    groups = [
        rows
        for _, like in unnamed.groupby(clusters(column(unnamed, "thickness"), _SAME_THICKNESS))
        for _, rows in like.groupby(clusters(column(like, "flexural_strength"), _SAME_STRENGTH))
    ]
    points = points.copy()
    for number, rows in enumerate(groups, 1):
        points.loc[rows.index, "sheet"] = f"unnamed {number}"
    warnings.append(
        f"{len(unnamed)} level-ice point(s) name no sheet. By their ice, they are counted as "
        f"{len(groups)} sheet(s). If that is wrong, name each one's sheet."
    )
    return points


def point_warnings(law: LevelIce, similar: Similitude, speed_unit: str) -> list[str]:
    """Outliers, sheets that differ by more than was expected, and falls with speed."""
    evidence, fit = law.evidence, law.fit
    residuals = np.log(evidence.resistance / law.resistance(evidence.ice))
    errors = {sheet: residuals[evidence.sheets == sheet].mean() for sheet in evidence.sheets}
    off = np.expm1(residuals - [errors[sheet] for sheet in evidence.sheets])
    warnings = [
        f"{label} lies {share:+.0%} from the curve through its sheet, far more than the others. "
        "It is still used; to leave it out, record a reason."
        for label, share, outlier in zip(evidence.points["label"], off, fit.outliers, strict=True)
        if outlier and abs(share) > _LEAST_OUTLIER
    ]
    if fit.between_sheets > 1.3 * max(evidence.repeatability, 0.01):
        worst = max(errors, key=lambda sheet: abs(errors[sheet]))
        warnings.append(
            f"The sheets differ by {fit.observed:.0%} after correction, far more than the "
            f"repeatability of {evidence.repeatability:.0%}. Sheet {worst} lies furthest from the "
            f"result, at {np.expm1(errors[worst]):+.0%}. The intervals allow for this."
        )
    return warnings + _falls(law, similar, speed_unit)


def _falls(law: LevelIce, similar: Similitude, unit: str) -> list[str]:
    """Within one sheet, and in that sheet's mean ice, the resistance should rise with speed."""
    evidence, warnings = law.evidence, []
    to_mean = law.resistance(evidence.mean_ice) / law.resistance(Ice.of(evidence.points))
    points = evidence.points.assign(
        total=evidence.resistance * to_mean + column(evidence.points, "water")
    )
    for _, rows in points.groupby(["sheet", "propelled"], sort=False):
        speeds = rows.groupby(clusters(column(rows, "speed"), _SAME_SPEED))
        means = pd.DataFrame(speeds[["speed", "total", "resistance_u95"]].mean())
        v, total, u95 = (column(means, name) for name in means.columns)
        allowed = np.fmax(np.hypot(u95[1:], u95[:-1]), _LEAST_FALL * total[1:])
        shown = v * similar("speed") * factor("m/s", unit)
        falls = [
            f"by {1 - total[n + 1] / total[n]:.0%} from {shown[n]:.2g} to {shown[n + 1]:.2g} {unit}"
            for n in np.flatnonzero(-np.diff(total) > allowed)
        ]
        if falls:
            warnings.append(
                f"In sheet {rows['sheet'].iloc[0]}, the measured resistance does not rise steadily "
                f"with speed: it falls {', and '.join(falls)}. The curve is faired through these "
                "points, and its interval allows for their scatter."
            )
    return warnings


def target_warnings(law: LevelIce, target: dict[str, float | None]) -> list[str]:
    """For a `target` speed, thickness or strength, at model scale, far from the tests."""
    ice, warnings = law.evidence.ice, []
    for name, wanted in target.items():
        tested = getattr(ice, name)
        if wanted and not tested.min() / _IMPLAUSIBLE <= wanted <= tested.max() * _IMPLAUSIBLE:
            warnings.append(
                f"The target's {name} is {wanted / tested.mean():.2g} times the mean of the tests. "
                "Check its unit. A bare number is SI, and the target is at full scale."
            )
    exponent = next((a for a in law.assumptions if a.name == "thickness_exponent"), None)
    if target["thickness"] and exponent and exponent.origin != "fitted":
        changes = target["thickness"] / ice.thickness - 1
        if abs(nearest := changes[np.argmin(np.abs(changes))]) > _LARGE_CORRECTION:
            warnings.append(
                f"The target's thickness differs by {nearest:+.0%} from the nearest point's. The "
                f"{exponent.origin} exponent of {exponent.value:g} is meant for up to "
                f"{_LARGE_CORRECTION:.0%}. A sheet nearer the target would settle it."
            )
    return warnings
