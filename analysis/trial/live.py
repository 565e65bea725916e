"""Power and torque for each second, from the raw samples as they arrive."""

import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...records.dataset import Channel, Clock, Dataset, Floats
from ...records.tdms.clock_fit import without_overlaps
from .marked_tests import TrialAnalysis
from .time_series import known_mean

# The shaft rate is measured over whole turns, so this many past seconds are kept.
_LEAD = 3.0


class Second(NamedTuple):
    """The loads in one second, in SI units, at the UTC `time`.

    `power` is that of the engines. `shaft_rate`, the mean `torque`, and the `lowest` and `highest`
    torque are those of the first gauged shaft.
    """

    time: float
    power: float
    shaft_rate: float
    torque: float
    lowest: float
    highest: float


class LiveShaft:
    """Collects raw samples and gives the loads for each second.

    `add` may be called from another thread. Times are on the logger's clock.
    """

    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], list[tuple[Floats, Floats]]] = {}
        self._lock = threading.Lock()
        self._done = 0

    def add(self, channels: Sequence[tuple[str, str]], times: Floats, values: Floats) -> None:
        """Add samples. `channels` are names and units, one for each row of `values`."""
        with self._lock:
            for key, row in zip(channels, values, strict=True):
                self._parts.setdefault(key, []).append((times, row))

    def advance(self, analysis: TrialAnalysis | None, zero: float, until: float) -> list[Second]:
        """The new whole seconds before `until`. `zero` is the UTC of the logger's time zero."""
        first, last = self._done, math.floor(until)
        if last <= first:
            return []
        with self._lock:
            parts = self._parts
            self._parts = {
                key: [part for part in each if part[0][-1] > last - _LEAD]
                for key, each in parts.items()
            }
        self._done = last
        channels = tuple(
            Channel(
                name,
                unit,
                np.hstack([v for _, v in each]),
                Clock(stamps=without_overlaps(np.hstack([t for t, _ in each]))),
            )
            for (name, unit), each in parts.items()
            if each
        )
        shafts = analysis.trial.settings.shaft if analysis else []
        if not (
            analysis
            and shafts
            and {s.torque.channel for s in shafts}
            <= {c.name for c in channels if len(c.values) > 1}
        ):
            return []
        records = analysis.gauges.records(Dataset(Path("The logger"), channels), zero)
        powers, lead = [(r.torque, r.power()) for r in records], records[0]
        seconds = []
        for second in range(max(first, math.floor(lead.torque.time[0])), last):
            torque = lead.torque.between(second, second + 1).values
            rate = lead.rate.at(second + 0.5) if lead.rate else np.nan
            power = sum(
                known_mean(values[signal.span(second, second + 1)]) for signal, values in powers
            )
            extremes = (f.reduce(torque, initial=np.nan) for f in (np.fmin, np.fmax))
            seconds.append(
                Second(
                    zero + second + 0.5,
                    analysis.engine_factor * power,
                    float(rate),
                    known_mean(torque),
                    *extremes,
                )
            )
        return seconds
