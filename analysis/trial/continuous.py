"""The ship's own h-V curves, from its straight runs, and the power that an echelon saves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...records.base.notices import Notice
from ...records.dataset import Floats
from ..core.points_table import column
from ..core.uncertainty import solve

_SAME_POWER = 0.1
_SLACK = 0.05


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """ln P = `constant` + `thickness_exponent` ln h + `speed_slope` V, in SI units.

    `scatter` is the points' relative standard deviation about it.
    """

    constant: float
    thickness_exponent: float
    speed_slope: float
    scatter: float
    speeds: tuple[float, float]
    thicknesses: tuple[float, float]

    def power(self, *, speed: ArrayLike, thickness: ArrayLike) -> Floats:
        growth = self.thickness_exponent * np.log(thickness) + self.speed_slope * np.asarray(speed)
        return np.exp(self.constant + growth)

    def thickness(self, *, speed: ArrayLike, power: float) -> Floats:
        return (power / self.power(speed=speed, thickness=1.0)) ** (1 / self.thickness_exponent)

    def covers(self, *, speed: ArrayLike, thickness: ArrayLike) -> np.ndarray:
        inside = [
            (np.asarray(x) >= low * (1 - _SLACK)) & (np.asarray(x) <= high * (1 + _SLACK))
            for x, (low, high) in ((speed, self.speeds), (thickness, self.thicknesses))
        ]
        return inside[0] & inside[1]


def fit_power_law(points: pd.DataFrame, warnings: list[Notice]) -> PowerLaw | None:
    """From `speed`, `thickness` and `power`. None, with a warning, if they do not allow it."""
    speed, thickness, power = (column(points, name) for name in ("speed", "thickness", "power"))
    design = np.column_stack([np.ones(len(speed)), np.log(thickness), speed])
    varied = len(speed) >= 4 and all(np.ptp(x) > 0.1 * x.max() for x in (speed, thickness, power))
    found = solve(design, np.log(power)) if varied else None
    if found is None or min(found[1:]) <= 0:
        warnings.append(
            "The ship's own h-V curves need four straight runs, over different powers and "
            "thicknesses, in which power rises with both speed and thickness."
        )
        return None
    scatter = np.sqrt(np.sum((design @ found - np.log(power)) ** 2) / (len(speed) - 3))
    speeds, thicknesses = ((float(x.min()), float(x.max())) for x in (speed, thickness))
    return PowerLaw(
        float(found[0]), float(found[1]), float(found[2]), float(scatter), speeds, thicknesses
    )


def power_settings(power: Floats) -> Floats:
    """For each run, the mean power of those that were within 10 % of it."""
    settings, order = np.empty(len(power)), np.argsort(power)
    while len(order):
        alike = power[order] <= power[order[0]] * (1 + _SAME_POWER)
        settings[order[alike]], order = power[order[alike]].mean(), order[~alike]
    return settings


def thickness_curves(points: pd.DataFrame, law: PowerLaw | None) -> pd.DataFrame:
    """`thickness` against `speed` for each `power` that was run, within the ice that was met."""
    rows = [
        (power, v, float(h))
        for power in np.unique(power_settings(column(points, "power")))
        if law
        for v in np.linspace(*law.speeds, 40)
        if law.covers(speed=v, thickness=(h := law.thickness(speed=v, power=power)))
    ]
    return pd.DataFrame(rows, columns=["power", "speed", "thickness"], dtype=float)


def power_saved(runs: pd.DataFrame, law: PowerLaw | None, warnings: list[Notice]) -> pd.DataFrame:
    """Echelon runs, with the power that the ship needs `alone` there, and the share `saved`."""
    where = {name: column(runs, name) for name in ("speed", "thickness")}
    alone = law.power(**where) if law else np.full(len(runs), np.nan)
    outside = ~law.covers(**where) if law else np.zeros(len(runs), dtype=bool)
    if outside.any():
        warnings.append(
            f"Test {', '.join(runs.loc[outside, 'test'])}: the ship was not run alone at such a "
            "speed and thickness, so the power saved is extrapolated."
        )
    return runs.assign(alone=alone, saved=1 - column(runs, "power") / alone, outside=outside)
