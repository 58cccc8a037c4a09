import math
from types import SimpleNamespace

from eegaware.speed import timing


def test_each_side_is_the_median_of_its_calls_after_a_warm_up(monkeypatch):
    now = [0]
    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: now[-1], sleep=lambda _: None))

    def taking(*seconds):
        calls = iter(seconds)
        return lambda: now.append(now[-1] + next(calls))

    result = timing.measure(timing.Comparison("job", "peer", taking(9, 7, 1, 2), taking(1, 8, 30, 10)))
    assert result == (2, 10)
    assert result.ratio == 5

    alone = timing.measure(timing.Comparison("job", "none", taking(9, 7, 1, 2), None))
    assert alone.ours == 2
    assert math.isnan(alone.peer)
