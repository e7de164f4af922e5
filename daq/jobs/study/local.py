"""Runs tasks on this computer's cores."""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from typing import TypeVar

Item = TypeVar("Item")
ATTEMPTS = 2
LOST = "its worker died each time, perhaps for lack of memory; try it alone with `gcvuv process`"
_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_locally(
    work: Callable[[Item], str], items: Sequence[Item], workers: int
) -> Generator[tuple[Item, str], None, None]:
    """Gives each item with its error, as it ends.

    Every worker is a pool of its own, since a death breaks a whole pool and hides the cause.
    """
    waiting = deque((item, 1) for item in items)
    idle: list[ProcessPoolExecutor] = []
    busy: dict[Future[str], tuple[ProcessPoolExecutor, Item, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pool = idle.pop() if idle else _new_worker()
                try:
                    future = pool.submit(work, waiting[0][0])
                except BrokenExecutor:  # it died between two items
                    pool.shutdown()
                else:
                    busy[future] = (pool, *waiting.popleft())
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                pool, item, attempt = busy.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    idle.append(pool)
                    yield item, future.result()
                    continue
                pool.shutdown()
                if attempt < ATTEMPTS:
                    waiting.append((item, attempt + 1))
                else:
                    yield item, LOST
    finally:
        for pool in (*idle, *(each[0] for each in busy.values())):
            pool.shutdown(cancel_futures=True)


def _new_worker() -> ProcessPoolExecutor:
    # Windows can only spawn, and a fork would copy HDF5's and BLAS's locks.
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare_worker)


def _prepare_worker() -> None:
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
