"""The slope of a straight line through a few values."""

import numpy as np

from ...records.dataset import Floats


def slope_with_error(x: Floats, y: Floats) -> tuple[float, float]:
    """The least-squares slope b of y on x, and its standard error √(Σr² / ((n − 2) Σ(x − x̄)²)).

    r are the residuals of the n values. Both results are in the unit of y per unit of x.
    `scipy.stats.linregress` gives the same, but its import would slow every worker process.
    """
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x)
    variance = np.sum((y - slope * x) ** 2) / (len(y) - 2) / (x @ x)
    return float(slope), float(np.sqrt(variance))
