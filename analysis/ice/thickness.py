"""Ice thickness from video of broken pieces on edge beside the hull, and its distribution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Dataset, Floats
from ...records.trial.logbook import struck_rows
from ..core.uncertainty import u95_of_mean

# Koyama et al., table 3-1-1: a reading's 95 % limits [cm] from PM Soya's camera, at 10 to 100 cm.
_ABOVE = (2.05, 2.34, 2.76, 3.26, 3.89, 4.49, 5.11, 5.74, 6.38, 7.03)
_BELOW = (2.13, 2.63, 3.30, 4.05, 5.82, 6.86, 7.92, 8.99, 10.06, 11.14)
_CLASS_WIDTH = 0.1  # m
_FEWEST_IN_TAIL = 10


def video_limits(thickness: ArrayLike) -> tuple[Floats, Floats]:
    """The 95 % limits [m] above and below a `thickness` [m] from video; NaN outside 0.1 to 1 m.

    Source: Koyama et al., table 3-1-1, first hand, interpolated linearly. The limits are for the
    camera on PM Soya.
    """
    knots, h = np.arange(1, 11) / 10, np.asarray(thickness, dtype=np.float64).round(9)
    above, below = (np.interp(h, knots, cm, np.nan, np.nan) / 100 for cm in (_ABOVE, _BELOW))
    return above, below


@dataclass(frozen=True)
class Tail:
    """The exponential tail of a thickness distribution, fitted to `count` readings.

    Above `start` [m], the probability density is `a` exp(−`b` h), with both in 1/m. `b_low` and
    `b_high` are the 95 % limits of `b`.
    """

    start: float
    count: int
    a: float
    b: float
    b_low: float
    b_high: float


@dataclass(frozen=True, eq=False)
class ThicknessSurvey:
    """The statistics of `count` thickness readings, in metres.

    `u95` is the 95 % uncertainty of the mean, from the scatter. `upper` and `lower` are the 95 %
    limits of one video reading of the mean thickness. `counts` is the histogram, in 10 cm classes
    from zero.
    """

    count: int
    mean: float
    u95: float
    std: float
    upper: float
    lower: float
    counts: list[int]
    tail: Tail | None
    warnings: list[Notice]


def analyse_thickness(readings: ArrayLike, *, tail_from: float = 0.5) -> ThicknessSurvey:
    """The statistics of thickness `readings` [m], with an exponential tail from `tail_from` [m]."""
    h = np.asarray(readings, dtype=np.float64)
    warnings: list[Notice] = []
    if empty := int(np.isnan(h).sum()):
        warnings.append(Notice("empty-readings", f"{empty} empty reading(s) are left out."))
    h = h[~np.isnan(h)].round(9)
    if not len(h) or h.min() <= 0 or h.max() > 30:
        raise IcetankError(
            "a thickness must lie between 0 and 30 m. Check the readings and their unit."
        )
    if outside := int(np.isnan(video_limits(h)[0]).sum()):
        warnings.append(
            Notice(
                "video-limits-unknown",
                f"{outside} reading(s) lie outside 10 to 100 cm, where the uncertainty of a video "
                "reading is not known.",
            )
        )
    tail = _fit_tail(h, tail_from)
    if tail is None:
        warnings.append(
            Notice(
                "too-few-for-tail",
                f"The exponential tail needs {_FEWEST_IN_TAIL} readings of {tail_from:g} m or "
                f"more, not all equal; there are {np.count_nonzero(h >= tail_from)}.",
            )
        )
    upper, lower = map(float, video_limits(h.mean()))
    counts = np.bincount(np.floor((h / _CLASS_WIDTH).round(6)).astype(int)).tolist()
    std = float(h.std(ddof=1)) if len(h) > 1 else math.nan
    return ThicknessSurvey(
        len(h), float(h.mean()), u95_of_mean(h), std, upper, lower, counts, tail, warnings
    )


def _fit_tail(h: Floats, tail_from: float) -> Tail | None:
    """Fit p(h) = a exp(−b h) to the n of all N readings `h` [m] that reach `tail_from` [m].

        b = 1/m                           for readings that are not rounded
        b = ln((2 m + Δ)/(2 m − Δ))/Δ     for readings that are rounded to a step Δ
        a = (n/N) b exp(b h0)

    m is the mean excess over the start h0 of the tail. The 95 % limits of b are b χ²/(2 n), with
    2 n degrees of freedom. The result is None if there are too few readings, or if all are equal.

    Source: the exponential form is in Koyama et al., section 3.3.2.2.2, first hand. The fit is
    icetank's own: it is by maximum likelihood on the readings, not on the histogram.
    """
    values = np.unique(h)
    step = float(np.diff(values).min()) if 1 < len(values) < len(h) / 2 else 0.0
    start = tail_from
    if step:
        # A rounded reading represents half a step on either side of it.
        start = values[values >= tail_from].min(initial=tail_from + step) - step / 2
    excess = h[h >= tail_from] - start
    if len(excess) < _FEWEST_IN_TAIL or not np.ptp(excess):
        return None
    n, b = len(excess), 1 / float(excess.mean())
    if step:
        b = math.log((2 + b * step) / (2 - b * step)) / step
    low, high = (float(b * chdtri(2 * n, p) / (2 * n)) for p in (0.975, 0.025))
    return Tail(tail_from, n, n / len(h) * b * math.exp(min(b * start, 700)), b, low, high)


def read_thickness(data: Dataset, *, scale_length: float | None = None) -> Floats:
    """The thickness readings [m] in a table.

    They are its `thickness` column, unless `scale_length` [m] is given. Then each is `scale_length`
    × `reading`/`scale_reading`, where the two columns are the sizes of the ice and of the scale on
    the screen.
    """
    if scale_length is None:
        if data.find("reading") and not data.find("thickness"):
            raise IcetankError(f"{data.path}: readings from a screen need --scale-length.")
        return np.delete(data.numbers("thickness"), struck_rows(data))
    reading, scale = (data.channel(name) for name in ("reading", "scale_reading"))
    values = (
        data.numbers("reading", scale.unit or None)
        if reading.unit or scale.unit
        else data.numbers("reading")
    )
    lengths = data.numbers("scale_reading", scale.unit or None)
    # The scale is read again only when the camera has moved.
    latest = np.maximum.accumulate(np.where(np.isfinite(lengths), np.arange(len(lengths)), 0))
    if not (lengths[latest] > 0).all():
        raise IcetankError(f"{data.path}: give a scale_reading above zero in the first row.")
    return scale_length * values / lengths[latest]
