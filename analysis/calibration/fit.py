"""Fitting a sensor's calibration to known loads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from .faults import Fault, find_fault, find_outlier


@dataclass(frozen=True, eq=False)
class CalibrationFit:
    """The line load = slope × signal + intercept, in the units of the calibration table.

    `u95` is the 95 % uncertainty of one reading, at the end of the range where it is largest.
    `nonlinearity` and `hysteresis` are fractions of the span, and NaN where the applied loads
    cannot show them. `points` has the columns `table`, `direction`, `signal`, `load` and
    `residual`. If the signal does not follow the load, `fault` says why, and so does a warning.
    `outlier` is a point that should be checked.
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
    fault: Fault | None = None
    outlier: Fault | None = None

    def require_sound(self) -> None:
        if self.fault:
            raise IcetankError(self.fault.notice)


def fit_calibration(
    tables: Sequence[tuple[ArrayLike, ArrayLike]],
    *,
    place: Callable[[int], str] = lambda index: f"point {index + 1}",
) -> CalibrationFit:
    """Fit one line to (signal, load) tables, each in the order that its loads were applied.

    `place` gives the name of a point for the warnings, from its index in all the tables.

    The fit is ordinary least squares of the load y on the signal x, both in the tables' own units.
    The applied loads are treated as exact. With n points, the residuals r, Sxx = Σ (x − x̄)², and
    Student's t at 97.5 % for n − 2 degrees of freedom:

        slope          = Σ (x − x̄) y / Sxx                      [load / signal]
        intercept      = ȳ − slope x̄                            [load]
        standard_error = s = √(Σ r² / (n − 2))                  [load]
        slope_u95      = t s / √Sxx                             [load / signal]
        intercept_u95  = t s √(1/n + x̄² / Sxx)                  [load]
        u95            = t s √(1 + 1/n + max (x − x̄)² / Sxx)    [load]

    These are the textbook formulas. The next two are icetank's own rules; they have no publication.
    r_up and r_down are the mean residuals at one load on the rising and on the falling branch, and
    the span is the range of the loads:

        nonlinearity = max |r_up + r_down| / (2 span)           [1]
        hysteresis   = max |r_up − r_down| / span               [1]

    At a load that only one branch reaches, the non-linearity uses that branch alone.
    """
    parts = [np.array(table, dtype=np.float64) for table in tables]
    signal, load = np.concatenate(parts, axis=1)
    if len(load) < 3 or not np.isfinite(signal + load).all():
        raise IcetankError(
            "A calibration needs three points or more, each with a signal and a load."
        )
    if np.ptp(load) == 0 or np.ptp(signal) == 0:
        raise IcetankError(
            "The load never changes. Apply several different loads."
            if np.ptp(load) == 0
            else "The signal never changes, so the sensor is dead or saturated. Check that this is "
            "its signal, and check its cable and its excitation."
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

    warnings: list[Notice] = []
    if not both.any():
        text = (
            "The loads only rise or only fall, so hysteresis is not known. Apply both rising and "
            "falling loads."
        )
        warnings.append(Notice("hysteresis-unknown", text))
    if levels < 3:
        text = "Two load levels cannot show non-linearity. Add loads between them."
        warnings.append(Notice("nonlinearity-unknown", text))
    fault = find_fault(signal, load, place)
    outlier = None if fault else find_outlier(signal, load, place)
    if doubt := fault or outlier:
        warnings.append(doubt.notice)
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
        fault=fault,
        outlier=outlier,
    )


def slope_from_certificate(*, capacity: float, rated_signal: float) -> float:
    """The slope of a sensor whose certificate gives its signal at full capacity.

        slope = capacity / rated_signal

    The slope is in the unit of `capacity` (such as N) per the unit of `rated_signal` (such as
    mV/V). This is the definition of a linear sensor's rated output; it has no publication.
    """
    if not all(np.isfinite(value) and value != 0 for value in (capacity, rated_signal)):
        raise IcetankError(
            "The capacity and the signal at capacity must be numbers other than zero. Copy both "
            "from the sensor's certificate."
        )
    return capacity / rated_signal


def _rising(load: Floats, tolerance: float) -> list[bool]:
    """Whether each load was reached from below. A repeated load keeps the previous direction."""
    steps = np.diff(load)
    real = steps[np.abs(steps) > tolerance]
    rising = [bool(real[0] > 0) if len(real) else True]
    for step in steps:
        rising.append(bool(step > 0) if abs(step) > tolerance else rising[-1])
    return rising


def _mean_curve(sweeps: list[tuple[Floats, Floats]], loads: Floats) -> Floats:
    """The mean residual of the sweeps at each load, or NaN where no sweep reaches that load."""
    grid, place = np.unique(loads, return_inverse=True)
    if not sweeps:
        return np.full(len(loads), np.nan)
    # A sweep is a series of straight pieces, each without its upper end, and then its last point.
    x, y = (np.concatenate(each) for each in zip(*sweeps, strict=True))
    last = np.cumsum([len(each) for each, _ in sweeps]) - 1
    low = np.searchsorted(grid, x)
    high, run = np.roll(low, -1), np.roll(x, -1) - x
    high[last], run[last] = low[last] + 1, np.inf
    slope = (np.roll(y, -1) - y) / np.where(run > 0, run, np.inf)
    counts = np.cumsum(
        np.bincount(low, None, len(grid) + 1) - np.bincount(high, None, len(grid) + 1)
    )[:-1]
    # Each piece is added to aligned blocks of 1, 2, 4, ... loads, and not to every single load.
    total, size = np.zeros(len(grid)), 1
    while (left := low < high).any():
        lower, upper = np.flatnonzero(left & (low % 2 == 1)), np.flatnonzero(left & (high % 2 == 1))
        piece, block = np.append(lower, upper), np.append(low[lower], high[upper] - 1)
        start = y[piece] + slope[piece] * (grid[block * size] - x[piece])
        own = np.arange(len(grid)) // size
        total += np.bincount(block, start, len(grid))[own]
        total += np.bincount(block, slope[piece], len(grid))[own] * (grid - grid[own * size])
        low, high, size = (low + 1) // 2, high // 2, 2 * size
    return np.where(counts, total / np.maximum(counts, 1), np.nan)[place]
