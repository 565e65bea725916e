"""The tables `ice/modulus.csv`, `density.csv`, `compression.csv` and `friction.csv`.

A row gives either the property itself, or the readings from which it is calculated.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.validation import Settings
from ..reading.validated_rows import read_rows
from ..schema.ice import ICE_UNITS, BeamTest, Method

Positive = Annotated[float, Field(gt=0)] | None
_UNITS = ICE_UNITS | {
    "modulus": "Pa",
    "deflection": "m",
    "load_radius": "m",
    "density": "kg/m3",
    "volume": "m3",
    "mass_water": "kg",
    "mass_afloat": "kg",
    "mass_submerged": "kg",
    "compressive_strength": "Pa",
    "area": "m2",
    "friction": "",
    "normal_force": "N",
    "tangential_force": "N",
}


class _IceTest(Settings):
    """A row of a table. It must fill in all the columns of one of the `ALTERNATIVES`."""

    ALTERNATIVES: ClassVar[tuple[tuple[str, ...], ...]]
    sheet: str

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not any(
            all(getattr(self, name) is not None for name in columns)
            for columns in self.ALTERNATIVES
        ):
            raise ValueError(
                "fill in "
                + "; or ".join(" and ".join(columns) for columns in self.ALTERNATIVES)
                + "."
            )
        return self


class ModulusTest(_IceTest, BeamTest):
    ALTERNATIVES = (("modulus",), ("load", "deflection"))
    method: Annotated[Literal["plate", "cantilever", "three_point"], Method] = "plate"
    position: float | None = None
    modulus: Positive = None
    load: float | None = None
    deflection: float | None = None
    load_radius: float = Field(default=0.0, ge=0)

    @model_validator(mode="after")
    def _beam_has_size(self) -> Self:
        if self.method != "plate" and self.modulus is None:
            self.require_size()
        return self


class DensityTest(_IceTest):
    """A density, or the readings that give it.

    The readings are either the `load` that holds a piece of `volume` under water, or three masses
    from a scale: the water alone, with the piece floating, and with the piece submerged.
    """

    ALTERNATIVES = (
        ("density",),
        ("load", "volume"),
        ("mass_water", "mass_afloat", "mass_submerged"),
    )
    density: float | None = Field(default=None, ge=500, le=1050)
    load: Positive = None
    volume: Positive = None
    mass_water: float | None = None
    mass_afloat: Positive = None
    mass_submerged: Positive = None

    @model_validator(mode="after")
    def _masses_rise(self) -> Self:
        masses = [
            m for m in (self.mass_water, self.mass_afloat, self.mass_submerged) if m is not None
        ]
        if masses != sorted(set(masses)):
            raise ValueError("mass_water, mass_afloat and mass_submerged must rise in that order.")
        return self


class CompressionTest(_IceTest):
    ALTERNATIVES = (("compressive_strength",), ("load", "area"))
    compressive_strength: Positive = None
    load: Positive = None
    area: Positive = None


class FrictionTest(_IceTest):
    ALTERNATIVES = (("friction",), ("normal_force", "tangential_force"))
    friction: float | None = Field(default=None, gt=0, lt=1)
    normal_force: Positive = None
    tangential_force: float | None = None


@dataclass(frozen=True)
class IceTests:
    """The rows of the four tables, and the warnings from reading them."""

    modulus: list[ModulusTest]
    density: list[DensityTest]
    compression: list[CompressionTest]
    friction: list[FrictionTest]
    warnings: list[Notice]

    @classmethod
    def read(cls, folder: Path, options: FileOptions) -> "IceTests":
        warnings: list[Notice] = []
        return cls(
            read_rows(ModulusTest, folder / "modulus.csv", _UNITS, warnings, options),
            read_rows(DensityTest, folder / "density.csv", _UNITS, warnings, options),
            read_rows(CompressionTest, folder / "compression.csv", _UNITS, warnings, options),
            read_rows(FrictionTest, folder / "friction.csv", _UNITS, warnings, options),
            warnings,
        )
