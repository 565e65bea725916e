"""The amplitude spectrum of a signal."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import welch

from ...records.dataset import Floats, Signal

_FEWEST_SAMPLES = 32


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
    if len(time) < _FEWEST_SAMPLES or not np.isfinite(values).all():
        return None
    if not np.ptp(values) or not np.ptp(time):
        return None
    rate = (len(time) - 1) / np.ptp(time)
    frequency, power = welch(values, rate, nperseg=len(values) // 2, scaling="spectrum")
    return AmplitudeSpectrum(frequency[1:], np.sqrt(2 * power[1:]))
