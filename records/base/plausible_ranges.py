"""The usual and the possible sizes of the quantities that people type, in SI units.

These are icetank's own limits; they have no publication. A value outside `possible` is refused,
so that range is wide enough for any real test.
"""

from .expected import Expected, Range

_LENGTHS = ("m", "cm", "mm")
_SMALL_LENGTHS = ("mm", "cm", "m")
_STRESSES = ("kPa", "MPa", "Pa")

SEA_ICE_THICKNESS = Expected(
    "the thickness of level ice at full scale", "m", _LENGTHS, Range(0.05, 5), Range(0.005, 15)
)
SEA_ICE_STRENGTH = Expected(
    "the flexural strength at full scale", "Pa", _STRESSES, Range(1e5, 2e6), Range(5e3, 1e7)
)
MODEL_ICE_THICKNESS = Expected(
    "the thickness of model ice", "m", _SMALL_LENGTHS, Range(5e-3, 0.3), Range(5e-4, 1.5)
)
MODEL_ICE_STRENGTH = Expected(
    "the flexural strength of model ice", "Pa", _STRESSES, Range(4e3, 3e5), Range(800, 5e6)
)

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
