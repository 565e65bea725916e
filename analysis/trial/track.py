"""A ship's track from an NMEA log or a table, on a plane that is valid at the poles too."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from geographiclib.constants import Constants
from scipy.integrate import cumulative_trapezoid

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.quantities import KNOT
from ...records.dataset import Dataset, Floats
from .time_series import Series, Values

_FASTEST = 60.0
# A receiver that is this slow may leave its course empty.
_STILL = 0.05
_CHORD = 6.0
_LARGEST_MISALIGNMENT = math.radians(25)


@dataclass(frozen=True, eq=False)
class Track:
    """A ship's position, velocity, heading and rudder angle against time, in SI units.

    `place` is the position as a complex number, north + i east. `heading` is clockwise and
    unwrapped. `fixes` are latitude + i longitude [deg]. `speed` is the logged speed. `velocity`
    comes from that speed if `logged` is true, and otherwise from the positions. Its direction was
    measured if `has_course` is true.
    """

    path: Path
    place: Series | None = None
    velocity: Series | None = None
    heading: Series | None = None
    rudder: Series | None = None
    fixes: Series | None = None
    speed: Series | None = None
    logged: bool = False
    has_course: bool = False
    warnings: list[Notice] = field(default_factory=list)

    def need(self, name: str) -> Series:
        """The series called `name`. If the track has none, the error says how to supply it."""
        if (series := getattr(self, name)) is None:
            if self.path.is_dir():
                what = {"place": "position", "velocity": "speed"}.get(name, name)
                raise IcetankError(f"{self.path}: no {what} was logged then, or only one reading.")
            wanted = {
                "place": "position. It needs latitude and longitude, or columns x and y",
                "velocity": "speed. It needs a speed, latitude and longitude, or columns x and y",
            }.get(name, name)
            raise IcetankError(
                f"{self.path}: there is no {wanted}. Name a column with --column NAME=SOURCE:UNIT."
            )
        return series

    def through_ice(self, drift: complex) -> "Track":
        """The track relative to a floe whose `drift` is north + i east [m/s]."""
        if not drift:
            return self
        place, velocity = self.place, self.velocity
        if velocity and not (self.has_course or self.heading or self.place):
            raise IcetankError(f"{self.path}: there is no course, so a drift cannot be taken off.")
        return replace(
            self,
            place=place and Series(place.time, place.values - drift * (place.time - place.start)),
            velocity=velocity and Series(velocity.time, velocity.values - drift),
        )

    def distance(self, start: float, end: float) -> float:
        """The distance [m] along the path, by chords long enough to ignore the position noise."""
        if self.place is None:
            velocity = self.need("velocity")
            times = np.linspace(start, end, 2000)
            return float(np.trapezoid(np.abs(velocity.at(times)), times))
        return float(np.abs(np.diff(self.place.at(_chord_times(start, end)))).sum())

    def timed_fixes(self, start: float) -> list[tuple[float, float, float, float]]:
        """(`start` + time, latitude, longitude, knots), once a second at most."""
        if not self.fixes:
            return []
        rows = np.unique(self.fixes.time // 1, return_index=True)[1]
        time, places = self.fixes.time[rows], self.fixes.values[rows]
        knots = np.abs(self.need("velocity").at(time)) / KNOT
        return list(zip(start + time, places.real, places.imag, knots, strict=True))

    def travel(self) -> Series:
        """The position [m], or the integral of the velocity if there are no positions."""
        if self.place:
            return self.place
        velocity = self.need("velocity")
        return Series(
            velocity.time, cumulative_trapezoid(velocity.values, velocity.time, initial=0)
        )


def _chord_times(start: float, end: float) -> Floats:
    return np.linspace(start, end, 1 + max(20, math.ceil((end - start) / 10)))


def read_track(data: Dataset) -> Track:
    """Read a track from the channels of a file.

    Positions come from `latitude` and `longitude`, or from `x` and `y`. The channels `speed`,
    `course`, `heading` and `rudder` are used if they are there.
    """
    warnings = list(data.warnings)

    def series(name: str, unit: str) -> Series | None:
        if not (channel := data.find(name)) or channel.is_empty:
            return None
        time = data.times(channel)
        if not fixes and (np.diff(time) == 0).sum() > 0.01 * len(time):
            text = f"{data.path}: time stamps repeat, so their rows were spread evenly."
            if text not in warnings:
                warnings.append(Notice("time-stamps-repeat", text))
        values = data.numbers(name, unit)
        if name in ("speed", "course") and len(lost) == len(values):
            values = np.where(lost, np.nan, values)
        return Series.of(time, values)

    lost = _lost_fixes(data)
    fixes = None if data.first_of("latitude", "x") == "x" else _fixes(data, lost)
    if fixes and (outliers := _outlying_fixes(fixes)).any():
        warnings.append(
            Notice(
                "fixes-skipped",
                f"{data.path}: {outliers.sum()} fix(es) lie further from their neighbours than a "
                "ship can go, and were skipped.",
            )
        )
        fixes = Series.of(fixes.time[~outliers], fixes.values[~outliers])
    heading, course, speed = (
        series("heading", "rad"),
        series("course", "rad"),
        series("speed", "m/s"),
    )
    place = None
    if fixes:
        place, north = _on_a_plane(fixes)
        heading, course = (
            a and Series(a.time, a.values + north.at(a.time)) for a in (heading, course)
        )
    heading = heading and Series(heading.time, np.unwrap(heading.values))
    if not fixes and (x := series("x", "m") or series("position", "m")):
        y = series("y", "m")
        place = Series(x.time, x.values + 1j * (y.at(x.time) if y else 0))
        if y and heading:
            place, misalignment = _aligned(place, heading)
            if misalignment > _LARGEST_MISALIGNMENT:
                warnings.append(
                    Notice(
                        "heading-differs-from-course",
                        f"{data.path}: the ship does not move in the direction of its heading. "
                        "Check the heading's unit and zero.",
                    )
                )
    derived = place and _differences(place)
    # A signed speed has its own direction, and positions along one line have none.
    mapped = place if speed and speed.values.min() >= 0 and (fixes or data.find("y")) else None
    velocity = _velocity(speed, course, heading, derived, mapped) if speed else derived
    for name, each in (
        ("position", place),
        ("heading", heading),
        ("speed", None if place else speed),
    ):
        if each and (gaps := each.gaps()):
            warnings.append(
                Notice(
                    "track-gaps",
                    f"{data.path}: there is no {name} for {sum(b - a for a, b in gaps):.0f} s, in "
                    f"{len(gaps)} gap(s) from {gaps[0][0]:.0f} s on. The gaps are filled by linear "
                    "interpolation.",
                )
            )
    rudder = series("rudder", "rad") or series("rudder_port", "rad")
    return Track(
        data.path,
        place,
        velocity,
        heading,
        rudder,
        fixes,
        speed,
        logged=bool(speed),
        has_course=bool((course or mapped) if speed else place),
        warnings=warnings,
    )


def _lost_fixes(data: Dataset) -> np.ndarray:
    """A mask of the rows at latitude and longitude zero, which some loggers write for no fix."""
    north, east = data.find("latitude"), data.find("longitude")
    return (north.values == 0) & (east.values == 0) if north and east else np.zeros(0, bool)


def _fixes(data: Dataset, lost: np.ndarray) -> Series | None:
    if not (channel := data.find("latitude")) or channel.is_empty:
        return None
    north, east = (
        data.numbers(name, "deg" if data.channel(name).unit else None)
        for name in ("latitude", "longitude")
    )
    if (np.abs(north) > 90).any() or (np.abs(east) > 360).any():
        raise IcetankError(
            f"{data.path}: a position is out of range. Give latitude and longitude in "
            "decimal degrees."
        )
    values = np.where(lost, np.nan, north + 1j * east)
    return Series.of(data.times(channel), values)


def _outlying_fixes(fixes: Series) -> np.ndarray:
    """A mask of the single fixes that lie further from their neighbours than a ship can go."""
    points, time = _from_earths_centre(fixes.values), fixes.time

    def too_far(apart: int) -> Values:
        lengths = np.linalg.norm(points[:, apart:] - points[:, :-apart], axis=0)
        return lengths > _FASTEST * (time[apart:] - time[:-apart] + 1)

    outliers, jumps = np.zeros(len(time), dtype=bool), too_far(1)
    if len(time) > 3:
        outliers[1:-1] = jumps[:-1] & jumps[1:] & ~too_far(2)
        outliers[0], outliers[-1] = jumps[0] and not jumps[1], jumps[-1] and not jumps[-2]
    return outliers


def _from_earths_centre(fixes: Values) -> Floats:
    """The Earth-centred coordinates [m] of latitude φ + i longitude λ [deg].

        (x, y, z) = N (cos φ cos λ, cos φ sin λ, (1 − e²) sin φ),  N = a/√(1 − e² sin² φ)

    This is the standard conversion for the WGS 84 ellipsoid, with GeographicLib's constants.
    """
    lat, lon = np.radians(fixes.real), np.radians(fixes.imag)
    e2 = Constants.WGS84_f * (2 - Constants.WGS84_f)
    radius = Constants.WGS84_a / np.sqrt(1 - e2 * np.sin(lat) ** 2)
    return radius * np.array(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - e2) * np.sin(lat)]
    )


def _on_a_plane(fixes: Series) -> tuple[Series, Series]:
    """The fixes on the plane that is tangent at the first fix, and the direction of north at each.

    Lengths are short by 0.003 % at 50 km from the first fix, and by 0.3 % at 500 km.
    """
    lat, lon = np.radians(fixes.values.real), np.radians(fixes.values.imag)
    norths = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    axes = norths[:, 0] + 1j * np.array([-np.sin(lon[0]), np.cos(lon[0]), 0])
    points = _from_earths_centre(fixes.values)
    place = axes @ (points - points[:, :1])
    return Series(fixes.time, place), Series(fixes.time, np.unwrap(np.angle(axes @ norths)))


def plane_of(latitude: Floats, longitude: Floats) -> Values:
    """North + i east [m] from the first of these positions [deg]."""
    fixes = Series(np.arange(len(latitude), dtype=float), latitude + 1j * longitude)
    place, _ = _on_a_plane(fixes)
    return place.values


def _aligned(place: Series, heading: Series) -> tuple[Series, float]:
    """The positions as north + i east, and the mean angle [rad] between course and heading.

    A table's x and y axes can lie in eight ways. The one in which the ship moves bow first is used.
    """
    times = _chord_times(place.start, place.end)
    steps, ahead = np.diff(place.at(times)), np.exp(-1j * heading.at((times[1:] + times[:-1]) / 2))
    if not steps.any():
        return place, 0.0
    ways = [(turn, flip) for flip in (np.asarray, np.conj) for turn in (1, 1j, -1, -1j)]
    scores = [(turn * flip(steps) * ahead).real.sum() / np.abs(steps).sum() for turn, flip in ways]
    turn, flip = ways[int(np.argmax(np.round(scores, 6)))]
    misalignment = float(abs(np.angle((turn * flip(steps) * ahead).sum())))
    return Series(place.time, turn * flip(place.values)), misalignment


def _differences(place: Series) -> Series:
    reach = max(place.step, min(1.0, (place.end - place.start) / 100))
    before = np.maximum(place.time - reach, place.start)
    after = np.minimum(place.time + reach, place.end)
    return Series(place.time, (place.at(after) - place.at(before)) / (after - before))


def _velocity(
    speed: Series,
    course: Series | None,
    heading: Series | None,
    derived: Series | None,
    place: Series | None,
) -> Series | None:
    """The velocity of a logged speed. Without a course, chords of `place` give its direction."""
    made_good = np.nan
    if place:
        chords = place.at(speed.time + _CHORD / 2) - place.at(speed.time - _CHORD / 2)
        made_good = np.exp(1j * np.angle(chords))
    if course:
        way = Series(course.time, np.exp(1j * course.values)).at(speed.time)
        nearest = np.interp(speed.time, course.time, np.arange(len(course.time))).round()
        has_reading = np.abs(course.time[nearest.astype(int)] - speed.time) < course.step
        direction = np.where(
            has_reading | (speed.values < _STILL), np.exp(1j * np.angle(way)), made_good
        )
    elif place:
        direction = made_good
    elif heading:
        direction = np.exp(1j * heading.at(speed.time))
    elif derived:
        # Only the main direction: at rest, that of each step is noise.
        direction = np.exp(1j * np.angle(derived.values.sum()))
    else:
        direction = 1 + 0j
    return Series.of(speed.time, speed.values * direction)


@dataclass(frozen=True)
class Fix:
    time: float
    lat_deg: float
    lon_deg: float


@dataclass(frozen=True)
class TrackSummary:
    """`mean_speed` is the mean of the logged speeds over ground, or else distance over time."""

    start: Fix | None
    end: Fix | None
    fixes: int
    distance: float
    mean_speed: float
    max_speed: float
    first_heading_deg: float


def summarise_track(track: Track) -> TrackSummary:
    """The first and last fix, the distance [m] and the speeds [m/s] of a track."""
    ends, distance, fixes = [None, None], np.nan, track.fixes
    if fixes:
        ends = [Fix(fixes.time[n], fixes.values[n].real, fixes.values[n].imag) for n in (0, -1)]
        times = _chord_times(fixes.start, fixes.end)
        points = [np.interp(times, fixes.time, row) for row in _from_earths_centre(fixes.values)]
        distance = float(np.linalg.norm(np.diff(points), axis=0).sum())
    elif track.place:
        distance = track.distance(track.place.start, track.place.end)
    mean = most = np.nan
    if track.speed:
        mean, most = float(track.speed.values.mean()), float(track.speed.values.max())
    elif track.place:
        mean = distance / (track.place.end - track.place.start)
        most = float(np.abs(track.need("velocity").values).max())
    heading = np.degrees(track.heading.values[0]) % 360 if track.heading else np.nan
    count = len(fixes.time) if fixes else 0
    return TrackSummary(ends[0], ends[1], count, distance, mean, most, float(heading))


def floe_drift(track: Track) -> complex:
    """The mean velocity [m/s, north + i east] of a ship that is at rest in its floe."""
    velocity = track.need("velocity")
    if not track.has_course:
        velocity = _differences(track.need("place"))
    return complex(velocity.values.mean())
