"""The ice that a window ran through, from readings along the sheet."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...records.dataset import Floats
from ..core.uncertainty import u95_of_mean


@dataclass(frozen=True)
class LocalIce:
    """`beyond` [m] is how far the window reaches past the readings, if more than their spacing."""

    value: float = np.nan
    u95: float = np.nan
    beyond: float = 0.0


class Profile:
    """Readings of one property, joined by straight lines; repeats at one place are averaged.

    Unless every reading has a position, the mean of all readings is used for the whole sheet.
    """

    def __init__(self, readings: list[tuple[float | None, float]]) -> None:
        self.values = np.array([value for _, value in readings], dtype=np.float64)
        placed = [position is not None for position, _ in readings]
        self.located = any(placed) and all(placed)
        self.partly_located = any(placed) and not self.located
        self.positions = np.array([x if self.located else 0 for x, _ in readings], dtype=np.float64)
        self._stations, self._station_of = np.unique(self.positions, return_inverse=True)
        self._repeats = np.bincount(self._station_of)
        self._means = np.bincount(self._station_of, self.values) / self._repeats

    def at(self, position: Floats) -> Floats:
        return np.interp(position, self._stations, self._means)

    def over(self, start: float, end: float) -> LocalIce:
        """The mean between two positions, or over the sheet if they are NaN."""
        if not len(self.values):
            return LocalIce()
        if not self.located or np.isnan(start + end):
            return LocalIce(float(self.values.mean()), u95_of_mean(self.values))
        track = np.linspace(start, end, 401)
        # Each place on the track shares its weight between the two stations next to it.
        count = len(self._stations)
        before, share = np.divmod(np.interp(track, self._stations, np.arange(count)), 1)
        beside = np.minimum(np.append(before, before + 1), count - 1).astype(int)
        weights = np.bincount(beside, np.append(1 - share, share), count) / len(track)
        spacing = float(np.median(np.diff(self._stations))) if len(self._stations) > 1 else np.inf
        beyond = max(self._stations[0] - min(start, end), max(start, end) - self._stations[-1])
        return LocalIce(
            float(weights @ self._means),
            self._reading_u95() * float(np.sqrt(np.sum(weights**2 / self._repeats))),
            float(beyond) if beyond > spacing else 0.0,
        )

    def _reading_u95(self) -> float:
        """The 95 % uncertainty of one reading, t s, in its own unit.

        s is the pooled standard deviation of repeated readings. With too few repeats, s² is half
        the mean square difference between neighbours. No publication was followed.
        """
        freedom = len(self.values) - len(self._stations)
        if freedom >= 2:
            variance = np.sum((self.values - self._means[self._station_of]) ** 2) / freedom
        elif (freedom := len(self._stations) - 1) >= 1:
            variance = np.mean(np.diff(self._means) ** 2) / 2
        else:
            return np.nan
        return float(stdtrit(freedom, 0.975) * np.sqrt(variance))
