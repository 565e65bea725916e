"""What ice in the propellers costs the ship: as measured, or by a published law."""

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
from .operating_point import Drive, Working

_MARGIN = 0.05
# The scatter that is expected of a line about the plane, and how many lines that counts for.
_USUAL_SCATTER, _PRIOR_LINES = 0.015, 3
# The 95 % uncertainty of holding the planes level, for each unit of ln h and of ln V beyond them.
_BEYOND = (0.25, 0.1)


@dataclass(frozen=True, eq=False)
class MeasuredInteraction:
    """The measured power and shaft rate in ice, over those in open water at the same thrust.

    Both are planes in the ship's thickness and speed. `tested` has the two ranges, beyond which
    the planes are held. `terms` says which of 1, h and V the tests are enough for.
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
        """From the propelled `points`. `model` is the model's propellers in open water.

        The ship's power is the same curves times this ratio, so at a tested point it is the
        measured power, whatever error the curves have.
        """
        if points.empty:
            return None
        clear = model.pushing(column(points, "net"), column(points, "speed"))
        rate, torque = column(points, "shaft_rate"), column(points, "torque")
        steps = points.assign(
            power=2 * np.pi * rate * torque / clear.power, rate=rate / clear.shaft_rate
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

    def working(self, drive: Drive, force: Floats, speed: Floats, thickness: Floats) -> Working:
        clear, design = drive.pushing(force, speed), self._design(speed, thickness)
        return replace(
            clear,
            shaft_rate=clear.shaft_rate * (design @ self.rate),
            power=clear.power * (design @ self.power),
        )

    def doubt(self, speed: Floats, thickness: Floats) -> Floats:
        """As a share of the power."""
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
    """As in Koyama et al., ice multiplies the inflow by a + b exp(c Fh), and ηr by a factor."""

    stated: StatedPropulsion

    def working(self, drive: Drive, force: Floats, speed: Floats, thickness: Floats) -> Working:
        a, b, c = self.stated.ice_wake or (1, 0, 0)
        found = drive.pushing(
            force, speed * (a + b * np.exp(c * speed / np.sqrt(GRAVITY * thickness)))
        )
        return replace(found, power=found.power / (self.stated.ice_eta_r or 1))

    def doubt(self, speed: Floats, thickness: Floats) -> Floats:
        return np.full(len(speed), np.nan)

    def untested(self, speed: Floats, thickness: Floats) -> np.ndarray:
        return np.zeros(len(speed), dtype=bool)
