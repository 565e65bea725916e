"""How the carriage moves through a test."""

from dataclasses import dataclass

import numpy as np

from ...records.base import limits
from ...records.base.errors import IcetankError
from ...records.dataset import Floats

_PEAK_ACCELERATION = 0.2
_RUN_UP = 7.0
_BOLLARD_TIME = 10.0
_BACK_OFF_SPEED = 0.15
_WHEEL_CIRCUMFERENCE = 1.26


@dataclass(frozen=True)
class Leg:
    """One step of a test: a `speed` [m/s] that is held until the bow reaches `end` [m]."""

    speed: float
    start: float
    end: float
    condition: str
    shaft_rate: float = 0.0


@dataclass(frozen=True, eq=False)
class Motion:
    """The carriage's position [m] and speed [m/s] against time [s].

    `holds` has the start and end time of the constant speed in each leg.
    """

    time: Floats
    position: Floats
    speed: Floats
    holds: list[tuple[float, float]]


def drive(legs: list[Leg], *, wait: float, rate: float, home: float | None = None) -> Motion:
    """Return the motion of a run: wait, run the legs, brake, back away from the ice and rest.

    `wait` is in s and the sample `rate` in Hz. `home` [m] is the bow's position at the start.
    """
    if home is None:
        home = min(legs[0].start, max(0.0, legs[0].start - _RUN_UP))
    knots = [(0.0, 0.0), (wait, 0.0)]
    position = home
    holds = []

    def go(speed: float, duration: float) -> None:
        nonlocal position
        time, before = knots[-1]
        position += (before + speed) / 2 * duration
        knots.append((time + duration, speed))

    for number, leg in enumerate(legs, 1):
        go(leg.speed, _ramp_time(knots[-1][1], leg.speed))
        braking = leg.speed / 2 * _ramp_time(leg.speed, 0) if leg is legs[-1] else 0
        distance = leg.end - braking - position
        if distance <= 0 and leg.speed:
            raise IcetankError(
                f"plan.csv: step {number} ends at {leg.end:g} m, before the carriage can reach "
                f"{leg.speed:g} m/s. Give the step more room."
            )
        go(leg.speed, distance / leg.speed if leg.speed else _BOLLARD_TIME)
        holds.append((knots[-2][0], knots[-1][0]))
    go(0, _ramp_time(legs[-1].speed, 0))
    for speed, duration in (
        (0, 2),
        (-_BACK_OFF_SPEED, 1.5),
        (-_BACK_OFF_SPEED, 2),
        (0, 1.5),
        (0, 7),
    ):
        go(speed, duration)

    times, speeds = np.array(knots).T
    if times[-1] > limits.VIRTUAL_SECONDS or abs(position - home) > limits.VIRTUAL_METRES:
        raise IcetankError(
            f"plan.csv: this run takes {times[-1]:.3g} s and {position - home:.3g} m, and the "
            f"virtual tank's limits are {limits.VIRTUAL_SECONDS:g} s and "
            f"{limits.VIRTUAL_METRES:g} m. Check its speeds and positions."
        )
    time = np.arange(0, times[-1], 1 / rate)
    phase = np.searchsorted(times, time, side="right") - 1
    share = (1 - np.cos(np.pi * (time - times[phase]) / np.diff(times)[phase])) / 2
    speed = speeds[phase] + share * np.diff(speeds)[phase]
    # The drive wheels are not quite round.
    speed *= 1 + 5e-4 * np.sin(2 * np.pi * np.cumsum(speed) / rate / _WHEEL_CIRCUMFERENCE)
    return Motion(time, home + np.cumsum(speed) / rate, speed, holds)


def _ramp_time(before: float, after: float) -> float:
    """Return the time [s] of a cosine ramp between two speeds [m/s]: π |ΔV|/(2 a), at least 0.5 s.

    The peak acceleration a [m/s²] is made up.
    """
    return max(0.5, np.pi * abs(after - before) / (2 * _PEAK_ACCELERATION))
