"""The ranges, in SI units, outside which a value is probably in the wrong unit.

These are icetank's own limits; they have no publication. They only cause warnings.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high


# For the size of a value in a file or a setting, at model scale or at full scale.
ANY_SCALE = {
    "thickness": Range(1e-3, 15.0),
    "flexural_strength": Range(1e3, 5e6),
    "modulus": Range(2e5, 2e10),
    "speed": Range(0.0, 25.0),
    "shaft_rate": Range(0.0, 100.0),
    "rudder": Range(0.0, 7.0),
    "salinity": Range(0.0, 0.3),
    "density": Range(100.0, 2e4),
}
# Used instead where the value is known to be of model ice.
MODEL_ICE = {"thickness": Range(2e-3, 0.3), "flexural_strength": Range(1e3, 5e5)}
