"""Least squares, covariances and 95 % intervals. These are textbook statistics."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...records.dataset import Floats

_FEWEST_GROUPS = 4


def u95_of_mean(values: Floats) -> float:
    """Return the 95 % uncertainty of the mean of n independent values, in their unit.

        U95 = t s/√n

    s is the standard deviation, and t is Student's t for n − 1 degrees of freedom. The result is
    NaN for fewer than two values.
    """
    if len(values) < 2:
        return np.nan
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance matrix of fitted coefficients, and its degrees of freedom."""

    covariance: Floats
    freedom: int


def expanded_uncertainty(covariances: tuple[Covariance, ...], gradients: Floats) -> Floats:
    """Return the 95 % uncertainty of quantities that depend on fitted coefficients.

        U95 = t √(g C gᵀ)

    g is a row of `gradients`: the derivatives of one quantity by the coefficients. C is their
    covariance, and t is Student's t for its degrees of freedom. With several `covariances`, the
    largest result is returned. With none, the result is NaN.
    """
    halves = [
        stdtrit(d.freedom, 0.975)
        * np.sqrt(np.maximum(np.einsum("ij,jk,ik->i", gradients, d.covariance, gradients), 0))
        for d in covariances
    ]
    return np.max(halves, axis=0) if halves else np.full(len(gradients), np.nan)


def solve(design: Floats, target: Floats) -> Floats | None:
    """Return the least-squares coefficients, or None if the columns are linearly dependent."""
    norms = np.linalg.norm(design, axis=0)
    if not norms.all():
        return None
    solution, _, rank, _ = np.linalg.lstsq(design / norms, target, rcond=1e-6)
    return solution / norms if rank == design.shape[1] else None


def jackknife(
    estimate: Callable[[np.ndarray], Floats | None], groups: np.ndarray
) -> Covariance | None:
    """Return the jackknife covariance, from `estimate(rows kept)` without each group in turn.

        C = (n − 1)/n Σ (θi − θm)(θi − θm)ᵀ

    θi is the estimate without group i, θm is the mean of these, and n is the number of groups. The
    result is None for fewer than four groups, or if an estimate fails.
    """
    names = np.unique(groups)
    if len(names) < _FEWEST_GROUPS:
        return None
    solutions = [estimate(groups != name) for name in names]
    if any(solution is None for solution in solutions):
        return None
    spread = np.atleast_2d(np.cov(np.array(solutions).T, ddof=0))
    return Covariance(spread * (len(names) - 1), len(names) - 1)


def ols_covariances(
    design: Floats, target: Floats, solution: Floats, groups: np.ndarray | None
) -> tuple[Covariance, ...]:
    """Return the covariance of ordinary least squares, and the jackknife's if it is possible.

        C = s² (Xᵀ X)⁻¹,    s² = Σ residual²/(n − p)

    X is `design`, with n rows and p columns. The jackknife leaves out each of `groups` in turn. The
    result is empty unless n > p.
    """
    freedom = len(target) - design.shape[1]
    if freedom < 1:
        return ()
    variance = np.sum((target - design @ solution) ** 2) / freedom
    inverse = np.linalg.pinv(design / (norms := np.linalg.norm(design, axis=0))) / norms[:, None]
    grouped = (
        None
        if groups is None
        else jackknife(lambda kept: solve(design[kept], target[kept]), groups)
    )
    return (Covariance(variance * inverse @ inverse.T, freedom), *filter(None, [grouped]))
