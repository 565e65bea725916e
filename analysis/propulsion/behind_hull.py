"""The model's propellers behind its hull in open water, from whichever tests were run.

| Overload test | POT | Curves | Hull factors |
|---|---|---|---|
| yes | yes | the POT's | fitted to the overload test |
| yes | no | the overload test's own KT and KQ | the same, and the wake comes out as zero |
| no | yes | the POT's | assumed |
| no | no | an assumed shape through the steps in ice | assumed |

The steps in ice then set the level of the power. What is assumed affects only the change in power
from the tested load to the target's. These are icetank's own rules; they have no publication.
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

_USUAL_ONE_MINUS_W = 0.8
# The V/(n D) at which a usual propeller behind a hull gives no thrust, and takes no torque.
_NO_THRUST, _NO_TORQUE = 1.1, 1.35
_ASSUMED_U95 = 0.05


@dataclass(frozen=True)
class Size:
    """The model propellers' diameter [m], number and pitch ratio, and the tank's water [kg/m³]."""

    diameter: float
    shafts: int
    water_density: float
    pitch_ratio: float | None

    def at_pitch(self, steps: pd.DataFrame) -> pd.DataFrame:
        """Return the steps that were run at the ship's pitch ratio, or that do not give one."""
        if steps.empty or not self.pitch_ratio:
            return steps
        return steps.loc[~(np.abs(column(steps, "pitch_ratio") - self.pitch_ratio) > 0.005)]


@dataclass(frozen=True, eq=False)
class BehindHull:
    """The model's propellers with their hull factors.

    `u95` is the relative 95 % uncertainty of the power that they give. `in_open_water` says whether
    the propeller curves were measured without ice.
    """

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
    """Choose the propeller curves and the hull factors that the tests allow.

    `analysed` is a function that returns the propulsion factors for a POT, by thrust identity.
    """
    open_water = [line for line in test.lines if not line.in_ice and np.isfinite(line.resistance)]
    overloaded = any(line.speed for line in open_water) and propelled.deduction is None
    if overloaded and pot:
        return _measured(analysed(pot), from_pot=True)
    if overloaded:
        return _measured(
            analysed(_own_curves([line.steps for line in open_water], size)), from_pot=False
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
            HullFactors.stated(one_minus_t, [_USUAL_ONE_MINUS_W], 1.0),
        )
        warning = Notice(
            "hull-factors-assumed",
            f"There is no overload test, so 1 − w = {_USUAL_ONE_MINUS_W} and ηr = 1 are assumed. "
            "That affects the power without propeller-ice interaction. The power with "
            "interaction follows the measured steps.",
        )
    else:
        curve, hull = _usual_curve(steps, size), HullFactors.stated(one_minus_t, [1.0], 1.0)
        warning = Notice(
            "propeller-curves-assumed",
            "There is no POT and no overload test, so the measured power is corrected to the "
            "target's load with propeller curves of an assumed shape. The power without "
            "propeller-ice interaction and the net thrust cannot be given.",
        )
    drive = Drive(curve, hull, size.diameter, size.shafts, size.water_density)
    return BehindHull(drive, _ASSUMED_U95, bool(pot), [warning])


def _coefficients(steps: pd.DataFrame, size: Size) -> pd.DataFrame:
    """Return J = V/(n D), KT = T/(ρ n² D⁴) and KQ = Q/(ρ n² D⁵) for one shaft in each step."""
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
    """Fair the overload test's own KT and KQ, for use in place of a POT."""
    pot = reduce_pot(_coefficients(size.at_pitch(pd.concat(lines)), size))
    if not pot.curves:
        raise IcetankError(
            "There is no POT, and the overload test gives no propeller curves. Run a POT, or more "
            "shaft rates."
        )
    return pot


def _usual_curve(steps: pd.DataFrame, size: Size) -> PotCurve:
    """Return straight propeller curves through the mean of the measured steps.

    KT = KT0 (1 − J/1.1),    KQ = KQ0 (1 − J/1.35),    J = V/(n D)
    """
    measured = _coefficients(steps, size)
    advance = column(measured, "J")
    shapes = {"KT": Polynomial([1, -1 / _NO_THRUST]), "KQ": Polynomial([1, -1 / _NO_TORQUE])}
    kt, kq = (
        shape * float(column(measured, name).sum() / shape(advance).sum())
        for name, shape in shapes.items()
    )
    return PotCurve(np.nan, kt, kq, 0.0, 0.9 * _NO_THRUST, 0.0, (np.nan, np.nan))


def _measured(found: Propulsion, *, from_pot: bool) -> BehindHull:
    """Fit the hull factors to the overload test.

    The uncertainty is twice the root mean square of the relative error with which they reproduce
    the measured power. Steps at light load are left out of it.
    """
    model, rows = found.model, of_condition(found.points, "open_water")
    rows = rows.loc[[model.curve(pitch) is model.curve() for pitch in rows["pitch_ratio"]]]
    hull = HullFactors.fitted(rows)
    drive = Drive(model.curve(), hull, model.diameter, model.shafts, model.water_density)
    rows = rows.loc[rows["thrust"] > 0.15 * rows["thrust"].max()].dropna(subset=["t"])
    net = column(rows, "resistance") - column(rows, "tow_force")
    recalculated = drive.at_resistance(net, column(rows, "speed"))
    errors = pd.Series(recalculated.power / column(rows, "power") - 1).dropna()
    u95 = 2 * float(np.sqrt((errors**2).mean())) if len(errors) > 3 else np.nan
    no_pot = Notice(
        "no-pot",
        "There is no POT, so the overload test's own curves are used, with no correction to the "
        "ship's scale.",
    )
    return BehindHull(drive, u95, True, found.warnings if from_pot else [no_pot])
