"""What the second window shows of a trial."""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import takewhile

import numpy as np

from ...records.base.utc import clock_text
from ..common.large_tiles import Gauge, Line
from ..common.second_window import Scene
from ..common.theme import Theme
from ..record.panels import reading
from ..state.channel_watch import ChannelWatch
from .logger_link import TrialLink

# A value that is older than this [s] is not shown.
_OLDEST = 5.0
_UNRESPONSIVE = 2.5
_HISTORY = 1200
# The field of `Second`, the unit, the factor from SI and the decimals of each of the shaft's loads.
_LOADS = {
    "Engine power": ("power", "kW", 1e-3, 0),
    "Torque": ("torque", "kN·m", 1e-3, 1),
    "Shaft rate": ("shaft_rate", "rpm", 60.0, 0),
}


def _line(newest_first: Iterable[tuple[float, float]], now: float, span: float) -> Line:
    """The points (UTC, value) of the last `span` [s]. The line is broken where some are missing."""
    points = [*takewhile(lambda point: point[0] >= now - span, newest_first)][::-1]
    times, values = np.array(points, dtype=float).reshape(-1, 2).T
    gaps = np.flatnonzero(np.diff(times) > _OLDEST) + 1
    return np.insert(times, gaps, times[gaps]) - now, np.insert(values, gaps, np.nan)


class TrialScene:
    """The trial window's readouts, and then each of the rig's channels, derived ones too."""

    def __init__(self, link: TrialLink, watch: ChannelWatch, theme: Theme) -> None:
        self._link, self._watch, self._theme = link, watch, theme
        self._status, self._heard = link.status, time.monotonic()
        self._history: dict[str, deque[tuple[float, float]]] = {}
        link.advanced.connect(self._remember)

    @property
    def _answers(self) -> bool:
        """Each answer of the logger brings a new status."""
        if (status := self._link.status) is None or status is not self._status:
            self._status, self._heard = status, time.monotonic()
        return time.monotonic() - self._heard < _UNRESPONSIVE

    def _values(self) -> dict[str, tuple[str, float, str]]:
        """The unit, the value and the fault of the heading and of each of the rig's channels."""
        status = self._link.status
        heading = status.navigation.get("heading", math.nan) if status else math.nan
        values = {"Heading": ("°", heading, "")}
        faults = self._watch.faults(None)
        for channel, value in self._watch.latest.items():
            fault = faults.get(channel.name, "")
            values[channel.name] = (channel.unit, math.nan if fault == "no data" else value, fault)
        return values

    def _remember(self) -> None:
        now = self._link.now().utc
        for name, (_, value, _) in self._values().items():
            self._history.setdefault(name, deque(maxlen=_HISTORY)).append((now, value))

    def __call__(self) -> Scene:
        link = self._link
        state = ("● Logging", "busy") if link.active else ("Not logging", "fault")
        if not self._answers:
            state = ("No answer", "fault")
        clock = f"{clock_text(link.now().utc)} UTC" if link.status else ""
        return Scene(self._theme, *state, list(self._gauges()), link.alarms, clock)

    def _gauges(self) -> Iterator[Gauge]:
        link, now = self._link, self._link.now().utc

        def gauge(
            name: str, unit: str, text: str | None, past: Iterable[tuple[float, float]], fault: str
        ) -> Gauge:
            if not link.status:
                return Gauge(name, unit)
            if text is None or not self._answers:
                fault = "no data"
            return Gauge(name, unit, text or "", fault, partial(_line, past, now))

        def fixed(value: float, decimals: int) -> str | None:
            return f"{value:z.{decimals}f}" if math.isfinite(value) else None

        knots = link.status.navigation.get("speed", math.nan) if link.status else math.nan
        speeds = ((fix[0], fix[3]) for fix in reversed(link.fixes))
        yield gauge("Over ground", "kn", fixed(knots, 1), speeds, "")
        last = link.seconds[-1] if link.seconds and now - link.seconds[-1].time < _OLDEST else None
        for name, (key, unit, size, decimals) in _LOADS.items():
            value = size * getattr(last, key) if last else math.nan
            yield gauge(name, unit, fixed(value, decimals), self._loads(key, size), "")
        for name, (unit, value, fault) in self._values().items():
            text = fixed(value, 0) if name == "Heading" else fixed(value, 0) and reading(value)
            yield gauge(name, unit, text, reversed(self._history.get(name, ())), fault)

    def _loads(self, key: str, size: float) -> Iterator[tuple[float, float]]:
        return ((each.time, size * getattr(each, key)) for each in reversed(self._link.seconds))
