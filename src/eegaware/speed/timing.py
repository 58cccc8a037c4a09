"""Time our code beside a peer that does the same job."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Comparison:
    """One job, done by our code and by a peer. A job without a peer is timed alone."""

    name: str
    peer_name: str
    ours: Callable[[], object]
    peer: Callable[[], object] | None


class Timing(NamedTuple):
    """The seconds that one call takes in our code and in the peer."""

    ours: float
    peer: float
    """NaN for a job without a peer."""

    @property
    def ratio(self) -> float:
        """How many times as fast as the peer we are."""
        return self.peer / self.ours


def measure(comparison: Comparison, repeats: int = 3) -> Timing:
    """Time both sides of a comparison, each by the median of its calls."""
    ours = median_seconds(comparison.ours, repeats)
    return Timing(ours, median_seconds(comparison.peer, repeats) if comparison.peer else math.nan)


def median_seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The median seconds of a call, not counting the first, which compiles and fills caches.

    It is called at least ``repeats`` times and for at least a second, since a short job is easily disturbed.
    """
    # The sides do not take turns, because OpenMP threads keep spinning after their work and would take
    # cores from the other side. The pause lets them settle.
    time.sleep(0.2)
    job()
    seconds: list[float] = []
    while len(seconds) < repeats or sum(seconds) < 1:
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)
