"""The level-ice points from which the ship's resistance is predicted, and checks on them."""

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
# A smaller fall with speed gets no warning, and nor does one within the points' intervals.
_LEAST_FALL = 0.02
_LEAST_OUTLIER = 0.1
_LARGE_CORRECTION = 0.1
_IMPLAUSIBLE = 5.0


@dataclass(frozen=True, eq=False)
class PropelledPoints:
    """The resistance that the model met in each propulsion step in level ice.

    `deduction` is the thrust deduction t that was used, if there is no overload test. If the steps
    cannot be used, `points` is empty and `problem` says why.
    """

    points: pd.DataFrame = field(default_factory=pd.DataFrame)
    deduction: Assumption | None = None
    warnings: list[Notice] = field(default_factory=list)
    problem: Notice | None = None


@dataclass(frozen=True, eq=False)
class LevelPoints:
    """`points` are net of open water, and each has `propelled` (0 or 1) and a `sheet`."""

    points: pd.DataFrame
    warnings: list[Notice]


def level_points(
    towed: pd.DataFrame,
    propelled: pd.DataFrame,
    curve: WaterCurve | None,
    target_strength: float | None,
) -> LevelPoints:
    """Join the towed and the propelled points in level ice into one table."""
    towed = of_condition(towed, "level")
    known = (column(towed, "thickness") > 0) & (column(towed, "flexural_strength") > 0)
    if not known.any() and propelled.empty:
        require(towed, "thickness", "flexural_strength")
    warnings = [
        Notice(
            "point-without-ice-data",
            f"{label} lacks a thickness or a flexural strength, so it is left out of the ship's "
            "prediction. Fill them in.",
        )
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
    warnings += curve.extrapolation_warnings(points) if curve else []
    points = net_of_water(points, curve)
    if (bad := ~(column(points, "resistance") > 0)).any():
        raise IcetankError(
            f"{points['label'].iloc[int(np.argmax(bad))]} has no more resistance than open water. "
            "Check its zero, its sign and its unit, or leave it out with a reason."
        )
    return LevelPoints(_with_sheets(points, warnings), warnings)


def _with_ice(steps: pd.DataFrame, strength: float | None, warnings: list[Notice]) -> pd.DataFrame:
    """Leave out the steps with no thickness, and fill in any missing flexural strength."""
    unknown = ~(column(steps, "thickness") > 0)
    warnings += [
        Notice(
            "point-without-ice-data",
            f"{label} has no ice thickness, so it is left out of the ship's prediction. Fill it "
            "in.",
        )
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
        Notice(
            "strength-assumed",
            f"{unknown.sum()} propulsion step(s), starting with {first}, have no flexural "
            f"strength. It is taken as {(strength or 0) / 1e3:.3g} kPa. Fill it in.",
        )
    )
    return steps.assign(flexural_strength=steps["flexural_strength"].where(~unknown, strength))


def _with_sheets(points: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
    """Give a sheet to the points that name none. Points in similar ice get the same sheet."""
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
        Notice(
            "sheets-not-named",
            f"{len(unnamed)} level-ice point(s) name no sheet. From their thickness and strength, "
            f"they are counted as {len(groups)} sheet(s). If that is wrong, name each one's sheet.",
        )
    )
    return points


def point_warnings(law: LevelIce, similar: Similitude, speed_unit: str) -> list[Notice]:
    """Warn of outliers, of sheets that differ too much, and of resistance falling with speed."""
    evidence, fit = law.evidence, law.fit
    residuals = np.log(evidence.resistance / law.resistance(evidence.ice))
    names, member = np.unique(evidence.sheets, return_inverse=True)
    errors = dict(zip(names, np.bincount(member, residuals) / np.bincount(member), strict=True))
    off = np.expm1(residuals - [errors[sheet] for sheet in evidence.sheets])
    warnings = [
        Notice(
            "outlier",
            f"{label} lies {share:+.0%} from the curve through its sheet, far more than the "
            "others. It is still used; to leave it out, record a reason.",
        )
        for label, share, outlier in zip(evidence.points["label"], off, fit.outliers, strict=True)
        if outlier and abs(share) > _LEAST_OUTLIER
    ]
    if fit.between_sheets > 1.3 * max(evidence.repeatability, 0.01):
        worst = max(errors, key=lambda sheet: abs(errors[sheet]))
        warnings.append(
            Notice(
                "sheets-differ",
                f"The sheets differ by {fit.observed:.0%} after correction, far more than the "
                f"repeatability of {evidence.repeatability:.0%}. Sheet {worst} lies furthest from "
                f"the result, at {np.expm1(errors[worst]):+.0%}. The intervals allow for this.",
            )
        )
    return warnings + _falls(law, similar, speed_unit)


def _falls(law: LevelIce, similar: Similitude, unit: str) -> list[Notice]:
    """Warn where resistance falls with speed within a sheet, after correction to its mean ice."""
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
                Notice(
                    "resistance-falls-with-speed",
                    f"In sheet {rows['sheet'].iloc[0]}, the measured resistance does not rise "
                    f"steadily with speed: it falls {', and '.join(falls)}. The curve is faired "
                    "through these points, and its interval allows for their scatter.",
                )
            )
    return warnings


def target_warnings(law: LevelIce, target: dict[str, float | None]) -> list[Notice]:
    """Warn if the `target` speed, thickness or strength (model scale) is far from the tests."""
    ice, warnings = law.evidence.ice, []
    for name, wanted in target.items():
        tested = getattr(ice, name)
        if wanted and not tested.min() / _IMPLAUSIBLE <= wanted <= tested.max() * _IMPLAUSIBLE:
            warnings.append(
                Notice(
                    "target-far-from-tests",
                    f"The target's {name} is {wanted / tested.mean():.2g} times the mean of the "
                    "tests. Check its unit. A number with no unit is read as SI, and the target "
                    "is at full scale.",
                )
            )
    exponent = next((a for a in law.assumptions if a.name == "thickness_exponent"), None)
    if target["thickness"] and exponent and exponent.origin != "fitted":
        changes = target["thickness"] / ice.thickness - 1
        if abs(nearest := changes[np.argmin(np.abs(changes))]) > _LARGE_CORRECTION:
            warnings.append(
                Notice(
                    "large-thickness-correction",
                    f"The target's thickness differs by {nearest:+.0%} from the nearest point's. "
                    f"The {exponent.origin} exponent of {exponent.value:g} is meant for up to "
                    f"{_LARGE_CORRECTION:.0%}. Test a sheet that is nearer to the target.",
                )
            )
    return warnings
