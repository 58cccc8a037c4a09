import threading

import pytest

from eegaware import threads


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
