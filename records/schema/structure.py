"""The tables `[[structure]]` and `[estimates]` of `campaign.toml`."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from ..base.errors import IcetankError, suggest
from ..base.plausible_ranges import MODULUS, SCALE, STRENGTH, STRUCTURE_WIDTH
from ..base.quantities import name_key
from ..base.validation import (
    Length,
    Name,
    Rate,
    Settings,
    Speed,
    Stress,
    WrongKeyError,
    checked,
    in_unit,
)

_Mode = Literal["crushing", "bending", "buckling", "splitting", "creep", "mixed"]
MODES: tuple[str, ...] = get_args(_Mode)


def parse_mode(text: Any) -> str:
    if (key := name_key(str(text))) not in MODES:
        raise IcetankError(f'"{text}" is not a failure mode. {suggest(key, MODES)}')
    return key


def _checked_angle(angle: float, limit: float) -> float:
    if not 0 < angle <= math.radians(limit) + 1e-9:
        raise IcetankError(
            f'it must lie between 0 and {limit:g}°. A bare number is in radians; write "30 deg".'
        )
    return angle


Mode = Annotated[_Mode, checked(parse_mode)]
_Angle = Annotated[float, checked(lambda a: _checked_angle(a, 90)), in_unit("rad")]
_Nose = Annotated[float, checked(lambda a: _checked_angle(a, 180)), in_unit("rad")]
_Size = Annotated[float, in_unit("m"), Field(ge=0)]


class Structure(Settings):
    """A structure at full scale. Only `natural_frequency` is that of the model, on its mount.

    With `froude` scaling, model loads are multiplied by λ³, where λ is the scale. With `crushing`
    scaling, they are multiplied by λ² and by the ratio of the compressive strengths.
    """

    name: Annotated[Name, Field(min_length=1)]
    shape: Literal["cylinder", "flat", "wedge", "cone", "slope"]
    width: Annotated[Length, STRUCTURE_WIDTH]
    scale: Annotated[float, Field(ge=1), SCALE]
    slope: _Angle | None = None
    top_width: _Size | None = None
    ride_height: _Size | None = None
    nose_angle: _Nose | None = None
    natural_frequency: Rate | None = None
    scaling: Literal["froude", "crushing"] = "froude"

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.sloping and not (self.slope and self.slope < math.pi / 2 - 1e-6):
            raise WrongKeyError(
                "slope", f'a {self.shape} needs a slope below 90°, such as "30 deg".'
            )
        if self.sloping and self.scaling == "crushing":
            raise WrongKeyError(
                "scaling", f'ice bends on a {self.shape}, so its scaling must be "froude".'
            )
        fits = {
            "slope": self.sloping,
            "ride_height": self.sloping,
            "top_width": self.shape == "cone",
            "nose_angle": self.shape == "wedge",
        }
        if odd := [key for key, fit in fits.items() if getattr(self, key) is not None and not fit]:
            raise WrongKeyError(odd[0], f'the shape "{self.shape}" has no {odd[0]}. Remove it.')
        if (self.top_width or 0) > self.width:
            raise WrongKeyError(
                "top_width", "it exceeds the width at the waterline. A cone narrows upward."
            )
        return self

    @property
    def sloping(self) -> bool:
        return self.shape in ("cone", "slope")

    @property
    def model_width(self) -> float:
        return self.width / self.scale


class EstimateInputs(Settings):
    """Full-scale inputs of the published formulas, named as the options of `icetank estimate`."""

    stem_angle: _Angle | None = None
    waterline_angle: _Angle | None = None
    buttock_angle: _Angle | None = None
    bow_length: Length | None = None
    parallel_length: _Size | None = None
    bow_area: Annotated[float, in_unit("m2"), Field(gt=0)] | None = None
    bulb: bool | None = None
    mu0: float | None = Field(default=None, gt=1)
    eta2: float | None = Field(default=None, gt=0)
    vance_hull: str | None = None
    ice_class: str | None = None
    fixed_pitch: bool | None = None
    open_water_speed: Speed | None = None
    modulus: Annotated[Stress, MODULUS] | None = None
    snow: _Size | None = None
    reference_strength: Annotated[Stress, STRENGTH] | None = None
    rubble_height: Length | None = None
    rubble_angle: _Angle | None = None
    friction_angle: _Angle | None = None
    porosity: float | None = Field(default=None, ge=0, lt=1)
    ridge_width: Length | None = None
    ridge_depth: Length | None = None
    bond_strength: Stress | None = None
