"""Least squares, covariances and 95 % intervals. These are textbook statistics."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...records.dataset import Floats

_FEWEST_GROUPS = 4
# Without a group of more leverage than this, the rest may not determine the fit.
HIGH_LEVERAGE = 0.2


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


def group_sums(values: np.ndarray, member: np.ndarray, count: int = 0) -> Floats:
    """Return the sum of each group's rows. `member` is each row's group, counted from 0."""
    sums = np.zeros((count or int(member.max()) + 1, *values.shape[1:]))
    np.add.at(sums, member, values)
    return sums


def solutions_without(design: Floats, target: Floats, member: np.ndarray, count: int = 0) -> Floats:
    """Return a row of least-squares coefficients for each group, with that group left out.

        θi = θ − R⁻¹ (I − Qiᵀ Qi)⁻¹ Qiᵀ ri

    θ is the fit to all rows, and Q R is `design`. Qi and ri are the group's rows of Q and of the
    residuals. The time is therefore proportional to the rows. A row is NaN if its fit fails.
    """
    count, terms = count or int(member.max()) + 1, design.shape[1]
    found = np.full((count, terms), np.nan)
    if (whole := solve(design, target)) is None:
        return found
    basis, upper = np.linalg.qr(design)
    removed = group_sums(basis[:, :, None] * basis[:, None, :], member, count)
    pull = group_sums(basis * (target - design @ whole)[:, None], member, count)
    # The leverages add up to the number of terms, so only a few groups can have a high one.
    light = np.trace(removed, axis1=1, axis2=2) <= HIGH_LEVERAGE
    shifts = np.linalg.solve(np.eye(terms) - removed[light], pull[light, :, None])[:, :, 0]
    found[light] = whole - np.linalg.solve(upper, shifts.T).T
    for group in np.flatnonzero(~light):
        if (solution := solve(design[member != group], target[member != group])) is not None:
            found[group] = solution
    return found


def jackknife(estimates: Floats) -> Covariance | None:
    """Return the jackknife covariance, from a row of `estimates` without each group in turn.

        C = (n − 1)/n Σ (θi − θm)(θi − θm)ᵀ

    θi is the estimate without group i, θm is the mean of these, and n is the number of groups. The
    result is None for fewer than four groups, or if an estimate is NaN.
    """
    if len(estimates) < _FEWEST_GROUPS or np.isnan(estimates).any():
        return None
    spread = np.atleast_2d(np.cov(estimates.T, ddof=0))
    return Covariance(spread * (len(estimates) - 1), len(estimates) - 1)


def group_numbers(groups: np.ndarray) -> np.ndarray:
    """Return each row's group as a number, counted from 0."""
    return np.unique(groups, return_inverse=True)[1]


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
        else jackknife(solutions_without(design, target, group_numbers(groups)))
    )
    return (Covariance(variance * inverse @ inverse.T, freedom), *filter(None, [grouped]))
