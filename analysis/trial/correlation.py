"""The comparison of the tank's prediction with the ship's trial results."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ...records.reading.reader import read_table
from ..core.points_table import column
from ..core.uncertainty import u95_of_mean

_UNITS = {
    "power": "W",
    "power_no_interaction": "W",
    "power_u95": "W",
    "resistance": "N",
    "tested": "",
}


class TankPrediction:
    """The tank's prediction on a grid of thickness and speed, as `icetank predict` writes it.

    `path` is the table, or the campaign that holds it. Outside the grid, every value is NaN.
    `bound` names the column that is used as the power: "power", or "power_no_interaction" if the
    table has only that.
    """

    def __init__(self, path: str | Path, options: FileOptions | None = None) -> None:
        path = Path(path)
        self.campaign = path if path.is_dir() else None
        self.path = path = path / "report" / "prediction.csv" if path.is_dir() else path
        if not path.exists():
            raise IcetankError(f"{path}: there is no prediction. Make it with `icetank predict`.")
        data = read_table(path, (), options)
        self.warnings = list(data.warnings)
        self.thicknesses, rows = np.unique(data.numbers("thickness").round(9), return_inverse=True)
        self.speeds, places = np.unique(data.numbers("speed").round(9), return_inverse=True)
        shape = (len(self.thicknesses), len(self.speeds))
        if (
            min(shape) < 2
            or np.isnan([*self.thicknesses, *self.speeds]).any()
            or len(rows) < np.prod(shape) / 2
        ):
            raise IcetankError(
                f"{path}: a prediction needs the same speeds, two or more, at each of two or more "
                "thicknesses."
            )
        self._grids: dict[str, Floats] = {}
        for name, unit in _UNITS.items():
            grid = self._grids[name] = np.full(shape, np.nan if unit else 1.0)
            if data.find(name) and np.isfinite(data.channel(name).values).any():
                grid[rows, places] = data.numbers(name, unit or None)
        bounds = [n for n in ("power", "power_no_interaction") if (self._grids[n] > 0).any()]
        self.bound = bounds[0] if bounds else data.refuse_missing("power")
        if self.bound != "power":
            self.warnings.append(
                Notice(
                    "no-interaction-power-only",
                    f"{path}: it gives only the power without propeller-ice interaction, and so "
                    "may underestimate the ship's power.",
                )
            )

    def at(self, name: str, *, speed: ArrayLike, thickness: ArrayLike) -> Floats:
        """The column `name`, in SI units, at each `speed` [m/s] and `thickness` [m].

        Power and resistance are close to power laws, so their logarithms are interpolated, linearly
        in the speed and in the square root of the thickness. This is icetank's own rule; it has no
        publication.
        """
        grid, curved = self._grids[name], name != "tested"
        if curved:
            grid = np.log(np.where(grid > 0, grid, np.nan))
        points = np.stack(np.broadcast_arrays(np.sqrt(thickness), speed), axis=-1)
        axes = (np.sqrt(self.thicknesses), self.speeds)
        found = RegularGridInterpolator(axes, grid, bounds_error=False)(points)
        return np.exp(found) if curved else found

    def was_tested(self, *, speed: ArrayLike, thickness: ArrayLike) -> np.ndarray:
        """Whether each point lies within the range of the tank's tests."""
        return self.at("tested", speed=speed, thickness=thickness) > 0.5

    def power(self, *, speed: ArrayLike, thickness: ArrayLike) -> Floats:
        """The predicted power [W] at each `speed` [m/s] and `thickness` [m]."""
        return self.at(self.bound, speed=speed, thickness=thickness)

    def thickness(self, *, speed: Floats, power: float) -> Floats:
        """The h-V curve: the thickness [m] in which this `power` [W] gives each `speed` [m/s]."""
        fine = np.linspace(self.thicknesses[0], self.thicknesses[-1], 200)
        return np.array(
            [_crossing(fine, self.power(speed=v, thickness=fine), power) for v in speed]
        )

    def speed(self, *, thickness: float, power: float) -> float:
        """The highest speed [m/s] for which this `power` [W] is enough in this `thickness` [m]."""
        fine = np.linspace(self.speeds[0], self.speeds[-1], 400)
        return _crossing(fine[::-1], -self.power(speed=fine[::-1], thickness=thickness), -power)


def _crossing(x: Floats, y: Floats, level: float) -> float:
    """The x at which y first rises through `level`, or NaN if it never does."""
    rows = np.flatnonzero((y[:-1] <= level) & (y[1:] > level))
    return float(np.interp(level, y[rows[0] :][:2], x[rows[0] :][:2])) if len(rows) else np.nan


@dataclass(frozen=True, eq=False)
class Correlation:
    """The tank's predicted power over the ship's measured power.

    `ratio` is the mean over the `points`. Above 1, the tank predicted more power than the ship
    needed. `ratio_u95` is its 95 % uncertainty, from the scatter of the points alone.
    """

    points: pd.DataFrame
    ratio: float
    ratio_u95: float
    warnings: list[Notice]


def correlate(points: pd.DataFrame, prediction: TankPrediction) -> Correlation:
    """Compare runs with the prediction. `points` has `test`, `speed`, `thickness` and `power`."""
    speed, thickness, power = (column(points, name) for name in ("speed", "thickness", "power"))
    where = {"speed": speed, "thickness": thickness}
    predicted, without_interaction = (
        prediction.power(**where),
        prediction.at("power_no_interaction", **where),
    )
    table = points.assign(
        predicted=predicted,
        predicted_u95=prediction.at("power_u95", **where),
        ratio=predicted / power,
        ratio_no_interaction=without_interaction / power,
        predicted_speed=[
            prediction.speed(thickness=h, power=p) for h, p in zip(thickness, power, strict=True)
        ],
        tested=prediction.was_tested(**where),
    )
    warnings, known = list(prediction.warnings), np.isfinite(predicted)
    for rows, code, text in (
        (~known, "beyond-prediction", "beyond the prediction's table, so there is no ratio"),
        (
            known & ~table["tested"].to_numpy(),
            "prediction-extrapolated",
            "outside what the tank tested, so the prediction is extrapolated",
        ),
    ):
        if rows.any():
            warnings.append(Notice(code, f"Test {', '.join(table.loc[rows, 'test'])}: {text}."))
    ratios = (predicted / power)[known]
    return Correlation(
        table, float(ratios.mean()) if len(ratios) else np.nan, u95_of_mean(ratios), warnings
    )
