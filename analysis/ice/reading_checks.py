"""Plausibility checks of a new ice reading, which catch typing errors before it is saved.

The limits are icetank's own rules; they have no publication.
"""

from collections.abc import Sequence
from datetime import datetime
from statistics import median_high

import numpy as np

from ...records.base.notices import Notice
from ...records.schema.ice import Sheet
from .strength import SheetStrength

# A misplaced decimal point changes a reading by a factor of ten. A sheet varies far less than this.
_LARGEST_RATIO = 3.0
_MOST_HOURS_APART = 3.0


def value_warnings(
    value: float, *, earlier: Sequence[float], target: float | None, unit: str
) -> list[Notice]:
    """Return a warning unless usual/3 < `value` < 3 × usual.

    The usual value is the median of the sheet's `earlier` readings (for an even count, the higher
    of the middle two). If there are none, it is the `target`. All the values are in `unit`.
    """
    usual = median_high(earlier) if earlier else target
    if not usual or usual / _LARGEST_RATIO < value < usual * _LARGEST_RATIO:
        return []
    text = f"{value:.4g} {unit} is far from this sheet's usual {usual:.3g} {unit}."
    return [Notice("reading-far-from-usual", text)]


def position_warnings(position: float, sheet: Sheet) -> list[Notice]:
    """Return a warning if the `position` [m] along the tank is outside the sheet."""
    if sheet.start <= position <= sheet.end:
        return []
    text = f"The position {position:g} m is outside the sheet ({sheet.start:g} to {sheet.end:g} m)."
    return [Notice("reading-outside-sheet", text)]


def beam_time_warnings(time: datetime, strength: SheetStrength) -> list[Notice]:
    """Return a warning if a beam's `time` is more than 3 h from that of every other beam.

    The times of the beams give the trend of strength against time, so one wrong time changes the
    strength of every run on the sheet. Nothing is checked unless all the other beams have a time.
    """
    if strength.times is None:
        return []
    hours = float(np.abs(strength.times - time.timestamp() / 3600).min())
    if hours <= _MOST_HOURS_APART:
        return []
    text = f"The beam's time is {hours:.0f} h from the times of this sheet's other beams."
    return [Notice("beam-time-far-from-others", text)]
