"""The resistance that a model met under its own power in level ice.

    R = F + (1 − t) T − (m + mx) dV/dt

R is the resistance, F the tow force and T the thrust, all in N. t is the thrust deduction fraction.
m [kg] is the model's mass, mx its added mass, and dV/dt [m/s²] its acceleration. This is the
balance of forces along the tank. The added mass of 0.05 m is icetank's own assumption.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ...records.schema.campaign_settings import CampaignSettings
from ..core.points_table import column
from ..resistance.assumptions import USUAL_DEDUCTION, Assumption
from ..resistance.level_points import PropelledPoints
from ..resistance.ship_water import Similitude
from ..resistance.study import ResistanceStudy
from .ft_lines import Line
from .load_varying import LoadVarying, overload_one_minus_t
from .study import PropulsionStudy

_ADDED_MASS = 0.05
_USUAL_BLOCK_COEFFICIENT = 0.65
# A step whose thrust is less than this share of the greatest says little about 1 − t.
_LIGHT_LOAD = 0.15
_NEGLIGIBLE = 0.01
_KEPT = "^(label|sheet|condition|speed|thick|flex|shaft_rate$|thrust$|torque|pitch)"


def with_propelled(tests: PropulsionStudy) -> ResistanceStudy:
    """Return the resistance study, with the points that are derived from the propulsion steps."""
    if tests.steps.empty:
        return tests.resistance
    try:
        propelled = _propelled_points(tests.lines, tests.settings)
    except IcetankError as error:
        propelled = PropelledPoints(
            problem=Notice("steps-not-usable", f"The propulsion steps cannot be used. {error}")
        )
    return replace(tests.resistance, propelled=propelled)


def _propelled_points(test: LoadVarying, settings: CampaignSettings) -> PropelledPoints:
    """Return a point for each step in level ice. `line` is its F-T line, and `net` is (1 − t) T."""
    lines = [line for line in test.lines if line.condition == "level"]
    if not lines:
        return PropelledPoints()
    open_water, warnings = _open_water_steps(test), []
    deduction = _deduction_in_ice(lines) if open_water.empty else None
    parts, water_load = [], _load(open_water) if len(open_water) else np.empty(0)
    for number, line in enumerate(lines):
        steps = line.steps
        if deduction:
            one_minus_t = 1 - deduction.value
        elif (one_minus_t := overload_one_minus_t(line, test.overload_of(line))) is None:
            one_minus_t = np.interp(_load(steps), water_load, column(open_water, "one_minus_t"))
        net = one_minus_t * column(steps, "thrust")
        free_u95 = one_minus_t * column(steps, "thrust_u95")
        parts.append(
            steps.filter(regex=_KEPT).assign(
                line=number,
                net=net,
                acceleration=np.nan_to_num(column(steps, "acceleration")) * steps["free"],
                resistance=column(steps, "tow_force") + net,
                resistance_u95=np.where(steps["free"], free_u95, column(steps, "tow_force_u95")),
            )
        )
    points = pd.concat(parts, ignore_index=True)
    inertia = _inertia(points, settings, warnings)
    points = points.assign(inertia=inertia, resistance=column(points, "resistance") - inertia)
    if deduction and deduction.origin == "assumed":
        warnings.append(
            Notice(
                "thrust-deduction-assumed",
                f"There is no overload test, so the thrust deduction is assumed to be "
                f"{deduction.value:g} ± {deduction.u95:g}. That affects the ship's resistance, but "
                "not its power.",
            )
        )
    return PropelledPoints(points, deduction, warnings)


def _load(steps: pd.DataFrame) -> Floats:
    """Return V/√T, which is 0 at the bollard point and rises as the load gets lighter."""
    return column(steps, "speed") / np.sqrt(np.maximum(column(steps, "thrust"), 1e-9))


def _open_water_steps(test: LoadVarying) -> pd.DataFrame:
    """Return the open-water steps that determine 1 − t, from the heaviest load to the lightest."""
    parts = [
        line.steps.assign(net=line.resistance - line.steps["force"])
        for line in test.lines
        if not line.in_ice and np.isfinite(line.resistance)
    ]
    if not parts:
        return pd.DataFrame()
    steps, heaviest = pd.concat(parts), max(line.mean("thrust") for line in test.lines)
    steps = steps.loc[steps["thrust"] > _LIGHT_LOAD * heaviest]
    steps = steps.assign(one_minus_t=steps["net"] / steps["thrust"])
    return steps.iloc[np.argsort(_load(steps))]


def _deduction_in_ice(lines: list[Line]) -> Assumption:
    """Estimate t from the lines in ice: from their slopes, or from their known resistances.

    The estimates and the default value are averaged, with weights of 1/U95².
    """
    found = [(1 - USUAL_DEDUCTION.value, USUAL_DEDUCTION.u95)]
    for line in lines:
        if line.source in ("given", "towed"):
            u95 = np.fmax(line.resistance_u95, 0.08 * line.resistance) / line.mean("thrust")
            found.append(((line.resistance - line.mean("force")) / line.mean("thrust"), u95))
        elif np.isfinite(line.slope.one_minus_t + line.slope.one_minus_t_u95):
            found.append((line.slope.one_minus_t, max(line.slope.one_minus_t_u95, 0.04)))
    if len(found) == 1:
        return USUAL_DEDUCTION
    values, u95 = np.array(found).T
    weights = u95**-2.0
    value = 1 - float(np.average(values, weights=weights))
    return Assumption(USUAL_DEDUCTION.name, value, float(weights.sum() ** -0.5), "fitted")


def _inertia(points: pd.DataFrame, settings: CampaignSettings, warnings: list[Notice]) -> Floats:
    """Return the inertia force (m + mx) dV/dt [N] of each step. It is zero unless free running."""
    acceleration, ship = column(points, "acceleration"), settings.ship
    if not acceleration.any():
        return acceleration
    similar, mass = Similitude.of(settings), ship.displacement
    if not mass and ship.length and ship.beam and ship.draught:
        volume = _USUAL_BLOCK_COEFFICIENT * ship.length * ship.beam * ship.draught
        mass = volume * similar.sea.density
    if not mass:
        warnings.append(
            Notice(
                "acceleration-not-corrected",
                "The free-running steps are not corrected for their acceleration. Give "
                "ship.displacement.",
            )
        )
        return 0 * acceleration
    inertia = (1 + _ADDED_MASS) * mass / similar("mass") * acceleration
    largest = np.abs(inertia / column(points, "net")).max()
    if not ship.displacement and largest > _NEGLIGIBLE:
        warnings.append(
            Notice(
                "displacement-assumed",
                f"The free-running steps are corrected by up to {largest:.0%} for their "
                f"acceleration, with an assumed block coefficient of {_USUAL_BLOCK_COEFFICIENT}. "
                "Give ship.displacement.",
            )
        )
    return inertia
