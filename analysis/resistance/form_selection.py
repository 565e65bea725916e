"""The regression forms compared with each other, so that an analyst can select one.

`routes.choose_route` decides whether the result uses the selected form or the direct route.
"""

from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from .regression import ResistanceFit
from .ship import ShipResistance
from .study import ResistanceStudy


@dataclass(frozen=True, eq=False)
class ComparedForm:
    """One regression form. It has either a `fit`, or the `error` that prevented the fit.

    `in_use` is true if the ship's result comes from this form. `resistance` [N] is the ship's
    resistance at the target by this form, and `u95` [N] is its 95 % uncertainty. Both are NaN if
    they are not known.
    """

    name: str
    fit: ResistanceFit | None = None
    error: IcetankError | None = None
    in_use: bool = False
    resistance: float = np.nan
    u95: float = np.nan


def compare_forms(study: ResistanceStudy, ship: ShipResistance) -> list[ComparedForm]:
    """Fit every form to the points of `ship`, with its cross-validation and its target value.

    The list is empty if the selected form cannot be fitted, or if only one thickness was tested.
    """
    if ship.fit is None or not ship.law.evidence.varies_thickness:
        return []
    target, at_target = study.settings.target, {}
    if target.speed and target.thickness:
        for name, other in study.by_other_laws().items():
            row = other.at(speed=target.speed, thickness=target.thickness).iloc[0]
            at_target[name] = float(row["resistance"]), float(row["u95"])
    forms = []
    for name, fit in study.fits(net=ship.fit.net).items():
        if isinstance(fit, IcetankError):
            forms.append(ComparedForm(name, error=fit))
        else:
            resistance, u95 = at_target.get(name, (np.nan, np.nan))
            in_use = name == ship.law.name
            forms.append(ComparedForm(name, fit, in_use=in_use, resistance=resistance, u95=u95))
    return forms


def selected_fit(study: ResistanceStudy) -> ResistanceFit:
    """Return the fit of the form that the settings select, or raise the error that prevents it."""
    return study.ship([]).fit or study.fit(study.settings.analysis.form, net=False)
