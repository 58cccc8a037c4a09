"""Share a range of tasks among threads."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

import numba

T = TypeVar("T")
_THREAD_SAMPLES = 2**13  # less work than this does not pay for starting a thread
_LONGEST_STEP = 2**17  # more work at once would leave threads idle at the end
_this_thread = threading.local()


def spread(work: Callable[..., None], tasks: int, samples: int, *arguments: Any) -> None:
    """Cover ``range(tasks)`` with calls of ``work(start, stop, *arguments)``.

    ``samples`` is the cost of one task, as the number of samples whose neighbour search would take as long.
    The count is Numba's but the threads are Python's, which compile faster than ``prange``, survive a fork
    and may be started from several threads at once. A call from within ``work`` stays on its thread.
    """
    threads = min(_available(), tasks, tasks * samples // _THREAD_SAMPLES)
    if threads <= 1:
        work(0, tasks, *arguments)
        return
    step = math.ceil(min(tasks / (4 * threads), _LONGEST_STEP / samples))
    pool = _pool(threads)
    try:
        jobs = [pool.submit(work, at, min(at + step, tasks), *arguments) for at in range(0, tasks, step)]
        for job in jobs:
            job.result()
    finally:
        pool.shutdown(cancel_futures=True)


def ahead(items: Iterable[T]) -> Iterator[T]:
    """The items in order. With a core to spare, each is made while the one before is in use."""
    remaining = iter(items)
    if _available() == 1:
        yield from remaining
        return
    with _pool(1) as pool:
        coming = pool.submit(list, islice(remaining, 1))
        while made := coming.result():
            coming = pool.submit(list, islice(remaining, 1))
            yield made.pop()


def _available() -> int:
    return 1 if getattr(_this_thread, "busy", False) else numba.get_num_threads()


def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, initializer=setattr, initargs=(_this_thread, "busy", True))
