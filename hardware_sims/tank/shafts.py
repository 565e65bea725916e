"""The true loads on the shafts' dynamometers during one run."""

import numpy as np

from ...records.dataset import Floats
from ...records.schema.kinds import TestKind
from ..common.randomness import RandomField
from .carriage import Leg, Motion
from .propellers import Propellers

_SPIN_TIME = 1.0
_IMPACTS_PER_METRE = 8.0
_IMPACT_LENGTH = 0.12
# A dummy hub's drag [N per (m/s)²] and torque [N·m per (1/s)²].
_HUB_DRAG, _HUB_TORQUE = 0.35, 8e-5


class ShaftLoads:
    """The rate [1/s], thrust [N], duct thrust [N] and torque [N·m] of each shaft in one run.

    `ice` is the thickness [m] that reaches the propellers. `net_thrust` [N] is (1 − t) T, summed
    over the shafts. The fluctuations and the loads on the hub are made up.
    """

    def __init__(
        self,
        propellers: Propellers,
        kind: TestKind,
        legs: list[Leg],
        motion: Motion,
        ice: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._time, speed = motion.time, motion.speed
        ordered = _ordered_rate(legs, motion)
        alone = kind.propeller_alone
        self._signals: dict[tuple[str, str], Floats] = {}
        self.net_thrust = np.zeros_like(speed)
        for shaft in propellers.shafts[: 1 if alone else None]:
            exposure = propellers.ice_exposure(speed, ice) * _impacts(motion.position, rng)
            # The motor slows a little during an ice impact.
            rate = ordered * (1 + 5e-4 * RandomField(rng, 0.3)(self._time) - 1e-3 * exposure)
            loads = propellers.loads(speed, rate, None if alone else shaft, exposure)
            turbulence = 1 + 0.01 * RandomField(rng, 0.08)(self._time)
            if kind.dummy_hub:
                turbulence = np.zeros_like(turbulence)
            duct = loads.thrust * turbulence * propellers.duct_share(loads.advance)
            self._signals |= {
                ("shaft_rate", shaft): rate,
                ("thrust", shaft): loads.thrust * turbulence - duct - alone * _HUB_DRAG * speed**2,
                ("duct_thrust", shaft): duct,
                ("torque", shaft): loads.torque * turbulence
                + propellers.friction(rate)
                + alone * _HUB_TORQUE * rate**2,
            }
            self.net_thrust += loads.net_thrust * turbulence

    def at(self, name: str, shaft: str, time: Floats) -> Floats:
        if (name, shaft) not in self._signals:
            return np.zeros_like(time)
        return np.interp(time, self._time, self._signals[name, shaft])


def _ordered_rate(legs: list[Leg], motion: Motion) -> Floats:
    """Return the ordered shaft rate [1/s] at each time of the motion.

    The shafts start with the carriage, change their rate as each leg ends, and stop as it brakes.
    """
    moving = motion.time[np.argmax(motion.speed > 0)]
    first = moving if legs[0].speed else motion.holds[0][0]
    knots, before = [], 0.0
    changes = [first, *(end for _, end in motion.holds)]
    for time, rate in zip(changes, [*(leg.shaft_rate for leg in legs), 0.0], strict=True):
        knots += [(time, before), (time + _SPIN_TIME, rate)]
        before = rate
    return np.interp(motion.time, *np.array(sorted(knots)).T)


def _impacts(position: Floats, rng: np.random.Generator) -> Floats:
    """Return a factor with mean 1 for ice impacts of random size, at random positions [m].

    The impacts are a Poisson process, and their sizes have a gamma distribution. This is made up.
    """
    step = _IMPACT_LENGTH / 12
    track = np.arange(position.min() - 1, position.max() + 1, step)
    sizes = rng.poisson(_IMPACTS_PER_METRE * step, len(track)) * rng.gamma(6, 1 / 6, len(track))
    shape = np.hanning(13)
    load = np.convolve(sizes, shape / shape.sum(), "same") / (_IMPACTS_PER_METRE * step)
    return np.interp(position, track, load.astype(np.float64))
