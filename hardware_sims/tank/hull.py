"""The towed model, and the laws that give its true mean resistance in the virtual tank."""

from dataclasses import dataclass

import numpy as np

from ...records.dataset import Floats
from .laws import LAWS

_VISCOSITY = 1.79e-6
ICE_DENSITY = 890.0


@dataclass(frozen=True)
class Hull:
    """The model's particulars, in SI units. The default is PM Teshio at 1:10.889.

    `law` names the entry of `LAWS` that gives its resistance in level ice.
    """

    length: float = 4.5
    beam: float = 0.973
    draught: float = 0.306
    mass: float = 660.0
    water_density: float = 1000.0
    ice_density: float = ICE_DENSITY
    law: str = "alpha-beta"

    def breaking(self, speed: Floats, thickness: Floats, strength: Floats) -> Floats:
        """Return the breaking resistance [N]: the beam times the breaking term of the law.

        `speed` is in m/s, `thickness` in m and the flexural `strength` in Pa.
        """
        return self.beam * LAWS[self.law].breaking(speed, thickness, strength)

    def submersion(self, speed: Floats, thickness: Floats) -> Floats:
        """Return the submersion resistance [N]: the beam times the submersion term of the law.

        `speed` is in m/s and `thickness` in m.
        """
        buoyancy = self.water_density - self.ice_density
        return self.beam * LAWS[self.law].submersion(speed, thickness, buoyancy)

    def open_water(self, speed: Floats) -> Floats:
        """Return the open-water resistance Rw [N] at the speed V [m/s].

            Rw = ½ ρw S V |V| (1.3 CF + 0.9 Fn⁴)
            CF = 0.075/(log10 Re − 2)²,  Re = |V| L/ν (at least 10⁴),  Fn = V/√(g L)
            S = L (1.7 T + 0.5 B)

        The length L, beam B and draught T are in m, ρw is in kg/m³ and ν is 1.79e-6 m²/s. CF is the
        ITTC (1957) line. The form factor of 1.3, the wave term and the wetted surface S are made
        up.
        """
        surface = self.length * (1.7 * self.draught + 0.5 * self.beam)
        reynolds = np.maximum(np.abs(speed) * self.length / _VISCOSITY, 1e4)
        froude_squared = speed**2 / (9.81 * self.length)
        coefficient = 1.3 * 0.075 / (np.log10(reynolds) - 2) ** 2 + 0.9 * froude_squared**2
        return 0.5 * self.water_density * surface * coefficient * speed * np.abs(speed)
