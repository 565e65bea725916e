"""One thread for each device, which keeps it connected and passes on all that it reads."""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.device import Block, Device, Reading, Stream

_RETRY = 0.25
_SLOWEST_RETRY = 1.0
_DRAINING_TIME = 4.0
NOTHING_TO_READ = (
    "sends nothing that can be read. Check its cable, and its driver and keys in rig.toml, such as "
    "`baudrate`, `poll` or `talker`"
)


def silence_limit(rate: float) -> float:
    """How long [s] a device may be quiet before it counts as silent."""
    return max(1.0, 5 / rate)


def _rows_of(content: Block | list[Reading]) -> int:
    return content.lost + content.values.shape[1] if isinstance(content, Block) else 0


@dataclass(frozen=True)
class Fault:
    """Why a device failed, as the operator is told."""

    text: str


Content = Stream | Block | list[Reading] | Notice | Fault


@dataclass(frozen=True)
class Message:
    """What a device's thread passes on, at the `time.perf_counter()` `time`.

    A `Stream` as the content means that the device was started, just after `time`.
    """

    device: Device
    time: float
    content: Content


class ReaderThread(threading.Thread):
    """Opens its device at once, and starts it when `go` is set."""

    def __init__(
        self,
        device: Device,
        post: Callable[[Message], None],
        go: threading.Event,
        halt: threading.Event,
    ) -> None:
        # A driver stuck in a system call must not keep the program alive.
        super().__init__(name=device.setup.entry.name, daemon=True)
        self.device, self._post, self._go, self._halt = device, post, go, halt
        self.answered = threading.Event()
        self.stream: Stream | None = None
        self.fault = "it did not answer in time"

    def run(self) -> None:
        retry = _RETRY
        while not self._halt.is_set():
            began = time.perf_counter()
            try:
                self._serve()
            except Exception as error:
                plain = isinstance(error, IcetankError | OSError)
                text = str(error) if plain else f"{type(error).__name__}: {error}"
                self.fault = text.rstrip(".")
                self._send(Fault(self.fault))
            finally:
                with contextlib.suppress(Exception):  # closing an unplugged device may fail
                    self.device.close()
            self.answered.set()
            lasted = time.perf_counter() - began > 2 * _SLOWEST_RETRY
            retry = 0.05 if lasted else min(max(1.5 * retry, _RETRY), _SLOWEST_RETRY)
            self._halt.wait(retry)

    def _serve(self) -> None:
        stream = self.device.open()
        first = self.stream = self.stream or stream
        if (stream.rate, stream.inputs) != (first.rate, first.inputs):
            raise IcetankError("it came back with another rate or other inputs. Start a new run")
        self.answered.set()
        self._go.wait()
        if self._halt.is_set():
            return
        starting = time.perf_counter()
        self.device.start()
        self._post(Message(self.device, starting, stream))
        last_received = started = time.perf_counter()
        rows = 0
        while not self._halt.is_set():
            if content := self._read():
                self._send(content)
                last_received, rows = time.perf_counter(), rows + _rows_of(content)
            elif time.perf_counter() - last_received > 3 * silence_limit(stream.rate):
                raise IcetankError(f"it {NOTHING_TO_READ}")
        # After a stall of the computer, the device's buffer can hold seconds of the run.
        halted = time.perf_counter()
        expected_rows = (halted - started - 0.05) * stream.rate if stream.timing == "counted" else 0
        while content := self._read():
            self._send(content)
            rows += _rows_of(content)
            if rows >= expected_rows or time.perf_counter() - halted > _DRAINING_TIME:
                return

    def _read(self) -> Block | list[Reading] | None:
        try:
            return self.device.read()
        finally:
            for notice in self.device.take_reports():
                self._send(notice)

    def _send(self, content: Content) -> None:
        self._post(Message(self.device, time.perf_counter(), content))
