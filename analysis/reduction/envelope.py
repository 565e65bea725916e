"""A signal reduced to a few hundred bins for drawing, with the extremes of each bin."""

from dataclasses import dataclass

import numpy as np

from ...records.dataset import Floats, Signal


@dataclass(frozen=True, eq=False)
class Envelope:
    time: Floats
    low: Floats
    mean: Floats
    high: Floats

    @classmethod
    def of(cls, signal: Signal, bins: int = 700) -> "Envelope":
        count = len(signal.values)
        firsts = np.linspace(0, count, min(bins, count), endpoint=False).astype(int)
        known = np.isfinite(signal.values)
        with np.errstate(invalid="ignore"):
            total = np.add.reduceat(np.where(known, signal.values, 0), firsts)
            mean = total / np.add.reduceat(known.astype(np.int64), firsts)
        time = np.add.reduceat(signal.time, firsts) / np.diff(firsts, append=count)
        low, high = (extreme.reduceat(signal.values, firsts) for extreme in (np.fmin, np.fmax))
        return cls(time, low, mean, high)
