"""Cutting a stream of bytes into whole lines."""

_LONGEST = 1024


class LineSplitter:
    """Splits bytes into complete lines. Part of a line is never returned.

    Half a line could be read as a valid number. With `synchronised=False`, all bytes before the
    first terminator are therefore discarded.
    """

    def __init__(self, terminator: bytes, *, synchronised: bool) -> None:
        self._terminator, self._synchronised = terminator, synchronised
        self._buffer = b""
        self.dropped = 0

    def feed(self, data: bytes) -> list[bytes]:
        *lines, self._buffer = (self._buffer + data).split(self._terminator)
        if lines and not self._synchronised:
            del lines[0]
            self._synchronised = True
        if len(self._buffer) > _LONGEST + len(self._terminator):
            self.dropped += self._synchronised
            self._buffer, self._synchronised = self._buffer[-len(self._terminator) :], False
        self.dropped += sum(len(line) > _LONGEST for line in lines)
        return [line for line in lines if len(line) <= _LONGEST]

    @property
    def mid_line(self) -> bool:
        return bool(self._buffer.strip())

    def abandon(self, *, synchronised: bool) -> None:
        """Discard an unfinished line, so that it is not joined to the end of another."""
        self.dropped += self.mid_line
        self._buffer, self._synchronised = b"", synchronised
