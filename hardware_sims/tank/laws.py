"""The laws of level-ice resistance that the virtual tank can follow.

They borrow the shapes of published formulas. Their coefficients are planted, not measured: each
gives the 1:10.889 model of PM Teshio about 100 N in 40 mm of 36 kPa ice at 0.47 m/s. None has the
form of the default regression, or is a power of the thickness. All is SI, and forces are for each
metre of beam. `buoyancy` is ρw − ρi.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...records.dataset import Floats

LawName = Literal["alpha-beta", "lindqvist", "spencer-jones", "lewis-edwards"]
_G = 9.81


@dataclass(frozen=True)
class Law:
    """`breaking(V, h, σ)` and `submersion(V, h, buoyancy)`."""

    breaking: Callable[[Floats, Floats, Floats], Floats]
    submersion: Callable[[Floats, Floats, float], Floats]


def _froude(speed: Floats, thickness: Floats) -> Floats:
    return speed / np.sqrt(_G * np.maximum(thickness, 1e-9))


LAWS: dict[str, Law] = {
    "alpha-beta": Law(
        lambda v, h, strength: (1.15 + 0.6 * v) * strength * h**2 / 0.973,
        lambda v, h, buoyancy: (300 * buoyancy / 110 + 400 * v) * h / 0.973,
    ),
    # Crushing and bending, and a submersion that is all buoyancy and friction.
    "lindqvist": Law(
        lambda v, h, strength: strength * (0.25 * h**2 + 0.03 * h**1.5) * (1 + 1.4 * _froude(v, h)),
        lambda v, h, buoyancy: 0.76 * buoyancy * _G * h * (1 + 1.4 * v),
    ),
    # Breaking that goes as powers of the speed and the strength, clearing, and buoyancy.
    "spencer-jones": Law(
        lambda v, h, strength: 1.5 * (strength * h / 900) ** 0.85 * 900 * h * v**0.3,
        lambda v, h, buoyancy: 1.9 * 900 * h * v * np.sqrt(_G * h) + 0.45 * buoyancy * _G * h,
    ),
    # Little breaking, and inertia that goes as the square of the speed.
    "lewis-edwards": Law(
        lambda v, h, strength: 0.5 * strength * h**2,
        lambda v, h, buoyancy: 28 * buoyancy * _G * h**2 + 3.2 * 900 * h * v**2,
    ),
}
