"""Derived channels while a run is recorded, by the same functions as are used afterwards."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.formula_syntax import parse_formula
from ...records.base.quantities import name_key
from ...records.campaign.formulas import with_shaft_rates
from ...records.dataset import Channel, Clock, Floats
from ...records.reading.crosstalk_friction import RATE_SPAN
from ...records.reading.derived import channel_named, derive
from ...records.schema.rig import DerivedChannel
from ...records.tdms.clock_fit import without_overlaps
from .feed import LiveChannel, Packet

# A formula waits this long [s] for its slowest input. Older samples are not shown.
_LONGEST_WAIT = 30.0
# A formula is calculated for at least this time [s] at once, which is much cheaper.
_SHORTEST_BATCH = 0.1
# So many earlier samples are kept, from which a channel's usual step is known.
_EARLIER = 6


class _Recent:
    """A channel's latest samples."""

    def __init__(self, channel: LiveChannel) -> None:
        self.channel, self.times, self.values = channel, np.empty(0), np.empty(0)
        self.keys = {name_key(channel.name), channel.role}

    def add(self, times: Floats, values: Floats) -> None:
        self.times = without_overlaps(np.concatenate([self.times, times]))
        self.values = np.concatenate([self.values, values])

    def first_row(self, time: float) -> int:
        """The first row that is needed for the results after `time`."""
        return max(0, int(np.searchsorted(self.times, time - RATE_SPAN)) - _EARLIER)

    def after(self, time: float) -> Channel:
        first, about = self.first_row(time), self.channel
        values, clock = self.values[first:], Clock(stamps=self.times[first:])
        sources = about.sources or (about.name,)
        return Channel(about.name, about.unit, values, clock, role=about.role, sources=sources)


class LiveFormulas:
    """Calculates each derived channel up to the time that all of its inputs have reached.

    So a derived channel stops when one of its inputs does, and never repeats an old value.
    """

    def __init__(self, entries: Sequence[DerivedChannel]) -> None:
        self._shown, self._entries = set(entries), with_shaft_rates(entries)
        self._inputs = {entry: set(entry.inputs) for entry in self._entries}
        self._used = {name for names in self._inputs.values() for name in names}
        self._recent: dict[str, _Recent] = {}
        self._done = dict.fromkeys(self._entries, -np.inf)

    def follow(self, packets: Sequence[Packet]) -> list[Packet]:
        """The derived channels' new samples, given the measured channels' new ones."""
        for packet in packets if self._entries else ():
            self._keep(packet)
        made = list(self._calculate()) if packets else []
        newest = max((recent.times[-1] for recent in self._recent.values()), default=0.0)
        for recent in self._recent.values():
            done = (time for entry, time in self._done.items() if recent.keys & self._inputs[entry])
            first = recent.first_row(max(min(done, default=newest), newest - _LONGEST_WAIT))
            recent.times, recent.values = recent.times[first:], recent.values[first:]
        return made

    def _keep(self, packet: Packet) -> None:
        for channel, values in zip(packet.channels, packet.values, strict=True):
            is_used = self._used & {name_key(channel.name), channel.role}
            if is_used and not channel.raw and len(values):
                self._recent.setdefault(channel.name, _Recent(channel)).add(packet.times, values)

    def _calculate(self) -> Iterator[Packet]:
        for entry in self._entries:
            # The check before the run has already reported a formula that cannot be calculated.
            with suppress(IcetankError):
                if packet := self._new_samples(entry):
                    self._keep(packet)
                    if entry in self._shown:
                        yield packet

    def _new_samples(self, entry: DerivedChannel) -> Packet | None:
        done = self._done[entry]
        inputs = [recent for recent in self._recent.values() if recent.keys & self._inputs[entry]]
        if not inputs or min(recent.times[-1] for recent in inputs) < done + _SHORTEST_BATCH:
            return None
        channels = [recent.after(done) for recent in inputs]
        # A role is found before a name, because one of the terms of a sum may be named after it.
        roles = {channel.role for channel in channels}
        channels = [c for c in channels if c.role or name_key(c.name) not in roles]
        until = np.inf
        for node in parse_formula(entry.formula).inputs:
            if (channel := channel_named(node.text, channels)) is None or len(channel.values) < 2:
                return None
            wait = RATE_SPAN / 2 if node.kind == "rate" else 0.0
            until = min(until, self._recent[channel.name].times[-1] - wait)
        if until < done + _SHORTEST_BATCH:
            return None
        made = derive(entry, channels)
        assert made.clock is not None
        times = made.clock.times(len(made.values))
        new = (times > done) & (times <= until)
        if not new.any():
            return None
        self._done[entry] = float(times[new][-1])
        channel = LiveChannel(made.name, made.unit, made.role, sources=made.sources)
        return Packet((channel,), times[new], made.values[None, new])
