"""Louvain community detection on a dense graph with weights of both signs."""

from typing import NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.runtime.jit import inlined, kernel, lean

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

    Args:
        weights: Symmetric (nodes, nodes), which may be negative.
        runs: How often Louvain's algorithm runs. The best partition wins.
        seed: Decides the random draws.

    Returns:
        A ``Partition``: each node's community in ``labels``, and the ``modularity``.

    Example:
        >>> weights = scipy.linalg.block_diag(np.ones((3, 3)), np.ones((2, 2)))
        >>> states.louvain(weights).labels.tolist()
        [0, 0, 0, 1, 1]
    """
    weights = np.asarray(weights, np.float64)
    check(
        weights.ndim == 2 and weights.size and np.isfinite(weights).all() and _symmetric(weights),
        f"Louvain needs a finite, symmetric (nodes, nodes) matrix; this one, of shape {weights.shape}, is not.",
    )
    check(runs >= 1, f"runs={runs}: Louvain needs at least one run.")
    matrix, scratch = np.empty((2, *weights.shape))
    _modularity_matrix(np.ascontiguousarray(weights), *np.zeros((2, len(weights))), matrix)
    strongest = _strongest_links(matrix)
    rng = np.random.default_rng(seed)
    best = Partition(np.zeros(len(matrix), np.int64), -np.inf)
    for _ in range(runs):
        partition = _louvain_once(matrix, strongest, scratch, rng)
        if partition.modularity > best.modularity + _LEAST_GAIN:
            best = partition
    _, first, sizes = np.unique(best.labels, return_index=True, return_counts=True)
    return Partition(np.argsort(np.lexsort((first, -sizes)))[best.labels], best.modularity)


def _symmetric(weights: np.ndarray) -> bool:
    from scipy.linalg import issymmetric

    square = weights.shape[0] == weights.shape[1]
    return square and (issymmetric(weights) or issymmetric(weights, atol=1e-6 * np.abs(weights).max()))


def _louvain_once(
    matrix: np.ndarray, strongest: np.ndarray, scratch: np.ndarray, rng: np.random.Generator
) -> Partition:
    """Run Louvain's algorithm once: move nodes and merge communities until nothing changes."""
    labels = np.arange(len(matrix))
    while True:
        n = len(matrix)
        home, label_of, member, communities = np.full((4, n), _ALONE)
        _move_nodes(matrix, strongest, scratch, rng, home, np.zeros(n, np.int64), np.arange(n))
        count = _label_communities(home, label_of, member, communities)
        if count == n:
            return Partition(labels, float(np.trace(matrix)))
        merged = np.zeros((count, count))
        _merge_communities(matrix, scratch, home, member, communities, merged)
        labels, matrix, strongest = communities[labels], merged, _strongest_links(merged)


@lean
def _modularity_matrix(weights: np.ndarray, plus: np.ndarray, minus: np.ndarray, matrix: np.ndarray) -> None:
    n, all_plus, all_minus = len(weights), 0.0, 0.0
    for i in range(n):
        for j in range(n):
            plus[j] += max(weights[i, j], 0.0)
            minus[j] += max(-weights[i, j], 0.0)
    for j in range(n):
        all_plus, all_minus = all_plus + plus[j], all_minus + minus[j]
    per_plus = 1 / all_plus if all_plus > 0 else 0.0
    per_minus = 1 / all_minus if all_minus > 0 else 0.0
    per_both = 1 / (all_plus + all_minus) if per_minus else 0.0
    for i in range(n):
        for j in range(n):
            attraction = max(weights[i, j], 0.0) - plus[i] * plus[j] * per_plus
            repulsion = max(-weights[i, j], 0.0) - minus[i] * minus[j] * per_minus
            matrix[i, j] = attraction * per_plus - repulsion * per_both


def _strongest_links(matrix: np.ndarray) -> np.ndarray:
    """Return each node's strongest link to another node, or 0 if it has no positive one."""
    diagonal = matrix.diagonal().copy()
    matrix.flat[:: len(matrix) + 1] = 0
    strongest = matrix.max(axis=0)
    matrix.flat[:: len(matrix) + 1] = diagonal
    return strongest


@kernel()
def _move_nodes(
    matrix: np.ndarray,
    strongest: np.ndarray,
    links: np.ndarray,
    rng: np.random.Generator,
    home: np.ndarray,
    sizes: np.ndarray,
    order: np.ndarray,
) -> None:
    """Move nodes, which all start alone, to another ``home`` until none gains.

    ``links[c, u]`` is the sum of B between community c and node u. A node that is alone has no such row, as its
    row of B serves, and lone nodes are searched only when the strongest single link could win. In a dense
    graph a few communities soon outweigh any single link, so a visit costs little and a move one row.
    """
    n = len(matrix)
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
                _update_community(matrix[u], links, sizes, old, -1.0)
                _update_community(matrix[u], links, sizes, new, 1.0)
                home[u], moved = new, True


@inlined
def _update_community(
    row: np.ndarray, links: np.ndarray, sizes: np.ndarray, community: int, sign: float
) -> None:
    """Add a node's ``row`` of links to a community (``sign`` 1), or take it away (``sign`` -1)."""
    if community != _ALONE:
        sizes[community] += int(sign)
        target = links[community]
        for v in range(len(row)):
            target[v] += sign * row[v]


@lean
def _label_communities(home: np.ndarray, label_of: np.ndarray, member: np.ndarray, labels: np.ndarray) -> int:
    """Count the communities, label the nodes, and name a member of each."""
    count = 0
    for u in range(len(home)):
        if home[u] != _ALONE and label_of[home[u]] >= 0:
            labels[u] = label_of[home[u]]
            continue
        if home[u] != _ALONE:
            label_of[home[u]] = count
        labels[u], member[count] = count, u
        count += 1
    return count


@lean
def _merge_communities(
    matrix: np.ndarray,
    links: np.ndarray,
    home: np.ndarray,
    member: np.ndarray,
    labels: np.ndarray,
    merged: np.ndarray,
) -> None:
    """Add up the matrix between the communities."""
    for c in range(len(merged)):
        row = matrix[member[c]] if home[member[c]] == _ALONE else links[home[member[c]]]
        for v in range(len(matrix)):
            merged[c, labels[v]] += row[v]
