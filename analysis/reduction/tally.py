"""Statistics of a channel that can be gathered part by part."""

from dataclasses import dataclass, replace

import numpy as np

from ...records.dataset import Floats


@dataclass(frozen=True)
class Tally:
    """The statistics of the `count` values that are known. `a + b` is for `a`, and then `b`.

    `turn` is a full turn, if the values are directions. The mean of a direction that passes north,
    such as 359° and 1°, is 0° and not 180°.
    """

    turn: float | None = None
    count: int = 0
    missing: int = 0
    low: float = np.nan
    high: float = np.nan
    passes_north: bool = False
    _total: float = 0.0
    # The sum of the squared deviations from the mean.
    _squares: float = 0.0
    _first: float = np.nan
    _last: float = np.nan
    # The sum of the directions as unit vectors.
    _pointer: complex = 0j

    @classmethod
    def of(cls, values: Floats, turn: float | None = None) -> "Tally":
        if not len(known := values[np.isfinite(values)]):
            return cls(turn, missing=len(values))
        total = known.sum()
        with np.errstate(over="ignore"):
            deviations = known - total / len(known)
            squares = np.einsum("i,i", deviations, deviations)
        return cls(
            turn,
            len(known),
            len(values) - len(known),
            known.min(),
            known.max(),
            bool(turn and (np.abs(np.diff(known)) > turn / 2).any()),
            float(total),
            float(squares),
            known[0],
            known[-1],
            np.exp(2j * np.pi * known / turn).sum() if turn else 0j,
        )

    def __add__(self, later: "Tally") -> "Tally":
        missing = self.missing + later.missing
        if not (self.count and later.count):
            return replace(self if self.count else later, missing=missing)
        count = self.count + later.count
        shift = later._total / later.count - self._total / self.count
        jumps = bool(self.turn and abs(later._first - self._last) > self.turn / 2)
        return Tally(
            self.turn,
            count,
            missing,
            min(self.low, later.low),
            max(self.high, later.high),
            self.passes_north or later.passes_north or jumps,
            self._total + later._total,
            self._squares + later._squares + shift * shift * self.count * later.count / count,
            self._first,
            later._last,
            self._pointer + later._pointer,
        )

    @property
    def mean(self) -> float:
        if not (self.turn and self.passes_north):
            return self._total / self.count if self.count else np.nan
        mean = round(float(np.angle(self._pointer) / (2 * np.pi) * self.turn), 9)
        return mean % self.turn if self.low >= 0 else mean

    @property
    def std(self) -> float:
        """The sample standard deviation, with n − 1.

        For a direction that passes north it is the circular one, √(−2 ln R) radians, where R is the
        length of the mean unit vector.
        """
        if self.turn and self.passes_north:
            length = np.clip(abs(self._pointer) / self.count, 1e-300, 1)
            return float(np.sqrt(-2 * np.log(length)) / (2 * np.pi) * self.turn)
        return float(np.sqrt(self._squares / (self.count - 1))) if self.count > 1 else np.nan

    @property
    def rms(self) -> float:
        """The root mean square, which includes the mean. A direction has none."""
        if self.turn or not self.count:
            return np.nan
        return float(np.hypot(self.mean, np.sqrt(self._squares / self.count)))
