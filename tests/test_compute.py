"""Workers that start early, and work beside the main process."""

import os
import subprocess
import sys

import numba
from threadpoolctl import threadpool_info, threadpool_limits

from eegaware.compute import Local

WITH_WORKERS = """
import multiprocessing, os, sys, time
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
    while compute.map(lambda _: "colorsys" in sys.modules, [0, 1], "") == [False, False]:
        pass
    with compute.beside(lambda value: (os.getpid(), value), 7) as result:
        assert compute.map(abs, [-1, -2, -3], "") == [1, 2, 3]
        process, value = result()
    assert len(early) == 2 and process in early and value == 7 and workers() == early
    with compute.beside(time.sleep, 600):
        pass
assert not workers() & early, "work that nobody waits for is given up"
assert compute.map(abs, [-1, -2], "") == [1, 2]
with compute.beside(time.sleep, 600):
    pass
"""


def test_early_workers_do_the_later_tasks_and_never_hold_up_the_end():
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
        "import gc; from contextlib import suppress; from eegaware.compute import collect_rarely, import_modules\n"
        "before = gc.get_freeze_count(); import_modules(['colorsys']); assert gc.get_freeze_count() <= before\n"
        "collect_rarely()\n"
        "with suppress(ImportError): import_modules(['sched', 'no_such_module'])\n"
        "assert gc.get_freeze_count() > before and gc.isenabled()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
