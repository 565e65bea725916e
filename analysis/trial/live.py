"""Power and torque second by second, from raw samples as they come."""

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

# The tape needs whole turns to give a rate, so this much of the past is read again.
_LEAD = 3.0


class Second(NamedTuple):
    """`power` is the engines'. The torques are those of the first gauged shaft."""

    time: float
    power: float
    shaft_rate: float
    torque: float
    lowest: float
    highest: float


class LiveShaft:
    """`add` may be called from another thread. Times are the logger's."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], list[tuple[Floats, Floats]]] = {}
        self._lock = threading.Lock()
        self._done = 0

    def add(self, channels: Sequence[tuple[str, str]], times: Floats, values: Floats) -> None:
        """`channels` are names and units, one for each row of `values`."""
        with self._lock:
            for key, row in zip(channels, values, strict=True):
                self._parts.setdefault(key, []).append((times, row))

    def advance(self, analysis: TrialAnalysis | None, zero: float, until: float) -> list[Second]:
        """The whole seconds before `until` that are new. `zero` is the UTC of time zero."""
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
