"""Timing the requests to an instrument that is polled at a constant rate."""

import time


def late_answers(timeout: float) -> str:
    """The problem that a driver reports when an answer comes after its time limit [s]."""
    return (
        f"sent an answer after its timeout of {timeout:g} s, and that answer was not used. "
        "If this is common, raise `timeout`"
    )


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
