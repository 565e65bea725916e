"""Sharing many like jobs between this process and one more for each further core."""

import math
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

# A new process spends a second or two on its imports, so it must have this long [s] to help.
_WORTH_A_PROCESS = 3.0
_MOST_HELPERS = 7
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_work: Callable[[Any], Any]


def parallel_map(
    work: Callable[[Job], Result], jobs: Sequence[Job], *, alone: bool = False
) -> Iterator[tuple[Job, Result]]:
    """Each job with its result, in no set order. `work` must be fit to pickle."""
    waiting, times, pool, helpers = deque(jobs), [], None, 0
    running: dict[Future[Result], Job] = {}
    try:
        while waiting or running:
            if waiting:
                job, started = waiting.popleft(), time.perf_counter()
                result = work(job)
                times.append(time.perf_counter() - started)
                yield job, result
            # The first job also pays for imports, so it says little of the rest.
            if not alone and not pool and len(times) > 1:
                left = len(waiting) * sum(times[1:]) / len(times[1:])
                if helpers := _helpers(left):
                    pool = _pool(work, helpers)
            while pool and len(waiting) > 1 and len(running) < 3 * helpers:
                job = waiting.pop()
                running[pool.submit(_do, job)] = job
            for done in wait(running, 0 if waiting else None, FIRST_COMPLETED).done:
                job = running.pop(done)
                # If a helper died, its job is done here; a true error is then raised here too.
                yield job, work(job) if done.exception() else done.result()
                if pool and done.exception():
                    pool.shutdown(kill_workers=True)
                    waiting.extend(running.values())
                    pool, alone, running = None, True, {}
                    break
    finally:
        if pool:
            pool.shutdown(kill_workers=bool(running))


def _helpers(seconds_left: float) -> int:
    if (useful := math.floor(seconds_left / _WORTH_A_PROCESS)) < 1:
        return 0
    from loky import cpu_count

    return min(cpu_count() - 1, useful, _MOST_HELPERS)


def _pool(work: Callable[[Any], Any], helpers: int) -> Any:
    # Unlike the standard library's pool, loky never runs a user's script again in each process.
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(helpers, initializer=_begin, initargs=(work,), env=_ONE_THREAD)


def _begin(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _do(job: Any) -> Any:
    return _work(job)
