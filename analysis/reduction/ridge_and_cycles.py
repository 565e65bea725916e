"""The icebreaking cycles in a load record, and the peak and energy of a passage through a ridge."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice, code_of
from ...records.dataset import Signal
from .quality import flag_code
from .steady import SteadyWindow, SteadyWindows


@dataclass(frozen=True)
class Sawtooth:
    """The mean maximum (`hump`) and minimum (`hollow`) [N] of the breaking cycles.

    `period` [s] is their mean duration, and `teeth` is their number.
    """

    hump: float
    hollow: float
    period: float
    teeth: int

    def piece_length(self, speed: float) -> float:
        """The length [m] of ice that breaks in one cycle: l = V T, by definition.

        V is the `speed` [m/s], and T the period [s].
        """
        return speed * self.period


def sawtooth(load: Signal) -> Sawtooth:
    """Find the breaking cycles. One counts when the load goes well below, then well above its mean.

    The load is smoothed for the count, so that ringing is not counted. For the heights, only the
    noise is smoothed away. This is icetank's own method; it has no publication.
    """
    values = load.values
    if not np.isfinite(values).all() or len(values) < 50:
        raise IcetankError("the window has a gap or too few samples to show breaking cycles.")
    rises = _rises(values)
    for _ in range(4):  # smoothing lengthens the period that is found, which smooths more
        if len(rises) > 3:
            rises = _rises(uniform_filter1d(values, max(1, round(np.diff(rises).mean() / 3))))
    if len(rises) < 5:
        raise IcetankError("the window has fewer than four breaking cycles. Choose a longer one.")
    period = float(np.diff(rises).mean())
    cycles = np.split(uniform_filter1d(values, max(1, round(period / 50))), rises)[1:-1]
    return Sawtooth(
        float(np.mean([cycle.max() for cycle in cycles])),
        float(np.mean([cycle.min() for cycle in cycles])),
        period * load.step,
        len(cycles),
    )


def _rises(values: np.ndarray) -> np.ndarray:
    side = (values - values.mean()) / (0.7 * values.std() + 1e-300)
    clear = np.flatnonzero(np.abs(side) > 1)
    return clear[1:][np.diff(np.sign(side[clear])) > 0]


@dataclass(frozen=True)
class RidgePassage:
    """`peak` [N] is the highest mean over the smoothing distance; `energy` [J] is ∫R dx."""

    peak: float
    highest_sample: float
    energy: float
    distance: float


def ridge_in_window(
    steady: SteadyWindows, window: SteadyWindow, *, speed: float, smoothing: float
) -> RidgePassage:
    """The passage that a window covers. `speed` [m/s] is used only if the file has no motion."""
    load = steady.signal.between(window.start, window.end)
    travel = steady.motion.travel(load.time) if steady.motion else speed * load.time
    return ridge_passage(load, travel, smoothing=smoothing)


def ridge_warnings(steady: SteadyWindows) -> list[Notice]:
    """The warnings that apply to a ridge, whose passage is short and unsteady by nature."""
    expected = (flag_code("short"), flag_code("unsteady"))
    return [warning for warning in steady.warnings if code_of(warning) not in expected]


def ridge_passage(load: Signal, travel: np.ndarray, *, smoothing: float) -> RidgePassage:
    """The peak [N] and the energy E = ∫R dx [J] of a load R [N], by the trapezoidal rule.

    `travel` is the position x [m] at each sample, and `smoothing` the distance [m] that the peak is
    averaged over. A gap makes the results NaN. No publication was followed.
    """
    steps = np.abs(np.diff(travel))
    distance = float(steps.sum())
    energy = float(steps @ (load.values[1:] + load.values[:-1]) / 2)
    if not np.isfinite(energy) or distance == 0:
        return RidgePassage(np.nan, np.nan, np.nan, distance)
    width = max(1, round(smoothing / distance * len(steps)))
    peak = uniform_filter1d(load.values, width).max()
    return RidgePassage(float(peak), float(load.values.max()), energy, distance)
