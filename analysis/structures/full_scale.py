"""A model structure's loads as pressures, and at full scale."""

import math
from dataclasses import dataclass
from typing import Any

from ..core.scaling import ship_over_model
from .statistics import FORCES


def effective_pressure(*, load: float, width: float, thickness: float) -> float:
    """The effective pressure [Pa]: the load over the projected contact area.

        p = F/(D h)

    F `load` [N], D `width` [m], h `thickness` [m].

    Source: SR186 (1983), section 3.3.2, equation 1, first hand.
    """
    return load / (width * thickness)


def pressures(
    row: dict[str, Any], *, width: float, thickness: float, compressive_strength: float | None
) -> dict[str, float]:
    """The effective pressures [Pa] of the first, mean and largest peak in a summary `row`.

    "indentation" is the indentation factor [-]: the largest pressure over
    the `compressive_strength` [Pa], or NaN without one.
    """
    found = {
        f"{name}_pressure": effective_pressure(load=row[name], width=width, thickness=thickness)
        for name in ("first_peak", "mean_peak", "largest")
    }
    return found | {"indentation": found["largest_pressure"] / (compressive_strength or math.nan)}


@dataclass(frozen=True)
class FullScale:
    """The scaling of a structure's loads from the model to full scale.

        F = Fm λ³ ρsea/ρtank    by Froude and Cauchy scaling
        F = Fm λ² β             for crushing, if β is given

    λ `scale` [-], ρsea/ρtank `density_ratio` [-]. β `strength_ratio` [-] is the full-scale
    compressive strength over the model's.

    Source: the crushing law is equation 4 of Vershin et al. (1975), as translated in SR160 (1978).
    The original was not opened.
    """

    scale: float
    density_ratio: float = 1.0
    strength_ratio: float | None = None

    def __call__(self, kind: str) -> float:
        """The full-scale value over the model value, for a kind of quantity such as "force"."""
        if self.strength_ratio and kind == "force":
            return self.strength_ratio * self.scale**2
        if self.strength_ratio and kind == "stress":
            return self.strength_ratio
        return ship_over_model(kind, scale=self.scale, density_ratio=self.density_ratio)

    def of(self, row: dict[str, Any]) -> dict[str, float]:
        """The loads, pressures, speed and ice properties in a summary `row`, at full scale."""
        kinds = dict.fromkeys(FORCES, "force") | {"speed": "speed", "thickness": "length"}
        kinds |= {name: "stress" for name in row if name.endswith(("_pressure", "_strength"))}
        return {name: row[name] * self(kind) for name, kind in kinds.items() if name in row}
