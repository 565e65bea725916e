"""A CompactDAQ chassis as NI-DAQmx presents it: modules, tasks, clocks and buffers.

| Input | Signal |
| Mod1 (NI 9237) ai0, ai1 | the tow force's bridge, 2 mV/V at 1 kN |
| Mod2 (NI 9205) ai0 | the tow force through an amplifier, 5 mV/N |
| Mod2, other inputs | a staircase that counts the samples, 1 mV a step, to show any loss |
| Mod3 (NI 9401) | the carriage's encoder, or the shaft's angle or pulses |
| Mod4 (NI 9203) | the tow force through a transmitter, 4 to 20 mA for 0 to 1 kN |
| Mod5 (NI 9234) | an IEPE sensor, which gives 0.1 V at 20 Hz if it is powered |
| Mod6 (NI 9217) | a three-wire Pt100 in the ice |
| Mod7 (NI 9211) | a type T thermocouple in the ice |

It is on USB, so it sends its samples when they are read, or after it was asked how many it has.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...records.dataset import Floats
from .faults import Faults
from .instrument import FULL_SCALE, SampleClock
from .live_tank import LiveTank

CLOCK_TERMINAL = "/cDAQ1/ai/SampleClock"
MODULES = {
    "cDAQ1Mod1": ("NI 9237", [f"ai{n}" for n in range(4)]),
    "cDAQ1Mod2": ("NI 9205", [f"ai{n}" for n in range(80)]),
    "cDAQ1Mod3": ("NI 9401", [f"ctr{n}" for n in range(4)]),
    "cDAQ1Mod4": ("NI 9203", [f"ai{n}" for n in range(8)]),
    "cDAQ1Mod5": ("NI 9234", [f"ai{n}" for n in range(4)]),
    "cDAQ1Mod6": ("NI 9217", [f"ai{n}" for n in range(4)]),
    "cDAQ1Mod7": ("NI 9211", [f"ai{n}" for n in range(4)]),
}
_KINDS = {
    "cDAQ1Mod1": ("bridge", "strain"),
    "cDAQ1Mod2": ("voltage",),
    "cDAQ1Mod3": ("linear", "angular", "edges"),
    "cDAQ1Mod4": ("current",),
    "cDAQ1Mod5": ("voltage",),
    "cDAQ1Mod6": ("rtd",),
    "cDAQ1Mod7": ("thermocouple",),
}
ICE_TEMPERATURE = -3.0
HALL_TEMPERATURE = -10.0
# The fraction of the excitation that is left after the leads. A shunt calibration measures it.
LEAD_LOSS = 0.99
STAIRCASE = 8000
_PULSE_LENGTH = 8e-4
_ENCODER_PULSES = 360
_STRIPES = 12


class DaqmxError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


@dataclass
class Channel:
    """One input of a task. `scale` is the reading for one unit of input (V/V, V or a pulse)."""

    name: str
    physical: str
    kind: str
    limit: float = math.inf
    scale: float = 1.0
    resistance: float = 0.0
    null: float = 0.0
    gain: float = 1.0
    lowest: float | None = None
    # The error [K] that wrong settings give a thermometer.
    error: float = 0.0
    # Other properties that were set, by NI's numbers for them.
    properties: dict[int, float] = field(default_factory=dict)

    @property
    def span(self) -> tuple[float, float]:
        return -self.limit if self.lowest is None else self.lowest, self.limit

    @property
    def is_bridge(self) -> bool:
        return self.kind in ("bridge", "strain")


@dataclass
class Task:
    channels: list[Channel] = field(default_factory=list)
    rate: float = 1000.0
    source: str = ""
    buffer: int = 1000
    running: bool = False
    reserved: bool = False
    clock: SampleClock | None = None
    # The sample at which it joined the clock, and the next one to be read.
    first: int = 0
    next: int = 0
    # The number of samples that have reached the computer.
    sent: int = 0
    error: DaqmxError | None = None

    @property
    def has_9237(self) -> bool:
        return any(channel.is_bridge for channel in self.channels)


class Chassis:
    def __init__(self, tank: LiveTank, faults: Faults, force: Callable[[Floats], Floats]) -> None:
        self._tank, self._faults, self._force = tank, faults, force
        # Held during each call. A read releases it while it waits.
        self.lock = threading.Condition()
        # Spikes of 1 µs on the counters' lines [1/s], which an edge counter counts as pulses.
        self.spikes = 0.0
        self.tasks: dict[str, Task] = {}
        # Inputs that are wired to something else: volts or counted edges, at given times.
        self.wiring: dict[str, Callable[[Floats], Floats]] = {}

    def require_present(self) -> None:
        if "unplug" in self._faults:
            gone = DaqmxError(-88709, "The device was removed.")
            for task in self.tasks.values():
                task.error = gone
            raise gone

    def add(self, task: Task, channel: Channel) -> None:
        self.require_present()
        module, _, pin = channel.physical.partition("/")
        if module not in MODULES:
            raise DaqmxError(-200220, f"Device identifier is invalid: {module}.")
        if pin not in MODULES[module][1] or channel.kind not in _KINDS[module]:
            raise DaqmxError(-200170, f"Physical channel does not exist: {channel.physical}.")
        if any("ctr" in c.physical for c in (channel, *task.channels)) and task.channels:
            raise DaqmxError(-200147, "A counter needs a task of its own.")
        task.channels.append(channel)

    def set_clock(self, task: Task, rate: float, source: str) -> None:
        if source not in ("", CLOCK_TERMINAL) or (
            not source and "ctr" in task.channels[0].physical
        ):
            raise DaqmxError(-200303, "An external sample clock source must be specified.")
        if task.has_9237:
            rate = 50000 / min(31, max(1, math.floor(50000 / rate)))
        task.rate, task.source = rate, source

    def start(self, task: Task) -> None:
        self.require_present()
        others = [other for other in self.tasks.values() if other.running and other is not task]
        if task.source and not task.reserved and any(other.source for other in others):
            raise DaqmxError(-201133, "The lines cannot be configured while a task is running.")
        task.running = True
        if task.source:
            # A counter that starts after the clock misses the first ticks.
            task.clock = next((other.clock for other in others if not other.source), None)
            task.first = task.next = task.clock.made() if task.clock else 0
            return
        task.clock = SampleClock(task.rate, self._faults.ppm)
        for other in others:
            if other.source and not other.clock:
                other.clock = task.clock

    def available(self, task: Task) -> int:
        """Return how many samples have reached the computer, and only then send the others."""
        before, task.sent = task.sent, task.next + self._waiting(task)
        return max(0, before - task.next)

    def _waiting(self, task: Task) -> int:
        self.require_present()
        waiting = task.clock.made() - task.next if task.clock else 0
        if waiting > task.buffer or "overflow" in self._faults:
            task.error = DaqmxError(-200279, "Samples were overwritten before they were read.")
        if task.error:
            raise task.error
        return 0 if "silence" in self._faults else waiting

    def read(self, task: Task, count: int, timeout: float) -> Floats:
        deadline = time.perf_counter() + timeout
        while (missing := count - (waiting := self._waiting(task))) > 0:
            if time.perf_counter() > deadline:
                raise DaqmxError(-200284, "Some of the samples have not yet been acquired.")
            self.lock.wait(min((missing - 0.5) / task.rate, 0.05))
        task.sent = task.next + waiting
        assert task.clock is not None
        times, rows = task.clock.times(task.next, count), np.arange(task.next, task.next + count)
        start = task.clock.times(task.first, 1)
        task.next += count
        stairs = (rows % STAIRCASE).astype(np.float64) * 1e-3
        return np.array([self._signal(task, c, times, start, stairs) for c in task.channels])

    def _signal(
        self, task: Task, c: Channel, times: Floats, start: Floats, stairs: Floats
    ) -> Floats:
        if wired := self.wiring.get(c.physical):
            counted = wired(start) if c.kind == "edges" else 0
            return np.clip(wired(times) - counted, *c.span)
        if c.kind in ("rtd", "thermocouple"):
            return np.clip(np.full_like(times, ICE_TEMPERATURE + c.error), *c.span)
        if c.kind == "current":
            return np.clip(4e-3 + 16e-6 * self._force(times), *c.span)
        if c.physical.startswith("cDAQ1Mod5"):
            # The sensor needs the internal current source, and only AC coupling removes its bias.
            powered = c.properties.get(0x17F4) == 10200 and c.properties.get(0x17F5, 0) > 0
            bias = 0 if c.properties.get(0x64) == 10045 else 12
            volts = bias + 0.1 * np.sin(2 * np.pi * 20 * times)
            return np.clip(volts, *c.span) if powered else np.zeros_like(times)
        if c.kind == "voltage" and not c.physical.endswith("/ai0"):
            return stairs
        if c.kind == "voltage" or c.is_bridge:
            if c.is_bridge:
                ratio = self.bridge_ratio(times - (40 + 5 / 512) / task.rate - 4.5e-6)
                values = (ratio - c.null) * c.gain * c.scale
            else:
                values = self._force(times) * 5e-3
            if "saturate" in self._faults:
                values = np.full_like(values, c.limit)
            return np.clip(values, -c.limit, c.limit)
        if c.kind == "linear":
            pulses = (self._tank.travel(times) - self._tank.travel(start)) / _PULSE_LENGTH
        else:
            turns = self._tank.turns(times) - self._tank.turns(start)
            pulses = turns * (_ENCODER_PULSES if c.kind == "angular" else _STRIPES)
        filtered = c.properties.get(0x21F6) and c.properties.get(0x21F7, 0) > 1e-6
        if c.kind == "edges" and not filtered:
            pulses += self.spikes * (times - start)
        return np.floor(pulses) if c.kind == "edges" else np.floor(4 * pulses) / 4 * c.scale

    def bridge_ratio(self, times: Floats) -> Floats:
        return LEAD_LOSS * self._force(times) / FULL_SCALE * 2.5e-3
