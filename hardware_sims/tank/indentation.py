"""The true forces on a cylinder or a cone during one run through the ice."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import bilinear, lfilter

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ...records.schema.plan import PlannedTest
from ...records.schema.structure import Mode, Structure
from ..common.randomness import generator
from .carriage import drive
from .sheet import VirtualSheet
from .towing import legs_of

_RATE = 1000.0
_RUN_UP = 0.3
NATURAL_FREQUENCY, DAMPING = 25.0, 0.06
# The ratio of compressive to flexural strength, and the friction coefficient of ice on a slope.
CRUSHING_RATIO, FRICTION = 2.4, 0.08


@dataclass(frozen=True)
class Failure:
    """The statistics of one failure mode. All the values are made up.

    The peaks have a Weibull distribution with this `shape`, and are on average `spacing` ice
    thicknesses apart. `side` is the standard deviation of the ratio of side force to load.
    """

    shape: float
    spacing: float
    side: float


FAILURES = {
    "crushing": Failure(2.0, 0.8, 0.12),
    "buckling": Failure(3.0, 1.6, 0.25),
    "bending": Failure(4.0, 3.0, 0.3),
}
# At a vertical pier the two modes alternate. Each lasts for about this many breaks.
_BREAKS_IN_MODE = {"crushing": 90, "buckling": 25}


@dataclass(frozen=True)
class Break:
    """One failure of the ice, under a `load` and a `side` force [N].

    `position` [m] is that of the structure's front.
    """

    position: float
    load: float
    side: float
    mode: Mode


class StructureRun:
    """The carriage's position [m] and the three forces [N] at any time [s] of one run.

    The load Fx rises linearly with distance to each of the `breaks`, and then drops to zero. On a
    slope α with friction μ, the downward force is Fz = Fx/tan(α + atan μ), from the equilibrium of
    ice that slides on the slope. The dynamometer is a damped oscillator with one degree of freedom.
    This model is made up; it has no publication.
    """

    def __init__(
        self,
        test: PlannedTest,
        sheet: VirtualSheet | None,
        structure: Structure,
        *,
        seed: int,
        number: int = 0,
        wait: float = 4.0,
    ) -> None:
        if sheet is None or any(step.condition != "level" for step in test.steps):
            raise IcetankError(
                f'plan.csv, test "{test.name}": the virtual tank tests structures in level ice '
                'only. Set the condition of every step to "level".'
            )
        if structure.slope and structure.slope + np.arctan(FRICTION) >= np.pi / 2:
            raise IcetankError(
                f'campaign.toml, structure "{structure.name}": the slope is too steep for the '
                "virtual ice to slide up it. Reduce the slope."
            )
        self.sheet, self.structure = sheet, structure
        self.legs = legs_of(test, (sheet.start, sheet.end))
        edge = max(self.legs[0].start, sheet.start)
        run_up = _RUN_UP * self.legs[0].speed / 0.05 + 8 * self.legs[0].speed ** 2
        self.motion = drive(self.legs, wait=wait, rate=_RATE, home=edge - run_up)
        self.duration = float(self.motion.time[-1])
        self.breaks = self._breaks(edge, generator(seed, "breaks", test.name, number))
        reached = np.maximum.accumulate(self.motion.position)
        edges = np.array([edge, *(b.position for b in self.breaks)])
        tooth = np.clip(np.searchsorted(edges, reached) - 1, 0, len(self.breaks) - 1)
        rise = (reached - edges[tooth]) / np.diff(edges)[tooth]
        # A model stopped in the ice stays loaded until it is backed off.
        rise *= (
            (rise >= 0) * (rise <= 1) * np.clip(1 - (reached - self.motion.position) / 0.02, 0, 1)
        )
        load, side = (
            np.array([getattr(b, n) for b in self.breaks])[tooth] * rise for n in ("load", "side")
        )
        # Ice that rides up a slope presses it down.
        down = load / np.tan(structure.slope + np.arctan(FRICTION)) if structure.slope else 0 * load
        omega = 2 * np.pi * (structure.natural_frequency or NATURAL_FREQUENCY)
        mount = bilinear([omega**2], [1, 2 * DAMPING * omega, omega**2], _RATE)
        self._forces = {
            name: np.asarray(lfilter(*mount, force))
            for name, force in (("force_x", load), ("force_y", side), ("force_z", down))
        }

    def position(self, time: Floats) -> Floats:
        return np.interp(time, self.motion.time, self.motion.position)

    def force(self, name: str, time: Floats) -> Floats:
        return np.interp(time, self.motion.time, self._forces[name])

    def tow_force(self, time: Floats) -> Floats:
        return self.force("force_x", time)

    def time_at(self, position: float) -> float:
        """Return the time [s] when the front first reaches `position` [m], or the run's end."""
        reached = np.maximum.accumulate(self.motion.position)
        return float(self.motion.time[min(np.searchsorted(reached, position), len(reached) - 1)])

    def characteristic_load(self, mode: str, position: Floats) -> Floats:
        """Return the Weibull scale λ [N] of the peaks at each `position` [m].

            crushing   λ = 0.7 σc D h,  with σc = 2.4 σ
            buckling   λ = 0.3 σc D h
            bending    λ = (1.4 σ + 20,000 D) h² tan(α + atan μ)/0.7

        The flexural strength σ is in Pa, the width D and the thickness h are in m, α is the slope
        and μ is 0.08. These laws are made up; they have no publication.
        """
        h, strength = self.sheet.thickness(position), self.sheet.strength(position)
        width, slope = self.structure.model_width, self.structure.slope
        if slope:
            return (
                (1.4 * strength * h**2 + 2e4 * width * h**2)
                * np.tan(slope + np.arctan(FRICTION))
                / 0.7
            )
        return {"crushing": 0.7, "buckling": 0.3}[mode] * CRUSHING_RATIO * strength * width * h

    def _breaks(self, edge: float, rng: np.random.Generator) -> list[Break]:
        mode: Mode = "bending" if self.structure.sloping else "crushing"
        end = min(float(self.motion.position.max()) + 0.5, self.sheet.end)
        track = np.linspace(edge, end, 400)
        thickness = self.sheet.thickness(track)
        modes = ("bending",) if self.structure.sloping else tuple(_BREAKS_IN_MODE)
        scales = {name: self.characteristic_load(name, track) for name in modes}
        breaks: list[Break] = []
        at, left = edge, _BREAKS_IN_MODE["crushing"]
        while at < end or not breaks:
            failure = FAILURES[mode]
            # The first peak is higher and comes later, because the ice is in full contact.
            share, spacing = (1.5 if mode == "bending" else 3.0), 2.0
            if breaks:
                share, spacing = rng.weibull(failure.shape), rng.gamma(16, 1 / 16)
            at += spacing * failure.spacing * float(np.interp(at, track, thickness))
            load = share * float(np.interp(at, track, scales[mode]))
            breaks.append(Break(at, load, load * rng.normal(0, failure.side), mode))
            if mode in _BREAKS_IN_MODE and (left := left - 1) <= 0:
                mode = "buckling" if mode == "crushing" else "crushing"
                left = round(_BREAKS_IN_MODE[mode] * rng.uniform(0.7, 1.3))
        return breaks
