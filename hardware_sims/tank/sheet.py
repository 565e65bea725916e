"""An ice sheet as it really is, and as an ice party would measure it."""

import numpy as np

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ...records.schema.ice import Sheet
from ..common.randomness import Wander, generator


class VirtualSheet:
    """Misses its targets by a few percent, and varies along the tank by 2.5 % and 6 %.

    Its loads are off by a `load_factor` of its own, with a standard deviation of `error`. No
    reading of the ice shows that.
    """

    def __init__(self, sheet: Sheet, seed: int, error: float = 0.0) -> None:
        if sheet.target_thickness is None or sheet.target_strength is None:
            raise IcetankError(
                f'ice/sheets.csv, sheet "{sheet.sheet}": the virtual tank grows a sheet to its '
                "target_thickness and target_strength. Fill in both."
            )
        self.name, self.start, self.end = sheet.sheet, sheet.start, sheet.end
        self._seed = seed
        rng = generator(seed, "sheet", sheet.sheet)
        self._thickness = sheet.target_thickness * rng.lognormal(0, 0.02)
        self._strength = sheet.target_strength * rng.lognormal(0, 0.04)
        self._thickness_field = Wander(rng, scale=5.0)
        self._strength_field = Wander(rng, scale=12.0)
        self.load_factor = generator(seed, "load factor", sheet.sheet).lognormal(0, error)

    def thickness(self, position: Floats) -> Floats:
        return self._thickness * np.exp(0.025 * self._thickness_field(position))

    def strength(self, position: Floats) -> Floats:
        return self._strength * np.exp(0.06 * self._strength_field(position))

    def plate_readings(self) -> list[tuple[float, float]]:
        """(load, deflection) at the middle, 2 % in doubt, for E = 3,200 σ."""
        middle = np.array([(self.start + self.end) / 2])
        rigidity = 3200 * self._strength * self.thickness(middle)[0] ** 3 / (12 * (1 - 0.3**2))
        loads = np.array([1.0, 2.0, 3.0, 4.0])
        errors = generator(self._seed, "plate", self.name).normal(1, 0.02, len(loads))
        return list(zip(loads, errors * loads / (8 * np.sqrt(9810 * rigidity)), strict=True))

    def repeats(self, name: str, truth: float, scatter: float) -> Floats:
        """Three measurements of a property that is the same all over the sheet."""
        return truth * generator(self._seed, name, self.name).normal(1, scatter, 3)

    def caliper_readings(self) -> list[tuple[float, float]]:
        """(position, thickness) every metre, each 0.2 mm in doubt."""
        positions = np.arange(self.start + 0.5, self.end, 1.0)
        errors = generator(self._seed, "caliper", self.name).normal(0, 2e-4, len(positions))
        return list(zip(positions, np.round(self.thickness(positions) + errors, 4), strict=True))

    def cantilever_readings(self) -> list[tuple[float, float]]:
        """(position, strength) of three beams every 8 m or so, which scatter by 6 %."""
        stations = max(2, round((self.end - self.start) / 8))
        positions = np.repeat(np.linspace(self.start + 2, self.end - 2, stations).round(1), 3)
        errors = generator(self._seed, "beam", self.name).normal(1, 0.06, len(positions))
        return list(zip(positions, np.round(self.strength(positions) * errors, -2), strict=True))
