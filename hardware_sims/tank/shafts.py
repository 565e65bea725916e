"""What the shafts' dynamometers really feel during one run."""

import numpy as np

from ...records.dataset import Floats
from ..common.randomness import Wander
from .carriage import Leg, Motion
from .propellers import Propellers

_SPIN_TIME = 1.0
_STRIKES_PER_METRE = 8.0
_STRIKE_LENGTH = 0.12
# A bare hub's drag [N per (m/s)²] and torque [N·m per (1/s)²].
_HUB_DRAG, _HUB_TORQUE = 0.35, 8e-5


class ShaftLoads:
    """`ice` is the thickness that is reaching the propellers. `push` drives the hull."""

    def __init__(
        self,
        propellers: Propellers,
        kind: str,
        legs: list[Leg],
        motion: Motion,
        ice: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._time, speed = motion.time, motion.speed
        ordered = _ordered_rate(legs, motion)
        alone = kind in ("pot", "hub")
        self._signals: dict[tuple[str, str], Floats] = {}
        self.push = np.zeros_like(speed)
        for shaft in propellers.shafts[: 1 if alone else None]:
            struck = propellers.ice_share(speed, ice) * _strikes(motion.position, rng)
            # The motor gives a little under a blow.
            rate = ordered * (1 + 5e-4 * Wander(rng, 0.3)(self._time) - 1e-3 * struck)
            loads = propellers.loads(speed, rate, None if alone else shaft, struck)
            eddies = (1 + 0.01 * Wander(rng, 0.08)(self._time)) * (kind != "hub")
            duct = loads.thrust * eddies * propellers.duct_share(loads.advance)
            self._signals |= {
                ("shaft_rate", shaft): rate,
                ("thrust", shaft): loads.thrust * eddies - duct - alone * _HUB_DRAG * speed**2,
                ("duct_thrust", shaft): duct,
                ("torque", shaft): loads.torque * eddies
                + propellers.friction(rate)
                + alone * _HUB_TORQUE * rate**2,
            }
            self.push += loads.push * eddies

    def at(self, name: str, shaft: str, time: Floats) -> Floats:
        if (name, shaft) not in self._signals:
            return np.zeros_like(time)
        return np.interp(time, self._time, self._signals[name, shaft])


def _ordered_rate(legs: list[Leg], motion: Motion) -> Floats:
    """The shafts start with the carriage, change as each leg ends, and stop as it brakes."""
    moving = motion.time[np.argmax(motion.speed > 0)]
    first = moving if legs[0].speed else motion.holds[0][0]
    knots, before = [], 0.0
    changes = [first, *(end for _, end in motion.holds)]
    for time, rate in zip(changes, [*(leg.shaft_rate for leg in legs), 0.0], strict=True):
        knots += [(time, before), (time + _SPIN_TIME, rate)]
        before = rate
    return np.interp(motion.time, *np.array(sorted(knots)).T)


def _strikes(position: Floats, rng: np.random.Generator) -> Floats:
    """Blows of random size at random places along the track. Their mean is 1."""
    step = _STRIKE_LENGTH / 12
    track = np.arange(position.min() - 1, position.max() + 1, step)
    blows = rng.poisson(_STRIKES_PER_METRE * step, len(track)) * rng.gamma(6, 1 / 6, len(track))
    shape = np.hanning(13)
    load = np.convolve(blows, shape / shape.sum(), "same") / (_STRIKES_PER_METRE * step)
    return np.interp(position, track, load.astype(np.float64))
