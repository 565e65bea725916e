"""Towed points of a model that follow known laws."""

from itertools import product

import numpy as np
import pandas as pd

MODEL = {"beam": 10.6 / 10.889, "water_density": 1000}


def teshio_points(thicknesses=(0.028, 0.051), strengths=(30e3, 42e3), noise=0.0):
    """Model points that follow the regression published for PM Teshio."""
    v, h, s = np.array(list(product((0.156, 0.312, 0.779), thicknesses, strengths))).T
    rn = 6.3618 + 2.5172 * v / np.sqrt(9.81 * h) - 0.0153 * s / (9810 * h)
    rn += np.random.default_rng(1).normal(0, noise, len(rn))
    resistance = rn * 9810 * MODEL["beam"] * h**2
    return pd.DataFrame(
        {"speed": v, "thickness": h, "flexural_strength": s, "resistance": resistance}
    )


B, L, T, ICE = MODEL["beam"], 4.5, 0.3, 900
HULL = MODEL | {"ice_density": ICE, "length": L, "draught": T}
V, H, S = np.array(list(product((0.15, 0.3, 0.5, 0.8), (0.028, 0.04, 0.051), (30e3, 42e3)))).T
FH, CN, FORCE = V / np.sqrt(9.81 * H), S / (9810 * H), 9810 * B * H**2
HEADERS = {
    "speed": "speed [m/s]",
    "thickness": "thickness [m]",
    "flexural_strength": "flexural_strength [Pa]",
    "resistance": "resistance [N]",
}


def points(resistance, **more):
    return pd.DataFrame(
        {"speed": V, "thickness": H, "flexural_strength": S, "resistance": resistance} | more
    )
