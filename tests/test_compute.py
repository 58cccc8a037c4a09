"""Workers that start early, and work beside the main process."""

import os
import subprocess
import sys

import numba
from threadpoolctl import threadpool_info, threadpool_limits

from eegaware.compute import Local

WITH_WORKERS = """
import multiprocessing, os, pickle, signal, sys, threading, time
from concurrent.futures import BrokenExecutor
import pytest
from joblib.externals.loky.process_executor import _ExecutorManagerThread as Manager
from eegaware.compute import Local

# As on a busy machine, a task can be given up before it is handed on.
wait = Manager.wait_result_broken_or_wakeup
Manager.wait_result_broken_or_wakeup = lambda self: (wait(self), time.sleep(0.02))[0]

def workers():
    return {child.pid for child in multiprocessing.active_children()}

compute = Local(2, 2)
with compute.started(["colorsys"]):
    early = workers()
    here, there = compute.map(lambda _: (os.getpid(), "colorsys" in sys.modules), [0, 1], "")
    assert here[0] == os.getpid() and there == (*early, True)
    with compute.beside(lambda value: (os.getpid(), value), 7) as result:
        assert compute.map(abs, range(-200, 0), "") == list(range(200, 0, -1))
        assert result() == (*early, 7) and workers() == early
    with compute.beside(time.sleep, 600):
        pass
assert not workers() & early, "work that nobody waits for is given up"

def fail_or_wait(item):
    return time.sleep(600) if item else 1 / item

for function, items, error in [
    (fail_or_wait, [0, 1, 1], ZeroDivisionError),  # here, while the worker is busy
    (lambda item: 1 / item, [1, 0, *[1] * 50], ZeroDivisionError),  # in the worker
    (lambda item: item or os._exit(1), [1, 0], BrokenExecutor),
    (str, [1, threading.Lock()], pickle.PicklingError),
]:
    with pytest.raises(error):
        compute.map(function, items, "")
assert compute.map(abs, [-1, -2], "") == [1, 2]

os.kill(*workers(), signal.SIGKILL)
while workers():
    time.sleep(0.01)
time.sleep(0.2)
items = [[], []]
assert compute.map(lambda item: item.append(1) or item, items, "") == [[1], [1]], "a new worker takes over"
assert items == [[], []], "this process too works on copies"
with compute.beside(time.sleep, 600):
    pass
"""


def test_this_process_shares_tasks_with_workers_that_survive_errors_and_never_hold_up_the_end():
    done = subprocess.run([sys.executable, "-c", WITH_WORKERS], capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "")


def test_one_worker_is_this_process_which_keeps_its_threads():
    compute, threads = Local(1, 1), numba.get_num_threads()
    with compute.started(["no_such_module"]), compute.beside(lambda _: os.getpid(), None) as result:
        assert result() == os.getpid()
    assert compute.map(lambda _: numba.get_num_threads(), [0], "") == [1]
    assert numba.get_num_threads() == threads


def test_a_task_has_one_blas_thread_and_the_caller_keeps_its_own():
    def blas_threads(_=None):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    compute = Local(1, 1)
    compute.map(abs, [0], "")
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        assert compute.map(blas_threads, [0, 1], "") == [{1}, {1}]
        assert blas_threads() == before


def test_importing_leaves_the_garbage_collector_running_even_after_an_error():
    script = (
        "import gc; from contextlib import suppress\n"
        "from eegaware.runtime.process import import_modules, tune_process\n"
        "before = gc.get_freeze_count(); import_modules(['colorsys']); assert gc.get_freeze_count() <= before\n"
        "tune_process()\n"
        "with suppress(ImportError): import_modules(['sched', 'no_such_module'])\n"
        "assert gc.get_freeze_count() > before and gc.isenabled()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
