"""The latest NMEA values and the UTC, from the sentences that arrive while a trial is logged."""

import math
from collections import deque

import numpy as np

from ...records.formats.nmea import DAY, Sentence, SentenceParser, midnight, nearest_day

_FIXES_KEPT = 120
_FEWEST_FIXES = 3
_STALE = 5.0
_AGREEMENT = 1.5


class Navigation:
    """Follows the NMEA sentences of all devices. Times are on the logger's clock.

    `zero` is the UTC of the logger's time zero. It comes from the computer's clock until a
    satellite receiver has a fix.
    """

    def __init__(self, zero: float) -> None:
        self.zero, self.from_receiver = zero, False
        self._parsers: dict[str, SentenceParser] = {}
        self._zeros: deque[float] = deque(maxlen=_FIXES_KEPT)
        self._latest: dict[str, tuple[object, float, float]] = {}
        self._first_fix: float | None = None
        self._last_fix = 0.0
        self._days: float | None = None

    def hear(self, device: str, time: float, line: bytes) -> None:
        """Take in one line that `device` sent at `time`."""
        parser = self._parsers.get(device) or self._parsers.setdefault(device, SentenceParser())
        if not (sentence := parser.parse(line)):
            return
        source = (device, sentence.talker, sentence.shaft)
        for name, value in sentence.fields.items():
            known = self._latest.get(name)
            if math.isfinite(value) and (not known or known[0] == source or time - known[1] > 2):
                self._latest[name] = (source, time, value)
        if sentence.has_fix:
            self._last_fix = time
            self._set_clock(sentence, time)

    def _set_clock(self, sentence: Sentence, time: float) -> None:
        if not math.isfinite(of_day := sentence.fields["utc"]):
            return
        self._first_fix = time if self._first_fix is None else self._first_fix
        utc = nearest_day(of_day, (self._zeros[-1] if self._zeros else self.zero) + time)
        # An old receiver's date is 1024 weeks early; the computer's is then the better one.
        if sentence.day and midnight(sentence.day) > self.zero - 3000 * DAY:
            utc, self._days = midnight(sentence.day) + of_day, time
        elif self._days is None and time - self._first_fix < 2:
            return  # a sentence with the date may follow
        self._zeros.append(utc - time)
        recent = list(self._zeros)[-2 * _FEWEST_FIXES :]
        if len(recent) >= _FEWEST_FIXES and max(recent) - min(recent) < _AGREEMENT:
            # A sentence comes late but never early, so the least delayed give the best time.
            alike = [zero for zero in self._zeros if abs(zero - recent[-1]) < _AGREEMENT]
            self.zero, self.from_receiver = float(np.sort(alike)[len(alike) * 9 // 10]), True

    def latest(self, now: float) -> dict[str, float]:
        """Each field that has arrived in the last few seconds, in its NMEA unit."""
        fields = list(self._latest.items())
        return {name: value for name, (_, time, value) in fields if now - time < _STALE}

    def fix_lost(self, now: float) -> bool:
        return bool(self._parsers) and now - self._last_fix > _STALE
