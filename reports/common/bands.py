"""The edges of a 95 % band, for drawing it."""

import numpy as np

from ...records.dataset import Floats


def drawn_edges(value: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The band's edges, where a missing limit lies far outside the plot.

    A limit is missing when the tests do not bound the result on that side. With no band there, the
    least certain curve would look exact. Leave these edges out of the plot's range.
    """
    known = np.isfinite(value)
    far = 100 * np.max(np.abs(value[known]), initial=0)
    return (
        np.where(known & np.isnan(low), 0.0, low),
        np.where(known & np.isnan(high), far, high),
    )
