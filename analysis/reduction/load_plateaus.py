"""Steady stretches of a load, for records with no speed or position.

The load is averaged in blocks and cut into straight pieces by optimal partitioning. Level pieces
are plateaus; sloping ones are transients. The thresholds are icetank's own and have no publication.
"""

from dataclasses import dataclass

import numpy as np

from ...records.dataset import Floats, Signal
from .mean import mean_with_interval
from .motion import Plateau
from .trend import slope_with_error

_FEWEST_BLOCKS = 3
_SHORTEST_SHARE = 0.06


@dataclass(frozen=True)
class LoadPlateaus:
    moving: list[Plateau]
    resting: list[Plateau]


def load_plateaus(load: Signal, *, resolution: float = 0.02) -> LoadPlateaus:
    """`resolution` is the fraction of the largest load below which a change is not a new step."""
    known = np.isfinite(load.values)
    time, values = load.time[known], load.values[known]
    best: list[tuple[int, int]] = []
    # Blocks shorter than a load cycle show no plateau, so coarser ones are tried too.
    for count in (128, 64, 32):
        count = min(count, len(values))
        if count < 2 * _FEWEST_BLOCKS:
            break
        edges = np.linspace(0, len(values), count + 1).astype(int)
        means = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
        spans = [(int(edges[a]), int(edges[b])) for a, b in _level_spans(means, resolution)]
        if sum(b - a for a, b in spans) > 1.25 * sum(b - a for a, b in best):
            best = spans
    ends = np.append(time, load.end)
    plateaus = [Plateau(float(ends[a]), float(ends[b]), float(values[a:b].mean())) for a, b in best]
    at_rest = _at_rest(values, best)
    return LoadPlateaus(
        [p for p, rest in zip(plateaus, at_rest, strict=True) if not rest],
        [p for p, rest in zip(plateaus, at_rest, strict=True) if rest],
    )


def _level_spans(y: Floats, resolution: float) -> list[tuple[int, int]]:
    scale = max(float(np.ptp(y)), float(np.abs(y).max()))
    if scale == 0:
        return [(0, len(y))]
    y = y / scale
    spans: list[tuple[int, int]] = []
    for first, last in _straight_pieces(y, resolution):
        if not _is_level(y[slice(*_trimmed(y, first, last, resolution))], len(y), resolution):
            continue
        if spans and spans[-1][1] == first:
            before, after = y[spans[-1][0] : first], y[first:last]
            if not _differ(before, after, least=2 * resolution):
                first = spans.pop()[0]
        spans.append((first, last))
    trimmed = [_trimmed(y, first, last, resolution) for first, last in spans]
    return [(a, b) for a, b in trimmed if b - a >= max(_FEWEST_BLOCKS, _SHORTEST_SHARE * len(y))]


def _differ(a: Floats, b: Floats, *, least: float) -> bool:
    """Whether two means differ by `least`, and by more than their correlated scatter explains."""
    scatter = np.concatenate([a - a.mean(), b - b.mean()])
    correlation = np.clip(scatter[1:] @ scatter[:-1] / (scatter @ scatter + 1e-30), 0, 0.8)
    error = np.sqrt((a.var() / len(a) + b.var() / len(b)) * (1 + correlation) / (1 - correlation))
    return bool(abs(a.mean() - b.mean()) > max(least, 4 * error))


def _straight_pieces(y: Floats, floor: float) -> list[tuple[int, int]]:
    """The cut that minimises Σ n ln(residual variance + floor²), plus a penalty for each piece.

    A sloping piece costs more than a level one, so that a staircase is not taken for a ramp.
    """
    x = np.arange(len(y), dtype=np.float64)
    sums = [np.concatenate([[0], np.cumsum(term)]) for term in (x, y, x * x, x * y, y * y)]
    level_penalty, slope_penalty = 3 * np.log(len(y)), 5 * np.log(len(y))
    best = np.full(len(y) + 1, np.inf)
    best[0] = 0
    previous = np.zeros(len(y) + 1, dtype=int)
    for last in range(_FEWEST_BLOCKS, len(y) + 1):
        firsts = np.arange(last - _FEWEST_BLOCKS + 1)
        n = last - firsts
        sx, sy, sxx, sxy, syy = (total[last] - total[firsts] for total in sums)
        level = np.maximum(syy - sy**2 / n, 0)
        sloping = np.maximum(level - (sxy - sx * sy / n) ** 2 / (sxx - sx**2 / n), 0)
        cost = best[firsts] + np.minimum(
            n * np.log(level / (n - 1) + floor**2) + level_penalty,
            n * np.log(sloping / (n - 2) + floor**2) + slope_penalty,
        )
        previous[last] = np.argmin(cost)
        best[last] = cost.min()
    pieces, last = [], len(y)
    while last:
        pieces.append((int(previous[last]), last))
        last = pieces[-1][0]
    return pieces[::-1]


def _is_level(y: Floats, record_length: int, resolution: float) -> bool:
    """A piece is level unless its slope is both significant and large for the record's range."""
    if len(y) < _FEWEST_BLOCKS:
        return False
    slope, error = slope_with_error(np.arange(len(y), dtype=np.float64), y)
    if len(y) < 2 * _FEWEST_BLOCKS and np.ptp(y) > 5 * resolution:
        return False
    return abs(slope) * record_length < 12 * resolution or abs(slope) < 3.5 * error


def _trimmed(y: Floats, first: int, last: int, least: float) -> tuple[int, int]:
    """Drop the ends that still belong to a transient, and a block more beside each one."""
    start = first + _transient(y[first:last], least)
    end = last - _transient(y[start:last][::-1], least)
    return start + (start > 0), end - (end < len(y))


def _transient(y: Floats, least: float) -> int:
    """The number of leading blocks to drop, so that the mean has the least standard error."""
    cuts = np.arange(1 + len(y) // 3)
    cut = int(np.argmin([y[cut:].var() / (len(y) - cut) for cut in cuts]))
    if cut == 0:
        return 0
    departure = abs(y[:cut].mean() - y[cut:].mean())
    return cut if departure > max(3 * y[cut:].std() / np.sqrt(cut), least / 2) else 0


def _at_rest(values: Floats, spans: list[tuple[int, int]]) -> list[bool]:
    """A plateau is a standstill if it has almost no load, or the level of a quiet start."""
    if not spans:
        return []
    parts = [values[first:last] for first, last in spans]
    blocks = np.array_split(values, min(32, len(values)))
    levels = np.array([block.mean() for block in blocks])
    opening, closing = parts[0], parts[-1]
    band = 0.03 * float(np.ptp(levels))
    returns = len(parts) > 2 and abs(opening.mean() - closing.mean()) < band
    # With the opening as the only plateau, all that follows is a ramp away from rest.
    later = parts[1:] or [values[spans[0][1] :]]
    lasting = [part for part in later if parts[1:] or len(part) > len(values) / 5]
    largest_std = max((float(part.std()) for part in lasting), default=0.0)
    starts_at_rest = spans[0][0] < 0.03 * len(values) and (
        returns or opening.std() < largest_std / 4 - 1e-9 * band
    )
    return [
        abs(part.mean()) <= max(0.03 * np.abs(levels).max(), 1.5 * mean_with_interval(part).u95)
        or (starts_at_rest and abs(part.mean() - opening.mean()) <= band)
        for part in parts
    ]
