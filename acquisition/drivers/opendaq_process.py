"""The process in which the openDAQ library runs. It imports nothing of icetank, to start quickly.

It answers the requests of `opendaq.py` in their order: connect, choose signals, start.
"""

import json
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np

_MODULES = {
    "daq.ns": "native_stream_cl",
    "daq.nd": "native_stream_cl",
    "daq.lt": "ws_stream_cl",
    "daq.opcua": "opcua_client",
    "daqref": "ref_device",
}
_CYCLE = 0.02
# A server may announce its signals and describe them only some time [s] after the connection.
_ANNOUNCING_TIME = 3.0


class ProblemError(Exception):
    """Its text is for the operator."""


class Library:
    """openDAQ with only the modules that are asked for, and with its log switched off."""

    def __init__(self) -> None:
        daq = self.daq = import_module("opendaq")
        builder = daq.InstanceBuilder()
        builder.module_path = "[[none]]"
        builder.add_logger_sink(daq.StdErrLoggerSink())
        builder.global_log_level = daq.LogLevel.Off
        self._instance = builder.build()
        self._loaded: dict[str, Any] = {}

    def module(self, name: str) -> Any:
        if name not in self._loaded:
            path = next(Path(self.daq.OPENDAQ_MODULES_DIR).rglob(f"*{name}_module*"))
            self._loaded[name] = self._instance.module_manager.load_module(str(path))
        return self._loaded[name]

    def discover(self) -> dict[str, str]:
        names = dict.fromkeys(name for scheme, name in _MODULES.items() if scheme != "daqref")
        devices = (device for name in names for device in self.module(name).available_devices)
        return {
            str(device.connection_string): f"{device.name} {device.serial_number}".strip()
            for device in devices
        }


class Amplifier:
    def __init__(self, library: Library, address: str) -> None:
        self._library, self._daq, self._address = library, library.daq, urlsplit(address)
        try:
            # The usual `add_device` would first search the network with multicast.
            module = library.module(_MODULES[self._address.scheme])
            self._device = module.create_device(address, None, None)
        except RuntimeError as error:
            raise ProblemError(
                f"{address} cannot be opened ({error}). Check the address, the cable and the power"
            ) from None

    def describe(self) -> dict[str, Any]:
        deadline, before = time.perf_counter() + _ANNOUNCING_TIME, None
        while time.perf_counter() < deadline:
            self._signals = {
                # The streaming protocols write the slashes of an ID as # or *.
                _slashes(s.global_id): s
                for s in self._device.signals_recursive
                if s.domain_signal is not None
            }
            if self._signals and self._signals.keys() == before:
                break
            before = self._signals.keys()
            time.sleep(0.1)
        names = {key: _slashes(signal.name) for key, signal in self._signals.items()}
        info = self._device.info
        return {"name": info.name, "serial": info.serial_number, "signals": names}

    def choose(self, keys: list[str]) -> list[dict[str, Any]]:
        self._chosen = [self._signals[key] for key in keys]
        if self._address.scheme in ("daq.nd", "daq.opcua"):
            self._attach_streaming()
        kind = self._daq.SampleType.Float64
        self._readers = [
            self._daq.StreamReader(signal, value_type=kind, skip_events=False)
            for signal in self._chosen
        ]
        # Over the LT protocol, a signal is described in full only once it is subscribed to.
        deadline = time.perf_counter() + _ANNOUNCING_TIME
        while time.perf_counter() < deadline and not all(map(_drain, self._readers)):
            time.sleep(_CYCLE)
        self._described = [self._description(signal) for signal in self._chosen]
        return self._described

    def _attach_streaming(self) -> None:
        """These protocols carry only the settings. The samples need a second connection."""
        offered = {c.prefix: int(c.port) for c in self._device.info.server_capabilities}
        if not (scheme := next((s for s in ("daq.ns", "daq.lt") if s in offered), None)):
            raise ProblemError("it offers no streaming. Switch that on in the amplifier")
        host = self._address.hostname or ""
        address = f"{scheme}://{f'[{host}]' if ':' in host else host}:{offered[scheme]}"
        self._streaming = self._library.module(_MODULES[scheme]).create_streaming(address, None)
        self._streaming.active = True
        signals = {s.global_id: s for c in self._chosen for s in (c.domain_signal, c)}
        self._streaming.add_signals(list(signals.values()))
        for signal in signals.values():
            mirrored = self._daq.IMirroredSignalConfig.cast_from(signal)
            mirrored.active_streaming_source = self._streaming.connection_string

    def _description(self, signal: Any) -> dict[str, Any]:
        values, clock = signal.descriptor, signal.domain_signal.descriptor
        if not (values and clock) or len(values.dimensions or ()):
            raise ProblemError(f"{signal.name} is not a series of numbers. Choose another signal")
        if clock.rule.type != self._daq.DataRuleType.Linear:
            raise ProblemError(f"{signal.name} has no constant rate. Choose another signal")
        ticks, tick, span = int(clock.rule.parameters["delta"]), clock.tick_resolution, None
        if values.value_range is not None:
            span = (float(values.value_range.low_value), float(values.value_range.high_value))
        return {
            "rate": tick.denominator / (tick.numerator * ticks),
            "ticks": ticks,
            "unit": values.unit.symbol if values.unit else "",
            "range": span if span and span[0] < span[1] else None,
        }

    def stream(self, answer: Callable[..., None]) -> None:
        """Send each signal's samples in unbroken pieces, numbered by the amplifier's clock."""
        for reader in self._readers:
            _drain(reader)
        origins: dict[int, int] = {}
        while True:
            time.sleep(_CYCLE)
            pieces = []
            for row, (reader, about) in enumerate(zip(self._readers, self._described, strict=True)):
                count = max(1, reader.available_count)
                values, ticks, status = reader.read_with_domain(count, 0, True)
                if len(values):
                    origin = origins.setdefault(about["ticks"], int(ticks[0]))
                    numbers = np.rint((ticks - origin) / about["ticks"]).astype(np.int64)
                    cuts = np.flatnonzero(np.diff(numbers) != 1) + 1
                    firsts = numbers[[0, *cuts]].tolist()
                    pieces += zip([row] * len(firsts), firsts, np.split(values, cuts), strict=True)
                changed = status.read_status == self._daq.ReadStatus.Event
                if not status.valid or (changed and self._description(self._chosen[row]) != about):
                    answer(pieces=pieces, time=time.perf_counter())
                    raise ProblemError("its settings were changed during the run")
            if pieces:
                answer(pieces=pieces, time=time.perf_counter())


def _slashes(text: str) -> str:
    return (
        text.replace("#", "/").replace("*", "/") if text.count("#") + text.count("*") > 1 else text
    )


def _drain(reader: Any) -> bool:
    """Discard what a reader holds, and say whether there were samples."""
    found = False
    for _ in range(10):  # a read stops at each change of the signal's description
        found = bool(len(reader.read(max(1, reader.available_count), 0))) or found
    return found


def _request() -> dict[str, Any]:
    """The next request. The input ends when the recorder closes the device, or is killed."""
    if not (line := sys.stdin.buffer.readline()):
        os._exit(0)
    return json.loads(line)


def _serve(answer: Callable[..., None]) -> None:
    library, request = Library(), _request()
    if request.get("discover"):
        return answer(devices=library.discover())
    amplifier = Amplifier(library, request["address"])
    answer(**amplifier.describe())
    answer(signals=amplifier.choose(_request()["signals"]))
    _request()
    threading.Thread(target=_request, daemon=True).start()
    return amplifier.stream(answer)


def main() -> None:
    # The library prints on the standard output, so the answers get a copy of it to themselves.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def answer(**content: Any) -> None:
        pickle.dump(content, output)
        output.flush()

    try:
        _serve(answer)
    except ProblemError as error:
        answer(error=str(error))
    except Exception as error:
        answer(error=f"the openDAQ library failed ({error})")
    finally:
        os._exit(0)  # the library can crash while it shuts down


if __name__ == "__main__":
    main()
