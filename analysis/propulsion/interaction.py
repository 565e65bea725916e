"""The effect of propeller-ice interaction on the ship's power: as measured, or as published."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...records.base.quantities import GRAVITY
from ...records.dataset import Floats
from ...records.schema.campaign_settings import StatedPropulsion
from ..core.points_table import column
from ..core.uncertainty import solve
from ..resistance.sheet_errors import COVERAGE_FACTOR
from ..resistance.ship_water import Similitude
from .operating_point import Drive, OperatingPoint

_MARGIN = 0.05
# The expected relative scatter of the F-T lines about the plane, and its weight in lines.
_USUAL_SCATTER, _PRIOR_LINES = 0.015, 3
# The relative 95 % uncertainty for each unit of ln h, and of ln V, beyond the tested range.
_BEYOND = (0.25, 0.1)


@dataclass(frozen=True, eq=False)
class MeasuredInteraction:
    """The measured power and shaft rate in ice, over those in open water at the same thrust.

        P/P0 = a + b h + c V,    and the same form for n/n0

    h [m] and V [m/s] are the ship's ice thickness and speed. `power` and `rate` are the
    coefficients, and `terms` says which of 1, h and V could be fitted. `tested` has the ranges of h
    and V; beyond them, the ratios are constant. This is icetank's own rule; it has no publication.
    """

    tested: np.ndarray
    terms: list[int]
    power: Floats
    rate: Floats
    covariance: Floats

    @classmethod
    def of(
        cls, points: pd.DataFrame, model: Drive, similar: Similitude
    ) -> "MeasuredInteraction | None":
        """Fit the ratios to the propelled `points`. `model` is the propellers in open water.

        The ship's power comes from the same curves, multiplied by this ratio. So at a tested point
        it equals the measured power, even if the curves are in error.
        """
        if points.empty:
            return None
        without_interaction = model.at_resistance(column(points, "net"), column(points, "speed"))
        rate, torque = column(points, "shaft_rate"), column(points, "torque")
        steps = points.assign(
            power=2 * np.pi * rate * torque / without_interaction.power,
            rate=rate / without_interaction.shaft_rate,
        ).dropna(subset=["power", "thickness"])
        if steps.empty:
            return None
        lines = pd.DataFrame(steps.groupby("line")[["thickness", "speed", "power", "rate"]].mean())
        x = np.array(
            [
                column(lines, "thickness") * similar("length"),
                column(lines, "speed") * similar("speed"),
            ]
        )
        design, power = np.column_stack([np.ones(len(lines)), *x]), column(lines, "power")
        terms = [0]
        for term, values in enumerate(x, 1):
            enough = len(lines) > len(terms) + (term == 2)
            varied = np.ptp(values) > 0.15 * values.max()
            if enough and varied and solve(design[:, [*terms, term]], power) is not None:
                terms.append(term)
        solver = np.linalg.pinv(design[:, terms])
        squares = np.sum((power - design[:, terms] @ solver @ power) ** 2)
        prior = _PRIOR_LINES * (_USUAL_SCATTER * power.mean()) ** 2
        variance = (prior + squares) / (_PRIOR_LINES + len(lines) - len(terms))
        return cls(
            np.array([x.min(axis=1), x.max(axis=1)]).T,
            terms,
            solver @ power,
            solver @ column(lines, "rate"),
            variance * solver @ solver.T,
        )

    def _held(self, speed: Floats, thickness: Floats) -> list[Floats]:
        return [np.clip(x, *ends) for x, ends in zip((thickness, speed), self.tested, strict=True)]

    def _design(self, speed: Floats, thickness: Floats) -> Floats:
        return np.column_stack([np.ones(len(speed)), *self._held(speed, thickness)])[:, self.terms]

    def operating_point(
        self, drive: Drive, force: Floats, speed: Floats, thickness: Floats
    ) -> OperatingPoint:
        """Return the operating point for a resistance [N], a speed [m/s] and a thickness [m]."""
        without_interaction = drive.at_resistance(force, speed)
        design = self._design(speed, thickness)
        return replace(
            without_interaction,
            shaft_rate=without_interaction.shaft_rate * (design @ self.rate),
            power=without_interaction.power * (design @ self.power),
        )

    def relative_u95(self, speed: Floats, thickness: Floats) -> Floats:
        """Return the 95 % uncertainty that the interaction adds, as a fraction of the power."""
        design = self._design(speed, thickness)
        variance = np.einsum("ij,jk,ik->i", design, self.covariance, design)
        parts = [COVERAGE_FACTOR * np.sqrt(variance) / (design @ self.power)]
        for size, x, held in zip(
            _BEYOND, (thickness, speed), self._held(speed, thickness), strict=True
        ):
            parts.append(size * 2 * (x - held) / np.maximum(x + held, 1e-9))
        return np.linalg.norm(parts, axis=0)

    def untested(self, speed: Floats, thickness: Floats) -> np.ndarray:
        beyond = [
            (x < low * (1 - _MARGIN)) | (x > high * (1 + _MARGIN))
            for x, (low, high) in zip((thickness, speed), self.tested, strict=True)
        ]
        return beyond[0] | beyond[1]


@dataclass(frozen=True)
class StatedInteraction:
    """Propeller-ice interaction from the coefficients under `[stated.propulsion]`.

        VA = V (1 − w) (a + b exp(c Fh)),    Fh = V/√(g h)    (Koyama et al., eq. 3.5)
        ηr in ice = ηr × `ice_eta_r`                          (eq. 3.6)

    VA [m/s] is the speed of advance, V [m/s] the ship's speed and h [m] the ice thickness. 1 − w
    and ηr are the open-water values, and (a, b, c) is `ice_wake`.
    """

    stated: StatedPropulsion

    def operating_point(
        self, drive: Drive, force: Floats, speed: Floats, thickness: Floats
    ) -> OperatingPoint:
        a, b, c = self.stated.ice_wake or (1, 0, 0)
        found = drive.at_resistance(
            force, speed * (a + b * np.exp(c * speed / np.sqrt(GRAVITY * thickness)))
        )
        return replace(found, power=found.power / (self.stated.ice_eta_r or 1))

    def relative_u95(self, speed: Floats, thickness: Floats) -> Floats:
        return np.full(len(speed), np.nan)

    def untested(self, speed: Floats, thickness: Floats) -> np.ndarray:
        return np.zeros(len(speed), dtype=bool)
