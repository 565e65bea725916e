"""Density and viscosity of fresh and sea water, or as they were measured."""

from dataclasses import dataclass

import gsw

from ...records.base.errors import IcetankError
from ...records.schema.campaign_settings import CampaignSettings

STANDARD_SALINITY = 0.03516504


@dataclass(frozen=True)
class Water:
    """Density [kg/m³] and kinematic viscosity [m²/s]."""

    density: float
    viscosity: float


def water_properties(*, temperature: float, salinity: float = 0.0) -> Water:
    """Return the density [kg/m³] and the kinematic viscosity [m²/s] of water at the surface.

    `temperature` t is in °C, and `salinity` S is in kg of salt per kg. The density ρ is that of
    TEOS-10, from the package gsw. The viscosity follows Sharqawy et al. (2010):

        ν = μw (1 + A S + B S²)/ρ
        μw = 4.2844e-5 + 1/(0.157 (t + 64.993)² − 91.296)    [Pa s]
        A = 1.541 + 1.998e-2 t − 9.52e-5 t²
        B = 7.974 − 7.561e-2 t + 4.724e-4 t²

    Below 0 °C, the viscosity is an extrapolation. Neither formula holds for water with urea or
    glycol.
    """
    if not (-3 <= temperature <= 40 and 0 <= salinity <= 0.042):
        raise IcetankError(
            f"Water of {temperature:g} °C and {1e3 * salinity:g} ppt is outside −3 to 40 °C and "
            '0 to 42 ppt. Write a salinity with its unit, as "35 ppt".'
        )
    t, s = temperature, salinity
    density = float(gsw.rho_t_exact(1e3 * s, t, 0))
    fresh = 4.2844e-5 + 1 / (0.157 * (t + 64.993) ** 2 - 91.296)
    a, b = 1.541 + 1.998e-2 * t - 9.52e-5 * t**2, 7.974 - 7.561e-2 * t + 4.724e-4 * t**2
    return Water(density, fresh * (1 + a * s + b * s**2) / density)


def tank_water(settings: CampaignSettings) -> Water | None:
    """Return the tank's water, or None if the settings give neither density nor temperature.

    A measured value is used before a calculated one. The default temperature is 0 °C.
    """
    water = settings.water
    if water.tank_density is None and water.tank_temperature is None:
        return None
    known = water_properties(
        temperature=water.tank_temperature or 0.0, salinity=water.tank_salinity
    )
    return Water(water.tank_density or known.density, water.tank_viscosity or known.viscosity)


def sea_water(settings: CampaignSettings) -> Water:
    """Return the sea's water.

    The density is calculated only if a temperature or a salinity is given, and no density.
    """
    water = settings.water
    salinity = STANDARD_SALINITY if water.sea_salinity is None else water.sea_salinity
    known = water_properties(temperature=water.sea_temperature or 0.0, salinity=salinity)
    described = water.sea_temperature is not None or water.sea_salinity is not None
    worked_out = described and "sea_density" not in water.model_fields_set
    return Water(
        known.density if worked_out else water.sea_density, water.sea_viscosity or known.viscosity
    )


def with_one_water(settings: CampaignSettings) -> CampaignSettings:
    """At a scale of 1, use the same water for tank and sea, unless both are described.

    Such results are already the ship's, so no ratio of densities must be applied to them.
    """
    water, tank = settings.water, tank_water(settings)
    described = water.model_fields_set & {"sea_density", "sea_temperature", "sea_salinity"}
    if settings.ship.scale != 1 or (tank and described):
        return settings
    name, one = ("sea", tank) if tank else ("tank", sea_water(settings))
    changes = {f"{name}_density": one.density, f"{name}_viscosity": one.viscosity}
    return settings.model_copy(update={"water": water.model_copy(update=changes)})
