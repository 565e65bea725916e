"""The laws of level-ice resistance that the virtual tank can follow.

Each gives two forces for one metre of beam [N/m]:

| Law           | Breaking                              | Submersion                          |
| alpha-beta    | (1.15 + 0.6 V) σ h²/0.973             | (300 Δρ/110 + 400 V) h/0.973        |
| lindqvist     | σ (0.25 h² + 0.03 h^1.5)(1 + 1.4 Fh)  | 0.76 Δρ g h (1 + 1.4 V)             |
| spencer-jones | 1.5 (σ h/900)^0.85 900 h V^0.3        | 1.9 · 900 h V √(g h) + 0.45 Δρ g h  |
| lewis-edwards | 0.5 σ h²                              | 28 Δρ g h² + 3.2 · 900 h V²         |

V is the speed [m/s], h the thickness [m], σ the flexural strength [Pa], Δρ = ρw − ρi [kg/m³] and Fh
= V/√(g h).

All four laws are made up; do not use them to predict a ship's resistance. Their forms resemble
those of the TBI separation test, Lindqvist (1989), Spencer and Jones (2001), and Lewis and Edwards
(1970). Their coefficients were chosen to give the 1:10.889 model of PM Teshio about 100 N at 0.47
m/s in ice of 40 mm and 36 kPa. None has the form of the default regression, and none is a power of
the thickness.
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
    """The two terms of a law, `breaking(V, h, σ)` and `submersion(V, h, Δρ)`, in N/m."""

    breaking: Callable[[Floats, Floats, Floats], Floats]
    submersion: Callable[[Floats, Floats, float], Floats]


def _froude(speed: Floats, thickness: Floats) -> Floats:
    return speed / np.sqrt(_G * np.maximum(thickness, 1e-9))


LAWS: dict[str, Law] = {
    "alpha-beta": Law(
        lambda v, h, strength: (1.15 + 0.6 * v) * strength * h**2 / 0.973,
        lambda v, h, buoyancy: (300 * buoyancy / 110 + 400 * v) * h / 0.973,
    ),
    # Breaking is crushing plus bending. Submersion comes from buoyancy and friction only.
    "lindqvist": Law(
        lambda v, h, strength: strength * (0.25 * h**2 + 0.03 * h**1.5) * (1 + 1.4 * _froude(v, h)),
        lambda v, h, buoyancy: 0.76 * buoyancy * _G * h * (1 + 1.4 * v),
    ),
    # Breaking is a power law in speed and strength. Submersion is clearing plus buoyancy.
    "spencer-jones": Law(
        lambda v, h, strength: 1.5 * (strength * h / 900) ** 0.85 * 900 * h * v**0.3,
        lambda v, h, buoyancy: 1.9 * 900 * h * v * np.sqrt(_G * h) + 0.45 * buoyancy * _G * h,
    ),
    # Breaking is small. Submersion includes inertia, which grows with the square of the speed.
    "lewis-edwards": Law(
        lambda v, h, strength: 0.5 * strength * h**2,
        lambda v, h, buoyancy: 28 * buoyancy * _G * h**2 + 3.2 * 900 * h * v**2,
    ),
}
