"""Least squares for points that have a common error in each ice sheet.

    ln R = law(parameters) + the sheet's error + the point's own error

A few sheets cannot show how much sheets differ. So each variance is pooled with a prior value s0²,
which counts as ν observations:

    s² = (ν s0² + the sum of squares)/(ν + the degrees of freedom)

ν is 4 for the sheets and 2 for the points. The method is restricted maximum likelihood, solved by
the Fellner-Schall iteration; the papers on it were not consulted. The priors are icetank's own;
they have no publication.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ..core.uncertainty import group_numbers, group_sums

# The pooled variances are treated as known, so a 95 % interval is two standard deviations.
COVERAGE_FACTOR = 2.0
USUAL_REPEATABILITY = 0.08
PRIOR_SHEETS = 4
_PRIOR_POINTS = 2
_STEP = 1e-6

Values = dict[str, Floats]
# Gives ln R at some points. Each parameter is a column of trial values, and each trial gives a row.
Law = Callable[[Values], Floats]


@dataclass(frozen=True)
class Parameter:
    """`value` and `deviation` are the prior mean and standard deviation.

    A `held` parameter keeps its value, but its uncertainty still counts. `source` is the line of
    the uncertainty budget that the prior's uncertainty goes to.
    """

    name: str
    value: float
    deviation: float
    source: str
    held: bool = False


@dataclass(frozen=True)
class Scatter:
    """The scatter to expect of points that are not measured yet, named as in `SheetFit`.

    `missing_terms` are the sizes of the terms that the law may lack, over their prior deviations.
    """

    between_sheets: float
    point_factor: float = 1.0
    missing_terms: Mapping[str, float] = field(default_factory=dict)


def linearised(law: Law, values: dict[str, float]) -> tuple[Floats, Floats]:
    """Return the law's result, and its gradient with a column for each parameter."""
    nudged = np.array(list(values.values()))[:, None] + _STEP * np.eye(
        len(values), len(values) + 1, 1
    )
    rows = law(dict(zip(values, nudged[:, :, None], strict=True)))
    return rows[0], (rows[1:] - rows[0]).T / _STEP


@dataclass(frozen=True, eq=False)
class SheetFit:
    """The fitted parameters and the scatter. Deviations are those of ln R, and so relative.

    `between_sheets` is the standard deviation between sheets, pooled with the prior. `observed` is
    the same from these sheets alone, or NaN if they are too few. `point_factor` is the points'
    scatter divided by their expected scatter.
    """

    values: dict[str, float]
    between_sheets: float
    observed: float
    point_factor: float
    outliers: np.ndarray
    # For each source, what each of its independent errors does to each parameter.
    _effects: dict[str, Floats]

    def budget(self, gradient: Floats) -> dict[str, Floats]:
        """Return each source's 95 % uncertainty in the quantities that have these gradients."""
        return {
            source: COVERAGE_FACTOR * np.linalg.norm(gradient @ effects, axis=1)
            for source, effects in self._effects.items()
        }

    def u95(self, gradient: Floats) -> Floats:
        return np.linalg.norm(list(self.budget(gradient).values()), axis=0)

    def u95_of(self, name: str) -> float:
        return float(self.u95(np.array([[key == name for key in self.values]], dtype=float))[0])


class _InverseCovariance:
    """The inverse of the points' covariance, without the matrix, which has n² entries.

    Each sheet is a block D + s 1 1ᵀ, where D has the points' `own` variances and s is the sheets'
    variance. By the Sherman-Morrison formula its inverse is D⁻¹ − s w wᵀ/(1 + s Σw), with w = 1/D.
    """

    def __init__(self, own: Floats, sheet_variance: float, member: np.ndarray) -> None:
        self._weights, self._member = 1 / own, member
        totals = group_sums(self._weights, member)
        self._shared = (sheet_variance / (1 + sheet_variance * totals))[member]
        self.diagonal = self._weights * (1 - self._shared * self._weights)
        self.sum = float(np.sum(totals / (1 + sheet_variance * totals)))

    def times(self, columns: Floats) -> Floats:
        weights = self._weights[:, None]
        sums = group_sums(weights * columns, self._member)[self._member]
        return weights * (columns - self._shared[:, None] * sums)


def fit_sheets(
    law: Law,
    parameters: Sequence[Parameter],
    *,
    measured: Floats,
    deviations: Floats,
    sheets: np.ndarray,
    repeatability: float,
    law_in_mean_ice: Law | None = None,
    scatter: Scatter | None = None,
) -> SheetFit:
    """Fit `law` to the `measured` ln R, whose points are expected to scatter by `deviations`.

    Within one sheet, most of the variation in the ice readings is the readings' own error, and
    would pull the effects of thickness and strength towards zero. So the points are weighted by
    `law_in_mean_ice`, which is the law with each point in its sheet's mean ice.

    If the `scatter` is given, it is not estimated from the points.
    """
    member = group_numbers(sheets)
    keys = [p.name for p in parameters]
    prior, deviation = np.array([(p.value, p.deviation) for p in parameters]).T
    free = np.array([not p.held for p in parameters])
    precision = np.diag(deviation[free] ** -2.0)
    values, before = prior.copy(), prior.copy()
    sheet_variance, point_variance, observed = max(repeatability, 0.01) ** 2, 1.0, np.nan
    if scatter:
        sheet_variance, point_variance = scatter.between_sheets**2, scatter.point_factor**2
    solved = None
    for _ in range(200):
        fitted, gradient = linearised(law, dict(zip(keys, values, strict=True)))
        weighting = gradient
        if law_in_mean_ice:
            weighting = linearised(law_in_mean_ice, dict(zip(keys, values, strict=True)))[1]
        if not np.isfinite(gradient + weighting).all():  # the step gave a negative resistance
            values = (values + before) / 2
            continue
        own = point_variance * deviations**2
        inverse = _InverseCovariance(own, float(sheet_variance), member)
        weights = inverse.times(weighting[:, free]).T
        solver = np.linalg.inv(weights @ gradient[:, free] + precision)
        step = solver @ (weights @ (measured - fitted) + precision @ (prior - values)[free])
        weighted = inverse.times((measured - fitted - gradient[:, free] @ step)[:, None])[:, 0]
        # The projection is inverse − absorbed @ weights. Only its diagonal and sums are needed.
        absorbed = inverse.times(gradient[:, free]) @ solver
        projection = inverse.diagonal - np.sum(absorbed * weights.T, axis=1)
        within = inverse.sum - np.sum(group_sums(absorbed, member) * group_sums(weights.T, member))
        errors = sheet_variance * group_sums(weighted, member)
        sheet_freedom = max(sheet_variance * within, 0)
        point_freedom = max(float(own @ projection), 0)
        observed = np.sqrt(errors @ errors / sheet_freedom) if sheet_freedom > 0.5 else np.nan
        pooled = (
            (PRIOR_SHEETS * repeatability**2 + errors @ errors) / (PRIOR_SHEETS + sheet_freedom),
            (_PRIOR_POINTS + np.sum((own * weighted / deviations) ** 2))
            / (_PRIOR_POINTS + point_freedom),
        )
        if scatter:
            pooled = sheet_variance, point_variance
        change = np.abs(np.sqrt(pooled) - np.sqrt([sheet_variance, point_variance]))
        before = values.copy()
        values[free] += step
        if np.abs(gradient[:, free] @ step).max() < 1e-6 and (change < (1e-5, 1e-3)).all():
            outliers = _outliers(weighted, projection, _PRIOR_POINTS + point_freedom)
            solved = solver, weights, gradient, outliers
            break
        sheet_variance, point_variance = pooled
    if solved is None:
        raise IcetankError(
            "No smooth curve can be fitted to the level-ice points. Check them for a wrong unit "
            "or a typing error."
        )
    solver, weights, gradient, outliers = solved
    response = np.zeros((len(keys), len(measured)))
    response[free] = solver @ weights
    effects = {
        "sheets": group_sums(response.T, member).T * np.sqrt(sheet_variance),
        "scatter": response * deviations * np.sqrt(point_variance),
    }
    # The triangular factor gives the same uncertainties with only a column for each parameter.
    effects = {source: np.linalg.qr(each.T).R.T for source, each in effects.items()}
    # What is left in the result of an error in each prior value.
    left = (np.eye(len(keys)) - response @ gradient) * deviation
    for number, p in enumerate(parameters):
        known = [effects[p.source]] if p.source in effects else []
        effects[p.source] = np.column_stack([*known, left[:, number]])
    return SheetFit(
        dict(zip(keys, map(float, values), strict=True)),
        float(np.sqrt(sheet_variance)),
        float(observed),
        float(np.sqrt(point_variance)),
        outliers,
        effects,
    )


def _outliers(weighted: Floats, projection: Floats, freedom: float) -> np.ndarray:
    """Mark the outliers, by a t-test of the studentised residuals at 5 % for the whole set."""
    if freedom < _PRIOR_POINTS + 2:
        return np.zeros(len(weighted), dtype=bool)
    squares = weighted**2 / np.maximum(projection, 1e-9)
    others = np.maximum(freedom - squares, 0) / (freedom - 1)
    return squares > stdtrit(freedom - 1, 1 - 0.025 / len(weighted)) ** 2 * others
