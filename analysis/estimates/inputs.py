"""The formulas' inputs: their units, their physical limits and their scaling."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...records.base.errors import IcetankError
from ..core.scaling import ship_over_model

# The inputs for one ship or structure in one ice condition, by argument name and in SI.
Case = Mapping[str, Any]

_KINDS = {
    "length": (
        "m",
        "thickness length beam draught bow_length parallel_length snow diameter width top_width "
        "ride_height ride_thickness floe_width rubble_height ridge_width ridge_depth",
    ),
    "area": ("m2", "bow_area"),
    "speed": ("m/s", "speed open_water_speed"),
    "stress": (
        "Pa",
        "flexural_strength compressive_strength brittle_strength reference_strength modulus "
        "cohesion bond_strength",
    ),
    "power": ("W", "power"),
    "density": ("kg/m3", "water_density ice_density"),
    "angle": (
        "rad",
        "stem_angle waterline_angle buttock_angle slope nose_angle rubble_angle friction_angle",
    ),
    "number": ("1", "friction ice_friction poisson porosity contact mu0 eta2 shafts merit"),
}
KIND = {name: kind for kind, (_, names) in _KINDS.items() for name in names.split()}
UNITS = {name: _KINDS[kind][0] for name, kind in KIND.items()}
_MAY_BE_ZERO = (
    *("speed", "snow", "top_width", "ride_height", "parallel_length", "cohesion"),
    *("friction", "ice_friction", "poisson", "porosity"),
)
_UPPER_LIMITS = {"poisson": 0.5, "porosity": 1.0}
_MAY_BE_90_DEGREES = ("stem_angle", "waterline_angle", "buttock_angle")


def words(name: str) -> str:
    """An argument's name as it is written in a message."""
    symbols = {"mu0": "bow coefficient μ0", "eta2": "bow coefficient η2"}
    return symbols.get(name, name.replace("_", " "))


def refuse_impossible(case: Case) -> None:
    """Raise an error for a value that is physically impossible for ice, a hull or a structure."""
    given = {name: value for name, value in case.items() if name in KIND and value is not None}
    for name, value in given.items():
        if not math.isfinite(value) or value < 0 or (value == 0 and name not in _MAY_BE_ZERO):
            least = "zero or more" if name in _MAY_BE_ZERO else "more than zero"
            raise IcetankError(f"The {words(name)} is {value:g}, and must be {least}.")
        if value >= _UPPER_LIMITS.get(name, math.inf):
            raise IcetankError(
                f"The {words(name)} is {value:g}, and must be below {_UPPER_LIMITS[name]}."
            )
        limit = 180 if name == "nose_angle" else 90
        limit += 1e-6 if name in _MAY_BE_90_DEGREES else -1e-6
        if KIND[name] == "angle" and math.degrees(value) > limit:
            raise IcetankError(
                f"The {words(name)} is {math.degrees(value):.4g}°, and must be below {limit:.0f}°. "
                'A number with no unit is in radians; write degrees as "30 deg".'
            )
    if given.get("ice_density", 0) >= given.get("water_density", math.inf):
        raise IcetankError(
            "Ice that is as dense as the water does not float. Check both densities."
        )
    if given.get("top_width", 0) > given.get("width", math.inf):
        raise IcetankError(
            "The top width exceeds the width at the waterline. A cone narrows upward; check both."
        )
    if given.get("bow_length", 0) + given.get("parallel_length", 0) > given.get("length", math.inf):
        raise IcetankError(
            "The bow and the parallel body are together longer than the ship. Check the lengths."
        )


@dataclass(frozen=True)
class Scaling:
    """Froude and Cauchy scaling of the formulas' inputs.

    `scale` is the full-scale length over the model's. `density_ratio` is the density of the sea
    water over that of the tank water.
    """

    scale: float
    density_ratio: float = 1.0

    def __call__(self, kind: str) -> float:
        """The full-scale value over the model value, for a kind of quantity such as "force"."""
        if kind in ("angle", "number", "density"):
            return self.density_ratio if kind == "density" else 1
        return ship_over_model(kind, scale=self.scale, density_ratio=self.density_ratio)

    def up(self, case: Case) -> dict[str, Any]:
        """A model's case at full scale."""
        return {
            name: value * self(KIND[name]) if name in KIND and value is not None else value
            for name, value in case.items()
        }

    def down(self, case: Case) -> dict[str, Any]:
        """A full-scale case at model scale."""
        return Scaling(1 / self.scale, 1 / self.density_ratio).up(case)
