"""Resistance from a stopping test: (m + mx) dV/dt = −(R0 + R1 V), after Koyama et al."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import least_squares
from scipy.signal import lfilter
from scipy.special import exprel, stdtrit

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ...records.schema.trial_settings import ADDED_MASS
from .time_series import Series, Values
from .track import Track

_FEWEST = 6
_SHORTEST_REST = 5.0
_DRIFT_CHANGE = 0.1
# The F statistic that one more parameter must reach. It is high, as the errors are correlated.
_F_LIMIT = 20
# A drift [m/s] above this is not that of a floe.
FASTEST_FLOE = 0.6


@dataclass(frozen=True)
class Sensitivity:
    """What R0 and R1 become if one choice in the analysis is changed."""

    change: str
    r0: float
    r1: float


@dataclass(frozen=True, eq=False)
class Stop:
    """The result of a stopping test, in SI units. The resistance is R = `r0` + `r1` V.

    `speed` is the speed through the ice at the stop `order` [s]. `drift_along` is the component of
    the floe's drift along the course. `drift` is the whole vector, north + i east, if its direction
    was measured. `distance` is NaN if the record ends under way.
    """

    r0: float
    r1: float
    r0_u95: float
    r1_u95: float
    speed: float
    order: float
    duration: float
    distance: float
    drift_along: float
    drift: complex | None
    lag: float
    residual: float
    sensitivity: list[Sensitivity]
    warnings: list[Notice]
    measured: Series = field(repr=False)
    fitted: Series = field(repr=False)

    def resistance(self, speed: Values) -> Values:
        """The resistance R0 + R1 V [N] at each `speed` V [m/s]."""
        return self.r0 + self.r1 * speed


@dataclass(frozen=True)
class _Decay:
    """The fall in speed from `v0` at the `order`, with dV/dt = −(a0 + a1 V), plus a `drift`."""

    v0: float
    a0: float
    a1: float
    order: float
    drift: float

    @property
    def duration(self) -> float:
        """The time [s] from the order to rest: ln(1 + A1 V0/A0)/A1."""
        x = self.a1 * self.v0 / self.a0
        return math.inf if x <= -1 else self.v0 / self.a0 * (math.log1p(x) / x if x else 1)

    def logged_speed(self, time: Floats, lag: float) -> Floats:
        """The speed that a receiver logs if it smooths with the time constant `lag` [s]."""
        since = np.maximum(time - self.order, 0)
        t = np.linspace(0, max(since.max(), 1e-9), 1500) if lag else since
        decay = np.minimum(-self.a1 * t, 20)
        speed = np.maximum(self.v0 * np.exp(decay) - self.a0 * t * exprel(decay), 0)
        if lag:
            kept = math.exp(-t[1] / lag)
            lost = np.append(0, (speed[1:] + speed[:-1]) / 2 - self.v0)
            speed = self.v0 + np.interp(since, t, np.asarray(lfilter([1 - kept], [1, -kept], lost)))
        return speed + self.drift


def _fit(guess: _Decay, speed: Series, lag: float, *more: str) -> tuple[_Decay, Floats, float]:
    """The decay, the 95 % half-intervals of A0 and A1, and the rms residual."""
    names = ["a0", "a1", "v0", *more]
    lowest = {"a0": 1e-7, "v0": 1e-6, "order": min(speed.start, guess.order)}

    def decay_of(values: Floats) -> _Decay:
        return replace(guess, **dict(zip(names, map(float, values), strict=True)))

    found = least_squares(
        lambda values: decay_of(values).logged_speed(speed.time, lag) - speed.values,
        [getattr(guess, name) for name in names],
        bounds=([lowest.get(name, -np.inf) for name in names], np.inf),
        x_scale="jac",  # pyright: ignore[reportArgumentType]
    )
    errors, freedom = found.fun, max(len(speed.time) - len(names), 1)
    square = float(errors @ errors)
    # Smoothed errors are not independent, so the effective number of readings is smaller.
    autocorrelation = float(np.clip(errors[1:] @ errors[:-1] / (square or 1), 0, 0.95))
    variances = np.diag(np.linalg.pinv(found.jac.T @ found.jac))[:2] * square / freedom
    u95 = stdtrit(freedom, 0.975) * np.sqrt(
        np.abs(variances) * (1 + autocorrelation) / (1 - autocorrelation)
    )
    return decay_of(found.x), u95, math.sqrt(square / len(errors))


def _locate(track: Track, order: float | None) -> tuple[Series, complex, _Decay]:
    """The velocity from before the order until the ship moves again, its direction, and a guess."""
    velocity = track.need("velocity")
    time, span = velocity.time, velocity.end - velocity.start
    smooth = velocity.smoothed(min(3.0, span / 15))
    size = np.abs(smooth)
    if order is not None and not velocity.start - velocity.step <= order < velocity.end:
        raise IcetankError(f"{track.path}: the order at {order:g} s lies outside the record.")
    top = int(np.argmax(size) if order is None else np.searchsorted(time, order))
    high, low = size[top], size[top:].min()
    if len(time) < _FEWEST or low > 0.7 * high or not high:
        raise IcetankError(
            f"{track.path}: the ship does not slow down enough for a stopping test, or there are "
            "too few readings. Choose the test with --from and --to."
        )
    slow = top + int(np.argmax(size[top:] <= low + 0.1 * (high - low)))
    fast = top + int(np.flatnonzero(size[top : slow + 1] >= 0.9 * high)[-1])
    again = np.flatnonzero(size[slow:] > low + 0.3 * (high - low))
    fall = max(time[slow] - time[fast], velocity.step)
    still = smooth[slow : slow + again[0] + 1 if len(again) else None]
    away, end = np.abs(still - _complex_median(still)), velocity.end
    usual = max(2 * float(np.quantile(away, 0.4)), 0.005 * high)
    if len(again) or away[-1] > 4 * usual:
        # The ship moves off again, so the rest ends where it was last seen at its resting velocity.
        end = time[slow + np.flatnonzero(away <= usual)[-1]]
    slower = np.flatnonzero(size[:top] < 0.85 * high)
    start = max(time[fast] - 0.7 * fall, time[slower[-1]] + 0.3 * fall if len(slower) else -np.inf)
    start = min(start, time[top] if len(slower) else time[fast]) if order is None else order
    part = velocity.between(
        max(start, time[fast] - 2 * fall) if order is None else start, max(end, time[slow])
    )
    if len(part.time) < _FEWEST:
        raise IcetankError(f"{track.path}: there are too few readings between the order and rest.")
    direction = np.exp(1j * np.angle(smooth[fast] - smooth[slow]))
    part = part if track.has_course else _unfolded(part, time[slow])
    begun = max(part.start, time[fast] - 0.1 * fall) if order is None else order
    return part, direction, _Decay(high, 0.5 * high / fall, 0.5 / fall, begun, 0.0)


def _late_onset(guess: _Decay, speed: Series, lag: float) -> float | None:
    """The time at which the ship began to slow, if that is clearly after the order.

    The thrust takes some seconds to fall, and the order may have been marked early.
    """
    at_once, _, before = _fit(guess, speed, lag, "drift")
    found, _, after = _fit(replace(at_once, order=guess.order + 1), speed, lag, "drift", "order")
    clear = len(speed.time) * (before**2 - after**2) > _F_LIMIT * after**2
    return found.order if clear and found.order > guess.order + 0.5 else None


def _outlying_speeds(velocity: Series) -> np.ndarray:
    """A mask of single readings that no ship could follow, such as a receiver's stray zero."""
    values = velocity.values
    real, imag = (median_filter(part, 5, mode="nearest") for part in (values.real, values.imag))
    away, usual = np.abs(values - real - 1j * imag), np.median(np.abs(np.diff(values)))
    return away > max(6 * usual, 0.05 * np.hypot(real, imag).max())


def _unfolded(velocity: Series, slow: float) -> Series:
    """The velocity, with its sign restored where the floe drifts astern.

    A speed without a course has no sign. If it dips to zero and rises to a steady level, the ship
    is at rest in a floe that drifts astern.
    """
    tail = velocity.between(slow, np.inf)
    sizes = np.abs(tail.values)
    if len(resting := sizes[len(sizes) // 2 :]) < 3:
        return velocity
    level = float(np.median(resting))
    if (
        level < 6 * resting.std()
        or sizes.min() > level / 2
        or (tail.values / velocity.values[0]).real.min() < 0
    ):
        return velocity
    turned = velocity.time > tail.time[np.argmin(sizes)]
    return Series(velocity.time, np.where(turned, -velocity.values, velocity.values))


def analyse_stop(
    track: Track,
    *,
    mass: float,
    added_mass: float = ADDED_MASS,
    lag: float = 0.0,
    order: float | None = None,
    drift: complex | None = None,
) -> Stop:
    """The resistance R0 + R1 V [N], from the speed V [m/s] between the stop order and rest.

        (m + mx) dV/dt = −(R0 + R1 V)
        V = (V0 + A0/A1) exp(−A1 t) − A0/A1,  A0 = R0/(m + mx),  A1 = R1/(m + mx)

    From Koyama et al., eqs. 4.2 and 4.3. Eq. 4.2 prints A0 with a minus sign; eq. 4.3 shows that it
    is positive. m is the `mass` [kg], and `added_mass` is mx/m. `lag` is the time constant [s] with
    which the receiver smooths its speed. Unless they are given, the `order` [s] is found from the
    curve, and the `drift` [m/s, north + i east] is the velocity after the ship has stopped.
    """
    warnings, path, inertia = list(track.warnings), track.path, mass * (1 + added_mass)
    if lag and not track.logged:
        warnings.append(
            Notice(
                "lag-not-used",
                f"{path}: the speed comes from positions, so the receiver's lag is not used.",
            )
        )
        lag = 0.0
    measured = track.need("velocity")
    if (outliers := _outlying_speeds(measured)).any():
        warnings.append(
            Notice(
                "speeds-skipped",
                f"{path}: {outliers.sum()} stray speed(s) are left out, from "
                f"{measured.time[outliers][0]:g} s on.",
            )
        )
        track = replace(
            track, velocity=Series(measured.time[~outliers], measured.values[~outliers])
        )
    velocity, direction, guess = _locate(track.through_ice(drift or 0), order)
    others = track.need("velocity").between(velocity.end, np.inf).values
    if np.abs(others).max(initial=0) > 0.7 * guess.v0:
        warnings.append(
            Notice(
                "under-way-again",
                f"{path}: the ship is under way again later. Only the stop that ends by "
                f"{velocity.end:.0f} s is used.",
            )
        )
    along = Series(velocity.time, (velocity.values / direction).real)
    onset = None if order is None else _late_onset(guess, along, lag)
    if onset is not None:
        guess = replace(guess, order=onset)
    free = ["order"] if order is None or onset is not None else []
    decay, rest = _fit(guess, along, lag, *free)[0], None
    if drift is None:
        drifting = replace(guess, drift=float(along.values[-3:].mean()))
        tries = (_fit(each, along, lag, "drift", *free) for each in (drifting, decay))
        resting = min(tries, key=lambda found: found[2])[0]
        rest = velocity.between(resting.order + 1.03 * resting.duration + 4 * lag, np.inf)
        if len(rest.time) >= 3 and np.ptp(rest.time) >= max(
            min(_SHORTEST_REST, resting.duration), 0.15 * resting.duration
        ):
            drift = _resting_velocity(rest)
            along = Series(along.time, along.values - (drift / direction).real)
            decay = _fit(replace(resting, drift=0.0), along, lag, *free)[0]
            warnings += _drift_warnings(track, drift)
        else:
            warnings.append(
                Notice(
                    "drift-not-measured",
                    f"{path}: the record ends too soon after the ship stops to show the floe's "
                    "drift, so none was subtracted. Log half a minute at rest, or give the drift.",
                )
            )
    duration = min(decay.duration, along.end - decay.order)

    def refit(
        first: float = 0, last: float = 1, extra: float = 0, tau: float = lag
    ) -> tuple[_Decay, Floats, float]:
        # The receiver's smoothing delays the end of the fall in speed.
        tail = 2 * tau if last == 1 else 0
        times = decay.order + duration * np.array([first, last]) + [0, tail]
        part = along.between(*times)
        if len(part.time) < _FEWEST - 2:
            raise IcetankError(f"{path}: there are too few readings between the order and rest.")
        return _fit(replace(decay, drift=extra), part, tau)

    best, u95, residual = refit()
    taken = ((drift or 0) / direction).real
    changes: dict[str, dict[str, float]] = {}
    if duration > 1.25 * (_FEWEST - 1) * along.step:
        changes["fit range: without the first fifth"] = {"first": 0.2}
        changes["fit range: without the last fifth"] = {"last": 0.8}
    changes["drift: 0.1 m/s more, ahead"] = {"extra": _DRIFT_CHANGE}
    changes["drift: 0.1 m/s more, astern"] = {"extra": -_DRIFT_CHANGE}
    if abs(taken) > 1e-3:
        changes["drift: not taken off"] = {"extra": -taken}
    if lag:
        changes["lag: ignored"] = {"tau": 0.0}
    sensitivity = []
    for name, change in changes.items():
        other = refit(**change)[0]
        sensitivity.append(Sensitivity(name, inertia * other.a0, inertia * other.a1))
    stopped = best.order + best.duration
    distance, delay = np.nan, 0.0 if order is None else best.order - order
    if onset is not None:
        warnings.append(
            Notice(
                "slowing-began-late",
                f"{path}: the ship began to slow {delay:.1f} s after the order. R0 and R1 are "
                "fitted from then. The time and the distance count from the order.",
            )
        )
    if stopped <= along.end + max(along.step, 0.03 * duration):
        # Smoothing delays the whole fall in speed by `lag`, which would add V0 × lag.
        times = np.linspace(best.order, min(stopped + 4 * lag, along.end), 2000)
        left = lag * (best.v0 - best.logged_speed(times[-1:], lag)[0])
        distance = float(np.trapezoid(along.at(times), times) - left + best.v0 * delay)
    else:
        warnings.append(
            Notice(
                "ends-under-way",
                f"{path}: the record ends under way, so R0 is an extrapolation to rest.",
            )
        )
    if best.a1 < u95[1] or best.a0 < u95[0]:
        name = "R1" if best.a1 < u95[1] else "R0"
        warnings.append(
            Notice(
                "coefficient-not-significant",
                f"{path}: {name} is not clearly above zero. Repeat the test from a higher speed.",
            )
        )
    steps = np.diff(along.between(best.order, stopped).values, 2)
    if residual > max(0.03 * best.v0, 2.5 * np.std(steps) / math.sqrt(6)):
        warnings.append(
            Notice(
                "stop-poor-fit",
                f"{path}: the speed does not follow the curve well. Check that the thrust was off, "
                "and that the ice was uniform.",
            )
        )
    return Stop(
        inertia * best.a0,
        inertia * best.a1,
        inertia * u95[0],
        inertia * u95[1],
        best.v0,
        best.order - delay,
        best.duration + delay,
        distance,
        taken,
        drift if track.has_course else None,
        lag,
        residual,
        sensitivity,
        warnings,
        along,
        Series(along.time, best.logged_speed(along.time, lag)),
    )


def _complex_median(values: Values) -> complex:
    return complex(np.median(values.real), np.median(values.imag))


def _resting_velocity(rest: Series) -> complex:
    """The mean velocity, without outliers: the ship may have begun to back out."""
    away = np.abs(rest.values - _complex_median(rest.values))
    return complex(rest.values[away <= 5 * np.median(away)].mean())


def _drift_warnings(track: Track, drift: complex) -> list[Notice]:
    if abs(drift) > FASTEST_FLOE:
        return [
            Notice(
                "drift-too-fast",
                f"{track.path}: a drift of {abs(drift):.2f} m/s is fast for a floe. Check that the "
                "ship had stopped.",
            )
        ]
    if not track.has_course and abs(drift) > 0.02:
        return [
            Notice(
                "drift-direction-assumed",
                f"{track.path}: there is no course, so the {abs(drift):.2f} m/s that remains at "
                "rest is treated as a drift along the ship's track.",
            )
        ]
    return []


@dataclass(frozen=True)
class StoppingLaw:
    """The stopping distance [m] from the speed V [m/s], in ice of one `thickness` [m].

        distance = linear × V + quadratic × V²

    The quadratic form is from Koyama et al., section 3.4.1.3. `tests` counts the stops.
    """

    thickness: float
    linear: float
    quadratic: float
    tests: int

    def distance(self, speed: Floats) -> Floats:
        return self.linear * speed + self.quadratic * speed**2


def stopping_law(thickness: float, stops: list[Stop]) -> StoppingLaw | None:
    """Fit the law. None unless there are three stops, from clearly different speeds."""
    known = np.array([(s.speed, s.distance) for s in stops if np.isfinite(s.distance)])
    if len(known) < 3 or np.ptp(known[:, 0]) < 0.2 * known[:, 0].max():
        return None
    found = np.linalg.lstsq(known[:, :1] ** [1, 2], known[:, 1])[0]
    return StoppingLaw(thickness, float(found[0]), float(found[1]), len(known))
