"""Zigzag overshoots, and the indices of Nomoto's model T dr/dt + r = K δ."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from .rudder_order import rudder_held, rudder_order
from .time_series import Series
from .track import Track

_CHECK_ANGLES_DEG = (1, 2, 3, 5, 10, 15, 20, 25, 30, 35)


@dataclass(frozen=True, eq=False)
class Zigzag:
    """The result of a zigzag test. Angles are in rad, and times in s.

    `k` [1/s] and `t` [s] are Nomoto's indices. Their non-dimensional forms are `k_prime` = K L/V
    and `t_prime` = T V/L. `neutral_helm` is the rudder angle that keeps a straight course, positive
    to starboard. `residual` is the rms difference between the measured and the fitted heading.
    """

    overshoots: list[float]
    overshoot_times: list[float]
    angle: float
    order: float
    speed: float
    k: float
    t: float
    k_prime: float
    t_prime: float
    neutral_helm: float
    residual: float
    warnings: list[Notice]
    heading: Series = field(repr=False)
    rudder: Series | None = field(repr=False)
    fitted: Series | None = field(repr=False)


def analyse_zigzag(
    track: Track,
    *,
    angle: float | None = None,
    order: float | None = None,
    length: float | None = None,
) -> Zigzag:
    """The overshoot angles and Nomoto's indices K and T of a zigzag test.

        T dr/dt + r = K (δ − δ0)

    r is the yaw rate [rad/s], δ the rudder angle and δ0 the neutral helm [rad]. This is Nomoto's
    first-order model, in the form of ShipMMG's `kt.py`; the original paper was not opened. The
    least-squares fit to the heading is icetank's own.

    `angle` [rad] is the change of heading at which the rudder is reversed. By default it equals the
    rudder angle, unless the record clearly shows another. An overshoot is the largest change of
    heading minus `angle`. `length` is the ship's length L [m].
    """
    warnings, heading = list(track.warnings), track.need("heading")
    ordered = rudder_order(track, order)
    order, rudder = ordered.time, track.rudder
    warnings += ordered.warnings
    after = heading.between(order, np.inf)
    swing = Series(after.time, after.values - heading.at(order))
    if angle is None:
        angle = helm = _rudder_angle(track.need("rudder"), order)
        if shown := _check_angle(swing, track.need("rudder"), order, helm):
            angle = shown
            text = (
                f"{track.path}: the rudder ({math.degrees(helm):.0f}°) was reversed at about "
                f"{math.degrees(angle):g}° of heading, so the overshoots count from that. "
                "--angle-deg can change it."
            )
            warnings.append(Notice("zigzag-angle-from-record", text))
    peaks = _peaks(swing, angle) if angle > 0 else []
    if not peaks:
        raise IcetankError(
            f"{track.path}: after the order at {order:.1f} s, the heading never passes "
            f"{math.degrees(angle):g}° and turns back. Check the angle and the heading's unit."
        )
    k = t = neutral = residual = np.nan
    fitted = None
    if rudder:
        rudder = rudder.between(order - rudder.step, np.inf)
        k, t, neutral, fitted = _nomoto(swing, rudder)
        # A ship turns to the side of its rudder, which shows the table's sign convention.
        sign = math.copysign(1, k)
        k, neutral, rudder = abs(k), sign * neutral, Series(rudder.time, sign * rudder.values)
        residual = float(np.std(fitted.at(swing.time) - swing.values))
        warnings += _fit_warnings(track, swing, rudder, angle, t, residual)
    speed = np.nan
    if moving := track.place or track.velocity:
        start, end = max(order, moving.start), min(swing.end, moving.end)
        speed = track.distance(start, end) / (end - start) if end > start else np.nan
    scale = length / speed if length and speed else np.nan
    return Zigzag(
        [size - angle for _, size in peaks],
        [time for time, _ in peaks],
        angle,
        order,
        speed,
        k,
        t,
        k * scale,
        t / scale,
        neutral,
        residual,
        warnings,
        swing,
        rudder,
        fitted,
    )


def _rudder_angle(rudder: Series, order: float) -> float:
    """The rudder angle [rad], to a whole degree. The mean of both sides cancels an offset."""
    held, until = rudder_held(rudder, order)
    later = rudder.between(until, np.inf).values
    if len(other := later[later * np.sign(held) < -abs(held) / 2]):
        held = (held - np.median(other)) / 2
    return math.radians(round(abs(math.degrees(np.nan_to_num(held)))))


def _check_angle(swing: Series, rudder: Series, order: float, helm: float) -> float | None:
    """The usual check angle [rad] at which the rudder was reversed, if it is not the `helm`.

    A helmsman may be late but is not early. So the earliest of the first reversals counts, and an
    angle above the helm needs two reversals that show it.
    """
    reversals, start = [], order
    while len(reversals) < 3:
        held, until = rudder_held(rudder, start)
        later = rudder.between(until, np.inf)
        crossed = later.time[later.values * np.sign(held) < -abs(held) / 2]
        if not len(crossed) or not np.isfinite(heading := swing.at(until)):
            break
        reversals.append(abs(float(heading)))
        start = float(crossed[0])
    if not reversals or not helm:
        return None
    least = min(reversals)
    if 0.85 * helm < least and (least < 1.6 * helm or len(reversals) < 2):
        return None
    usual = np.radians(_CHECK_ANGLES_DEG)
    nearest = float(usual[np.argmin(np.abs(np.log(usual * 1.1 / max(least, 1e-9))))])
    return None if math.isclose(nearest, helm) else nearest


def _peaks(swing: Series, angle: float) -> list[tuple[float, float]]:
    """The time and size of each swing that passes `angle` and is seen to turn back."""
    beyond = np.flatnonzero(np.abs(swing.values) >= angle)
    sides = np.sign(swing.values[beyond])
    peaks = []
    for rows in np.split(beyond, np.flatnonzero(np.diff(sides)) + 1) if len(beyond) else ():
        values = swing.values * np.sign(swing.values[rows[0]])
        top = rows[np.argmax(values[rows])]
        if values[top:].min() > values[top] - 0.05 * angle:
            continue
        # A parabola through the top takes out the noise, and finds a peak between two readings.
        near = rows[values[rows] >= values[top] - 0.02 * angle]
        near = np.arange(max(near[0] - 1, 0), min(near[-1] + 2, len(values)))
        time, size = swing.time[top], values[top]
        if len(near) >= 3:
            a, b, c = np.polyfit(swing.time[near] - time, values[near], 2)
            if a < 0 and swing.time[near[0]] <= time - b / (2 * a) <= swing.time[near[-1]]:
                time, size = time - b / (2 * a), c - b**2 / (4 * a)
        peaks.append((float(time), float(size)))
    return peaks


def _nomoto(swing: Series, rudder: Series) -> tuple[float, float, float, Series]:
    """K, T, the neutral helm and the fitted heading. The model is integrated, to avoid noise."""
    time = np.linspace(swing.start, swing.end, 3000)
    since, helm = time - time[0], rudder.at(time)

    def solved(t: float) -> tuple[Floats, Floats, float]:
        decay, step_response = math.exp(-since[1] / t), 1 - np.exp(-since / t)
        rate = lfilter([1 - decay], [1, -decay], np.append(0, (helm[1:] + helm[:-1]) / 2))
        parts = [
            cumulative_trapezoid(rate, time, initial=0),
            since - t * step_response,
            t * step_response,
        ]
        parts.append(np.ones(len(time)))
        design = np.column_stack([np.interp(swing.time, time, part) for part in parts])
        found = np.linalg.lstsq(design, swing.values)[0]
        return found, found @ parts, float(np.sum((design @ found - swing.values) ** 2))

    grid = np.geomspace(since[-1] / 1000, 5 * since[-1], 25)
    best = int(np.clip(np.argmin([solved(t)[2] for t in grid]), 1, len(grid) - 2))
    search = minimize_scalar(lambda t: solved(t)[2], bounds=grid[[best - 1, best + 1]])
    t = float(search.x)  # pyright: ignore[reportAttributeAccessIssue]
    found, model, _ = solved(t)
    return float(found[0]), t, float(-found[1] / found[0]), Series(time, model)


def _fit_warnings(
    track: Track, swing: Series, rudder: Series, angle: float, t: float, residual: float
) -> list[Notice]:
    warnings = []
    held, until = rudder_held(rudder, swing.start)
    if math.isfinite(until):
        at_reversal = abs(swing.at(until))
        if abs(at_reversal - angle) > 0.3 * angle:
            warnings.append(
                Notice(
                    "zigzag-angle-differs",
                    f"{track.path}: the rudder ({abs(math.degrees(held)):.0f}°) was first reversed "
                    f"at {math.degrees(at_reversal):.1f}° of heading, not "
                    f"{math.degrees(angle):g}°. The overshoots count from "
                    f"{math.degrees(angle):g}°.",
                )
            )
    if residual > 0.1 * angle or t > swing.end - swing.start:
        warnings.append(
            Notice(
                "nomoto-poor-fit",
                f"{track.path}: Nomoto's model fits poorly ({math.degrees(residual):.1f}° rms, "
                f"with T = {t:.0f} s), as it does for a directionally unstable ship. Only K/T is "
                "reliable.",
            )
        )
    return warnings
