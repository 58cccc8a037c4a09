"""Cut a long record into a few episodes, within each of which the background stays much the same."""

from itertools import pairwise

import numpy as np
import pandas as pd

MOST_EPISODES = 6
_MOST_BLOCKS = 400
_LEAST_GAIN = 0.05
"""Two episodes stay apart only if that explains so much of the time, and more than one span's flicker."""


def episode_edges(traits: pd.DataFrame, weights: list[float]) -> list[int]:
    """Return the rows at which the episodes start, and the number of rows. ``traits`` are categories of each span.

    Neighbouring blocks are joined, the most alike first (Ward's criterion), until a few distinct ones remain. Two
    neighbours whose commonest traits agree are never left apart.
    """
    columns = [pd.get_dummies(traits[name]).to_numpy(float) for name in traits]
    widths = np.cumsum([column.shape[1] for column in columns])[:-1]
    marks = np.hstack([weight * column for weight, column in zip(weights, columns, strict=True)])
    totals = np.vstack([np.zeros(marks.shape[1]), marks.cumsum(axis=0)])
    edges = np.unique(np.linspace(0, len(traits), _MOST_BLOCKS + 1).round().astype(int))
    while len(edges) > 2:
        sizes = np.diff(edges)
        means = np.diff(totals[edges], axis=0) / sizes[:, None]
        costs = (np.diff(means, axis=0) ** 2).sum(axis=1) * sizes[1:] * sizes[:-1] / (sizes[1:] + sizes[:-1])
        if len(sizes) <= MOST_EPISODES and costs.min() > max(1, _LEAST_GAIN * len(traits)):
            usual = np.array([part.argmax(axis=1) for part in np.split(means, widths, axis=1)]).T.tolist()
            alike = [earlier == later for earlier, later in pairwise(usual)]
            if not any(alike):
                break
            costs[~np.array(alike)] = np.inf
        edges = np.delete(edges, 1 + costs.argmin())
    return edges.tolist()
