"""From model to ship: the ratios of scale, and the ship's resistance in open water."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ...records.schema.campaign_settings import CampaignSettings
from ..core.points_table import column, of_condition
from ..core.scaling import ship_over_model
from ..core.water import Water, sea_water, tank_water
from .open_water import FormFactor, WaterCurve, WettedHull, ittc78, prohaska


@dataclass(frozen=True)
class Similitude:
    """The scale and the two waters. Call it with a kind of quantity to get ship over model."""

    scale: float
    tank: Water
    sea: Water

    @classmethod
    def of(cls, settings: CampaignSettings) -> "Similitude":
        tank, scale = tank_water(settings), settings.ship.scale
        if not tank or not scale:
            raise IcetankError(
                "Scaling to the ship needs ship.scale and water.tank_density (--scale, "
                "--water-density)."
            )
        return cls(scale, tank, sea_water(settings))

    def __call__(self, kind: str) -> float:
        return ship_over_model(
            kind, scale=self.scale, density_ratio=self.sea.density / self.tank.density
        )


@dataclass(frozen=True, eq=False)
class ShipWater:
    """The ship's open-water resistance by ITTC-78.

    `table` has the measured points, with their coefficients and their values at ship scale.
    """

    curve: WaterCurve
    hull: WettedHull
    form_factor: FormFactor
    settings: CampaignSettings
    measured: pd.DataFrame
    warnings: list[Notice]

    @classmethod
    def of(cls, points: pd.DataFrame, settings: CampaignSettings) -> "ShipWater":
        """Set up the extrapolation from the open-water points.

        If the wetted surface is not given, it is estimated as S = 1.7 L T + ∇/T [m²], from the
        length L [m], the draught T [m] and the displaced volume ∇ [m³]. This is known as the
        Denny-Mumford formula; no publication was consulted.
        """
        ship, similar, warnings = settings.ship, Similitude.of(settings), []
        if (curve := WaterCurve.of(points)) is None:
            raise IcetankError("There is no open-water point.")
        surface = ship.wetted_surface
        if surface is None and ship.length and ship.draught and ship.displacement:
            surface = (
                1.7 * ship.length * ship.draught
                + ship.displacement / similar.sea.density / ship.draught
            )
            warnings.append(
                Notice(
                    "wetted-surface-estimated",
                    "ship.wetted_surface is not given, so it is estimated as 1.7 L T + ∇/T = "
                    f"{surface:.0f} m².",
                )
            )
        if not surface or not ship.length:
            raise IcetankError(
                "The ITTC-78 method needs ship.length and ship.wetted_surface (--length, "
                "--wetted-surface)."
            )
        hull = WettedHull(ship.length / similar("length"), surface / similar("area"), similar.tank)
        rows = of_condition(points, "open_water")
        rows = rows.loc[rows["speed"] > 0]
        factor = FormFactor(ship.form_factor or 1.0, np.nan, 0)
        if ship.form_factor is None:
            try:
                found = prohaska(hull, column(rows, "speed"), column(rows, "resistance"))
                if found.value < 1 or found.u95 > 0.2:
                    raise IcetankError(
                        f"Prohaska's method gives 1 + k = {found.value:.2f} ± {found.u95:.2f}, "
                        "which is under 1 or too uncertain."
                    )
                factor = found
            except IcetankError as error:
                warnings.append(
                    Notice(
                        "no-form-factor",
                        f"{error} No form factor is applied; give ship.form_factor to have one.",
                    )
                )
        return cls(curve, hull, factor, settings, rows, warnings)

    def _scaled(self, speed: Floats, resistance: Floats) -> pd.DataFrame:
        ship, similar = self.settings.ship, Similitude.of(self.settings)
        return ittc78(
            self.hull,
            speed,
            resistance,
            scale=similar.scale,
            sea=similar.sea,
            form_factor=self.form_factor.value,
            roughness=ship.roughness,
            air_drag_area=ship.air_drag_area,
        )

    @property
    def table(self) -> pd.DataFrame:
        return self._scaled(column(self.measured, "speed"), column(self.measured, "resistance"))

    def at(self, model_speed: Floats) -> Floats:
        """Return the ship's resistance [N] at the speed that corresponds to `model_speed` [m/s].

        Below the tested speeds, the resistance coefficient is that of the lowest one.
        """
        speed = np.maximum(model_speed, self.curve.speeds[0])
        return (
            column(self._scaled(speed, self.curve(speed)), "ship_resistance")
            * (model_speed / speed) ** 2
        )


@dataclass(frozen=True, eq=False)
class ScaledWater:
    """Open-water resistance that is scaled like ice resistance, by λ³ ρsea/ρtank.

    This is exact at a scale of 1. Otherwise it is too high, because the model has relatively more
    skin friction than the ship.
    """

    curve: WaterCurve
    similitude: Similitude

    def at(self, model_speed: Floats) -> Floats:
        return self.curve(model_speed) * self.similitude("force")
