"""Shimansky's coefficients of a bow's form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.reading.reader import read_table


@dataclass(frozen=True)
class BowForm:
    """Shimansky's coefficients, with any `warnings` from reading the bow's table.

    `mu0` is 1 plus the thrust over the downward force, and `eta2` is the side force over the
    thrust.
    """

    mu0: float
    eta2: float
    warnings: tuple[Notice, ...] = ()


def shimansky(*, x: ArrayLike, waterline_angle: ArrayLike, frame_angle: ArrayLike) -> BowForm:
    """Shimansky's coefficients μ0 and η2 [-], from stations between the stem and the greatest beam.

        k  = √(1 + tan²α)/(1 + tan²α + tan²β)
        Px = ∫ k tan²α dx,  Py = ∫ k tan α dx,  Pz = ∫ k tan α tan β dx
        μ0 = 1 + Px/Pz
        η2 = Py/Px

    Each station has its position `x` [m], α `waterline_angle` [rad] and β `frame_angle` [rad]. β is
    measured from the vertical. The integrals use the trapezoidal rule.

    Source: Shimansky (1938), as quoted in SR160 (1976), section 3.1.1.2. The original was not
    opened. The figure that defines the angles is lost, so their meanings are inferred. The report
    has μ0 = 1 + 1/η1 and prints η1 = Px/Pz. Its own values of μ0 need η1 = Pz/Px, which is used
    here.
    """
    x, a, b = (np.asarray(v, dtype=np.float64) for v in (x, waterline_angle, frame_angle))
    steps = np.diff(x)
    if len(x) < 2 or not (np.all(steps > 0) or np.all(steps < 0)):
        raise IcetankError("Give two or more stations, in order along the bow.")
    if not all(np.all((angle >= 0) & (angle < math.pi / 2)) for angle in (a, b)):
        raise IcetankError("Every station needs both its angles, from 0 to less than 90°.")
    a, b = np.tan(a), np.tan(b)
    k = np.sqrt(1 + a**2) / (1 + a**2 + b**2)
    along, across, down = (abs(float(np.trapezoid(k * a * part, x))) for part in (a, 1, b))
    if not along or not down:
        raise IcetankError(
            "A bow with no entrance angle or no flare cannot press ice down. Check the angles."
        )
    return BowForm(1 + along / down, across / along)


def wedge_form(*, stem_angle: float, waterline_angle: float) -> BowForm:
    """Shimansky's coefficients [-] of a bow that is made of two planes.

        μ0 = 1 + tan φ
        η2 = 1/tan α

    φ `stem_angle` [rad], α `waterline_angle` [rad].

    Source: derived from the integrals in `shimansky`, with constant angles.
    """
    return BowForm(1 + math.tan(stem_angle), 1 / math.tan(waterline_angle))


def read_bow(path: Path, columns: Sequence[str], options: FileOptions | None = None) -> BowForm:
    """The coefficients from a table of `x`, `waterline_angle` and `frame_angle`."""
    data = read_table(path, columns, options)
    angles = {name: data.numbers(name, "rad") for name in ("waterline_angle", "frame_angle")}
    x = data.numbers("x", "m")
    try:
        return replace(shimansky(x=x, **angles), warnings=tuple(data.warnings))
    except IcetankError as error:
        raise IcetankError(f"{path}: {error}") from None
