"""Shimansky's coefficients of a bow's form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.reading.reader import read_file


@dataclass(frozen=True)
class BowForm:
    """`mu0` is 1 + the thrust over the downward force; `eta2` is the side force over the thrust."""

    mu0: float
    eta2: float


def shimansky(*, x: ArrayLike, waterline_angle: ArrayLike, frame_angle: ArrayLike) -> BowForm:
    """From stations between the stem and the greatest beam; frame angles are from the vertical."""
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
        raise IcetankError("A bow with no entrance or no flare presses no ice down.")
    return BowForm(1 + along / down, across / along)


def wedge_form(*, stem_angle: float, waterline_angle: float) -> BowForm:
    """A bow of two planes: μ0 = 1 + tan φ and η2 = cot α."""
    return BowForm(1 + math.tan(stem_angle), 1 / math.tan(waterline_angle))


def read_bow(
    path: Path, columns: Sequence[str], warnings: list[Notice], options: FileOptions | None = None
) -> BowForm:
    """From a table of `x`, `waterline_angle` and `frame_angle`."""
    data = read_file(path, columns, options)
    warnings += data.warnings
    angles = {name: data.numbers(name, "rad") for name in ("waterline_angle", "frame_angle")}
    x = data.numbers("x", "m")
    try:
        return shimansky(x=x, **angles)
    except IcetankError as error:
        raise IcetankError(f"{path}: {error}") from None
