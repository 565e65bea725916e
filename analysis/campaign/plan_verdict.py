"""The chance that further sheets change the verdict on the ship's power.

The logarithm of the predicted power has the standard deviation s0 now, and will have s1 later. The
later prediction then lies about the present one with the standard deviation √(s0² − s1²). This is
the usual result for normal errors; no publication was followed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ...records.dataset import Floats
from ..propulsion.prediction import BOUNDS
from ..propulsion.verdict import Answer, Verdict
from ..resistance.sheet_errors import COVERAGE_FACTOR
from .plan_precision import Precision

_ANSWERS: tuple[Answer, ...] = ("met", "undecided", "not met")
# Equally likely values of a standard normal variable.
_QUANTILES = ndtri((np.arange(400) + 0.5) / 400)


@dataclass(frozen=True)
class VerdictChances:
    """`verdict` is the present one, and `now` its precision."""

    verdict: Verdict
    now: Precision

    def after(self, later: Precision) -> dict[Answer, float]:
        """Return the chance of each answer, once the precision is `later`."""
        chances = self._chances(later, np.zeros(1), _shift(self.now, later))[:, 0]
        return dict(zip(_ANSWERS, map(float, chances), strict=True))

    def of_change(self, first: Precision, second: Precision) -> float:
        """Return the chance that the answer at the `second` stage is not that at the `first`."""
        places = _shift(self.now, first) * _QUANTILES
        before = self._chances(first, places, 0.0)
        after = self._chances(second, places, _shift(first, second))
        return float(np.clip(1 - np.mean(np.sum(before * after, axis=0)), 0, 1))

    def _chances(self, precision: Precision, places: Floats, deviation: float) -> Floats:
        """The chance of each answer, if ln P moves by each of `places` ± `deviation`.

        The limits are those of `judge`.
        """
        need = np.array([self.verdict.need[f"power{bound}"] for bound in BOUNDS])
        shares, available = np.array(precision.powers), self.verdict.available
        highest, lowest = np.nanmax(need * (1 + shares)), np.nanmin(need * (1 - shares))
        deviation = max(deviation, 1e-12)
        met = ndtr((np.log(available / highest) - places) / deviation)
        not_met = ndtr((places - np.log(available / max(lowest, 1e-12))) / deviation)
        return np.array([met, np.maximum(1 - met - not_met, 0), not_met])


def _shift(before: Precision, after: Precision) -> float:
    return float(np.sqrt(max(before.power**2 - after.power**2, 0))) / COVERAGE_FACTOR
