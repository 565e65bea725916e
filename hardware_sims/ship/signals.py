"""The signals of the strain gauges and the striped tape on the virtual ship's port shaft.

They include noise, zero drift and telemetry dropouts, whose sizes are made up.
"""

import math

import numpy as np

from ...records.dataset import Floats
from ..common.randomness import generator
from . import model as ship
from .voyage import CALIBRATION, STEP, Voyage

STRIPES = 12
# When the telemetry link is lost, the receiver's output goes to this limit [V].
RAIL = -10.0
_OUTER, _INNER, _MODULUS, _POISSON, _GAUGE_FACTOR = 0.2, 0.08, 206e9, 0.3, 2.1
_SHEAR_MODULUS = _MODULUS / (2 * (1 + _POISSON))
_POLAR_MOMENT = math.pi / 32 * (_OUTER**4 - _INNER**4)
_AREA = math.pi / 4 * (_OUTER**2 - _INNER**2)
# The gain [V per V/V], the shunt [Ω], and the zero [V] at the start and the end of the day.
# The gains are not quite the 4,000 and 40,000 on the amplifiers' labels.
_TORQUE_CHAIN = (4120.0, 175e3, (0.08, 0.17))
_THRUST_CHAIN = (38900.0, 1750e3, (-0.2, -0.05))
_TURNING_RATE = 0.1
_FRICTION = 1500.0
_RESIDUAL_TORQUE = 900.0
_EVENT_LENGTH = 0.3
_DROPOUT = 0.5


class ShaftSignals:
    """The shaft's signals as functions of the time [s] since the day began.

    If `step` is set, it replaces the voyage's own calibration step.
    """

    def __init__(self, voyage: Voyage, seed: int) -> None:
        self._voyage, self._noise = voyage, generator(seed, "shaft noise")
        rng = generator(seed, "shaft")
        widths = 1 + 0.15 * rng.uniform(-1, 1, STRIPES)
        self._stripes = np.cumsum(widths) / widths.sum()
        rates = np.array([ship.SHAFT_RATE, 0, 0, _TURNING_RATE, _TURNING_RATE])
        self._turns = STEP * np.cumsum(np.append(0, rates[voyage.step[:-1].astype(int)]))
        straight = [test for test in voyage.tests if test.kind == "continuous"]
        self.dropouts = np.array([test.start + 31 for test in straight[1::3]])
        breaking = (voyage.speed > 0.5) & (voyage.power > 0.2 * ship.RATED_POWER)
        rate = ship.events_a_second(voyage.speed, voyage.thickness) * breaking  # pyright: ignore[reportArgumentType]
        # Pieces come more evenly than by pure chance, as the bow breaks them off one by one.
        expected = STEP * np.cumsum(rate)
        counts = np.arange(int(expected[-1])) + rng.uniform(0.25, 0.75, int(expected[-1]))
        times = np.interp(counts, expected, voyage.time)
        # Each event lies clearly inside or outside a test, so that the true count is certain.
        edges = np.array([*self.dropouts, *(t for s in voyage.tests for t in (s.start, s.end))])
        clear = np.array([np.abs(edges - time).min() > 1 for time in times], dtype=bool)
        self.events = times[clear & (np.diff(times, prepend=-9) > 0.8)]
        self._sizes = rng.uniform(0.3, 1.0, len(self.events))
        self.step: str = ""

    def _at(self, values: Floats, times: Floats) -> Floats:
        return values[np.clip((times / STEP).astype(int), 0, len(values) - 1)]

    def _steps(self, times: Floats) -> Floats:
        if self.step:
            return np.full_like(times, 1 + list(CALIBRATION).index(self.step))
        return self._at(self._voyage.step, times)

    def turns(self, times: Floats) -> Floats:
        turns = np.interp(times, self._voyage.time, self._turns)
        # In a calibration step that the user starts, the shaft turns faster, to save time.
        return 0.5 * times if self.step.startswith("turn") else 0 * times if self.step else turns

    def true_torque(self, times: Floats) -> Floats:
        """Return the torque [N·m]: Q = P/(2π n), with the shaft's power P [W] and rate n [1/s].

        The ripple of 2 % at the blade rate and the ice impacts that are added to it are made up.
        """
        shaft_power = self._at(self._voyage.power, times) / (1 + ship.ENGINE_LOSSES) / ship.SHAFTS
        steady = shaft_power / (2 * np.pi * ship.SHAFT_RATE)
        share = 1 + 0.02 * np.sin(8 * np.pi * self.turns(times))
        if len(self.events):
            latest = np.maximum(np.searchsorted(self.events, times) - 1, 0)
            age = (times - self.events[latest]) / _EVENT_LENGTH
            # An ice impact, and the shaft's vibration after it.
            impact = np.sin(np.pi * age) ** 2 * (1 + 0.3 * np.cos(6 * np.pi * (age - 0.5))) / 1.3
            share += np.where((age > 0) & (age < 1), self._sizes[latest] * impact, 0)
        steps = self._steps(times)
        by_step = np.array([0, _RESIDUAL_TORQUE, _RESIDUAL_TORQUE, _FRICTION, -_FRICTION])[
            steps.astype(int)
        ]
        return np.where(steps > 0, by_step, steady * share)

    def strain_torque(self, times: Floats) -> Floats:
        """Return the output [V] of the torque bridge, a full bridge of gauges at 45°.

            ratio = GF γ/2,  γ = Q Do/(2 G J)

        The ratio is in V/V, GF is the gauge factor, Q is in N·m, the outer diameter Do in m, the
        shear modulus G in Pa and the polar moment J in m⁴. This is the elementary theory of
        torsion. A made-up bending strain is added, with one cycle in each revolution.
        """
        shear = self.true_torque(times) * _OUTER / 2 / (_SHEAR_MODULUS * _POLAR_MOMENT)
        sagging = 1.5e-6 * np.sin(2 * np.pi * self.turns(times) + 1)
        return self._volts(times, _GAUGE_FACTOR * (shear / 2 + sagging), *_TORQUE_CHAIN)

    def strain_thrust(self, times: Floats) -> Floats:
        """Return the output [V] of the thrust bridge, which has axial and transverse gauges.

            ratio = GF (1 + ν)/2 × T/(E A)

        The ratio is in V/V, GF is the gauge factor, ν is Poisson's ratio, T is in N, E in Pa and
        the section area A in m². This is Hooke's law.
        """
        thrust = self._at(self._voyage.thrust, times) / ship.SHAFTS * (self._steps(times) == 0)
        ratio = _GAUGE_FACTOR * thrust / (_MODULUS * _AREA) * (1 + _POISSON) / 2
        return self._volts(times, ratio, *_THRUST_CHAIN)

    def _volts(
        self, times: Floats, ratio: Floats, gain: float, shunt: float, zeros: tuple[float, float]
    ) -> Floats:
        shunted = 350 * shunt / (350 + shunt)
        unbalance = (350 / (350 + shunted) - 0.5) * (self._steps(times) == 2)
        zero = np.interp(times, [0, self._voyage.duration], zeros)
        volts = gain * (ratio + unbalance) + zero + self._noise.normal(0, 0.008, len(times))
        since = times - self.dropouts[np.maximum(np.searchsorted(self.dropouts, times) - 1, 0)]
        return np.where((since > 0) & (since < _DROPOUT), RAIL, volts)

    def edges(self, times: Floats) -> Floats:
        """Return the number of stripes that have passed the sensor, in either direction."""
        whole, part = np.divmod(self.turns(times), 1)
        return STRIPES * whole + np.searchsorted(self._stripes, part).astype(np.float64)

    def shaft_angle(self, times: Floats) -> Floats:
        return self.edges(times) / STRIPES

    def rudder(self, times: Floats) -> Floats:
        return np.degrees(np.interp(times, self._voyage.time, self._voyage.rudder))

    def true_power(self, start: float, end: float) -> float:
        """Return the engines' mean power [W] between two times [s], including ice impacts.

        It is 2π n Q for each shaft, plus the losses. Both shafts are taken to carry the same load.
        """
        torque = self.true_torque(np.arange(start, end, 0.002)).mean()
        return 2 * np.pi * ship.SHAFT_RATE * torque * ship.SHAFTS * (1 + ship.ENGINE_LOSSES)
