"""A stream of bytes, cut into NMEA 0183 sentences, and the choice of each field's source."""

import math
from typing import NamedTuple

from ...records.formats.nmea import FIELDS, Sentence, SentenceParser
from .lines import LineSplitter

# IEC 61162-450 begins each datagram with this.
_DATAGRAM_HEADER = b"UdPbC\0"
# One receiver changes between these talkers as satellite systems come and go.
_SATELLITE_TALKERS = {"GP", "GN", "GL", "GA", "GB", "BD", "GQ", "GI"}


class NmeaDecoder(SentenceParser):
    """Decodes sentences. `lines` has all lines that the last `feed` completed, valid or not."""

    def __init__(self) -> None:
        super().__init__()
        self._splitter = LineSplitter(b"\n", synchronised=True)
        self.lines: list[bytes] = []

    def feed(self, data: bytes) -> list[Sentence]:
        lines = self._splitter.feed(data.replace(b"\r", b"\n"))
        self.lines = [line.removeprefix(_DATAGRAM_HEADER) for line in lines if line]
        return [sentence for line in self.lines if (sentence := self.parse(line))]


class Source(NamedTuple):
    """Who sends a field, and in which sentence. In a wish, None stands for any."""

    talker: str | None
    kind: str | None
    shaft: int | None


class FieldSource:
    """Keeps one field to one source, because two compasses or two shafts must not be mixed.

    The source is the best type of sentence that gives a valid value in the first round of
    sentences. Readings are held back until that is known, and keep their own times.
    """

    def __init__(self, field: str, wanted: Source, rate: float) -> None:
        self._field, self._wanted, self._period = field, wanted, 1 / rate
        self._kinds = [wanted.kind] if wanted.kind else list(FIELDS[field][1])
        self._chosen: Source | None = None
        self._candidates: dict[Source, list[tuple[float, float]]] = {}
        self._readings: list[tuple[float, float]] = []
        self._last_heard = 0.0
        self._change = ""

    def add(self, sentence: Sentence, time: float) -> None:
        source = Source(sentence.talker, sentence.kind, sentence.shaft)
        fits = all(want in (None, found) for want, found in zip(self._wanted, source, strict=True))
        if not fits or (value := sentence.fields.get(self._field)) is None:
            return
        if self._chosen and self._is_same_receiver(source, time):
            self._change = (
                f"changed its talker from {self._chosen.talker} to {source.talker}, and is taken "
                "to be the same receiver. If there are two receivers, give `talker`"
            )
            self._chosen = source
        if source == self._chosen:
            self._last_heard = time
            self._readings.append((time, value))
        elif self._chosen is None and (math.isfinite(value) or source in self._candidates):
            self._candidates.setdefault(source, []).append((time, value))
        elif self._chosen is None and not self._candidates:
            self._readings.append((time, math.nan))  # nobody has a valid value yet

    def _is_same_receiver(self, source: Source, time: float) -> bool:
        chosen = self._chosen
        return (
            chosen is not None
            and source != chosen
            and source.kind == chosen.kind
            and {source.talker, chosen.talker} <= _SATELLITE_TALKERS
            and time - self._last_heard > 2.5 * self._period
        )

    def take(self, now: float) -> list[tuple[float, float]]:
        """The (time, value) of each reading of the chosen source since the last call."""
        if self._candidates:
            best = min(self._candidates, key=lambda source: self._kinds.index(source.kind or ""))
            first_heard = next(iter(self._candidates.values()))[0][0]
            if best.kind == self._kinds[0] or now - first_heard > 1.2 * self._period:
                self._chosen, self._last_heard = best, now
                self._readings += self._candidates[best]
                self._candidates = {}
        readings, self._readings = self._readings, []
        return readings

    def take_change(self) -> str:
        """A description of a change of source since the last call, or ""."""
        change, self._change = self._change, ""
        return change
