"""The time of each sentence in a log: from itself, its logger's time stamp or its neighbours."""

import math
import re

import numpy as np

from ..base.utc import DAY, iso_datetime, utc_seconds
from ..dataset import Floats
from .nmea import Sentence, midnight, nearest_day

_ISO = re.compile(
    rb"(\d{4})[-/](\d\d)[-/](\d\d)[T ,]\s*(\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:?\d\d)?"
)
# Seconds or milliseconds since 1970, bare or in a tag block.
_UNIX = re.compile(rb"(?:^|c:)\s*([12]\d{9})(\d{3}|\.\d+)?(?!\d)")
# The times of neighbouring sentences may disagree by about this much [s].
_TOLERANCE = 5.0
# A receiver corrects its clock by the leap seconds when it learns them, so by less than this [s].
_LARGEST_CORRECTION = 60.0
# The error of the logger's clock is estimated once in each interval of this length [s].
_CLOCK_SPAN = 300.0


def stamp_of(line: bytes) -> float:
    """The time [s since 1970] that a logger put before the sentence, or NaN."""
    prefix = line[: max(line.find(b"$"), 0)]
    if match := _ISO.search(prefix):
        time = iso_datetime((b"%s-%s-%sT%s%s" % match.groups(b"")).decode("ascii"))
        return utc_seconds(time) if time else math.nan
    if match := _UNIX.search(prefix):
        return float(match[1] + b"." + (match[2] or b"0").lstrip(b"."))
    return math.nan


class OwnTimes:
    """Turns each sentence's time of day into seconds since 1970, over any number of midnights."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._last: float | None = None
        self.dated = False

    def add(self, sentence: Sentence, stamp: float) -> None:
        time = sentence.fields.get("utc", math.nan)
        # Without a fix, a receiver may give the default time and date that it started with.
        if math.isfinite(time) and sentence.has_fix and sentence.day:
            time += midnight(sentence.day)
            if abs(time - stamp) > 3000 * DAY:  # an old receiver can be wrong by 1024 weeks
                time = nearest_day(time % DAY, stamp)
            self._date(time)
        elif math.isfinite(time) and sentence.has_fix:
            near = stamp if self._last is None and math.isfinite(stamp) else self._last
            self.dated = self.dated or (self._last is None and math.isfinite(stamp))
            time = time if near is None else nearest_day(time, near)
        elif math.isfinite(time) and self._last is not None:
            time = nearest_day(time, self._last)
            if not -_TOLERANCE < time - self._last < 3600:
                time = math.nan
            elif sentence.day and not self.dated:
                self._date(time := time % DAY + midnight(sentence.day))
        else:
            time = math.nan
        self._last = time if math.isfinite(time) else self._last
        self._times.append(time)

    def _date(self, time: float) -> None:
        """Use the first date in the log for the sentences before it, too."""
        if self._last is not None and not self.dated:
            days = DAY * round((time - self._last) / DAY)
            self._times = [earlier + days for earlier in self._times]
        self.dated = True

    def times(self) -> Floats:
        """Each sentence's time; NaN if it has none, or if both its neighbours contradict it."""
        times = np.array(self._times, dtype=np.float64)
        rows = np.flatnonzero(np.isfinite(times))
        before, here, after = times[rows[:-2]], times[rows[1:-1]], times[rows[2:]]
        outliers = (np.abs(after - before) < 2 * _TOLERANCE) & (
            np.abs(here - before) > 3 * _TOLERANCE
        )
        times[rows[1:-1][outliers]] = np.nan
        return times


def logger_error(stamps: Floats, own: Floats) -> tuple[Floats, Floats]:
    """Times [s] on the logger's clock, and how far [s] that clock is ahead of UTC at each.

      error = the 10th percentile of (logger's time stamp − sentence's own time) in each 300 s

    A low percentile is used because a sentence can arrive late but never early. This is icetank's
    own rule; it has no publication.
    """
    both = np.isfinite(stamps + own)
    stamps, delays = stamps[both], (stamps - own)[both]
    intervals = (stamps - stamps.min(initial=np.inf)) // _CLOCK_SPAN
    members = [intervals == each for each in np.unique(intervals)]
    return (
        np.array([stamps[rows].mean() for rows in members]),
        np.array([np.quantile(delays[rows], 0.1) for rows in members]),
    )


def between_epochs(own: Floats, rows: np.ndarray) -> Floats:
    """Times for one source's sentences that have none, from the last timed sentence before each.

    Several sentences after the same timed one are spread evenly over the receiver's usual interval.
    """
    timed = np.flatnonzero(np.isfinite(own))
    steps = np.diff(np.unique(own[timed]))
    step = float(np.median(steps)) if len(steps) else 1.0
    before = np.searchsorted(timed, rows, "right") - 1
    epochs = np.where(before < 0, own[timed[0]] - step, own[timed[np.maximum(before, 0)]])
    firsts = np.flatnonzero(np.diff(epochs, prepend=np.nan) != 0)
    counts = np.diff(firsts, append=len(rows))
    # If the receiver stopped for a time, the other talkers' sentences are spread over that gap.
    spans = np.diff(epochs[firsts], append=epochs[-1] + step)
    usual = np.median(counts[1:] if before[0] < 0 < len(counts) - 1 else counts)
    many = counts > 2 * usual
    spans = np.where(many & (spans > 0), spans, step)
    # Before the receiver's first time and after its last, they go on at their usual rate.
    if many[0] and before[0] < 0:
        spans[0] = step * counts[0] / usual
        epochs[: counts[0]] += step - spans[0]
    if many[-1] and before[-1] == len(timed) - 1:
        spans[-1] = step * counts[-1] / usual
    place = np.arange(len(rows)) - np.repeat(firsts, counts)
    return epochs + place * np.repeat(spans / counts, counts)


def clock_corrections(own: Floats, rows: np.ndarray, places: np.ndarray) -> list[tuple[int, float]]:
    """Where a receiver set its clock: the first sentence after that, and how far back [s].

    `rows` are its fixes in one type of sentence, and `places` their latitude + i longitude. The
    clock was set if the track goes straight on while the time makes a step. Otherwise, the log may
    have a gap, be out of order, or repeat itself.
    """
    known = np.isfinite(own[rows]) & np.isfinite(places)
    rows, places = rows[known], places[known]
    steps, moves = np.diff(own[rows]), np.diff(places)
    if not (steps > 0).any():
        return []
    usual, found = float(np.median(steps[steps > 0])), []
    for n in np.flatnonzero(
        ((steps < 0) | (steps > 3 * usual)) & (abs(steps) < _LARGEST_CORRECTION)
    ):
        near = np.delete(moves[max(n - 2, 0) : n + 3], min(n, 2))
        # A step forward is usually a gap. At rest, the receiver's noise could hide that.
        compared = moves[n : n + 1] if steps[n] < 0 else np.append(near, moves[n])
        if len(near) > 1 and np.abs(compared - near.mean()).max() < abs(near.mean()) / 2:
            between = np.arange(rows[n] + 1, rows[n + 1] + 1)
            first = between[np.argmax((own[between] - own[rows[n]]) / steps[n] > 0.5)]
            found.append((int(first), usual - float(steps[n])))
    return found
