"""The ship's power in open water, by ITTC-78."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...records.base.notices import Notice
from ..resistance.open_water import friction_coefficient, roughness_allowance
from ..resistance.ship_water import ShipWater, Similitude
from .factors import Propulsion
from .operating_point import Drive, HullFactors

_RUDDER = 0.04


def ship_wake(*, wake: float, deduction: float, viscous_ratio: float) -> float:
    """(t + 0.04) + (wM − t − 0.04) × the ship's viscous resistance coefficient over the model's.

    It is never more than the model's.
    """
    return min(wake, deduction + _RUDDER + (wake - deduction - _RUDDER) * viscous_ratio)


def open_water_power(
    propulsion: Propulsion, water: ShipWater, drive: Drive, warnings: list[Notice]
) -> pd.DataFrame:
    """A row for each speed whose steps bracket the ship's self-propulsion point, F = FD."""
    similar, ship, hull = Similitude.of(water.settings), water.settings.ship, water.hull
    model, factor, rows = replace(propulsion.model, identity="thrust"), water.form_factor.value, []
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
        # One point stands for itself if it was run near that force, as is usual.
        near = len(line.steps) == 1 and abs(line.mean("force") - force) < 0.5 * line.resistance
        if (state := line.nearest if near else line.state_at(force)) is None:
            if line.mean("force") > -line.resistance:  # no overload test
                warnings.append(
                    f"In {line.name}, the ship's self-propulsion point (a tow force of {force:.1f} "
                    f"N) is not bracketed. Run steps either side of {line.rate_for(force):.1f} 1/s."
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
        working = replace(drive, hull=constants).pushing(resistance, np.array([speed]))
        rows.append(
            {
                "speed": speed,
                "resistance": resistance[0],
                "tow_force": force,
                "t": found["t"],
                "w_model": found["w"],
                "w": wake,
                "eta_r": found["eta_r"],
                "eta_0": drive.curve.efficiency(working.advance)[0],
                **{name: getattr(working, name)[0] for name in ("thrust", "shaft_rate", "power")},
            }
        )
    return pd.DataFrame(rows)
