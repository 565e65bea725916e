"""The virtual ship's truth: a twin-screw patrol icebreaker about the size of PM Teshio."""

import math

LENGTH = 49.0
BEAM = 10.6
MASS = 870e3
ADDED_MASS = 0.1
SHAFTS = 2
RATED_POWER = 2650e3
ENGINE_LOSSES = 0.03
SHAFT_RATE = 4.7
# With no pitch, the propellers still take this share of the rated power.
IDLE = 0.04
NOMOTO_K, NOMOTO_T = 0.69, 0.6  # both over ship length and speed
RUDDER_RATE = math.radians(2.5)
# Propeller-ice events for each ship length and shaft, over Π.
EVENTS_PER_PI = 6e4
ICE_DENSITY, SEA_DENSITY = 900.0, 1025.0
FLEXURAL_STRENGTH = 392e3
# North + i east [m/s].
FLOE_DRIFT = 0.12 - 0.16j
RECEIVER_LAG = 2.0
# Between ice events, the ship needs this share of the power that its tank predicts.
CORRELATION = 0.92
_G = 9.81
_BOLLARD_PULL = 260e3
_IDLE_SPEED = 12.0


def resistance_line(thickness: float) -> tuple[float, float]:
    """R0 [N] and R1 [N s/m] in level ice, after Koyama et al.'s regression; 0 is a channel."""
    if not thickness:
        return 30e3, 12e3
    weight = SEA_DENSITY * _G * BEAM * thickness**2
    strength = FLEXURAL_STRENGTH / (SEA_DENSITY * _G * thickness)
    return weight * (6.3618 - 0.0153 * strength), weight * 2.5172 / math.sqrt(_G * thickness)


def thrust_line(share: float) -> tuple[float, float]:
    """The net thrust [N] at rest with this share of the rated power, and its fall with speed."""
    return _BOLLARD_PULL * share ** (2 / 3), _BOLLARD_PULL / _IDLE_SPEED * share ** (1 / 3)


def steady_speed(share: float, thickness: float, relief: float = 1.0) -> float:
    (pull, fall), (r0, r1) = thrust_line(share), resistance_line(thickness)
    return (pull - relief * r0) / (fall + relief * r1)


def power_needed(speed: float, thickness: float) -> float:
    """Engine power [W] for a steady speed in level ice."""
    r0, r1 = resistance_line(thickness)
    half = speed / _IDLE_SPEED / 2
    return RATED_POWER * (half + math.sqrt(half**2 + (r0 + r1 * speed) / _BOLLARD_PULL)) ** 3


def echelon_relief(separation: float) -> float:
    """The share of the resistance that is left beside another ship's channel."""
    return 1 - 0.45 * math.exp(-(separation - 30) / 50)


def events_a_second(speed: float, thickness: float) -> float:
    buoyancy = ICE_DENSITY / (SEA_DENSITY - ICE_DENSITY)
    pi = buoyancy * speed / math.sqrt(_G * LENGTH) * (thickness / LENGTH) ** 2
    return EVENTS_PER_PI * pi * speed / LENGTH
