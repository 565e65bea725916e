"""The ship's h-V curve and the verdict, and what one run changes in them."""

from collections import OrderedDict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ..core.attempt import attempt
from ..core.configuration import Configuration
from ..core.points_table import column
from ..propulsion.prediction import Prediction
from ..propulsion.verdict import Verdict, verdict_on_target
from ..resistance.ship import ShipResistance
from .cache import digest_of
from .pipeline import Reduction, assemble
from .reduce_run import ReducedRun

_KEPT = 8


@dataclass(frozen=True, eq=False)
class ShipCurve:
    """What the runs say about the ship. It is as much of this as they allow.

    With a `prediction`, `table` has the thickness [m] that is broken at the engine `power` [W].
    With only a `ship`, it has the resistance [N] in ice of that `thickness` [m]. Its columns are
    `speed`, `value`, `low`, `high` and `outside`. `problem` says why there is no prediction.
    """

    table: pd.DataFrame | None = None
    prediction: Prediction | None = None
    power: float = np.nan
    verdict: Verdict | None = None
    ship: ShipResistance | None = None
    thickness: float = np.nan
    problem: str = ""
    has_propulsion_data: bool = False

    @classmethod
    def of(cls, reduction: Reduction) -> "ShipCurve":
        tests = reduction.propulsion
        prediction = attempt(lambda: tests.prediction)
        if isinstance(prediction, Prediction) and prediction.powers:
            power = prediction.settings.machinery.power or max(prediction.powers)
            return cls._powered(prediction, power)
        problem = str(prediction) if isinstance(prediction, IcetankError) else ""
        problem = problem or "The propeller's curve does not reach the load in the tested ice."
        ship = attempt(lambda: reduction.study.ship([]))
        if isinstance(ship, IcetankError):
            return cls(problem=str(ship), has_propulsion_data=tests.tried)
        thickness = tests.settings.target.thickness or float(ship.tested["thickness"].max())
        table = _resistance_table(ship, thickness)
        return cls(
            table, ship=ship, thickness=thickness, problem=problem, has_propulsion_data=tests.tried
        )

    def comparable_with(self, other: "ShipCurve") -> pd.DataFrame | None:
        """Its `table` for the other's power or thickness, or None if it shows another quantity."""
        if self.prediction and other.prediction:
            same = self.power == other.power
            return self.table if same else self._powered(self.prediction, other.power).table
        if self.ship and other.ship:
            return _resistance_table(self.ship, other.thickness)
        return None

    @classmethod
    def _powered(cls, prediction: Prediction, power: float) -> "ShipCurve":
        rows, bound = prediction.thickness(speed=prediction.speeds, power=power), prediction.bound
        names = {
            "speed": "speed",
            f"thickness{bound}": "value",
            f"thickness{bound}_low": "low",
            f"thickness{bound}_high": "high",
            f"outside{bound}": "outside",
        }
        table = rows.filter(list(names)).rename(columns=names)
        verdict = verdict_on_target(prediction)
        return cls(table, prediction, power, verdict, has_propulsion_data=True)


def _resistance_table(ship: ShipResistance, thickness: float) -> pd.DataFrame:
    speeds = np.linspace(0.05, 1.2) * ship.tested["speed"].max()
    rows = ship.at(speed=speeds, thickness=thickness)
    force, u95 = column(rows, "resistance"), column(rows, "u95")
    return rows.filter(["speed", "outside"]).assign(value=force, low=force - u95, high=force + u95)


def without_run(reduction: Reduction, name: str) -> Reduction:
    """The reduction of the other runs, for the same direction and variant."""
    others = [run for run in reduction.runs if run.source.name != name]
    return assemble(reduction.campaign, others, {}).for_configuration(reduction.configuration)


def configuration_of(run: ReducedRun) -> Configuration | None:
    """The direction and variant that a run tested. A propeller alone has none."""
    if run.kind.propeller_alone or not (measured := run.steps or run.points):
        return None
    return Configuration(measured[0].direction, measured[0].variant)


class ShipCurves:
    """Keeps the last few curves. So the curve before a run is known by the time that it ends."""

    def __init__(self) -> None:
        self._known: OrderedDict[str, ShipCurve] = OrderedDict()

    def of(self, reduction: Reduction) -> ShipCurve:
        key = _digest(reduction)
        if key not in self._known:
            self._known[key] = ShipCurve.of(reduction)
        self._known.move_to_end(key)
        if len(self._known) > _KEPT:
            self._known.popitem(last=False)
        return self._known[key]


def _digest(reduction: Reduction) -> str:
    """A digest of all that a curve depends on. A run's key covers its sheet and its review."""
    campaign = reduction.campaign
    ice_files = sorted(path for path in campaign.folder.glob("ice/*") if path.is_file())
    return digest_of(
        campaign.folder,
        campaign.settings,
        reduction.configuration,
        [(run.source.name, run.key or run.rows) for run in reduction.runs],
        {name: table.to_dict("list") for name, table in reduction.tables.items()},
        campaign.ice,
        [(path.name, (file := path.stat()).st_size, file.st_mtime_ns) for path in ice_files],
    )
