"""Work on threads that stops promptly when its caller is interrupted."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_local = threading.local()
on_progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)


def report_progress(done: int, total: int) -> None:
    """Report the progress of a solver that takes long enough to be watched."""
    if listener := on_progress.get():
        listener(done, total)


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def checkpoint() -> None:
    """Give up if nobody awaits this thread's result. Long loops call it."""
    if any(stop.is_set() for stop in getattr(_local, "stops", ())):
        raise CancelledError


def map_on_threads(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Iterator[Result]:
    """Yield the function's result for each item, in order."""
    if workers == 1:
        yield from map(function, items)
        return
    stop = threading.Event()
    context = copy_context()  # numpy's error state lives there
    stops = (*getattr(_local, "stops", ()), stop)
    pool = ThreadPoolExecutor(workers, initializer=lambda: setattr(_local, "stops", stops))
    try:
        yield from pool.map(lambda item: context.copy().run(function, item), items)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def one_thread_a_product() -> AbstractContextManager[object]:
    """Keep each matrix product on its caller's thread, while our own threads fill the cores."""
    from threadpoolctl import threadpool_limits  # takes a moment to find the libraries

    return threadpool_limits(1, "blas")
