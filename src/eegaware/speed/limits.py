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
from eegaware.speed.timing import median_seconds

# Independent sums: enough to keep every unit busy, and no more than the registers hold. That depends on the CPU.
_CHAINS = (tuple(range(6)), tuple(range(12)))
_ROWS, _ROUNDS = 128, 10**6  # the rows fit any first-level cache


class Stage(NamedTuple):
    """The seconds that a stage takes on one thread, and the least that its arithmetic and its loads allow."""

    name: str
    ours: float
    arithmetic: float
    memory: float


def stages(x: np.ndarray) -> list[Stage]:
    """Time the stages on one (channels, samples) window, with the default settings."""
    embedding, values = Embedding(), rescale(x[None]).values[0]
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        search = median_seconds(partial(find_neighbours, values, embedding))
        whole = median_seconds(partial(fuzzsccm, x))
    finally:
        numba.set_num_threads(threads)
    buffer = aligned_empty((_ROWS + len(_CHAINS[-1]), WIDTH))
    buffer[:] = 0
    rates = [
        [median_seconds(partial(loop, buffer, chains_tried)) / len(chains_tried) for chains_tried in _CHAINS]
        for loop in (_multiply, _fetch)
    ]
    seconds_per_operation = np.min(rates, axis=1) / _ROUNDS
    times = find_neighbours(values, embedding).times
    return [
        Stage("Neighbour search", search, *seconds_per_operation * search_work(times)),
        Stage(
            "Estimates and all else",
            whole - search,
            *seconds_per_operation * estimate_work(len(x), x.shape[1], embedding),
        ),
    ]


def search_work(times: np.ndarray) -> tuple[int, int]:
    """Count the operations and loads of a search in which each leaf meets only its true neighbours."""
    neighbours = times.shape[2] - 1
    candidates = sum(len(np.unique(leaf[1:])) for table in times for leaf in table)
    # A coordinate takes a load, a difference and a multiply-add. Ranks have 64 bits, so they count twice.
    dimension = neighbours - 1
    return candidates * (2 * dimension + 2 * (2 * neighbours - 1)), candidates * dimension


def estimate_work(channels: int, samples: int, embedding: Embedding) -> tuple[int, int]:
    """Count the operations and loads of both passes over all pairs: one finds delta, and one scores."""
    increments, neighbours = embedding.dimension - 1, embedding.dimension + 1
    steps = channels * -(-channels // WIDTH) * embedding.vectors(samples)
    estimating = 2 * increments * neighbours
    # Per increment two sums and two clips; then a difference, its agreement with the truth, and the sum.
    return steps * (estimating + 4 * increments + 3), steps * (estimating + 2 * neighbours + 1)


# These are not cached on disk, where an edit to the lanes would go unseen.
@numba.njit
def _multiply(buffer: np.ndarray, chains: tuple[int, ...]) -> None:
    sums, factor = registers(chains, np.float32), load(buffer, 0)
    for chain in range(len(chains)):
        sums[chain] = row(buffer, 0, chain)
    for _ in range(_ROUNDS):
        for chain in range(len(chains)):
            sums[chain] = sums[chain] * factor + factor
    for chain in range(len(chains)):
        store(buffer, chain * WIDTH, sums[chain])


@numba.njit
def _fetch(buffer: np.ndarray, chains: tuple[int, ...]) -> None:
    sums = registers(chains, np.float32)
    for chain in range(len(chains)):
        sums[chain] = row(buffer, 0, chain)
    for turn in range(_ROUNDS):
        for chain in range(len(chains)):
            sums[chain] = sums[chain] + row(buffer, turn * len(chains) % _ROWS * WIDTH, chain)
    for chain in range(len(chains)):
        store(buffer, chain * WIDTH, sums[chain])
