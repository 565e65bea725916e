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
from ..core.uncertainty import Covariance, expanded_uncertainty, jackknife, ols_covariances, solve
from . import spencer_jones
from .forms import FORMS, LINEAR_FORMS, SPENCER_JONES, Conditions
from .open_water import WaterCurve, net_of_water
from .sheet_errors import USUAL_REPEATABILITY, Parameter, fit_sheets

# With this many degrees of freedom Student's t is 2, as it is for a pooled variance.
_POOLED = 60
_SPEEDS = "Test over a wider range of speeds"
_REMEDIES = {
    "strength": "Test a clearly weaker and a clearly stronger sheet at one thickness",
    "constant": "Test a slow speed in thin and in thick ice",
    "buoyancy": "Run at creep speed in pre-sawn ice of two thicknesses",
}


def _force(form: str, coefficients: Floats, c: Conditions) -> Floats:
    if form == SPENCER_JONES:
        return np.sum(list(spencer_jones.parts(coefficients, c).values()), axis=0)
    return LINEAR_FORMS[form].design(c) @ coefficients


@dataclass(frozen=True, eq=False)
class ResistanceFit:
    """`points` are the level-ice points, with `Fh`, `Cn`, `Rn`, `fitted` [N] and `outlier` added.

    If it is `net`, open water has been taken off them. `scatter` is the root mean square of the
    relative residuals, and `cross_validation` that of predicting each sheet (or point) from
    the rest.
    """

    form: str
    coefficients: dict[str, float]
    points: pd.DataFrame
    net: bool
    scatter: float
    cross_validation: float
    warnings: list[Notice]
    conditions: Conditions
    _doubts: tuple[Covariance, ...]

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
        halves = expanded_uncertainty(self._doubts, np.eye(len(self.coefficients)))
        return dict(zip(self.coefficients, map(float, halves), strict=True))

    def predict(
        self,
        *,
        speed: ArrayLike,
        thickness: ArrayLike,
        flexural_strength: ArrayLike,
        beam: float,
        water_density: float,
    ) -> pd.DataFrame:
        """The mean `resistance` [N] and its `u95`, for this hull at any scale. Inputs broadcast."""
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
            u95=expanded_uncertainty(self._doubts, np.column_stack(gradients))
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
    """Fit a table of `speed`, `thickness`, `flexural_strength` and `resistance`, in SI.

    With a `condition` column, the level-ice rows are fitted; `net` takes the open-water rows' curve
    off first, as "spencer-jones" always does. Rows that are not `used` are left out, and no others.
    Points on one `sheet` share its error. Its standard deviation, as a share of the resistance, is
    `repeatability` pooled with what the sheets show. With no `sheet`, points count as independent.
    """
    if form not in FORMS:
        raise IcetankError(f'There is no form "{form}". {suggest(form, FORMS)}')
    given = {"ice_density": ice_density, "length": length, "draught": draught}
    needs = spencer_jones.NEEDS if form == SPENCER_JONES else LINEAR_FORMS[form].needs
    if missing := [name for name in needs if not given[name]]:
        options = " and ".join(f"--{name.replace('_', '-')}" for name in missing)
        raise IcetankError(f"It needs the {' and '.join(missing).replace('_', ' ')} ({options}).")
    if needs and (ice_density or 0) >= water_density:
        raise IcetankError("The ice is as dense as the water, so it would not float. Check both.")
    warnings: list[Notice] = []
    table = main_rows(complete(points), warnings)
    curve = WaterCurve.of(table) if net or form == SPENCER_JONES else None
    if curve is None and (net or form == SPENCER_JONES):
        raise IcetankError("It needs open-water points, to take that part off. Add them.")
    warnings += curve.doubts(of_condition(table, "level")) if curve else []
    table = net_of_water(of_condition(table, "level", "presawn", "tbi"), curve)
    level = of_condition(table, "level")
    require(level, "thickness", "flexural_strength", *["speed"] * (form == SPENCER_JONES))

    def conditions(rows: pd.DataFrame) -> Conditions:
        v, h, strength = (
            column(rows, name) for name in ("speed", "thickness", "flexural_strength")
        )
        known = {name: value for name, value in given.items() if value}
        return Conditions(v, h, strength, beam, water_density, **known)

    fitting = _spencer_jones if form == SPENCER_JONES else _linear
    coefficients, doubts, without = fitting(form, table, conditions, repeatability, warnings)
    c, resistance = conditions(level), column(level, "resistance")
    fitted = _force(form, np.array(list(coefficients.values())), c)
    left_out = _cross_validated(form, level, c, without)
    outliers = _outliers((resistance - fitted) / c.force, form, c)
    fit = ResistanceFit(
        form,
        coefficients,
        level.assign(
            Fh=c.froude, Cn=c.cauchy, Rn=resistance / c.force, fitted=fitted, outlier=outliers
        ),
        curve is not None,
        float(np.sqrt(np.mean((resistance / fitted - 1) ** 2))),
        float(np.sqrt(np.mean((resistance / left_out - 1) ** 2))),
        warnings,
        c,
        doubts,
    )
    warnings += coefficient_warnings(fit)
    warnings += [
        f"{label} lies {measured / expected - 1:+.0%} from the fit, far more than the "
        "others. It is "
        "still used; to leave it out, record a reason."
        for label, measured, expected in zip(
            level["label"][outliers], resistance[outliers], fitted[outliers], strict=True
        )
    ]
    return fit


# The coefficients with some level-ice rows left out, or None if they cannot be had.
_Refit = Callable[[np.ndarray], Floats | None]
_Fitted = tuple[dict[str, float], tuple[Covariance, ...], _Refit]


def _linear(
    form: str,
    table: pd.DataFrame,
    conditions: Callable[[pd.DataFrame], Conditions],
    repeatability: float,
    warnings: list[Notice],
) -> _Fitted:
    """In Rn, since the errors grow with the load."""
    level, terms = of_condition(table, "level"), LINEAR_FORMS[form].terms
    if len(level) <= len(terms):
        raise IcetankError(
            f"The fit needs at least {len(terms) + 1} level-ice points, and there are "
            f"{len(level)}. "
            "Run more speeds, in two thicknesses or more."
        )
    c = conditions(level)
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
        doubts = ols_covariances(design, rn, solution, None)
    else:
        doubts = (_with_sheet_errors(design, rn, solution, sheets, repeatability),)
    return (
        dict(zip(terms, map(float, solution), strict=True)),
        doubts,
        lambda kept: solve(design[kept], rn[kept]),
    )


def _with_sheet_errors(
    design: Floats, rn: Floats, solution: Floats, sheets: np.ndarray, repeatability: float
) -> Covariance:
    """The covariance of least squares, when each sheet and each point has an error of its own."""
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
    covariance = errors.between_sheets**2 * (sheets[:, None] == sheets)
    covariance += np.diag((errors.point_factor * expected) ** 2)
    response = np.linalg.pinv(design) * size
    return Covariance(response @ covariance @ response.T, _POOLED)


def _spencer_jones(
    form: str,
    table: pd.DataFrame,
    conditions: Callable[[pd.DataFrame], Conditions],
    repeatability: float,
    warnings: list[Notice],
) -> _Fitted:
    solution = spencer_jones.estimate(table, conditions)
    is_level = (table["condition"] == "level").to_numpy()
    creep = ~is_level & (conditions(table).froude < spencer_jones.CREEP)

    def refit(kept: np.ndarray) -> Floats | None:
        try:
            return spencer_jones.estimate(table.loc[kept | creep], conditions)
        except IcetankError:
            return None

    def without(kept: np.ndarray) -> Floats | None:
        rows = np.ones(len(table), dtype=bool)
        rows[is_level] = kept
        return refit(rows)

    sheets = sheets_of(table)
    doubts = [
        jackknife(refit, groups) for groups in (np.arange(len(table)), sheets) if groups is not None
    ]
    # The creep points are few and always kept, so their own doubt is carried through by itself.
    u95 = np.nan_to_num(column(table, "resistance_u95")) * creep
    shifted = table.assign(resistance=column(table, "resistance") - u95 / 2 / np.sqrt(creep.sum()))
    shift = spencer_jones.estimate(shifted, conditions) - solution
    if not shift.any():
        warnings.append(
            "The creep points have no resistance_u95, so the intervals leave out their doubt."
        )
    shared = np.outer(shift, shift)
    if sheets is not None and doubts[0]:
        # The jackknife over points cannot see an error that scales all three parts of a sheet.
        parts = solution * [not term.endswith("exponent") for term in spencer_jones.TERMS]
        variance = repeatability**2 / len(set(sheets[is_level]))
        doubts[0] = replace(
            doubts[0], covariance=doubts[0].covariance + variance * np.outer(parts, parts)
        )
    found = tuple(replace(d, covariance=d.covariance + shared) for d in doubts if d)
    return dict(zip(spencer_jones.TERMS, map(float, solution), strict=True)), found, without


def _cross_validated(form: str, level: pd.DataFrame, c: Conditions, without: _Refit) -> Floats:
    sheets = sheets_of(level)
    groups = sheets if sheets is not None and len(set(sheets)) > 3 else np.arange(len(level))
    predicted = np.full(len(level), np.nan)
    for group in np.unique(groups):
        if (solution := without(groups != group)) is not None:
            predicted[groups == group] = _force(form, solution, c)[groups == group]
    return predicted


def _outliers(residuals: Floats, form: str, c: Conditions) -> np.ndarray:
    """Residuals too large for the others' scatter, at 5 % for the whole set (Bonferroni)."""
    count, terms, leverage = len(residuals), 2, np.zeros(len(residuals))
    if form in LINEAR_FORMS:
        basis = np.linalg.qr(LINEAR_FORMS[form].design(c) / c.force[:, None])[0]
        terms, leverage = basis.shape[1], np.minimum(np.sum(basis**2, axis=1), 0.999)
    if (freedom := count - terms - 1) < 2:
        return np.zeros(count, dtype=bool)
    own = residuals**2 / (1 - leverage)
    others = np.maximum(residuals @ residuals - own, 0) / freedom
    # Under 0.05 in Rn, about one percent, nothing is an outlier, however exact the rest.
    return (own > stdtrit(freedom, 1 - 0.025 / count) ** 2 * others) & (np.abs(residuals) > 0.05)


def coefficient_warnings(fit: ResistanceFit) -> list[str]:
    warnings = []
    for (term, value), u95 in zip(fit.coefficients.items(), fit.u95.values(), strict=True):
        # An exponent may well be zero; above 2, its part would fall with speed.
        if term.endswith("exponent"):
            fault = (
                "makes that part fall with speed"
                if value - u95 > 2
                else "is poorly determined" * (not u95 < 0.5)
            )
        elif value < 0:
            fault = "is negative, which is unphysical" + ", and poorly determined" * (
                not -value > u95
            )
        else:
            fault = "is poorly determined" * (not value > u95)
        if fault:
            interval = f" ± {u95:.2g}" if np.isfinite(u95) else ""
            warnings.append(
                f"The {term.replace('_', ' ')} coefficient, {value:.3g}{interval}, "
                f"{fault}. Use the fit "
                f"only within the tested range. {_REMEDIES.get(term, _SPEEDS)} to settle it."
            )
    return warnings
