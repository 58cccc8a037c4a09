"""How far the two stages of FuzzSCCM are from what one core can compute and load.

A limit is the time of the vector operations that a stage cannot do without, at the rate that this core reaches
in a loop of nothing else. It counts no branch, no address, no cache miss, and not the growing of the tree.
"""

from functools import partial
from typing import NamedTuple

import numba
import numpy as np

from eegaware.connectivity import fuzzsccm
from eegaware.connectivity.batches import aligned_empty
from eegaware.connectivity.embedding import Embedding
from eegaware.connectivity.lanes import WIDTH, load, registers, row, store
from eegaware.connectivity.neighbours import find_neighbours
from eegaware.connectivity.scaling import rescale
from eegaware.speed.timing import fastest

_CHAINS = tuple(range(12))  # independent sums: enough to keep every unit busy
_ROWS, _ROUNDS = 128, 10**6  # the rows fit any first-level cache


class Stage(NamedTuple):
    """Seconds on one thread."""

    name: str
    ours: float
    arithmetic: float
    memory: float


def stages(x: np.ndarray) -> list[Stage]:
    """For one window (channels, samples), with the default settings."""
    embedding, values = Embedding(), rescale(x[None]).values[0]
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        search = fastest(partial(find_neighbours, values, embedding))
        whole = fastest(partial(fuzzsccm, x))
    finally:
        numba.set_num_threads(threads)
    room = aligned_empty((_ROWS + len(_CHAINS), WIDTH))
    room[:] = 0
    each = np.array([fastest(partial(loop, room)) for loop in (_multiply, _fetch)]) / (_ROUNDS * len(_CHAINS))
    times = find_neighbours(values, embedding).times
    return [
        Stage("Neighbour search", search, *each * search_work(times)),
        Stage("Estimates and all else", whole - search, *each * estimate_work(len(x), x.shape[1], embedding)),
    ]


def search_work(times: np.ndarray) -> tuple[int, int]:
    """Operations and loads: a leaf meets each leaf that holds one of its neighbours, and ranks each neighbour."""
    neighbours = times.shape[2] - 1
    met = ranked = 0
    for table in times:
        leaf_of = np.empty(table.max() + 1, int)
        leaf_of[table[:, 0]] = np.arange(len(table))[:, None]
        met += WIDTH * sum(len(np.unique(leaf_of[leaf])) for leaf in table)
        ranked += sum(len(np.unique(leaf[1:])) for leaf in table)
    # A coordinate takes a load, a difference and a multiply-add. Ranks have 64 bits, so they count twice.
    dimension = neighbours - 1
    return met * 2 * dimension + ranked * 2 * (2 * neighbours - 1), met * dimension


def estimate_work(channels: int, samples: int, embedding: Embedding) -> tuple[int, int]:
    """Operations and loads of both passes over all pairs: one finds delta, and one scores."""
    increments, neighbours = embedding.dimension - 1, embedding.dimension + 1
    steps = channels * -(-channels // WIDTH) * embedding.vectors(samples)
    estimating = 2 * increments * neighbours
    # Per increment two sums and four clips; then two differences, their agreement and its sum.
    return steps * (estimating + 6 * increments + 4), steps * (estimating + 2 * neighbours + increments)


# These are not cached on disk, where an edit to the lanes would go unseen.
@numba.njit
def _multiply(room: np.ndarray) -> None:
    sums, factor = registers(_CHAINS, np.float32), load(room, 0)
    for chain in range(len(_CHAINS)):
        sums[chain] = row(room, 0, chain)
    for _ in range(_ROUNDS):
        for chain in range(len(_CHAINS)):
            sums[chain] = sums[chain] * factor + factor
    for chain in range(len(_CHAINS)):
        store(room, chain * WIDTH, sums[chain])


@numba.njit
def _fetch(room: np.ndarray) -> None:
    sums = registers(_CHAINS, np.float32)
    for chain in range(len(_CHAINS)):
        sums[chain] = row(room, 0, chain)
    for turn in range(_ROUNDS):
        for chain in range(len(_CHAINS)):
            sums[chain] = sums[chain] + row(room, turn * len(_CHAINS) % _ROWS * WIDTH, chain)
    for chain in range(len(_CHAINS)):
        store(room, chain * WIDTH, sums[chain])
