"""Share similar jobs between this process and one worker process for each further core."""

import math
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

# A worker needs a second or two for its imports, so each must have this much work [s].
_WORTH_A_PROCESS = 3.0
_MOST_WORKERS = 7
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_work: Callable[[Any], Any]


def parallel_map(
    work: Callable[[Job], Result], jobs: Sequence[Job], *, alone: bool = False
) -> Iterator[tuple[Job, Result]]:
    """Each job with its result, in any order. `work` must be picklable."""
    waiting, times, pool, workers = deque(jobs), [], None, 0
    running: dict[Future[Result], Job] = {}
    try:
        while waiting or running:
            if waiting:
                job, started = waiting.popleft(), time.perf_counter()
                result = work(job)
                times.append(time.perf_counter() - started)
                yield job, result
            # The first job's time includes imports, so it is left out of the estimate.
            if not alone and not pool and len(times) > 1:
                left = len(waiting) * sum(times[1:]) / len(times[1:])
                if workers := _worker_count(left):
                    pool = _pool(work, workers)
            while pool and len(waiting) > 1 and len(running) < 3 * workers:
                job = waiting.pop()
                running[pool.submit(_run_job, job)] = job
            for done in wait(running, 0 if waiting else None, FIRST_COMPLETED).done:
                job = running.pop(done)
                # If a worker failed, its job is repeated here, so a real error is raised here.
                yield job, work(job) if done.exception() else done.result()
                if pool and done.exception():
                    pool.shutdown(kill_workers=True)
                    waiting.extend(running.values())
                    pool, alone, running = None, True, {}
                    break
    finally:
        if pool:
            pool.shutdown(kill_workers=bool(running))


def _worker_count(seconds_left: float) -> int:
    if (useful := math.floor(seconds_left / _WORTH_A_PROCESS)) < 1:
        return 0
    from loky import cpu_count

    return min(cpu_count() - 1, useful, _MOST_WORKERS)


def _pool(work: Callable[[Any], Any], workers: int) -> Any:
    # Unlike the standard library's pool, loky never runs a user's script again in each process.
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(work,), env=_ONE_THREAD
    )


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run_job(job: Any) -> Any:
    return _work(job)
