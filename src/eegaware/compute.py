"""Where tasks run: in processes on this machine, or on a Dask cluster.

A task always has one BLAS and one torch thread, because their sums depend on the thread count. Spare cores
go to the Numba kernels, whose results do not. So no result depends on the number of workers.
"""

import functools
import logging
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from eegaware.errors import InputError, check, require
from eegaware.runtime.process import import_modules
from eegaware.runtime.progress import track
from eegaware.runtime.workers import Workers, copied

T = TypeVar("T")
R = TypeVar("R")
log = logging.getLogger(__name__)

_MOST_AUTOMATIC_WORKERS = 8  # each holds its own copy of a fold's rows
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
        yield lambda: _run_task(function, (0, item), 1)[1]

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
    """Runs tasks in ``workers`` processes, of which this is one. Together they use at most ``threads`` cores."""

    workers: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        for name, value in (("workers", self.workers), ("threads", self.threads)):
            check(
                value is None or value >= 1, f"compute.{name}={value}: use 1 or more, or null for automatic."
            )

    @contextmanager
    def beside(self, function: Callable[[T], R], item: T) -> Iterator[Callable[[], R]]:
        if self._workers == 1:
            with super().beside(function, item) as result:
                yield result
        else:
            with self._others.sending() as send:
                call = send(_run_task, *copied((function, (0, item))), 1)
                yield lambda: call.result()[1]

    @contextmanager
    def started(self, modules: Sequence[str]) -> Iterator[None]:
        with self._others.sending() as send:
            for _ in range(self._others.count):
                send(import_modules, modules)
            yield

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

    @property
    def _others(self) -> Workers:
        return Workers(self._workers - 1, self._cores)

    def _run(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[tuple[int, R]]:
        processes = min(self._workers, len(items))
        task = functools.partial(_run_task, function, threads=self._cores // processes)
        numbered = list(enumerate(items))
        return map(task, numbered) if processes == 1 else self._others.share(task, numbered)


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
                client.submit(_run_task, function, _Opaque(numbered), self.threads, pure=False)
                for numbered in enumerate(items)
            ]
            for _, result in require("distributed", "dask").as_completed(
                futures, with_results=True, loop=client.loop
            ):
                yield result


class _Opaque:
    """Keeps Dask from walking through an argument and rebuilding its tuples and dataclasses."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _run_task(function: Callable[[T], R], numbered: tuple[int, T] | _Opaque, threads: int) -> tuple[int, R]:
    """Run one task with one BLAS thread and ``threads`` Numba threads, and return its index and result."""
    import numba
    import scipy.linalg  # noqa: F401  # it brings its own BLAS, which must be loaded to be limited

    index, item = numbered.value if isinstance(numbered, _Opaque) else numbered
    with _ONE_TASK_AT_A_TIME, _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas"):
        before = numba.get_num_threads()
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        try:
            return index, function(item)
        finally:
            numba.set_num_threads(before)


@functools.lru_cache(1)
def _thread_pools(imported_modules: int) -> Any:
    """The thread pools of the loaded libraries.

    Finding them takes longer than a short task, so they are looked for again only after an import.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
