"""How an undirected network is organised: clustering, path length, modularity and participation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eegaware.errors import check
from eegaware.states.communities import louvain


class GraphMeasures(NamedTuple):
    """The measures of a network. Each has the networks' leading axes, and is NaN for one without edges."""

    clustering: np.ndarray
    """The nodes' mean of the geometric mean weight of their triangles, over the strongest weight."""
    path_length: np.ndarray
    """The mean shortest path between nodes that are connected at all. An edge is 1 / weight long."""
    modularity: np.ndarray
    """Newman's Q of the best partition that Louvain's algorithm finds."""
    participation: np.ndarray
    """The nodes' mean of 1 - sum over modules of (their share of the node's strength)^2."""
    participation_sd: np.ndarray
    """The SD of the participation over nodes, which is high where a few hubs join the modules."""


def graph_measures(networks: ArrayLike, *, runs: int = 50, seed: int = 0) -> GraphMeasures:
    """Measure networks of symmetric (..., nodes, nodes) weights.

    The diagonal and negative weights count as no edge.

    Args:
        networks: Symmetric weights, (..., nodes, nodes).
        runs: How often Louvain's algorithm runs. The best partition wins.
        seed: Decides the random draws.

    Returns:
        ``GraphMeasures``: ``clustering``, ``path_length``, ``modularity``, ``participation`` and its SD.

    Example:
        >>> float(states.graph_measures(np.ones((4, 4))).path_length)
        1.0
    """
    weights = np.asarray(networks, np.float64)
    check(
        weights.ndim >= 2 and weights.shape[-1] == weights.shape[-2] >= 2 and np.isfinite(weights).all(),
        f"Networks must be finite and of shape (..., nodes, nodes); these have shape {weights.shape}.",
    )
    check(
        np.allclose(weights, weights.swapaxes(-1, -2), atol=1e-6 * np.abs(weights).max(initial=0)),
        "Graph measures need an undirected measure, whose matrices are symmetric, such as dwpli or aec.",
    )
    nodes = weights.shape[-1]
    stack = np.triu(np.maximum(weights, 0), 1).reshape(-1, nodes, nodes)
    measures = np.full((len(stack), len(GraphMeasures._fields)), np.nan)
    for row, upper in zip(measures, stack, strict=True):
        if upper.any():
            row[:] = _measure(upper + upper.T, runs, seed)
    return GraphMeasures(*(column.reshape(weights.shape[:-2]) for column in measures.T))


def _measure(weights: np.ndarray, runs: int, seed: int) -> tuple[float, ...]:
    roots, degree = np.cbrt(weights / weights.max()), (weights > 0).sum(axis=1)
    clustering = np.vecdot(roots @ roots, roots) / np.maximum(degree * (degree - 1), 1)
    modules = louvain(weights, runs=runs, seed=seed)
    by_module = weights @ (modules.labels[:, None] == np.arange(modules.labels.max() + 1))
    shares = by_module / np.where(degree > 0, weights.sum(axis=1), 1)[:, None]
    participation = (degree > 0) * (1 - np.vecdot(shares, shares))
    return (
        clustering.mean(),
        _path_length(weights),
        modules.modularity,
        participation.mean(),
        participation.std(),
    )


def _path_length(weights: np.ndarray) -> float:
    """Return the mean shortest path between connected nodes, by Floyd and Warshall's algorithm."""
    distance = np.divide(1, weights, out=np.full(weights.shape, np.inf), where=weights > 0)
    for via in range(len(distance)):
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    return distance[np.tri(len(distance), k=-1, dtype=bool) & (distance < np.inf)].mean()
