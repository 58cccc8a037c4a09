"""Pareto fronts, crowding and survival in MFFS, for its two objectives: the error and the share of features."""

import bisect
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Solutions:
    """Subsets of features with their objectives, both minimised."""

    masks: np.ndarray
    """(solutions, features), bool."""
    objectives: np.ndarray
    """(solutions, 2): the error, and the share of features selected."""

    def __len__(self) -> int:
        return len(self.masks)

    def __getitem__(self, rows: np.ndarray) -> "Solutions":
        return Solutions(self.masks[rows], self.objectives[rows])


def joined(*parts: Solutions) -> Solutions:
    return Solutions(np.vstack([p.masks for p in parts]), np.vstack([p.objectives for p in parts]))


def keys(masks: np.ndarray) -> list[bytes]:
    """A short hashable name for each mask."""
    return [row.tobytes() for row in np.packbits(masks, axis=1)]


def first_copies(masks: np.ndarray) -> np.ndarray:
    """The rows at which each distinct mask first appears, in order."""
    first: dict[bytes, int] = {}
    for row, key in enumerate(keys(masks)):
        first.setdefault(key, row)
    return np.array(list(first.values()), dtype=int)


def front_numbers(objectives: np.ndarray) -> np.ndarray:
    """Non-dominated sorting: 0 for points that nothing dominates, 1 for those only they dominate, etc."""
    numbers = np.empty(len(objectives), dtype=int)
    # In order of error, a point is dominated by a front exactly if it is by that front's latest member.
    latest: list[tuple[float, float]] = []
    order = np.lexsort((objectives[:, 1], objectives[:, 0]))
    for row, (error, share) in zip(order, objectives[order].tolist(), strict=True):
        numbers[row] = number = bisect.bisect_left(latest, (share, error))
        latest[number : number + 1] = [(share, error)]
    return numbers


def crowding_distances(objectives: np.ndarray, fronts: np.ndarray) -> np.ndarray:
    """NSGA-II's crowding distance: the gap between a point's neighbours in its front, over the front's extent.

    It is infinite at the ends of a front.
    """
    distances = np.zeros(len(objectives))
    for front in np.unique(fronts):
        members = np.flatnonzero(fronts == front)
        for values in objectives[members].T:
            order = np.argsort(values, kind="stable")
            ranked = values[order]
            distances[members[order[1:-1]]] += (ranked[2:] - ranked[:-2]) / (ranked[-1] - ranked[0] or 1)
            distances[members[order[[0, -1]]]] = np.inf
    return distances


def first_front(solutions: Solutions) -> Solutions:
    """One solution for each point that nothing dominates, in order of error."""
    front = solutions[front_numbers(solutions.objectives) == 0]
    return front[np.unique(front.objectives, axis=0, return_index=True)[1]]


def survivors(pool: Solutions, count: int) -> tuple[Solutions, np.ndarray]:
    """The next main population, and each member's place in a tournament (lower wins; equals share a place).

    The first ``count`` of the pool are the old population. Fewer survive if fewer are distinct.
    """
    mean_distance = _mean_hamming(pool.masks[:count])
    pool = pool[first_copies(pool.masks)]
    fronts = front_numbers(pool.objectives)
    admitted = fronts == 0
    enough = min(count, len(pool))
    while admitted.sum() < enough:
        for front in range(1, fronts.max() + 1):
            for twins in _equal_objectives(pool, np.flatnonzero((fronts == front) & ~admitted)):
                admitted[_diverse(pool, twins, admitted, fronts == 0, mean_distance)] = True
            if admitted.sum() >= enough:
                break
    pool, fronts = pool[admitted], fronts[admitted]
    merit = np.column_stack([fronts, -crowding_distances(pool.objectives, fronts)])
    places = np.unique(merit, axis=0, return_inverse=True)[1].ravel()
    kept = np.argsort(places, kind="stable")[:count]
    return pool[kept], places[kept]


def _mean_hamming(masks: np.ndarray) -> float:
    """The mean over pairs of the share of bits that differ."""
    n, ones = len(masks), masks.sum(axis=0)
    return float(np.mean(ones * (n - ones)) / max(n * (n - 1) / 2, 1))


def _equal_objectives(pool: Solutions, rows: np.ndarray) -> Iterable[list[int]]:
    groups = defaultdict(list)
    for row, point in zip(rows, pool.objectives[rows].tolist(), strict=True):
        groups[tuple(point)].append(row)
    return groups.values()


def _diverse(
    pool: Solutions, tied: list[int], admitted: np.ndarray, in_first_front: np.ndarray, mean_distance: float
) -> list[int]:
    """Choose among solutions with equal objectives, to keep the population diverse.

    Those are kept that differ by at least ``mean_distance`` from an admitted solution of similar size. If none
    does, the most different one is.
    """
    if len(tied) == 1:
        return tied
    gaps = np.abs(pool.objectives[:, 1] - pool.objectives[tied[0], 1])
    same_size = admitted & (gaps == 0)
    reference = same_size.argmax() if same_size.any() else np.where(in_first_front, gaps, np.inf).argmin()
    distances = (pool.masks[tied] != pool.masks[reference]).mean(axis=1)
    return [row for row, d in zip(tied, distances, strict=True) if d >= mean_distance] or [
        tied[distances.argmax()]
    ]
