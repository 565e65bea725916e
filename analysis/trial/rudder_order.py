"""When the rudder was put over, and when it was taken off."""

from dataclasses import dataclass, field

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from .time_series import Series
from .track import Track


@dataclass(frozen=True)
class RudderOrder:
    """The `time` [s] at which the rudder was put over."""

    time: float
    warnings: list[Notice] = field(default_factory=list)


def rudder_order(track: Track, stated: float | None) -> RudderOrder:
    """The `stated` time [s], or else the time at which the rudder's first large swing begins."""
    heading = track.heading or track.need("place")
    if stated is not None:
        if not heading.start - heading.step <= stated < heading.end:
            raise IcetankError(f"{track.path}: the order at {stated:g} s lies outside the record.")
        return RudderOrder(stated)
    if rudder := track.rudder:
        most = np.abs(rudder.values).max()
        over = int(np.argmax(np.abs(rudder.values) >= 0.7 * most))
        swing = Series(rudder.time, rudder.values * np.sign(rudder.values[over]))
        if len(near_neutral := np.flatnonzero(swing.values[:over] < 0.3 * most)):
            last = near_neutral[-1]
            ramp = rudder.time[over] - rudder.time[last]
            before = swing.between(rudder.time[last] - 6 * ramp, rudder.time[last] - 0.8 * ramp)
            neutral = (
                np.median(before.values) if len(before.time) else swing.values[: last + 1].min()
            )
            if over == last + 1:
                return RudderOrder(float(rudder.time[last] + ramp / 2))
            # The swing is a straight ramp, which is followed back to the neutral helm.
            still_rising = swing.values[over] < 0.95 * most
            rows = slice(last, over + 1 if still_rising else over)
            rise, intercept = np.polyfit(
                rudder.time[rows] - rudder.time[last], swing.values[rows], 1
            )
            found = rudder.time[last] - (intercept - neutral) / max(rise, 0.1 * most / ramp)
            earliest = max(heading.start, rudder.start)
            return RudderOrder(float(np.clip(found, earliest, rudder.time[over])))
    cause = "the rudder angle shows no large swing" if rudder else "there is no rudder angle"
    text = f"{track.path}: {cause}, so the order is assumed at the start. Give it with --order."
    return RudderOrder(heading.start, [Notice("order-not-found", text)])


def rudder_held(rudder: Series, order: float) -> tuple[float, float]:
    """The angle [rad] at which the rudder was first held, with its sign, and until when [s]."""
    after = rudder.between(order, np.inf)
    if len(after.time) < 2 or not (most := np.abs(after.values).max()):
        return np.nan, np.inf
    over = int(np.argmax(np.abs(after.values) >= 0.7 * most))
    off = np.flatnonzero(after.values[over:] / after.values[over] < 0.7)
    held = after.values[over : over + off[0] if len(off) else None]
    angle = float(np.median(held))
    last = over + np.flatnonzero(held / angle > 0.9)[-1]
    return angle, float(after.time[last]) if len(off) else np.inf


def longest_hold(rudder: Series, order: float | None) -> Series:
    """The rudder angle without its other large swings, such as a correction or a pull-out."""
    size = np.abs(rudder.values)
    sides = np.sign(rudder.values) * (size > max(np.radians(2), 0.1 * size.max()))
    swings = np.split(np.arange(len(size)), np.flatnonzero(np.diff(sides)) + 1)
    swings = [rows for rows in swings if sides[rows[0]]]
    later = [rows for rows in swings if order is None or rudder.time[rows[-1]] > order]
    if not later:
        return rudder
    main, values = max(later, key=lambda rows: size[rows].sum()), rudder.values.copy()
    for rows in swings:
        if rows is not main and size[rows].max() > size[main].max() / 2:
            values[rows] = 0
    return Series(rudder.time, values)
