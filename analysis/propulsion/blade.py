"""A blade section's Reynolds number, and the propeller's correction to ship scale (ITTC-78).

The ITTC formulas were taken from secondary sources. The procedures themselves were not consulted.
"""

from dataclasses import dataclass

import numpy as np

from ...records.dataset import Floats

LEAST_REYNOLDS = 2e5


def blade_reynolds(
    *, speed: Floats, shaft_rate: Floats, diameter: float, chord: float, viscosity: float
) -> Floats:
    """Return the Reynolds number of the blade section at 0.7 of the radius.

        Re = c √(VA² + (0.7 π n D)²)/ν

    VA is the `speed` of advance [m/s], n the `shaft_rate` [1/s], D the `diameter` [m], c the
    `chord` [m] and ν the kinematic `viscosity` [m²/s]. This is the usual definition.
    """
    return chord * np.hypot(speed, 0.7 * np.pi * shaft_rate * diameter) / viscosity


@dataclass(frozen=True)
class ScaleCorrection:
    """The blade sections' drag coefficients, and the amounts added to KT and KQ for the ship."""

    model_drag: float
    ship_drag: float
    kt: float
    kq: float


def scale_correction(
    *,
    reynolds: float,
    chord: float,
    diameter: float,
    thickness_ratio: float,
    blades: int,
    pitch_ratio: float,
    roughness: float = 30e-6,
) -> ScaleCorrection:
    """Return the correction of KT and KQ from model to ship, by the ITTC-78 method.

        CDM = 2 (1 + 2 t/c) (0.044 Re^(−1/6) − 5 Re^(−2/3))
        CDS = 2 (1 + 2 t/c) (1.89 + 1.62 log10(c/kp))^−2.5
        KTS = KTM + 0.3 (CDM − CDS) (P/D) c Z/D
        KQS = KQM − 0.25 (CDM − CDS) c Z/D

    Re is the model's blade `reynolds` number, which must be 2e5 or more. The `chord` c [m] at 0.75
    of the radius, the `diameter` D [m] and the blade `roughness` kp [m] are the ship's. t/c is the
    `thickness_ratio`, Z the number of `blades`, and P/D the `pitch_ratio`. The results are
    dimensionless.
    """
    form = 2 * (1 + 2 * thickness_ratio)
    model = form * (0.044 * reynolds ** (-1 / 6) - 5 * reynolds ** (-2 / 3))
    ship = form * (1.89 + 1.62 * float(np.log10(chord / roughness))) ** -2.5
    drag = (model - ship) * chord * blades / diameter
    return ScaleCorrection(model, ship, 0.3 * drag * pitch_ratio, -0.25 * drag)
