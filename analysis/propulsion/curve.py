"""A propeller's faired open-water curves."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial

from ...records.base.errors import IcetankError
from ...records.dataset import Floats

Identity = Literal["thrust", "torque"]
# A curve is extrapolated to the bollard point only if its lowest measured J is this or less.
NEAR_BOLLARD = 0.15
_MARGIN = 0.005
_SAME_J = 0.01
_HIGHEST_DEGREE = 5


@dataclass(frozen=True, eq=False)
class PotCurve:
    """The polynomials `kt` and `kq` in the advance coefficient J, valid from `low` to `high`.

    `lowest` is the lowest J that was measured. `scatter` has the standard deviations of the points
    about the KT curve and about the KQ curve.
    """

    pitch_ratio: float
    kt: Polynomial
    kq: Polynomial
    low: float
    high: float
    lowest: float
    scatter: tuple[float, float]

    @classmethod
    def through(cls, advance: Floats, kt: Floats, kq: Floats, pitch_ratio: float) -> "PotCurve":
        if _distinct(advance) < 2:
            raise IcetankError("A curve needs at least two values of J. Run more speeds.")
        lowest, high = float(advance.min()), float(advance.max())
        low = 0.0 if lowest <= NEAR_BOLLARD else lowest
        (thrust, kt_scatter), (torque, kq_scatter) = (
            _faired(advance, values, low, falling=values is kt) for values in (kt, kq)
        )
        return cls(pitch_ratio, thrust, torque, low, high, lowest, (kt_scatter, kq_scatter))

    def efficiency(self, advance: Floats) -> Floats:
        """Return the open-water efficiency, η0 = J KT/(2π KQ)."""
        return advance * self.kt(advance) / (2 * np.pi * self.kq(advance))

    def advance(self, value: Floats, identity: Identity) -> Floats:
        """Return the J at which KT, or KQ, has this value. It is NaN outside the curve."""
        grid = np.linspace(max(self.low - _MARGIN, 0), self.high + _MARGIN, 4001)
        along = (self.kt if identity == "thrust" else self.kq)(grid)
        peak = int(np.argmax(along))  # a duct's KQ is level near the bollard point
        falling = np.minimum.accumulate(along[peak:])
        return np.interp(value, falling[::-1], grid[peak:][::-1], left=np.nan, right=np.nan)

    def shifted(self, kt: float, kq: float) -> "PotCurve":
        return replace(self, kt=self.kt + kt, kq=self.kq + kq)


def _distinct(advance: Floats) -> int:
    """Count the different values of J. A dense sweep has no gaps, so it counts by its range."""
    ordered = np.sort(advance)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > _SAME_J) + 1)
    return sum(1 + int((run[-1] - run[0]) / (5 * _SAME_J)) for run in runs if len(run))


def _faired(x: Floats, y: Floats, low: float, *, falling: bool) -> tuple[Polynomial, float]:
    """Return the polynomial that best predicts each point from the others, and the scatter.

    With `falling`, only polynomials that fall over the whole range are considered.
    """
    count, grid, found = _distinct(x), np.linspace(low, x.max(), 200), []
    degrees = range(1, min(_HIGHEST_DEGREE, count - 2) + 1) if count > 4 else range(1, count)
    for degree in degrees:
        curve = Polynomial.fit(x, y, degree).convert()
        if falling and (np.diff(curve(grid)) >= 0).any():
            continue
        residuals = y - curve(x)
        leverage = np.sum(np.linalg.qr(np.vander(x - x.mean(), degree + 1))[0] ** 2, axis=1)
        # Four points or fewer are too few to leave one out, so the curve goes through them.
        errors = residuals / np.maximum(1 - leverage, 1e-6) if count > 4 else residuals
        freedom = len(x) - degree - 1
        scatter = float(np.sqrt(residuals @ residuals / freedom)) if freedom else np.nan
        found.append((round(float(np.sqrt(np.mean(errors**2))), 9), degree, curve, scatter))
    if not found:
        raise IcetankError(
            "KT does not fall as J rises, as a propeller's must. Check the thrust and its sign."
        )
    return min(found, key=lambda entry: entry[:2])[2:]
