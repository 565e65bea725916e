"""Conditions that start and stop a run, such as "speed > 0.05 m/s"."""

import re

import numpy as np

from ...records.base.errors import IcetankError, suggest
from ...records.base.units import factor, parse_quantity, si_unit
from ...records.schema.rig import Rig
from .channel_group import ChannelGroup
from .timeline import Chunk


class Threshold:
    """A condition on a channel's zeroed values, and the time since which it has been true.

    A speed is compared without its sign.
    """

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
            if any(name in entry.names or name == entry.name for entry in rig.derived):
                raise IcetankError(f'"{text}": "{name}" is derived. Name a measured channel.')
            raise IcetankError(f'"{text}": the rig has no channel "{name}". {suggest(name, known)}')
        if sum(channel.effective_role == name for channel in rig.channels) > 1:
            raise IcetankError(f'"{text}": several channels share that role. Name one of them.')
        self._channel = known["position" if self._from_position else name]
        self._group: ChannelGroup | None = None
        self._row, self._level = 0, 0.0
        self.since: float | None = None
        self.first_met: float | None = None
        self.was_false = False

    def attach(self, group: ChannelGroup) -> None:
        """Watch this group, if it has the condition's channel."""
        for row, channel in enumerate(group.stored.channels):
            if channel.name == self._channel:
                unit = f"{channel.unit}/s" if self._from_position else channel.unit
                try:
                    level = parse_quantity(self._level_text, si_unit(unit))
                except IcetankError as error:
                    raise IcetankError(f'"{self.text}": {error}') from None
                self._group, self._row, self._level = (
                    group,
                    row,
                    level * factor(si_unit(unit), unit),
                )

    def watch(self, group: ChannelGroup, chunk: Chunk) -> None:
        if group is not self._group:
            return
        if chunk.gap:
            self.since = None  # missing samples must not end a run
            return
        if not self._from_position:
            values, times = group.values(chunk, self._row), chunk.row_times()
        elif group.speed is not None:
            values, times = np.array([group.speed]), np.array([chunk.start])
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
        """Whether the condition has been true for `seconds`, after it was false at least once.

        A stop condition is usually true at rest, and must not end a run before it has begun.
        """
        if self._group is None or self.since is None or not self.was_false:
            return False
        return self._group.end - self.since >= seconds
