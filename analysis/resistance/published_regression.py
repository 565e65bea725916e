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
    """It answers as a `ShipResistance` does, with no interval."""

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
        given = (
            np.asarray(x, dtype=np.float64) for x in (speed, thickness, self.flexural_strength)
        )
        v, h, strength = (x.ravel() for x in np.broadcast_arrays(*given))
        form = LINEAR_FORMS["tatinclaux-full"]
        design = form.design(Conditions(v, h, strength, self.beam, self.water_density))
        resistance = design @ [getattr(self.stated, term) for term in form.terms]
        table = pd.DataFrame({"speed": v, "thickness": h, "resistance": resistance, "u95": np.nan})
        return table.assign(outside=outside_of(table, self.tested))
