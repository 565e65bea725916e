"""One marked test of a trial, from its raw log to its result."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.utc import clock_text
from ...records.trial.folder import Trial
from ...records.trial.logbook import TrialTest, order_time
from ..core.uncertainty import u95_of_mean
from ..reduction.mean import mean_with_interval
from .correlation import TankPrediction
from .fuel import ShopTest
from .gauges import ShaftGauges
from .ramming import Ramming, analyse_ramming
from .shaft import ShaftResult, analyse_shaft, pooled
from .stopping import FASTEST_FLOE, Stop, analyse_stop
from .track import Track, floe_drift, read_track
from .turning import Turn, analyse_turn
from .zigzag import Zigzag, analyse_zigzag

# The engines give 3 % more than the shafts, unless the settings know better (Koyama et al.).
_SHAFT_EFFICIENCY = 1 / 1.03
_LONGEST_PIECE = 150.0
_STALE_DRIFT = 3 * 3600.0
_DRIFT_JUMP = 0.25
_AT_STEADY_POWER = ("continuous", "echelon", "turn", "zigzag")


@dataclass(eq=False)
class TestResult:
    """`speed` is through the ice, `power` the engines' mean, and `thrust` that of all shafts.

    `drift` is north + i east. What was not measured, or does not apply to the `kind`, is NaN.
    """

    __test__ = False

    name: str
    kind: str
    start: float
    end: float
    thickness: float = math.nan
    thickness_u95: float = math.nan
    snow: float = math.nan
    concentration: float = math.nan
    separation: float = math.nan
    drift: complex | None = None
    speed: float = math.nan
    speed_u95: float = math.nan
    distance: float = math.nan
    power: float = math.nan
    power_u95: float = math.nan
    steady_power: float = math.nan
    thrust: float = math.nan
    fuel_power: float = math.nan
    predicted_power: float = math.nan
    predicted_speed: float = math.nan
    predicted_resistance: float = math.nan
    resistance: float = math.nan
    tested: bool = False
    shafts: list[ShaftResult] = field(default_factory=list)
    manoeuvre: Stop | Turn | Zigzag | Ramming | None = None
    warnings: list[Notice] = field(default_factory=list)
    track: Track | None = field(default=None, repr=False)


class TrialAnalysis:
    """Analyses a trial's tests one by one, and keeps what they share."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.settings = trial, trial.campaign.settings
        self._warnings: list[Notice] = []

    @property
    def warnings(self) -> list[str]:
        """Of the trial as a whole, so far."""
        trial = self.trial
        return [
            *trial.warnings,
            *trial.logbook.warnings,
            *trial.log.warnings,
            *self.gauges.warnings,
            *self._warnings,
        ]

    @cached_property
    def gauges(self) -> ShaftGauges:
        return ShaftGauges(self.trial)

    @cached_property
    def prediction(self) -> TankPrediction | None:
        if stated := self.trial.settings.prediction:
            try:
                return TankPrediction(self.trial.folder / stated, self.trial.campaign.options)
            except IcetankError as error:
                self._warnings.append(str(error))
        return None

    @property
    def engine_factor(self) -> float:
        """The engines' power over that of the gauged shafts."""
        return self._all_shafts / (self.settings.machinery.shaft_efficiency or _SHAFT_EFFICIENCY)

    @property
    def _all_shafts(self) -> float:
        gauged, propeller = len(self.trial.settings.shaft) or 1, self.settings.propeller
        return max(propeller.count / gauged, 1) if propeller else 1

    def track(self, start: float, end: float) -> Track:
        """Over ground, timed from `start`."""
        return read_track(self.trial.log.navigation(start, end))

    @cached_property
    def drifts(self) -> list[tuple[float, complex]]:
        """The floe's drift at each time when the ship lay fast in it."""
        found = []
        for test in self.trial.logbook.tests:
            if test.end and test.kind in ("drift", "stop"):
                try:
                    track = self.track(test.start, test.end)
                    # The mass does not matter to the drift.
                    drift = (
                        floe_drift(track)
                        if test.kind == "drift"
                        else self._stop(test, track, 1).drift
                    )
                except IcetankError:
                    continue  # the test's own result says why
                if drift is not None and abs(drift) <= FASTEST_FLOE:
                    found.append(((test.start + test.end) / 2, drift))
        return found

    def drift_at(self, moment: float) -> complex | None:
        near = [(time, drift) for time, drift in self.drifts if abs(time - moment) < _STALE_DRIFT]
        return (
            complex(np.interp(moment, [t for t, _ in near], [d for _, d in near])) if near else None
        )

    def _drift_doubts(self, moment: float) -> list[str]:
        """Of the two drifts that are interpolated between."""
        return [
            f"the floe's drift differs by {abs(after - before):.2f} m/s between "
            f"{clock_text(start)} and {clock_text(end)}. Did the ship lie fast both times?"
            for (start, before), (end, after) in pairwise(self.drifts)
            if start <= moment < end < start + _STALE_DRIFT and abs(after - before) > _DRIFT_JUMP
        ]

    def shafts(
        self, start: float, end: float, *, gap: float | None = None, plain: bool = False
    ) -> list[ShaftResult]:
        """A long stretch is read in pieces, so that it needs little memory."""
        if not self.trial.settings.shaft:
            return []
        pieces = []
        for first, last in pairwise(
            np.linspace(start, end, 1 + math.ceil((end - start) / _LONGEST_PIECE))
        ):
            records = self.gauges.records(self.trial.log.read(first, last, origin=start), start)
            pieces.append([analyse_shaft(record, gap=gap, plain=plain) for record in records])
        return [pooled(parts) for parts in zip(*pieces, strict=True)]

    def with_power(self, ramming: Ramming, start: float) -> Ramming:
        """Each ram with its power. Their times count from the UTC `start`."""
        rams = []
        for ram in ramming.rams:
            try:
                shafts = self.shafts(start + ram.contact, start + ram.stop)
            except IcetankError as error:
                shafts = []
                ramming.warnings.append(str(error))
            power = self.engine_factor * sum(shaft.mean_power for shaft in shafts)
            rams.append(replace(ram, power=power or math.nan))
        return replace(ramming, rams=rams)

    def result(self, test: TrialTest | str) -> TestResult:
        """Whatever part fails leaves a warning, and the others are still given."""
        test = self.trial.logbook.test(test) if isinstance(test, str) else test
        if test.end is None or test.end <= test.start:
            raise IcetankError(
                f'{self.trial.folder / "marks.csv"}: test "{test.name}" has no end. Mark it.'
            )
        result = TestResult(test.name, test.kind, test.start, test.end)
        for part in (self._ice, self._motion, self._power, self._fuel, self._against_tank):
            try:
                part(test, result)
            except IcetankError as error:
                result.warnings.append(str(error))
        prefix = f"{self.trial.log_folder}: "
        result.warnings = [
            w if w.startswith(str(self.trial.folder)) else w[:1].upper() + w[1:]
            for w in dict.fromkeys(w.removeprefix(prefix) for w in result.warnings)
        ]
        return result

    def _ice(self, test: TrialTest, result: TestResult) -> None:
        for name in ("thickness", "snow", "concentration", "separation"):
            if values := self.trial.logbook.observed(test, name):
                setattr(result, name, float(np.mean(values)))
        result.thickness_u95 = u95_of_mean(np.array(self.trial.logbook.observed(test, "thickness")))
        if math.isnan(result.thickness) and test.kind != "drift":
            raise IcetankError("no thickness has been noted for it.")

    def _stop(self, test: TrialTest, track: Track, mass: float) -> Stop:
        settings = self.trial.settings
        marked = order_time(test.marks, "stop")
        order = marked and marked - test.start
        return analyse_stop(
            track, mass=mass, added_mass=settings.added_mass, lag=settings.receiver_lag, order=order
        )

    def _motion(self, test: TrialTest, result: TestResult) -> None:
        ground = result.track = self.track(result.start, result.end)
        result.warnings += ground.warnings
        if test.kind == "drift":
            result.drift = floe_drift(ground)
            if abs(result.drift) > FASTEST_FLOE:
                result.warnings.append("that is too fast for a floe, so it is not used as a drift.")
            return
        if test.kind == "stop":
            if not (mass := self.settings.ship.displacement):
                raise IcetankError("a stopping test needs ship.displacement in campaign.toml.")
            stop = result.manoeuvre = self._stop(test, ground, mass)
            result.drift, result.speed, result.distance = stop.drift, stop.speed, stop.distance
            result.resistance = stop.r0 + stop.r1 * stop.speed / 2
            result.warnings += stop.warnings
            return
        result.drift = self.drift_at((result.start + result.end) / 2)
        if result.drift is None:
            result.warnings.append(
                "there is no drift test within 3 h, so the speed is over ground."
            )
        result.warnings += self._drift_doubts((result.start + result.end) / 2)
        track = result.track = ground.through_ice(result.drift or 0)
        if test.kind != "ram":
            self._speed(track, result)
        # The rudder shows its own order better than a hand on a key does.
        order = None if track.rudder else next(iter(test.times_of("order")), None)
        if test.kind == "turn":
            result.manoeuvre = analyse_turn(track, order=order)
        elif test.kind == "zigzag":
            angle = None if track.rudder else _ordered_angle(test)
            result.manoeuvre = analyse_zigzag(
                track, angle=angle, order=order, length=self.settings.ship.length
            )
        elif test.kind == "ram":
            lag = self.trial.settings.receiver_lag
            result.manoeuvre = analyse_ramming(track, contacts=test.times_of("ridge"), lag=lag)
        result.warnings += result.manoeuvre.warnings if result.manoeuvre else []

    def _speed(self, track: Track, result: TestResult) -> None:
        velocity = track.need("velocity")
        speeds = np.abs(velocity.values)
        mean = mean_with_interval(speeds)
        result.speed, result.speed_u95 = mean.value, mean.u95
        result.distance = mean.value * (result.end - result.start)
        if result.kind in ("continuous", "echelon"):
            change = np.polyfit(velocity.time, speeds, 1)[0] * (velocity.end - velocity.start)
            if abs(change) > max(0.15 * mean.value, 0.1):
                result.warnings.append(
                    f"the speed changes by {change:+.2f} m/s, so it was not steady."
                )
            if result.distance < (self.settings.ship.length or 0):
                result.warnings.append("the run is under one ship length long.")

    def _power(self, test: TrialTest, result: TestResult) -> None:
        if isinstance(result.manoeuvre, Ramming):
            result.manoeuvre = self.with_power(result.manoeuvre, result.start)
            result.warnings += result.manoeuvre.warnings
        if test.kind not in _AT_STEADY_POWER or not self.trial.settings.shaft:
            return
        shafts = result.shafts = self.shafts(result.start, result.end)
        result.warnings += [warning for shaft in shafts for warning in shaft.warnings]
        length, logged = result.end - result.start, min(s.seconds + s.lost_seconds for s in shafts)
        if logged < length - 1:
            result.warnings.append(f"torque was logged for only {logged:.0f} s of {length:.0f} s.")
        if not self.gauges.calibrated:
            result.warnings.append("the gauges are not calibrated yet, so the power is rough.")
        if not self.settings.propeller and len(shafts) == 1:
            result.warnings.append(
                "the power is that of one shaft. State propeller.count in campaign.toml."
            )
        result.power = self.engine_factor * sum(shaft.mean_power for shaft in shafts)
        result.power_u95 = self.engine_factor * math.hypot(*(s.mean_power_u95 for s in shafts))
        result.steady_power = self.engine_factor * sum(shaft.steady_power for shaft in shafts)
        result.thrust = self._all_shafts * sum(shaft.mean_thrust for shaft in shafts)

    def _fuel(self, test: TrialTest, result: TestResult) -> None:
        if not (flows := self.trial.logbook.observed(test, "fuel_flow")):
            return
        engine, path = self.trial.settings.engine, self.trial.folder / "shop_test.csv"
        if not (engine.fuel_density and path.exists()):
            raise IcetankError(
                "the fuel check needs shop_test.csv, and fuel_density in trial.toml."
            )
        result.fuel_power = ShopTest(path).power(
            mass_flow=float(np.mean(flows)) * engine.fuel_density, engine=engine
        )
        if abs(result.fuel_power - result.power) > 0.1 * result.power:
            result.warnings.append(
                f"the fuel flow gives {result.fuel_power / result.power - 1:+.0%} against the "
                "strain gauges' power. Check both."
            )

    def _against_tank(self, test: TrialTest, result: TestResult) -> None:
        tank = self.prediction
        if (
            not tank
            or test.kind not in ("continuous", "stop")
            or math.isnan(result.speed + result.thickness)
        ):
            return
        # A stop's line is surest in the middle of its speeds.
        where = {
            "speed": result.speed / (2 if test.kind == "stop" else 1),
            "thickness": result.thickness,
        }
        result.tested = tank.at("tested", **where).item() > 0.5
        if test.kind == "stop":
            result.predicted_resistance = tank.at("resistance", **where).item()
        else:
            result.predicted_power = tank.power(**where).item()
            result.predicted_speed = tank.speed(thickness=result.thickness, power=result.power)


def _ordered_angle(test: TrialTest) -> float:
    """From an order such as "10/10", where no rudder angle is logged."""
    for mark in test.marks:
        if mark.mark == "order" and (last := mark.text.rpartition("/")[2].strip()).isdecimal():
            return math.radians(int(last))
    raise IcetankError('with no rudder logged, a zigzag needs an order mark such as "10/10".')
