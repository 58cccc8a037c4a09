"""Louvain community detection on a dense graph with weights of both signs."""

from typing import NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.jit import kernel

_LEAST_GAIN = 1e-10
_ALONE = -1


class Partition(NamedTuple):
    """Communities of a graph."""

    labels: np.ndarray
    """(nodes,): each node's community, the largest being 0."""
    modularity: float


def louvain(weights: np.ndarray, *, runs: int = 100, seed: int = 0) -> Partition:
    """The partition of highest signed modularity over ``runs`` runs of Louvain's algorithm.

    ``weights`` is a symmetric (nodes, nodes) matrix, diagonal included. With W+ and W- its positive and
    negative parts, k their row sums and v their totals, the modularity is the sum within communities of

        B = (W+ - k+ k+' / v+) / v+ - (W- - k- k-' / v-) / (v+ + v-),

    the Brain Connectivity Toolbox's ``negative_asym``.
    """
    weights = np.asarray(weights, np.float64)
    check(
        weights.ndim == 2 and weights.size and np.isfinite(weights).all() and _symmetric(weights),
        f"Louvain needs a finite, symmetric (nodes, nodes) matrix; this one, of shape {weights.shape}, is not.",
    )
    check(runs >= 1, f"runs={runs}: Louvain needs at least one run.")
    matrix = _modularity_matrix(np.ascontiguousarray(weights))
    strongest, scratch = _strongest_links(matrix), np.empty_like(matrix)
    rng = np.random.default_rng(seed)
    best = Partition(np.zeros(len(matrix), np.int64), -np.inf)
    for _ in range(runs):
        found = _run(matrix, strongest, scratch, rng)
        if found.modularity > best.modularity + _LEAST_GAIN:
            best = found
    _, first, sizes = np.unique(best.labels, return_index=True, return_counts=True)
    return Partition(np.argsort(np.lexsort((first, -sizes)))[best.labels], best.modularity)


def _symmetric(weights: np.ndarray) -> bool:
    from scipy.linalg import issymmetric

    square = weights.shape[0] == weights.shape[1]
    return square and (issymmetric(weights) or issymmetric(weights, atol=1e-6 * np.abs(weights).max()))


def _run(
    matrix: np.ndarray, strongest: np.ndarray, scratch: np.ndarray, rng: np.random.Generator
) -> Partition:
    labels = np.arange(len(matrix))
    while True:
        communities, merged = _level(matrix, strongest, scratch, rng)
        if len(merged) == len(matrix):
            return Partition(labels, float(np.trace(matrix)))
        labels, matrix, strongest = communities[labels], merged, _strongest_links(merged)


@kernel()
def _modularity_matrix(weights: np.ndarray) -> np.ndarray:
    n = len(weights)
    plus, minus = np.zeros(n), np.zeros(n)
    for i in range(n):
        for j in range(n):
            plus[j] += max(weights[i, j], 0.0)
            minus[j] += max(-weights[i, j], 0.0)
    per_plus = 1 / plus.sum() if plus.sum() > 0 else 0.0
    per_minus = 1 / minus.sum() if minus.sum() > 0 else 0.0
    per_both = 1 / (plus.sum() + minus.sum()) if per_minus else 0.0
    matrix = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            attraction = max(weights[i, j], 0.0) - plus[i] * plus[j] * per_plus
            repulsion = max(-weights[i, j], 0.0) - minus[i] * minus[j] * per_minus
            matrix[i, j] = attraction * per_plus - repulsion * per_both
    return matrix


@kernel()
def _strongest_links(matrix: np.ndarray) -> np.ndarray:
    strongest = np.zeros(len(matrix))
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            strongest[j] = max(strongest[j], matrix[i, j] if i != j else 0.0)
    return strongest


@kernel()
def _level(
    matrix: np.ndarray, strongest: np.ndarray, links: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Move nodes until none gains; return their communities and the matrix between those.

    ``links[c, u]`` is the sum of B between community c and node u. A node that is alone has no such row, as its
    row of B serves, and lone nodes are searched only when the strongest single link could win. In a dense
    graph a few communities soon outweigh any single link, so a visit costs little and a move one row.
    """
    n = len(matrix)
    home, sizes, order = np.full(n, _ALONE), np.zeros(n, np.int64), np.arange(n)
    used, moved = 0, True
    while moved:
        moved = False
        for i in range(n - 1, 0, -1):
            j = int(rng.random() * (i + 1))
            order[i], order[j] = order[j], order[i]
        for u in order:
            old = home[u]
            best = _LEAST_GAIN + (0.0 if old == _ALONE else links[old, u] - matrix[u, u])
            new, partner = old, -1
            if best < 0:
                new, best = _ALONE, 0.0
            for c in range(used):
                if sizes[c] and c != old and links[c, u] > best:
                    new, best = c, links[c, u]
            if strongest[u] > best:
                for v in range(n):
                    if matrix[u, v] > best and home[v] == _ALONE and v != u:
                        partner, best = v, matrix[u, v]
            if partner >= 0:
                new = 0
                while sizes[new]:
                    new += 1
                used, home[partner], sizes[new] = max(used, new + 1), new, 1
                for v in range(n):
                    links[new, v] = matrix[partner, v]
            if new != old:
                _shift(matrix[u], links, sizes, old, -1)
                _shift(matrix[u], links, sizes, new, 1)
                home[u], moved = new, True
    return _merge(matrix, links, home)


@kernel()
def _shift(row: np.ndarray, links: np.ndarray, sizes: np.ndarray, community: int, sign: int) -> None:
    if community != _ALONE:
        sizes[community] += sign
        target = links[community]
        for v in range(len(row)):
            target[v] += sign * row[v]


@kernel()
def _merge(matrix: np.ndarray, links: np.ndarray, home: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n = len(matrix)
    labels, label_of, member = np.full(n, -1), np.full(n, -1), np.full(n, -1)
    count = 0
    for u in range(n):
        if home[u] != _ALONE and label_of[home[u]] >= 0:
            labels[u] = label_of[home[u]]
            continue
        if home[u] != _ALONE:
            label_of[home[u]] = count
        labels[u], member[count] = count, u
        count += 1
    merged = np.zeros((count, count))
    for c in range(count):
        row = matrix[member[c]] if home[member[c]] == _ALONE else links[home[member[c]]]
        for v in range(n):
            merged[c, labels[v]] += row[v]
    return labels, merged
