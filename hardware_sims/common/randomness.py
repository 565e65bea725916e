"""Seeded random numbers and smooth random fields."""

import zlib

import numpy as np

from ...records.dataset import Floats


def generator(seed: int, *labels: str | int) -> np.random.Generator:
    """Return a random generator of its own for the purpose that `labels` name.

    One part of the simulator therefore never changes the random numbers of another.
    """
    return np.random.default_rng([seed, *(zlib.crc32(str(x).encode("utf-8")) for x in labels)])


class RandomField:
    """A smooth random function of position or time, with mean 0 and variance 1.

    It is white noise on a lattice, smoothed with a Gaussian kernel. Its correlation at a distance d
    is exp(−(d/scale)²/2), where d has the unit of `scale`. It repeats after 2,000 scales.
    """

    def __init__(self, rng: np.random.Generator, scale: float) -> None:
        self._spacing = scale / 2
        self._noise = rng.normal(size=4000)

    def __call__(self, x: Floats) -> Floats:
        # The field is smooth, so it is computed on a coarse grid and then interpolated.
        x = x / self._spacing
        grid = np.arange(np.floor(x.min() * 10), np.ceil(x.max() * 10) + 1) / 10
        lattice = np.rint(grid).astype(int)[:, None] + np.arange(-7, 8)
        kernel = np.exp(-(((grid[:, None] - lattice) / 2) ** 2)) / (2 * np.pi) ** 0.25
        return np.interp(x, grid, np.sum(kernel * self._noise[lattice % len(self._noise)], axis=1))
