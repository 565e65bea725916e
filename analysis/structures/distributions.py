"""Rayleigh and Weibull distributions of peak loads, and the largest load that they predict.

SR186 (1983) draws a Rayleigh curve over its peaks, but gives no method of fitting. The formulas
here are standard statistics, and were not taken from a particular publication. Loads may be in any
one unit.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from ...records.dataset import Floats

FEWEST_PEAKS = 5
# With fewer peaks than this, a fit and its goodness-of-fit test are unreliable.
ENOUGH_PEAKS = 30
# A fit is rejected if its p-value is below this.
REJECTED = 0.05
_SIMULATED_SAMPLES = 1000
_LARGEST_SIMULATED_SAMPLE = 200
# The Weibull shape is sought between these limits. Peaks that are all equal get the upper one.
_SHAPE_LIMITS = (0.05, 1e4)


@dataclass(frozen=True)
class PeakFit:
    """A distribution that was fitted to `count` peak loads F.

        P(F > x) = exp(−(x/λ)^k)

    k is the `shape`, which is 2 for Rayleigh. `scale` is λ for Weibull, and s = λ/√2 for Rayleigh.
    Each `_u95` is a 95 % uncertainty. `distance` is the Kolmogorov-Smirnov distance, and `p_value`
    is the probability of a distance at least as large if the peaks do follow this distribution.
    """

    name: str
    scale: float
    scale_u95: float
    shape: float
    shape_u95: float
    distance: float
    p_value: float
    count: int

    @property
    def _characteristic(self) -> float:
        """The Weibull scale λ."""
        return self.scale * (math.sqrt(2) if self.name == "rayleigh" else 1)

    @property
    def fits(self) -> bool:
        return self.p_value >= REJECTED

    def exceeded(self, load: Floats) -> Floats:
        """The probability that one peak exceeds each `load` x: exp(−(x/λ)^k)."""
        return np.exp(-((load / self._characteristic) ** self.shape))

    def density(self, load: Floats) -> Floats:
        """The probability density at each `load` x: (k/λ)(x/λ)^(k − 1) exp(−(x/λ)^k)."""
        ratio = load / self._characteristic
        return self.shape / self._characteristic * ratio ** (self.shape - 1) * self.exceeded(load)

    def largest(self, count: float, chance: float) -> float:
        """The load that the largest of N independent peaks stays below with the probability p.

            x = λ (−ln(1 − p^(1/N)))^(1/k)

        N is `count`, and p is `chance`.
        """
        return self._characteristic * (-math.log(-math.expm1(math.log(chance) / count))) ** (
            1 / self.shape
        )

    def most_probable_largest(self, count: float) -> float:
        """The load that one peak in N = `count` exceeds.

        For large N, it is the most probable value of the largest peak.

            x = λ (ln N)^(1/k), which for Rayleigh is s √(2 ln N)
        """
        return self._characteristic * math.log(max(count, 1)) ** (1 / self.shape)

    def expected_largest(self, count: float) -> float:
        """The mean of the largest of N = `count` independent peaks.

            x = ∫ [1 − (1 − P(F > y))^N] dy

        The integral is over the load y, from 0 to ∞.
        """
        load = np.linspace(0, self.largest(count, 1 - 1e-9), 4000)
        return float(np.trapezoid(1 - (1 - self.exceeded(load)) ** count, load))


@dataclass(frozen=True)
class _Weibull:
    """The `shape` k and `scale` λ of a sample, and its Kolmogorov-Smirnov `distance` from them."""

    shape: float
    scale: float
    distance: float


def _weibull_shape(logs: Floats) -> float:
    """The maximum-likelihood shape k, from ln F of loads that are divided by the largest.

    It is the root of Σ(F^k ln F)/Σ F^k − 1/k − mean(ln F), which rises with k.
    """
    # scipy.stats.weibull_min.fit solves the same problem, but with a general optimiser that is
    # less precise, and too slow for the thousand simulated samples behind each p-value.
    mean_log = float(logs.mean())

    def residual(log_shape: float) -> float:
        shape = math.exp(log_shape)
        powers = np.exp(shape * logs)
        return float(powers @ logs / powers.sum()) - 1 / shape - mean_log

    low, high = (math.log(limit) for limit in _SHAPE_LIMITS)
    if residual(low) >= 0:
        return _SHAPE_LIMITS[0]
    if residual(high) <= 0:
        return _SHAPE_LIMITS[1]
    return math.exp(float(np.asarray(brentq(residual, low, high, xtol=1e-10))))


def _maximum_likelihood(loads: Floats, fixed_shape: float | None) -> _Weibull:
    """Fit λ = mean(F^k)^(1/k), and also the shape k unless it is fixed."""
    # Dividing by the largest load keeps F^k from overflowing.
    largest, count = float(loads.max()), len(loads)
    logs = np.log(np.sort(loads) / largest)
    shape = fixed_shape or _weibull_shape(logs)
    powers = np.exp(shape * logs)
    mean = float(powers.mean())
    cumulative = 1 - np.exp(-powers / mean)
    distance = np.abs(cumulative - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    return _Weibull(shape, largest * mean ** (1 / shape), float(distance))


@cache
def _simulated_distances(count: int, fixed_shape: float | None) -> Floats:
    """The distance times √N, for samples of N = `count` that do follow the distribution."""
    samples = np.random.default_rng(0).weibull(2, (_SIMULATED_SAMPLES, count))
    distances = [_maximum_likelihood(sample, fixed_shape).distance for sample in samples]
    return np.array(distances) * math.sqrt(count)


def _p_value(distance: float, count: int, fixed_shape: float | None) -> float:
    """The p-value of a distance. It is simulated, as tables are not valid for fitted parameters."""
    # The distance times √N hardly depends on N, so a few sample sizes serve for all larger ones.
    size = count
    if count >= 20:
        size = min(round(10 * 2 ** round(math.log2(count / 10))), _LARGEST_SIMULATED_SAMPLE)
    larger = np.count_nonzero(
        _simulated_distances(size, fixed_shape) >= distance * math.sqrt(count)
    )
    return (int(larger) + 1) / (_SIMULATED_SAMPLES + 1)


def fit_rayleigh(loads: Floats) -> PeakFit:
    """Fit a Rayleigh distribution to N peak `loads` F, by maximum likelihood.

        s²  = ΣF²/(2 N)
        u95 = s (√(2 N/χ²) − 1)

    χ² is the 2.5 % point with 2 N degrees of freedom, so u95 is the longer side of the exact
    95 % interval. s and u95 have the unit of the loads.
    """
    fit, count = _maximum_likelihood(loads, 2.0), len(loads)
    scale, freedom = fit.scale / math.sqrt(2), 2 * count
    u95 = scale * (math.sqrt(freedom / chdtri(freedom, 0.975)) - 1)
    p_value = _p_value(fit.distance, count, 2.0)
    return PeakFit("rayleigh", scale, u95, 2.0, 0.0, fit.distance, p_value, count)


def fit_weibull(loads: Floats) -> PeakFit:
    """Fit a two-parameter Weibull distribution to N peak `loads`, by maximum likelihood.

        u95(λ) = 1.96 × 1.053 λ/(k √(N − 2))
        u95(k) = 1.96 × 0.78 k/√(N − 2)

    λ has the unit of the loads. The uncertainties are the large-sample ones. Using N − 2 for N
    widens them for small samples; that is icetank's own rule, and has no publication.
    """
    fit, count = _maximum_likelihood(loads, None), len(loads)
    factor = 1.96 / math.sqrt(count - 2)
    scale_u95, shape_u95 = 1.053 * factor * fit.scale / fit.shape, 0.78 * factor * fit.shape
    p_value = _p_value(fit.distance, count, None)
    return PeakFit(
        "weibull", fit.scale, scale_u95, fit.shape, shape_u95, fit.distance, p_value, count
    )
