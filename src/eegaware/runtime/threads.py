"""Share work among threads."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import numba

T = TypeVar("T")
_LEAST_SAMPLES_PER_THREAD = 2**13  # less work than this does not pay for waking a thread
_MOST_SAMPLES_PER_STEP = 2**17  # more work at once would leave threads idle at the end
_this_thread = threading.local()


def spread(work: Callable[..., None], tasks: int, samples: int, *arguments: Any) -> None:
    """Cover ``range(tasks)`` with calls of ``work(start, stop, *arguments)`` on several threads.

    ``samples`` is the cost of one task, as the number of samples whose neighbour search would take as long. The
    number of threads is Numba's setting, but the threads are Python's. Unlike ``prange``, they need no compilation,
    survive a fork and may be started from several threads at once. A nested call stays on its thread.
    """
    threads = min(_available_threads(), tasks, tasks * samples // _LEAST_SAMPLES_PER_THREAD)
    if threads <= 1:
        work(0, tasks, *arguments)
        return
    step = max(1, min(math.ceil(tasks / (4 * threads)), _MOST_SAMPLES_PER_STEP // samples))
    starts, faults = iter(range(0, tasks, step)), {}

    def take_turns() -> None:
        _this_thread.busy, start = True, -1
        try:
            for start in starts:
                work(start, min(start + step, tasks), *arguments)
        except BaseException as fault:
            faults[start] = fault
            deque(starts, maxlen=0)  # nothing is left for the other threads
        finally:
            _this_thread.busy = False

    helpers = [_pool(os.getpid()).submit(take_turns) for _ in range(threads - 1)]
    take_turns()
    wait([helper for helper in helpers if not helper.cancel()])
    if faults:
        raise faults[min(faults)]


def ahead(items: Iterable[T]) -> Iterator[T]:
    """Yield the items in order. If a core is free, the next item is produced while the current one is in use."""
    remaining = iter(items)
    if _available_threads() == 1:
        yield from remaining
        return
    with ThreadPoolExecutor(1, initializer=setattr, initargs=(_this_thread, "busy", True)) as pool:
        next_item = pool.submit(list, islice(remaining, 1))
        while made := next_item.result():
            next_item = pool.submit(list, islice(remaining, 1))
            yield made.pop()


def _available_threads() -> int:
    return 1 if getattr(_this_thread, "busy", False) else numba.get_num_threads()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """The thread pool of the process with this id, since a forked process needs a new one.

    The pool is kept between calls, because a new thread starts on its parent's core.
    """
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
