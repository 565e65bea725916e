"""Telling one receiver that changes its talker from two instruments on one line."""

import numpy as np

from ..dataset import Floats

# A receiver sends GP with GPS alone, GN when it adds other systems, and so on.
SATELLITE_TALKERS = frozenset(("GP", "GN", "GL", "GA", "GB", "BD", "GQ", "GI"))


def share_in_gaps(rows: Floats, others: Floats) -> float:
    """The share of the valid readings in `others` at whose times `rows` has none.

    Each has times and values, as two rows.
    """
    own, times = (np.unique(each[0, np.isfinite(each).all(axis=0)]) for each in (rows, others))
    if len(own) < 2 or not len(times):
        return 0.0
    after = np.clip(np.searchsorted(own, times), 1, len(own) - 1)
    apart = np.minimum(np.abs(times - own[after - 1]), np.abs(own[after] - times))
    return float(np.mean(apart > 0.75 * np.median(np.diff(own))))
