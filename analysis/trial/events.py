"""Propeller-ice events: peaks of the shaft torque above its steady part."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri

from ...records.base.quantities import GRAVITY
from ...records.dataset import Floats, Signal
from .time_series import runs_of, within

_SIGMAS = 3.0
# The chance that a record of pure noise yields an event, at each width of smoothing.
_FALSE_ALARM = 0.003
_WIDTHS = (1, 9, 65)


@dataclass(frozen=True)
class IceEvent:
    """One propeller-ice event. Times are in s, and torques in N·m.

    `peak` is the highest torque, at `time`. `rise` is the peak minus the steady torque.
    """

    time: float
    start: float
    duration: float
    peak: float
    rise: float


@dataclass(frozen=True, eq=False)
class Excursions:
    """The ice events in a torque record, and the `mean` and `std` [N·m] of its steady part.

    `steady` marks the samples without ice. `noise` counts the crossings of the threshold that noise
    explains.
    """

    events: list[IceEvent]
    steady: NDArray[np.bool_]
    mean: float
    std: float
    noise: int


def find_events(torque: Signal, *, gap: float, plain: bool = False) -> Excursions:
    """Find the ice events in a torque record [N·m].

        Q > mean + 3 σ

    The mean and the standard deviation σ are those of the steady part alone. This threshold is from
    Koyama et al., section 3.5.4.1.

    Two more rules are icetank's own, and have no publication. Crossings less than `gap` [s] apart
    are one event, because a shaft vibrates after an impact. Noise alone crosses the threshold once
    in 740 samples, so unless `plain` is set, an event must also be higher than noise reaches in a
    record of this length.
    """
    values, known = torque.values, np.isfinite(torque.values)
    mean, std = _first_guess(values[known])
    floor = max(1e-3 * abs(mean), 1e-6 * float(np.nanmax(np.abs(values))))
    steady, spans, crossings = known, np.empty((0, 2), dtype=np.intp), 0
    reach = max(1, round(gap / torque.step))
    for attempt in range(12):
        above = runs_of(values > mean + max(_SIGMAS * std, floor))
        # While events are still among the steady samples, their scatter is too large to use.
        real = _beyond_noise(
            np.where(known, values - mean, 0), above, steady, None if attempt else std
        )
        before, spans = spans, _joined(above[real], reach)
        crossings = int((~within(spans, len(values))[above[:, 0]]).sum())
        flanked = _with_flanks(spans) + np.array([0, reach // 2])
        left = known & ~within(flanked, len(values))
        if left.sum() < max(2, 0.02 * known.sum()):
            break
        steady, mean, std = left, float(values[left].mean()), float(values[left].std())
        if attempt and np.array_equal(before, spans):
            break
    if plain:
        above = runs_of(values > mean + max(_SIGMAS * std, floor))
        spans, crossings = _joined(above, reach), 0
    events = []
    for first, last in spans:
        top = first + int(np.nanargmax(values[first:last]))
        time, peak = torque.time, float(values[top])
        length = float(time[last - 1] - time[first]) + torque.step
        events.append(IceEvent(float(time[top]), float(time[first]), length, peak, peak - mean))
    return Excursions(events, steady, mean, std, crossings)


def _first_guess(values: Floats) -> tuple[float, float]:
    """A first estimate of the steady torque's mean and standard deviation.

    Ice only adds torque, so both are estimated from the lower values.
    """
    ordered = np.sort(values[:: 1 + len(values) // 20_000])
    count, middle, std = len(ordered), 0.0, 0.0
    for _ in range(30):
        low, quarter, middle = (float(ordered[int(share * count)]) for share in (0.02, 0.25, 0.5))
        std = min((middle - quarter) / 0.674, (middle - low) / 2.05)
        count = min(count, int(np.searchsorted(ordered, middle + _SIGMAS * std, side="right")))
    return middle, std


def _beyond_noise(
    rise: Floats, above: NDArray[np.intp], steady: NDArray[np.bool_], std: float | None
) -> NDArray[np.bool_]:
    """A mask of the crossings that go higher than noise does, unsmoothed or in a running mean."""
    real = np.zeros(len(above), dtype=bool)
    for width in _WIDTHS:
        if real.all() or (width > 1 and 100 * width > len(rise)):
            break
        # The events found so far are removed, or they would raise the running mean near them.
        rise[within(_with_flanks(above[real]), len(rise))] = 0
        smooth = uniform_filter1d(rise, width)
        usual = smooth[steady]
        spread = float(usual.std()) if std is None else std
        rarest = -ndtri(_FALSE_ALARM / len(usual)) * spread
        # Noise is symmetric, so its deepest dip shows how high it can rise.
        clear = smooth > np.clip(
            -1.4 * usual.min(), _SIGMAS * spread, max(rarest, _SIGMAS * spread)
        )
        counts = np.append(0, np.cumsum(clear))
        real |= counts[above[:, 1]] > counts[above[:, 0]]
    return real


def _joined(spans: NDArray[np.intp], reach: int) -> NDArray[np.intp]:
    """The spans, with those at most `reach` samples apart joined into one."""
    if not len(spans):
        return spans
    apart = spans[1:, 0] - spans[:-1, 1] > reach
    return np.column_stack([spans[np.append(True, apart), 0], spans[np.append(apart, True), 1]])


def _with_flanks(spans: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each span widened by half its length on both sides, where the torque is still raised."""
    return spans + (np.diff(spans) + 1) // 2 * np.array([-1, 1])


def interaction_number(
    *, speed: float, thickness: float, length: float, ice_density: float, water_density: float
) -> float:
    """The non-dimensional number Π, with which ice events of a ship and a model are compared.

        Π = ρi/(ρw − ρi) × V/√(g L) × (h/L)²

    V is the `speed` [m/s], h the ice `thickness` [m], L the ship's `length` [m], and ρi and ρw the
    densities of ice and water [kg/m³]. From Koyama et al., section 3.5.4.1. It is NaN for ice that
    does not float.
    """
    if ice_density >= water_density:
        return math.nan
    buoyancy = ice_density / (water_density - ice_density)
    return buoyancy * speed / math.sqrt(GRAVITY * length) * (thickness / length) ** 2
