"""Plausibility checks of the ice readings, which catch typing errors in the app and in the files.

The limits are icetank's own rules; they have no publication.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from statistics import median_high

import numpy as np

from ...records.base.notices import Notice, placed, reworded
from ...records.campaign.folder import Campaign
from ...records.schema.ice import Sheet
from .strength import SheetStrength, sheet_strength

# A misplaced decimal point or swapped digits change a reading by more than a sheet varies.
_LARGEST_RATIOS = {"mm": 1.5, "kPa": 3.0}
_MOST_HOURS_APART = 3.0


def value_warnings(
    value: float, *, earlier: Sequence[float], target: float | None, unit: str
) -> list[Notice]:
    """Return a warning if `value` is far from the usual one: a thickness [mm] by a factor of
    1.5, or a strength [kPa] by a factor of 3.

    The usual value is the median of the sheet's `earlier` readings (for an even count, the higher
    of the middle two). If there are none, it is the `target`. All the values are in `unit`.
    """
    usual = median_high(earlier) if earlier else target
    if not usual or 1 / _LARGEST_RATIOS[unit] < value / usual < _LARGEST_RATIOS[unit]:
        return []
    text = f"{value:.4g} {unit} is far from this sheet's usual {usual:.3g} {unit}."
    return [Notice("reading-far-from-usual", text)]


def position_warnings(position: float, sheet: Sheet) -> list[Notice]:
    """Return a warning if the `position` [m] along the tank is outside the sheet."""
    if sheet.start <= position <= sheet.end:
        return []
    text = f"The position {position:g} m is outside the sheet ({sheet.start:g} to {sheet.end:g} m)."
    return [Notice("reading-outside-sheet", text)]


def stored_reading_warnings(campaign: Campaign, name: str) -> list[Notice]:
    """The same checks of a sheet's stored readings. There is at most one warning of each kind."""
    sheet, warnings = campaign.sheets.get(name), []
    for file, readings, unit, scale in (
        ("thickness.csv", campaign.ice.thickness_of(name), "mm", 1e3),
        ("strength.csv", sheet_strength(campaign, name).readings, "kPa", 1e-3),
    ):
        usual = [median_high(value * scale for _, value in readings)] if readings else []
        found: dict[str, list[Notice]] = {}
        for position, value in readings:
            at = "" if position is None else f", at {position:g} m"
            notices = value_warnings(value * scale, earlier=usual, target=None, unit=unit)
            if sheet and position is not None:
                notices += position_warnings(position, sheet)
            for notice in notices:
                place = f'ice/{file}, sheet "{name}"{at}'
                found.setdefault(notice.code, []).append(placed(place, notice))
        for first, *more in found.values():
            others = f" There are {len(more)} more like it." if more else ""
            warnings.append(reworded(first, f"{first} Check it for a typing error.{others}"))
    return warnings


def beam_time_warnings(time: datetime, strength: SheetStrength) -> list[Notice]:
    """Return a warning if a beam's `time` is in the future, or over 3 h from that of every other.

    The times of the beams give the trend of strength against time, so one wrong time changes the
    strength of every run on the sheet. Nothing is checked unless all the other beams have a time.
    """
    if (ahead := time.timestamp() - datetime.now(UTC).timestamp()) > 600:
        return [Notice("beam-time-in-future", f"That time is {ahead / 3600:.1f} h from now.")]
    if strength.times is None:
        return []
    hours = float(np.abs(strength.times - time.timestamp() / 3600).min())
    if hours <= _MOST_HOURS_APART:
        return []
    text = f"The beam's time is {hours:.0f} h from the times of this sheet's other beams."
    return [Notice("beam-time-far-from-others", text)]
