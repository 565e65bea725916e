"""Joining signals that arrive separately, by the numbers of their samples."""

from collections import deque

import numpy as np

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ...records.device import Block

# The other signals wait this long [s] for one that lags. Its samples are then stored as missing.
_LONGEST_LAG = 1.0
# A step of more than this time [s] means that the device's clock was set, and not lost samples.
_LONGEST_LOSS = 5.0


class SignalRows:
    """Takes pieces of signals on one clock of `rate` [Hz], and gives blocks of whole rows."""

    def __init__(self, signals: int, rate: float) -> None:
        self._rate = rate
        # Each piece is the number of its first sample, and its values.
        self._pieces: list[deque[tuple[int, Floats]]] = [deque() for _ in range(signals)]
        self._ends: dict[int, int] = {}
        self._next: int | None = None
        self._arrived = 0.0

    def add(self, signal: int, first: int, values: Floats, arrived: float) -> None:
        expected = self._ends.get(signal, max(self._ends.values(), default=first))
        backwards = signal in self._ends and first < expected
        newest = max(self._ends.values(), default=first)
        if backwards or max(first - newest, expected - first) > _LONGEST_LOSS * self._rate:
            raise IcetankError("its clock made a step, or its signals are not on one clock")
        self._pieces[signal].append((first, values))
        self._ends[signal], self._arrived = first + len(values), arrived

    def stalled(self) -> list[int]:
        """The signals that lag so far that their samples are stored as missing."""
        if self._next is None:
            return []
        limit = max(self._ends.values()) - _LONGEST_LAG * self._rate
        return [n for n in range(len(self._pieces)) if self._ends.get(n, -np.inf) < limit]

    def take(self) -> Block | None:
        """The next rows, up to the next place at which all signals have lost samples."""
        if not (spans := sorted((n, n + len(v)) for pieces in self._pieces for n, v in pieces)):
            return None
        newest = max(self._ends.values())
        slowest = min(self._ends.values()) if len(self._ends) == len(self._pieces) else spans[0][0]
        ready = max(slowest, newest - round(_LONGEST_LAG * self._rate))
        if self._next is None:
            # The signals are subscribed to one by one, so the rows begin where all of them have.
            start = max(pieces[0][0] for pieces in self._pieces if pieces)
        else:
            start = max(self._next, spans[0][0])
        end = start
        for first, after in spans:
            end = max(end, after) if first <= end else end
        if (end := min(end, ready)) <= start:
            self._forget_before(start if self._next is not None else spans[0][0])
            return None
        values = np.full((len(self._pieces), end - start), np.nan)
        for row, pieces in enumerate(self._pieces):
            for first, piece in pieces:
                low, high = max(first, start), min(first + len(piece), end)
                if low < high:
                    values[row, low - start : high - start] = piece[low - first : high - first]
        lost, self._next = 0 if self._next is None else start - self._next, end
        self._forget_before(end)
        return Block(values, lost, time=self._arrived - (newest - end) / self._rate)

    def _forget_before(self, number: int) -> None:
        for pieces in self._pieces:
            while pieces and pieces[0][0] + len(pieces[0][1]) <= number:
                pieces.popleft()
