"""Whether a record is a ship's or a model's, so that a mass in the wrong unit can be noticed.

The limits are icetank's own; they have no publication.
"""

from dataclasses import replace

import numpy as np

from ...records.base.expected import Expected, Range
from ...records.base.plausible_ranges import DISPLACEMENT
from .track import Track

# The displacement over 1000 L³ [kg] is about 0.001 for a slender hull, and 0.025 for a tug.
_USUAL_FULLNESS, _POSSIBLE_FULLNESS = Range(7e-4, 0.05), Range(5e-5, 0.5)
# A model in ice is slower than this [m/s], and stops within this distance [m] and this time [s].
_MODEL_SPEED, _MODEL_DISTANCE, _MODEL_TIME = 2.0, 10.0, 15.0
_LIGHTEST_MODEL = 10.0


def expected_mass(track: Track, length: float | None) -> Expected:
    """The masses to expect of the vessel in this record of a stop, with its `length` [m] if known.

    Without a length, the record is a ship's if it has satellite positions, or if it is too fast
    or the stop too long for a model. Otherwise it may be a model's.
    """
    if length:
        usual, possible = (
            Range(1e3 * each.low * length**3, 1e3 * each.high * length**3)
            for each in (_USUAL_FULLNESS, _POSSIBLE_FULLNESS)
        )
        title = f"the mass of a hull that is {length:g} m long"
        return replace(DISPLACEMENT, title=title, usual=usual, possible=possible)
    if track.fixes or _beyond_a_model(track):
        return replace(DISPLACEMENT, title="the mass of a ship, which this record seems to be of")
    either = Range(_LIGHTEST_MODEL, DISPLACEMENT.usual.high)
    return replace(DISPLACEMENT, title="the mass of a ship or a model", usual=either)


def _beyond_a_model(track: Track) -> bool:
    if track.velocity is None:
        return False
    time, speed = track.velocity.time, np.abs(track.velocity.values)
    top = float(np.percentile(speed, 95))
    # The stop lasts from the last moment near the top speed until the speed has nearly gone.
    first = int(np.flatnonzero(speed >= 0.9 * top)[-1])
    slow = np.flatnonzero(speed[first:] < 0.1 * top)
    stop = slice(first, first + int(slow[0]) + 1 if len(slow) else None)
    distance = float(np.trapezoid(speed[stop], time[stop]))
    duration = float(np.ptp(time[stop]))
    return top > _MODEL_SPEED or distance > _MODEL_DISTANCE or duration > _MODEL_TIME
