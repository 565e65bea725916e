"""The impact speed, penetration and advance of each cycle of a ramming test."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import find_peaks

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from .time_series import Series
from .track import Track

# A move counts as a cycle if it is at least this fraction of the longest.
_SMALLEST_MOVE = 0.1


@dataclass(frozen=True)
class Ram:
    """One ram, in SI units.

    `contact` is the time at which the bow met the ice. `contact_from` says how it was found: from a
    "mark", from the end of the "channel" that the last ram made, or from the top "speed". `advance`
    and `period` count from the previous stop, and are NaN for the first ram. `power` is the mean
    engine power from contact to rest, if a trial's gauges give it.
    """

    contact: float
    contact_from: str
    impact_speed: float
    run_up: float
    penetration: float
    stop: float
    advance: float
    period: float
    power: float = np.nan


@dataclass(frozen=True, eq=False)
class Ramming:
    """A series of rams. `average_advance` [m/s] is over whole cycles, backing included."""

    rams: list[Ram]
    mean_impact_speed: float
    mean_penetration: float
    average_advance: float
    warnings: list[Notice]
    along: Series = field(repr=False)


def _along(track: Track, lag: float) -> tuple[Series, Series]:
    """The distance [m] and the speed [m/s] in the direction of ramming.

        V = V_logged + lag × dV_logged/dt

    This removes a receiver's first-order smoothing, whose time constant is `lag` [s].
    """
    place, velocity = track.travel(), track.need("velocity")
    if track.heading:
        direction = Series(track.heading.time, np.exp(1j * track.heading.values))
    else:
        axis = np.exp(0.5j * np.angle(np.sum(velocity.values**2)))
        # The ship is faster ahead than astern.
        axis *= np.sign(np.sum((velocity.values / axis).real ** 3)) or 1
        direction = Series(place.time[[0, -1]], np.full(2, axis))
    steps = (np.diff(place.values) / direction.at((place.time[1:] + place.time[:-1]) / 2)).real
    along = Series(place.time, np.append(0, np.cumsum(steps)))
    if track.place and not (track.logged and track.has_course):
        window = max(2 * along.step, (along.end - along.start) / 1000)
        return along, Series(along.time, np.gradient(along.smoothed(window), along.time))
    speed = (velocity.values / direction.at(velocity.time)).real
    if lag and track.logged:
        middles = (velocity.time[1:] + velocity.time[:-1]) / 2
        unlagged = (speed[1:] + speed[:-1]) / 2 + lag * np.diff(speed) / np.diff(velocity.time)
        return along, Series(middles, unlagged)
    return along, Series(velocity.time, speed)


def analyse_ramming(track: Track, *, contacts: Sequence[float] = (), lag: float = 0.0) -> Ramming:
    """Find each ram in a track, with its impact speed and its penetration.

        penetration = distance at rest − distance at contact
        average advance = Σ advance / Σ period

    Distances are in m, and times in s. The test is that of Koyama et al., section 3.4.1.4; the
    rules that find the rams are icetank's own. `contacts` are the marked times of contact. Without
    a mark, the ice is assumed to begin where the previous ram stopped. `lag` is the time constant
    with which the receiver smooths its speed.
    """
    warnings, rams = list(track.warnings), list[Ram]()
    along, speed = _along(track, lag)
    time, s = along.time.tolist(), along.values
    least = _SMALLEST_MOVE * max(np.max(s - np.minimum.accumulate(s)), 1e-9)
    # The ends are padded, so that the last ram counts without the ship backing out.
    tops = (
        find_peaks(np.concatenate([[s[0]], s, [s.min() - 2 * least]]), prominence=least / 2)[0] - 1
    )
    channel_end, before = np.nan, 0
    for top in tops.tolist():
        back = before + int(np.argmin(s[before : top + 1]))
        if s[top] - s[back] < least or len((run := speed.between(time[back], time[top])).time) < 4:
            continue
        window = min(2.0, (run.end - run.start) / 15)
        # Smoothing finds the top, but shifts it, since the speed falls faster than it rose.
        near = np.abs(run.time - run.time[np.argmax(run.smoothed(window))]) <= window
        before, peak = top, int(np.argmax(np.where(near, run.values, -np.inf)))
        later = speed.between(run.time[peak], np.inf)
        stop = Series(later.time, -later.values).first_reaching(-0.03 * run.values[peak])
        if stop is None:
            warnings.append(
                Notice(
                    "ends-under-direction",
                    f"{track.path}: the record ends under direction, so the last ram is left out.",
                )
            )
            continue
        marked = [mark for mark in contacts if time[back] <= mark <= stop]
        reached = (
            along.first_reaching(channel_end, time[back])
            if s[back] < channel_end < s[top]
            else None
        )
        if marked:
            contact, source = marked[0], "mark"
        elif reached is not None:
            contact, source = reached, "channel"
        else:
            contact, source = run.time[peak], "speed"
        resting = along.between(stop, max(stop, time[top]))
        tip = float(np.median(resting.values)) if len(resting.time) > 2 else float(s[top])
        begin = float(along.at(contact))
        rams.append(
            Ram(
                float(contact),
                source,
                _just_before(speed, contact, (contact - time[back]) / 10),
                begin - s[back],
                tip - begin,
                stop,
                tip - channel_end,
                stop - rams[-1].stop if rams else np.nan,
            )
        )
        channel_end = tip
    if not rams:
        raise IcetankError(
            f"{track.path}: no ram was found. A ram is a run ahead that ends at rest. Choose "
            "the stretch with --from and --to."
        )
    if guessed := [str(n) for n, ram in enumerate(rams, 1) if ram.contact_from == "speed"]:
        warnings.append(
            Notice(
                "contact-not-marked",
                f"{track.path}: contact in ram {', '.join(guessed)} has no mark, and is assumed to "
                "be at the top speed.",
            )
        )
    if not track.place and speed.values.min() > -0.03 * speed.values.max():
        warnings.append(
            Notice(
                "no-speed-astern",
                f"{track.path}: the speed is never astern, and there is no position. If the ship "
                "backed, give a signed speed, a course or positions.",
            )
        )
    cycles = rams[1:]
    return Ramming(
        rams,
        float(np.mean([ram.impact_speed for ram in rams])),
        float(np.mean([ram.penetration for ram in rams])),
        sum(r.advance for r in cycles) / sum(r.period for r in cycles) if cycles else np.nan,
        warnings,
        along,
    )


def _just_before(speed: Series, contact: float, span: float) -> float:
    """The speed at contact, from a line through the earlier readings, as it then drops sharply."""
    before = speed.between(contact - max(span, 4 * speed.step), contact - speed.step / 2)
    if len(before.time) < 2:
        return float(speed.at(contact))
    return float(np.polyfit(before.time - contact, before.values, 1)[1])
