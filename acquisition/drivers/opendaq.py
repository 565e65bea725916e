"""Amplifiers that speak openDAQ, such as Dewesoft's and HBK's newer ones. They are only read.

The library runs in a process of its own, `opendaq_process.py`. If it crashes or hangs, the run has
a gap in this device, and the other devices go on.
"""

import contextlib
import json
import pickle
import queue
import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ...records.base.errors import IcetankError, suggest
from ...records.base.extras import missing_extra
from ...records.base.notices import Notice
from ...records.base.units import same_unit, si_unit
from ...records.base.validation import Name, Settings, Unit, checked
from ...records.device import Block, Device, DeviceSetup, Input, Stream
from .signal_rows import SignalRows

_SCHEMES = ("daq.ns://", "daq.nd://", "daq.lt://", "daq.opcua://", "daqref://")
_OPENING_TIME = 15.0


def _address(text: Any) -> str:
    if not any(str(text).startswith(s) and str(text) != s for s in _SCHEMES):
        raise IcetankError(
            "write daq.ns://HOST, daq.nd://HOST, daq.lt://HOST or daq.opcua://HOST. "
            "daqref://device0 is openDAQ's simulator."
        )
    return str(text)


class _Options(Settings):
    address: Annotated[str, checked(_address)]


class _Channel(Settings):
    signal: Name
    unit: Unit | None = Field(default=None, description="as the amplifier states it")


class _Process:
    """The library's process. Requests are lines of JSON, and answers are pickled dictionaries."""

    def __init__(self) -> None:
        script = Path(__file__).with_name("opendaq_process.py")
        # Ctrl-C must not reach it, because the recorder still reads the last samples after that.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
        self._child = subprocess.Popen(
            [sys.executable, "-P", str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **apart,
        )
        self._answers: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        assert self._child.stdout is not None
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(self._child.stdout))
        self._answers.put({"error": "the openDAQ library ended unexpectedly"})

    def send(self, **request: Any) -> None:
        assert self._child.stdin is not None
        self._child.stdin.write(json.dumps(request).encode("ascii") + b"\n")
        self._child.stdin.flush()

    def receive(self, timeout: float) -> dict[str, Any] | None:
        try:
            answer = self._answers.get(timeout=timeout)
        except queue.Empty:
            return None
        if "error" in answer:
            raise IcetankError(answer["error"])
        return answer

    def ask(self, **request: Any) -> dict[str, Any]:
        self.send(**request)
        if (answer := self.receive(_OPENING_TIME)) is None:
            raise IcetankError("it does not answer. Check the address, the cable and the power")
        return answer

    def close(self) -> None:
        with contextlib.suppress(OSError), self._child:
            assert self._child.stdin is not None
            self._child.kill()
            # On Windows the child is only a launcher, and Python itself ends when its input does.
            self._child.stdin.close()
            self._thread.join(2)


def _require_library(place: str) -> None:
    if find_spec("opendaq") is None:
        raise missing_extra("opendaq", place=place, purpose="openDAQ")


def discover_amplifiers() -> dict[str, str]:
    """Each openDAQ address on the local network, and its device's name. This sends multicast."""
    _require_library("--discover")
    with contextlib.closing(_Process()) as process:
        return process.ask(discover=True)["devices"]


class OpenDaq(Device):
    Options, ChannelOptions = _Options, _Channel

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self._options = setup.options(_Options)
        self._channels = setup.channel_options(_Channel)
        _require_library(setup.place)
        self._process: _Process | None = None

    def open(self) -> Stream:
        self._process = _Process()
        found = self._process.ask(address=self._options.address)
        chosen = [_find(found["signals"], channel.signal) for channel in self._channels]
        signals = self._process.ask(signals=chosen)["signals"]
        rates = {c.signal: s["rate"] for c, s in zip(self._channels, signals, strict=True)}
        if len(set(rates.values())) > 1:
            listed = ", ".join(f"{name} at {rate:g} Hz" for name, rate in rates.items())
            raise IcetankError(f"it sends {listed}. Give each rate a [[device]] of its own")
        self._rate, warnings = signals[0]["rate"], []
        inputs = tuple(
            Input(self._unit(channel, signal["unit"], warnings), signal["range"])
            for channel, signal in zip(self._channels, signals, strict=True)
        )
        details = {"device": found["name"], "serial": found["serial"], "signals": chosen}
        return Stream(self._rate, inputs, "counted", details, tuple(warnings))

    def _unit(self, channel: _Channel, stated: str, warnings: list[Notice]) -> str:
        try:
            known = bool(stated and si_unit(stated))
        except IcetankError:
            known = False
        if not (known or channel.unit):
            raise IcetankError(f"it states no known unit for {channel.signal}. Give `unit`")
        if known and channel.unit and not same_unit(stated, channel.unit):
            text = (
                f'"{self.setup.entry.name}" states {stated} for {channel.signal}, but rig.toml has '
                f"{channel.unit}. The readings are stored as {stated}. Remove `unit`."
            )
            warnings.append(Notice("setting-differs", text))
        return stated if known else channel.unit or ""

    def start(self) -> None:
        assert self._process is not None
        self._rows = SignalRows(len(self._channels), self._rate)
        self._process.send(start=True)

    def read(self) -> Block | None:
        assert self._process is not None
        while (block := self._rows.take()) is None:
            if (answer := self._process.receive(0.1)) is None:
                return None
            for row, first, values in answer["pieces"]:
                self._rows.add(row, first, values, answer["time"])
            for row in self._rows.stalled():
                self.report("signal-missing", f"sends nothing for {self._channels[row].signal}")
        return block

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.close()


def _find(signals: dict[str, str], wanted: str) -> str:
    """The ID of the signal with this name, or with an ID that ends like this."""
    matches = [key for key, name in signals.items() if wanted in (name, key)]
    matches = matches or [key for key in signals if key.endswith(f"/{wanted}")]
    if len(matches) > 1:
        raise IcetankError(f'it has several signals "{wanted}". Give one of {", ".join(matches)}')
    if not matches:
        names = [name if "/" not in name else key for key, name in signals.items()]
        raise IcetankError(f'it has no signal "{wanted}". {suggest(wanted, names, label="It has")}')
    return matches[0]
