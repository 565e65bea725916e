"""The ship's power in open water, by ITTC-78.

The ITTC formulas were taken from secondary sources. The procedures themselves were not consulted.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...records.base.notices import Notice
from ..resistance.open_water import friction_coefficient, roughness_allowance
from ..resistance.ship_water import ShipWater, Similitude
from .factors import Propulsion
from .operating_point import Drive, HullFactors

_RUDDER = 0.04


@dataclass(frozen=True, eq=False)
class OpenWaterPower:
    """`table` has a row for each speed whose steps bracket the ship's self-propulsion point."""

    table: pd.DataFrame
    warnings: list[Notice]


def ship_wake(*, wake: float, deduction: float, viscous_ratio: float) -> float:
    """Return the ship's wake fraction, by the ITTC-78 method.

        wS = (t + 0.04) + (wM − t − 0.04) ((1 + k) CFS + ΔCF)/((1 + k) CFM),    at most wM

    wM is the model's `wake` fraction, and t the thrust `deduction` fraction. `viscous_ratio` is the
    last factor: the ship's viscous resistance coefficient over the model's. 0.04 allows for the
    rudder. All are dimensionless.
    """
    return min(wake, deduction + _RUDDER + (wake - deduction - _RUDDER) * viscous_ratio)


def open_water_power(propulsion: Propulsion, water: ShipWater, drive: Drive) -> OpenWaterPower:
    """Return the ship's thrust [N], shaft rate [1/s] and power [W] at each tested speed.

    The propulsion factors are taken at the ship's self-propulsion point. There, the tow force
    equals the skin friction correction of the ITTC-78 method:

        FD = ½ ρ S V² ((1 + k) (CFM − CFS) − ΔCF)    [N]

    ρ [kg/m³], the wetted surface S [m²] and the speed V [m/s] are the model's.
    """
    similar, ship, hull = Similitude.of(water.settings), water.settings.ship, water.hull
    model, factor, rows = replace(propulsion.model, identity="thrust"), water.form_factor.value, []
    warnings = []
    for line in propulsion.test.lines:
        pitch = line.mean("pitch_ratio")
        if line.in_ice or not line.speed or model.curve(pitch) is not model.curve():
            continue
        speed, length = line.speed * similar("speed"), hull.length * similar("length")
        reynolds = speed * length / similar.sea.viscosity
        model_viscous = factor * friction_coefficient(
            line.speed * hull.length / hull.water.viscosity
        )
        viscous = factor * friction_coefficient(reynolds) + roughness_allowance(
            ship.roughness, length, reynolds
        )
        pressure = 0.5 * hull.water.density * hull.wetted_surface * line.speed**2
        force = float(pressure * (model_viscous - viscous))
        # A single step is used as it is if it was run near that force, as is usual.
        near = len(line.steps) == 1 and abs(line.mean("force") - force) < 0.5 * line.resistance
        if (state := line.nearest if near else line.state_at(force)) is None:
            if line.mean("force") > -line.resistance:  # no overload test
                warnings.append(
                    Notice(
                        "self-propulsion-not-bracketed",
                        f"In {line.name}, the ship's self-propulsion point (a tow force of "
                        f"{force:.1f} N) is not bracketed. Run steps either side of "
                        f"{line.rate_for(force):.1f} 1/s.",
                    )
                )
            continue
        found = model.factors(state, line.speed, pitch)
        if np.isnan(found["w"] + found["t"]):
            continue
        wake = ship_wake(
            wake=found["w"], deduction=found["t"], viscous_ratio=float(viscous / model_viscous)
        )
        constants = HullFactors.stated(1 - found["t"], [1 - wake], found["eta_r"])
        resistance = water.at(np.array([line.speed]))
        point = replace(drive, hull=constants).at_resistance(resistance, np.array([speed]))
        rows.append(
            {
                "speed": speed,
                "resistance": resistance[0],
                "tow_force": force,
                "t": found["t"],
                "w_model": found["w"],
                "w": wake,
                "eta_r": found["eta_r"],
                "eta_0": drive.curve.efficiency(point.advance)[0],
                **{name: getattr(point, name)[0] for name in ("thrust", "shaft_rate", "power")},
            }
        )
    return OpenWaterPower(pd.DataFrame(rows), warnings)
