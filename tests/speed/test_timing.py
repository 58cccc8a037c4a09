import math
from types import SimpleNamespace

from eegaware.speed import timing


def test_each_side_is_its_fastest_call_after_a_warm_up(monkeypatch):
    now = [0]
    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: now[-1], sleep=lambda _: None))

    def taking(*seconds):
        calls = iter(seconds)
        return lambda: now.append(now[-1] + next(calls))

    result = timing.measure(timing.Comparison("job", "peer", taking(1, 3, 2), taking(1, 10, 12)), repeats=2)
    assert result == (2, 10)
    assert result.ratio == 5

    alone = timing.measure(timing.Comparison("job", "none", taking(1, 3, 2), None))
    assert alone.ours == 2
    assert math.isnan(alone.peer)
