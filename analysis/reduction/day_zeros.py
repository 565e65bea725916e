"""The zero that is expected for one run, from the zeros of the other runs of that day.

The rules are icetank's own and have no publication. docs/methods/reduction.md describes them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, stdtrit

# Fractions of the load. Two zeros agree within the first, and count as equal within the second.
AGREE, EQUAL = 0.03, 0.015
# An expected zero is not used if its uncertainty is more than this fraction of the load.
_LARGEST_UNCERTAINTY = 0.1
_NEAREST = 6
_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class OtherZero:
    """The raw zeros of another run. It came `apart` runs later, or earlier if that is negative.

    `unloaded` says that the ice did not load them. They are `verified` if their own file shows
    this. Otherwise it is inferred from their agreement with other zeros.
    """

    run: str
    apart: int
    levels: tuple[float, ...]
    unloaded: bool
    verified: bool

    @property
    def level(self) -> float:
        return sum(self.levels) / len(self.levels)


@dataclass(frozen=True)
class ExpectedZero:
    """A zero interpolated between other `runs`. If `bracketed`, they lie on both sides."""

    level: float
    u95: float
    runs: tuple[str, ...]
    bracketed: bool


@dataclass(frozen=True)
class Day:
    """The other runs, in order. `in_lowest_group` says whether this run is in `lowest_group`."""

    others: tuple[OtherZero, ...] = ()
    in_lowest_group: bool = False

    @property
    def unloaded(self) -> list[OtherZero]:
        return [other for other in self.others if other.unloaded]

    def expected(self, mean: float, load: float) -> ExpectedZero | None:
        """The expected zero, if the nearest unloaded zeros agree. `mean` is the raw load."""
        found = _expected(self.unloaded, _NEAREST)
        usable = found and found.u95 <= _LARGEST_UNCERTAINTY * max(load, abs(mean - found.level))
        return found if usable else None

    def confirms(self, level: float, load: float) -> bool:
        """Whether unloaded zeros agree with this one. Those before or after it suffice."""
        unloaded = self.unloaded
        if len(unloaded) <= 2:
            return bool(unloaded) and all(
                abs(level - other.level) <= EQUAL * load for other in unloaded
            )
        sides = (
            unloaded,
            [o for o in unloaded if o.apart < 0],
            [o for o in unloaded if o.apart > 0],
        )
        return any(
            found.u95 <= _LARGEST_UNCERTAINTY * load and abs(level - found.level) <= AGREE * load
            for side in sides
            if (found := _expected(side, 3))
        )

    def continues_drift(self, opening: float, closing: float, load: float) -> bool:
        """Whether the run before ended at `opening` and the next began at `closing`."""
        before = [other.levels[-1] for other in self.unloaded if other.apart < 0]
        after = [other.levels[0] for other in self.unloaded if other.apart > 0]
        if not before or not after:
            return False
        return max(abs(before[-1] - opening), abs(after[0] - closing)) <= EQUAL * load

    def repeats(self, level: float, load: float) -> bool:
        """Whether an adjacent run has the same zero. An offset repeats; an ice load seldom does."""
        adjacent = (other for other in self.others if abs(other.apart) == 1)
        return any(abs(other.level - level) <= EQUAL * load for other in adjacent)


def _expected(unloaded: list[OtherZero], count: int) -> ExpectedZero | None:
    nearest = sorted(sorted(unloaded, key=lambda o: abs(o.apart))[:count], key=lambda o: o.apart)
    if len(nearest) < (2 if any(other.verified for other in nearest) else 3):
        return None
    apart, levels = np.array([(other.apart, other.level) for other in nearest]).T
    scatter = stdtrit(len(levels) - 1, 0.975) * np.sqrt(np.mean(np.diff(levels) ** 2))
    # Beyond the last unloaded zero, the drift may continue at twice its rate.
    beyond = max(apart[0], -apart[-1], 0)
    drift = 2 * beyond * (levels[-1] - levels[0]) / (apart[-1] - apart[0])
    return ExpectedZero(
        float(np.interp(0, apart, levels)),
        float(np.hypot(scatter, drift)),
        tuple(other.run for other in nearest),
        bracketed=bool(unloaded[0].apart < 0 < unloaded[-1].apart),
    )


def lowest_group(levels: list[float], loads: list[float]) -> set[int]:
    """The indices of the lowest zeros, if these agree too well for chance. Give them in run order.

    Ice can only add to a zero, and adds a different amount each time. So these zeros are unloaded,
    even if they are few.
    """
    level, load = np.array(levels), np.array(loads)
    rising = np.argsort(level, kind="stable")
    breaks = np.flatnonzero(np.diff(level[rising]) > AGREE * load[rising][1:])
    members = np.sort(rising[: breaks[0] + 1] if len(breaks) else rising)
    if len(members) < 2 or np.median(np.abs(np.diff(level[members])) / load[members][1:]) > EQUAL:
        return set()
    if len(breaks):
        # The probability of so many zeros this near the lowest, if all were spread uniformly.
        share = np.ptp(level[members]) / np.ptp(level)
        if bdtrc(len(members) - 2, len(level) - 2, share) > _SIGNIFICANCE:
            return set()
    return set(members.tolist())
