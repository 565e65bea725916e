"""Finding the peaks of an ice load, without counting noise or the rig's ringing.

The rules in this module are icetank's own; they have no publication. Loads may be in any one unit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ...records.dataset import Floats
from .ringing import Ringing

Indices = NDArray[np.intp]

# From trough to crest, noise reaches this many standard deviations in a long record.
NOISE_SWING = 8.0
# A drop in load of less than this fraction of the typical drop is not counted as a break.
_SMALL_DROP = 0.1
# The fraction of the ringing that may pass the filter, if its frequency or damping is inexact.
_RESIDUAL_RINGING = 0.15


@dataclass(frozen=True, eq=False)
class Picks:
    """The peaks of a record, with the `threshold` and the `noise` that were used to find them.

    Each peak has its sample `index`, its `load` and its `prominence`, which is its height above the
    troughs beside it.
    """

    index: Indices
    load: Floats
    prominence: Floats
    threshold: float
    noise: float


def white_noise(values: Floats) -> float:
    """The standard deviation of the white noise, from second differences, which ignore ramps.

        s = 1.4826 median|Δ²x|/√6

    s has the unit of the `values` x.
    """
    bends = np.abs(np.diff(values, 2))
    if not bends.any():
        return 0.0
    steps = np.diff(np.unique(values))
    # Quantisation by the converter is noise too, even where most neighbouring samples are equal.
    rounding = float(steps.min()) / 4 if len(values) / 10 > len(steps) > 20 else 0.0
    return max(1.4826 * float(np.median(bends)) / 6**0.5, rounding)


def noise_of(values: Floats, quiet: slice | None) -> float:
    """The standard deviation of the noise: the white noise, or the scatter in `quiet` if larger.

    `quiet` is a stretch with no ice load, which also shows mains hum and vibration.
    """
    resting = values[quiet] if quiet else values[:0]
    return max(white_noise(values), float(resting.std()) if len(resting) >= 10 else 0.0)


def _prominent(values: Floats, threshold: float) -> tuple[Indices, Floats]:
    """The index and prominence of each peak whose prominence reaches the threshold."""
    from scipy.signal import find_peaks  # slow to import, and a ship's reduction never needs it

    # Without a very small tilt, two equal readings on one crest would count as two peaks.
    tilt = np.linspace(0, 1e-9 * np.ptp(values), len(values))
    index, found = find_peaks(values + tilt, prominence=max(threshold, 1e-6 * np.ptp(values)))
    return index, found["prominences"]


def _typical(prominences: Floats) -> float:
    """The median prominence, weighted by prominence so that many small ripples do not lower it."""
    ordered = np.sort(prominences)
    if len(ordered) > 2:
        # Limit the largest, so that a very large first break does not raise the median.
        ordered = np.minimum(ordered, ordered[-2])
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def _without_ringing(values: Floats, ringing: Ringing, step: float) -> Floats:
    """The moving mean over the last period, weighted so that a decaying oscillation cancels."""
    from scipy.signal import oaconvolve

    weights = _weights(1 / (ringing.frequency * step), ringing.damping)
    padded = np.concatenate([np.full(len(weights) - 1, values[0]), values])
    return oaconvolve(padded, weights, "valid")


def _weights(period: float, damping: float) -> Floats:
    """The filter weights exp(−2π ζ n/T) for a `period` T [samples] and a `damping` ratio ζ."""
    lags = np.arange(int(np.ceil(period)))
    weights = np.minimum(period - lags, 1) * np.exp(-2 * np.pi * damping * lags / period)
    return weights / weights.sum()


def _loads_without_ringing(
    filtered: Floats, index: Indices, width: int, period: float, damping: float
) -> Floats:
    """The load at each peak without ringing: the filtered load, corrected for the filter's lag."""
    weights, loads = _weights(period, damping), np.zeros(len(index))
    lag, span = float(weights @ np.arange(len(weights))), max(round(period), 2)
    for number, at in enumerate(index):
        first = max(at - width, 0)
        top = first + int(np.argmax(filtered[first : at + width + 1]))
        slopes = np.diff(filtered[max(top - span - span // 2, 0) : top + 1 : max(span // 2, 1)])
        loads[number] = filtered[top] + lag * slopes.max(initial=0) / max(span // 2, 1)
    return loads


def pick_peaks(
    values: Floats,
    step: float,
    *,
    quiet: slice | None = None,
    ringing: Ringing | None = None,
    threshold: float | None = None,
) -> Picks:
    """Find the peaks on a filtered copy of `values`, and read their loads from the record itself.

    `values` have no gaps and are `step` seconds apart. `quiet` is a stretch with no ice load. A
    given `threshold` of prominence replaces the automatic one.
    """
    noise, white = noise_of(values, quiet), white_noise(values)
    period = 1 / (ringing.frequency * step) if ringing else 1.0
    filtered = _without_ringing(values, ringing, step) if ringing else values

    def smoothed(width: int) -> tuple[Floats, float]:
        """The mean over `width` samples, and the prominence that its noise can reach."""
        smooth = uniform_filter1d(filtered, width, mode="nearest")
        resting = smooth[quiet][: -round(width + period)] if quiet else smooth[:0]
        remaining = noise if quiet else 0.0
        if len(resting) >= 10:
            remaining = float(resting.std())
        return smooth, NOISE_SWING * max(remaining, white / max(width, period) ** 0.5)

    width, (smooth, floor) = 1, smoothed(1)
    index, prominence = _prominent(smooth, floor)
    if len(index) and floor > _SMALL_DROP * _typical(prominence):
        # Noise would hide the small peaks. Smooth it over much less than the time between breaks.
        large = index[prominence > _typical(prominence) / 3]
        apart = float(np.percentile(np.diff(large), 25)) if len(large) > 2 else len(values) / 20
        width = 1 + 2 * int(
            min((floor / (_SMALL_DROP * _typical(prominence))) ** 2 * period, apart / 8) / 2
        )
        smooth, floor = smoothed(width)
        index, prominence = _prominent(smooth, floor)
    if threshold is None:
        threshold = max(floor, _SMALL_DROP * _typical(prominence)) if len(index) else floor
    index, prominence = _prominent(smooth, threshold)
    if ringing and len(index):
        real = ~_is_residual_ringing(
            index, prominence, max(ringing.damping, 0.04) * 2 * np.pi / period
        )
        index, prominence = index[real], prominence[real]
    tips, loads = _peak_loads(values, smooth, index, round(period + width), noise)
    if ringing:
        loads = np.minimum(
            loads, _loads_without_ringing(filtered, index, width, period, ringing.damping)
        )
    # When a negative load is released, the rig overshoots, but the filtered copy shows no load.
    real = (loads > threshold / 2) & (smooth[index] > 0.3 * loads)
    return Picks(tips[real], loads[real], prominence[real], threshold, noise)


def _is_residual_ringing(index: Indices, prominence: Floats, decay: float) -> NDArray[np.bool_]:
    """Whether each peak is small enough to be an earlier one's ringing. `decay` is per sample."""
    residual, swing = np.zeros(len(index), bool), 0.0
    for number, gap in enumerate(np.diff(index, prepend=index[0])):
        swing *= np.exp(-decay * gap)
        residual[number] = prominence[number] < _RESIDUAL_RINGING * swing
        swing = max(swing, prominence[number])
    return residual


def _peak_loads(
    values: Floats, smooth: Floats, index: Indices, reach: int, noise: float
) -> tuple[Indices, Floats]:
    """The index of the highest reading at each peak, and its load corrected for noise."""
    tips, loads, trough = np.zeros(len(index), np.intp), np.zeros(len(index)), 0
    for number, (at, following) in enumerate(zip(index, [*index[1:], len(values)], strict=False)):
        after = at + int(np.argmin(smooth[at:following]))
        first = max(at - reach, trough)
        tip = first + int(np.argmax(values[first : max(min(at + reach, after), at + 1)]))
        low = smooth[trough : at + 1]
        foot = trough + int(np.flatnonzero(low <= low.min() + 0.1 * np.ptp(low))[-1])
        count, top = (tip - foot) // 3, values[tip]
        if noise and count >= 6:
            # The highest of many noisy readings is biased upward, so a parabola is fitted.
            fallen = values[tip : min(tip + count, after) + 1] < top - 5 * noise
            along = np.arange(-count, int(np.argmax(fallen)) if fallen.any() else len(fallen))
            curve = np.polyval(np.polyfit(along, values[tip + along], 2), along)
            top = float(np.clip(curve.max(), top - 3 * noise, top))
        tips[number], loads[number], trough = tip, top, after
    return tips, loads
