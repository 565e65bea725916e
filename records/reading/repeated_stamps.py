"""Sample times from time stamps that are too coarse to tell the rows apart."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..dataset import Floats

# Stamps this far apart [s] are trusted only if each has the same number of rows.
_COARSE = 5.0


@dataclass(frozen=True, eq=False)
class Spread:
    """Each row's time [s], the usual time between rows, and the usual step of the stamps."""

    times: Floats
    step: float
    resolution: float


def spread(stamps: Floats) -> Spread | None:
    """Spread the rows evenly between their stamps, and keep any pause. None if that is not safe.

    The middle row of each group of equal stamps is given the stamp's time. The first and last
    groups, and those next to a pause, may be incomplete, so their rows go on at the usual step.
    Whether the logger rounds its stamps or cuts them off only shifts all times alike. This is
    icetank's own rule; it has no publication.
    """
    firsts = np.flatnonzero(np.diff(stamps, prepend=-np.inf))
    values, counts = stamps[firsts], np.diff(firsts, append=len(stamps))
    if len(values) < 3:
        return None
    apart = np.diff(values)
    resolution = float(np.quantile(apart, 0.5, method="lower"))
    steps = (apart[:-1] + apart[1:]) / 2 / counts[1:-1]
    usual = np.median(steps)
    pauses = (apart > 1.5 * resolution) & (
        apart > 1.5 * usual * np.maximum(counts[:-1], counts[1:])
    )
    complete = ~(np.append(True, pauses) | np.append(pauses, True))
    if not complete.any():
        return None
    step = float(np.average(steps[complete[1:-1]], weights=counts[complete]))
    uneven = counts.max() > 1.02 * counts[complete].min() + 1
    if uneven and resolution >= _COARSE and np.median(counts) > 1:
        return None
    middles, rows = firsts + (counts - 1) / 2, np.arange(len(stamps), dtype=np.float64)
    times = np.empty(len(stamps))
    for low, high in pairwise([0, *np.flatnonzero(pauses) + 1, len(values)]):
        groups = np.arange(low, high)
        known = groups[
            complete[groups] | (counts[groups] == 1) & (np.median(counts[complete]) == 1)
        ]
        if len(known):
            at, time = middles[known], values[known]
        elif len(groups) == 2:
            at, time = firsts[groups[1:]] - 0.5, values[groups].mean(keepdims=True)
        else:
            at, time = middles[groups], values[groups]
        own = slice(firsts[low], firsts[high - 1] + counts[high - 1])
        beyond = rows[own] - np.clip(rows[own], at[0], at[-1])
        times[own] = np.interp(rows[own], at, time) + step * beyond
    fits = (np.diff(times) > 0).all() and np.abs(times - stamps).max() <= 1.5 * apart[~pauses].max()
    return Spread(times, step, resolution) if fits else None
