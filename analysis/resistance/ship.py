"""The ship's resistance in level ice, with each correction and an uncertainty budget."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...records.base.notices import Notice
from ...records.dataset import Floats
from ..core.points_table import column
from .assumptions import Assumption
from .level_ice import Ice, LevelIce, Route
from .regression import ResistanceFit
from .routes import Agreement, agreement, left_out_sheets
from .sheet_errors import COVERAGE_FACTOR
from .ship_water import ScaledWater, ShipWater, Similitude
from .target_ice import Buoyancy

# A sheet never matches its target exactly, so values this far beyond the points count as tested.
_MARGIN = 0.05
# The kind of quantity by which each column of the points is scaled.
_SCALED_AS = {"speed": "speed", "thickness": "length", "flexural_strength": "stress"}
SOURCES = {
    "sheets": "Differences between sheets",
    "thickness": "Ice thickness",
    "flexural_strength": "Flexural strength",
    "scatter": "Scatter of the points",
    "form": "Shape of the curve",
    "exponent": "Thickness exponent",
    "breaking_share": "Breaking share",
    "wash": "Towed against propelled tests",
    "thrust_deduction": "Thrust deduction",
    "ice_density": "Ice density correction",
    "friction": "Friction correction",
    "calibration": "Force calibration",
    "open_water": "Open water",
}


def outside_warning(outside: str) -> list[Notice]:
    """Warn of an extrapolation, given the target's value in the column `outside`."""
    if not outside:
        return []
    return [
        Notice("outside-tested-range", f"The target lies outside the tested range, in {outside}.")
    ]


def outside_of(table: pd.DataFrame, tested: dict[str, Floats]) -> list[str]:
    """Return, for each row, the names of the quantities that lie outside the tested range."""
    beyond = {}
    for name, values in tested.items():
        wanted = column(table, name)
        low, high = values.min() * (1 - _MARGIN), values.max() * (1 + _MARGIN)
        beyond[name.replace("_", " ")] = (wanted < low) | (wanted > high)
    return [", ".join(n for n in beyond if beyond[n][row]) for row in range(len(table))]


@dataclass(frozen=True, eq=False)
class ShipResistance:
    """The ship's resistance in level ice, as a function of speed and thickness.

    `route` is "direct" or "regression", and `reason` says why. `fit` is the least-squares
    regression, if the points allow one. `assumptions` are the values that the result needs in
    addition to the points.

    `biases` are the stated systematic 95 % uncertainties of the model's force [N], thickness [m]
    and flexural strength [Pa]. `propelled` is 0 for the towed resistance, and 1 for the resistance
    under the ship's own power.
    """

    law: LevelIce
    reason: str
    fit: ResistanceFit | None
    water: ShipWater | ScaledWater | None
    similitude: Similitude
    flexural_strength: float
    biases: dict[str, float]
    repeatability: Assumption
    buoyancy: Buoyancy | None = None
    friction: Assumption | None = None
    deduction: Assumption | None = None
    propelled: float = 0.0
    warnings: tuple[Notice, ...] = ()

    @property
    def route(self) -> Route:
        return self.law.route

    @property
    def points(self) -> pd.DataFrame:
        """The fitted points, at model scale and net of open water."""
        return self.law.evidence.points

    @property
    def towed(self) -> "ShipResistance":
        """The resistance with no propeller at work, if the model was towed in level ice."""
        return replace(self, propelled=float(column(self.points, "propelled").min()))

    @property
    def under_power(self) -> "ShipResistance":
        """The resistance with the propellers working, if the model was propelled in level ice."""
        return replace(self, propelled=float(column(self.points, "propelled").max()))

    @cached_property
    def assumptions(self) -> list[Assumption]:
        others = (self.buoyancy and self.buoyancy.assumption, self.friction, self.deduction)
        return [*self.law.assumptions, *filter(None, others), self.repeatability]

    @property
    def tested(self) -> dict[str, Floats]:
        """The points' conditions at ship scale."""
        return {
            name: column(self.points, name) * self.similitude(kind)
            for name, kind in _SCALED_AS.items()
        }

    def at(self, *, speed: ArrayLike, thickness: ArrayLike) -> pd.DataFrame:
        """Return the ship's `resistance` [N] at each speed [m/s] and thickness [m].

            R = (Rm + ΔRρ) kμ λ³ ρsea/ρtank + Rw

        Rm [N] is the fitted law at the corresponding model speed, thickness and strength. ΔRρ [N]
        is the correction for ice density, and kμ is the friction factor. λ is the scale. The first
        term is the column `ice`. Rw, the column `water`, is the ship's open-water resistance. This
        is Froude scaling, as is standard practice.

        There is a column `u95_…` [N] for each of `SOURCES`, and `u95` is their root sum of squares.
        `outside` names the quantities that lie outside the tested range. Inputs broadcast.
        """
        given = (np.asarray(x, np.float64) for x in (speed, thickness, self.flexural_strength))
        v, h, strength = (x.ravel() for x in np.broadcast_arrays(*given))
        table = pd.DataFrame({"speed": v, "thickness": h, "flexural_strength": strength})
        ice, force = self._model_ice(v, h), self.similitude("force")
        in_model_ice = self.law.resistance(ice) * force * self._friction
        by_density = self._density_change(ice) * force * self._friction
        total, nothing = in_model_ice + by_density, np.zeros(len(v))
        shares = self._with_ice_readings(ice, self.law.budget(ice))
        budget = dict.fromkeys(SOURCES, nothing)
        budget |= {source: share * in_model_ice for source, share in shares.items()}
        budget["calibration"] = nothing + self.biases["force"] * force
        if self.buoyancy:
            budget["ice_density"] = np.abs(by_density) * self.buoyancy.relative_u95
        if self.friction:
            budget["friction"] = total * self.friction.u95 / self.friction.value
        if self.deduction and not self.law.evidence.is_mixed:
            budget["thrust_deduction"] = total * self.deduction.u95 / (1 - self.deduction.value)
        if self.water:
            budget["open_water"] = self.water.curve.u95(ice.speed) * force
        water = self._water(ice.speed)
        # A systematic uncertainty that is not known is left out.
        u95 = np.linalg.norm(np.nan_to_num(list(budget.values())), axis=0)
        return table.assign(
            resistance=total + water,
            u95=u95 + 0 * total,
            ice=total,
            water=water,
            **{f"u95_{name}": part for name, part in budget.items()},
            outside=outside_of(table, self.tested),
        )

    def corrected(self, thickness: float, points: pd.DataFrame | None = None) -> pd.DataFrame:
        """Return each point at ship scale: as `measured`, and `corrected` to the target ice [N].

            R′ = Rw + (R − Rw) kh kσ kρ kμ

        The four factors are for `thickness` [m], strength, ice density and friction. Rw is the
        open-water resistance. `exponent` is x in kh = (h′/h)^x, and `faired` is the fitted
        resistance at the point's speed. By default, `points` are the fitted ones.
        """
        points, similar = self.points if points is None else points, self.similitude
        tested = Ice.of(points)
        speed = tested.speed * similar("speed")
        target = replace(self._model_ice(speed, thickness + 0 * speed), propelled=tested.propelled)
        before, between, after = (
            self.law.resistance(ice)
            for ice in (tested, replace(tested, thickness=target.thickness), target)
        )
        factors = {
            "thickness_factor": between / before,
            "strength_factor": after / between,
            "density_factor": 1 + self._density_change(target) / after,
            "friction_factor": self._friction + 0 * after,
        }
        ice, water = column(points, "resistance") * similar("force"), self._water(tested.speed)
        thicker = np.log(target.thickness / tested.thickness)
        faired = (after + self._density_change(target)) * self._friction * similar("force")
        return self._at_ship_scale(points).assign(
            measured=ice + water,
            exponent=np.log(between / before) / np.where(np.abs(thicker) > 1e-9, thicker, np.nan),
            **factors,
            corrected=ice * np.prod(list(factors.values()), axis=0) + water,
            faired=faired + water,
        )

    @cached_property
    def left_out_sheets(self) -> pd.DataFrame:
        """Each point at ship scale, in its own ice, with what the other sheets `predicted`.

        `predicted_u95` is half the 95 % prediction interval, and `inside` says whether the point is
        in that interval. A point that the other sheets cannot predict has no row.
        """
        points = left_out_sheets(self.law).dropna(subset="predicted")
        force, water = self.similitude("force"), self._water(column(points, "speed"))
        measured, predicted = (column(points, n) * force for n in ("resistance", "predicted"))
        u95 = predicted * column(points, "share_u95")
        return self._at_ship_scale(points).assign(
            measured=measured + water,
            predicted=predicted + water,
            predicted_u95=u95,
            inside=np.abs(measured - predicted) <= u95,
        )

    def agreement(self, *, speed: float, thickness: float) -> Agreement | None:
        """Compare the towed and the propelled tests at a ship speed [m/s] and thickness [m].

        The result is None unless there are tests of both kinds.
        """
        similar = self.similitude
        return agreement(
            self.law, speed=speed / similar("speed"), thickness=thickness / similar("length")
        )

    def _at_ship_scale(self, points: pd.DataFrame) -> pd.DataFrame:
        return points.filter(["label", "sheet"]).assign(
            propelled=column(points, "propelled") > 0,
            **{
                name: column(points, name) * self.similitude(kind)
                for name, kind in _SCALED_AS.items()
            },
        )

    def _model_ice(self, speed: Floats, thickness: Floats) -> Ice:
        similar = self.similitude
        strength = np.full(len(speed), self.flexural_strength / similar("stress"))
        return Ice(
            speed / similar("speed"), thickness / similar("length"), strength, self.propelled
        )

    @property
    def _friction(self) -> float:
        return self.friction.value if self.friction else 1.0

    def _density_change(self, ice: Ice) -> Floats:
        return self.buoyancy.change(ice.thickness) if self.buoyancy else 0 * ice.thickness

    def _water(self, model_speed: Floats) -> Floats:
        return self.water.at(model_speed) if self.water else 0 * model_speed

    def _with_ice_readings(self, ice: Ice, shares: dict[str, Floats]) -> dict[str, Floats]:
        """Add the uncertainties of thickness and flexural strength to the budget.

        The random errors of the ice readings are already among the differences between sheets, so
        they are taken out of that line. A stated systematic error is added.
        """
        sheets, resistance = shares["sheets"], self.law.resistance(ice)
        between, found, explained = self.law.fit.between_sheets, {}, np.zeros(len(sheets))
        for name, field in (("thickness", "thickness"), ("flexural_strength", "strength")):
            value = getattr(ice, field)
            nudged = self.law.resistance(replace(ice, **{field: value * (1 + 1e-6)}))
            sensitivity = np.abs(nudged / resistance - 1) * 1e6
            errors = column(self.points, f"{name}_u95") / column(self.points, name)
            errors = errors[np.isfinite(errors)]
            error = errors.mean() / COVERAGE_FACTOR if len(errors) else np.nan
            readings = sheets * sensitivity * error / between
            systematic = sensitivity * self.biases[name] / value
            both = np.hypot(np.nan_to_num(readings), np.nan_to_num(systematic))
            found[name] = np.where(np.isnan(readings) & np.isnan(systematic), np.nan, both)
            explained += np.nan_to_num(readings) ** 2
        return shares | found | {"sheets": np.sqrt(np.maximum(sheets**2 - explained, 0))}
