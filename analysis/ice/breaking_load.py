"""The load at which a beam broke, picked from its recorded trace."""

from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Dataset


@dataclass(frozen=True)
class BreakingLoad:
    """The breaking `load` [N], and its `time` [s] in the trace."""

    load: float
    time: float
    warnings: tuple[Notice, ...]


def breaking_load(data: Dataset, channel: str = "load") -> BreakingLoad:
    """The first peak after which the load falls by 40 %, measured from the level before loading.

    The peak must exceed ten times the noise and a quarter of the highest load. It need not be the
    highest load, because submerging the broken piece can take more force. This is icetank's own
    rule; it has no publication.
    """
    signal = data.signal(channel)
    known = np.isfinite(signal.values)
    time = signal.time[known]
    values = data.numbers(channel, "N")[known]
    start = values[: max(3, len(values) // 20)]
    values = values - np.median(start)
    values = values * np.sign(values[np.argmax(np.abs(values))])
    # The standard deviation of the noise, from the median step between neighbouring samples.
    noise = 1.48 * np.median(np.abs(np.diff(values))) / np.sqrt(2)
    highest_so_far = np.maximum.accumulate(values)
    broken = (highest_so_far > max(10 * noise, 0.25 * values.max())) & (
        values < 0.6 * highest_so_far
    )
    if not broken.any():
        raise IcetankError(
            f'{data.path}: "{channel}" never rises and drops, so it shows no break. Check the '
            "channel, or give the load as a number."
        )
    drop = int(np.argmax(broken))
    peak = int(np.argmax(values[:drop]))
    warnings: list[Notice] = []
    if values.max() > 1.05 * values[peak]:
        warnings.append(
            Notice(
                "higher-load-after-break",
                f"{data.path}: the first break, {values[peak]:.3g} N at {time[peak]:.2f} s, is "
                f"used, though the load later reaches {values.max():.3g} N. Check the trace.",
            )
        )
    if np.ptp(start) > 0.1 * values[peak] + 6 * noise:
        warnings.append(
            Notice(
                "trace-not-at-rest",
                f"{data.path}: the trace does not begin at rest, so its zero is uncertain. Start "
                "recording before the beam is loaded.",
            )
        )
    return BreakingLoad(float(values[peak]), float(time[peak]), tuple(warnings))
