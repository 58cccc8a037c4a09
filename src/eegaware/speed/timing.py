"""Time our code beside a peer that does the same job."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Comparison:
    """One job done twice. ``target`` is the wanted peer time over our time."""

    name: str
    peer_name: str
    ours: Callable[[], object]
    peer: Callable[[], object]
    target: float


class Timing(NamedTuple):
    """Seconds for one call of each side."""

    ours: float
    peer: float

    @property
    def ratio(self) -> float:
        """How many times as fast as the peer we are."""
        return self.peer / self.ours


def measure(comparison: Comparison, repeats: int = 2) -> Timing:
    """Each side's fastest call, after one that compiles and fills caches.

    A side is called at least ``repeats`` times and for at least two seconds, since a short job is easily disturbed.
    """
    return Timing(_fastest(comparison.ours, repeats), _fastest(comparison.peer, repeats))


def _fastest(job: Callable[[], object], repeats: int) -> float:
    # The sides do not take turns, because OpenMP threads keep spinning after their work and would take
    # cores from the other side. The pause lets them settle.
    time.sleep(0.2)
    job()
    seconds: list[float] = []
    while len(seconds) < repeats or sum(seconds) < 2:
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return min(seconds)
