"""`ice/`: where each sheet lies, and what was measured on it."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..base.quantities import name_key
from ..base.validation import DateTime, Length, Position, Settings, Stress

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
    """One ice sheet. Its targets are the values that it was grown for; results never use them."""

    sheet: str
    start: Position
    end: Position
    target_thickness: Length | None = None
    target_strength: Stress | None = None
    tempered: DateTime | None = None
    note: str = ""

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.end <= self.start:
            raise ValueError("the end must lie beyond the start; positions rise along the run.")
        return self


class ThicknessReading(Settings):
    sheet: str
    position: Position | None = None
    time: str = ""
    thickness: Length


Method = BeforeValidator(lambda text: name_key(str(text)))


class BeamTest(Settings):
    beam_length: Length | None = None
    beam_width: Length | None = None
    beam_thickness: Length | None = None

    @property
    def size(self) -> dict[str, float]:
        return {key: getattr(self, f"beam_{key}") for key in ("length", "width", "thickness")}

    def require_size(self) -> None:
        if not all(self.size.values()):
            raise ValueError("fill in beam_length, beam_width and beam_thickness.")


class StrengthReading(BeamTest):
    """A flexural strength, or a beam's size with its breaking `load` or its `trace` file."""

    sheet: str
    position: Position | None = None
    time: DateTime | None = None
    flexural_strength: Stress | None = None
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

    def thickness_of(self, sheet: str) -> list[tuple[float | None, float]]:
        """The (position [m], thickness [m]) of each reading on this sheet."""
        return [(r.position, r.thickness) for r in self.thickness if r.sheet == sheet]
