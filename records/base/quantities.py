"""The standard names of quantities and test conditions."""

import re
import unicodedata

from .errors import IcetankError, suggest

GRAVITY = 9.81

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

# Loads are zeroed before a run, and parallel sensors that share one add up.
LOADS = ("resistance", "tow_force", "thrust", "duct_thrust", "torque")
LOADS += ("force_x", "force_y", "force_z")
_PER_SHAFT = ("thrust", "duct_thrust", "torque", "shaft_rate", "shaft_angle")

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
    """A name without the case, spaces and hyphens that people vary."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip()).casefold()


def quantity_of(name: str) -> str | None:
    """The standard quantity that a name stands for: `thrust_port` is a thrust."""
    key = name_key(name)
    if key in SI_UNITS:
        return key
    return next((q for q in _PER_SHAFT if key.startswith(q + "_")), None)


def parse_condition(text: str) -> str:
    """The standard condition that `text` spells."""
    for condition in CONDITIONS:
        if name_key(text).replace("_", "") == condition.replace("_", ""):
            return condition
    raise IcetankError(f'"{text}" is not a condition. {suggest(text, CONDITIONS)}')
