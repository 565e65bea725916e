"""The ship's resistance as the analysis is expected to give it, after further steps are run.

Each further step gets the resistance that the points so far predict for it. The usual analysis then
runs on the measured and the expected points together. Expected points have no scatter, so the
scatter is held at its present estimate, which is also the value to expect of the later estimate.
This is icetank's own method; it has no publication.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...records.base.quantities import GRAVITY
from ...records.dataset import Floats
from ..core.points_table import column, of_condition
from .assumptions import USUAL_DEDUCTION, USUAL_EXPONENT, USUAL_SHARE, USUAL_SPEED_EXPONENT
from .level_ice import Form, Ice, LevelIce
from .routes import NoRegressionError, direct_law, prescribed_route
from .sheet_errors import Scatter
from .ship import ShipResistance
from .ship_water import Similitude
from .study import ResistanceStudy

PARTNERS = ("presawn", "tbi")
# Before the first point, the resistance at the target is taken as this many times ρw g B h², and
# open water as this share of it. They matter only beside a stated uncertainty of the force.
_USUAL_RN, _USUAL_WATER = 8.0, 0.02
_LEAST_REPEATABILITY = 1e-4


@dataclass(frozen=True)
class FutureStep:
    """A step that is not run yet, with the model's speed [m/s], thickness [m] and strength [Pa]."""

    sheet: str
    condition: str
    speed: float
    thickness: float = np.nan
    flexural_strength: float = np.nan
    propelled: bool = False


def result_so_far(study: ResistanceStudy) -> ShipResistance | None:
    """Return the present result, or None before the first point in level ice.

    Until the points can support a regression that is required, it is that of the direct route.
    """
    if of_condition(study.usable, "level").empty and study.propelled.points.empty:
        return None
    try:
        return study.ship([])
    except NoRegressionError:
        return study.ship_by(direct_law(study.evidence), "", [])


@dataclass(frozen=True, eq=False)
class ExpectedResistance:
    """A study so far, with its target at model scale. `present` is None before the first point."""

    study: ResistanceStudy
    present: ShipResistance | None
    speed: float
    thickness: float
    strength: float

    def ship(self, steps: Sequence[FutureStep], *, overload_test: bool) -> ShipResistance:
        """Return the result to expect after these steps.

        Where the choice of the route will depend on what is measured, the present route stays.
        """
        if not steps:
            return self.study.ship([])
        study = self._with(steps, overload_test)
        analysis, form = study.settings.analysis, study.form
        evidence = replace(study.evidence, known=self.scatter)
        if choice := prescribed_route(evidence, form, analysis):
            law = choice.law
        elif self.present and self.present.route == "regression" and isinstance(form, Form):
            law = LevelIce(evidence, form)
        else:
            law = direct_law(evidence)
        return study.ship_by(law, "", [])

    @cached_property
    def scatter(self) -> Scatter:
        if self.present:
            return self.present.law.scatter
        return Scatter(max(self.study.repeatability, _LEAST_REPEATABILITY))

    def in_level_ice(self, ice: Ice) -> Floats:
        """Return the model's expected resistance [N] in level ice, with its open-water part."""
        net = self._usual(ice)
        if self.present:
            # Far from its points, a regression may give no positive resistance.
            evidence, fitted = self.present.law.evidence, self.present.law.resistance(ice)
            level = np.mean(evidence.resistance / self._usual(evidence.ice))
            net = np.where(np.isfinite(fitted), fitted, level * net)
        return net + self._water(ice.speed)

    def _usual(self, ice: Ice) -> Floats:
        """Return the net resistance [N] by the direct route's default values."""
        settings = self.study.settings
        weight = Similitude.of(settings).tank.density * GRAVITY * (settings.model_beam or 1.0)
        return (
            _USUAL_RN
            * weight
            * self.thickness**2
            * (1 + USUAL_SPEED_EXPONENT.value * (ice.speed / self.speed - 1))
            * (ice.thickness / self.thickness) ** USUAL_EXPONENT.value
            * (1 + USUAL_SHARE.value * (ice.strength / self.strength - 1))
        )

    def _water(self, speed: Floats) -> Floats:
        if curve := self.study.water_curve:
            return curve(speed)
        return 0 * speed

    def _with(self, steps: Sequence[FutureStep], overload_test: bool) -> ResistanceStudy:
        study = self.study
        # More points in open water would hardly change its curve.
        steps = [s for s in steps if s.condition != "open_water" or not study.water_curve]
        rows = pd.DataFrame([vars(step) for step in steps], columns=list(FutureStep.__match_args__))
        ice, condition = Ice.of(rows), rows["condition"].to_numpy()
        level, water = self.in_level_ice(ice), self._water(ice.speed)
        share = self.present.law.evidence.share.value if self.present else USUAL_SHARE.value
        target = Ice(*(np.array([x]) for x in (self.speed, self.thickness, self.strength)))
        resistance = np.select(
            [condition == "level", condition == "open_water"],
            [level, _USUAL_WATER * self.in_level_ice(target) * (ice.speed / self.speed) ** 2],
            water + (1 - share) * (level - water),
        )
        rows = rows.assign(
            label=[f"planned step {number}" for number in range(1, len(rows) + 1)],
            resistance=resistance,
            resistance_u95=np.where(condition == "level", resistance * self._point_u95, np.nan),
            thickness_u95=np.nan,
            flexural_strength_u95=np.nan,
            used=True,
        )
        under_power, rows = column(rows, "propelled") > 0, rows.drop(columns="propelled")
        propelled = replace(
            study.propelled, points=_joined(study.propelled.points, rows.loc[under_power])
        )
        if overload_test:
            propelled = replace(propelled, deduction=None)
        elif under_power.any() and study.propelled.points.empty:
            propelled = replace(propelled, deduction=USUAL_DEDUCTION)
        points = _joined(study.usable, rows.loc[~under_power]).filter(rows.columns)
        return replace(study, points=points, propelled=propelled)

    @cached_property
    def _point_u95(self) -> float:
        """The usual relative uncertainty of a point so far, or NaN if none has one."""
        if not self.present:
            return np.nan
        points = of_condition(self.present.points, "level")
        total = column(points, "resistance") + column(points, "water")
        shares = column(points, "resistance_u95") / total
        known = shares[np.isfinite(shares)]
        return float(np.median(known)) if len(known) else np.nan


def _joined(measured: pd.DataFrame, expected: pd.DataFrame) -> pd.DataFrame:
    parts = [part for part in (measured, expected) if len(part)]
    return pd.concat(parts, ignore_index=True) if parts else expected
