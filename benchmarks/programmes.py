"""Small test programmes in the virtual tank, as tables of means, and the ship's true figures.

The sheets, their readings, the resistance laws and the propellers are the virtual tank's. No
samples are recorded: each mean is the truth with the scatter that a recorded point has.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from icetank.hardware_sims.tank.hull import Hull
from icetank.hardware_sims.tank.laws import LAWS
from icetank.hardware_sims.tank.propellers import Propellers
from icetank.hardware_sims.tank.sheet import VirtualSheet
from icetank.records.schema.ice import Sheet

SCALE, KNOT, DENSITY_RATIO = 10.889, 1852 / 3600, 1.025
TARGET = {"speed": 3 * KNOT, "thickness": 0.55}
STRENGTH = 392e3
SPEEDS = (0.156, 0.468, 0.779)
# Each sheet's planned thickness, as a share of the target's.
THICKNESSES = {
    1: (1,),
    2: (0.75, 1.1),
    3: (0.7, 0.9, 1.1),
    4: (0.7, 0.7, 1.1, 1.1),
    6: (0.6, 0.6, 0.85, 0.85, 1.1, 1.1),
}
_UNITS = {"speed": "m/s", "thickness": "m", "flexural_strength": "Pa", "shaft_rate": "1/s"}
_UNITS |= {"torque": "N·m"} | dict.fromkeys(("resistance", "thrust", "tow_force"), "N")
_SETTINGS = f"""format = 1
[ship]
length = 49.0
beam = 10.6
draught = 3.3
displacement = 870e3
scale = {SCALE}
wetted_surface = 535
form_factor = 1.3
[propeller]
count = 2
diameter = 1.95
[machinery]
shaft_efficiency = 1.0
power = 2.6e6
[water]
tank_density = 1000
[model_ice]
density = 890
[target]
speed = {TARGET["speed"]}
thickness = {TARGET["thickness"]}
flexural_strength = {STRENGTH}
"""


def true_resistance(hull: Hull, speed: float, thickness: float, strength: float) -> float:
    """The ship's, in sea ice of 900 kg/m³.

    The virtual tank has no ship. Its open water, 1 % of the total at 3 kn, is taken as 0.6 of the
    model's scaled by Froude's law, which is about what the ITTC-78 formulas give.
    """
    at_sea = replace(hull, ice_density=hull.water_density * 900 / 1025)
    v, h = np.array(speed / SCALE**0.5), np.array(thickness / SCALE)
    ice = at_sea.breaking(v, h, np.array(strength / SCALE / DENSITY_RATIO))
    return (
        float(ice + at_sea.submersion(v, h) + 0.6 * hull.open_water(v)) * SCALE**3 * DENSITY_RATIO
    )


def model_power(propellers: Propellers, force: float, speed: float, thickness: float) -> float:
    rate = propellers.rate_for(force, speed, thickness)
    return float(2 * np.pi * rate * propellers.mean(speed, rate, thickness).torque[0])


def true_power(propellers: Propellers, resistance: float, speed: float, thickness: float) -> float:
    """Delivered to the ship's propellers, which are the model's with no scale effect."""
    force = resistance / SCALE**3 / DENSITY_RATIO
    power = model_power(propellers, force, speed / SCALE**0.5, thickness / SCALE)
    return power * SCALE**3.5 * DENSITY_RATIO


@dataclass(frozen=True)
class Stretch:
    """Where one speed is run: the ice's `readings`, and the ice as it really is."""

    readings: dict
    speed: float
    thickness: float
    strength: float
    load_factor: float


@dataclass
class Programme:
    """`kind` is "towed", "load-varying" or "free". Each sheet is run at three speeds.

    The seed chooses the law, and how far the sheets miss the target: by up to 12 % in thickness
    and 20 % in strength. `scatter` is that of each point, and `wash` multiplies the ice's
    resistance under power.
    """

    seed: int
    sheets: int
    kind: str = "towed"
    intervals: bool = True
    sheet_error: float = 0.08
    scatter: float = 0.03
    wash: float = 1.0

    def __post_init__(self) -> None:
        self.hull = Hull(law=list(LAWS)[self.seed % len(LAWS)])
        self.propellers = Propellers(ducted=self.seed // len(LAWS) % 2 == 0)
        self._rng = rng = np.random.default_rng([self.seed, self.sheets])
        self._thickness = TARGET["thickness"] / SCALE * rng.uniform(0.88, 1.12)
        self._strength = STRENGTH / SCALE / DENSITY_RATIO * rng.uniform(0.8, 1.2)

    def resistance(self, strength: float = STRENGTH) -> float:
        return true_resistance(self.hull, **TARGET, strength=strength)

    def power(self) -> float:
        return true_power(self.propellers, self.wash * self.resistance(), **TARGET)

    def _stretches(self, prefix: str) -> Iterator[Stretch]:
        for number, share in enumerate(THICKNESSES[self.sheets], 1):
            planned = Sheet(
                sheet=f"{prefix}{number}",
                start=8,
                end=58,
                target_thickness=share * self._thickness,
                target_strength=self._strength,
            )
            sheet = VirtualSheet(planned, self.seed, self.sheet_error)
            yield from self._along(sheet, [(speed, "level") for speed in SPEEDS])

    def _along(self, sheet: VirtualSheet, steps: list[tuple[float, str]]) -> Iterator[Stretch]:
        """Share the sheet between the steps, each of which is a speed and a condition."""
        track = np.linspace(13, 53, 5 * len(steps))
        thicknesses = sheet.thickness(track).reshape(len(steps), -1).mean(axis=1)
        strengths = sheet.strength(track).reshape(len(steps), -1).mean(axis=1)
        for (speed, condition), h, strength in zip(steps, thicknesses, strengths, strict=True):
            readings = {
                "sheet": sheet.name,
                "condition": condition,
                "thickness": h * self._rng.normal(1, 0.005),
                "flexural_strength": strength * self._rng.normal(1, 0.035),
                "thickness_u95": 0.01 * h,
                "flexural_strength_u95": 0.07 * strength,
            }
            yield Stretch(readings, speed, h, strength, sheet.load_factor)

    def _force(self, ice: Stretch, speed: float, factor: float) -> float:
        """The model's resistance, with the ice's part times `factor`."""
        hull, h = self.hull, ice.thickness
        part = hull.submersion(speed, h)
        if ice.readings["condition"] == "level":
            part = hull.breaking(speed, h, ice.strength) + part
        return float(factor * ice.load_factor * part + hull.open_water(speed))

    def towed(self) -> pd.DataFrame:
        rows = []
        for ice in self._stretches("S"):
            force = self._force(ice, ice.speed, self._rng.normal(1, self.scatter))
            means = {"resistance": force, "resistance_u95": 2 * self.scatter * force}
            rows.append(ice.readings | {"speed": ice.speed} | means)
        return self._table([*rows, *self._open_water()])

    def _open_water(self) -> list[dict]:
        return [
            {"condition": "open_water", "speed": v, "resistance": self.hull.open_water(v)}
            for v in SPEEDS
        ]

    def steps(self) -> pd.DataFrame:
        """Free running alone has no overload test."""
        if self.kind == "free":
            return self._table([self._free(ice) for ice in self._stretches("P")])
        rows = [
            self._step(v, self.propellers.rate_for(push, v), 0, float(self.hull.open_water(v)))
            for v in SPEEDS
            for push in (30, 70, 130, 210, 320)
        ]
        for ice in self._stretches("P"):
            v, h, mean = ice.speed, ice.thickness, self._force(ice, ice.speed, self.wash)
            for share in (0.7, 1, 1.3):
                force = self._force(ice, v, self.wash * self._rng.normal(1, self.scatter))
                step = self._step(v, self.propellers.rate_for(share * mean, v, h), h, force)
                rows.append(ice.readings | step | {"tow_force_u95": 2 * self.scatter * mean})
        return self._table(rows)

    def _free(self, ice: Stretch) -> dict:
        """The shaft rate is set a little off, and the model finds its own speed."""
        factor, h = self.wash * self._rng.normal(1, self.scatter), ice.thickness
        push = self._force(ice, ice.speed, factor) * self._rng.uniform(0.97, 1.03)
        rate = self.propellers.rate_for(push, ice.speed, h)
        speed = brentq(
            lambda v: self.propellers.mean(v, rate, h).net_thrust[0] - self._force(ice, v, factor),
            1e-3,
            2,
        )
        step = self._step(speed, rate, h, 0.0) | {"kind": "free_running", "tow_force": 0.0}
        return ice.readings | step

    def _step(self, speed: float, rate: float, thickness: float, resistance: float) -> dict:
        loads = self.propellers.mean(speed, rate, thickness)
        return {
            "speed": speed,
            "shaft_rate": rate,
            "thrust": loads.thrust[0] * self._rng.normal(1, 0.005),
            "torque": loads.torque[0] * self._rng.normal(1, 0.005),
            "tow_force": resistance - loads.net_thrust[0],
        }

    def _table(self, rows: list[dict]) -> pd.DataFrame:
        table = pd.DataFrame(rows)
        return table if self.intervals else table.drop(columns=table.filter(like="_u95").columns)

    def write(self, folder: Path, *, pot: bool = True, towed_too: bool = False) -> Path:
        """A campaign of tables, with the default settings."""
        tables = {}
        if self.kind == "towed" or towed_too:
            tables["resistance"] = self.towed()
        elif self.kind != "free":
            tables["resistance"] = pd.DataFrame(self._open_water())
        if self.kind != "towed":
            tables["propulsion"] = self.steps()
            if pot:
                advance = np.linspace(0, 0.7, 8)
                kt, kq = self.propellers.coefficients(advance)
                tables["pot"] = pd.DataFrame({"J": advance, "KT": kt, "KQ": kq})
        return self.write_tables(folder, tables)

    def write_tables(self, folder: Path, tables: dict[str, pd.DataFrame]) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            units = {n: _UNITS.get(n.removesuffix("_u95")) for n in table.columns}
            headers = {n: f"{n} [{unit}]" for n, unit in units.items() if unit}
            table.rename(columns=headers).to_csv(folder / f"{name}.csv", index=False)
        names = "".join(f'{name} = "{name}.csv"\n' for name in tables)
        (folder / "campaign.toml").write_text(f"{_SETTINGS}[tables]\n{names}", encoding="utf-8")
        return folder
