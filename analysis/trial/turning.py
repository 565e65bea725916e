"""Turning circles, and the shorter arcs for which a tank or a floe has room."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import least_squares

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from .rudder_order import longest_hold, rudder_held, rudder_order
from .time_series import Series, Values
from .track import Track

_SHORTEST_ARC, _SHORT_ARC = np.radians(5), np.radians(30)


@dataclass(frozen=True, eq=False)
class Turn:
    """The result of a turning test, in SI units.

    Distances count from the position at the rudder `order` [s]. They are NaN if the ship did not
    turn far enough. `diameter`, `speed` and `drift_angle` are those of the steady part of the turn.
    `path` and `centre` are complex numbers: the distance ahead + i × the distance to starboard.
    """

    advance: float
    transfer: float
    tactical_diameter: float
    diameter: float
    arc: float
    side: str
    rudder: float
    order: float
    approach_speed: float
    speed: float
    drift_angle: float
    residual: float
    warnings: list[Notice]
    path: Values = field(repr=False)
    centre: complex = field(repr=False)

    def over_length(self, length: float) -> dict[str, float]:
        """The advance and both diameters, divided by the ship's `length` [m]."""
        return {
            "advance_over_length": self.advance / length,
            "tactical_diameter_over_length": self.tactical_diameter / length,
            "diameter_over_length": self.diameter / length,
        }


def fit_circle(points: Values) -> tuple[complex, float]:
    """The centre c and the radius r of the circle that lies closest to the points z = x + i y.

        minimise Σ (|z − c| − r)²

    This is an ordinary least-squares fit; it follows no particular publication.
    """
    middle = points.mean()
    z = points - middle
    design = np.column_stack([2 * z.real, 2 * z.imag, np.ones(len(z))])
    a, b, c = np.linalg.lstsq(design, np.abs(z) ** 2)[0]
    # The algebraic fit shrinks a short, noisy arc, so it only starts the geometric one.
    a, b, radius = least_squares(
        lambda p: np.abs(z - complex(p[0], p[1])) - p[2], [a, b, np.sqrt(c + a**2 + b**2)]
    ).x
    return complex(middle + complex(a, b)), float(radius)


def analyse_turn(track: Track, *, order: float | None = None) -> Turn:
    """The advance, transfer, tactical diameter and steady diameter [m] of a turn.

    The advance is the distance along the first course at 90° of heading change. The tactical
    diameter is the distance across that course at 180°. These definitions are those of IMO
    MSC.137(76), but the positions here are the antenna's, not the midship point's. The transfer is
    the distance across the first course at 90°. The steady diameter is that of a fitted circle.

    The rudder angle may have either sign, because the side is taken from the heading.
    """
    warnings, place = list(track.warnings), track.need("place")
    track = replace(track, rudder=track.rudder and longest_hold(track.rudder, order))
    ordered = rudder_order(track, order)
    order = ordered.time
    warnings += ordered.warnings
    heading = track.heading
    if heading is None:
        velocity = (
            track.need("velocity")
            if track.has_course
            else Series(place.time, np.gradient(place.values))
        )
        heading = Series(velocity.time, np.unwrap(np.angle(velocity.smoothed(3.0))))
        warnings.append(
            Notice(
                "course-as-heading",
                f"{track.path}: there is no heading, so the course is used. It lags the heading by "
                "the drift angle, so the advance and the transfer are overestimated.",
            )
        )
    rudder, end = rudder_held(track.rudder, order) if track.rudder else (np.nan, np.inf)
    end, base = min(end, heading.end, place.end), heading.at(order)
    during = heading.between(order, end)
    change = during.values - base
    if len(change) < 6 or np.abs(change).max() < _SHORTEST_ARC:
        raise IcetankError(
            f"{track.path}: the heading changes by under 5° after the order at {order:.1f} s. "
            "Check the heading's unit, or choose the turn with --from and --to."
        )
    side = np.sign(change[np.argmax(np.abs(change))])
    turned = Series(during.time, side * change)
    arc, end = float(turned.values.max()), float(turned.time[np.argmax(turned.values)])

    def from_order(time: Values | float) -> Values:
        return (place.at(time) - place.at(order)) * np.exp(-1j * base)

    quarter, half = (
        complex(np.nan, np.nan)
        if (time := turned.first_reaching(angle)) is None
        else from_order(time)
        for angle in (np.pi / 2, np.pi)
    )
    if arc < np.pi:
        lacking = "tactical diameter" if arc >= np.pi / 2 else "advance or tactical diameter"
        text = (
            f"{track.path}: the ship turns through only {np.degrees(arc):.0f}°, so there is no "
            f"{lacking}. The diameter is that of a circle fitted to the arc."
        )
        if arc < _SHORT_ARC:
            text += " With so short an arc, it is very uncertain."
        warnings.append(Notice("turn-incomplete", text))
    times = place.between(turned.first_reaching(min(arc / 3, np.pi)) or order, end).time
    if len(times) < 4:
        raise IcetankError(f"{track.path}: there are too few positions in the turn for a circle.")
    points = from_order(times)
    centre, radius = fit_circle(points)
    bearings = np.unwrap(np.angle(points - centre))
    drift_angles = heading.at(times) - base - (bearings + side * np.pi / 2)
    approach = max(place.start, order - 10)
    return Turn(
        advance=float(quarter.real),
        transfer=float(side * quarter.imag),
        tactical_diameter=float(side * half.imag),
        diameter=2 * radius,
        arc=arc,
        side="starboard" if side > 0 else "port",
        rudder=abs(rudder),
        order=order,
        approach_speed=float(abs(from_order(approach)) / (order - approach))
        if order - approach > place.step
        else np.nan,
        speed=float(radius * abs(np.polyfit(times, bearings, 1)[0])),
        drift_angle=float(side * np.angle(np.exp(1j * drift_angles).mean()))
        if track.heading
        else np.nan,
        residual=float(np.std(np.abs(points - centre))),
        warnings=warnings,
        path=from_order(place.between(approach, end).time),
        centre=centre,
    )
