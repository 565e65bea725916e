"""A stream of bytes, cut into NMEA 0183 sentences."""

from ...records.formats.nmea import Sentence, SentenceParser
from .lines import LineSplitter


class NmeaDecoder(SentenceParser):
    """Decodes sentences. `lines` has all lines that the last `feed` completed, valid or not."""

    def __init__(self) -> None:
        super().__init__()
        self._splitter = LineSplitter(b"\n", synchronised=True)
        self.lines: list[bytes] = []

    def feed(self, data: bytes) -> list[Sentence]:
        self.lines = [line for line in self._splitter.feed(data.replace(b"\r", b"\n")) if line]
        return [sentence for line in self.lines if (sentence := self.parse(line))]
