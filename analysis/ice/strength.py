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

# Over a shorter time than this [h], scatter could be mistaken for a trend.
_SHORTEST_SPAN = 0.5
# A run that is more than this [h] before or after all the readings gets a warning.
_NEAR = 0.25


@dataclass(frozen=True, eq=False)
class SheetStrength:
    """A sheet's `readings`, each a position [m] or None, and a flexural strength [Pa].

    `times` [h] are the readings' hours from a common origin, or None unless every reading has a
    time. `rate` is d(ln σf)/dt [1/h], or None if the readings do not determine it.
    """

    name: str
    readings: list[tuple[float | None, float]]
    times: np.ndarray | None
    rate: float | None
    warnings: list[Notice]

    def is_near(self, hour: float) -> bool:
        """Whether `hour` [h] lies within half a day of a reading."""
        return self.times is not None and bool(np.abs(self.times - hour).min() <= 12)

    def at(self, hour: float | None, warnings: list[Notice]) -> list[tuple[float | None, float]]:
        """The readings, each corrected from its own time t0 to the time t, which is `hour` [h].

            σf(t) = σf(t0) exp(rate (t − t0))

        t is limited to the period of the readings. This is icetank's own rule; it has no
        publication.
        """
        if self.times is None or hour is None:
            if self.rate is not None:
                warnings.append(
                    Notice(
                        "run-time-unknown",
                        "The run's time is not known, so the strength is not corrected to that "
                        "time. Give the run's time in review.toml.",
                    )
                )
            return self.readings
        beyond = max(self.times.min() - hour, hour - self.times.max())
        if beyond > _NEAR:
            if self.rate:
                outcome = "the strength at the nearest reading's time is used"
            else:
                outcome = "the readings are used without correction"
            warnings.append(
                Notice(
                    "strength-far-from-run",
                    f'The run is {beyond:.1f} h from the strength readings of "{self.name}", '
                    f"so {outcome}. Break beams just before and after a run.",
                )
            )
        # The trend is not extrapolated, because the cooling may have been switched back on.
        hour = float(np.clip(hour, self.times.min(), self.times.max()))
        factors = np.exp((self.rate or 0.0) * (hour - self.times))
        return [(x, value * float(f)) for (x, value), f in zip(self.readings, factors, strict=True)]


def hour_of(time: datetime | None, campaign: Campaign) -> float | None:
    """The time in hours since 1970; None for a local time if the tank's time zone is not given."""
    zone = campaign.settings.tank.timezone
    if time and time.tzinfo is None:
        time = time.replace(tzinfo=ZoneInfo(zone)) if zone else None
    return time.timestamp() / 3600 if time else None


def sheet_strength(campaign: Campaign, name: str) -> SheetStrength:
    """The sheet's flexural strength readings, from given values, breaking loads or load traces."""
    rows = [row for row in campaign.ice.strength if row.sheet == name]
    warnings: list[Notice] = []
    readings = []
    for row in rows:
        value, load = row.flexural_strength, row.load
        if value is None:
            if load is None:
                columns = [f"load={row.trace_channel}"] if row.trace_channel else []
                picked = breaking_load(
                    read_file(campaign.folder / row.trace, columns, campaign.file_options)
                )
                load = picked.load
                warnings += picked.warnings
            value = BEAM_STRENGTH[row.method](load=load, **row.size)
        readings.append((row.position, value))
    hours = [hour_of(row.time, campaign) for row in rows]
    if None in hours or not rows:
        if any(row.time for row in rows):
            warnings.append(
                Notice(
                    "strength-times-unknown",
                    f'Strength against time is not known for sheet "{name}". Give every reading '
                    "a time, and set tank.timezone in campaign.toml.",
                )
            )
        return SheetStrength(name, readings, None, None, warnings)
    times = np.array(hours, dtype=np.float64)
    return SheetStrength(name, readings, times, _rate(readings, times), warnings)


def _rate(readings: list[tuple[float | None, float]], times: np.ndarray) -> float | None:
    """The least-squares slope of ln σf against time [1/h], or None if the times are too close.

    A sheet is not uniform, so if positions were tested again later, only the change at each
    position is used. This is icetank's own rule; it has no publication.
    """
    places = np.array([-np.inf if x is None else round(x) for x, _ in readings])
    within = times - np.array([times[places == place].mean() for place in places])
    spread = within if np.ptp(within) >= _SHORTEST_SPAN else times - times.mean()
    if np.ptp(spread) < _SHORTEST_SPAN:
        return None
    logs = np.log([value for _, value in readings])
    if not np.isfinite(logs).all():
        raise IcetankError("A flexural strength is not positive. Check ice/strength.csv.")
    return float(spread @ logs / (spread @ spread))
