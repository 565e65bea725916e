"""Fitting the cross-talk matrix of a dynamometer to known loads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from .faults import LARGEST_SCATTER


@dataclass(frozen=True, eq=False)
class CrosstalkFit:
    """The fit loads = matrix × signals + intercepts, with the standard error of each load."""

    matrix: Floats
    intercepts: Floats
    standard_errors: Floats


def fit_crosstalk(signals: ArrayLike, loads: ArrayLike) -> CrosstalkFit:
    """Fit the cross-talk matrix of a dynamometer by ordinary least squares.

    `signals` and `loads` have one row for each of the n load cases, and one column for each of the
    k components, in that component's own unit. With the residuals r of one component:

        loads          = matrix × signals + intercepts
        standard_error = √(Σ r² / (n − k − 1))    [the unit of that load]

    This is textbook multiple linear regression; it follows no particular publication.
    """
    x, y = np.asarray(signals, dtype=np.float64), np.asarray(loads, dtype=np.float64)
    freedom = len(x) - x.shape[1] - 1
    spread = np.ptp(y, axis=0)
    independent = spread.all() and np.linalg.cond((y - y.mean(axis=0)) / spread) < 1e3
    if freedom < 1 or not independent or not np.ptp(x, axis=0).all():
        raise IcetankError(
            "These load cases cannot separate the components. Load each component by itself, at "
            "several levels, and check that every signal responds."
        )
    scale = x.std(axis=0)
    centred = (x - x.mean(axis=0)) / scale
    matrix = np.linalg.lstsq(centred, y - y.mean(axis=0), rcond=None)[0].T / scale
    intercepts = y.mean(axis=0) - matrix @ x.mean(axis=0)
    residuals = y - x @ matrix.T - intercepts
    errors = np.sqrt(np.sum(residuals**2, axis=0) / freedom)
    if (errors > LARGEST_SCATTER * spread).any():
        worst = int(np.argmax(errors / spread))
        raise IcetankError(
            f"The signals do not follow the load of component {worst + 1}: its points scatter by "
            f"{100 * errors[worst] / spread[worst]:.0f} % of its span. Check its sensor, and its "
            f"loads for a typing error. Load case {np.argmax(np.abs(residuals[:, worst])) + 1} "
            "fits worst."
        )
    return CrosstalkFit(matrix, intercepts, errors)
