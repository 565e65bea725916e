"""Seeded random numbers and smooth random fields."""

import zlib

import numpy as np

from ...records.dataset import Floats


def generator(seed: int, *labels: str | int) -> np.random.Generator:
    """A stream of its own for each purpose, so that one part never shifts another's numbers."""
    return np.random.default_rng([seed, *(zlib.crc32(str(x).encode("utf-8")) for x in labels)])


class Wander:
    """A smooth random function with mean 0 and variance 1, defined everywhere.

    It is white noise on a lattice, blurred so that its correlation falls as
    exp(−(distance/scale)²/2). It repeats after 2,000 scales.
    """

    def __init__(self, rng: np.random.Generator, scale: float) -> None:
        self._spacing = scale / 2
        self._noise = rng.normal(size=4000)

    def __call__(self, x: Floats) -> Floats:
        # It is smooth, so a fixed coarse grid serves any number of samples.
        x = x / self._spacing
        grid = np.arange(np.floor(x.min() * 10), np.ceil(x.max() * 10) + 1) / 10
        lattice = np.rint(grid).astype(int)[:, None] + np.arange(-7, 8)
        kernel = np.exp(-(((grid[:, None] - lattice) / 2) ** 2)) / (2 * np.pi) ** 0.25
        return np.interp(x, grid, np.sum(kernel * self._noise[lattice % len(self._noise)], axis=1))
