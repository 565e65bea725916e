"""The statistics, the spectrum and the export of the samples between two cursors.

All are of the samples as they were recorded, with start <= time < end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...records.base.errors import IcetankError
from ...records.dataset import Signal
from ..campaign.exports import Exported, export_file
from ..reduction.spectrum import FEWEST_SAMPLES, AmplitudeSpectrum, SpectrumAverage
from ..reduction.tally import Tally
from .overview import Overview
from .record import Progress, Track

_LONGEST_SEGMENT = 1 << 15
# An export is held in memory, at about 40 bytes for each value.
_MOST_EXPORTED = 60_000_000


@dataclass(frozen=True)
class Statistics:
    """A channel between the cursors.

    `at_start` and `at_end` are the readings nearest to the cursors, or NaN in a gap. `lost` [s] is
    the time between the cursors that lies in gaps.
    """

    tally: Tally
    at_start: float
    at_end: float
    lost: float

    @property
    def change(self) -> float:
        """`at_end` less `at_start`. For a direction, it is taken the shorter way round."""
        change, turn = self.at_end - self.at_start, self.tally.turn
        return (change + turn / 2) % turn - turn / 2 if turn and self.tally.passes_north else change


def statistics_between(
    overview: Overview,
    tracks: Sequence[Track],
    start: float,
    end: float,
    progress: Progress | None = None,
) -> dict[Track, Statistics]:
    """Only the pieces in which the cursors lie are read. The overview has the others' tallies."""
    tallies = {track: Tally(track.turn) for track in tracks}
    for piece in overview.record.pieces(start, end, progress):
        if (found := overview.tallies.get(piece)) is None:
            signals = overview.record.read(*piece, tracks)
            found = {track: Tally.of(s.values, track.turn) for track, s in signals.items()}
        for track in found.keys() & tallies.keys():
            tallies[track] += found[track]
    return {
        track: Statistics(
            tally,
            reading_at(overview, track, start),
            reading_at(overview, track, end),
            _lost(overview, track, start, end),
        )
        for track, tally in tallies.items()
    }


def _lost(overview: Overview, track: Track, start: float, end: float) -> float:
    """A gap's edges are readings, and each of those covers half a step of it."""
    step, gaps = 1 / overview.rates[track], overview.outlines[track].gaps_between(start, end)
    inner = np.clip(gaps + np.array([step, -step]) / 2, start, end)
    return float(np.fmax(np.diff(inner), 0).sum())


def reading_at(overview: Overview, track: Track, time: float) -> float:
    """The reading nearest to a time [s]. It is NaN in a gap, and outside the channel's samples."""
    outline, (first, last) = overview.outlines[track], overview.spans[track]
    step = float(np.nan_to_num(1 / overview.rates[track]))
    if not len(outline.time) or not first - step <= time <= last + 1.001 * step:
        return np.nan
    row = int(np.searchsorted(outline.time, time))
    rows = slice(max(row - 1, 0), row + 1)
    near = Signal(outline.time[rows], outline.low[rows])
    in_gap = len(outline.gaps_between(time, time))
    if outline.width:
        reach = 2 * (outline.width + step)
        near = overview.record.read(time - reach, time + reach, [track]).get(track)
    if near is None:
        return np.nan
    nearest = np.argmin(np.abs(near.time - time))
    if in_gap and abs(near.time[nearest] - time) > step / 2:
        return np.nan
    return float(near.values[nearest])


@dataclass(frozen=True, eq=False)
class SelectionSpectrum:
    """The mean over `segments` of `seconds` each, which cover the `share` of the readings.

    If the sample times are `uneven`, the readings were interpolated to even ones.
    """

    spectrum: AmplitudeSpectrum
    segments: int
    seconds: float
    share: float
    uneven: bool


def spectrum_between(
    overview: Overview, track: Track, start: float, end: float, progress: Progress | None = None
) -> SelectionSpectrum:
    """Welch's mean over segments of half the longest stretch, or of 32,768 samples at most.

    No segment reaches over a gap.
    """
    if not overview.record.timed:
        raise IcetankError("A spectrum needs sample times. Give them under Reading options.")
    stretches, average, total = overview.stretches(track, start, end), None, 0
    longest, previous = float(np.diff(stretches).max(initial=0)), None
    for piece in overview.record.pieces(start, end, progress):
        signal = overview.record.read(*piece, [track]).get(track)
        for part in overview.split(track, signal) if signal else ():
            total += len(part.time)
            if average is None:
                step = _step_in(overview, track, stretches)
                if not longest / step + 1.5 >= FEWEST_SAMPLES:
                    break
                length = min(round(longest / step) // 2, _LONGEST_SEGMENT)
                average = SpectrumAverage(length, step, track.turn)
            gaps = overview.outlines[track].gaps_between
            average.add(
                part, follows=previous is not None and not len(gaps(previous, part.time[0]))
            )
            previous = part.time[-1]
    if average is None or not average.segments:
        raise IcetankError(
            f"A spectrum needs {FEWEST_SAMPLES} samples in a row. Move the cursors further apart."
        )
    seconds, share = average.length * average.step, min(average.covered / total, 1.0)
    return SelectionSpectrum(average.spectrum(), average.segments, seconds, share, average.uneven)


def _step_in(overview: Overview, track: Track, stretches: np.ndarray) -> float:
    """The mean step [s] at the beginning of the longest stretch. The rate may differ elsewhere."""
    if not len(stretches):
        return np.nan
    start, end = stretches[np.argmax(np.diff(stretches))]
    end = min(end + 1e-8, start + 4 * _LONGEST_SEGMENT / overview.rates[track])
    signal = overview.record.read(start, end, [track]).get(track)
    return (signal and signal.step) or np.nan


def export_between(
    overview: Overview,
    tracks: Sequence[Track],
    start: float,
    end: float,
    target: Path,
    *,
    overwrite: bool,
    progress: Progress | None = None,
) -> Exported:
    """Write the channels in the format of the target's suffix, with a table for each clock."""
    record = overview.record
    tallies = [each.tally for each in statistics_between(overview, tracks, start, end).values()]
    if not (count := sum(tally.count + tally.missing for tally in tallies)):
        raise IcetankError("The chosen channels have no samples between the cursors.")
    if count > _MOST_EXPORTED:
        raise IcetankError(
            f"That would be {count:,} values, and the limit is {_MOST_EXPORTED:,}. Move the "
            "cursors closer together, or choose fewer channels."
        )
    data = record.selection(start, end, tracks, progress)
    where = f"{start:.9g} s to {end:.9g} s" if record.timed else f"row {np.ceil(start):.0f} on"
    note = f"{record.path.name}, from {where}, without the viewer's display filter."
    # The names are those that the viewer shows, and not the standard ones that were guessed.
    channels = tuple(replace(c, name=c.spelled or c.name) for c in data.channels)
    data = replace(data, channels=channels, comments=(*data.comments, note), warnings=[])
    return export_file(data, target, overwrite=overwrite)
