"""What is wrong now, and a summary of what was."""

from collections.abc import Callable
from dataclasses import dataclass

from ...records.schema.run_info import Event
from .channel_group import ChannelGroup
from .reader_thread import silence_limit
from .timeline import Chunk

# An overload is shown at least this long, and logged at most this often.
_HOLD = 1.0


@dataclass
class _Gaps:
    count: int = 0
    seconds: float = 0.0


class Alarms:
    def __init__(self, log: Callable[[Event], None]) -> None:
        self._log = log
        self._active: dict[tuple[str, str], str] = {}
        self._overloaded_until: dict[tuple[str, str], float] = {}
        self._history: dict[tuple[str, str], str] = {}
        self._gaps: dict[str, _Gaps] = {}
        self.rejected: dict[str, int] = {}

    @property
    def active(self) -> tuple[str, ...]:
        return tuple(self._active.values())

    @property
    def summary(self) -> list[str]:
        return [
            *self._history.values(),
            *(
                f'"{n}" has {g.count} gap(s), {g.seconds:.3g} s in all.'
                for n, g in self._gaps.items()
            ),
            *(
                f'"{n}" sent {c} frame(s) that could not be used.'
                for n, c in self.rejected.items()
                if c
            ),
        ]

    def sound(self, kind: str, subject: str, text: str, time: float) -> None:
        """Raise an alarm, unless it is already up."""
        if (kind, subject) not in self._active:
            self._log(Event(kind, time, device=subject, text=text))
            self._active[kind, subject] = text
            self._history.setdefault((kind, subject), text)

    def clear(self, kind: str, subject: str) -> None:
        self._active.pop((kind, subject), None)

    def gap(self, name: str, start: float, end: float) -> None:
        self._log(Event("gap", start, end, name))
        gaps = self._gaps.setdefault(name, _Gaps())
        gaps.count += 1
        gaps.seconds += end - start

    def had_gaps(self, tracks: list[ChannelGroup]) -> bool:
        return any(track.group.name in self._gaps for track in tracks)

    def overload(self, track: ChannelGroup, rows: dict[int, str], chunk: Chunk) -> None:
        for row, kind in rows.items():
            name = track.group.channels[row].name
            if chunk.end > self._overloaded_until.get((kind, name), -1):
                self._overloaded_until[kind, name] = until = chunk.end + _HOLD
                text = f'"{name}" is overloaded or saturated.'
                self._log(Event(kind, chunk.start, until, track.group.name, text, name))
                self._active["overload", name] = text
                self._history.setdefault(
                    ("overload", name), f'"{name}" was overloaded or saturated.'
                )

    def review(self, tracks: list[ChannelGroup], now: float, *, real_time: bool) -> None:
        held = {name for (_, name), until in self._overloaded_until.items() if now <= until + _HOLD}
        for _, name in self._overloaded_until:
            if name not in held:
                self.clear("overload", name)
        for track in tracks if real_time else ():
            name = track.group.name
            if now - track.heard <= silence_limit(track.group.rate):
                self.clear("silence", name)
            elif ("fault", track.device) not in self._active:
                self.sound("silence", name, f'"{name}" has gone silent.', track.heard)
            if rate := track.wrong_rate():
                text = f'"{name}" sends {rate:.4g} samples a second, not {track.group.rate:.4g}.'
                self.sound("rate", name, f"{text} Check its rate and its link.", now)
            else:
                self.clear("rate", name)
