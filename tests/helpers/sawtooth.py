"""Load records with planted breaks."""

import numpy as np
from scipy.signal import lsim

FIRST = 900.0


def planted(heights, *, rate=200, apart=0.8, rounded=False, mount=None, noise=1.0, seed=0):
    """Two seconds at rest, a first break, and a tooth for each height. `mount` is (Hz, damping)."""
    rng = np.random.default_rng(seed)
    heights = np.array([FIRST, *heights])
    edges = 2 + np.cumsum([0, *rng.gamma(16, apart / 16, len(heights))])
    time = np.arange(0, edges[-1] + 2, 1 / rate)
    tooth = np.clip(np.searchsorted(edges, time) - 1, 0, len(heights) - 1)
    share = (time - edges[tooth]) / np.diff(edges)[tooth]
    load = (
        heights[tooth] * (np.sin(np.pi * share) if rounded else share) * (abs(share - 0.5) <= 0.5)
    )
    if mount:
        omega = 2 * np.pi * mount[0]
        load = lsim(([omega**2], [1, 2 * mount[1] * omega, omega**2]), load, time)[1]
    return time, load + rng.normal(0, noise, len(time)), edges[1:]


HEIGHTS = np.random.default_rng(5).uniform(100, 400, 60)
