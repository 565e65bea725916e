"""The volumes of brine and gas in sea ice, and the flexural strength that follows from them."""

import math
from typing import NamedTuple

from numpy.polynomial.polynomial import polyval

FRANKENSTEIN_GARNER_RANGE = (-22.9, -0.5)  # °C
# The lowest temperature [°C] of each range, and the coefficients of its cubics F1 and F2, from the
# constant term up. The first row is Leppäranta and Manninen's, and the others are Cox and Weeks's.
_CUBICS = (
    (-2.0, (-0.041221, -18.407, 0.58402, 0.21454), (0.090312, -0.016111, 1.2291e-4, 1.3603e-4)),
    (-22.9, (-4.732, -22.45, -0.6397, -0.01074), (0.08903, -0.01763, -5.330e-4, -8.801e-6)),
    (-30.0, (9899, 1309, 55.27, 0.7160), (8.547, 1.089, 0.04518, 5.819e-4)),
)


class Volumes(NamedTuple):
    """The brine and the gas in sea ice, each as a fraction of its volume."""

    brine: float
    gas: float


def frankenstein_garner(*, salinity: float, temperature: float) -> float:
    """Brine volume of sea ice, as a fraction. It is valid from −22.9 to −0.5 °C.

        vb = S (0.532 − 49.185/t)

    S `salinity` [kg/kg], t `temperature` [°C].

    Source: Frankenstein and Garner (1967), from secondary sources; SR160 (1976) prints the same
    equation. The original was not opened.
    """
    return salinity * (0.532 - 49.185 / temperature)


def cox_weeks(*, salinity: float, temperature: float, density: float = math.nan) -> Volumes:
    """Brine and gas volumes of sea ice, as fractions. Both are NaN outside −30 to 0 °C.

        vb = ρ S/F1(t)
        va = 1 − ρ/ρp + ρ S F2(t)/F1(t)
        ρp = 0.917 − 1.403e-4 t

    In these equations S is in ppt, and ρ and the density of pure ice ρp are in Mg/m³. F1 and F2 are
    the cubics in `_CUBICS`. S `salinity` [kg/kg], t `temperature` [°C], ρ `density` [kg/m³]. With
    no density, vb is that of ice with no gas, and va is NaN.

    Source: Cox and Weeks (1983), with F1 and F2 of Leppäranta and Manninen (1988) from −2 °C up, as
    coded in the SMRT model. Neither original was opened.
    """
    cubics = next((row[1:] for row in _CUBICS if temperature >= row[0]), None)
    f1, f2 = (float(polyval(temperature, cubic)) for cubic in cubics) if cubics else (0, 0)
    if temperature >= 0 or f1 <= 0:
        return Volumes(math.nan, math.nan)
    pure, ppt, rho = 0.917 - 1.403e-4 * temperature, 1e3 * salinity, density / 1e3
    gas = 1 - rho / pure + rho * ppt * f2 / f1
    if math.isnan(density):
        rho = pure * f1 / (f1 - pure * ppt * f2) if f1 > pure * ppt * f2 else math.inf
    return Volumes(rho * ppt / f1, gas)


def timco_obrien(*, brine_volume: float) -> float:
    """Flexural strength [Pa] of sea ice.

        σf = 1.76 MPa × exp(−5.88 √vb)

    vb `brine_volume` [-] is a fraction.

    Source: Timco and O'Brien (1994), as coded in the WIM2d model. The original was not opened.
    """
    return 1.76e6 * math.exp(-5.88 * math.sqrt(brine_volume))
