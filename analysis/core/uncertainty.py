"""Least squares whose intervals allow for errors that a whole sheet shares."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...records.dataset import Floats

_FEWEST_GROUPS = 4


def u95_of_mean(values: Floats) -> float:
    if len(values) < 2:
        return np.nan
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


@dataclass(frozen=True, eq=False)
class Covariance:
    """The coefficients' covariance, and the degrees of freedom that it rests on."""

    covariance: Floats
    freedom: int


def expanded_uncertainty(doubts: tuple[Covariance, ...], gradients: Floats) -> Floats:
    """The 95 % half-interval of each quantity with these gradients; NaN if nothing is known."""
    halves = [
        stdtrit(d.freedom, 0.975)
        * np.sqrt(np.maximum(np.einsum("ij,jk,ik->i", gradients, d.covariance, gradients), 0))
        for d in doubts
    ]
    return np.max(halves, axis=0) if halves else np.full(len(gradients), np.nan)


def solve(design: Floats, target: Floats) -> Floats | None:
    """None if the columns cannot be told apart."""
    norms = np.linalg.norm(design, axis=0)
    if not norms.all():
        return None
    solution, _, rank, _ = np.linalg.lstsq(design / norms, target, rcond=1e-6)
    return solution / norms if rank == design.shape[1] else None


def jackknife(
    estimate: Callable[[np.ndarray], Floats | None], groups: np.ndarray
) -> Covariance | None:
    """From `estimate(rows kept)` with each group left out in turn."""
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
    """That of least squares, and then the jackknife's over `groups` if it can be had."""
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
