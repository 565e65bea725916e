"""The ship's own h-V curves (ice thickness against speed), and the power saved in echelon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...records.dataset import Floats
from ..core.points_table import column
from ..core.uncertainty import solve

_SAME_POWER = 0.1
_RANGE_MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """The engine power P [W] in level ice of thickness h [m] at speed V [m/s].

        ln P = constant + thickness_exponent × ln h + speed_slope × V

    This is icetank's own regression; it has no publication. `scatter` is the relative standard
    deviation of the runs about it. `speeds` and `thicknesses` are the ranges that the runs cover.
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
        """The ice thickness [m] in which this power [W] gives each speed [m/s]."""
        return (power / self.power(speed=speed, thickness=1.0)) ** (1 / self.thickness_exponent)

    def covers(self, *, speed: ArrayLike, thickness: ArrayLike) -> np.ndarray:
        """Whether each point lies within the ranges of the runs, with a margin of 5 %."""
        inside = [
            (np.asarray(x) >= low * (1 - _RANGE_MARGIN))
            & (np.asarray(x) <= high * (1 + _RANGE_MARGIN))
            for x, (low, high) in ((speed, self.speeds), (thickness, self.thicknesses))
        ]
        return inside[0] & inside[1]


def fit_power_law(points: pd.DataFrame) -> PowerLaw | None:
    """Fit the law to `speed`, `thickness` and `power`. None if the points cannot determine it."""
    speed, thickness, power = (column(points, name) for name in ("speed", "thickness", "power"))
    design = np.column_stack([np.ones(len(speed)), np.log(thickness), speed])
    varied = len(speed) >= 4 and all(np.ptp(x) > 0.1 * x.max() for x in (speed, thickness, power))
    found = solve(design, np.log(power)) if varied else None
    if found is None or min(found[1:]) <= 0:
        return None
    scatter = np.sqrt(np.sum((design @ found - np.log(power)) ** 2) / (len(speed) - 3))
    speeds, thicknesses = ((float(x.min()), float(x.max())) for x in (speed, thickness))
    return PowerLaw(
        float(found[0]), float(found[1]), float(found[2]), float(scatter), speeds, thicknesses
    )


def power_settings(power: Floats) -> Floats:
    """The power setting of each run: the mean power of a group of runs within 10 %."""
    settings, order = np.empty(len(power)), np.argsort(power)
    while len(order):
        alike = power[order] <= power[order[0]] * (1 + _SAME_POWER)
        settings[order[alike]], order = power[order[alike]].mean(), order[~alike]
    return settings


def thickness_curves(points: pd.DataFrame, law: PowerLaw | None) -> pd.DataFrame:
    """The h-V curve of each power setting, within the speeds and thicknesses of the runs."""
    rows = [
        (power, v, float(h))
        for power in np.unique(power_settings(column(points, "power")))
        if law
        for v in np.linspace(*law.speeds, 40)
        if law.covers(speed=v, thickness=(h := law.thickness(speed=v, power=power)))
    ]
    return pd.DataFrame(rows, columns=["power", "speed", "thickness"], dtype=float)


def power_saved(runs: pd.DataFrame, law: PowerLaw | None) -> pd.DataFrame:
    """The echelon runs, with the fraction of power that following another ship has `saved`.

        saved = 1 − P/P_alone

    P is the measured power [W]. P_alone, in the column `alone`, is the power by the `law` at the
    same speed and thickness. `outside` marks the runs for which the law is extrapolated. Echelon
    trials are described by Koyama et al., section 3.4.1.7; this ratio is icetank's own.
    """
    where = {name: column(runs, name) for name in ("speed", "thickness")}
    alone = law.power(**where) if law else np.full(len(runs), np.nan)
    outside = ~law.covers(**where) if law else np.zeros(len(runs), dtype=bool)
    return runs.assign(alone=alone, saved=1 - column(runs, "power") / alone, outside=outside)
