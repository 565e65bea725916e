"""The regression equations ("forms") that level-ice resistance is fitted to.

All coefficients are dimensionless, so one set holds for both the model and the ship. R [N] is the
resistance, and `Conditions` gives the other symbols with their units.

| Form                 | Publication                                        |
|----------------------|----------------------------------------------------|
| tatinclaux-full      | Tatinclaux et al. (1989); eq. 2 of the TBI paper   |
| tatinclaux-linear    | The same; eq. 3 there, and Koyama et al., eq. 3.7  |
| tatinclaux-quadratic | The same; eq. 4 there                              |
| lewis-edwards        | Lewis and Edwards (1970); eq. 1 of the TBI paper   |
| vance                | Vance (1975), as quoted in report SR160 (1976)     |
| alpha-beta           | Eq. 14 of the TBI paper, made dimensionless here   |

The TBI paper is the IHI ice tank's paper on the true-broken-ice test.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...records.base.quantities import GRAVITY as G
from ...records.dataset import Floats


@dataclass(frozen=True, eq=False)
class Conditions:
    """The inputs of a regression form. A particular that is not known is NaN.

    `v` is the speed V [m/s], `h` the ice thickness [m] and `strength` the flexural strength σ [Pa].
    `beam` B, `length` L and `draught` T are in m. `water_density` ρw and `ice_density` ρi are in
    kg/m³, and Δρ = ρw − ρi.
    """

    v: Floats
    h: Floats
    strength: Floats
    beam: float
    water_density: float
    ice_density: float = np.nan
    length: float = np.nan
    draught: float = np.nan

    @property
    def force(self) -> Floats:
        """The reference force ρw g B h² [N]. Rn is the resistance divided by it."""
        return self.water_density * G * self.beam * self.h**2

    @property
    def froude(self) -> Floats:
        """The thickness Froude number, Fh = V/√(g h)."""
        return self.v / np.sqrt(G * self.h)

    @property
    def beam_froude(self) -> Floats:
        """The beam Froude number, FB = V/√(g B)."""
        return self.v / np.sqrt(G * self.beam)

    @property
    def cauchy(self) -> Floats:
        """The dimensionless strength, Cn = σ/(ρw g h)."""
        return self.strength / (self.water_density * G * self.h)

    @property
    def inertia(self) -> Floats:
        """The inertia force ρi B h V² [N]."""
        return self.ice_density * self.beam * self.h * self.v**2

    @property
    def buoyancy(self) -> Floats:
        """The net buoyancy Δρ g B h [N/m] of a strip of ice as wide as the hull."""
        return (self.water_density - self.ice_density) * G * self.beam * self.h

    @property
    def strength_number(self) -> Floats:
        """The strength number, SN = V/√(σ h/(ρi B))."""
        return self.v / np.sqrt(self.strength * self.h / (self.ice_density * self.beam))


@dataclass(frozen=True)
class Form:
    """A form that is linear in its coefficients.

    `terms` gives the force [N] that each coefficient multiplies. `needs` names the optional members
    of `Conditions` that the form uses.
    """

    equation: str
    terms: dict[str, Callable[[Conditions], Floats]]
    needs: tuple[str, ...] = ()

    def design(self, c: Conditions) -> Floats:
        return np.column_stack([term(c) for term in self.terms.values()])


_TATINCLAUX: dict[str, Callable[[Conditions], Floats]] = {
    "constant": lambda c: c.force,
    "froude": lambda c: c.force * c.froude,
    "froude_squared": lambda c: c.force * c.froude**2,
    "strength": lambda c: c.force * c.cauchy,
}


def _without(term: str) -> dict[str, Callable[[Conditions], Floats]]:
    return {name: force for name, force in _TATINCLAUX.items() if name != term}


LINEAR_FORMS = {
    "tatinclaux-linear": Form("Rn = a + b Fh + d Cn", _without("froude_squared")),
    "tatinclaux-quadratic": Form("Rn = a + c Fh² + d Cn", _without("froude")),
    "tatinclaux-full": Form("Rn = a + b Fh + c Fh² + d Cn", _TATINCLAUX),
    "lewis-edwards": Form(
        "R = a σ h² + b ρi g B h² + c ρi B h V²",
        {
            "strength": lambda c: c.strength * c.h**2,
            "buoyancy": lambda c: c.ice_density * G * c.beam * c.h**2,
            "inertia": lambda c: c.inertia,
        },
        ("ice_density",),
    ),
    "vance": Form(
        "R = Cs Δρ g B h² + Cb σ B h + Cv ρi V² L h^0.65 B^0.35",
        {
            "buoyancy": lambda c: c.buoyancy * c.h,
            "strength": lambda c: c.strength * c.beam * c.h,
            "inertia": lambda c: c.ice_density * c.v**2 * c.length * c.h**0.65 * c.beam**0.35,
        },
        ("ice_density", "length"),
    ),
    # The true-broken-ice result, α σ h² + β h with both linear in speed, made dimensionless.
    "alpha-beta": Form(
        "R = (a + b FB) σ h² + (c + d FB) ρw g B² h",
        {
            "breaking": lambda c: c.strength * c.h**2,
            "breaking_speed": lambda c: c.strength * c.h**2 * c.beam_froude,
            "submersion": lambda c: c.force * c.beam / c.h,
            "submersion_speed": lambda c: c.force * c.beam / c.h * c.beam_froude,
        },
    ),
}
SPENCER_JONES = "spencer-jones"
FORMS = (*LINEAR_FORMS, SPENCER_JONES)
