"""What the zeros of a day's other runs say that one run's zero should be."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, stdtrit

# Shares of the load: two zeros agree within the first, and are as good as equal within the second.
AGREE, EQUAL = 0.03, 0.015
# Zeros that leave more uncertainty than this share of the load say nothing of another run's.
_USELESS = 0.1
_NEAREST = 6
_CHANCE = 0.01


@dataclass(frozen=True)
class OtherZero:
    """A run's zeros as the amplifier gave them. It came `apart` runs later, or earlier if negative.

    `sound` zeros can be believed. `seen` says that their own file shows so; the others are believed
    because they agree with each other.
    """

    run: str
    apart: int
    levels: tuple[float, ...]
    sound: bool
    seen: bool

    @property
    def level(self) -> float:
        return sum(self.levels) / len(self.levels)


@dataclass(frozen=True)
class Expected:
    """`bracketed` says that it comes from runs on both sides."""

    level: float
    u95: float
    runs: tuple[str, ...]
    bracketed: bool


@dataclass(frozen=True)
class Day:
    """The other runs, in order. `in_company` says that this run is in `lowest_company`."""

    others: tuple[OtherZero, ...] = ()
    in_company: bool = False

    @property
    def sound(self) -> list[OtherZero]:
        return [other for other in self.others if other.sound]

    def expected(self, mean: float, load: float) -> Expected | None:
        """None unless the nearest sound zeros agree. `mean` is the load, not zeroed."""
        found = _expected(self.sound, _NEAREST)
        usable = found and found.u95 <= _USELESS * max(load, abs(mean - found.level))
        return found if usable else None

    def confirms(self, level: float, load: float) -> bool:
        """Whether sound zeros agree with this one. After a re-zero, one side will do."""
        sound = self.sound
        if len(sound) <= 2:
            return bool(sound) and all(abs(level - other.level) <= EQUAL * load for other in sound)
        sides = (sound, [o for o in sound if o.apart < 0], [o for o in sound if o.apart > 0])
        return any(
            found.u95 <= _USELESS * load and abs(level - found.level) <= AGREE * load
            for side in sides
            if (found := _expected(side, 3))
        )

    def carries_on(self, opening: float, closing: float, load: float) -> bool:
        """Whether the run before ended at `opening` and the next began at `closing`."""
        before = [other.levels[-1] for other in self.sound if other.apart < 0]
        after = [other.levels[0] for other in self.sound if other.apart > 0]
        if not before or not after:
            return False
        return max(abs(before[-1] - opening), abs(after[0] - closing)) <= EQUAL * load

    def repeats(self, level: float, load: float) -> bool:
        """Whether a neighbour has the same zero. An amplifier keeps a step; ice seldom does."""
        beside = (other for other in self.others if abs(other.apart) == 1)
        return any(abs(other.level - level) <= EQUAL * load for other in beside)


def _expected(sound: list[OtherZero], count: int) -> Expected | None:
    nearest = sorted(sorted(sound, key=lambda o: abs(o.apart))[:count], key=lambda o: o.apart)
    if len(nearest) < (2 if any(other.seen for other in nearest) else 3):
        return None
    apart, levels = np.array([(other.apart, other.level) for other in nearest]).T
    scatter = stdtrit(len(levels) - 1, 0.975) * np.sqrt(np.mean(np.diff(levels) ** 2))
    # Beyond the last sound zero, the drift may go on at twice its pace.
    beyond = max(apart[0], -apart[-1], 0)
    drift = 2 * beyond * (levels[-1] - levels[0]) / (apart[-1] - apart[0])
    return Expected(
        float(np.interp(0, apart, levels)),
        float(np.hypot(scatter, drift)),
        tuple(other.run for other in nearest),
        bracketed=bool(sound[0].apart < 0 < sound[-1].apart),
    )


def lowest_company(levels: list[float], loads: list[float]) -> set[int]:
    """Which zeros are the lowest, if those agree too well for chance. They come in the runs' order.

    Ice only pushes, and by another amount each time. So these are unloaded, however few they are.
    """
    level, load = np.array(levels), np.array(loads)
    rising = np.argsort(level, kind="stable")
    breaks = np.flatnonzero(np.diff(level[rising]) > AGREE * load[rising][1:])
    members = np.sort(rising[: breaks[0] + 1] if len(breaks) else rising)
    if len(members) < 2 or np.median(np.abs(np.diff(level[members])) / load[members][1:]) > EQUAL:
        return set()
    if len(breaks):
        # The chance that as many of the others lie this near the lowest, were all spread evenly.
        share = np.ptp(level[members]) / np.ptp(level)
        if bdtrc(len(members) - 2, len(level) - 2, share) > _CHANCE:
            return set()
    return set(members.tolist())
