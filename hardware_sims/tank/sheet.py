"""The true properties of an ice sheet, and simulated measurements of them."""

import numpy as np

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ...records.schema.ice import Sheet
from ..common.randomness import RandomField, generator


class VirtualSheet:
    """An ice sheet that differs from its targets, and that varies along the tank.

    The standard deviations for thickness and strength are 2 % and 4 % from the target, and 2.5 %
    and 6 % along the tank. These values are made up. The sheet's loads are also multiplied by
    `load_factor`, which has the relative standard deviation `error`. No reading of the ice shows
    that factor.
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
        self._thickness_field = RandomField(rng, scale=5.0)
        self._strength_field = RandomField(rng, scale=12.0)
        self.load_factor = generator(seed, "load factor", sheet.sheet).lognormal(0, error)

    def thickness(self, position: Floats) -> Floats:
        """Return the true thickness [m] at each `position` [m]."""
        return self._thickness * np.exp(0.025 * self._thickness_field(position))

    def strength(self, position: Floats) -> Floats:
        """Return the true flexural strength [Pa] at each `position` [m]."""
        return self._strength * np.exp(0.06 * self._strength_field(position))

    def plate_readings(self) -> list[tuple[float, float]]:
        """Return (load [N], deflection [m]) of a plate test at the middle, with 2 % scatter.

            w = P/(8 √(ρw g D)),  D = E h³/(12 (1 − ν²))

        This is the deflection w of a floating plate under a point load P, as given in report SR160
        (1978). The thickness h is in m, ρw g is 9,810 N/m³ and ν is 0.3. The modulus E = 3,200 σ
        [Pa] is made up.
        """
        middle = np.array([(self.start + self.end) / 2])
        rigidity = 3200 * self._strength * self.thickness(middle)[0] ** 3 / (12 * (1 - 0.3**2))
        loads = np.array([1.0, 2.0, 3.0, 4.0])
        errors = generator(self._seed, "plate", self.name).normal(1, 0.02, len(loads))
        return list(zip(loads, errors * loads / (8 * np.sqrt(9810 * rigidity)), strict=True))

    def repeats(self, name: str, truth: float, scatter: float) -> Floats:
        """Return three measurements of a property that is the same all over the sheet.

        `scatter` is their relative standard deviation.
        """
        return truth * generator(self._seed, name, self.name).normal(1, scatter, 3)

    def caliper_readings(self) -> list[tuple[float, float]]:
        """Return (position [m], thickness [m]) at every metre, with 0.2 mm scatter."""
        positions = np.arange(self.start + 0.5, self.end, 1.0)
        errors = generator(self._seed, "caliper", self.name).normal(0, 2e-4, len(positions))
        return list(zip(positions, np.round(self.thickness(positions) + errors, 4), strict=True))

    def cantilever_readings(self) -> list[tuple[float, float]]:
        """Return (position [m], strength [Pa]) of three beams about every 8 m, with 6 % scatter."""
        stations = max(2, round((self.end - self.start) / 8))
        positions = np.repeat(np.linspace(self.start + 2, self.end - 2, stations).round(1), 3)
        errors = generator(self._seed, "beam", self.name).normal(1, 0.06, len(positions))
        return list(zip(positions, np.round(self.strength(positions) * errors, -2), strict=True))
