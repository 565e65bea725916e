"""The result of one beam test or one plate test, outside any campaign."""

from dataclasses import dataclass

from ...records.base.notices import Notice
from .datasheet import impossible_value_warnings
from .formulas import BEAM_MODULUS, BEAM_STRENGTH, plate_length, plate_modulus


@dataclass(frozen=True)
class BeamResult:
    """A beam's `flexural_strength` [Pa], and its `modulus` [Pa] if a deflection was measured."""

    flexural_strength: float
    modulus: float | None
    warnings: list[Notice]


@dataclass(frozen=True)
class PlateResult:
    """A floating sheet's `characteristic_length` [m] and `modulus` [Pa]."""

    characteristic_length: float
    modulus: float
    warnings: list[Notice]


def analyse_beam(
    method: str,
    *,
    load: float,
    length: float,
    width: float,
    thickness: float,
    deflection: float | None = None,
) -> BeamResult:
    """Evaluate a "cantilever" or "three_point" beam that broke under `load` [N].

    Its sizes and its `deflection` at that load are in metres. The equations are in `formulas.py`.
    """
    size = {"length": length, "width": width, "thickness": thickness}
    strength = BEAM_STRENGTH[method](load=load, **size)
    warnings = impossible_value_warnings("flexural_strength", [strength])
    modulus = None
    if deflection:
        modulus = BEAM_MODULUS[method](stiffness=load / deflection, **size)
        warnings += impossible_value_warnings("modulus", [modulus])
    return BeamResult(strength, modulus, warnings)


def analyse_plate(
    *,
    load: float,
    deflection: float,
    thickness: float,
    water_density: float,
    load_radius: float,
    poisson: float,
) -> PlateResult:
    """Evaluate a floating sheet that sank by `deflection` [m] under `load` [N].

    The other arguments and the equations are those of `plate_length` and `plate_modulus`.
    """
    length = plate_length(
        stiffness=load / deflection, water_density=water_density, load_radius=load_radius
    )
    modulus = plate_modulus(
        length=length, thickness=thickness, water_density=water_density, poisson=poisson
    )
    return PlateResult(length, modulus, impossible_value_warnings("modulus", [modulus]))
