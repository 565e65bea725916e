"""A window's connection to the recording process."""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client
from pathlib import Path
from typing import Any, BinaryIO

from ..engine.feed import Packet
from ..engine.live_formulas import LiveFormulas
from .endpoint import Address, Job, Update, private_file

_POLL = 0.025
_CONNECTION_ERRORS = (OSError, EOFError, AuthenticationError)


def _open_log(folder: Path) -> BinaryIO:
    try:
        return private_file(folder, ".log").open("wb")
    except OSError:  # a viewer may hold the last log, and the run matters more than its log
        return Path(os.devnull).open("wb")


class RemoteRecorder:
    """Sends orders to the recording process and receives its updates, without blocking.

    `update` is the latest update. `sink` is called with the samples, on another thread. If the
    connection was lost, `lost` has the message for the operator. `absent` means that no process was
    found at the address.
    """

    def __init__(
        self, folder: Path, address: Address, child: Any, sink: Callable[[Packet], None]
    ) -> None:
        self._folder, self._address, self._child, self._sink = folder, address, child, sink
        self._orders: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._ordered = self._answered = 0
        self._leaving = False
        self.refusals: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.update: Update | None = None
        self.heard = time.monotonic()
        self.lost: str | None = None
        self.absent = False
        self._thread = threading.Thread(target=self._exchange, daemon=True)
        self._thread.start()

    @classmethod
    def launch(cls, job: Job, sink: Callable[[Packet], None]) -> "RemoteRecorder":
        folder, address = Path(job.folder), Address.new()
        detached: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            detached = {
                "creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
            }
        with _open_log(folder) as log:
            command = [sys.executable, "-P", "-m", f"{__package__}.service"]
            child = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, **detached
            )
        assert child.stdin is not None
        with child.stdin:  # not the command line, which other users can read
            child.stdin.write(
                json.dumps({"job": asdict(job), "address": asdict(address)}).encode("ascii")
            )
        return cls(folder, address, child, sink)

    @classmethod
    def attach(cls, folder: Path, sink: Callable[[Packet], None]) -> "RemoteRecorder | None":
        address = Address.of(folder)
        return address and cls(folder, address, None, sink)

    def send(self, *order: Any) -> None:
        """Queue an order: the name of one of the recorder's methods, and its arguments."""
        self._ordered += 1
        self._orders.put(order)

    @property
    def obeyed(self) -> bool:
        """Whether the recorder has answered every order, so that later samples follow them."""
        return self._answered == self._ordered

    def leave(self) -> None:
        """Send the remaining orders and disconnect. A run that is being recorded continues."""
        self._leaving = True
        self._thread.join(0.5)

    def _exchange(self) -> None:
        formulas = None
        try:
            with self._connect() as connection:
                while not (self.update and self.update.finished):
                    leaving = self._leaving
                    orders = [self._orders.get() for _ in range(self._orders.qsize())]
                    connection.send(orders)
                    update: Update = connection.recv()
                    formulas = formulas or LiveFormulas(update.derived)
                    for packet in (*update.packets, *formulas.follow(update.packets)):
                        self._sink(packet)
                    for refusal in update.refusals:
                        self.refusals.put(refusal)
                    self.update, self.heard = update, time.monotonic()
                    self._answered += len(orders)
                    if leaving:
                        break
                    time.sleep(_POLL)
        except _CONNECTION_ERRORS:
            if self._child is None and self.update is None:
                self.absent = True  # the process was killed before it could remove its address
            else:
                self.lost = (
                    "The recording process has ended unexpectedly. All data except the last second "
                    "are in runs/. Zero and start again. The cause may be in "
                    f"{private_file(self._folder, '.log')}."
                )
            self._address.withdraw(self._folder)
        if self._child:
            self._child.wait()

    def _connect(self) -> Any:
        while True:
            try:
                return Client(self._address.endpoint, authkey=self._address.key.encode("ascii"))
            except (FileNotFoundError, ConnectionRefusedError):
                if self._child is None or self._child.poll() is not None:
                    raise
                time.sleep(0.05)  # it is still starting
