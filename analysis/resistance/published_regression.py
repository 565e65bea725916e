"""The ship's resistance from a published regression instead of from tests."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ...records.schema.campaign_settings import CampaignSettings, StatedResistance
from ..core.water import sea_water
from .forms import LINEAR_FORMS, Conditions
from .ship import outside_of


@dataclass(frozen=True)
class StatedShip:
    """The ship's resistance from the coefficients under `[stated.resistance]`.

        R = ρw g B h² (a + b Fh + c Fh² + d Cn),    Fh = V/√(g h),    Cn = σ/(ρw g h)

    This is the form of Tatinclaux et al. (1989). R is in N, `beam` B in m, `flexural_strength` σ in
    Pa and `water_density` ρw in kg/m³. The class can be used in place of a `ShipResistance`, but it
    gives no uncertainty.
    """

    stated: StatedResistance
    beam: float
    flexural_strength: float
    water_density: float
    water: None = None

    @classmethod
    def of(cls, settings: CampaignSettings, stated: StatedResistance) -> "StatedShip":
        if not settings.ship.beam or not settings.target.flexural_strength:
            raise IcetankError("[stated.resistance] needs ship.beam and target.flexural_strength.")
        density = sea_water(settings).density
        return cls(stated, settings.ship.beam, settings.target.flexural_strength, density)

    @property
    def tested(self) -> dict[str, Floats]:
        stated = self.stated
        return {
            "speed": np.array(stated.tested_speed),
            "thickness": np.array(stated.tested_thickness),
        }

    def at(self, *, speed: ArrayLike, thickness: ArrayLike) -> pd.DataFrame:
        """Return the `resistance` [N] at each speed [m/s] and thickness [m]. Inputs broadcast."""
        given = (
            np.asarray(x, dtype=np.float64) for x in (speed, thickness, self.flexural_strength)
        )
        v, h, strength = (x.ravel() for x in np.broadcast_arrays(*given))
        form = LINEAR_FORMS["tatinclaux-full"]
        design = form.design(Conditions(v, h, strength, self.beam, self.water_density))
        resistance = design @ [getattr(self.stated, term) for term in form.terms]
        table = pd.DataFrame({"speed": v, "thickness": h, "resistance": resistance, "u95": np.nan})
        return table.assign(outside=outside_of(table, self.tested))
