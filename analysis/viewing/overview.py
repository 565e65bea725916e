"""One pass over a whole record, which keeps what is needed to draw it and to give statistics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats, Signal
from ..reduction.tally import Tally
from .outline import BINS, Outline, Outliner
from .record import Mark, Progress, Record, Track

# While a record is read, what there is so far is shown after every so many pieces.
_SHOWN_EVERY = 4


@dataclass(frozen=True, eq=False)
class Overview:
    """The outlines of a record's channels. It is `complete` once all the record has been read.

    `tallies` has the statistics of each piece. `spans` has the time of each channel's first and
    last sample, and `rates` its usual sample rate [Hz], which is NaN for a single sample.
    """

    record: Record
    outlines: dict[Track, Outline]
    tallies: dict[tuple[float, float], dict[Track, Tally]]
    spans: dict[Track, tuple[float, float]]
    rates: dict[Track, float]
    marks: list[Mark]
    warnings: list[Notice]
    complete: bool = False

    def extent(self, tracks: Sequence[Track] = ()) -> tuple[float, float]:
        """The time [s] from the first sample to just after the last, of these channels or all."""
        tracks = tracks or list(self.spans)
        first, last = (np.array([self.spans[track][n] for track in tracks]) for n in (0, 1))
        fastest = max((rate for track in tracks if (rate := self.rates[track]) > 0), default=1.0)
        return float(first.min()), float(last.max() + 1 / fastest)

    def stretches(self, track: Track, start: float, end: float) -> Floats:
        """Rows with the start and the end [s] of each stretch in which a channel has no gap."""
        gaps, (first, last) = self.outlines[track].gaps_between(start, end), self.spans[track]
        rows = np.hstack([max(start, first), gaps.ravel(), min(end, last)]).reshape(-1, 2)
        return rows[rows[:, 1] > rows[:, 0]]

    def split(self, track: Track, signal: Signal) -> list[Signal]:
        """The parts of a channel's samples that lie between its gaps."""
        known = np.isfinite(signal.values)
        time, values = signal.time[known], signal.values[known]
        if not len(time):
            return []
        gaps = self.outlines[track].gaps_between(time[0], time[-1])
        cuts = np.searchsorted(time, gaps.mean(axis=1))
        pairs = zip(np.split(time, cuts), np.split(values, cuts), strict=True)
        return [Signal(*pair, signal.unit) for pair in pairs if len(pair[0])]


def survey(
    record: Record,
    progress: Progress | None = None,
    so_far: Callable[[Overview], None] | None = None,
) -> Overview:
    """Read the record once. `so_far` is given the overview of its beginning now and then."""
    outliners: dict[Track, Outliner] = {}
    tallies, spans, steps = {}, {}, {}

    def overview() -> Overview:
        outlines = {track: each.outline() for track, each in outliners.items()}
        rates = {track: 1 / steps[track][1] if track in steps else np.nan for track in outlines}
        marks = sorted(record.marks, key=lambda mark: mark.time)
        return Overview(record, outlines, dict(tallies), dict(spans), rates, marks, record.warnings)

    for number, piece in enumerate(record.pieces(-np.inf, np.inf, progress)):
        if so_far and spans and number % _SHOWN_EVERY == 2:
            so_far(overview())
        signals = record.read(*piece)
        tallies[piece] = {track: Tally.of(s.values, track.turn) for track, s in signals.items()}
        for track, signal in signals.items():
            time = signal.time
            outliners.setdefault(track, Outliner(record.seconds / BINS)).add(signal)
            spans[track] = (float(spans.get(track, time)[0]), float(time[-1]))
            if len(time) > steps.get(track, (1,))[0] and (step := _usual_step(time)):
                steps[track] = (len(time), step)
    if not spans:
        raise IcetankError(" ".join([f"{record.path}: there are no samples.", *record.warnings]))
    return replace(overview(), complete=True)


def _usual_step(time: Floats) -> float:
    steps = np.diff(time[:20_000])
    median = np.median(steps)
    usual = steps[np.abs(steps - median) < median / 2]
    return float((usual if len(usual) else steps).mean())


def outlines_between(
    overview: Overview,
    tracks: Sequence[Track],
    start: float,
    end: float,
    progress: Progress | None = None,
) -> dict[Track, Outline]:
    """Finer outlines than those of the overview, for a stretch."""
    outliners = {track: Outliner((end - start) / BINS) for track in tracks}
    for piece in overview.record.pieces(start, end, progress):
        for track, signal in overview.record.read(*piece, tracks).items():
            outliners[track].add(signal)
    return {
        track: replace(each.outline(), gaps=overview.outlines[track].gaps)
        for track, each in outliners.items()
    }
