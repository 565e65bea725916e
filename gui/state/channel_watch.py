"""Knows which live channels still send, so that an old value is never shown as the present one."""

import statistics
import time
from collections import deque
from typing import Literal

import numpy as np

from ...acquisition.engine.feed import LiveChannel, Packet
from ...acquisition.engine.status import Progress
from ...analysis.campaign.live_advice import oldest_allowed

Fault = Literal["no data", "overloaded"]
# An overload is shown for this time [s] after its last sample.
_OVERLOAD_SHOWN = 2.0


class _Heard:
    """When a channel last sent a valid sample, and what it was."""

    def __init__(self, channel: LiveChannel) -> None:
        self.channel = channel
        self.arrived, self.value = -np.inf, np.nan
        self.steps: deque[float] = deque(maxlen=5)
        self.end: float | None = None
        self.longest_wait = oldest_allowed(0.0)

    def add(self, times: np.ndarray, values: np.ndarray) -> None:
        if self.end is not None:
            self.steps.append((float(times[-1]) - self.end) / len(times))
            self.longest_wait = oldest_allowed(statistics.median_low(self.steps))
        self.end, self.value = float(times[-1]), float(values[-1])
        # A formula may be undefined, as after a division by zero, while its sources are alive.
        if self.channel.sources or np.isfinite(self.value) or np.isfinite(values).any():
            self.arrived = time.monotonic()


class ChannelWatch:
    """`add` is called from the thread that receives the samples."""

    def __init__(self) -> None:
        self._heard: dict[str, _Heard] = {}

    def add(self, packet: Packet) -> None:
        for channel, values in zip(packet.channels, packet.values, strict=True):
            if not channel.raw and len(values):
                heard = self._heard.get(channel.name) or _Heard(channel)
                heard.add(packet.times, values)
                self._heard[channel.name] = heard

    @property
    def latest(self) -> dict[LiveChannel, float]:
        """Each channel's last sample. Look at `faults` before it is shown."""
        return {heard.channel: heard.value for heard in list(self._heard.values())}

    @property
    def silence(self) -> float:
        """The time [s] since the last valid sample of any channel."""
        arrivals = (heard.arrived for heard in list(self._heard.values()))
        return time.monotonic() - max(arrivals, default=-np.inf)

    def faults(self, progress: Progress | None) -> dict[str, Fault]:
        """The fault of each channel that has one. A derived channel has those of its sources.

        The age of the last sample is judged here too, because the recorder itself may have stopped.
        """
        faults: dict[str, Fault] = {}
        if progress:
            for name, at in progress.overloaded_at.items():
                if progress.clock - at < _OVERLOAD_SHOWN:
                    faults[name] = "overloaded"
            faults.update((name, "no data") for name in progress.dead_channels)
        watched, now = list(self._heard.values()), time.monotonic()
        for heard in watched:
            if now - heard.arrived > heard.longest_wait and not self._waits(heard):
                faults[heard.channel.name] = "no data"
        for heard in watched:
            if found := {faults[name] for name in heard.channel.sources if name in faults}:
                worst = "no data" if "no data" in found else "overloaded"
                faults.setdefault(heard.channel.name, worst)
        return faults

    def _waits(self, heard: _Heard) -> bool:
        """Whether a derived channel is only waiting for the next sample of a slow source."""
        sources = (self._heard.get(name) for name in heard.channel.sources)
        longest = max((source.longest_wait for source in sources if source), default=0.0)
        return time.monotonic() - heard.arrived <= longest
