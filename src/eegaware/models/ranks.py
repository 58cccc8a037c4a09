"""Normal scores: each value is replaced by the normal quantile of its rank among the training values."""

import numpy as np
from scipy.special import ndtri

_KNOTS = 64
_BLOCK = 1 << 22  # values handled at once


def knots_of(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Evenly spaced weighted quantiles of each column of ``x``, as (knots, columns). NaN is passed over."""
    shares, knots = (np.arange(_KNOTS) + 0.5) / _KNOTS, np.zeros((_KNOTS, x.shape[1]), np.float32)
    for index, column in enumerate(x.T):
        if known := np.count_nonzero(~np.isnan(column)):
            order = np.argsort(column)[:known]
            reached = np.cumsum(weights[order])
            knots[:, index] = column[order[np.searchsorted(reached, (shares - 1e-9) * reached[-1])]]
    return knots


def normal_scores(x: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The normal score of each value of (rows, columns), interpolated between the ``knots``. NaN stays NaN.

    Tied values share their middle rank, and all values beyond the outermost knot share one score.
    """
    scores, columns = np.empty(x.shape, np.float32), np.arange(x.shape[1])
    step = max(1, _BLOCK // knots.size)
    for start in range(0, len(x), step):
        block = x[start : start + step]
        below = (knots[:, None] < block).sum(axis=0, dtype=np.int16)
        reached = (knots[:, None] <= block).sum(axis=0, dtype=np.int16)
        low, high = (
            knots[np.maximum(below - 1, 0), columns],
            knots[np.minimum(below, len(knots) - 1), columns],
        )
        between = below - 0.5 + (block - low) / np.where(high > low, high - low, np.inf)
        rank = np.where(reached > below, (below + reached) / 2, between)
        rank = np.where(reached == 0, 0.25, np.where(below == len(knots), len(knots) - 0.25, rank))
        scores[start : start + step] = np.where(np.isnan(block), np.nan, ndtri(rank / len(knots)))
    return scores
