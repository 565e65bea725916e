"""The model's propellers behind its hull in open water, from whichever tests were run.

| Overload test | POT | Curves | Hull factors |
|---|---|---|---|
| yes | yes | the POT's | fitted to the overload test |
| yes | no | the overload test's own KT and KQ | the same, and the wake comes out as zero |
| no | yes | the POT's | assumed |
| no | no | a usual shape through the steps in ice | assumed |

The steps in ice then set the level of the power, so what is assumed only carries it from the
tested load to the target's.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ..core.points_table import column, of_condition
from ..resistance.level_points import PropelledPoints
from .curve import PotCurve
from .factors import Propulsion
from .load_varying import LoadVarying
from .operating_point import Drive, HullFactors
from .pot import Pot, reduce_pot

_USUAL_INFLOW = 0.8
# The V/(n D) at which a usual propeller behind a hull gives no thrust, and takes no torque.
_NO_THRUST, _NO_TORQUE = 1.1, 1.35
_ASSUMED_U95 = 0.05


@dataclass(frozen=True)
class Size:
    """The model's propellers and water."""

    diameter: float
    shafts: int
    water_density: float
    pitch_ratio: float | None

    def at_pitch(self, steps: pd.DataFrame) -> pd.DataFrame:
        """The steps that were not run at another pitch than the ship's."""
        if steps.empty or not self.pitch_ratio:
            return steps
        return steps.loc[~(np.abs(column(steps, "pitch_ratio") - self.pitch_ratio) > 0.005)]


@dataclass(frozen=True, eq=False)
class BehindHull:
    """`u95` is the uncertainty of its power, as a share. `in_open_water` says that the curves
    were measured with no ice."""

    drive: Drive
    u95: float
    in_open_water: bool
    warnings: list[Notice]


def behind_hull(
    test: LoadVarying,
    pot: Pot | None,
    size: Size,
    propelled: PropelledPoints,
    analysed: Callable[[Pot], Propulsion],
) -> BehindHull:
    """`analysed` gives the propulsion factors with a POT, by thrust identity."""
    afloat = [line for line in test.lines if not line.in_ice and np.isfinite(line.resistance)]
    overloaded = any(line.speed for line in afloat) and propelled.deduction is None
    if overloaded and pot:
        return _measured(analysed(pot), from_pot=True)
    if overloaded:
        return _measured(
            analysed(_own_curves([line.steps for line in afloat], size)), from_pot=False
        )
    if (steps := size.at_pitch(propelled.points)).empty:
        raise IcetankError(
            "There is no propulsion step in level ice, and none in open water with a known "
            "resistance. Run an overload test at the speeds of the ice tests."
        )
    one_minus_t = float(np.mean(column(steps, "net") / column(steps, "thrust")))
    if pot:
        curve, hull = (
            pot.curve(size.pitch_ratio),
            HullFactors.stated(one_minus_t, [_USUAL_INFLOW], 1.0),
        )
        warning = (
            f"There is no overload test, so 1 − w = {_USUAL_INFLOW} and ηr = 1 are assumed. That "
            "affects the power with no ice in the propellers. The power with ice in them follows "
            "the measured steps."
        )
    else:
        curve, hull = _usual_curve(steps, size), HullFactors.stated(one_minus_t, [1.0], 1.0)
        warning = (
            "There is no POT and no overload test, so the measured power is carried to the "
            "target's load along propeller curves of an assumed shape. The power with no ice in "
            "the propellers and the net thrust cannot be given."
        )
    drive = Drive(curve, hull, size.diameter, size.shafts, size.water_density)
    return BehindHull(drive, _ASSUMED_U95, bool(pot), [warning])


def _coefficients(steps: pd.DataFrame, size: Size) -> pd.DataFrame:
    rate = column(steps, "shaft_rate")
    force = size.shafts * size.water_density * rate**2 * size.diameter**4
    return pd.DataFrame(
        {
            "J": column(steps, "speed") / (rate * size.diameter),
            "KT": column(steps, "thrust") / force,
            "KQ": column(steps, "torque") / (force * size.diameter),
        }
    )


def _own_curves(lines: list[pd.DataFrame], size: Size) -> Pot:
    pot = reduce_pot(_coefficients(size.at_pitch(pd.concat(lines)), size))
    if not pot.curves:
        raise IcetankError(
            "There is no POT, and the overload test gives no propeller curves. Run a POT, or more "
            "shaft rates."
        )
    return pot


def _usual_curve(steps: pd.DataFrame, size: Size) -> PotCurve:
    measured = _coefficients(steps, size)
    advance = column(measured, "J")
    shapes = {"KT": Polynomial([1, -1 / _NO_THRUST]), "KQ": Polynomial([1, -1 / _NO_TORQUE])}
    kt, kq = (
        shape * float(column(measured, name).sum() / shape(advance).sum())
        for name, shape in shapes.items()
    )
    return PotCurve(np.nan, kt, kq, 0.0, 0.9 * _NO_THRUST, 0.0, (np.nan, np.nan))


def _measured(found: Propulsion, *, from_pot: bool) -> BehindHull:
    """The uncertainty is how well the fitted factors give back the heavier steps' power."""
    model, rows = found.model, of_condition(found.points, "open_water")
    rows = rows.loc[[model.curve(pitch) is model.curve() for pitch in rows["pitch_ratio"]]]
    hull = HullFactors.fitted(rows)
    drive = Drive(model.curve(), hull, model.diameter, model.shafts, model.water_density)
    rows = rows.loc[rows["thrust"] > 0.15 * rows["thrust"].max()].dropna(subset=["t"])
    net = column(rows, "resistance") - column(rows, "tow_force")
    again = drive.pushing(net, column(rows, "speed"))
    errors = pd.Series(again.power / column(rows, "power") - 1).dropna()
    u95 = 2 * float(np.sqrt((errors**2).mean())) if len(errors) > 3 else np.nan
    no_pot = (
        "There is no POT, so the overload test's own curves are used, with no correction to the "
        "ship's scale."
    )
    return BehindHull(drive, u95, True, found.warnings if from_pot else [no_pot])
