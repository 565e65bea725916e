"""Conditions that start and stop a run, such as "speed > 0.05 m/s"."""

import re

import numpy as np

from ...records.base.errors import IcetankError, suggest
from ...records.base.units import factor, parse_quantity, si_unit
from ...records.schema.rig import Rig
from .channel_group import ChannelGroup
from .timeline import Chunk


class Threshold:
    """Follows since when its condition has held, on the zeroed values. Speed has no sign."""

    def __init__(self, text: str, rig: Rig) -> None:
        match = re.fullmatch(r"\s*(.+?)\s*([<>])\s*(.+?)\s*", text)
        if not match:
            raise IcetankError(f'"{text}" is not a condition. Write it like "speed > 0.05 m/s".')
        self.text = text
        name, self._above, self._level_text = match[1], match[2] == ">", match[3]
        by_role = {c.effective_role: c.name for c in reversed(rig.channels) if c.effective_role}
        known = by_role | {channel.name: channel.name for channel in rig.channels}
        self._unsigned = name == "speed"
        self._from_position = name == "speed" and name not in known and "position" in known
        if name not in known and not self._from_position:
            raise IcetankError(f'"{text}": the rig has no channel "{name}". {suggest(name, known)}')
        if sum(channel.effective_role == name for channel in rig.channels) > 1:
            raise IcetankError(f'"{text}": several channels share that role. Name one of them.')
        self._channel = known["position" if self._from_position else name]
        self._track: ChannelGroup | None = None
        self._row, self._level = 0, 0.0
        self.since: float | None = None
        self.first_met: float | None = None
        self.was_false = False

    def attach(self, track: ChannelGroup) -> None:
        """Take this track as the one to watch, if it has the channel."""
        for row, channel in enumerate(track.group.channels):
            if channel.name == self._channel:
                unit = f"{channel.unit}/s" if self._from_position else channel.unit
                try:
                    level = parse_quantity(self._level_text, si_unit(unit))
                except IcetankError as error:
                    raise IcetankError(f'"{self.text}": {error}') from None
                self._track, self._row, self._level = (
                    track,
                    row,
                    level * factor(si_unit(unit), unit),
                )

    def watch(self, track: ChannelGroup, chunk: Chunk) -> None:
        if track is not self._track:
            return
        if chunk.gap:
            self.since = None  # what is not known must not end a run
            return
        if not self._from_position:
            values, times = track.values(chunk, self._row), chunk.row_times()
        elif track.speed is not None:
            values, times = np.array([track.speed]), np.array([chunk.start])
        else:
            return
        values = np.abs(values) if self._unsigned else values
        met = values > self._level if self._above else values < self._level
        if met.any() and self.first_met is None:
            self.first_met = float(times[np.argmax(met)])
        if met.all():
            self.since = float(times[0]) if self.since is None else self.since
        else:
            self.was_false = self.was_false or bool(np.isfinite(values[~met]).any())
            after = int(np.flatnonzero(~met)[-1]) + 1
            self.since = float(times[after]) if after < len(times) else None

    def held_for(self, seconds: float) -> bool:
        """A stop condition counts only after it was once false, or no run could begin."""
        if self._track is None or self.since is None or not self.was_false:
            return False
        return self._track.end - self.since >= seconds
