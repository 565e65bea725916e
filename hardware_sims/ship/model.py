"""The laws of the virtual ship, a twin-screw patrol icebreaker about the size of PM Teshio.

All values are in SI units.
"""

import math

LENGTH = 49.0
BEAM = 10.6
MASS = 870e3
ADDED_MASS = 0.1
SHAFTS = 2
RATED_POWER = 2650e3
ENGINE_LOSSES = 0.03
SHAFT_RATE = 4.7
# At zero pitch, the propellers still absorb this fraction of the rated power.
IDLE = 0.04
NOMOTO_K, NOMOTO_T = 0.69, 0.6  # dimensionless: K' = K L/V and T' = T V/L
RUDDER_RATE = math.radians(2.5)
# Propeller-ice events on one shaft in one ship length of travel, divided by Π.
EVENTS_PER_PI = 6e4
ICE_DENSITY, SEA_DENSITY = 900.0, 1025.0
FLEXURAL_STRENGTH = 392e3
# The floe's velocity [m/s] as a complex number, north + i east.
FLOE_DRIFT = 0.12 - 0.16j
RECEIVER_LAG = 2.0
# Between ice events, the ship needs this fraction of the power that the model tests predict.
CORRELATION = 0.92
_G = 9.81
_BOLLARD_PULL = 260e3
_ZERO_THRUST_SPEED = 12.0


def resistance_line(thickness: float) -> tuple[float, float]:
    """Return R0 [N] and R1 [N s/m] of the resistance R = R0 + R1 V in ice of thickness h [m].

        R/(ρw g B h²) = 6.3618 + 2.5172 V/√(g h) − 0.0153 σ/(ρw g h)

    V is in m/s, the beam B in m, σ in Pa and ρw in kg/m³. This is the regression for PM Teshio of
    Koyama et al., eq. 3.7. A thickness of 0 means a broken channel, whose values are made up.
    """
    if not thickness:
        return 30e3, 12e3
    weight = SEA_DENSITY * _G * BEAM * thickness**2
    strength = FLEXURAL_STRENGTH / (SEA_DENSITY * _G * thickness)
    return weight * (6.3618 - 0.0153 * strength), weight * 2.5172 / math.sqrt(_G * thickness)


def thrust_line(share: float) -> tuple[float, float]:
    """Return T0 [N] and T1 [N s/m] of the net thrust T0 − T1 V at the speed V [m/s].

        T0 = 260 kN × p^(2/3),  T1 = 260 kN/(12 m/s) × p^(1/3)

    p is `share`, the fraction of the rated power. This law is made up.
    """
    return _BOLLARD_PULL * share ** (2 / 3), _BOLLARD_PULL / _ZERO_THRUST_SPEED * share ** (1 / 3)


def steady_speed(share: float, thickness: float, factor: float = 1.0) -> float:
    """Return the speed [m/s] at which net thrust equals resistance: (T0 − f R0)/(T1 + f R1).

    `share` is the fraction of the rated power, `thickness` is in m, and f is a `factor` on the
    resistance.
    """
    (pull, slope), (r0, r1) = thrust_line(share), resistance_line(thickness)
    return (pull - factor * r0) / (slope + factor * r1)


def power_needed(speed: float, thickness: float) -> float:
    """Return the engine power [W] for a steady `speed` V [m/s] in level ice of `thickness` [m].

        P = rated power × (u + √(u² + R/260 kN))³,  u = V/(24 m/s)

    This is the made-up law of `thrust_line`, solved for the power that overcomes the resistance R.
    """
    r0, r1 = resistance_line(thickness)
    half = speed / _ZERO_THRUST_SPEED / 2
    return RATED_POWER * (half + math.sqrt(half**2 + (r0 + r1 * speed) / _BOLLARD_PULL)) ** 3


def echelon_factor(separation: float) -> float:
    """Return the fraction of the resistance that remains beside another ship's channel.

    It is 1 − 0.45 exp(−(s − 30)/50) at the `separation` s [m]. This law is made up.
    """
    return 1 - 0.45 * math.exp(-(separation - 30) / 50)


def events_a_second(speed: float, thickness: float) -> float:
    """Return the rate [1/s] of propeller-ice events on one shaft.

        rate = 60,000 Π V/L,  Π = ρi/(ρw − ρi) × V/√(g L) × (h/L)²

    The speed V is in m/s; the thickness h and the ship's length L are in m. The parameter Π is that
    of Koyama et al. The linear law and its factor are made up.
    """
    buoyancy = ICE_DENSITY / (SEA_DENSITY - ICE_DENSITY)
    pi = buoyancy * speed / math.sqrt(_G * LENGTH) * (thickness / LENGTH) ** 2
    return EVENTS_PER_PI * pi * speed / LENGTH
