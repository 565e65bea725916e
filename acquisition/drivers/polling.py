"""Timing the requests to an instrument that is polled at a constant rate."""

import time


class PollTimer:
    def __init__(self, rate: float) -> None:
        self._period = 1 / rate
        self._next = time.perf_counter()

    def wait(self) -> bool:
        """Sleep until the next request is due, but at most 0.2 s; say whether it is due."""
        left = self._next - time.perf_counter()
        time.sleep(min(max(left, 0), 0.2))
        if left > 0.2:
            return False
        self._next = max(self._next + self._period, time.perf_counter())
        return True
