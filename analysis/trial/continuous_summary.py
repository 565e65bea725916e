"""The results of a set of straight runs: h-V curves, power saved, and the ratio to the tank."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.base.quantities import name_key
from ...records.reading.reader import read_table
from ...records.trial.kinds import TEST_KINDS
from ..propulsion.verdict import read_trials
from .continuous import PowerLaw, fit_power_law, power_saved, thickness_curves
from .correlation import Correlation, TankPrediction, correlate

_KINDS = ("", "straight", "turn_port", "turn_starboard", *TEST_KINDS)


@dataclass(frozen=True, eq=False)
class StraightRuns:
    """The results of `analyse_runs`.

    `points` are the runs of the ship alone in level ice, and `curves` are their h-V curves by the
    fitted `law`. `echelon` has the runs behind another ship.
    """

    points: pd.DataFrame
    law: PowerLaw | None
    curves: pd.DataFrame
    echelon: pd.DataFrame
    correlation: Correlation | None
    warnings: list[Notice]


def analyse_runs(runs: pd.DataFrame, prediction: TankPrediction | None = None) -> StraightRuns:
    """Fit the ship's h-V curves, and compare the runs with the tank's prediction if there is one.

    `runs` has the columns `test`, `speed` [m/s], `thickness` [m] and `power` [W]. It may also have
    `kind` and `separation` [m].
    """
    warnings: list[Notice] = []
    kinds = [name for name, kind in TEST_KINDS.items() if kind.in_echelon]
    in_echelon = np.zeros(len(runs), bool)
    if "kind" in runs:
        in_echelon = runs["kind"].isin(kinds).to_numpy()
    points = (
        runs.loc[~in_echelon]
        .drop(columns=["kind", "separation"], errors="ignore")
        .reset_index(drop=True)
    )
    law = fit_power_law(points) if len(runs) else None
    if len(runs) and law is None:
        warnings.append(
            Notice(
                "no-power-law",
                "The ship's own h-V curves need four straight runs, at different powers and "
                "thicknesses, in which the power rises with both speed and thickness.",
            )
        )
    echelon = power_saved(runs.loc[in_echelon].drop(columns="kind", errors="ignore"), law)
    if extrapolated := list(echelon.loc[echelon["outside"], "test"]):
        warnings.append(
            Notice(
                "saving-extrapolated",
                f"Test {', '.join(extrapolated)}: the ship was not run alone at such a speed and "
                "thickness, so the power saved is extrapolated.",
            )
        )
    correlation = correlate(points, prediction) if prediction and len(points) else None
    warnings += correlation.warnings if correlation else []
    points = correlation.points if correlation else points
    return StraightRuns(points, law, thickness_curves(points, law), echelon, correlation, warnings)


@dataclass(frozen=True, eq=False)
class RunTable:
    """Straight runs that were read from a file, in the form that `analyse_runs` takes."""

    runs: pd.DataFrame
    warnings: list[Notice]


def read_runs(
    path: Path,
    rated_power: float | None,
    columns: tuple[str, ...] = (),
    options: FileOptions | None = None,
) -> RunTable:
    """Read the straight runs and echelon runs of a table with `power` or `power_fraction`."""
    data = read_table(path, columns, options)
    if not (rated_power or data.find("power")) and data.find("power_fraction"):
        raise IcetankError(f"{path}: a power_fraction needs --rated-power.")
    kinds = set(data.texts("kind")) if data.find("kind") else set()
    warnings = [
        Notice("unknown-kind", f'{path}: "{kind}" is not a kind of test, so its rows are left out.')
        for kind in sorted(kinds)
        if name_key(kind) not in _KINDS
    ]
    runs = read_trials(path, rated_power, warnings, columns, echelon=True, options=options)
    return RunTable(runs, warnings)
