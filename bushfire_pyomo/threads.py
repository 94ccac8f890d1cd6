"""Runs independent jobs on all cores. Each job's result must not depend on which thread takes it."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")
# More would only queue for the interpreter's lock.
MOST_THREADS = 8


def in_threads(work: Callable[[Job], Result], jobs: Sequence[Job], worthwhile: bool = True) -> list[Result]:
    """The variable NUMBA_NUM_THREADS limits how many threads are used."""
    threads = min(_cores(), MOST_THREADS, len(jobs))
    if threads < 2 or not worthwhile:
        return list(map(work, jobs))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, jobs))


def meanwhile(work: Callable[[], Result], worthwhile: bool = True) -> Callable[[], Result]:
    """Begins the work in another thread. What it returns waits for the result."""
    if _cores() < 2 or not worthwhile:
        result = work()
        return lambda: result
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future.result


def _cores() -> int:
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(os.environ.get("NUMBA_NUM_THREADS") or own or 1)
