"""Runs a study's replications here, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import lru_cache
from itertools import islice
from typing import Any

from bushfire_pyomo.errors import InputError, SolveError
from bushfire_pyomo.studies.packing import pack_for_cluster, pack_for_processes, unpack
from bushfire_pyomo.studies.replication import Job, Replicator
from bushfire_pyomo.studies.table import Replication

Key = tuple[int, int]
LOST = "The finished replications are stored: run the same command again to go on."
# Pyomo captures a solver's output by swapping the process's streams, which hangs if two threads do it.
_ONE_AT_A_TIME = threading.Lock()


def replicate_all(job: Job, keys: list[Key], workers: int, scheduler: str | None) -> Iterator[Replication]:
    """The replications with these keys, in the order in which they finish."""
    if not keys:
        return iter(())
    if scheduler is not None:
        return _on_cluster(job, keys, scheduler)
    if min(workers, len(keys)) > 1:
        return _in_processes(pack_for_processes(job), keys, min(workers, len(keys)))
    replicator = Replicator(job)
    return (replicator.replicate(*key) for key in keys)


@lru_cache(maxsize=1)
def _replicator(packed: bytes) -> Replicator:
    return Replicator(unpack(packed))


def _replicate(packed: bytes, key: Key) -> Replication:
    with _ONE_AT_A_TIME:
        return _replicator(packed).replicate(*key)


def _stream(
    submit: Callable[[Key], Any], first_done: Callable[[set[Any]], Any], keys: list[Key], ahead: int
) -> Iterator[Replication]:
    """Keeps only a few tasks in flight, so that a study of any size takes the same memory."""
    waiting, running = iter(keys), set[Any]()
    while running := running | {submit(key) for key in islice(waiting, ahead - len(running))}:
        done, running = first_done(running)
        for future in done:
            yield future.result()


def _in_processes(packed: bytes, keys: list[Key], workers: int) -> Iterator[Replication]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield from _stream(
            lambda key: pool.submit(_replicate, packed, key),
            lambda running: wait(running, return_when=FIRST_COMPLETED),
            keys,
            2 * workers,
        )
    except BrokenProcessPool:
        raise SolveError(
            f'A worker process died. {LOST} A script that starts a study needs `if __name__ == "__main__":`.'
        ) from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent does, however that ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(job: Job, keys: list[Key], scheduler: str) -> Iterator[Replication]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install the extra: pip install -e ".[cluster]".') from None
    packed = pack_for_cluster(job)
    try:
        client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one, or correct the address."
        ) from None
    with client:
        # A task, not scattered data, so that the scheduler can make it again if its worker is lost.
        sent = client.submit(bytes, packed)
        try:
            yield from _stream(
                lambda key: client.submit(_replicate, sent, key, pure=False),
                lambda running: distributed.wait(running, return_when="FIRST_COMPLETED"),
                keys,
                max(4 * len(client.nthreads()), 64),
            )
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise SolveError(f"The cluster lost a replication ({error}). {LOST}") from None
