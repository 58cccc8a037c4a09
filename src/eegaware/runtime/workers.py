"""Worker processes that share a list of tasks with this process.

Importing the libraries takes every process seconds. A main process that only waited for its workers would pay that once
more than there are cores, so it takes tasks itself. The workers are loky's: fresh interpreters, never forks, which are
kept from one list of tasks to the next.
"""

import atexit
import logging
import os
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, TypeVar

from eegaware.runtime.process import tune_process
from eegaware.runtime.progress import show_log

T = TypeVar("T")
R = TypeVar("R")
log = logging.getLogger(__name__)

_IDLE_SECONDS = 300  # after which a worker ends; the next task starts a new one
_SWITCH_SECONDS = 0.0005  # by Python's default, a worker would wait tens of milliseconds for each task
_EXECUTORS: dict[tuple[object, ...], Any] = {}


@dataclass(frozen=True)
class Workers:
    """``count`` processes beside this one, none of which uses more than ``cores`` threads."""

    count: int
    cores: int

    @contextmanager
    def sending(self) -> Iterator[Callable[..., Future[Any]]]:
        """Give the block a function that sends a call to a worker. Calls that outlast the block are given up."""
        key = (os.getpid(), self, log.isEnabledFor(logging.INFO))
        unfinished: set[Future[Any]] = set()

        def send(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
            future = None
            if key in _EXECUTORS:
                with suppress(BrokenExecutor):  # a worker was killed while it was idle
                    future = _EXECUTORS[key].submit(function, *arguments)
            if future is None:
                _EXECUTORS[key] = self._new_executor(verbose=key[-1])
                future = _EXECUTORS[key].submit(function, *arguments)
            unfinished.add(future)
            future.add_done_callback(unfinished.discard)
            return future

        try:
            yield send
        finally:
            if (left := [future for future in list(unfinished) if not future.done()]) and key in _EXECUTORS:
                _kill(_EXECUTORS.pop(key), left)

    def share(self, task: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """Apply ``task`` to every item, in a worker or here, and yield the results in the order in which they end."""
        waiting, ended = deque(items), SimpleQueue[Future[R]]()
        handing_out, with_workers = threading.RLock(), 0

        def hand_out(done: Future[R] | None = None) -> None:
            """Keep the workers busy. This runs again, in loky's thread, whenever one of them has finished."""
            nonlocal with_workers
            with handing_out:
                if done:
                    with_workers -= 1
                    ended.put(done)
                    if done.exception():
                        waiting.clear()
                # A second task spares a worker the wait for it, but near the end it would leave others idle.
                while waiting and with_workers < self.count * (1 + (len(waiting) > 2 * (self.count + 1))):
                    with_workers += 1
                    try:
                        future = send(task, waiting.popleft())
                    except Exception as error:  # loky's thread would only log it, and this one wait for ever
                        (future := Future()).set_exception(error)
                    future.add_done_callback(hand_out)

        def take() -> list[T]:
            with handing_out:
                return [waiting.popleft()] if waiting else []

        with self.sending() as send:
            try:
                taken, own_task, left = take(), copied(task), len(items)
                hand_out()
                while left:
                    if taken:
                        with _switching_often():
                            result = own_task(copied(taken.pop()))
                    else:
                        result = ended.get().result()
                    left -= 1
                    yield result
                    taken = take() if ended.empty() else []
            finally:
                with handing_out:
                    waiting.clear()

    def _new_executor(self, verbose: bool) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        threads = {"OPENBLAS": 1, "MKL": 1, "OMP": self.cores, "NUMBA": self.cores}
        return ProcessPoolExecutor(
            self.count,
            timeout=_IDLE_SECONDS,
            initializer=_start_worker,
            initargs=(os.getpid(), verbose),
            env={f"{library}_NUM_THREADS": str(count) for library, count in threads.items()},
        )


def copied(value: T) -> T:
    """A copy such as a worker gets.

    Another thread pickles what is sent, and would fail if this one meanwhile filled a cached property of it.
    """
    from joblib.externals.loky.backend.reduction import dumps

    return pickle.loads(dumps(value))


@contextmanager
def _switching_often() -> Iterator[None]:
    """Let the threads that serve the workers interrupt this one promptly."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


def _kill(executor: Any, unfinished: Sequence[Future[Any]]) -> None:
    """Stop the workers at once. loky would print a KeyError for a call that it had not yet passed on."""
    deadline = time.monotonic() + 1
    while time.monotonic() < deadline and not all(call.running() or call.done() for call in unfinished):
        time.sleep(0.001)
    executor.shutdown(kill_workers=True)


def _start_worker(parent: int, verbose: bool) -> None:
    """Set up a new worker, and make it exit when the process ``parent`` ends, even if that one is killed."""
    from joblib.externals.loky import process_executor

    # loky replaces a worker that grows by 300 MB, which importing torch does, so each fold would import it anew.
    # The limit has no public setting.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    atexit.register(os._exit, 0)  # taking torch apart would keep the finished command waiting for seconds
    tune_process()
    if verbose:
        show_log(bars=False)

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=exit_with_parent, daemon=True).start()
