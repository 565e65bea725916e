"""How a record's times are shown and typed: in seconds, as UTC, or as row numbers."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtWidgets import QLineEdit

from ...analysis.viewing.record import Record
from ...records.base.errors import IcetankError
from ...records.base.units import parse_typed
from ...records.base.utc import DAY, utc_text
from ..common.widgets import pg

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200)


@dataclass(frozen=True)
class TimeScale:
    """`origin` is the UTC of time 0, if the times are shown in UTC."""

    origin: float | None = None
    timed: bool = True

    @classmethod
    def of(cls, record: Record) -> "TimeScale":
        return cls(record.origin, record.timed)

    @property
    def unit(self) -> str:
        return "row" if not self.timed else "s" if self.origin is None else "UTC"

    def text(self, time: float, digits: int = 3) -> str:
        if self.origin is None:
            return f"{round(time, digits) + 0.0:.{digits if self.timed else 1}f}"
        return utc_text(self.origin + time, digits=min(digits, 6))[11:-1]

    def title(self, time: float) -> str:
        if self.origin is None:
            return "Time [s]" if self.timed else "Row"
        return f"UTC, from {utc_text(self.origin + time)[:10]}"

    def parse(self, text: str, near: float) -> float:
        """A time of day is taken on the day that puts it nearest to the time `near`."""
        if self.origin is None:
            return parse_typed(text, "s" if self.timed else "1")
        found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", text.strip())
        if not found:
            raise IcetankError("type a time of day, such as 08:15:30.5.")
        seconds = 3600 * int(found[1]) + 60 * int(found[2])
        seconds += float((found[3] or "0").replace(",", "."))
        return near + (seconds - self.origin % DAY - near + DAY / 2) % DAY - DAY / 2


class TimeAxis(pg.AxisItem):
    def __init__(self, scale: TimeScale) -> None:
        super().__init__("bottom")
        self._times = scale

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        origin, least = self._times.origin, (high - low) * 110 / max(size, 1)
        if origin is None or least < 0.5:
            return super().tickValues(low, high, size)[:2]
        step = next((s for s in _CLOCK_STEPS if s >= least), DAY * math.ceil(least / DAY))
        numbers = range(math.ceil((origin + low) / step), math.floor((origin + high) / step) + 1)
        return [(step, [number * step - origin for number in numbers])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        digits = max(0, math.ceil(-math.log10(spacing) - 1e-9))
        if self._times.origin is None:
            return [f"{round(value, digits) + 0.0:.{digits}f}" for value in values]
        if spacing >= DAY / 4:
            return [utc_text(self._times.origin + v)[5:16].replace("T", " ") for v in values]
        return [self._times.text(value, digits) for value in values]


def when_typed(box: QLineEdit, action: Callable[[], None]) -> None:
    """Act once when a changed box is left or Enter is pressed, so an error cannot trap the user."""

    def finished() -> None:
        if box.isModified():
            box.setModified(False)
            action()

    box.editingFinished.connect(finished)
