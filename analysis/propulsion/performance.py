"""The ship's performance in ice: the tables that `predict` and the report show."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.notices import Notice
from ...records.base.quantities import KNOT
from ...records.campaign.folder import Campaign
from ..core.points_table import column
from ..core.result_tables import save_results
from .prediction import Prediction
from .self_propulsion import self_propulsion_points
from .study import PropulsionStudy
from .verdict import Verdict, compare_with_trials, read_trials, verdict_on_target

_GRID_COLUMNS = (
    *("thickness", "speed", "resistance", "thrust", "shaft_rate", "power", "power_u95"),
    *("shaft_rate_no_interaction", "power_no_interaction", "power_no_interaction_u95"),
)


@dataclass(frozen=True, eq=False)
class PerformanceSummary:
    """The ship's power, limiting thickness and net thrust, and the verdict on the requirement.

    `curves` are the h-V curves. `limits` has their values at the lowest speed that counts as
    continuous icebreaking, and the `bollard_pull`. `against_speed` is in the target ice.
    `self_propulsion` has the measured points in level ice, each corrected to the target ice.
    """

    prediction: Prediction
    verdict: Verdict | None
    curves: pd.DataFrame
    limits: pd.DataFrame
    against_speed: pd.DataFrame
    net_thrust: pd.DataFrame
    open_water: pd.DataFrame
    trials: pd.DataFrame | None
    self_propulsion: pd.DataFrame
    warnings: list[Notice]

    @classmethod
    def of(cls, study: PropulsionStudy, campaign: Campaign) -> "PerformanceSummary":
        prediction, settings = study.prediction, study.settings
        target, installed = settings.target, settings.machinery.power
        warnings, speeds, powers = list(prediction.warnings), prediction.speeds, prediction.powers
        verdict, trials = verdict_on_target(prediction), None
        if settings.tables.trials:
            path = campaign.folder / settings.tables.trials
            runs = read_trials(path, installed, warnings, options=campaign.file_options)
            trials = compare_with_trials(prediction, runs)
            step = speeds[1] - speeds[0]
            speeds = np.arange(speeds[0], max(speeds[-1], runs["speed"].max() + step) + step, step)
        pulls = [prediction.net_thrust(speed=0, power=power) for power in powers]
        limits = prediction.thickness(speed=target.lowest_speed, power=powers).assign(
            bollard_pull=[pull["net_thrust"].iloc[0] for pull in pulls],
            bollard_outside=[pull["outside"].iloc[0] for pull in pulls],
        )
        if (missing := np.isnan(column(limits, f"thickness{prediction.bound}"))).any():
            warnings.append(
                Notice(
                    "no-limiting-thickness",
                    "There is no limiting thickness at "
                    f"{powers[int(np.argmax(missing))] / 1e3:.0f} kW: it lies far from the tested "
                    "ice, or the POT curve does not reach that load.",
                )
            )
        thickness = target.thickness or float(prediction.ship.tested["thickness"].max())
        from_rest = np.append(0, speeds)
        open_water = study.open_water
        return cls(
            prediction,
            verdict,
            prediction.thickness(speed=speeds, power=powers),
            limits,
            prediction.at(speed=prediction.speeds, thickness=thickness),
            pd.concat([prediction.net_thrust(speed=from_rest, power=power) for power in powers]),
            open_water.table,
            trials,
            self_propulsion_points(study, thickness),
            warnings + open_water.warnings,
        )

    @property
    def thickness(self) -> float:
        """The target thickness [m], or else the greatest that was tested."""
        return float(self.against_speed["thickness"].iloc[0])

    def save(self, folder: Path, suffix: str = "") -> dict[str, Path]:
        """Write `prediction.csv`, a grid of thickness and speed, and the curves as `h-v.csv`."""
        tested = self.prediction.ship.tested
        thicknesses = np.arange(1, np.ceil(2 * tested["thickness"].max() / 0.025) + 1) * 0.025
        speeds = np.arange(1, 4 * np.ceil(2.5 * tested["speed"].max() / KNOT) + 1)
        grid = self.prediction.at(speed=speeds * KNOT / 4, thickness=thicknesses[:, None])
        table = grid.filter(_GRID_COLUMNS).assign(tested=(grid["outside"] == "").astype(int))
        return {
            "prediction": save_results(folder / f"prediction{suffix}.csv", table),
            "h_v": save_results(folder / f"h-v{suffix}.csv", self.curves),
        }
