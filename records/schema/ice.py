"""`ice/`: where each sheet lies, and what was measured on it."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..base.plausible_ranges import BEAM_SIZE
from ..base.quantities import name_key
from ..base.validation import (
    DateTime,
    Lane,
    Length,
    ModelStrength,
    ModelThickness,
    Settings,
    TankPosition,
    WrongKeyError,
)

ICE_UNITS = {
    "start": "m",
    "end": "m",
    "position": "m",
    "thickness": "m",
    "flexural_strength": "Pa",
    "target_thickness": "m",
    "target_strength": "Pa",
    "load": "N",
    "beam_length": "m",
    "beam_width": "m",
    "beam_thickness": "m",
}


class Sheet(Settings):
    """One ice sheet. Its targets are the values that it was grown for; results never use them.

    `lanes` is the number of tracks that lie side by side in it. They are numbered from 1.
    """

    sheet: str
    start: TankPosition
    end: TankPosition
    target_thickness: ModelThickness | None = None
    target_strength: ModelStrength | None = None
    lanes: Lane = 1
    tempered: DateTime | None = None
    note: str = ""

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.end <= self.start:
            raise WrongKeyError(
                "end", "it must lie beyond the start; positions rise along the run."
            )
        return self


class ThicknessReading(Settings):
    sheet: str
    lane: Lane | None = None
    position: TankPosition | None = None
    time: str = ""
    thickness: ModelThickness


Method = BeforeValidator(lambda text: name_key(str(text)))


class BeamTest(Settings):
    beam_length: Annotated[Length, BEAM_SIZE] | None = None
    beam_width: Annotated[Length, BEAM_SIZE] | None = None
    beam_thickness: Annotated[Length, BEAM_SIZE] | None = None

    @property
    def size(self) -> dict[str, float]:
        return {key: getattr(self, f"beam_{key}") for key in ("length", "width", "thickness")}

    def require_size(self) -> None:
        if not all(self.size.values()):
            raise ValueError("fill in beam_length, beam_width and beam_thickness.")


class StrengthReading(BeamTest):
    """A flexural strength, or a beam's size with its breaking `load` or its `trace` file."""

    sheet: str
    position: TankPosition | None = None
    time: DateTime | None = None
    flexural_strength: ModelStrength | None = None
    method: Annotated[Literal["cantilever", "three_point"], Method] = "cantilever"
    load: float | None = Field(default=None, gt=0)
    trace: str = ""
    trace_channel: str = ""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.flexural_strength is None:
            if not (self.load or self.trace):
                raise ValueError("fill in flexural_strength, or a beam's load or trace.")
            self.require_size()
        return self


@dataclass(frozen=True)
class Ice:
    sheets: dict[str, Sheet]
    thickness: list[ThicknessReading]
    strength: list[StrengthReading]

    def thickness_of(self, sheet: str, lane: int | None = None) -> list[tuple[float | None, float]]:
        """The (position [m], thickness [m]) of each reading on this sheet, or on one of its lanes.

        A lane with no readings of its own has those that name no lane, or else all of them.
        """
        readings = [r for r in self.thickness if r.sheet == sheet]
        if lane:
            own, common = ([r for r in readings if r.lane == one] for one in (lane, None))
            readings = own or common or readings
        return [(r.position, r.thickness) for r in readings]

    def measured_lanes(self, sheet: str) -> set[int | None]:
        """The lanes that the sheet's thickness readings name. None stands for the whole sheet."""
        return {reading.lane for reading in self.thickness if reading.sheet == sheet}
