"""The amplitude spectrum of a signal."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import welch

from ...records.dataset import Floats, Signal

FEWEST_SAMPLES = 32
# With four times as many lines, a sine wave between two of them reads at most 1 % low, not 15 %.
_PADDING = 4


@dataclass(frozen=True, eq=False)
class AmplitudeSpectrum:
    """`frequency` is in Hz and starts above zero. `amplitude` is in the signal's unit."""

    frequency: Floats
    amplitude: Floats

    @property
    def peak_frequency(self) -> float:
        return float(self.frequency[np.argmax(self.amplitude)])


def amplitude_spectrum(signal: Signal) -> AmplitudeSpectrum | None:
    """The spectrum, or None if the signal is too short, is constant or has missing samples.

    The amplitude is A = √(2 P), so a sine wave shows its own amplitude. P is the power spectrum
    from `scipy.signal.welch`, with overlapping segments of half the signal's length.
    """
    time, values = signal.time, signal.values
    if len(time) < FEWEST_SAMPLES or not np.isfinite(values).all():
        return None
    if not np.ptp(values) or not np.ptp(time):
        return None
    rate = (len(time) - 1) / np.ptp(time)
    frequency, power = welch(values, rate, nperseg=len(values) // 2, scaling="spectrum")
    return AmplitudeSpectrum(frequency[1:], np.sqrt(2 * power[1:]))


def on_even_times(signal: Signal) -> Signal:
    """The signal itself if its steps are even, or else the same number of interpolated samples."""
    if _has_step(signal.time, signal.step):
        return signal
    time = np.linspace(signal.time[0], signal.time[-1], len(signal.time))
    return Signal(time, np.interp(time, signal.time, signal.values), signal.unit)


def _has_step(time: Floats, step: float) -> bool:
    """Whether the mean step is within 0.2 % of `step`, and no single one differs by half of it."""
    if len(steps := np.diff(time)) == 0:
        return True
    even = 0.5 * step < steps.min() and steps.max() < 1.5 * step
    return bool(even and abs(steps.mean() - step) <= step * (0.002 + 0.5 / len(steps)))


class SpectrumAverage:
    """The amplitude spectrum, as in `amplitude_spectrum`, of a signal that is given part by part.

    Each segment has `length` samples that are `step` [s] apart. `covered` counts the samples that
    are in one of the `segments`. A part with other steps is interpolated, which sets `uneven`.
    `turn` is a full turn, if the signal is a direction.
    """

    def __init__(self, length: int, step: float, turn: float | None = None) -> None:
        self.length, self.step, self._turn = length, step, turn
        self.segments, self.covered, self.uneven = 0, 0, False
        self._power = np.zeros(_PADDING * length // 2 + 1)
        self._rest, self._overlap = Signal(np.empty(0), np.empty(0)), 0

    def add(self, part: Signal, *, follows: bool) -> None:
        """Add samples with no gap. `follows` says that there is none before them either."""
        time, values = part.time, part.values
        if follows:
            time, values = np.append(self._rest.time, time), np.append(self._rest.values, values)
        else:
            self._overlap = 0
        if self._turn:
            values = np.unwrap(values, period=self._turn)
        if not _has_step(time, self.step):
            even = time[0] + self.step * np.arange(int(np.ptp(time) / self.step + 1e-6) + 1)
            time, values, self.uneven = even, np.interp(even, time, values), True
        hop = self.length - self.length // 2
        if count := max((len(time) - self.length) // hop + 1, 0):
            lines = _PADDING * self.length
            power = welch(values, nperseg=self.length, nfft=lines, scaling="spectrum")[1]
            self._power += count * power
            self.segments += count
            self.covered += count * hop + self.length // 2 - self._overlap
            self._overlap = self.length // 2
        self._rest = Signal(time[count * hop :], values[count * hop :])

    def spectrum(self) -> AmplitudeSpectrum:
        """It starts at one cycle in a segment, because a segment cannot show less."""
        frequency = np.arange(len(self._power), dtype=np.float64) / (
            _PADDING * self.length * self.step
        )
        amplitude = np.sqrt(2 * self._power / self.segments)
        return AmplitudeSpectrum(frequency[_PADDING:-1], amplitude[_PADDING:-1])
