"""The Spencer-Jones fit without each group of points, in a time proportional to the points.

A new fit for each group would take n² steps. Both power laws are straight lines in logarithms, so a
group can instead be subtracted from their sums. The breaking line's sums also depend on the two
clearing coefficients, which differ a little for each group, and are interpolated in those.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.polynomial.chebyshev import chebpts2, chebvander2d

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ..core.points_table import column
from ..core.uncertainty import HIGH_LEVERAGE, group_sums, solutions_without
from .forms import Conditions
from .spencer_jones import CREEP, LEAST_RANGE, TERMS, estimate, parts

# The group of the rows that are never left out. The creep points must be among them.
KEPT = -1
_DEGREE = 7
_NODES = np.array(np.meshgrid(chebpts2(_DEGREE + 1), chebpts2(_DEGREE + 1))).reshape(2, -1).T
_TOLERANCE = 1e-12


def estimates_without(
    points: pd.DataFrame,
    conditions: Callable[[pd.DataFrame], Conditions],
    member: np.ndarray,
    count: int,
) -> Floats:
    """Return a row of coefficients without each of `count` groups, or NaN where the fit fails.

    `member` is each point's group, counted from 0, or `KEPT`.
    """
    buoyancy = estimate(points, conditions)[0]
    c, group = conditions(points), np.where(member == KEPT, count, member)
    level = (points["condition"] == "level").to_numpy()
    sawn = ~level & (c.froude >= CREEP)
    net = column(points, "resistance") - parts([buoyancy, 0, 0, 0, 0], c)["buoyancy"]
    ratio, froude = net / c.inertia, np.log(c.froude)
    design = np.column_stack([np.ones(sawn.sum()), froude[sawn]])
    clearing = solutions_without(design, np.log(ratio[sawn]), group[sawn], count + 1)
    number = np.log(c.strength_number[level])
    breaking = _breaking_lines(ratio[level], froude[level], number, group[level], clearing)
    found = np.column_stack(
        [np.full(count + 1, buoyancy)]
        + [each for line in (clearing, breaking) for each in (np.exp(line[:, 0]), -line[:, 1])]
    )
    # The point that has no positive breaking part may be one of those that are left out.
    doubtful = np.isnan(breaking[:, 0]) & np.isin(np.arange(count + 1), group[level])
    doubtful |= _decisive(froude[sawn], group[sawn], count + 1)
    doubtful |= _decisive(number, group[level], count + 1)
    for left_out in np.flatnonzero(doubtful[:count]):
        found[left_out] = np.full(len(TERMS), np.nan)
        with suppress(IcetankError):
            found[left_out] = estimate(points.loc[group != left_out], conditions)
    return found[:count]


def _line_basis(x: Floats) -> Floats:
    """Return two orthonormal columns, for a line's value at the mean of x and for its slope."""
    return np.column_stack([np.ones(len(x)), (x - x.mean()) / x.std()]) / np.sqrt(len(x))


def _decisive(x: Floats, group: np.ndarray, count: int) -> np.ndarray:
    """Mark the few groups without which a line in x may have too few points or too little range."""
    marked = group_sums(np.sum(_line_basis(x) ** 2, axis=1), group, count) > HIGH_LEVERAGE
    for end in group[[np.argmin(x), np.argmax(x)]]:
        marked[end] = marked[end] or np.ptp(x[group != end]) < LEAST_RANGE
    return marked


def _breaking_lines(
    ratio: Floats, froude: Floats, number: Floats, group: np.ndarray, clearing: Floats
) -> Floats:
    """Return the intercept and the slope in `number`, without each group and with its `clearing`.

    `ratio` is (clearing + breaking)/(ρi B h V²); `froude` and `number` are ln Fh and ln SN.
    """
    basis, count = _line_basis(number), len(clearing)

    def logarithms(line: Floats) -> Floats:
        left = ratio - np.exp(line[0] + line[1] * froude)
        return np.log(np.where(left > 0, left, np.nan))

    sums = np.full((count, 2), np.nan)
    known = ~np.isnan(clearing[:, 0])
    distinct, same = np.unique(clearing[known], axis=0, return_inverse=True)
    sums[known] = _at_each(lambda line: logarithms(line) @ basis, distinct)[same.ravel()]
    sums -= group_sums(basis * logarithms(clearing[group].T)[:, None], group, count)
    removed = group_sums(basis[:, :, None] * basis[:, None, :], group, count)
    # A group of high leverage gets a fit of its own afterwards.
    removed[np.trace(removed, axis1=1, axis2=2) > 2 * HIGH_LEVERAGE] = 0
    middle, rise = np.linalg.solve(np.eye(2) - removed, sums[:, :, None])[:, :, 0].T
    slope = rise / number.std() / np.sqrt(len(number))
    return np.column_stack([middle / np.sqrt(len(number)) - slope * number.mean(), slope])


def _at_each(function: Callable[[Floats], Floats], places: Floats) -> Floats:
    """Return a smooth function of two variables at many places that lie close together.

    A Chebyshev series is used where its last terms show that it is exact to rounding. Elsewhere the
    places are divided in two.
    """
    if len(places) <= 2 * len(_NODES):
        return np.array([function(place) for place in places])
    low, size = places.min(axis=0), np.ptp(places, axis=0)
    values = np.array([function(low + size * (node + 1) / 2) for node in _NODES])
    degrees = [_DEGREE, _DEGREE]
    series = np.linalg.solve(chebvander2d(_NODES[:, 0], _NODES[:, 1], degrees), values)
    terms = np.abs(series).reshape(_DEGREE + 1, _DEGREE + 1, -1)
    if terms[-1].max() + terms[:, -1].max() <= _TOLERANCE * terms.max():
        x, y = (2 * (places - low) / np.where(size > 0, size, 1) - 1).T
        return chebvander2d(x, y, degrees) @ series
    found = np.empty((len(places), values.shape[1]))
    for half in np.array_split(np.argsort(places[:, np.argmax(size)]), 2):
        found[half] = _at_each(function, places[half])
    return found
