"""The model's propellers and the laws of their mean loads: the virtual tank's truth."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...records.base.errors import IcetankError
from ...records.dataset import Floats

# Ka 4-70 in nozzle 19A (Oosterveld): coefficient × (P/D)^a × J^b, by (a, b).
_DUCTED_KT = {
    (0, 0): 0.030550, (0, 1): -0.148687, (0, 3): -0.391137, (1, 1): -0.432612,
    (2, 0): 0.667657, (2, 2): 0.285076, (3, 0): -0.172529, (6, 1): -0.017283,
}  # fmt: skip
_DUCTED_KQ = {
    (0, 0): 0.006735, (0, 2): -0.016306, (0, 4): -0.007244, (1, 2): -0.024012,
    (2, 2): 0.005193, (3, 0): 0.046605, (4, 0): -0.007366, (6, 0): -0.001730,
    (6, 1): -0.000337, (6, 2): 0.000861,
}  # fmt: skip
_OPEN_KT = {(1, 0): 0.43, (0, 1): -0.28, (-1, 2): -0.12}
_OPEN_KQ = {(2, 0): 0.06, (1, 1): -0.03, (0, 2): -0.018}
_SHAFTS = {1: ("centre",), 2: ("port", "starboard"), 3: ("port", "centre", "starboard")}

ROTATIVE_EFFICIENCY = 1.02
# What ice of 50 mm takes from KT and adds to KQ, on average, at rest.
THRUST_LOSS, TORQUE_GAIN = 0.06, 0.10


@dataclass(frozen=True)
class Loads:
    """`thrust` has the duct's in it, and `push` is what is left of it after the deduction."""

    advance: Floats
    thrust: Floats
    torque: Floats
    push: Floats


@dataclass(frozen=True)
class Propellers:
    """By default Teshio's two, at model scale. Their interaction with the hull is planted."""

    count: int = 2
    diameter: float = 0.179
    pitch_ratio: float = 0.9
    ducted: bool = True
    water_density: float = 1000.0

    @property
    def shafts(self) -> tuple[str, ...]:
        if self.count not in _SHAFTS:
            raise IcetankError("The virtual tank has one, two or three propellers.")
        return _SHAFTS[self.count]

    def coefficients(self, advance: Floats) -> tuple[Floats, Floats]:
        """KT, with the duct's, and KQ in open water."""
        kt, kq = (
            np.sum([c * self.pitch_ratio**a * advance**b for (a, b), c in terms.items()], axis=0)
            for terms in ((_DUCTED_KT, _DUCTED_KQ) if self.ducted else (_OPEN_KT, _OPEN_KQ))
        )
        return kt, kq

    def duct_share(self, advance: Floats) -> Floats:
        return 0.5 * (1 - advance / self.pitch_ratio) * self.ducted

    @staticmethod
    def inflow(advance: Floats, shaft: str) -> Floats:
        """1 − w. The hull shades a centre shaft more."""
        return (0.74 if shaft == "centre" else 0.82) + 0.2 * advance

    @staticmethod
    def deduction(advance: Floats) -> Floats:
        return 0.1 + 0.2 * advance**2

    @staticmethod
    def friction(rate: Floats) -> Floats:
        """The torque [N·m] that a shaft's bearings and seal take."""
        return 0.04 * np.tanh(rate / 0.1) + 0.004 * rate

    @staticmethod
    def ice_share(speed: Floats, thickness: Floats) -> Floats:
        """How much ice reaches a propeller; more of it slides clear at speed."""
        return thickness / 0.05 * np.exp(-0.4 * speed)

    def loads(self, speed: Floats, rate: Floats, shaft: str | None, ice: Floats | float) -> Loads:
        """One propeller's, behind the hull on `shaft`, or else by itself."""
        advance = np.maximum(speed, 0) / np.maximum(rate * self.diameter, 1e-6)
        advance = np.minimum(advance, 1.2 * self.pitch_ratio)
        if shaft:
            advance = self.inflow(0 * advance, shaft) * advance / (1 - 0.2 * advance)
        kt, kq = self.coefficients(advance)
        force = self.water_density * rate**2 * self.diameter**4
        thrust = kt * force * (1 - THRUST_LOSS * ice)
        torque = kq * force * self.diameter * (1 + TORQUE_GAIN * ice)
        torque /= ROTATIVE_EFFICIENCY if shaft else 1
        return Loads(advance, thrust, torque, thrust * (1 - self.deduction(advance)))

    def mean(self, speed: Floats | float, rate: float, thickness: Floats | float = 0.0) -> Loads:
        """The sum over all shafts, in ice of this thickness."""
        v, h = np.broadcast_arrays(np.atleast_1d(speed), thickness)
        each = [self.loads(v, np.full(len(v), rate), s, self.ice_share(v, h)) for s in self.shafts]
        total = {name: np.sum([getattr(x, name) for x in each], 0) for name in vars(each[0])}
        return Loads(**total | {"advance": total["advance"] / self.count})

    def rate_for(self, push: float, speed: float, thickness: float = 0.0) -> float:
        """The shaft rate at which the propellers overcome this force."""
        found = brentq(lambda n: self.mean(speed, n, thickness).push[0] - push, 0.5, 200)
        return float(np.asarray(found))
