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

# The settings of a rig and of its sensors.
_TIMES = ("s", "ms")
ZERO_TIME = Expected("the time of a zero", "s", _TIMES, Range(0.1, 60), Range(0.005, 900))
TRIGGER_TIME = Expected("the time around a trigger", "s", _TIMES, Range(0, 120), Range(0, 3600))
SIGNAL_DELAY = Expected("the delay of a signal", "s", _TIMES, Range(0, 2), Range(0, 60))
REPLY_TIME = Expected("the wait for a reply", "s", _TIMES, Range(0.005, 30), Range(1e-4, 3600))
START_POSITION = Expected("a position in a tank", "m", _LENGTHS, Range(0, 400), Range(0, 2000))
RUN_SPEED = Expected(
    "the speed of a run", "m/s", ("m/s", "mm/s", "cm/s"), Range(0, 12), Range(0, 30)
)
LOAD_RATE = Expected(
    "the sample rate of a load", "Hz", ("Hz", "kHz"), Range(5, 6e4), Range(1e-6, 2e6)
)
FRICTION_RATE = Expected("a shaft rate", "1/s", ("1/s", "rpm"), Range(0, 50), Range(0, 100))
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
