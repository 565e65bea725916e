"""The model's propellers, and the laws that give their true mean loads in the virtual tank."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...records.base.errors import IcetankError
from ...records.dataset import Floats

# Ka 4-70 in nozzle 19A (Oosterveld, 1970). The key (a, b) gives the term c (P/D)^a J^b.
_DUCTED_KT = {
    (0, 0): 0.030550, (0, 1): -0.148687, (0, 3): -0.391137, (1, 1): -0.432612,
    (2, 0): 0.667657, (2, 2): 0.285076, (3, 0): -0.172529, (6, 1): -0.017283,
}  # fmt: skip
_DUCTED_KQ = {
    (0, 0): 0.006735, (0, 2): -0.016306, (0, 4): -0.007244, (1, 2): -0.024012,
    (2, 2): 0.005193, (3, 0): 0.046605, (4, 0): -0.007366, (6, 0): -0.001730,
    (6, 1): -0.000337, (6, 2): 0.000861,
}  # fmt: skip
# The curves of the open propeller are made up.
_OPEN_KT = {(1, 0): 0.43, (0, 1): -0.28, (-1, 2): -0.12}
_OPEN_KQ = {(2, 0): 0.06, (1, 1): -0.03, (0, 2): -0.018}
_SHAFTS = {1: ("centre",), 2: ("port", "starboard"), 3: ("port", "centre", "starboard")}

ROTATIVE_EFFICIENCY = 1.02
# The mean fractions by which ice of 50 mm reduces KT and increases KQ at zero speed.
THRUST_LOSS, TORQUE_GAIN = 0.06, 0.10


@dataclass(frozen=True)
class Loads:
    """The advance coefficient J, the thrust T [N], the torque Q [N·m] and (1 − t) T [N].

    `thrust` includes the duct's thrust.
    """

    advance: Floats
    thrust: Floats
    torque: Floats
    net_thrust: Floats


@dataclass(frozen=True)
class Propellers:
    """The model's propellers, in SI units. The default is PM Teshio's two, at model scale."""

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
        """Return KT, including the duct, and KQ in open water at the advance coefficient J.

            K = Σ c (P/D)^a J^b

        All are dimensionless. The ducted propeller's coefficients c are those of Oosterveld (1970).
        The open propeller's are made up.
        """
        kt, kq = (
            np.sum([c * self.pitch_ratio**a * advance**b for (a, b), c in terms.items()], axis=0)
            for terms in ((_DUCTED_KT, _DUCTED_KQ) if self.ducted else (_OPEN_KT, _OPEN_KQ))
        )
        return kt, kq

    def duct_share(self, advance: Floats) -> Floats:
        """Return the duct's fraction of the thrust, 0.5 (1 − J/(P/D)), or 0 without a duct.

        This law is made up.
        """
        return 0.5 * (1 - advance / self.pitch_ratio) * self.ducted

    @staticmethod
    def one_minus_w(advance: Floats, shaft: str) -> Floats:
        """Return 1 − w = 0.82 + 0.2 J, or 0.74 + 0.2 J on a centre shaft. This law is made up."""
        return (0.74 if shaft == "centre" else 0.82) + 0.2 * advance

    @staticmethod
    def thrust_deduction(advance: Floats) -> Floats:
        """Return the thrust deduction fraction, t = 0.1 + 0.2 J². This law is made up."""
        return 0.1 + 0.2 * advance**2

    @staticmethod
    def friction(rate: Floats) -> Floats:
        """Return the friction torque [N·m] of a shaft's bearings and seal at the rate n [1/s].

        It is 0.04 tanh(n/0.1) + 0.004 n. This law is made up.
        """
        return 0.04 * np.tanh(rate / 0.1) + 0.004 * rate

    @staticmethod
    def ice_exposure(speed: Floats, thickness: Floats) -> Floats:
        """Return s = (h/0.05) exp(−0.4 V), a dimensionless measure of the ice at a propeller.

        The thickness h is in m and the speed V in m/s. At a higher speed, more of the ice passes
        clear of the propeller. This law is made up.
        """
        return thickness / 0.05 * np.exp(-0.4 * speed)

    def loads(self, speed: Floats, rate: Floats, shaft: str | None, ice: Floats | float) -> Loads:
        """Return the loads of one propeller behind the hull on `shaft`, or with None, by itself.

            J = (1 − w) V/(n D)
            T = KT ρ n² D⁴ (1 − 0.06 s)
            Q = KQ ρ n² D⁵ (1 + 0.10 s)/ηr

        The speed V is in m/s, the rate n in 1/s, D in m and ρ in kg/m³. `ice` is s, from
        `ice_exposure`. Without the hull, 1 − w and ηr are 1. J, KT and KQ have their usual
        definitions; the effect of ice and ηr = 1.02 are made up.
        """
        advance = np.maximum(speed, 0) / np.maximum(rate * self.diameter, 1e-6)
        advance = np.minimum(advance, 1.2 * self.pitch_ratio)
        if shaft:
            # 1 − w depends on J, so this is J = (1 − w) V/(n D) solved for J.
            advance = self.one_minus_w(0 * advance, shaft) * advance / (1 - 0.2 * advance)
        kt, kq = self.coefficients(advance)
        force = self.water_density * rate**2 * self.diameter**4
        thrust = kt * force * (1 - THRUST_LOSS * ice)
        torque = kq * force * self.diameter * (1 + TORQUE_GAIN * ice)
        torque /= ROTATIVE_EFFICIENCY if shaft else 1
        return Loads(advance, thrust, torque, thrust * (1 - self.thrust_deduction(advance)))

    def mean(self, speed: Floats | float, rate: float, thickness: Floats | float = 0.0) -> Loads:
        """Return the mean loads in ice of this `thickness` [m], summed over all shafts.

        `speed` is in m/s and `rate` in 1/s. The advance coefficient is the mean of the shafts.
        """
        v, h = np.broadcast_arrays(np.atleast_1d(speed), thickness)
        each = [
            self.loads(v, np.full(len(v), rate), s, self.ice_exposure(v, h)) for s in self.shafts
        ]
        total = {name: np.sum([getattr(x, name) for x in each], 0) for name in vars(each[0])}
        return Loads(**total | {"advance": total["advance"] / self.count})

    def rate_for(self, force: float, speed: float, thickness: float = 0.0) -> float:
        """Return the shaft rate [1/s] at which the net thrust equals `force` [N]."""
        found = brentq(lambda n: self.mean(speed, n, thickness).net_thrust[0] - force, 0.5, 200)
        return float(np.asarray(found))
