import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from eegaware.runtime import threads


@pytest.mark.parametrize("cores", [1, 2])
def test_items_made_ahead_keep_their_order_and_their_error(monkeypatch, cores):
    monkeypatch.setattr(threads.numba, "get_num_threads", lambda: cores)
    makers, taken = [], []

    def make():
        for item in (None, 0, 1, 2, 3):
            makers.append(threading.get_ident())
            yield item
        raise ValueError("the end")

    with pytest.raises(ValueError, match="the end"):
        for item in threads.ahead(make()):
            taken.append(item)
            assert len(makers) <= len(taken) + 1
    assert taken == [None, 0, 1, 2, 3]
    assert (threading.get_ident() in makers) == (cores == 1)


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.setattr(threads.numba, "get_num_threads", lambda: 3)


def covered(tasks, samples=2**13):
    done = []
    threads.spread(lambda start, stop: done.extend(range(start, stop)), tasks, samples)
    return sorted(done)


def test_every_task_is_done_once_whichever_threads_ask_at_once(three_cores):
    jobs = [(tasks, samples) for tasks in (0, 1, 2, 7, 100) for samples in (1, 2**13, 2**20)]
    with ThreadPoolExecutor(4) as callers:
        assert list(callers.map(lambda job: covered(*job), jobs)) == [list(range(n)) for n, _ in jobs]


def test_the_earliest_fault_is_raised_and_ends_the_work(three_cores):
    later_failed, begun = threading.Event(), []

    def work(start, stop):
        begun.append(start)
        if start == 0:
            assert later_failed.wait(60)
        later_failed.set()
        raise ValueError(f"task {start}")

    with pytest.raises(ValueError, match="task 0"):
        threads.spread(work, 100, 2**20)
    assert len(begun) <= 3 and covered(5) == [0, 1, 2, 3, 4]
