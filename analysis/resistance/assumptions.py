"""The values that a prediction needs in addition to its points, and their defaults.

The defaults are general knowledge. They were not taken from a publication.
"""

from dataclasses import dataclass
from typing import Literal

Origin = Literal["assumed", "stated", "measured", "fitted"]

TITLES = {
    "thickness_exponent": "Thickness exponent",
    "breaking_share": "Breaking share",
    "speed_exponent": "Speed exponent",
    "sheet_repeatability": "Sheet-to-sheet repeatability",
    "buoyancy_share": "Buoyancy share",
    "friction_factor": "Friction factor",
    "thrust_deduction": "Thrust deduction",
}


@dataclass(frozen=True)
class Assumption:
    """A value with its 95 % uncertainty. A "fitted" value is pooled with the default."""

    name: str
    value: float
    u95: float
    origin: Origin

    @property
    def title(self) -> str:
        return TITLES[self.name]


# R is proportional to h^x, and x lies between 1 and 2 in the published formulas.
USUAL_EXPONENT = Assumption("thickness_exponent", 1.5, 0.5, "assumed")
USUAL_SHARE = Assumption("breaking_share", 0.4, 0.4, "assumed")
# d ln R / d ln V. It is needed only if one speed was tested.
USUAL_SPEED_EXPONENT = Assumption("speed_exponent", 0.35, 0.4, "assumed")
USUAL_DEDUCTION = Assumption("thrust_deduction", 0.1, 0.08, "assumed")


def stated_or(value: float | None, usual: Assumption) -> Assumption:
    """Return the stated value with half the default's uncertainty, or else the default."""
    return usual if value is None else Assumption(usual.name, value, usual.u95 / 2, "stated")
