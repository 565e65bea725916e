"""The virtual ship's motion during a day of trials, and the true result of each test."""

import cmath
import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ...records.dataset import Floats
from . import model as ship

STEP = 0.1
CALIBRATION = {"rest": 12.0, "shunt": 12.0, "turn_ahead": 25.0, "turn_astern": 25.0}
_SETTLING = 90.0
_RUN = 80.0
_RUN_UP = 70.0
_MASS = ship.MASS * (1 + ship.ADDED_MASS)


@dataclass
class SailedTest:
    """One test of the day. Times are seconds from its start, and `truth` is in SI units."""

    name: str
    kind: str
    start: float
    end: float = 0.0
    thickness: float = 0.0
    marks: list[tuple[float, str, str]] = field(default_factory=list)
    truth: dict[str, float] = field(default_factory=dict)
    penetrations: list[float] = field(default_factory=list)
    impact_speeds: list[float] = field(default_factory=list)


class Voyage:
    """The ship's state during the day, as arrays with one value every `STEP` seconds.

    `place` is north + i east [m], relative to the floe. Angles [rad] are positive clockwise. `step`
    is the number of the calibration step in progress, from 1; it is 0 at other times.
    """

    def __init__(self, rounds: int) -> None:
        self.tests: list[SailedTest] = []
        self._rows: list[tuple[float, ...]] = []
        self._speed = self._yaw_rate = self._rudder = 0.0
        self._place, self._heading = 0j, math.radians(85)
        self._calibrate("C1")
        self._drift()
        self.under_way = self._now
        for _ in range(rounds):
            self._round()
        self._drift()
        self._calibrate("C2")
        (
            self.speed,
            north,
            east,
            self.heading,
            self.rudder,
            self.power,
            self.thrust,
            self.thickness,
            self.step,
        ) = np.array(self._rows).T
        del self._rows
        self.place = north + 1j * east
        self.time: Floats = np.arange(len(north), dtype=np.float64) * STEP
        self.duration = float(self.time[-1])

    @property
    def _now(self) -> float:
        return STEP * len(self._rows)

    def _tick(
        self,
        share: float,
        ice: float,
        *,
        rudder_order: float = 0.0,
        factor: float = 1.0,
        step: int = 0,
    ) -> None:
        """Advance by one `STEP` at a `share` of the rated power, which is negative astern.

            (m + mx) dV/dt = T0 − T1 V − f (R0 + R1 V)
            T dr/dt + r = K δ

        The first is the surge equation, with the thrust and resistance lines of `model`, the mass
        and added mass m + mx [kg], and a `factor` f. The second is the first-order steering model
        of Nomoto et al. (1957), with the yaw rate r [rad/s], the rudder angle δ [rad], K [1/s] and
        T [s]. `ice` is the thickness [m].
        """
        direction = math.copysign(1, self._speed or share)
        pull, slope = ship.thrust_line(abs(share))
        thrust = math.copysign(pull, share) - slope * self._speed
        r0, r1 = (factor * r for r in ship.resistance_line(ice))
        power = 0.0 if step else ship.RATED_POWER * max(abs(share), ship.IDLE)
        speed, place, heading = self._speed, self._place, self._heading
        self._rows.append(
            (speed, place.real, place.imag, heading, self._rudder, power, thrust, ice, step)
        )
        final = (math.copysign(pull, share) - direction * r0) / (slope + r1)
        self._speed = final + (speed - final) * math.exp(-(slope + r1) / _MASS * STEP)
        if self._speed * direction < 0:
            self._speed = 0.0  # ice resistance stops a ship, but never pushes it back
        mean, rudder, yaw_rate = (speed + self._speed) / 2, self._rudder, self._yaw_rate
        most = ship.RUDDER_RATE * STEP
        self._rudder += min(max(rudder_order - rudder, -most), most)
        steady = ship.NOMOTO_K * mean / ship.LENGTH * (rudder + self._rudder) / 2
        kept = math.exp(-STEP * abs(mean) / (ship.NOMOTO_T * ship.LENGTH)) if mean else 0.0
        self._yaw_rate = steady + (yaw_rate - steady) * kept
        self._heading += STEP * (yaw_rate + self._yaw_rate) / 2
        self._place += STEP * mean * cmath.exp(1j * (heading + self._heading) / 2)

    def _hold(self, seconds: float, share: float, ice: float, **more: float) -> None:
        for _ in range(round(seconds / STEP)):
            self._tick(share, ice, **more)  # pyright: ignore[reportArgumentType]

    def _begin(self, kind: str, ice: float = 0.0, name: str = "") -> SailedTest:
        number = 1 + sum(test.kind not in CALIBRATION for test in self.tests)
        self.tests.append(SailedTest(name or f"T{number}", kind, self._now, thickness=ice))
        return self.tests[-1]

    def _calibrate(self, name: str) -> None:
        for number, (kind, seconds) in enumerate(CALIBRATION.items(), 1):
            self._hold(3, 0, 0, step=number)
            test = self._begin(kind, name=name)
            self._hold(seconds, 0, 0, step=number)
            test.end = self._now
            self._hold(2, 0, 0, step=number)

    def _drift(self) -> None:
        self._hold(10, 0, 0.35)
        test = self._begin("drift")
        self._hold(40, 0, 0.35)
        test.end = self._now
        self._hold(2, 0, 0.35)

    def _round(self) -> None:
        for share, ice in ((0.5, 0.3), (0.5, 0.42), (0.75, 0.48), (1.0, 0.55), (1.0, 0.42)):
            self._straight(share, ice)
        for share in (0.75, 0.5, 0.33):
            self._straight(share, 0.35)
            self._stop(share, 0.35)
        self._zigzag(0.5, 0.33)
        self._turn(0.5, 0.33)
        for separation in (30.0, 60.0, 100.0):
            self._straight(0.33, 0.45, separation)
        self._ram(0.75)

    def _straight(self, share: float, ice: float, separation: float = 0.0) -> None:
        factor = ship.echelon_factor(separation) if separation else 1.0
        self._hold(_SETTLING if self._speed else _SETTLING + 50, share, ice, factor=factor)
        test, start = self._begin("echelon" if separation else "continuous", ice), self._place
        self._hold(_RUN, share, ice, factor=factor)
        test.end, speed = self._now, abs(self._place - start) / _RUN
        test.truth = {"speed": speed, "power": share * ship.RATED_POWER}
        if separation:
            saved = 1 - test.truth["power"] / ship.power_needed(speed, ice)
            test.truth |= {"separation": separation, "saved": saved}
        self._hold(2, share, ice, factor=factor)

    def _stop(self, share: float, ice: float) -> None:
        test = self._begin("stop", ice)
        self._hold(15, share, ice)
        test.marks.append((self._now, "order", "stop"))
        speed, start = self._speed, self._place
        while self._speed:
            self._tick(0, ice)
        self._hold(35, 0, ice)
        r0, r1 = ship.resistance_line(ice)
        test.end = self._now
        test.truth = {"r0": r0, "r1": r1, "speed": speed, "distance": abs(self._place - start)}
        self._hold(2, 0, ice)

    def _zigzag(self, share: float, ice: float) -> None:
        self._hold(160, share, ice)
        test, angle = self._begin("zigzag", ice), math.radians(10)
        self._hold(15, share, ice)
        test.marks.append((self._now, "order", "10/10"))
        base, first = self._heading, len(self._rows)
        for side in (1, -1, 1, -1):
            while side * (self._heading - base) < angle:
                self._tick(share, ice, rudder_order=side * angle)
        self._hold(25, share, ice, rudder_order=angle)
        speed = ship.steady_speed(share, ice)
        headings = [row[3] - base for row in self._rows[first:]]
        test.end = self._now
        test.truth = {
            "k": ship.NOMOTO_K * speed / ship.LENGTH,
            "t": ship.NOMOTO_T * ship.LENGTH / speed,
            "overshoot": max(map(abs, headings)) - angle,
        }

    def _turn(self, share: float, ice: float) -> None:
        self._hold(60, share, ice)
        test, rudder_order = self._begin("turn", ice), math.radians(-20)
        self._hold(15, share, ice)
        test.marks.append((self._now, "order", "port 20"))
        base, start, reached = self._heading, self._place, []
        for degrees in (90, 180, 200):
            while base - self._heading < math.radians(degrees):
                self._tick(share, ice, rudder_order=rudder_order)
            reached.append((self._place - start) * cmath.exp(-1j * base))
        test.end = self._now
        test.truth = {
            "advance": reached[0].real,
            "transfer": -reached[0].imag,
            "tactical_diameter": -reached[1].imag,
            "diameter": 2 * ship.LENGTH / (ship.NOMOTO_K * -rudder_order),
        }

    def _ram(self, ice: float) -> None:
        while self._speed:
            self._tick(0, ice)
        self._hold(10, 0, ice)
        test, head, ahead = self._begin("ram", ice), self._place, cmath.exp(-1j * self._heading)

        def beyond() -> float:
            return ((self._place - head) * ahead).real

        stops = []
        for _ in range(4):
            while beyond() > -_RUN_UP + 12:
                self._tick(-0.33, 0)
            while beyond() < 0:
                self._tick(1.0, 0)
            test.marks.append((self._now, "ridge", ""))
            test.impact_speeds.append(self._speed)
            while self._speed:
                self._tick(1.0, ice)
            test.penetrations.append(beyond())
            stops.append(self._now)
            self._hold(8, 0, ice)
            head = self._place
        test.end = self._now
        test.truth = {"average_advance": sum(test.penetrations[1:]) / (stops[-1] - stops[0])}


@cache
def voyage(rounds: int = 1) -> Voyage:
    """Return the day's voyage. It is always the same; only sensors and ice impacts are random."""
    return Voyage(rounds)
