"""Share a range of tasks among threads."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba

_THREAD_SAMPLES = 2**13  # less work than this does not pay for starting a thread
_this_thread = threading.local()


def spread(work: Callable[..., None], tasks: int, samples: int, *arguments: Any) -> None:
    """Cover ``range(tasks)`` with calls of ``work(start, stop, *arguments)``.

    ``samples`` is the cost of one task, as the number of samples whose neighbour search would take as long.
    The count is Numba's but the threads are Python's, which compile faster than ``prange``, survive a fork
    and may be started from several threads at once. A call from within ``work`` stays on its thread.
    """
    nested = getattr(_this_thread, "busy", False)
    threads = 1 if nested else min(numba.get_num_threads(), tasks, tasks * samples // _THREAD_SAMPLES)
    if threads <= 1:
        work(0, tasks, *arguments)
        return
    step = math.ceil(tasks / (4 * threads))
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_this_thread, "busy", True))
    try:
        jobs = [pool.submit(work, at, min(at + step, tasks), *arguments) for at in range(0, tasks, step)]
        for job in jobs:
            job.result()
    finally:
        pool.shutdown(cancel_futures=True)
