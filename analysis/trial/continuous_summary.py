"""What a set of straight runs says: the ship's curves, the echelon's saving, and the tank's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.base.quantities import name_key
from ...records.reading.reader import read_file
from ...records.trial.logbook import TEST_KINDS
from ..propulsion.verdict import read_trials
from .continuous import PowerLaw, fit_power_law, power_saved, thickness_curves
from .correlation import Correlation, TankPrediction, correlate

_KINDS = ("", "straight", "turn_port", "turn_starboard", *TEST_KINDS)


@dataclass(frozen=True, eq=False)
class StraightRuns:
    """`points` are the runs alone in level ice, and `curves` their h-V curves by the `law`."""

    points: pd.DataFrame
    law: PowerLaw | None
    curves: pd.DataFrame
    echelon: pd.DataFrame
    correlation: Correlation | None
    warnings: list[Notice]


def analyse_runs(runs: pd.DataFrame, prediction: TankPrediction | None = None) -> StraightRuns:
    """`runs` has `test`, `speed`, `thickness` and `power`, and may have `kind` and `separation`."""
    warnings: list[Notice] = []
    beside = (runs["kind"] == "echelon").to_numpy() if "kind" in runs else np.zeros(len(runs), bool)
    points = (
        runs.loc[~beside]
        .drop(columns=["kind", "separation"], errors="ignore")
        .reset_index(drop=True)
    )
    law = fit_power_law(points, warnings) if len(runs) else None
    echelon = power_saved(runs.loc[beside].drop(columns="kind", errors="ignore"), law, warnings)
    correlation = correlate(points, prediction) if prediction and len(points) else None
    warnings += correlation.warnings if correlation else []
    points = correlation.points if correlation else points
    return StraightRuns(points, law, thickness_curves(points, law), echelon, correlation, warnings)


def read_runs(
    path: Path,
    rated_power: float | None,
    warnings: list[Notice],
    columns: tuple[str, ...] = (),
    options: FileOptions | None = None,
) -> pd.DataFrame:
    """The straight and the echelon runs of a table, with `power` or else `power_fraction`."""
    data = read_file(path, columns, options)
    if not (rated_power or data.find("power")) and data.find("power_fraction"):
        raise IcetankError(f"{path}: a power_fraction needs --rated-power.")
    kinds = set(data.texts("kind")) if data.find("kind") else set()
    for kind in sorted(k for k in kinds if name_key(k) not in _KINDS):
        warnings.append(f'{path}: "{kind}" is not a kind of test, so its rows are left out.')
    return read_trials(path, rated_power, warnings, columns, echelon=True, options=options)
