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

# In a trial's logbook. The ranges are of sizes, so they hold for either sign of a temperature.
_CENTIMETRES = ("cm", "m", "mm")
NOTED_THICKNESS = Expected("sea ice", "m", _CENTIMETRES, Range(0.05, 5), Range(0.005, 30))
NOTED_SNOW = Expected("snow on ice", "m", _CENTIMETRES, Range(0.005, 1), Range(0, 3))
CONCENTRATION = Expected("an ice concentration", "1", ("%",), Range(0.1, 1), Range(0, 1))
SEPARATION = Expected("the separation of two ships", "m", ("m", "km"), Range(3, 2e3), Range(0, 2e4))
FUEL_VOLUME_FLOW = Expected(
    "a ship's fuel flow", "m3/s", ("L/h", "m3/h"), Range(3e-6, 6e-3), Range(0, 0.05)
)
SHAFT_TEMPERATURE = Expected("a shaft's temperature", "°C", ("°C",), Range(0, 70), Range(0, 150))
CORE_DEPTH = Expected("a depth in a core", "m", _CENTIMETRES, Range(0.005, 4), Range(0, 30))
CORE_TEMPERATURE = Expected("ice, below zero", "°C", ("°C",), Range(0, 40), Range(0, 60))
CORE_SALINITY = Expected("the salinity of ice", "1", ("ppt",), Range(5e-5, 0.02), Range(0, 0.04))
# In a trial's settings and options. A model's values are possible, since its records are read too.
SHAFT_DIAMETER = Expected(
    "a shaft's diameter", "m", _SMALL_LENGTHS, Range(4e-3, 1.2), Range(1e-3, 2)
)
SHAFT_MODULUS = Expected(
    "the modulus of a shaft", "Pa", ("GPa", "MPa", "Pa"), Range(6e10, 2.3e11), Range(1e9, 1e12)
)
SECTION_MODULUS = Expected(
    "a shaft's section modulus", "m3", ("cm3", "mm3", "m3"), Range(1e-8, 0.35), Range(1e-10, 1.6)
)
SHAFT_AREA = Expected(
    "a shaft's cross-section", "m2", ("cm2", "mm2", "m2"), Range(1e-5, 1.2), Range(1e-7, 3.2)
)
GAUGE_FACTOR = Expected("a gauge factor", "1", ("1",), Range(1.5, 5), Range(0.5, 250))
BRIDGE_RESISTANCE = Expected("a strain gauge", "Ω", ("Ω", "kΩ"), Range(100, 5e3), Range(10, 1e5))
SHUNT = Expected("a shunt resistor", "Ω", ("kΩ", "Ω"), Range(1e4, 1e7), Range(1e3, 1e9))
RECEIVER_LAG = Expected("a receiver's lag", "s", ("s", "ms"), Range(0, 10), Range(0, 120))
ADDED_MASS = Expected("the added mass in surge", "1", ("%", "1"), Range(0.01, 0.3), Range(0, 0.99))
FUEL_DENSITY = Expected(
    "the density of fuel", "kg/m3", ("kg/m3", "g/cm3"), Range(410, 1020), Range(400, 1100)
)
FUEL_MASS_FLOW = Expected(
    "a ship's fuel flow", "kg/s", ("kg/h", "t/h"), Range(2.5e-3, 5.5), Range(0, 50)
)
FLOE_DRIFT = Expected("a floe's drift", "m/s", ("m/s", "kn", "cm/s"), Range(0, 1), Range(0, 5))
VIDEO_SCALE = Expected("a scale in a picture", "m", _CENTIMETRES, Range(0.05, 5), Range(0.005, 20))
