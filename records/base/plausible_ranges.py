"""The usual and the possible sizes of the quantities that people type, in SI units.

These are icetank's own limits; they have no publication. A value outside `possible` is refused,
so that range is wide enough for any real test.
"""

from .expected import Expected, Range

_LENGTHS = ("m", "cm", "mm")
_SMALL_LENGTHS = ("mm", "cm", "m")
_STRESSES = ("kPa", "MPa", "Pa")

_SPEEDS = ("m/s", "kn", "mm/s", "cm/s")
_MODULI = ("MPa", "GPa", "kPa", "Pa")
_DENSITIES = ("kg/m3", "g/cm3")

# At full scale. A model's values are unusual here, but possible, because the scale may be 1.
SEA_ICE_THICKNESS = Expected(
    "the thickness of level ice at full scale", "m", _LENGTHS, Range(0.05, 5), Range(0.005, 15)
)
SEA_ICE_STRENGTH = Expected(
    "the flexural strength at full scale", "Pa", _STRESSES, Range(1e5, 2e6), Range(2e3, 1e7)
)
COMPRESSIVE_STRENGTH = Expected(
    "the compressive strength of ice",
    "Pa",
    ("MPa", "kPa", "Pa"),
    Range(1e4, 1.5e7),
    Range(5e3, 1e8),
)
SHIP_LENGTH = Expected("a ship's length", "m", _LENGTHS, Range(10, 460), Range(0.3, 1000))
SHIP_BEAM = Expected("a ship's beam", "m", _LENGTHS, Range(2.5, 80), Range(0.05, 200))
SHIP_DRAUGHT = Expected("a ship's draught", "m", _LENGTHS, Range(0.5, 26), Range(0.01, 100))
DISPLACEMENT = Expected("a displacement", "kg", ("t", "kg"), Range(5e3, 7e8), Range(1, 1e10))
SHIP_SPEED = Expected(
    "a ship's speed in ice", "m/s", ("kn", "m/s"), Range(0.05, 10.3), Range(0, 25)
)
SCALE = Expected("a model's scale", "1", ("1",), Range(1, 100), Range(1, 10_000))
SHIP_PROPELLER = Expected(
    "a propeller's diameter at full scale", "m", _LENGTHS, Range(0.5, 11), Range(0.01, 15)
)
ENGINE_POWER = Expected("a ship's power", "W", ("kW", "MW", "W"), Range(1e5, 1.3e8), Range(10, 1e9))
STRUCTURE_WIDTH = Expected(
    "a structure's width", "m", _LENGTHS, Range(0.02, 200), Range(0.002, 1000)
)
# In the tank.
MODEL_ICE_THICKNESS = Expected(
    "the thickness of model ice", "m", _SMALL_LENGTHS, Range(2e-3, 0.3), Range(5e-4, 3)
)
MODEL_ICE_STRENGTH = Expected(
    "the flexural strength of model ice", "Pa", _STRESSES, Range(4e3, 5e5), Range(2e3, 5e6)
)
CARRIAGE_SPEED = Expected("a carriage's speed", "m/s", _SPEEDS, Range(0, 4), Range(0, 25))
CARRIAGE_ACCELERATION = Expected(
    "a carriage's acceleration", "m/s2", ("m/s2", "cm/s2", "mm/s2"), Range(0.005, 2), Range(0, 10)
)
MODEL_SHAFT_RATE = Expected(
    "a model's shaft rate", "1/s", ("1/s", "rpm"), Range(0, 60), Range(0, 200)
)
TANK_POSITION = Expected("a position in a tank", "m", _LENGTHS, Range(0, 1000), Range(0, 3000))
TANK_LENGTH = Expected("a tank's length", "m", _LENGTHS, Range(2, 1400), Range(0.2, 3000))
TANK_WIDTH = Expected("a tank's width", "m", _LENGTHS, Range(0.3, 60), Range(0.05, 200))
BEAM_SIZE = Expected(
    "the size of a test beam", "m", ("mm", "m", "cm"), Range(2e-3, 3), Range(5e-4, 20)
)
THICKNESS_U95 = Expected(
    "the uncertainty of the thickness", "m", _SMALL_LENGTHS, Range(0, 0.01), Range(0, 0.09)
)
STRENGTH_U95 = Expected(
    "the uncertainty of the strength", "Pa", _STRESSES, Range(100, 1e5), Range(0, 1e6)
)
# At either scale.
THICKNESS = Expected("an ice thickness", "m", _SMALL_LENGTHS, Range(1e-3, 15), Range(5e-4, 15))
STRENGTH = Expected("a flexural strength", "Pa", _STRESSES, Range(2e3, 5e6), Range(2e3, 1e7))
MODULUS = Expected("the modulus of ice", "Pa", _MODULI, Range(2e5, 2e10), Range(5e4, 5e10))
SPEED = Expected("a speed", "m/s", _SPEEDS, Range(0, 25), Range(0, 25))
SHAFT_RATE = Expected("a shaft rate", "1/s", ("1/s", "rpm"), Range(0, 100), Range(0, 200))
PROPELLER = Expected("a propeller's diameter", "m", _LENGTHS, Range(0.05, 11), Range(0.01, 15))
HULL_SIZE = Expected("the size of a hull", "m", _LENGTHS, Range(0.01, 460), Range(0.001, 1000))
WATER_DENSITY = Expected(
    "the density of water", "kg/m3", _DENSITIES, Range(995, 1040), Range(950, 1100)
)
ICE_DENSITY = Expected("the density of ice", "kg/m3", _DENSITIES, Range(700, 970), Range(500, 1050))
VISCOSITY = Expected(
    "the viscosity of water", "m2/s", ("mm2/s", "m2/s"), Range(7e-7, 2.5e-6), Range(5e-7, 1e-5)
)
SALINITY = Expected("a salinity", "1", ("ppt", "%", "1"), Range(0, 0.3), Range(0, 0.3))
FRICTION = Expected("a friction coefficient", "1", ("1", "%"), Range(0.005, 0.5), Range(1e-3, 1))
SHAFT_EFFICIENCY = Expected("a shaft efficiency", "1", ("1", "%"), Range(0.8, 1), Range(0.5, 1))
REPEATABILITY = Expected(
    "the repeatability of sheets", "1", ("%", "1"), Range(0.005, 0.3), Range(0, 0.5)
)
PRECISION = Expected("a target precision", "1", ("%", "1"), Range(0.005, 0.5), Range(0, 1))
SHARE = Expected("a share", "1", ("1", "%"), Range(0, 1), Range(0, 1))

# For the columns of any table. A value outside the usual range gives a warning.
ANY_SCALE = {
    "thickness": THICKNESS,
    "flexural_strength": STRENGTH,
    "modulus": MODULUS,
    "speed": Expected("a speed", "m/s", ("mm/s", "cm/s"), SPEED.usual, SPEED.possible),
    "shaft_rate": SHAFT_RATE,
    "rudder": Expected("a rudder angle", "rad", ("deg",), Range(0, 7), Range(0, 7)),
    "salinity": SALINITY,
    "density": Expected("a density", "kg/m3", _DENSITIES, Range(100, 2e4), Range(100, 2e4)),
}
# Used instead where the value is known to be of model ice.
MODEL_ICE = {"thickness": MODEL_ICE_THICKNESS, "flexural_strength": MODEL_ICE_STRENGTH}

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
TRIAL_THICKNESS = Expected("an ice thickness", "m", _CENTIMETRES, Range(5e-3, 5), Range(5e-4, 30))
TRIAL_SHAFT_RATE = Expected("a shaft rate", "1/s", ("1/s", "rpm"), Range(0, 45), Range(0, 120))

# The settings of a rig and of its sensors.
_TIMES = ("s", "ms")
ZERO_TIME = Expected("the time of a zero", "s", _TIMES, Range(0.1, 60), Range(0.005, 900))
TRIGGER_TIME = Expected("the time around a trigger", "s", _TIMES, Range(0, 120), Range(0, 3600))
SIGNAL_DELAY = Expected("the delay of a signal", "s", _TIMES, Range(0, 2), Range(0, 60))
REPLY_TIME = Expected("the wait for a reply", "s", _TIMES, Range(0.005, 30), Range(1e-4, 3600))
LOAD_RATE = Expected(
    "the sample rate of a load", "Hz", ("Hz", "kHz"), Range(5, 6e4), Range(1e-6, 2e6)
)
EXCITATION = Expected(
    "the excitation of a bridge", "V", ("V", "mV"), Range(0.5, 15), Range(0.01, 50)
)
INPUT_RANGE = Expected("the range of an input", "V", ("V", "mV"), Range(0.01, 60), Range(0, 1500))
BRIDGE_SIGNAL = Expected(
    "the signal of a bridge", "1", ("mV/V", "V/V"), Range(1e-4, 0.15), Range(1e-6, 1)
)
STRAIN_RANGE = Expected(
    "the range of a strain", "1", ("microstrain", "strain"), Range(2e-5, 0.05), Range(1e-6, 0.5)
)
GAUGE_RESISTANCE = Expected("a sensor's resistance", "ohm", ("ohm",), Range(50, 1e4), Range(5, 1e6))
GAUGE_FACTOR = Expected("a gauge factor", "1", ("1",), Range(1.5, 5), Range(0.3, 300))
GAUGE_POISSON_RATIO = Expected("Poisson's ratio", "1", ("1", "%"), Range(0.2, 0.4), Range(0, 0.5))
SENSOR_CURRENT = Expected(
    "the excitation current", "A", ("mA", "A"), Range(5e-5, 0.02), Range(1e-6, 0.1)
)
PULSE_DISTANCE = Expected(
    "the distance per pulse", "m", ("mm", "um", "m"), Range(1e-7, 0.05), Range(1e-9, 2)
)
BODY_OFFSET = Expected("a distance on a model", "m", _LENGTHS, Range(0, 15), Range(0, 400))
