"""Resistance in open water: the model's curve, the form factor, and the ship's by ITTC-78.

The ITTC formulas were taken from secondary sources. The procedures themselves were not consulted.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.quantities import GRAVITY
from ...records.dataset import Floats
from ..core.points_table import column, of_condition
from ..core.uncertainty import expanded_uncertainty, ols_covariances, solve
from ..core.water import Water

_PROHASKA_RANGE = (0.095, 0.205)


def friction_coefficient(reynolds: ArrayLike) -> Floats:
    """Return the frictional resistance coefficient by the ITTC-57 correlation line.

        CF = 0.075/(log10 Re − 2)²,    Re = V L/ν

    `reynolds` Re and the result are dimensionless.
    """
    return 0.075 / (np.log10(reynolds) - 2) ** 2


def roughness_allowance(roughness: float, length: float, reynolds: ArrayLike) -> Floats:
    """Return the dimensionless roughness allowance of the ITTC-78 method.

        ΔCF = 0.044 ((ks/L)^(1/3) − 10 Re^(−1/3)) + 0.000125

    ks is the hull's `roughness` [m], L the ship's waterline `length` [m], and Re its `reynolds`
    number. This is the revised allowance, which is used together with CA.
    """
    return 0.044 * ((roughness / length) ** (1 / 3) - 10 / np.cbrt(reynolds)) + 0.000125


@dataclass(frozen=True, eq=False)
class WaterCurve:
    """The model's open-water resistance against speed. Call it with V [m/s] to get R [N].

    `ratios` are R/V² [N s²/m²] at the tested `speeds` [m/s]. They are interpolated linearly, and
    are constant beyond the tested speeds. `shares` are the relative 95 % uncertainties. This is
    icetank's own rule; it has no publication.
    """

    speeds: Floats
    ratios: Floats
    shares: Floats

    @classmethod
    def of(cls, points: pd.DataFrame) -> "WaterCurve | None":
        """Return the curve through the open-water points, or None if there are none."""
        rows = of_condition(points, "open_water")
        rows = rows.loc[rows["speed"] > 0]
        if rows.empty:
            return None
        v, resistance, u95 = (
            column(rows, name) for name in ("speed", "resistance", "resistance_u95")
        )
        if (bad := resistance <= 0).any():
            raise IcetankError(
                f"The open-water resistance of {rows['label'].iloc[int(np.argmax(bad))]} is not "
                "positive. Check its zero and its sign, or leave it out with a reason."
            )
        # Repeats of one speed are averaged.
        _, same = np.unique(np.round(np.log(v) / 0.02), return_inverse=True)
        share = np.nan_to_num(np.abs(u95 / resistance))
        return cls(
            *(np.bincount(same, x) / np.bincount(same) for x in (v, resistance / v**2, share))
        )

    def __call__(self, speed: Floats) -> Floats:
        return np.interp(speed, self.speeds, self.ratios) * speed**2

    def u95(self, speed: Floats) -> Floats:
        return np.interp(speed, self.speeds, self.shares) * np.abs(self(speed))

    def extrapolation_warnings(self, points: pd.DataFrame) -> list[Notice]:
        """Warn where the curve is extrapolated and gives over 5 % of a point's resistance."""
        v, resistance = column(points, "speed"), column(points, "resistance")
        beyond = (v < 0.95 * self.speeds[0]) | (v > 1.05 * self.speeds[-1])
        if not (matters := beyond & (self(v) > 0.05 * np.abs(resistance))).any():
            return []
        speeds = ", ".join(dict.fromkeys(f"{speed:.3g}" for speed in np.sort(v[matters])))
        return [
            Notice(
                "open-water-extrapolated",
                f"Open water was not run near {speeds} m/s, so its resistance is extrapolated in "
                "proportion to V². Run open water at these speeds.",
            )
        ]


def net_of_water(points: pd.DataFrame, curve: WaterCurve | None) -> pd.DataFrame:
    """Subtract the open-water resistance from the points, and keep it in a column `water` [N]."""
    water = curve(column(points, "speed")) if curve else np.zeros(len(points))
    return points.assign(water=water, resistance=column(points, "resistance") - water)


@dataclass(frozen=True)
class WettedHull:
    """The model's waterline length L [m] and wetted surface S [m²], and the tank's water."""

    length: float
    wetted_surface: float
    water: Water

    def coefficients(self, speed: Floats, resistance: Floats) -> pd.DataFrame:
        """Return the dimensionless coefficients for each speed V [m/s] and resistance R [N].

        Fr = V/√(g L),    Re = V L/ν,    CT = R/(½ ρ S V²),    CF by ITTC-57
        """
        reynolds = speed * self.length / self.water.viscosity
        return pd.DataFrame(
            {
                "speed": speed,
                "resistance": resistance,
                "Fr": speed / np.sqrt(GRAVITY * self.length),
                "Re": reynolds,
                "CT": resistance / (0.5 * self.water.density * self.wetted_surface * speed**2),
                "CF": friction_coefficient(reynolds),
            }
        )


@dataclass(frozen=True)
class FormFactor:
    """The form factor 1 + k (`value`), with its 95 % uncertainty.

    `points` is the number of points that Prohaska's line was fitted to, and `slope` is its slope.
    """

    value: float
    u95: float
    points: int
    slope: float = 0.0


def prohaska(hull: WettedHull, speed: Floats, resistance: Floats) -> FormFactor:
    """Fit the form factor 1 + k by Prohaska's method, over Froude numbers of 0.1 to 0.2.

        CT/CF = (1 + k) + y Fr⁴/CF

    `speed` [m/s] and `resistance` [N] are the model's. The slope y is fitted too. Prohaska's paper
    was not consulted.
    """
    table = hull.coefficients(speed, resistance)
    table = table.loc[table["Fr"].between(*_PROHASKA_RANGE)]
    froude, total, friction = (column(table, name) for name in ("Fr", "CT", "CF"))
    design = np.column_stack([np.ones(len(table)), froude**4 / friction])
    if len(table) < 3 or (line := solve(design, total / friction)) is None:
        low, high = np.array([0.1, 0.2]) * np.sqrt(GRAVITY * hull.length)
        raise IcetankError(
            f"Prohaska's method needs three open-water speeds from {low:.2f} to {high:.2f} m/s."
        )
    u95 = expanded_uncertainty(ols_covariances(design, total / friction, line, None), np.eye(2))[0]
    return FormFactor(float(line[0]), float(u95), len(table), float(line[1]))


def ittc78(
    hull: WettedHull,
    speed: Floats,
    resistance: Floats,
    *,
    scale: float,
    sea: Water,
    form_factor: float,
    roughness: float = 150e-6,
    air_drag_area: float = 0.0,
) -> pd.DataFrame:
    """Extrapolate the model's `resistance` [N] at each `speed` [m/s] to the ship, by ITTC-78.

        CR  = CTM − (1 + k) CFM
        CTS = (1 + k) CFS + ΔCF + CA + CR + CAA
        CA  = (5.68 − 0.6 log10 ReS)/1000
        CAA = CDA A ρair/(ρS SS),    ρair = 1.225 kg/m³
        RS  = CTS ½ ρS SS VS²,       VS = VM √λ

    The suffixes M and S mean model and ship, and SS [m²] is the ship's wetted surface. λ is
    `scale`, and 1 + k is `form_factor`. `roughness` [m] gives ΔCF. `air_drag_area` CDA A [m²] is
    the ship's air drag coefficient times its frontal area.

    The result has the model's coefficients, `CR`, `CTS`, `ship_speed` [m/s] and
    `ship_resistance` [N].
    """
    table = hull.coefficients(speed, resistance)
    length, surface, ship_speed = (
        hull.length * scale,
        hull.wetted_surface * scale**2,
        speed * scale**0.5,
    )
    reynolds = ship_speed * length / sea.viscosity
    residual = column(table, "CT") - form_factor * column(table, "CF")
    roughness_part = roughness_allowance(roughness, length, reynolds)
    correlation = (5.68 - 0.6 * np.log10(reynolds)) * 1e-3
    air = air_drag_area * 1.225 / (sea.density * surface)
    total = (
        form_factor * friction_coefficient(reynolds) + roughness_part + correlation + residual + air
    )
    force = total * 0.5 * sea.density * surface * ship_speed**2
    return table.assign(CR=residual, CTS=total, ship_speed=ship_speed, ship_resistance=force)
