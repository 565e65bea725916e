"""The standard names of quantities and test conditions."""

import re
import unicodedata

from .errors import IcetankError, suggest

GRAVITY = 9.81  # m/s²
KNOT = 1852 / 3600  # m/s

SI_UNITS = {
    "time": "s",
    "position": "m",
    "speed": "m/s",
    "resistance": "N",
    "tow_force": "N",
    "force_x": "N",
    "force_y": "N",
    "force_z": "N",
    "thrust": "N",
    "duct_thrust": "N",
    "torque": "N·m",
    "shaft_rate": "1/s",
    "shaft_angle": "rad",
    "thickness": "m",
    "flexural_strength": "Pa",
    "heading": "rad",
    "rudder": "rad",
    "x": "m",
    "y": "m",
    "depth": "m",
}
COEFFICIENTS = ("J", "KT", "10KT", "KQ", "10KQ", "100KQ")
# The units of further columns that the reader recognises or checks.
COLUMN_UNITS = SI_UNITS | {
    "latitude": "rad",
    "longitude": "rad",
    "course": "rad",
    "temperature": "°C",
    "salinity": "1",
    "modulus": "Pa",
    "density": "kg/m3",
    **dict.fromkeys(COEFFICIENTS, "1"),
    "condition": "",
    "sheet": "",
}

# Loads are zeroed before a run. Sensors that measure the same load in parallel are added.
LOADS = ("resistance", "tow_force", "thrust", "duct_thrust", "torque")
LOADS += ("force_x", "force_y", "force_z")
# A ship with several shafts has these for each shaft, such as thrust_port. All but the angle
# also appear in tables of mean values.
SHAFT_MEANS = ("thrust", "duct_thrust", "torque", "shaft_rate")
SHAFT_QUANTITIES = (*SHAFT_MEANS, "shaft_angle")

CONDITIONS = {
    "level": "Level ice",
    "side_cut": "Side-cut ice",
    "presawn": "Pre-sawn ice",
    "tbi": "True broken ice",
    "broken": "Broken ice",
    "brash": "Brash ice",
    "ridge": "Ridge",
    "open_water": "Open water",
}


def name_key(name: str) -> str:
    """A form of the name for comparisons, which ignores letter case, spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip()).casefold()


def quantity_of(name: str) -> str | None:
    """The standard quantity that a name refers to, such as `thrust` for `thrust_port`."""
    key = name_key(name)
    if key in SI_UNITS:
        return key
    return next((q for q in SHAFT_QUANTITIES if key.startswith(q + "_")), None)


def parse_condition(text: str) -> str:
    """The standard name of the condition in `text`, such as `presawn` for "Pre-sawn"."""
    for condition in CONDITIONS:
        if name_key(text).strip(".*").replace("_", "") == condition.replace("_", ""):
            return condition
    raise IcetankError(f'"{text}" is not a condition. {suggest(text, CONDITIONS)}')
