"""The points of a whole campaign that disagree with its other runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...records.base.notices import Notice
from ...records.base.quantities import name_key
from ...records.campaign.folder import Campaign
from ..core.points_table import column
from ..core.water import tank_water
from ..resistance.consistency import COMPARED, compare_with_other_runs
from ..resistance.forms import LINEAR_FORMS, Conditions

_INPUTS = ("speed", "thickness", "flexural_strength")


@dataclass(frozen=True)
class Outlier:
    """A point outside the other runs' 95 % prediction interval.

    `deviation` is its resistance over the expected one, less 1. It is in the results if `used`.
    """

    run: str
    point: int
    deviation: float
    used: bool

    @property
    def label(self) -> str:
        return f"{self.run} point {self.point}"


def find_outliers(points: pd.DataFrame, campaign: Campaign) -> list[Outlier]:
    """The points that `compare_with_other_runs` marks, for every run."""
    found, replaced = [], bool(campaign.settings.tables.resistance)
    for run in _runs_to_compare(points, campaign):
        compared = compare_with_other_runs(run, points, campaign).points
        found += [
            Outlier(
                run, p["point"], p["resistance"] / p["expected"] - 1, p["used"] and not replaced
            )
            for p in compared.to_dict("records")
            if p["out"]
        ]
    return found


def outlier_warnings(outliers: list[Outlier]) -> list[Notice]:
    """One warning for all the outliers that are still in the results."""
    listed = [f"{each.label} ({each.deviation:+.0%})" for each in outliers if each.used]
    if not listed:
        return []
    start = (
        f"{listed[0]} is an outlier: it disagrees with the other runs. It is"
        if len(listed) == 1
        else f"{len(listed)} points are outliers, which disagree with the other runs: "
        f"{', '.join(listed)}. They are"
    )
    text = (
        f"{start} included in the results. About one valid point in twenty is an outlier by "
        "chance. If the ice or the rig was at fault, press Leave out in Review, or add [[exclude]] "
        "with the run, the point and a reason to review.toml."
    )
    return [Notice("outliers-included", text)]


def _runs_to_compare(points: pd.DataFrame, campaign: Campaign) -> list[str]:
    """The runs that may have an outlier. To compare every run of a season would take seconds.

    The prediction interval is never narrower than its term for the scatter, t s R, which plain
    least squares gives quickly. A run that lies well within that term has no outlier.
    """
    beam, water = campaign.settings.model_beam, tank_water(campaign.settings)
    if points.empty or not beam or not water:
        return []
    doubtful = set()
    in_ice = points.loc[points["condition"].isin(COMPARED)]
    for _, rows in in_ice.groupby(["condition", "direction", in_ice["variant"].map(name_key)]):
        speed, thickness, strength = (column(rows, name) for name in _INPUTS)
        with np.errstate(all="ignore"):
            conditions = Conditions(speed, thickness, strength, beam, water.density)
            design = LINEAR_FORMS["tatinclaux-linear"].design(conditions)
            design = design / conditions.force[:, None]
            measured = column(rows, "resistance") / conditions.force
        member, runs = pd.factorize(rows["run"])
        known = rows["used"].to_numpy(bool) & np.isfinite(design.sum(axis=1) + measured)
        for number, run in enumerate(runs):
            own, others = member == number, known & (member != number)
            if (freedom := others.sum() - design.shape[1]) < 1:
                continue
            fitted = design @ np.linalg.lstsq(design[others], measured[others])[0]
            with np.errstate(all="ignore"):
                shares = np.abs(measured / fitted - 1)
            scatter = stdtrit(freedom, 0.975) * np.sqrt(np.sum(shares[others] ** 2) / freedom)
            if not (shares[own] < 0.99 * scatter).all():
                doubtful.add(run)
    return [run for run in dict.fromkeys(points["run"]) if run in doubtful]
