"""Reading NI counters, which are sampled on the analog inputs' clock."""

import numpy as np
from nidaqmx import Task
from nidaqmx.stream_readers import CounterReader

from ...records.dataset import Floats
from ...records.device import Input
from . import ni_settings as kinds

# The longest wait [s] for samples that are due.
TIMEOUT = 3.0


class Counter:
    """A counter's task, sampled at `rate` [Hz].

    A frequency is the number of edges in the last `gate` seconds, divided by that time. Unlike
    NI's own frequency measurement, this also works when the pulses stop.
    """

    def __init__(self, task: Task, channel: kinds.Counter, rate: float) -> None:
        self._channel, self._rate = channel, rate
        self._reader = CounterReader(task.in_stream)
        self._reader.verify_array_shape = False
        self._last = self._total = 0
        gate = channel.gate if isinstance(channel, kinds.Frequency) else 0
        self._earlier_totals = np.full(max(1, round(gate * rate)), np.nan)

    def input(self, unit: str) -> Input:
        if isinstance(self._channel, kinds.Frequency):
            return Input(unit, delay=len(self._earlier_totals) / self._rate / 2)
        return Input(unit, incremental=True)

    def read(self, count: int) -> Floats:
        if isinstance(self._channel, kinds.Pulses):
            return self._edges(count) / self._channel.pulses_per_rev
        if isinstance(self._channel, kinds.Frequency):
            gate = len(self._earlier_totals)
            totals = np.concatenate([self._earlier_totals, self._edges(count)])
            self._earlier_totals = totals[-gate:]
            return (totals[gate:] - totals[:-gate]) * self._rate / gate
        values = np.empty(count)
        self._reader.read_many_sample_double(values, count, TIMEOUT)
        return values

    def _edges(self, count: int) -> Floats:
        """The number of edges since the start, at each of the next `count` samples."""
        edges = np.empty(count, dtype=np.uint32)
        self._reader.read_many_sample_uint32(edges, count, TIMEOUT)
        # Unsigned differences carry the count over the counter's wrap.
        steps = np.diff(edges, prepend=np.uint32(self._last))
        totals = self._total + np.cumsum(steps, dtype=np.int64)
        self._last, self._total = int(edges[-1]), int(totals[-1])
        return totals.astype(np.float64)
