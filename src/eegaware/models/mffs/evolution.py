"""Multiform feature selection (Jiao et al. 2022): an evolutionary search over subsets of features.

A main population minimises error and size together. Two auxiliary populations each minimise one weighted
combination of them, and are aimed at the widest gaps of the main front whenever they stall. Every population
selects from the children of all three.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, get_args

import numpy as np

from eegaware.errors import check
from eegaware.models.mffs.pareto import Solutions, first_copies, first_front, joined, keys, survivors
from eegaware.runtime.progress import track

Scalarising = Literal["sum", "chebyshev"]
Point = tuple[float, ...]

_FIRST_WEIGHTS = (0.99, 0.01)
"""The weight on size in each auxiliary task: at first one seeks few features, and the other a low error."""
_PATIENCE = 5
"""The auxiliary tasks have stalled after so many generations without improvement."""


class Front(NamedTuple):
    """The subsets that no other beats in both error and size, one for each size, smallest first."""

    masks: np.ndarray
    """(solutions, features), bool."""
    errors: np.ndarray
    """(solutions,). They were optimised, so they understate the error on new subjects."""

    @property
    def best(self) -> np.ndarray:
        """The mask of lowest error."""
        return self.masks[self.errors.argmin()]


def search(
    error: Callable[[np.ndarray], float],
    features: int,
    *,
    population: int = 200,
    generations: int = 100,
    scalarising: Scalarising = "sum",
    random_state: int | None = 0,
) -> Front:
    """Minimise ``error(mask)``, a number from 0 to 1, along with the number of features in the mask.

    ``error`` is called once for each distinct mask, never for an empty one. The auxiliary tasks weigh the two
    objectives by their ``"sum"``, as the authors' code does, or by their maximum, as their paper says.
    """
    check(features >= 1, "Feature selection needs at least one feature.")
    check(population >= 8, f"population={population}: three populations need at least 8 individuals in all.")
    check(generations >= 0, f"generations={generations}: cannot be negative.")
    check(scalarising in get_args(Scalarising), f"scalarising={scalarising!r}: choose sum or chebyshev.")
    evolution = _Evolution(error, features, population, scalarising, np.random.default_rng(random_state))
    for _ in track(range(generations), "Selecting features", generations):
        evolution.advance()
    front = first_front(evolution.main)
    return Front(front.masks[::-1].copy(), front.objectives[::-1, 0].copy())


class _Evolution:
    """The state of the search: the main population, and one population for each auxiliary task."""

    def __init__(
        self,
        error: Callable[[np.ndarray], float],
        features: int,
        population: int,
        scalarising: Scalarising,
        rng: np.random.Generator,
    ) -> None:
        self.error, self.rng = error, rng
        self.combine = np.sum if scalarising == "sum" else np.max
        self.errors_by_mask: dict[bytes, float] = {}
        self.size, quarter = (population + 1) // 2, (population + 2) // 4
        self.task_sizes = (quarter, population - self.size - quarter)
        self.weights = _FIRST_WEIGHTS
        self.aims: list[Point] | None = None
        """The points of the main front that the tasks aim at; None until the first stall."""
        self.best_of_tasks: list[list[Point]] = []
        counts = rng.integers(1, features + 1, (population, 1))
        pool = self._evaluate(rng.permuted(np.arange(features) < counts, axis=1))
        self.ideal = pool.objectives.min(axis=0)
        self.main, self.places = survivors(pool, self.size)
        self.tasks = [self._fittest(pool, task) for task in range(2)]

    def advance(self) -> None:
        """Breed and select one generation, and aim the auxiliary tasks anew if they have stalled."""
        populations = [self.main, *self.tasks]
        costs = [self.places, *(self._cost(members, task) for task, members in enumerate(self.tasks))]
        taken = {key for members in populations for key in keys(members.masks)}
        batches = []
        for members, cost in zip(populations, costs, strict=True):
            batch = breed(members.masks, cost, taken, self.rng)
            taken.update(keys(batch))
            batches.append(batch)
        children = self._evaluate(np.vstack(batches))
        self.main, self.places = survivors(joined(self.main, children), self.size)
        self.ideal = self.main.objectives.min(axis=0)
        self.tasks = [self._fittest(joined(old, children), task) for task, old in enumerate(self.tasks)]

        self.best_of_tasks.append([tuple(members.objectives[0]) for members in self.tasks])
        stalled = (
            len(self.best_of_tasks) > _PATIENCE and self.best_of_tasks[-_PATIENCE] == self.best_of_tasks[-1]
        )
        if stalled:
            self.best_of_tasks = []
            self.aims = partition_points(first_front(self.main).objectives, self.aims or [])
        if self.aims is not None:
            self.weights = task_weights(self.aims, self.ideal, self.rng)
        if stalled:
            copies = np.array([swapped(mask, self.rng) for mask in self.main.masks])
            restart = self._evaluate(np.where(copies.any(axis=1, keepdims=True), copies, self.main.masks))
            self.tasks = [self._fittest(restart, task) for task in range(2)]

    def _evaluate(self, masks: np.ndarray) -> Solutions:
        names = keys(masks)
        for name, mask in zip(names, masks, strict=True):
            if name not in self.errors_by_mask:
                self.errors_by_mask[name] = self.error(mask)
        return Solutions(
            masks, np.column_stack([[self.errors_by_mask[name] for name in names], masks.mean(axis=1)])
        )

    def _cost(self, solutions: Solutions, task: int) -> np.ndarray:
        """The weighted combination of error and size that an auxiliary task minimises."""
        weight = self.weights[task]
        return self.combine((solutions.objectives - self.ideal) * [1 - weight, weight], axis=1)

    def _fittest(self, pool: Solutions, task: int) -> Solutions:
        """The members of ``pool`` that form an auxiliary task's population, best first."""
        return pool[np.argsort(self._cost(pool, task), kind="stable")[: self.task_sizes[task]]]


def breed(masks: np.ndarray, cost: np.ndarray, taken: set[bytes], rng: np.random.Generator) -> np.ndarray:
    """Distinct, non-empty children by binary tournament, one-point crossover and bit flips.

    A child that is already ``taken`` gets one swap.
    """
    pairs, features = len(masks) // 2, masks.shape[1]
    first, second = rng.integers(len(masks), size=(2, 2, pairs))
    parents = masks[np.where(cost[first] <= cost[second], first, second)]
    before_cut = np.arange(features) < rng.integers(1, features + 1, (pairs, 1))
    children = np.where(before_cut, parents, parents[::-1]).reshape(-1, features)
    children ^= rng.random(children.shape) < 1 / features
    empty = ~children.any(axis=1)
    children[empty] = rng.random((empty.sum(), features)) < 0.5
    for row, key in enumerate(keys(children)):
        if key in taken:
            children[row] = swapped(children[row], rng)
    children = children[first_copies(children)]
    return children[children.any(axis=1)]


def swapped(mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A copy with one selected feature dropped and one unselected feature added, where there is one."""
    result = mask.copy()
    for candidates in np.flatnonzero(mask), np.flatnonzero(~mask):
        if candidates.size:
            result[candidates[rng.integers(candidates.size)]] ^= True
    return result


def partition_points(front: np.ndarray, previous: list[Point]) -> list[Point]:
    """The midpoints of the two widest gaps, by angle from its ideal point, of a front in order of error.

    A point that was aimed at last time gives way to the next widest gap. A front of one point has no gap.
    """
    errors, shares = (front - front.min(axis=0)).T
    widest = np.argsort(-np.abs(np.diff(np.arctan2(shares, errors))), kind="stable")
    midpoints = [tuple(point) for point in ((front[:-1] + front[1:]) / 2)[widest].tolist()]
    points, spare = (midpoints * 2)[:2], midpoints[2:]
    for task, point in enumerate(points):
        if point in previous:
            points[task] = spare.pop(0) if spare else points[1 - task]
    return points


def task_weights(aims: list[Point], ideal: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """Each task's weight on size: (q_e - z_e) / ((q_e - z_e) + (q_s - z_s)) for its aim q and the ideal z.

    It is random where there is no aim, and for the first task where both have the same.
    """

    def weight(aim: Point | None) -> float:
        error, share = (0, 0) if aim is None else aim - ideal
        return round(float(error / (error + share)), 2) if error + share > 0 else rng.random()

    first, second = aims or (None, None)
    return weight(None if first == second else first), weight(second)
