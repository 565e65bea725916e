"""The formulas' inputs, as a campaign gives them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...records.base.errors import IcetankError
from ...records.campaign.folder import Campaign
from ...records.schema.structure import Structure
from ..core.water import sea_water, tank_water
from ..ice.datasheet import DataSheet, data_sheet
from .comparison import Estimates, compare_estimates
from .inputs import Scaling, words

# The formulas' names for the properties on a data sheet.
_MEASURED = {
    "modulus": "modulus",
    "compressive_strength": "compressive_strength",
    "friction": "friction",
    "ice_density": "density",
}


def _known(case: dict[str, Any]) -> dict[str, Any]:
    return {name: x for name, x in case.items() if x is not None and x == x}


@dataclass(frozen=True, eq=False)
class Cases:
    """Of the campaign's ship, or else of one of its structures."""

    campaign: Campaign
    structure: Structure | None = None

    @property
    def subject(self) -> str:
        return self.structure.shape if self.structure else "ship"

    @cached_property
    def scaling(self) -> Scaling | None:
        settings = self.campaign.settings
        scale = self.structure.scale if self.structure else settings.ship.scale
        tank = tank_water(settings)
        ratio = sea_water(settings).density / tank.density if tank else 1.0
        return Scaling(scale, ratio) if scale else None

    @cached_property
    def _sheets(self) -> dict[str, DataSheet]:
        sheets = {}
        for name in self.campaign.sheets:
            try:
                sheets[name] = data_sheet(self.campaign, name)
            except IcetankError:
                continue  # its own data sheet says what is wrong; the formulas list what they lack
        return sheets

    def model_ice(self, sheet: str = "") -> dict[str, float]:
        """As the settings state it, as measured on the sheet, or else the mean over all sheets."""
        found = {}
        for name, key in _MEASURED.items():
            values = {n: value for n, s in self._sheets.items() if (value := s.value(key))}
            stated = getattr(self.campaign.settings.model_ice, key, None)
            if stated or values:
                found[name] = stated or values.get(sheet) or float(np.mean(list(values.values())))
        return found

    @cached_property
    def _stated(self) -> dict[str, Any]:
        settings = self.campaign.settings
        ship, target, machinery = settings.ship, settings.target, settings.machinery
        case = target.model_dump(exclude={"lowest_speed", "exposure"})
        case["water_density"] = sea_water(settings).density
        if self.structure:
            sizes = {"width", "slope", "top_width", "ride_height", "nose_angle"}
            case |= self.structure.model_dump(include=sizes)
        else:
            case |= ship.model_dump(include={"length", "beam", "draught", "stem_angle"})
            case |= ship.model_dump(include={"waterline_angle"}, exclude_unset=True)
            case["power"] = machinery.power and machinery.power * (machinery.shaft_efficiency or 1)
            if settings.propeller:
                case |= {
                    "diameter": settings.propeller.diameter,
                    "shafts": settings.propeller.count,
                }
        return _known(case) | _known(settings.estimates.model_dump())

    def full_scale(self, notes: list[str]) -> dict[str, Any]:
        """The target. What it does not say of the ice is the model ice's, scaled."""
        measured = self.scaling.up(self.model_ice()) if self.scaling else {}
        if taken := [words(name) for name in measured if name not in self._stated]:
            notes.append(f"Scaled from the model ice, for want of a target: {', '.join(taken)}.")
        return measured | self._stated

    def model(self, sheet: str, **conditions: float | None) -> Estimates:
        """For the model in a sheet, at a `speed`, `thickness` and `flexural_strength`."""
        if self.scaling is None:
            raise IcetankError("The estimates need the model's scale. Set ship.scale.")
        case = self.scaling.down(self._stated)
        # The target's ice must not pass for a sheet's that was not measured.
        case |= dict.fromkeys(("speed", "thickness", "flexural_strength", "snow"))
        measured = self.model_ice(sheet)
        found = compare_estimates(self.subject, case | measured | _known(conditions), self.scaling)
        if taken := [words(name) for name in _MEASURED if name in case and name not in measured]:
            found.notes.append(f"Not measured, and so the target's: {', '.join(taken)}.")
        return found
