"""The true force on the tow post during one towing run."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.signal import bilinear, lfilter

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ...records.schema.kinds import kind_named
from ...records.schema.plan import PlannedTest
from ..common.randomness import RandomField, generator
from .carriage import Leg, drive
from .hull import Hull
from .propellers import Propellers
from .shafts import ShaftLoads
from .sheet import VirtualSheet

_RATE = 250.0
_MOUNT_FREQUENCY = 7.0
_MOUNT_DAMPING = 0.08
_ADDED_MASS = 0.05
_OPEN_TANK = (0.0, 60.0)
# The factors on the level-ice breaking and submersion resistance in each condition. They are made
# up, as are the values for a ridge and for going astern.
_SHARES = {
    "level": (1, 1),
    "presawn": (0, 1),
    "tbi": (0, 1),
    "broken": (0, 0.6),
    "brash": (0, 1.8),
    "ridge": (1, 1),
    "open_water": (0, 0),
}
# A ridge adds a cos² load of this peak [N] and width [m], in the middle of its step.
RIDGE_PEAK, RIDGE_WIDTH = 250.0, 4.0
# The ice resistance astern, as a fraction of that ahead.
ASTERN_SHARE = 0.7


class TowingRun:
    """The carriage's position [m] and the tow force F [N] at any time [s] of one run.

        F = Rw + ice resistance + 1.05 m dV/dt − (1 − t) T

    Rw is the open-water resistance [N], m the model's mass [kg], V its speed [m/s] and T the thrust
    [N]. The mount passes F through a damped oscillator of 7 Hz. The added mass, the mount and all
    fluctuations are made up.
    """

    def __init__(
        self,
        test: PlannedTest,
        sheet: VirtualSheet | None,
        hull: Hull,
        *,
        seed: int,
        number: int = 0,
        wait: float = 4.0,
        home: float | None = None,
        propellers: Propellers | None = None,
    ) -> None:
        self.sheet, self.hull = sheet, hull
        self._factor = sheet.load_factor if sheet else 1.0
        if test.direction == "astern":
            self._factor *= ASTERN_SHARE
        self.legs = legs_of(test, (sheet.start, sheet.end) if sheet else _OPEN_TANK)
        kind = kind_named(test.kind)
        if kind.uses_shafts and propellers is None:
            raise IcetankError(
                f'plan.csv, test "{test.name}": it has a shaft rate, but campaign.toml has no '
                "[propeller]. Add one."
            )
        if not kind.towed and propellers:
            self.legs = [self._running_free(leg, propellers) for leg in self.legs]
        self.motion = drive(self.legs, wait=wait, rate=_RATE, home=home)
        self.duration = float(self.motion.time[-1])
        rng = generator(seed, "run", test.name, number)
        speed = self.motion.speed
        # Currents left by the last run make the open-water resistance fluctuate.
        load = hull.open_water(speed) * (1 + 0.05 * RandomField(rng, scale=0.8)(self.motion.time))
        load += (1 + _ADDED_MASS) * hull.mass * np.gradient(speed, 1 / _RATE)
        if sheet:
            load += self._ice_load(sheet, rng)
        self.shafts = None
        if propellers and kind.uses_shafts:
            ice = np.zeros_like(speed)
            if sheet:
                bow = np.maximum.accumulate(self.motion.position)
                ice = sheet.thickness(bow) * self._share(
                    sheet, bow - 0.7 * hull.length, part=1, length=0.2 * hull.length
                )
            self.shafts = ShaftLoads(propellers, kind, self.legs, self.motion, ice, rng)
            # Only a captive model puts a load on the tow post.
            load = load - self.shafts.net_thrust if kind.load_varying else np.zeros_like(load)
        omega = 2 * np.pi * _MOUNT_FREQUENCY
        mount = bilinear([omega**2], [1, 2 * _MOUNT_DAMPING * omega, omega**2], _RATE)
        self._force = np.asarray(lfilter(*mount, load))

    def position(self, time: Floats) -> Floats:
        return np.interp(time, self.motion.time, self.motion.position)

    def tow_force(self, time: Floats) -> Floats:
        return np.interp(time, self.motion.time, self._force)

    def true_resistance(self, step: int, start: float, end: float) -> float:
        """Return the true mean resistance [N] of a step (counted from 0) between two times [s].

        The mean of many repeats tends to this value. It is the law for a hull that is wholly in the
        ice at the planned speed, so it includes no transient.
        """
        leg = self.legs[step]
        position = self.position(np.linspace(start, end, 500))
        speed = np.full_like(position, leg.speed)
        total = self.hull.open_water(speed)
        if self.sheet:
            breaking, submersion = _SHARES[leg.condition]
            thickness, strength = self.sheet.thickness(position), self.sheet.strength(position)
            total += self._factor * breaking * self.hull.breaking(speed, thickness, strength)
            total += self._factor * submersion * self.hull.submersion(speed, thickness)
        return float((total + self._ridges(position)).mean())

    def _running_free(self, leg: Leg, propellers: Propellers) -> Leg:
        """Return the leg with the speed at which the net thrust equals the mean resistance."""
        track, (breaking, submersion) = np.linspace(leg.start, leg.end), _SHARES[leg.condition]
        h = self.sheet.thickness(track) if self.sheet else 0 * track
        strength = self.sheet.strength(track) if self.sheet else 0 * track

        def surplus(speed: float) -> float:
            v = np.full_like(track, speed)
            ice = breaking * self.hull.breaking(v, h, strength)
            ice += submersion * self.hull.submersion(v, h)
            thrust = propellers.mean(v, leg.shaft_rate, submersion * h).net_thrust
            return float(np.mean(thrust - self._factor * ice - self.hull.open_water(v)))

        if surplus(0.03) <= 0:
            raise IcetankError(
                f"plan.csv: at a shaft rate of {leg.shaft_rate:g} 1/s, the free-running model "
                "has too little thrust to move. Raise the shaft rate."
            )
        return replace(leg, speed=float(np.asarray(brentq(surplus, 0.03, 10))))

    def _ridges(self, position: Floats) -> Floats:
        """Return the load [N] of the ridges at each `position` [m]. This law is made up.

        It is RIDGE_PEAK cos²(π x/RIDGE_WIDTH), where x [m] is the distance from the ridge's middle.
        """
        load = np.zeros_like(position)
        for leg in (leg for leg in self.legs if leg.condition == "ridge"):
            across = np.clip((position - (leg.start + leg.end) / 2) / RIDGE_WIDTH, -0.5, 0.5)
            load += RIDGE_PEAK * np.cos(np.pi * across) ** 2
        return load

    def _ice_load(self, sheet: VirtualSheet, rng: np.random.Generator) -> Floats:
        """Return the ice resistance [N] at each time, fluctuating about the mean of the law."""
        reached = np.maximum.accumulate(self.motion.position)
        speed = np.maximum(self.motion.speed, 0)
        thickness, strength = sheet.thickness(reached), sheet.strength(reached)
        # Ice breaks along the bow, and slides along the whole bottom.
        breaking = self._share(sheet, reached, part=0, length=0.3 * self.hull.length)
        submersion = self._share(sheet, reached, part=1, length=0.9 * self.hull.length)
        piece = 7.5 * float(thickness.mean())
        teeth = (_sawtooth(reached, piece, rng) + _sawtooth(reached, piece, rng)) / 2
        pieces = 1 + 0.15 * RandomField(rng, scale=piece)(reached)
        load = breaking * self.hull.breaking(speed, thickness, strength) * teeth
        load += submersion * self.hull.submersion(speed, thickness) * pieces
        load = self._factor * load + self._ridges(reached)
        # A model stopped in the ice stays loaded until it is backed off.
        return load * np.clip(1 - (reached - self.motion.position) / 0.15, 0, 1)

    def _share(self, sheet: VirtualSheet, bow: Floats, *, part: int, length: float) -> Floats:
        """Return the mean of a factor in `_SHARES` over the `length` [m] behind the bow.

        `part` is 0 for breaking and 1 for submersion. The factor is 0 outside the sheet.
        """
        share = np.zeros_like(bow)
        ends = [leg.start for leg in self.legs[1:]] + [sheet.end]
        for leg, end in zip(self.legs, ends, strict=True):
            low, high = max(leg.start, sheet.start), min(end, sheet.end)
            overlap = np.minimum(bow, high) - np.maximum(bow - length, low)
            share += _SHARES[leg.condition][part] * np.maximum(overlap, 0) / length
        return share


def _sawtooth(position: Floats, piece: float, rng: np.random.Generator) -> Floats:
    """Return a factor with mean 1 for the breaking load on one side of the bow.

    It rises linearly over each piece of ice, and then drops to zero. `piece` is the mean length [m]
    of a piece. This shape is made up.
    """
    count = int(2 * np.ptp(position) / piece) + 40
    lengths = rng.gamma(9, piece / 9, count)
    edges = position[0] - 5 * piece + np.concatenate([[0], np.cumsum(lengths)])
    peaks = 2 * rng.lognormal(-(0.3**2) / 2, 0.3, count)
    tooth = np.searchsorted(edges, position, side="right") - 1
    return peaks[tooth] * (position - edges[tooth]) / lengths[tooth]


def legs_of(test: PlannedTest, track: tuple[float, float]) -> list[Leg]:
    """Return the test's steps as legs. Steps without positions share the rest of the track."""
    legs: list[Leg] = []
    for number, step in enumerate(test.steps):
        if step.condition not in _SHARES:
            raise IcetankError(
                f'plan.csv, test "{test.name}": the virtual tank cannot make {step.condition} ice. '
                f"Choose from: {', '.join(_SHARES)}."
            )
        start = step.start if step.start is not None else legs[-1].end if legs else track[0]
        later = test.steps[number + 1 :]
        end = step.end if step.end is not None else later[0].start if later else None
        if not step.speed:
            end = start
        elif end is None:
            end = start + (track[1] - start) / (sum(s.speed > 0 for s in later) + 1)
        legs.append(Leg(step.speed, start, end, step.condition, step.shaft_rate or 0.0))
    return legs
