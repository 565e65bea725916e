"""The alarms that are active during a recording, and a summary of all that occurred."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...records.base.notices import Notice
from ...records.schema.run_info import Event
from .channel_group import ChannelGroup
from .checks import rate_problem
from .reader_thread import silence_limit
from .timeline import Chunk

# An overload is shown for at least this time [s], and is logged at most once in it.
_HOLD = 1.0
# The same for a warning from a driver, and for a wrong rate.
_REPORT_HOLD = 2.0


@dataclass
class _Gaps:
    count: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class _Alarm:
    notice: Notice
    channels: frozenset[str]


class Alarms:
    """Each alarm is identified by its kind and its subject, such as a device or a channel."""

    def __init__(self, log: Callable[[Event], None]) -> None:
        self._log = log
        self._active: dict[tuple[str, str], _Alarm] = {}
        self._overloaded_until: dict[tuple[str, str], float] = {}
        self._reported: dict[Notice, float] = {}
        self._reports: dict[str, set[Notice]] = {}
        self._wrong_rate_at: dict[str, float] = {}
        self._history: dict[tuple[str, str], Notice] = {}
        self._gaps: dict[str, _Gaps] = {}
        self.rejected: dict[str, int] = {}
        # The time [s] of each channel's latest overload.
        self.overloaded_at: dict[str, float] = {}

    @property
    def active(self) -> tuple[Notice, ...]:
        return tuple(alarm.notice for alarm in self._active.values())

    @property
    def channels(self) -> frozenset[str]:
        """The names of the channels whose readings an active alarm affects."""
        return frozenset(name for alarm in self._active.values() for name in alarm.channels)

    @property
    def dead_channels(self) -> frozenset[str]:
        """The names of the channels whose device has failed or is silent."""
        dead = (alarm for (kind, _), alarm in self._active.items() if kind in ("fault", "silence"))
        return frozenset(name for alarm in dead for name in alarm.channels)

    @property
    def summary(self) -> list[Notice]:
        """The warnings for the whole recording: each alarm once, the gaps and the bad frames."""
        warnings = list(self._history.values())
        for name, gaps in self._gaps.items():
            text = f'"{name}" has {gaps.count} gap(s), {gaps.seconds:.3g} s in all.'
            warnings.append(Notice("data-gap", text))
        for name, count in self.rejected.items():
            if count:
                text = f'"{name}" sent {count} frame(s) that could not be used.'
                warnings.append(Notice("frames-rejected", text))
        return warnings

    def raise_alarm(
        self, kind: str, subject: str, notice: Notice, time: float, channels: Iterable[str] = ()
    ) -> None:
        """Log and show an alarm that affects `channels`, unless it is already active."""
        if (kind, subject) not in self._active:
            self._log(Event(kind, time, device=subject, text=notice))
            self._active[kind, subject] = _Alarm(notice, frozenset(channels))
            self._history.setdefault((kind, subject), notice)

    def report(self, device: str, notice: Notice, time: float) -> None:
        """Log a driver's warning, and show it until the driver has stopped repeating it."""
        if notice not in self._reported:
            self._log(Event("device", time, device=device, text=notice))
            self._active["device", notice] = _Alarm(notice, frozenset())
            self._history.setdefault(("device", notice), notice)
            self._reports.setdefault(device, set()).add(notice)
        self._reported[notice] = time

    def reports_of(self, device: str) -> list[Notice]:
        """The warnings that this device's driver has given so far."""
        return sorted(self._reports.get(device, ()))

    def clear(self, kind: str, subject: str) -> None:
        self._active.pop((kind, subject), None)

    def gap(self, name: str, start: float, end: float) -> None:
        self._log(Event("gap", start, end, name))
        gaps = self._gaps.setdefault(name, _Gaps())
        gaps.count += 1
        gaps.seconds += end - start

    def had_gaps(self, groups: list[ChannelGroup]) -> bool:
        return any(group.stored.name in self._gaps for group in groups)

    def overload(self, group: ChannelGroup, rows: dict[int, str], chunk: Chunk) -> None:
        for row, kind in rows.items():
            name = group.stored.channels[row].name
            self.overloaded_at[name] = chunk.end
            if chunk.end > self._overloaded_until.get((kind, name), -1):
                self._overloaded_until[kind, name] = until = chunk.end + _HOLD
                text = f'"{name}" is overloaded or saturated.'
                self._log(Event(kind, chunk.start, until, group.stored.name, text, name))
                self._active["overload", name] = _Alarm(Notice("overload", text), frozenset([name]))
                self._history.setdefault(
                    ("overload", name), Notice("overload", f'"{name}" was overloaded or saturated.')
                )

    def review(self, groups: list[ChannelGroup], now: float, *, real_time: bool) -> None:
        """Clear the alarms that are over, and raise those for silence and for a wrong rate."""
        held = {name for (_, name), until in self._overloaded_until.items() if now <= until + _HOLD}
        for _, name in self._overloaded_until:
            if name not in held:
                self.clear("overload", name)
        for notice, time in list(self._reported.items()):
            if now - time > _REPORT_HOLD:
                del self._reported[notice]
                self.clear("device", notice)
        for group in groups if real_time else ():
            name = group.stored.name
            if now - group.last_received <= silence_limit(group.stored.rate):
                self.clear("silence", name)
            elif ("fault", group.device) not in self._active:
                notice = Notice("device-silent", f'"{name}" has gone silent.')
                self.raise_alarm("silence", name, notice, group.last_received, group.names)
            if problem := rate_problem(group):
                notice = Notice("wrong-rate", f'"{name}" {problem}')
                self.raise_alarm("rate", name, notice, now)
                self._wrong_rate_at[name] = now
            elif now - self._wrong_rate_at.get(name, now) > _REPORT_HOLD:
                self.clear("rate", name)
