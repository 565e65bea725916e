"""Choosing between the direct route and the regression, and checking the fitted law.

These are icetank's own rules; they have no publication.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.schema.campaign_settings import Analysis
from ..core.uncertainty import group_numbers
from .level_ice import Evidence, Form, Ice, LevelIce
from .sheet_errors import COVERAGE_FACTOR, linearised

_FEWEST_SHEETS = 4
# More sheets than this are left out several at a time, so that the time stays linear in the points.
_MOST_REFITS = 40
_PHYSICAL = {"thickness_exponent": (0.8, 2.5), "breaking_share": (0.0, 1.0)}


class NoRegressionError(IcetankError):
    """The analyst requires the regression, and the points cannot support one."""


@dataclass(frozen=True, eq=False)
class Choice:
    """The law that was chosen. `reason` is a sentence for the user that says why."""

    law: LevelIce
    reason: str
    warnings: tuple[Notice, ...] = ()


def choose_route(evidence: Evidence, form: Form | IcetankError, analysis: Analysis) -> Choice:
    """Choose the route that the points support, unless the analyst has chosen one.

    `form` is the fitted regression form, or the error that prevented the fit. If the settings name
    a form, that counts as a request for the regression.
    """
    if choice := prescribed_route(evidence, form, analysis):
        return choice
    assert isinstance(form, Form)
    return _better(direct_law(evidence), LevelIce(evidence, form))


def prescribed_route(
    evidence: Evidence, form: Form | IcetankError, analysis: Analysis
) -> Choice | None:
    """Return the route if the programme and the settings decide it, whatever was measured."""
    sheets = evidence.sheet_count
    if analysis.route == "direct":
        return Choice(direct_law(evidence), "The analyst chose it.")
    asked = analysis.route == "regression" or "form" in analysis.model_fields_set
    if sheets == 1:
        reason = "One sheet cannot support a regression."
    elif not evidence.varies_thickness:
        reason = "The sheets are of one thickness, which cannot support a regression."
    elif evidence.speed_count < 2:
        reason = "One speed cannot support a regression."
    elif sheets < _FEWEST_SHEETS and not asked:
        reason = f"With fewer than {_FEWEST_SHEETS} sheets, it is safer than a regression."
    elif evidence.exponent.origin == "stated" and not asked:
        reason = "The thickness exponent is stated, and only this route uses it."
    elif isinstance(form, IcetankError):
        reason = f"The regression cannot be fitted. {form}"
    elif asked:
        law = LevelIce(evidence, form)
        unused = [evidence.exponent] if law.uses_share else [evidence.exponent, evidence.share]
        warnings = (
            Notice(
                "stated-value-not-used",
                f"The stated {value.title.lower()} is not used, since the regression has its own.",
            )
            for value in unused
            if value.origin == "stated"
        )
        return Choice(law, "The analyst chose it.", tuple(warnings))
    else:
        return None
    if analysis.route == "regression":
        raise NoRegressionError(f'{reason} Set analysis.route (--route) to "direct" or "auto".')
    unused = (
        (Notice("form-not-used", f"The form {analysis.form} is not used. {reason}"),)
        if asked
        else ()
    )
    return Choice(direct_law(evidence), reason, unused)


def direct_law(evidence: Evidence) -> LevelIce:
    """Fit the direct route. If the exponent or the share is unphysical, hold it at its prior."""
    law = LevelIce(evidence)
    unphysical = {
        name for name, (low, high) in _PHYSICAL.items() if not low <= law.fit.values[name] <= high
    }
    return replace(law, held=frozenset(unphysical)) if unphysical else law


def _better(direct: LevelIce, regression: LevelIce) -> Choice:
    """Choose the law that better predicts each sheet from the other sheets."""
    errors = [_prediction_error(law) for law in (direct, regression)]
    if np.isnan(errors[1]):
        return Choice(direct, "The regression cannot predict each sheet from the others.")
    best = int(errors[1] < errors[0])
    return Choice(
        (direct, regression)[best],
        f"It predicts each sheet from the others to {100 * errors[best]:.1f} %, against "
        f"{100 * errors[1 - best]:.1f} % for the {('regression', 'direct route')[best]}.",
    )


def _without_each_sheet(law: LevelIce) -> Iterator[tuple[np.ndarray, LevelIce]]:
    """Yield each sheet's rows, and the law fitted to the other sheets by the same route.

    A sheet is skipped if that fit is not possible. Towed points are included only if other sheets
    were towed, and likewise for propelled points.
    """
    evidence = law.evidence
    turns = group_numbers(evidence.sheets) % _MOST_REFITS
    for turn in np.unique(turns) if evidence.sheet_count > 1 else ():
        rest = evidence.without(turns == turn)
        if law.form and not (rest.varies_thickness and rest.speed_count > 1):
            continue
        try:
            other = LevelIce(rest, law.form) if law.form else direct_law(rest)
            _ = other.fit
        except IcetankError:
            continue
        alike = np.isin(evidence.ice.propelled, rest.ice.propelled)
        yield (turns == turn) & alike, other


def _prediction_error(law: LevelIce) -> float:
    """Return the root mean square of ln(measured/predicted), or NaN if a sheet is skipped."""
    evidence = law.evidence
    errors = [
        np.log(evidence.resistance / other.resistance(evidence.ice))[rows]
        for rows, other in _without_each_sheet(law)
    ]
    if len(errors) < min(evidence.sheet_count, _MOST_REFITS):
        return np.nan
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def left_out_sheets(law: LevelIce) -> pd.DataFrame:
    """Return the points with the resistance [N] that the other sheets `predicted` for them.

    `share_u95` is half the 95 % prediction interval for one point in a new sheet, as a fraction of
    the prediction.
    """
    evidence, ice = law.evidence, law.evidence.ice
    predicted, share = np.full((2, len(evidence.sheets)), np.nan)
    for rows, other in _without_each_sheet(law):
        new = np.hypot(other.fit.between_sheets, other.fit.point_factor * evidence.deviations)
        parts = [*other.budget(ice).values(), COVERAGE_FACTOR * new]
        predicted[rows] = other.resistance(ice)[rows]
        share[rows] = np.linalg.norm(parts, axis=0)[rows]
    return evidence.points.assign(predicted=predicted, share_u95=share)


@dataclass(frozen=True)
class Agreement:
    """The `ratio` of the propelled to the towed resistance, and its 95 % uncertainty."""

    ratio: float
    u95: float
    disagree: bool

    @property
    def sentence(self) -> str:
        size = f"{100 * abs(self.ratio - 1):.0f} ± {100 * self.u95:.0f} %"
        side = "more" if self.ratio > 1 else "less"
        if not self.disagree:
            return (
                "The towed and the propelled tests agree within their intervals: under its own "
                f"power the model met {size} {side} resistance."
            )
        return (
            f"The towed and the propelled tests disagree: under its own power the model met {size} "
            f"{side} resistance than when towed. The power follows the propelled tests."
        )


def agreement(law: LevelIce, *, speed: float, thickness: float) -> Agreement | None:
    """Compare the towed and the propelled tests at a model speed [m/s] and thickness [m].

    The result is None unless there are tests of both kinds.
    """
    if not law.evidence.is_mixed:
        return None
    place = (np.full(2, x) for x in (speed, thickness, law.evidence.centre[2]))
    fit = law.separate_fit
    logs, gradient = linearised(law.law(Ice(*place, propelled=np.array([0.0, 1.0]))), fit.values)
    difference, u95 = logs[1] - logs[0], fit.u95(np.diff(gradient, axis=0))[0]
    if np.isnan(difference):
        return None
    ratio = float(np.exp(difference))
    return Agreement(ratio, float(ratio * u95), bool(abs(difference) > u95))
