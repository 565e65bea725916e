"""The towed model and the laws of its mean resistance: the virtual tank's truth."""

from dataclasses import dataclass

import numpy as np

from ...records.dataset import Floats
from .laws import LAWS

_VISCOSITY = 1.79e-6
ICE_DENSITY = 890.0


@dataclass(frozen=True)
class Hull:
    """By default the 1:10.889 model of PM Teshio. `law` names its resistance in level ice."""

    length: float = 4.5
    beam: float = 0.973
    draught: float = 0.306
    mass: float = 660.0
    water_density: float = 1000.0
    ice_density: float = ICE_DENSITY
    law: str = "alpha-beta"

    def breaking(self, speed: Floats, thickness: Floats, strength: Floats) -> Floats:
        return self.beam * LAWS[self.law].breaking(speed, thickness, strength)

    def submersion(self, speed: Floats, thickness: Floats) -> Floats:
        buoyancy = self.water_density - self.ice_density
        return self.beam * LAWS[self.law].submersion(speed, thickness, buoyancy)

    def open_water(self, speed: Floats) -> Floats:
        """Friction with a form factor of 1.3, and waves that grow as the Froude number⁴."""
        surface = self.length * (1.7 * self.draught + 0.5 * self.beam)
        reynolds = np.maximum(np.abs(speed) * self.length / _VISCOSITY, 1e4)
        froude_squared = speed**2 / (9.81 * self.length)
        coefficient = 1.3 * 0.075 / (np.log10(reynolds) - 2) ** 2 + 0.9 * froude_squared**2
        return 0.5 * self.water_density * surface * coefficient * speed * np.abs(speed)
