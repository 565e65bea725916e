"""The ship's power in level ice, and the thickness that it breaks at each speed and power."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...records.base.notices import Notice
from ...records.base.quantities import KNOT
from ...records.dataset import Floats
from ...records.schema.campaign_settings import CampaignSettings
from ..core.points_table import column
from ..resistance.published_regression import StatedShip
from ..resistance.ship import ShipResistance
from .interaction import MeasuredInteraction, StatedInteraction
from .operating_point import Drive

# The suffix of a column's name for each bound: with and without propeller-ice interaction.
WITH_INTERACTION, WITHOUT_INTERACTION = BOUNDS = ("", "_no_interaction")
SOURCES = {
    "resistance": "Resistance",
    "overload": "Overload test",
    "interaction": "Ice effect factor",
    "calibration": "Thrust and torque calibration",
}


@dataclass(frozen=True, eq=False)
class Prediction:
    """The ship's power in level ice. All powers are the engines'.

    Each result has two bounds. The plain column includes propeller-ice interaction as in the tank,
    and is NaN if that was not tested. The column with the suffix `_no_interaction` excludes it, and
    is NaN unless the `drive`'s curves were measured `in_open_water`.
    """

    settings: CampaignSettings
    ship: ShipResistance | StatedShip
    drive: Drive
    interaction: MeasuredInteraction | StatedInteraction | None
    overload_u95: float
    warnings: list[Notice]
    in_open_water: bool = True

    @property
    def bound(self) -> str:
        """The suffix of the bound with interaction if that is known, or else of the other."""
        return WITHOUT_INTERACTION if self.interaction is None else WITH_INTERACTION

    @property
    def tested_ship(self) -> ShipResistance | None:
        """`ship` if it comes from tests, or None if it is a stated regression."""
        return self.ship if isinstance(self.ship, ShipResistance) else None

    def at(self, *, speed: ArrayLike, thickness: ArrayLike) -> pd.DataFrame:
        """Return the power that the ship needs at each speed [m/s] and thickness [m].

        The table has `resistance` [N], `thrust` [N], `shaft_rate` [1/s], `power` [W] and
        `power_u95`. `outside` names the quantities outside the tested range. Inputs broadcast.

            power_u95 = P √((m UR/R)² + u_overload² + u_interaction² + u_calibration²)

        UR is the 95 % uncertainty of the resistance R, and m = d ln P/d ln R. The four terms are
        the columns `u95_…`, as fractions of the power. The bound without interaction leaves out
        that term. This budget is icetank's own; it has no publication.
        """
        table = self.ship.at(speed=speed, thickness=thickness)
        v, h, force, u95 = (column(table, n) for n in ("speed", "thickness", "resistance", "u95"))
        without_interaction, ice = self.drive.at_resistance(force, v), self.interaction
        with_interaction = ice and ice.operating_point(self.drive, force, v, h)
        # The same t gave the resistance and now gives the thrust, so its error cancels.
        cancels = column(table, "u95_thrust_deduction") if "u95_thrust_deduction" in table else 0
        effective = np.sqrt(np.maximum(u95**2 - cancels**2, 0))
        lighter = self.drive.at_resistance(0.99 * force, v)
        exponent = np.log(lighter.power / without_interaction.power) / np.log(0.99)
        budget = {
            "resistance": exponent * effective / np.where(force > 0, force, np.nan),
            "overload": np.full(len(v), self.overload_u95),
            "interaction": ice.relative_u95(v, h) if ice else np.full(len(v), np.nan),
            "calibration": np.full(len(v), self.settings.uncertainty.power or np.nan),
        }
        found = {"speed": v, "thickness": h, "resistance": force, "resistance_u95": u95}
        for bound, point in zip(
            BOUNDS, (with_interaction, self.in_open_water and without_interaction), strict=True
        ):
            others = [budget["overload"], budget["calibration"]]
            if bound == WITH_INTERACTION:
                others.append(budget["interaction"])
            share = np.sqrt(budget["resistance"] ** 2 + np.nansum(np.square(others), axis=0))
            for name in ("thrust", "shaft_rate", "power"):
                found[name + bound] = getattr(point, name) if point else np.nan * v
            found[f"power{bound}_u95"] = found[f"power{bound}"] * share
        advance = (with_interaction or without_interaction).advance
        beyond = {
            "propeller load": self.drive.untested(advance),
            "POT curve": np.isnan(advance) & (force > 0),
            "ice effect": ice.untested(v, h) if ice else v < 0,
        }
        outside = table["outside"].to_numpy(dtype=object)
        for name, untested in beyond.items():
            outside = np.where(
                untested, np.where(outside == "", name, outside + f", {name}"), outside
            )
        return pd.DataFrame(found).assign(
            eta_i=found["power_no_interaction"] / found["power"],
            **{f"u95_{name}": part for name, part in budget.items()},
            outside=outside,
        )

    @cached_property
    def speeds(self) -> Floats:
        """Speeds [m/s] in steps of 0.25 kn, from 0.5 kn to somewhat beyond the tests."""
        step = KNOT / 4
        top = max(1.2 * self.ship.tested["speed"].max(), 1.1 * (self.settings.target.speed or 0))
        return step * np.arange(2, max(np.ceil(top / step), 4) + 1)

    @property
    def powers(self) -> list[float]:
        """The powers [W] of the h-V curves.

        They are the settings of the installed power, or else round values that span the tests.
        """
        machinery = self.settings.machinery
        if machinery.power:
            return sorted(share * machinery.power for share in set(machinery.settings))
        top = {name: self.ship.tested[name].max() for name in ("speed", "thickness")}
        most = float(self.at(**top)[f"power{self.bound}"].iloc[0])
        return [share * float(f"{most:.1g}") for share in (0.25, 0.5, 0.75, 1) if most > 0]

    def thickness(self, *, speed: ArrayLike, power: ArrayLike) -> pd.DataFrame:
        """Return the h-V curves: the thickness [m] broken at each power [W] and speed [m/s].

        `thickness_low` and `thickness_high` are the 95 % interval. The thickness is NaN if it is
        under a fifth of the thinnest ice that was tested, or over five times the thickest.
        """
        speeds, tested = np.atleast_1d(np.asarray(speed, float)), self.ship.tested["thickness"]
        grid = np.geomspace(tested.min() / 5, 5 * tested.max(), 160)
        table = self.at(speed=speeds[:, None], thickness=grid)
        curves = []
        for watts in np.atleast_1d(np.asarray(power, float)):
            found = {"power": np.full(len(speeds), watts), "speed": speeds}
            for bound in BOUNDS:
                need, u95 = (
                    column(table, f"power{bound}{x}").reshape(len(speeds), -1) for x in ("", "_u95")
                )
                for edge, needs in (("", need), ("_low", need + u95), ("_high", need - u95)):
                    found[f"thickness{bound}{edge}"] = _crossing(grid, needs, watts)
            for bound in BOUNDS:
                h = found[f"thickness{bound}"]
                there = self.at(speed=speeds, thickness=np.nan_to_num(h, nan=grid[0]))
                found[f"shaft_rate{bound}"] = column(there, f"shaft_rate{bound}") + 0 * h
                found[f"outside{bound}"] = np.where(np.isnan(h), "thickness", there["outside"])
            curves.append(pd.DataFrame(found))
        return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()

    def net_thrust(self, *, speed: ArrayLike, power: float) -> pd.DataFrame:
        """Return the thrust that is available to overcome ice, at a power [W] and speeds [m/s].

            net_thrust = (1 − t) T − Rw    [N]

        T is the thrust without propeller-ice interaction, and Rw the open-water resistance. At zero
        speed, this is the bollard pull. It is the usual definition.
        """
        v = np.atleast_1d(np.asarray(speed, dtype=np.float64))
        point, water = self.drive.at_power(power, v), np.zeros(len(v))
        if (ship := self.tested_ship) and ship.water:
            water = ship.water.at(v / ship.similitude("speed"))
        outside = np.where(self.drive.untested(point.advance), "propeller load", "")
        outside = np.where(v > 1.05 * self.ship.tested["speed"].max(), "speed", outside)
        return pd.DataFrame(
            {
                "power": power,
                "speed": v,
                "shaft_rate": point.shaft_rate,
                "thrust": point.thrust,
                "net_thrust": point.effective_thrust - water if self.in_open_water else np.nan,
                "outside": np.where(np.isnan(point.advance), "POT curve", outside),
            }
        )


def _crossing(thickness: Floats, power: Floats, wanted: float) -> Floats:
    """Return, for each row of `power`, the first thickness at which it rises through `wanted`.

    Between the tabulated thicknesses, ln P is interpolated linearly in ln h.
    """
    rises = (power[:, :-1] <= wanted) & (power[:, :-1] > 0) & (power[:, 1:] > wanted)
    rows, first = np.arange(len(power)), np.argmax(rises, axis=1)
    below, above = (np.where(rises.any(axis=1), power[rows, first + n], np.nan) for n in (0, 1))
    share = np.log(wanted / below) / np.log(above / below)
    return thickness[first] * (thickness[first + 1] / thickness[first]) ** share
