"""National Instruments hardware through NI-DAQmx: analog inputs, and counters on their clock."""

import contextlib
import time
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np
from nidaqmx import Task, errors
from nidaqmx.constants import AcquisitionType, TaskMode
from nidaqmx.stream_readers import AnalogMultiChannelReader, CounterReader

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from . import ni_settings as kinds
from .ni_channels import add_analog, add_counter, filter_delay, null_and_shunt
from .ni_system import Connection, explaining_errors

_CYCLE = 0.04
# One read takes all waiting samples, so that slow reads keep up. It is limited to this many values,
# which fit in a gRPC message, or to this time [s] of samples if that is more.
_MOST_VALUES = 250_000
_LONGEST_READ = 0.1


class _Counter:
    def __init__(self, row: int, task: Task, channel: kinds.NiChannel) -> None:
        self.row, self.task, self._channel = row, task, channel
        self._reader = CounterReader(task.in_stream)
        self._reader.verify_array_shape = False
        self._last = self._total = 0

    def read(self, count: int) -> Floats:
        if not isinstance(self._channel, kinds.Pulses):
            values = np.empty(count)
            self._reader.read_many_sample_double(values, count)
            return values
        edges = np.empty(count, dtype=np.uint32)
        self._reader.read_many_sample_uint32(edges, count)
        # Unsigned differences carry the count over the counter's wrap.
        steps = np.diff(edges, prepend=np.uint32(self._last))
        totals = self._total + np.cumsum(steps, dtype=np.int64)
        self._last, self._total = int(edges[-1]), int(totals[-1])
        return totals / self._channel.pulses_per_rev


class NiDaqmx(Device):
    Options = kinds.NiOptions

    @classmethod
    def channel_keys(cls, given: Mapping[str, Any]) -> type[kinds.NiChannel]:
        return kinds.KINDS.get(str(given.get("kind")), kinds.NiChannel)

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self._options = setup.options(kinds.NiOptions)
        self._channels: list[kinds.NiChannel] = []
        for entry in setup.entry.channel:
            if (kind := str(entry.options.get("kind", ""))) not in kinds.KINDS:
                hint = suggest(kind, kinds.KINDS)
                raise IcetankError(f'{setup.place}, channel "{entry.name}": give its kind. {hint}')
            self._channels.append(setup.options_of(entry, kinds.KINDS[kind]))
        analog = kinds.Voltage | kinds.Excited
        self._analog = [row for row, c in enumerate(self._channels) if isinstance(c, analog)]
        if not self._analog:
            raise IcetankError(
                f"{setup.place}: counters run on the analog clock. Add an analog input."
            )
        self._adjustments: dict[str, dict[str, float]] = {}
        self._connection: Connection | None = None
        self._tasks: list[Task] = []
        self._warnings: tuple[Notice, ...] = ()

    def _task(self) -> Task:
        assert self._connection is not None
        # The name is unique, because a server may still hold the task of a recorder that was
        # killed.
        task = Task(f"icetank-{uuid.uuid4().hex[:12]}", grpc_options=self._connection.options)
        self._tasks.append(task)
        return task

    def open(self) -> Stream:
        with explaining_errors():
            self._connection = Connection(self._options.server)
            task = self._task()
            names = [channel.name for channel in self.setup.entry.channel]
            added = {row: add_analog(task, f"c{row}", self._channels[row]) for row in self._analog}
            self._clock(task, self._options.rate)
            # A module may not have the rate that was asked for; the NI 9237 rounds 1000 up to 1613.
            rate = self._rate = task.timing.samp_clk_rate
            for row, (channel, _) in added.items():
                self._adjust(task, channel, names[row], self._channels[row])
            task.control(TaskMode.TASK_COMMIT)
            products = self._products()
            inputs = {
                row: Input(
                    unit,
                    (channel.ai_min, channel.ai_max),
                    filter_delay(channel, products[self._module(row)], rate),
                )
                for row, (channel, unit) in added.items()
            }
            self._counters = []
            for row, channel in enumerate(self._channels):
                if row not in added:
                    counter = self._task()  # each counter needs a task of its own
                    inputs[row] = Input(add_counter(counter, f"c{row}", channel), incremental=True)
                    self._clock(counter, rate, task.timing.samp_clk_term)
                    self._counters.append(_Counter(row, counter, channel))
            self._reader = AnalogMultiChannelReader(task.in_stream)
            self._reader.verify_array_shape = False
        details = {"products": products, "adjustments": self._adjustments}
        return Stream(
            rate, tuple(inputs[row] for row in sorted(inputs)), "counted", details, self._warnings
        )

    def _module(self, row: int) -> str:
        return self._channels[row].input.strip("/").split("/")[0]

    def _products(self) -> dict[str, str]:
        assert self._connection is not None
        devices: Any = self._connection.system().devices
        return {name: devices[name].product_type for name in map(self._module, self._analog)}

    def _clock(self, task: Task, rate: float, source: str = "") -> None:
        size = max(1000, round(rate * self._options.buffer))
        task.timing.cfg_samp_clk_timing(
            rate, source, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=size
        )
        task.in_stream.input_buf_size = size

    def _adjust(self, task: Task, added: Any, name: str, channel: kinds.NiChannel) -> None:
        if name in self._adjustments:
            # This is a reconnection. Nulling again would treat the present load as an offset.
            for key, value in self._adjustments[name].items():
                setattr(added, key, value)
        elif isinstance(channel, kinds.Excited) and self.setup.cues.under_way:
            self._adjustments[name] = {}
            if channel.shunt:
                text = f'"{name}" joined late, so its shunt calibration was not made.'
                self._warnings += (Notice("shunt-not-calibrated", text),)
        elif isinstance(channel, kinds.Excited):
            self._adjustments[name] = null_and_shunt(task, added, channel)

    def start(self) -> None:
        with explaining_errors():
            for task in reversed(self._tasks):  # the analog task makes the clock, so it goes last
                task.start()
        self._behind = False

    def read(self) -> Block | None:
        time.sleep(0 if self._behind else _CYCLE)
        with explaining_errors():
            # Only the waiting samples are requested, so a read never times out when it is half
            # done.
            waiting = min(task.in_stream.avail_samp_per_chan for task in reversed(self._tasks))
            now = time.perf_counter()
            most = max(_MOST_VALUES // len(self._channels), round(_LONGEST_READ * self._rate))
            self._behind = waiting > most
            if not (count := min(waiting, most)):
                return None
            values = analog = np.empty((len(self._analog), count))
            self._reader.read_many_sample(analog, count)
            if self._counters:
                values = np.empty((len(self._channels), count))
                values[self._analog] = analog
                for counter in self._counters:
                    values[counter.row] = counter.read(count)
        # The samples that are still waiting were taken after the last one of this block.
        return Block(values, time=now - (waiting - count) / self._rate)

    def close(self) -> None:
        while self._tasks:
            with contextlib.suppress(errors.Error):
                self._tasks.pop().close()
        connection, self._connection = self._connection, None
        if connection:
            connection.close()
