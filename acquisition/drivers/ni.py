"""National Instruments hardware through NI-DAQmx: analog inputs, and counters on their clock."""

import contextlib
import math
import time
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np
from nidaqmx import Task, errors
from nidaqmx.constants import AcquisitionType, TaskMode
from nidaqmx.stream_readers import AnalogMultiChannelReader

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from . import ni_settings as kinds
from .ni_channels import add_analog, add_counter, filter_delay, limits, null_and_shunt
from .ni_counters import TIMEOUT, Counter
from .ni_system import Connection, explaining_errors

_CYCLE = 0.04
_LONGEST_WAIT = 0.2
# One read takes all waiting samples, so that slow reads keep up. It is limited to this many values,
# which fit in a gRPC message, or to this time [s] of samples if that is more.
_MOST_VALUES = 250_000
_LONGEST_READ = 0.1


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
        self._analog = [n for n, c in enumerate(self._channels) if not isinstance(c, kinds.Counter)]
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
                    limits(channel, self._channels[row]),
                    filter_delay(channel, products[self._module(row)], rate),
                )
                for row, (channel, unit) in added.items()
            }
            self._counters: dict[int, Counter] = {}
            for row, channel in enumerate(self._channels):
                if isinstance(channel, kinds.Counter):
                    counter = self._task()  # each counter needs a task of its own
                    unit = add_counter(counter, f"c{row}", channel)
                    self._clock(counter, rate, task.timing.samp_clk_term)
                    self._counters[row] = Counter(counter, channel, rate)
                    inputs[row] = self._counters[row].input(unit)
            # An NI 9401 cannot set up its lines for one counter while another is running.
            for counter in self._tasks[1:]:
                counter.control(TaskMode.TASK_RESERVE)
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
        self._waiting, self._last_read = 0, time.perf_counter()

    def read(self) -> Block | None:
        # The read waits for its samples. Reading only those that are there would make each block
        # late, because a USB or Ethernet chassis sends them only after it is asked how many it has.
        most = max(_MOST_VALUES // len(self._channels), round(_LONGEST_READ * self._rate))
        count = min(max(self._waiting, math.ceil(_CYCLE * self._rate)), most)
        due = self._last_read + (count - self._waiting) / self._rate
        if due - time.perf_counter() > _LONGEST_WAIT:
            time.sleep(_LONGEST_WAIT / 2)
            return None
        with explaining_errors():
            values = analog = np.empty((len(self._analog), count))
            # A read that times out may have taken samples, so it is a fault and is not repeated.
            self._reader.read_many_sample(analog, count, TIMEOUT)
            self._waiting = self._tasks[0].in_stream.avail_samp_per_chan
            self._last_read = time.perf_counter()
            if self._counters:
                values = np.empty((len(self._channels), count))
                values[self._analog] = analog
                for row, counter in self._counters.items():
                    values[row] = counter.read(count)
        # The samples that are still waiting were taken after the last one of this block.
        return Block(values, time=self._last_read - self._waiting / self._rate)

    def close(self) -> None:
        while self._tasks:
            with contextlib.suppress(errors.Error):
                self._tasks.pop().close()
        connection, self._connection = self._connection, None
        if connection:
            connection.close()
