"""Thickness read from video of pieces on edge beside the hull, and its distribution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Dataset, Floats
from ..core.uncertainty import u95_of_mean

# Koyama et al., table 3-1-1: a reading's 95 % limits [cm] from PM Soya's camera, at 10 to 100 cm.
_ABOVE = (2.05, 2.34, 2.76, 3.26, 3.89, 4.49, 5.11, 5.74, 6.38, 7.03)
_BELOW = (2.13, 2.63, 3.30, 4.05, 5.82, 6.86, 7.92, 8.99, 10.06, 11.14)
_CLASS = 0.1
_FEWEST_IN_TAIL = 10


def video_limits(thickness: ArrayLike) -> tuple[Floats, Floats]:
    """The 95 % limits [m] above and below a reading; NaN outside 0.1 to 1 m."""
    knots, h = np.arange(1, 11) / 10, np.asarray(thickness, dtype=np.float64).round(9)
    above, below = (np.interp(h, knots, cm, np.nan, np.nan) / 100 for cm in (_ABOVE, _BELOW))
    return above, below


@dataclass(frozen=True)
class Tail:
    """Above `start` [m], the density is `a` exp(−`b` h); both are in 1/m."""

    start: float
    count: int
    a: float
    b: float
    b_low: float
    b_high: float


@dataclass(frozen=True, eq=False)
class ThicknessSurvey:
    """`u95` is the mean's, from the scatter. `upper` and `lower` are the limits of one reading
    of that size from video. `counts` are in 10 cm classes, from zero."""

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
    """The tail is fitted to the readings themselves, by maximum likelihood, not to the classes."""
    h = np.asarray(readings, dtype=np.float64)
    warnings = [f"{np.isnan(h).sum()} empty reading(s) are left out."] * bool(np.isnan(h).any())
    h = h[~np.isnan(h)].round(9)
    if not len(h) or h.min() <= 0 or h.max() > 30:
        raise IcetankError(
            "a thickness must lie between 0 and 30 m. Check the readings and their unit."
        )
    if outside := int(np.isnan(video_limits(h)[0]).sum()):
        warnings.append(
            f"{outside} reading(s) lie outside 10 to 100 cm, where no limits are known."
        )
    # Readings rounded to a step stand for half a step either side.
    values, tail = np.unique(h), None
    step = float(np.diff(values).min()) if 1 < len(values) < len(h) / 2 else 0.0
    start = (
        values[values >= tail_from].min(initial=tail_from + step) - step / 2 if step else tail_from
    )
    excess = h[h >= tail_from] - start
    if len(excess) >= _FEWEST_IN_TAIL and np.ptp(excess):
        n, b = len(excess), 1 / float(excess.mean())
        b = math.log((2 + b * step) / (2 - b * step)) / step if step else b
        low, high = (float(b * chdtri(2 * n, p) / (2 * n)) for p in (0.975, 0.025))
        tail = Tail(tail_from, n, n / len(h) * b * math.exp(min(b * start, 700)), b, low, high)
    else:
        warnings.append(
            f"The tail needs {_FEWEST_IN_TAIL} readings from {tail_from:g} m up; there are "
            f"{len(excess)}."
        )
    upper, lower = map(float, video_limits(h.mean()))
    counts = np.bincount(np.floor((h / _CLASS).round(6)).astype(int)).tolist()
    std = float(h.std(ddof=1)) if len(h) > 1 else math.nan
    return ThicknessSurvey(
        len(h), float(h.mean()), u95_of_mean(h), std, upper, lower, counts, tail, warnings
    )


def read_thickness(data: Dataset, *, scale_length: float | None = None) -> Floats:
    """`thickness`; or a `reading` on the screen, beside the `scale_reading` of a known length."""
    if scale_length is None:
        if data.find("reading") and not data.find("thickness"):
            raise IcetankError(f"{data.path}: readings off a screen need --scale-length.")
        return data.numbers("thickness")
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
