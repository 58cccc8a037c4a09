"""Where tasks run: in processes on this machine, or on a Dask cluster.

A task always has one BLAS and one torch thread, because their sums depend on the thread count. Spare cores
go to the Numba kernels, whose results do not. So no result depends on the number of workers.
"""

import atexit
import functools
import gc
import importlib
import logging
import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from eegaware.errors import InputError, check, require
from eegaware.runtime.progress import show_log, track

T = TypeVar("T")
R = TypeVar("R")
log = logging.getLogger(__name__)

_MOST_AUTOMATIC_WORKERS = 8  # each holds its own copy of a fold's rows
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_ONE_TASK_AT_A_TIME = threading.RLock()  # thread limits and torch's random state belong to the process


@dataclass(frozen=True)
class Compute:
    """The base class of the ways to run independent tasks. The config group ``compute`` chooses one."""

    def map(self, function: Callable[[T], R], items: Sequence[T], description: str) -> list[R]:
        """Apply ``function`` to every item and return the results in order. ``description`` labels the progress."""
        results = dict(self.each(function, items, description))
        return [results[index] for index in range(len(items))]

    def each(
        self, function: Callable[[T], R], items: Sequence[T], description: str
    ) -> Iterator[tuple[int, R]]:
        """Apply ``function`` to every item, and yield (index of the item, result) as each task ends."""
        return track(self._run(function, items), description, len(items)) if items else iter(())

    @contextmanager
    def beside(self, function: Callable[[T], R], item: T) -> Iterator[Callable[[], R]]:
        """Let a spare worker compute ``function(item)`` while the block runs.

        The block receives a function that waits for the result and returns it. Without a spare worker, calling that
        function does the work.
        """
        yield lambda: _run_task(function, 0, item, 1)[1]

    def started(self, modules: Sequence[str]) -> AbstractContextManager[object]:
        """Let the workers start and import ``modules`` while the block prepares their first tasks."""
        return nullcontext()

    @property
    def shares_kernels(self) -> bool:
        """Whether tasks run in other processes, which load the kernels that this one has compiled."""
        return False

    def check(self) -> None:
        """Raise ``InputError`` before any work if tasks could not run, as when a cluster does not answer."""

    def _run(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[tuple[int, R]]:
        raise NotImplementedError


@dataclass(frozen=True)
class Local(Compute):
    """Runs tasks in ``workers`` processes on this machine, which together use at most ``threads`` cores."""

    workers: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        for name, value in (("workers", self.workers), ("threads", self.threads)):
            check(
                value is None or value >= 1, f"compute.{name}={value}: use 1 or more, or null for automatic."
            )

    @contextmanager
    def beside(self, function: Callable[[T], R], item: T) -> Iterator[Callable[[], R]]:
        if self._runs_in_this_process(1):
            with super().beside(function, item) as result:
                yield result
        else:
            with self._submitted(function, [item], 1) as results:
                yield lambda: dict(results)[0]

    def started(self, modules: Sequence[str]) -> AbstractContextManager[object]:
        if self._workers == 1:
            return nullcontext()
        return self._submitted(import_modules, [modules] * self._workers, 1)

    @property
    def shares_kernels(self) -> bool:
        return self._workers > 1

    @property
    def _cores(self) -> int:
        import joblib

        return self.threads or joblib.cpu_count()

    @property
    def _workers(self) -> int:
        return min(self.workers or _MOST_AUTOMATIC_WORKERS, self._cores)

    def _runs_in_this_process(self, tasks: int) -> bool:
        """Whether to do without workers. A single task is worth sending only to workers that already run."""
        return self._workers == 1 or (tasks == 1 and not multiprocessing.active_children())

    def _run(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[tuple[int, R]]:
        cores = self._cores
        if self._runs_in_this_process(len(items)):
            yield from (_run_task(function, index, item, cores) for index, item in enumerate(items))
        else:
            with self._submitted(function, items, cores // min(self._workers, len(items))) as results:
                yield from results

    @contextmanager
    def _submitted(
        self, function: Callable[[T], R], items: Sequence[T], threads: int
    ) -> Iterator[Iterator[tuple[int, R]]]:
        """Send the tasks to the workers and yield their results. Unfinished tasks are cancelled after the block."""
        import joblib

        _patch_cancellation_in_loky()
        # loky starts fresh interpreters, never forks, and keeps them from one stage to the next.
        with joblib.parallel_config("loky", inner_max_num_threads=self._cores):
            pool = joblib.Parallel(
                self._workers,
                return_as="generator_unordered",
                max_nbytes=None,
                initializer=_start_worker,
                initargs=(os.getpid(), log.isEnabledFor(logging.INFO)),
            )
            results = pool(
                joblib.delayed(_run_task)(function, i, item, threads) for i, item in enumerate(items)
            )
        try:
            yield results
            if pool.n_completed_tasks == len(items):
                list(results)  # or closing would stop workers that the next stage can use
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib reports the tasks that it gives up
                results.close()


@dataclass(frozen=True)
class Dask(Compute):
    """Runs tasks on the Dask cluster whose scheduler is at ``address``, with ``threads`` cores for each."""

    address: str | None = None
    timeout: float = 5.0
    threads: int = 1

    def __post_init__(self) -> None:
        check(self.address, "compute=dask needs the scheduler's address: compute.address=tcp://host:8786.")

    def check(self) -> None:
        self._connect().close()

    def _connect(self) -> Any:
        distributed = require("distributed", "dask")
        try:
            return distributed.Client(self.address, timeout=self.timeout, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"compute.address={self.address}: no Dask scheduler answered within {self.timeout:g} s. "
                "Start one with `dask scheduler`, correct the address, or use compute=local."
            ) from error

    def _run(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[tuple[int, R]]:
        with self._connect() as client:
            if not client.nthreads():
                log.warning("The cluster has no worker yet; waiting for one.")
            futures = [
                client.submit(_run_task, function, index, _Opaque(item), self.threads, pure=False)
                for index, item in enumerate(items)
            ]
            for _, result in require("distributed", "dask").as_completed(
                futures, with_results=True, loop=client.loop
            ):
                yield result


class _Opaque:
    """Keeps Dask from walking through an argument and rebuilding its tuples and dataclasses."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _run_task(function: Callable[[Any], R], index: int, item: Any, threads: int) -> tuple[int, R]:
    """Run one task with one BLAS thread and ``threads`` Numba threads, and return its index and result."""
    import numba
    import scipy.linalg  # noqa: F401  # it brings its own BLAS, which must be loaded to be limited

    with _ONE_TASK_AT_A_TIME, _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas"):
        before = numba.get_num_threads()
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        try:
            return index, function(item.value if isinstance(item, _Opaque) else item)
        finally:
            numba.set_num_threads(before)


@functools.lru_cache(1)
def _thread_pools(imported_modules: int) -> Any:
    """The thread pools of the loaded libraries.

    Finding them takes longer than a short task, so they are looked for again only after an import.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def import_modules(modules: Sequence[str]) -> None:
    """Import ``modules``. After ``collect_rarely``, the garbage collector never looks at what they create."""
    missing = [module for module in modules if module not in sys.modules]
    paused = missing and gc.isenabled() and gc.get_threshold()[0] == _OBJECTS_BETWEEN_COLLECTIONS
    if paused:
        gc.disable()
    try:
        for module in missing:
            importlib.import_module(module)
    finally:
        if paused:
            gc.freeze()
            gc.enable()


def collect_rarely() -> None:
    """Make garbage collection rare. This is for our own processes, not for a caller's.

    With Python's default, a quarter of the time of the imports goes into looking for garbage.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the last collection would take apart what is about to end anyway


@functools.cache
def _patch_cancellation_in_loky() -> None:
    """Keep loky from printing a KeyError above our own error message when tasks are cancelled.

    loky drops cancelled tasks from its table but not from its queue, and then looks them up. It has no public way
    to avoid that, so the step that reads the queue is skipped when the table is empty.
    """
    from joblib.externals.loky.process_executor import _ExecutorManagerThread as Manager

    queue_next_task = Manager.add_call_item_to_queue
    Manager.add_call_item_to_queue = lambda self: queue_next_task(self) if self.pending_work_items else None


def _start_worker(parent: int, verbose: bool) -> None:
    """Set up a new worker, and make it exit when the process ``parent`` ends, even if that one is killed."""
    from joblib.externals.loky import process_executor

    # loky replaces a worker that grows by 300 MB, which importing torch does, so each fold would import it anew.
    # The limit has no public setting.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    atexit.register(os._exit, 0)  # taking torch apart would keep the finished command waiting for seconds
    collect_rarely()
    if verbose:
        show_log(bars=False)

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=exit_with_parent, daemon=True).start()
