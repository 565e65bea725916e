"""The formulas' inputs, taken from a campaign."""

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

# Each measured property's name in the formulas, and its name on a data sheet.
_MEASURED = {
    "modulus": "modulus",
    "compressive_strength": "compressive_strength",
    "friction": "friction",
    "ice_density": "density",
}


def _known(case: dict[str, Any]) -> dict[str, Any]:
    """The case without the values that are None or NaN."""
    return {name: x for name, x in case.items() if x is not None and x == x}


@dataclass(frozen=True, eq=False)
class Cases:
    """The formulas' inputs for a campaign's ship, or for one of its structures if that is given."""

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
                # The sheet's own data sheet reports the error. The formulas list missing inputs.
                continue
        return sheets

    def model_ice(self, sheet: str = "") -> dict[str, float]:
        """The model ice's modulus, compressive strength, friction and density, if known.

        A value in the settings comes first, then that measured on this sheet, and then the mean
        over all sheets.
        """
        found = {}
        for name, key in _MEASURED.items():
            values = {n: value for n, s in self._sheets.items() if (value := s.value(key))}
            configured = getattr(self.campaign.settings.model_ice, key, None)
            if configured or values:
                found[name] = (
                    configured or values.get(sheet) or float(np.mean(list(values.values())))
                )
        return found

    @cached_property
    def _configured(self) -> dict[str, Any]:
        """The full-scale inputs that campaign.toml gives."""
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
        """The inputs for the target condition at full scale.

        An ice property that the target does not give is scaled up from the model ice, and added to
        `notes`.
        """
        measured = self.scaling.up(self.model_ice()) if self.scaling else {}
        if taken := [words(name) for name in measured if name not in self._configured]:
            notes.append(
                "These have no target value, so they are scaled from the model ice: "
                f"{', '.join(taken)}."
            )
        return measured | self._configured

    def model(self, sheet: str, **conditions: float | None) -> Estimates:
        """The model's estimates in a sheet, at a `speed`, `thickness` and `flexural_strength`."""
        if self.scaling is None:
            raise IcetankError("The estimates need the model's scale. Set ship.scale.")
        case = self.scaling.down(self._configured)
        # The target's values must not be used for a sheet on which these were not measured.
        case |= dict.fromkeys(("speed", "thickness", "flexural_strength", "snow"))
        measured = self.model_ice(sheet)
        found = compare_estimates(self.subject, case | measured | _known(conditions), self.scaling)
        if taken := [words(name) for name in _MEASURED if name in case and name not in measured]:
            found.notes.append(
                f"These were not measured, so the target values are used: {', '.join(taken)}."
            )
        return found
