"""The ship's power in level ice, and the thickness that it breaks at each speed and power."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...records.base.notices import Notice
from ...records.dataset import Floats
from ...records.schema.campaign_settings import CampaignSettings
from ..core.points_table import column
from ..resistance.published_regression import StatedShip
from ..resistance.ship import ShipResistance
from .interaction import MeasuredInteraction, StatedInteraction
from .operating_point import Drive

# Each bound's suffix on a column's name.
BOUNDS = ("", "_no_interaction")
SOURCES = {
    "resistance": "Resistance",
    "overload": "Overload test",
    "interaction": "Ice effect factor",
    "calibration": "Thrust and torque calibration",
}


@dataclass(frozen=True, eq=False)
class Prediction:
    """Powers are the engines'. Each result has two bounds: with propeller-ice interaction as in
    the tank, which is NaN if that was not tested, and with the suffix `_no_interaction`,
    which is NaN unless the `drive`'s curves were measured `in_open_water`."""

    settings: CampaignSettings
    ship: ShipResistance | StatedShip
    drive: Drive
    interaction: MeasuredInteraction | StatedInteraction | None
    overload_u95: float
    warnings: list[Notice]
    in_open_water: bool = True

    @property
    def bound(self) -> str:
        """The suffix of the more cautious bound that is known."""
        return BOUNDS[self.interaction is None]

    @property
    def tested_ship(self) -> ShipResistance | None:
        """`ship`, unless it is a stated regression."""
        return self.ship if isinstance(self.ship, ShipResistance) else None

    def at(self, *, speed: ArrayLike, thickness: ArrayLike) -> pd.DataFrame:
        """`resistance`, `thrust`, `shaft_rate`, `power` and `power_u95`. Inputs broadcast.

        `u95_…` is each of `SOURCES` as a share of the power; `outside` names what was not tested.
        """
        table = self.ship.at(speed=speed, thickness=thickness)
        v, h, force, doubt = (column(table, n) for n in ("speed", "thickness", "resistance", "u95"))
        clear, ice = self.drive.pushing(force, v), self.interaction
        struck = ice and ice.working(self.drive, force, v, h)
        # The thrust deduction that gave the resistance also turns it back into thrust.
        cancels = column(table, "u95_thrust_deduction") if "u95_thrust_deduction" in table else 0
        effective = np.sqrt(np.maximum(doubt**2 - cancels**2, 0))
        exponent = np.log(self.drive.pushing(0.99 * force, v).power / clear.power) / np.log(0.99)
        budget = {
            "resistance": exponent * effective / np.where(force > 0, force, np.nan),
            "overload": np.full(len(v), self.overload_u95),
            "interaction": ice.doubt(v, h) if ice else np.full(len(v), np.nan),
            "calibration": np.full(len(v), self.settings.uncertainty.power or np.nan),
        }
        found = {"speed": v, "thickness": h, "resistance": force, "resistance_u95": doubt}
        for bound, working in zip(BOUNDS, (struck, self.in_open_water and clear), strict=True):
            others = [
                x
                for name, x in budget.items()
                if name not in ("resistance", "interaction" * bool(bound))
            ]
            share = np.sqrt(budget["resistance"] ** 2 + np.nansum(np.square(others), axis=0))
            for name in ("thrust", "shaft_rate", "power"):
                found[name + bound] = getattr(working, name) if working else np.nan * v
            found[f"power{bound}_u95"] = found[f"power{bound}"] * share
        beyond = {
            "propeller load": self.drive.untested((struck or clear).advance),
            "POT curve": np.isnan((struck or clear).advance) & (force > 0),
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
        """From a crawl to somewhat beyond the tests, every quarter of a knot."""
        step = 1852 / 3600 / 4
        top = max(1.2 * self.ship.tested["speed"].max(), 1.1 * (self.settings.target.speed or 0))
        return step * np.arange(2, max(np.ceil(top / step), 4) + 1)

    @property
    def powers(self) -> list[float]:
        """The settings of the installed power; or with none, round steps across the tests."""
        machinery = self.settings.machinery
        if machinery.power:
            return sorted(share * machinery.power for share in set(machinery.settings))
        top = {name: self.ship.tested[name].max() for name in ("speed", "thickness")}
        most = float(self.at(**top)[f"power{self.bound}"].iloc[0])
        return [share * float(f"{most:.1g}") for share in (0.25, 0.5, 0.75, 1) if most > 0]

    def thickness(self, *, speed: ArrayLike, power: ArrayLike) -> pd.DataFrame:
        """The h-V curves: a row for each power and speed.

        `thickness` lies between `thickness_low` and `thickness_high` at 95 %. It is NaN where the
        answer is under a fifth of the thinnest ice tested, or over five times the thickest.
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
        """What is left for ice, with none in the propellers. At no speed it is the bollard pull."""
        v = np.atleast_1d(np.asarray(speed, dtype=np.float64))
        working, water = self.drive.absorbing(power, v), np.zeros(len(v))
        if (ship := self.tested_ship) and ship.water:
            water = ship.water.at(v / ship.similitude("speed"))
        outside = np.where(self.drive.untested(working.advance), "propeller load", "")
        outside = np.where(v > 1.05 * self.ship.tested["speed"].max(), "speed", outside)
        return pd.DataFrame(
            {
                "power": power,
                "speed": v,
                "shaft_rate": working.shaft_rate,
                "thrust": working.thrust,
                "net_thrust": working.push - water if self.in_open_water else np.nan,
                "outside": np.where(np.isnan(working.advance), "POT curve", outside),
            }
        )


def _crossing(thickness: Floats, power: Floats, wanted: float) -> Floats:
    """For each row of `power`, the first thickness at which it rises through `wanted`."""
    rises = (power[:, :-1] <= wanted) & (power[:, :-1] > 0) & (power[:, 1:] > wanted)
    rows, first = np.arange(len(power)), np.argmax(rises, axis=1)
    below, above = (np.where(rises.any(axis=1), power[rows, first + n], np.nan) for n in (0, 1))
    share = np.log(wanted / below) / np.log(above / below)
    return thickness[first] * (thickness[first + 1] / thickness[first]) ** share
