"""The virtual ship's receiver, gyro, rudder indicator and tachometer, as NMEA sentences."""

import cmath
import math
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np
from geographiclib.geodesic import Geodesic
from scipy.signal import lfilter

from ..common.randomness import RandomField, generator
from . import model as ship
from .voyage import STEP, Voyage

# Far north, and just west of the date line, which the ship crosses in its first test.
ORIGIN = (78.0, 179.985)
_LOST_FIX = 15
_CORRUPT_EVERY = 997


def sentence(body: str) -> bytes:
    """Return the NMEA sentence with this body, with its `$` and its checksum."""
    return f"${body}*{reduce(xor, body.encode('ascii')):02X}".encode("ascii")


def _degrees_and_minutes(angle: float, digits: int, signs: str) -> str:
    degrees, minutes = divmod(round(abs(angle) * 60e5), 60e5)
    return f"{int(degrees):0{digits}}{minutes / 1e5:08.5f},{signs[angle < 0]}"


class Bridge:
    """The navigation instruments. `zero` is the UTC [s since 1970] at which the day begins.

    The receiver's velocity follows the true one with a first-order lag. All noise is made up.
    """

    def __init__(self, voyage: Voyage, seed: int, zero: float) -> None:
        self._voyage, self._zero, self._rng = voyage, zero, generator(seed, "receiver")
        ground = voyage.speed * np.exp(1j * voyage.heading) + ship.FLOE_DRIFT
        kept = math.exp(-STEP / ship.RECEIVER_LAG)
        middles = (ground + np.append(ground[0], ground[:-1])) / 2
        smoothed = lfilter([1 - kept], [1, -kept], middles - ground[0])
        self._velocity = np.asarray(smoothed) + ground[0]
        north, east = (RandomField(generator(seed, axis), 90)(voyage.time) for axis in "NE")
        self._place = voyage.place + ship.FLOE_DRIFT * voyage.time + 0.4 * (north + 1j * east)
        straight = [test for test in voyage.tests if test.kind == "continuous"]
        self.lost_fixes = [round(test.start) + 20 for test in straight[2::8]]

    def sentences(self, time: float) -> list[bytes]:
        """Return the sentences for this `time` [s]. After the day's end, the ship is at rest."""
        voyage, row = self._voyage, min(round(time / STEP), len(self._place) - 1)
        place = self._place[row] + ship.FLOE_DRIFT * (time - row * STEP)
        line = Geodesic.WGS84.Direct(*ORIGIN, math.degrees(cmath.phase(place)), abs(place))  # pyright: ignore[reportAttributeAccessIssue]
        # The meridians converge, so north here is not the north of the origin.
        convergence = line["azi2"] - line["azi1"]
        velocity = self._velocity[row] + complex(*self._rng.normal(0, 0.02, 2))
        knots, course = (
            abs(velocity) * 3600 / 1852,
            math.degrees(cmath.phase(velocity)) + convergence,
        )
        heading = math.degrees(voyage.heading[row]) + convergence + self._rng.normal(0, 0.03)
        utc = datetime.fromtimestamp(round(self._zero + time, 2), UTC)
        clock, day = f"{utc:%H%M%S}.{utc.microsecond // 10000:02}", f"{utc:%d%m%y}"
        north = _degrees_and_minutes(line["lat2"], 2, "NS")
        east = _degrees_and_minutes(line["lon2"], 3, "EW")
        fix = f"A,{north},{east},{knots:.3f},{course % 360:.2f},{day},,,D"
        if any(0 <= time - start < _LOST_FIX for start in self.lost_fixes):
            fix = f"V,0000.00000,N,00000.00000,E,0.000,0.00,{day},,,N"
        lines = [
            sentence(f"GPRMC,{clock},{fix}"),
            sentence(f"HEHDT,{heading % 360:.2f},T"),
            sentence(f"ERRSA,{math.degrees(voyage.rudder[row]):.1f},A,,V"),
            sentence(f"ERRPM,S,2,{60 * ship.SHAFT_RATE * (not voyage.step[row]):.1f},,A"),
        ]
        if round(time) % _CORRUPT_EVERY == _CORRUPT_EVERY - 1:
            lines[0] = lines[0].replace(b",7", b",1", 1)
        return lines
