"""A sheet's flexural strength: its beams, and how it changes while the sheet is tempered."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign
from ...records.reading.reader import read_file
from .breaking_load import breaking_load
from .formulas import BEAM_STRENGTH

# Over less than this [h], scatter would pass for a trend.
_SHORTEST_SPAN = 0.5
_NEAR = 0.25


@dataclass(frozen=True, eq=False)
class SheetStrength:
    """`times` [h, on any one origin] are None unless every reading has one.

    `rate` is d(ln σ)/dt [1/h], or None if the readings cannot show it.
    """

    name: str
    readings: list[tuple[float | None, float]]
    times: np.ndarray | None
    rate: float | None
    warnings: list[Notice]

    def at(self, hour: float | None, warnings: list[Notice]) -> list[tuple[float | None, float]]:
        """The readings, each brought along the exponential trend to this time."""
        if self.times is None or hour is None:
            if self.rate is not None:
                warnings.append(
                    "The run's time is not known, so the strength is not brought to it."
                )
            return self.readings
        beyond = max(self.times.min() - hour, hour - self.times.max())
        if beyond > _NEAR:
            done = (
                "the nearest of their times stands in" if self.rate else "they are used as they are"
            )
            warnings.append(
                f'The run is {beyond:.1f} h from the strength readings of "{self.name}", '
                f"so {done}. "
                "Break beams just before and after a run."
            )
        # Never beyond the readings: cooling may have been switched back on.
        hour = float(np.clip(hour, self.times.min(), self.times.max()))
        factors = np.exp((self.rate or 0.0) * (hour - self.times))
        return [(x, value * float(f)) for (x, value), f in zip(self.readings, factors, strict=True)]


def hour_of(moment: datetime | None, campaign: Campaign) -> float | None:
    """Hours since 1970; None for a local time in a tank whose time zone is not given."""
    zone = campaign.settings.tank.timezone
    if moment and moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(zone)) if zone else None
    return moment.timestamp() / 3600 if moment else None


def sheet_strength(campaign: Campaign, name: str) -> SheetStrength:
    rows = [row for row in campaign.ice.strength if row.sheet == name]
    warnings: list[Notice] = []
    readings = []
    for row in rows:
        value, load = row.flexural_strength, row.load
        if value is None:
            if load is None:
                columns = [f"load={row.trace_channel}"] if row.trace_channel else []
                picked = breaking_load(
                    read_file(campaign.folder / row.trace, columns, campaign.options)
                )
                load = picked.load
                warnings += picked.warnings
            value = BEAM_STRENGTH[row.method](load=load, **row.size)
        readings.append((row.position, value))
    hours = [hour_of(row.time, campaign) for row in rows]
    if None in hours or not rows:
        if any(row.time for row in rows):
            warnings.append(
                f'Strength against time is not known for sheet "{name}". Give every '
                "reading a time, "
                "and set tank.timezone in campaign.toml."
            )
        return SheetStrength(name, readings, None, None, warnings)
    times = np.array(hours, dtype=np.float64)
    return SheetStrength(name, readings, times, _rate(readings, times), warnings)


def _rate(readings: list[tuple[float | None, float]], times: np.ndarray) -> float | None:
    """Within places that were tested again, if there are any, since a sheet is not uniform."""
    places = np.array([-np.inf if x is None else round(x) for x, _ in readings])
    within = times - np.array([times[places == place].mean() for place in places])
    spread = within if np.ptp(within) >= _SHORTEST_SPAN else times - times.mean()
    if np.ptp(spread) < _SHORTEST_SPAN:
        return None
    logs = np.log([value for _, value in readings])
    if not np.isfinite(logs).all():
        raise IcetankError("A flexural strength is not positive. Check ice/strength.csv.")
    return float(spread @ logs / (spread @ spread))
