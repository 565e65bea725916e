"""The rig's ringing: its free vibration after the largest breaks in a record.

The rules in this module are icetank's own; they have no publication.
"""

from dataclasses import dataclass

import numpy as np

from ...records.dataset import Floats

USUAL_DAMPING = 0.05
_DAMPINGS = (0.0, 0.02, 0.04, 0.06, 0.09, 0.13, 0.18, 0.25)
# The most breaks that are examined, and the number of periods that are fitted after each.
_BREAKS = 12
_CYCLES = 1.75
# The fraction of the variance after a break that the oscillation must explain.
_EXPLAINED = 0.8


@dataclass(frozen=True)
class Ringing:
    """The rig's natural `frequency` [Hz], and its `damping` as a fraction of critical damping."""

    frequency: float
    damping: float = USUAL_DAMPING


def _breaks(values: Floats, noise: float) -> list[tuple[int, int]]:
    """The indices of the crest and the trough of the clearest breaks.

    They are the drops in load that most exceed the drop before. In ringing, each drop is smaller
    than the one before.
    """
    from scipy.signal import find_peaks  # slow to import, and a ship's reduction never needs it

    least = max(6 * noise, 0.01 * float(np.ptp(values)))
    crests = find_peaks(values, prominence=least)[0]
    troughs = np.zeros_like(crests)
    for number, (crest, following) in enumerate(zip(crests, [*crests[1:], None], strict=False)):
        fall = values[crest:following]
        troughs[number] = crest + np.argmax(fall <= fall.min() + 2 * noise)
    falls = values[crests] - values[troughs]
    growth = np.diff(falls, prepend=0)
    chosen = [n for n in np.argsort(-growth)[:_BREAKS] if growth[n] > 0.25 * falls[n] > 2 * least]
    return [(int(crests[n]), int(troughs[n])) for n in chosen]


def _fit_oscillation(
    rows: Floats, period: float, damping: float, noise: float
) -> tuple[Floats, Floats]:
    """Fit a straight line and a decaying oscillation to each row.

        x = a + b θ + exp(−ζ θ)(c cos θ + d sin θ), with θ = 2π n/T

    T is the `period` [samples], and ζ the `damping` ratio. Returns each row's amplitude √(c² + d²),
    and the fraction of its variance about the line, less the noise, that the oscillation explains.
    """
    count = rows.shape[1]
    phase = 2 * np.pi * np.arange(count) / period
    decay = np.exp(-damping * phase)
    design = np.column_stack([np.ones(count), phase, decay * np.cos(phase), decay * np.sin(phase)])
    basis, upper = np.linalg.qr(design)
    rows = rows - rows.mean(axis=1, keepdims=True)
    parts = rows @ basis
    swing = np.sum(parts[:, 2:] ** 2, axis=1)
    rest = np.maximum(np.sum(rows**2, axis=1) - np.sum(parts**2, axis=1) - count * noise**2, 0)
    amplitude = np.hypot(*np.linalg.solve(upper, parts.T)[2:])
    return amplitude, swing / np.maximum(swing + rest + 0.2 * count * noise**2, 1e-300)


def find_ringing(values: Floats, step: float, noise: float) -> Ringing | None:
    """The ringing in `values` that are `step` seconds apart, or None if none is found.

    Ringing is a decaying sinusoid that follows a break and was not present before it. It cannot be
    found if the next break always comes within about two of its periods.
    """
    breaks = _breaks(values, noise)
    if not breaks:
        return None
    crests, troughs = np.array(breaks).T
    falls = values[crests] - values[troughs]

    def score(period: float, damping: float) -> float:
        count = max(round(_CYCLES * period), 12)
        whole = (crests >= count) & (troughs + count <= len(values))
        if not whole.any():
            return 0.0
        along = np.linspace(0, count - 1, min(count, 200)).round().astype(int)
        period *= (len(along) - 1) / (count - 1)
        later = values[troughs[whole, None] + along]
        earlier = values[crests[whole, None] - count + 1 + along]
        after, explained = _fit_oscillation(later, period, damping, noise)
        before, fall = _fit_oscillation(earlier, period, 0, noise)[0], falls[whole]
        # A series of rounded breaks also looks like a sinusoid, but each rises from a low load.
        held = earlier[:, -round(0.75 * period) :].min(axis=1) - later[:, : round(period)].mean(1)
        rings = (before < 0.2 * fall) & (held > 0.1 * fall)
        rings &= after > np.maximum(2 * noise, 0.02 * fall)
        return float(np.sort(explained * rings)[::-1][: (len(breaks) + 1) // 2].mean())

    # On a real rig a drop in load takes about half a period or more. A record with ringing added
    # to an instant drop falls faster, so longer periods are tried too.
    longest = min(len(values) / 10, max(400.0, 8 * float(np.median(troughs - crests))))
    periods = np.geomspace(3, max(longest, 4), 90)
    scores = [score(period, USUAL_DAMPING) for period in periods]
    if max(scores) < _EXPLAINED / 2:
        return None
    best = periods[np.argmax(scores)]
    trials = [(best * near, d) for near in np.linspace(0.93, 1.07, 15) for d in _DAMPINGS]
    scores = [score(*trial) for trial in trials]
    period, damping = trials[int(np.argmax(scores))]
    return Ringing(float(1 / (period * step)), damping) if max(scores) > _EXPLAINED else None
