"""Fitting level-ice resistance, with intervals, outliers and cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ..core.configuration import main_rows
from ..core.points_table import column, complete, of_condition, require, sheets_of
from ..core.uncertainty import (
    Covariance,
    expanded_uncertainty,
    group_numbers,
    group_sums,
    jackknife,
    ols_covariances,
    solutions_without,
    solve,
)
from . import spencer_jones
from .forms import FORMS, LINEAR_FORMS, SPENCER_JONES, Conditions
from .open_water import WaterCurve, net_of_water
from .sheet_errors import USUAL_REPEATABILITY, Parameter, fit_sheets
from .spencer_jones_refits import KEPT, estimates_without

# With this many degrees of freedom Student's t is 2, as it is for a pooled variance.
_POOLED_FREEDOM = 60
_SPEEDS = "Test over a wider range of speeds"
_REMEDIES = {
    "strength": "Test a clearly weaker and a clearly stronger sheet at one thickness",
    "constant": "Test a slow speed in thin and in thick ice",
    "buoyancy": "Run at creep speed in pre-sawn ice of two thicknesses",
}


def _is_exponent(term: str) -> bool:
    return term.endswith("exponent")


def _force(form: str, coefficients: Floats, c: Conditions) -> Floats:
    if form == SPENCER_JONES:
        return np.sum(list(spencer_jones.parts(coefficients, c).values()), axis=0)
    return LINEAR_FORMS[form].design(c) @ coefficients


@dataclass(frozen=True, eq=False)
class ResistanceFit:
    """A regression form, fitted to the level-ice points.

    `points` are those points, with `Fh`, `Cn`, `Rn`, `fitted` [N] and `outlier` added. If `net` is
    true, the open-water resistance has been subtracted from them. `scatter` is the root mean square
    of the relative residuals. `cross_validation` is the same when each sheet (or point) is
    predicted from the others.
    """

    form: str
    coefficients: dict[str, float]
    points: pd.DataFrame
    net: bool
    scatter: float
    cross_validation: float
    warnings: list[Notice]
    conditions: Conditions
    _covariances: tuple[Covariance, ...]

    @property
    def equation(self) -> str:
        return (
            spencer_jones.EQUATION
            if self.form == SPENCER_JONES
            else LINEAR_FORMS[self.form].equation
        )

    @property
    def u95(self) -> dict[str, float]:
        """Half the 95 % interval of each coefficient."""
        halves = expanded_uncertainty(self._covariances, np.eye(len(self.coefficients)))
        return dict(zip(self.coefficients, map(float, halves), strict=True))

    @property
    def unphysical(self) -> tuple[str, ...]:
        """The names of the coefficients that have an unphysical sign.

        An exponent may have any sign. It is named if it is clearly above 2, because its component
        of the resistance then falls with speed.
        """
        u95 = self.u95
        return tuple(
            term
            for term, value in self.coefficients.items()
            if (value - u95[term] > 2 if _is_exponent(term) else value < 0)
        )

    @property
    def poorly_determined(self) -> tuple[str, ...]:
        """The names of the coefficients whose 95 % interval includes zero, or is not known.

        An exponent may well be zero, so it is named unless its uncertainty is under 0.5.
        """
        return tuple(
            term
            for term, u95 in self.u95.items()
            if not u95 < (0.5 if _is_exponent(term) else abs(self.coefficients[term]))
        )

    def predict(
        self,
        *,
        speed: ArrayLike,
        thickness: ArrayLike,
        flexural_strength: ArrayLike,
        beam: float,
        water_density: float,
    ) -> pd.DataFrame:
        """Return the mean `resistance` [N] and its `u95`, for this hull at any scale.

        The units are m/s, m, Pa, m and kg/m³. `beam` sets the scale. Inputs broadcast.
        """
        given = (np.asarray(x, dtype=np.float64) for x in (speed, thickness, flexural_strength))
        v, h, strength = (x.ravel() for x in np.broadcast_arrays(*given))
        model = self.conditions
        scale, ratio = beam / model.beam, water_density / model.water_density
        c = Conditions(
            v,
            h,
            strength,
            beam,
            water_density,
            model.ice_density * ratio,
            model.length * scale,
            model.draught * scale,
        )
        values = np.array(list(self.coefficients.values()))
        force = _force(self.form, values, c)
        steps = 1e-6 * (np.abs(values) + 1e-3)
        gradients = [
            (_force(self.form, values + step, c) - force) / step.sum() for step in np.diag(steps)
        ]
        table = {"speed": v, "thickness": h, "flexural_strength": strength, "resistance": force}
        return pd.DataFrame(table).assign(
            u95=expanded_uncertainty(self._covariances, np.column_stack(gradients))
        )


def fit_resistance(
    points: pd.DataFrame,
    *,
    beam: float,
    water_density: float,
    form: str = "tatinclaux-linear",
    net: bool = False,
    ice_density: float | None = None,
    length: float | None = None,
    draught: float | None = None,
    repeatability: float = USUAL_REPEATABILITY,
) -> ResistanceFit:
    """Fit a regression form to a table of level-ice points.

    The table has `speed` [m/s], `thickness` [m], `flexural_strength` [Pa] and `resistance` [N].
    `beam`, `length` and `draught` are in m, and the densities in kg/m³. The modules `forms` and
    `spencer_jones` give the equations and their publications.

    With a `condition` column, only the level-ice rows are fitted. With `net`, the open-water
    resistance is subtracted first; "spencer-jones" always does this. Rows that are not `used` are
    left out, and no others.

    Points in one `sheet` have a common error. Its relative standard deviation is `repeatability`,
    pooled with what the sheets show. With no `sheet`, the points are treated as independent.
    """
    if form not in FORMS:
        raise IcetankError(f'There is no form "{form}". {suggest(form, FORMS)}')
    given = {"ice_density": ice_density, "length": length, "draught": draught}
    needs = spencer_jones.NEEDS if form == SPENCER_JONES else LINEAR_FORMS[form].needs
    if missing := [name for name in needs if not given[name]]:
        options = " and ".join(f"--{name.replace('_', '-')}" for name in missing)
        raise IcetankError(
            f"This form needs the {' and '.join(missing).replace('_', ' ')} ({options})."
        )
    if needs and (ice_density or 0) >= water_density:
        raise IcetankError("The ice is as dense as the water, so it would not float. Check both.")
    warnings: list[Notice] = []
    table = main_rows(complete(points), warnings)
    curve = WaterCurve.of(table) if net or form == SPENCER_JONES else None
    if curve is None and (net or form == SPENCER_JONES):
        raise IcetankError(
            "The fit needs open-water points, to subtract the open-water resistance. Add them."
        )
    warnings += curve.extrapolation_warnings(of_condition(table, "level")) if curve else []
    table = net_of_water(of_condition(table, "level", "presawn", "tbi"), curve)
    level = of_condition(table, "level")
    require(level, "thickness", "flexural_strength")
    if form == SPENCER_JONES:
        require(level, "speed")

    def conditions(rows: pd.DataFrame) -> Conditions:
        v, h, strength = (
            column(rows, name) for name in ("speed", "thickness", "flexural_strength")
        )
        known = {name: value for name, value in given.items() if value}
        return Conditions(v, h, strength, beam, water_density, **known)

    if form == SPENCER_JONES:
        solution = _spencer_jones(table, conditions, repeatability)
    else:
        solution = _linear(form, level, conditions(level), repeatability)
    warnings += solution.warnings
    c, resistance = conditions(level), column(level, "resistance")
    fitted = _force(form, np.array(list(solution.coefficients.values())), c)
    left_out = _cross_validated(form, level, c, solution.refit)
    outliers = _outliers((resistance - fitted) / c.force, form, c)
    fit = ResistanceFit(
        form,
        solution.coefficients,
        level.assign(
            Fh=c.froude, Cn=c.cauchy, Rn=resistance / c.force, fitted=fitted, outlier=outliers
        ),
        curve is not None,
        float(np.sqrt(np.mean((resistance / fitted - 1) ** 2))),
        float(np.sqrt(np.mean((resistance / left_out - 1) ** 2))),
        warnings,
        c,
        solution.covariances,
    )
    warnings += coefficient_warnings(fit)
    warnings += [
        Notice(
            "outlier",
            f"{label} lies {measured / expected - 1:+.0%} from the fit, far more than the others. "
            "It is still used; to leave it out, record a reason.",
        )
        for label, measured, expected in zip(
            level["label"][outliers], resistance[outliers], fitted[outliers], strict=True
        )
    ]
    return fit


# From each level-ice point's group, gives a row of coefficients without each group. A row is NaN if
# its fit fails.
_Refit = Callable[[np.ndarray], Floats]


@dataclass(frozen=True, eq=False)
class _Solution:
    coefficients: dict[str, float]
    covariances: tuple[Covariance, ...]
    refit: _Refit
    warnings: tuple[Notice, ...] = ()


def _linear(form: str, level: pd.DataFrame, c: Conditions, repeatability: float) -> _Solution:
    """Fit by least squares in the dimensionless Rn, because the errors grow with the load."""
    terms = LINEAR_FORMS[form].terms
    if len(level) <= len(terms):
        raise IcetankError(
            f"The fit needs at least {len(terms) + 1} level-ice points, and there are "
            f"{len(level)}. Run more speeds, in two thicknesses or more."
        )
    design, rn = (
        LINEAR_FORMS[form].design(c) / c.force[:, None],
        column(level, "resistance") / c.force,
    )
    if (solution := solve(design, rn)) is None:
        raise IcetankError(
            "The points cannot tell the terms of the fit apart. Run more speeds, and sheets that "
            "differ in thickness and in strength."
        )
    if (sheets := sheets_of(level)) is None:
        covariances = ols_covariances(design, rn, solution, None)
    else:
        covariances = (_with_sheet_errors(design, rn, solution, sheets, repeatability),)
    return _Solution(
        dict(zip(terms, map(float, solution), strict=True)),
        covariances,
        lambda member: solutions_without(design, rn, member),
    )


def _with_sheet_errors(
    design: Floats, rn: Floats, solution: Floats, sheets: np.ndarray, repeatability: float
) -> Covariance:
    """Return the coefficients' covariance when each sheet and each point has its own error."""
    fitted = design @ solution
    size = np.where(fitted > 0, fitted, np.abs(rn) + 1e-9)
    shares = design / size[:, None]
    shares /= np.abs(shares).mean(axis=0)
    names, expected = [str(number) for number in range(len(solution))], np.full(len(rn), 0.04)
    errors = fit_sheets(
        lambda values: np.hstack([values[name] for name in names]) @ shares.T,
        [Parameter(name, 0.0, 1e3, "scatter") for name in names],
        measured=(rn - fitted) / size,
        deviations=expected,
        sheets=sheets,
        repeatability=repeatability,
    )
    response = np.linalg.pinv(design) * size
    by_sheet = errors.between_sheets * group_sums(response.T, group_numbers(sheets))
    by_point = response * errors.point_factor * expected
    return Covariance(by_sheet.T @ by_sheet + by_point @ by_point.T, _POOLED_FREEDOM)


def _spencer_jones(
    table: pd.DataFrame, conditions: Callable[[pd.DataFrame], Conditions], repeatability: float
) -> _Solution:
    """Fit the three components, with covariances from jackknives over points and over sheets."""
    solution = spencer_jones.estimate(table, conditions)
    is_level = (table["condition"] == "level").to_numpy()
    creep = ~is_level & (conditions(table).froude < spencer_jones.CREEP)

    def refits(member: np.ndarray) -> Floats:
        count = int(member.max()) + 1
        return estimates_without(table, conditions, np.where(creep, KEPT, member), count)

    def without(level_member: np.ndarray) -> Floats:
        member = np.full(len(table), KEPT)
        member[is_level] = level_member
        return refits(member)

    sheets = sheets_of(table)
    covariances = [
        jackknife(refits(group_numbers(groups)))
        for groups in (np.arange(len(table)), sheets)
        if groups is not None
    ]
    # The creep points are few and always kept, so their uncertainty is propagated separately.
    u95 = np.nan_to_num(column(table, "resistance_u95")) * creep
    shifted = table.assign(resistance=column(table, "resistance") - u95 / 2 / np.sqrt(creep.sum()))
    shift = spencer_jones.estimate(shifted, conditions) - solution
    warnings = []
    if not shift.any():
        warnings.append(
            Notice(
                "creep-uncertainty-unknown",
                "The creep points have no resistance_u95, so the intervals leave out their "
                "uncertainty.",
            )
        )
    shared = np.outer(shift, shift)
    if sheets is not None and covariances[0]:
        # The jackknife over points cannot see an error that scales all three parts of a sheet.
        parts = solution * [not _is_exponent(term) for term in spencer_jones.TERMS]
        variance = repeatability**2 / len(set(sheets[is_level]))
        covariances[0] = replace(
            covariances[0], covariance=covariances[0].covariance + variance * np.outer(parts, parts)
        )
    found = tuple(replace(d, covariance=d.covariance + shared) for d in covariances if d)
    coefficients: dict[str, float] = dict(
        zip(spencer_jones.TERMS, map(float, solution), strict=True)
    )
    return _Solution(coefficients, found, without, tuple(warnings))


def _cross_validated(form: str, level: pd.DataFrame, c: Conditions, without: _Refit) -> Floats:
    """Predict each sheet from the others, or each point if there are fewer than four sheets."""
    sheets = sheets_of(level)
    groups = sheets if sheets is not None and len(set(sheets)) > 3 else np.arange(len(level))
    member = group_numbers(groups)
    coefficients = without(member)[member]
    if form == SPENCER_JONES:
        return _force(form, coefficients.T, c)
    return np.sum(LINEAR_FORMS[form].design(c) * coefficients, axis=1)


def _outliers(residuals: Floats, form: str, c: Conditions) -> np.ndarray:
    """Mark the outliers, by a two-sided t-test of the externally studentised residuals.

    The significance level is 5 % for the whole set of points (Bonferroni correction).
    """
    count, terms, leverage = len(residuals), 2, np.zeros(len(residuals))
    if form in LINEAR_FORMS:
        basis = np.linalg.qr(LINEAR_FORMS[form].design(c) / c.force[:, None])[0]
        terms, leverage = basis.shape[1], np.minimum(np.sum(basis**2, axis=1), 0.999)
    if (freedom := count - terms - 1) < 2:
        return np.zeros(count, dtype=bool)
    own = residuals**2 / (1 - leverage)
    others = np.maximum(residuals @ residuals - own, 0) / freedom
    # A residual under 0.05 in Rn (about 1 %) is never an outlier, even if the others are exact.
    return (own > stdtrit(freedom, 1 - 0.025 / count) ** 2 * others) & (np.abs(residuals) > 0.05)


def coefficient_warnings(fit: ResistanceFit) -> list[Notice]:
    """Return a warning for each coefficient that is unphysical or poorly determined."""
    warnings, unphysical, uncertain = [], fit.unphysical, fit.poorly_determined
    for (term, value), u95 in zip(fit.coefficients.items(), fit.u95.values(), strict=True):
        if term in unphysical and _is_exponent(term):
            code, fault = "coefficient-unphysical", "makes that component fall with speed"
        elif term in unphysical:
            code, fault = "coefficient-unphysical", "is negative, which is unphysical"
            if term in uncertain:
                fault += ", and poorly determined"
        elif term in uncertain:
            code, fault = "coefficient-poorly-determined", "is poorly determined"
        else:
            continue
        interval = f" ± {u95:.2g}" if np.isfinite(u95) else ""
        warnings.append(
            Notice(
                code,
                f"The {term.replace('_', ' ')} coefficient, {value:.3g}{interval}, {fault}. Use "
                f"the fit only within the tested range. {_REMEDIES.get(term, _SPEEDS)} to "
                "determine it.",
            )
        )
    return warnings
