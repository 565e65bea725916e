"""Fitting a sensor's calibration to known loads."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..records.base.errors import IcetankError
from ..records.base.notices import Notice
from ..records.base.units import factor, parse_quantity
from ..records.campaign.folder import Campaign
from ..records.dataset import Floats
from ..records.schema.sensors import Calibration, add_calibration


@dataclass(frozen=True, eq=False)
class CalibrationFit:
    """load = slope × signal + intercept, in the units that were given.

    `u95` is the doubt in one reading at the worst end of the range; the reference loads are taken
    as exact. `nonlinearity` and `hysteresis` are shares of the span, and NaN where the loads cannot
    show them. `points` has `table`, `direction`, `signal`, `load` and `residual`.
    """

    slope: float
    intercept: float
    slope_u95: float
    intercept_u95: float
    standard_error: float
    u95: float
    nonlinearity: float
    hysteresis: float
    span: float
    points: pd.DataFrame
    warnings: list[Notice]


def fit_calibration(tables: Sequence[tuple[ArrayLike, ArrayLike]]) -> CalibrationFit:
    """Fit one line to (signal, load) tables, each in the order that its loads were applied."""
    parts = [np.array(table, dtype=np.float64) for table in tables]
    signal, load = np.concatenate(parts, axis=1)
    if len(load) < 3 or not np.isfinite(signal + load).all():
        raise IcetankError(
            "A calibration needs three points or more, each with a signal and a load."
        )
    if np.ptp(load) == 0 or np.ptp(signal) == 0:
        raise IcetankError(
            "The load or the signal never changes. Check the columns and the sensor."
        )
    centred = signal - signal.mean()
    slope = float(centred @ load / (centred @ centred))
    intercept = float(load.mean() - slope * signal.mean())
    residual = load - slope * signal - intercept
    error = float(np.sqrt(residual @ residual / (len(load) - 2)))
    u95 = float(stdtrit(len(load) - 2, 0.975)) * error
    span = float(np.ptp(load))

    directions, sweeps = [], []
    for part in parts:
        rising = _rising(part[1], tolerance=0.02 * span)
        directions += ["rising" if up else "falling" for up in rising]
        residuals = part[1] - slope * part[0] - intercept
        for up, group in groupby(range(len(rising)), key=rising.__getitem__):
            rows = list(group)
            rows = rows if rows[0] == 0 else [rows[0] - 1, *rows]  # a turning point is in both
            order = np.array(rows)[np.argsort(part[1][rows])]
            sweeps.append((up, part[1][order], residuals[order]))
    rise, fall = (_mean_curve([s[1:] for s in sweeps if s[0] is up], load) for up in (True, False))
    both = np.isfinite(rise + fall)
    middle = np.where(both, (rise + fall) / 2, np.where(np.isfinite(rise), rise, fall))
    levels = 1 + np.count_nonzero(np.ediff1d(np.sort(load)).astype(float) > 0.02 * span)

    warnings = []
    if not both.any():
        warnings.append("The loads only rise or only fall, so hysteresis is not known. Apply both.")
    if levels < 3:
        warnings.append("Two load levels cannot show non-linearity. Add loads between them.")
    if np.abs(residual).max() > 0.02 * span:
        worst = int(np.argmax(np.abs(residual)))
        warnings.append(
            f"The point at a load of {load[worst]:g} lies {abs(residual[worst]) / span:.1%} of the "
            "span from the line. Check it for a slip, and the sensor for friction or damage."
        )
    numbers = np.repeat(np.arange(1, len(parts) + 1), [part.shape[1] for part in parts])
    return CalibrationFit(
        slope=slope,
        intercept=intercept,
        slope_u95=u95 / float(np.sqrt(centred @ centred)),
        intercept_u95=u95
        * float(np.sqrt(1 / len(load) + signal.mean() ** 2 / (centred @ centred))),
        standard_error=error,
        u95=u95 * float(np.sqrt(1 + 1 / len(load) + np.max(centred**2) / (centred @ centred))),
        nonlinearity=float(np.nanmax(np.abs(middle))) / span if levels > 2 else np.nan,
        hysteresis=float(np.abs(rise - fall)[both].max()) / span if both.any() else np.nan,
        span=span,
        points=pd.DataFrame(
            {"table": numbers, "direction": directions, "signal": signal, "load": load}
        ).assign(residual=residual),
        warnings=warnings,
    )


def save_calibration(
    fit: CalibrationFit | float,
    campaign: Campaign,
    serial: str,
    *,
    signal_unit: str,
    unit: str,
    capacity: str | None = None,
    day: datetime.date | None = None,
    valid_days: int = 365,
    note: str = "",
) -> Path:
    """Add a fit or a certificate's slope, in the given units, to a sensor's history."""
    path, known = campaign.sensor_path(serial), campaign.sensors.get(serial)
    day = day or datetime.datetime.now().astimezone().date()
    # A sensor's history stays in the units that it began with.
    units = {"unit": unit, "signal_unit": signal_unit}
    units = {key: getattr(known, key, given) for key, given in units.items()}
    try:
        per_signal, per_load = (
            factor(signal_unit, units["signal_unit"]),
            factor(unit, units["unit"]),
        )
        limit = parse_quantity(capacity, unit) * per_load if capacity else None
    except IcetankError as error:
        raise IcetankError(f"{path}: {error} Check the serial number and the capacity.") from None
    if not isinstance(fit, CalibrationFit):
        slope, intercept, figures = fit, 0.0, {}
    else:
        slope, intercept = fit.slope, fit.intercept
        figures = {
            "u95": fit.u95 * per_load,
            "nonlinearity": fit.nonlinearity,
            "hysteresis": fit.hysteresis,
        }
    calibration = Calibration(
        date=day,
        expires=day + datetime.timedelta(days=valid_days),
        slope=slope * per_load / per_signal,
        intercept=intercept * per_load,
        note=note,
        **{key: float(f"{value:.3g}") for key, value in figures.items() if np.isfinite(value)},
    )
    add_calibration(path, {"serial": serial, **units, "capacity": limit}, calibration)
    return path


def _rising(load: Floats, tolerance: float) -> list[bool]:
    """Whether each load was reached from below. A repeat goes the way of the one before."""
    steps = np.diff(load)
    real = steps[np.abs(steps) > tolerance]
    rising = [bool(real[0] > 0) if len(real) else True]
    for step in steps:
        rising.append(bool(step > 0) if abs(step) > tolerance else rising[-1])
    return rising


def _mean_curve(sweeps: list[tuple[Floats, Floats]], loads: Floats) -> Floats:
    """The sweeps' mean residual at each load; NaN where none of them reaches."""
    curves = np.array([np.interp(loads, x, y, left=np.nan, right=np.nan) for x, y in sweeps])
    curves = curves.reshape(-1, len(loads))
    counts = np.isfinite(curves).sum(axis=0)
    return np.where(counts, np.nansum(curves, axis=0) / np.maximum(counts, 1), np.nan)


@dataclass(frozen=True, eq=False)
class CrosstalkFit:
    """loads = matrix × signals + intercepts, with each load's standard error."""

    matrix: Floats
    intercepts: Floats
    standard_errors: Floats


def fit_crosstalk(signals: ArrayLike, loads: ArrayLike) -> CrosstalkFit:
    """Both have one row for each loading, and one column for each component."""
    x, y = np.asarray(signals, dtype=np.float64), np.asarray(loads, dtype=np.float64)
    freedom = len(x) - x.shape[1] - 1
    spread = np.ptp(y, axis=0)
    independent = spread.all() and np.linalg.cond((y - y.mean(axis=0)) / spread) < 1e3
    if freedom < 1 or not independent or not np.ptp(x, axis=0).all():
        raise IcetankError(
            "These loadings cannot tell the components apart. Load each one by itself, at several "
            "levels, and check that every signal responds."
        )
    scale = x.std(axis=0)
    centred = (x - x.mean(axis=0)) / scale
    matrix = np.linalg.lstsq(centred, y - y.mean(axis=0), rcond=None)[0].T / scale
    intercepts = y.mean(axis=0) - matrix @ x.mean(axis=0)
    residuals = y - x @ matrix.T - intercepts
    return CrosstalkFit(matrix, intercepts, np.sqrt(np.sum(residuals**2, axis=0) / freedom))
