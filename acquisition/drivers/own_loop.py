"""Calling a library that uses asyncio, from a device's own thread."""

import asyncio
from collections.abc import Awaitable
from typing import TypeVar

T = TypeVar("T")


class OwnLoop:
    """An event loop that runs only during `run`. In between, the system buffers what arrives."""

    def __init__(self) -> None:
        self._runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
        # The driver's next call fails too, and reports the cause to the operator.
        self._runner.get_loop().set_exception_handler(lambda *_: None)

    def run(self, work: Awaitable[T], timeout: float | None) -> T:
        """The result of `work`. Raises `TimeoutError` after `timeout` [s]."""
        return self._runner.run(asyncio.wait_for(work, timeout))

    def close(self) -> None:
        self._runner.close()
