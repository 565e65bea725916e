"""A filter for what is drawn. No statistic, spectrum or export is ever made from its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.signal import butter, sosfiltfilt

from ...records.dataset import Signal
from ..reduction.spectrum import on_even_times
from .outline import BINS, Outline, Outliner
from .overview import Overview
from .record import Progress, Track

_ORDER = 4
# After this many periods of the cut-off, the response to an edge is under 0.01 % of its size.
_SETTLING = 4.0
# The cut-off must lie between these shares of the sample rate.
_LOWEST, _HIGHEST = 1e-5, 0.45


@dataclass(frozen=True)
class DisplayFilter:
    """A Butterworth filter of order 4 that is run forward and backward, so that it adds no delay.

        gain = 1/(1 + (f/fc)⁸)    for the low-pass, and 1 less that for the high-pass

    f is the frequency and fc the `cutoff` [Hz], at which the gain is ½. The equation holds well
    below the Nyquist frequency.
    """

    kind: Literal["lowpass", "highpass"]
    cutoff: float

    def __str__(self) -> str:
        return f"{self.kind.removesuffix('pass')}-pass {self.cutoff:g} Hz"

    def suits(self, rate: float) -> bool:
        """Whether a channel with this sample rate [Hz] can be filtered."""
        return _LOWEST * rate <= self.cutoff <= _HIGHEST * rate

    def apply(self, signal: Signal, turn: float | None = None) -> Signal | None:
        """Filter a stretch with no gap. It gives None if it is shorter than one period of fc.

        `turn` is a full turn, if the signal is a direction.
        """
        if np.ptp(signal.time) * self.cutoff < 1 or not self.suits(1 / signal.step):
            return None
        values = np.unwrap(signal.values, period=turn) if turn else signal.values
        even = on_even_times(Signal(signal.time, values, signal.unit))
        sections = butter(_ORDER, self.cutoff, self.kind, fs=1 / even.step, output="sos")
        # With scipy's own padding, the result would begin and end at the noise of one sample.
        padding = min(len(values) - 1, round(_SETTLING / self.cutoff / even.step))
        values = sosfiltfilt(sections, even.values, padtype="even", padlen=padding)
        if turn and self.kind == "lowpass":
            lowest = 0 if signal.values.min() >= 0 else -turn / 2
            if signal.values.min() >= lowest and signal.values.max() <= lowest + turn:
                values = (values - lowest) % turn + lowest
        return replace(even, values=values)


def filtered_outlines(
    overview: Overview,
    tracks: Sequence[Track],
    start: float,
    end: float,
    chosen: DisplayFilter,
    progress: Progress | None = None,
) -> dict[Track, Outline]:
    """The filtered channels in a stretch. The filter starts again after each gap."""
    record, margin = overview.record, _SETTLING / chosen.cutoff
    outliners = {track: Outliner(min(end - start, record.seconds) / BINS) for track in tracks}
    for first, last in record.pieces(start, end, progress):
        for track, signal in record.read(first - margin, last + margin, tracks).items():
            for part in overview.split(track, signal):
                within = part.time[0] < last and part.time[-1] >= first
                if within and (filtered := chosen.apply(part, track.turn)):
                    outliners[track].add(filtered.between(first, last))
    return {
        track: replace(each.outline(), gaps=overview.outlines[track].gaps)
        for track, each in outliners.items()
    }
