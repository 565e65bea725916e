"""The load at which a beam broke, picked from its recorded trace."""

from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Dataset


@dataclass(frozen=True)
class BreakingLoad:
    load: float
    time: float
    warnings: tuple[Notice, ...]


def breaking_load(data: Dataset, channel: str = "load") -> BreakingLoad:
    """The first peak that the load drops from, above the level before loading.

    It need not be the highest: pushing the broken piece under can take more.
    """
    signal = data.signal(channel)
    known = np.isfinite(signal.values)
    time = signal.time[known]
    values = data.numbers(channel, "N")[known]
    start = values[: max(3, len(values) // 20)]
    values = values - np.median(start)
    values = values * np.sign(values[np.argmax(np.abs(values))])
    noise = 1.48 * np.median(np.abs(np.diff(values))) / np.sqrt(2)
    so_far = np.maximum.accumulate(values)
    broken = (so_far > max(10 * noise, 0.25 * values.max())) & (values < 0.6 * so_far)
    if not broken.any():
        raise IcetankError(
            f'{data.path}: "{channel}" never rises and drops, so it shows no break. Check the '
            "channel, or type the load in."
        )
    drop = int(np.argmax(broken))
    peak = int(np.argmax(values[:drop]))
    warnings = []
    if values.max() > 1.05 * values[peak]:
        warnings.append(
            f"{data.path}: the first break, {values[peak]:.3g} N at {time[peak]:.2f} s, is used, "
            f"though the load later reaches {values.max():.3g} N. Check the trace."
        )
    if np.ptp(start) > 0.1 * values[peak] + 6 * noise:
        warnings.append(f"{data.path}: the trace does not begin at rest, so its zero is in doubt.")
    return BreakingLoad(float(values[peak]), float(time[peak]), tuple(warnings))
