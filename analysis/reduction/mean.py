"""The mean of a steady stretch and its 95 % interval, by the segment method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ...records.base.errors import IcetankError
from ...records.dataset import Floats

_FEWEST_SEGMENTS = 5
_MOST_SEGMENTS = 10
# A segment this many correlation times long is nearly independent of its neighbours.
_SEGMENT_SPAN = 10
# Below this, neighbours are so alike that the interval comes out too narrow.
_SHORTEST_SEGMENT_SPAN = 2.5


@dataclass(frozen=True)
class Mean:
    """`value` ± `u95`. `std`, `minimum` and `maximum` describe the fluctuation.

    `short` says that the stretch holds too few independent fluctuations for a reliable `u95`,
    and `unsteady` that one part of it lies far from the rest. `missing` samples were left out.
    """

    value: float
    u95: float
    std: float
    minimum: float
    maximum: float
    samples: int
    missing: int
    short: bool
    unsteady: bool


def mean_with_interval(values: ArrayLike, *, expected: ArrayLike | None = None) -> Mean:
    """Cut evenly spaced `values` into 5 to 10 segments and treat their means as repeats.

    U95 = t s / √N, in the unit of `values`. s is the standard deviation of the N segment means, and
    t is Student's factor. The segment method is attributed to ITTC 7.5-02-04-02.5, which was not
    consulted; the choice of N is icetank's own.

    `expected` gives each sample's expected size relative to the others, such as the effect of the
    local ice thickness. It is divided out of the scatter, but never out of the mean.
    """
    everything = np.asarray(values, dtype=np.float64)
    present = np.isfinite(everything)
    x = everything[present]
    if not len(x):
        raise IcetankError("there are no samples to average.")
    level = float(x.mean())
    if expected is None:
        scatter = x
    else:
        trend = np.asarray(expected, dtype=np.float64)[present]
        scatter = x * trend.mean() / trend
    spans = len(x) / _correlation_samples(scatter)
    count = min(int(np.clip(spans / _SEGMENT_SPAN, _FEWEST_SEGMENTS, _MOST_SEGMENTS)), len(x))
    means = np.array([segment.mean() for segment in np.array_split(scatter, count)])
    u95 = stdtrit(count - 1, 0.975) * means.std(ddof=1) / np.sqrt(count) if count > 1 else np.nan
    middle = np.median(means)
    deviations = np.abs(means - middle)
    return Mean(
        value=level,
        u95=float(u95),
        std=float(x.std(ddof=1)) if len(x) > 1 else np.nan,
        minimum=float(x.min()),
        maximum=float(x.max()),
        samples=len(x),
        missing=len(everything) - len(x),
        short=spans < _FEWEST_SEGMENTS * _SHORTEST_SEGMENT_SPAN,
        unsteady=bool(deviations.max() > max(0.5 * abs(middle), 8 * np.median(deviations))),
    )


def _sum_of_products(a: Floats, b: Floats) -> float:
    # `a @ b` would use several threads, which is many times slower while another program runs.
    return float(np.einsum("i,i", a, b))


def _correlation_samples(x: Floats) -> float:
    """The lag at which the autocorrelation first falls below 1/e; at least 1."""
    if np.ptp(x) <= 1e-12 * np.abs(x).max():
        return 1.0
    centred = x - x.mean()
    power = _sum_of_products(centred, centred)

    def correlated(lag: int) -> bool:
        return lag < len(x) and _sum_of_products(centred[lag:], centred[:-lag]) > power / np.e

    # The lag grows in small steps, so as not to skip the first trough of a periodic load.
    lag = 1
    while correlated(lag):
        lag = max(lag + 1, int(lag * 1.15))
    return float(lag)
