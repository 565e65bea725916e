"""One marked test of a trial, from its raw log to its result."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice, reworded, without_path
from ...records.base.utc import clock_text
from ...records.trial.folder import Trial
from ...records.trial.kinds import TEST_KINDS, TrialKind
from ...records.trial.logbook import TrialTest, far_thickness, order_time
from ..core.uncertainty import u95_of_mean
from ..reduction.mean import mean_with_interval
from .correlation import TankPrediction
from .fuel import ShopTest
from .gauges import ShaftGauges
from .ramming import Ramming, analyse_ramming
from .shaft import ShaftResult, analyse_shaft, pooled
from .shaft_totals import shaft_totals
from .stopping import FASTEST_FLOE, Stop, analyse_stop
from .track import Track, floe_drift, read_track
from .turning import Turn, analyse_turn
from .zigzag import Zigzag, analyse_zigzag

# The engines give 3 % more than the shafts, unless the settings give an efficiency (Koyama et al.).
_SHAFT_EFFICIENCY = 1 / 1.03
_LONGEST_PIECE = 150.0
_STALE_DRIFT = 3 * 3600.0
_DRIFT_JUMP = 0.25


@dataclass(eq=False)
class TestResult:
    """The result of one marked test, in SI units. `start` and `end` are UTC.

    `speed` is through the ice, `power` is the mean engine power, and `thrust` is that of all
    shafts. `drift` is the floe's velocity, north + i east. A value that was not measured, or does
    not apply to this `kind` of test, is NaN.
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

    @property
    def traits(self) -> TrialKind:
        """The record of this kind of test."""
        return TEST_KINDS[self.kind]

    @property
    def lacks_thickness(self) -> bool:
        return self.traits.needs_thickness and math.isnan(self.thickness)

    @property
    def comparison_speed(self) -> float:
        """The speed [m/s] at which the test is compared with the tank's prediction.

        For a stop it is half the first speed, where the fitted resistance is most certain.
        """
        return self.speed / 2 if isinstance(self.manoeuvre, Stop) else self.speed

    @property
    def power_ratio(self) -> float:
        """The tank's predicted power over the measured power."""
        return self.predicted_power / self.power

    @property
    def resistance_ratio(self) -> float:
        """The tank's predicted resistance over that of the stopping test."""
        return self.predicted_resistance / self.resistance

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(Notice(code, text))


class TrialAnalysis:
    """Analyses a trial's tests one by one, and keeps what they share."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.settings = trial, trial.campaign.settings
        self._warnings: list[Notice] = []

    @property
    def warnings(self) -> list[Notice]:
        """The warnings so far that concern the trial as a whole."""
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
                self._warnings.append(Notice("prediction-not-read", str(error)))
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
        """The track over ground between two UTC times, timed from `start`."""
        return read_track(self.trial.log.navigation(start, end))

    @cached_property
    def drifts(self) -> list[tuple[float, complex]]:
        """The UTC and the floe's drift [m/s] of each test in which the ship was at rest in it."""
        found = []
        for test in self.trial.logbook.tests:
            if test.end and test.traits.gives_drift:
                try:
                    track = self.track(test.start, test.end)
                    # The mass does not matter to the drift.
                    drift = (
                        floe_drift(track)
                        if test.traits.drift_only
                        else self._stop(test, track, 1).drift
                    )
                except IcetankError:
                    continue  # the test's own result says why
                if drift is not None and abs(drift) <= FASTEST_FLOE:
                    found.append(((test.start + test.end) / 2, drift))
        return found

    def drift_at(self, time: float) -> complex | None:
        """The floe's drift at a UTC `time`, interpolated from those within three hours."""
        near = [(t, drift) for t, drift in self.drifts if abs(t - time) < _STALE_DRIFT]
        return (
            complex(np.interp(time, [t for t, _ in near], [d for _, d in near])) if near else None
        )

    def _drift_warnings(self, time: float) -> list[Notice]:
        """A warning if the drifts before and after this time differ much."""
        return [
            Notice(
                "drift-changes",
                f"The floe's drift differs by {abs(after - before):.2f} m/s between "
                f"{clock_text(start)} and {clock_text(end)}. Check that the ship was at rest in "
                "the floe both times.",
            )
            for (start, before), (end, after) in pairwise(self.drifts)
            if start <= time < end < start + _STALE_DRIFT and abs(after - before) > _DRIFT_JUMP
        ]

    def shafts(
        self, start: float, end: float, *, gap: float | None = None, plain: bool = False
    ) -> list[ShaftResult]:
        """The result of each gauged shaft. A long stretch is read in pieces, to save memory."""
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
        """The rams, each with its engine power. Their times count from the UTC `start`."""
        rams, warnings = [], list(ramming.warnings)
        for ram in ramming.rams:
            try:
                shafts = self.shafts(start + ram.contact, start + ram.stop)
            except IcetankError as error:
                shafts = []
                warnings.append(Notice("no-ram-power", str(error)))
            power = self.engine_factor * shaft_totals(shafts).mean_power if shafts else math.nan
            rams.append(replace(ram, power=power or math.nan))
        return replace(ramming, rams=rams, warnings=warnings)

    def result(self, test: TrialTest | str) -> TestResult:
        """Analyse one test. A part that fails gives a warning, and the others are still done."""
        self.trial.require_possible()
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
                result.warn("test-incomplete", str(error))
        result.warnings = list(dict.fromkeys(map(self._without_log_folder, result.warnings)))
        return result

    def _without_log_folder(self, notice: Notice) -> Notice:
        """The notice as a sentence of its own. Every test is from the same log folder."""
        short = without_path(self.trial.log_folder, notice)
        return notice if short == notice else reworded(short, short[:1].upper() + short[1:])

    def _ice(self, test: TrialTest, result: TestResult) -> None:
        for name in ("thickness", "snow", "concentration", "separation"):
            if values := self.trial.logbook.observed(test, name):
                setattr(result, name, float(np.mean(values)))
        readings = self.trial.logbook.observed(test, "thickness")
        result.thickness_u95 = u95_of_mean(np.array(readings))
        for number, reading in enumerate(readings):
            if far := far_thickness(reading, [*readings[:number], *readings[number + 1 :]]):
                text = f"{far} It is in the mean. If it is wrong, correct it in the logbook."
                result.warn("thickness-far-from-others", text)
                break
        if result.lacks_thickness:
            result.warn("no-thickness", "No thickness has been noted for this test.")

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
        track = ground
        if not test.traits.gives_drift:
            track = result.track = self._through_ice(ground, result)
        if test.traits.steady_power:
            self._speed(track, result)
        if method := _METHODS.get(test.kind):
            method(self, test, track, result)
        if result.manoeuvre:
            result.warnings += result.manoeuvre.warnings

    def _through_ice(self, ground: Track, result: TestResult) -> Track:
        middle = (result.start + result.end) / 2
        result.drift = self.drift_at(middle)
        if result.drift is None:
            result.warn(
                "drift-not-measured",
                "There is no drift test within 3 h, so the speed is over ground.",
            )
        result.warnings += self._drift_warnings(middle)
        return ground.through_ice(result.drift or 0)

    def _drift_test(self, test: TrialTest, ground: Track, result: TestResult) -> None:
        result.drift = floe_drift(ground)
        if abs(result.drift) > FASTEST_FLOE:
            result.warn(
                "drift-too-fast", "This is too fast for a floe, so it is not used as a drift."
            )

    def _stopping_test(self, test: TrialTest, ground: Track, result: TestResult) -> None:
        if not (mass := self.settings.ship.displacement):
            raise IcetankError("A stopping test needs ship.displacement in campaign.toml.")
        stop = result.manoeuvre = self._stop(test, ground, mass)
        result.drift, result.speed, result.distance = stop.drift, stop.speed, stop.distance
        result.resistance = stop.resistance(result.comparison_speed)

    def _turning_test(self, test: TrialTest, track: Track, result: TestResult) -> None:
        result.manoeuvre = analyse_turn(track, order=_marked_order(test, track))

    def _zigzag_test(self, test: TrialTest, track: Track, result: TestResult) -> None:
        result.manoeuvre = analyse_zigzag(
            track,
            angle=None if track.rudder else _ordered_angle(test),
            order=_marked_order(test, track),
            length=self.settings.ship.length,
        )

    def _ramming_test(self, test: TrialTest, track: Track, result: TestResult) -> None:
        lag = self.trial.settings.receiver_lag
        result.manoeuvre = analyse_ramming(track, contacts=test.times_of("ridge"), lag=lag)

    def _speed(self, track: Track, result: TestResult) -> None:
        velocity = track.need("velocity")
        speeds = np.abs(velocity.values)
        mean = mean_with_interval(speeds)
        result.speed, result.speed_u95 = mean.value, mean.u95
        result.distance = mean.value * (result.end - result.start)
        if result.traits.straight_run:
            change = np.polyfit(velocity.time, speeds, 1)[0] * (velocity.end - velocity.start)
            if abs(change) > max(0.15 * mean.value, 0.1):
                result.warn(
                    "speed-not-steady",
                    f"The speed changes by {change:+.2f} m/s, so it was not steady.",
                )
            if result.distance < (self.settings.ship.length or 0):
                result.warn("run-too-short", "The run is shorter than one ship length.")

    def _power(self, test: TrialTest, result: TestResult) -> None:
        if isinstance(result.manoeuvre, Ramming):
            result.manoeuvre = self.with_power(result.manoeuvre, result.start)
            result.warnings += result.manoeuvre.warnings
        if not test.traits.steady_power or not self.trial.settings.shaft:
            return
        shafts = result.shafts = self.shafts(result.start, result.end)
        result.warnings += [warning for shaft in shafts for warning in shaft.warnings]
        length, logged = result.end - result.start, min(s.seconds + s.lost_seconds for s in shafts)
        if logged < length - 1:
            result.warn(
                "torque-partly-logged",
                f"Torque was logged for only {logged:.0f} s of {length:.0f} s.",
            )
        if not self.gauges.calibrated:
            result.warn(
                "gauges-not-calibrated",
                "The gauges are not calibrated yet, so the power is approximate.",
            )
        if not self.settings.propeller and len(shafts) == 1:
            result.warn(
                "one-shaft-only",
                "The power is that of one shaft. Give propeller.count in campaign.toml.",
            )
        totals = shaft_totals(shafts)
        result.power = self.engine_factor * totals.mean_power
        result.power_u95 = self.engine_factor * totals.mean_power_u95
        result.steady_power = self.engine_factor * totals.steady_power
        result.thrust = self._all_shafts * totals.mean_thrust

    def _fuel(self, test: TrialTest, result: TestResult) -> None:
        if not (flows := self.trial.logbook.observed(test, "fuel_flow")):
            return
        engine, path = self.trial.settings.engine, self.trial.folder / "shop_test.csv"
        if not (engine.fuel_density and path.exists()):
            raise IcetankError(
                "The fuel check needs shop_test.csv, and fuel_density in trial.toml."
            )
        result.fuel_power = ShopTest(path).power(fuel_flow=float(np.mean(flows)), engine=engine)
        if abs(result.fuel_power - result.power) > 0.1 * result.power:
            result.warn(
                "fuel-power-differs",
                "The power from the fuel flow differs by "
                f"{result.fuel_power / result.power - 1:+.0%} from that of the strain gauges. "
                "Check both.",
            )

    def _against_tank(self, test: TrialTest, result: TestResult) -> None:
        tank = self.prediction
        if (
            not tank
            or not test.traits.compared_with_tank
            or math.isnan(result.speed + result.thickness)
        ):
            return
        where = {"speed": result.comparison_speed, "thickness": result.thickness}
        result.tested = tank.was_tested(**where).item()
        if isinstance(result.manoeuvre, Stop):
            result.predicted_resistance = tank.at("resistance", **where).item()
        else:
            result.predicted_power = tank.power(**where).item()
            result.predicted_speed = tank.speed(thickness=result.thickness, power=result.power)


# The analysis of each kind in TEST_KINDS that has one of its own. A straight run needs none.
_METHODS = {
    "drift": TrialAnalysis._drift_test,
    "stop": TrialAnalysis._stopping_test,
    "turn": TrialAnalysis._turning_test,
    "zigzag": TrialAnalysis._zigzag_test,
    "ram": TrialAnalysis._ramming_test,
}


def _marked_order(test: TrialTest, track: Track) -> float | None:
    """The time [s] of the first order mark. None if the more exact rudder angle is logged."""
    return None if track.rudder else next(iter(test.times_of("order")), None)


def _ordered_angle(test: TrialTest) -> float:
    """A zigzag's angle [rad] from an order such as "10/10", if no rudder angle is logged."""
    for mark in test.marks:
        if mark.mark == "order" and (last := mark.text.rpartition("/")[2].strip()).isdecimal():
            return math.radians(int(last))
    raise IcetankError('With no rudder logged, a zigzag needs an order mark such as "10/10".')
