"""A model's loads as pressures, and at full size."""

import math
from dataclasses import dataclass
from typing import Any

from ..core.scaling import ship_over_model
from .statistics import FORCES


def effective_pressure(*, load: float, width: float, thickness: float) -> float:
    """The load over the projected area: F/(D h)."""
    return load / (width * thickness)


def pressures(
    row: dict[str, Any], *, width: float, thickness: float, compressive_strength: float | None
) -> dict[str, float]:
    """Of the first, mean and largest peak; `indentation` is the largest's over the strength."""
    found = {
        f"{name}_pressure": effective_pressure(load=row[name], width=width, thickness=thickness)
        for name in ("first_peak", "mean_peak", "largest")
    }
    return found | {"indentation": found["largest_pressure"] / (compressive_strength or math.nan)}


@dataclass(frozen=True)
class FullScale:
    """Froude and Cauchy scaling, or for crushing λ² times a `strength_ratio` of full over model."""

    scale: float
    density_ratio: float = 1.0
    strength_ratio: float | None = None

    def __call__(self, kind: str) -> float:
        if self.strength_ratio and kind in ("force", "stress"):
            return self.strength_ratio * self.scale ** (2 * (kind == "force"))
        return ship_over_model(kind, scale=self.scale, density_ratio=self.density_ratio)

    def of(self, row: dict[str, Any]) -> dict[str, float]:
        """The row's loads, pressures and conditions."""
        kinds = dict.fromkeys(FORCES, "force") | {"speed": "speed", "thickness": "length"}
        kinds |= {name: "stress" for name in row if name.endswith(("_pressure", "_strength"))}
        return {name: row[name] * self(kind) for name, kind in kinds.items() if name in row}
