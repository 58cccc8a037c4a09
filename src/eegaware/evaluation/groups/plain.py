"""The classical tests, for groups that share no subject or all of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

_LARGEST_EXACT = 25


def unpaired(a: np.ndarray, b: np.ndarray) -> dict[str, np.ndarray]:
    """Welch's t-test with Hedges' g, and the Mann-Whitney test, for each column of two (subjects, columns) arrays."""
    t, p_t = stats.ttest_ind(b, a, equal_var=False)
    freedom = len(a) + len(b) - 2
    pooled = np.sqrt((len(a) * a.var(0) + len(b) * b.var(0)) / freedom)
    both = np.vstack([a, b])
    wins = stats.rankdata(both, axis=0)[len(a) :].sum(0) - len(b) * (len(b) + 1) / 2
    constant = np.ptp(both, axis=0) == 0
    no_spread = (np.ptp(a, axis=0) == 0) & (np.ptp(b, axis=0) == 0)
    return {
        "effect": np.where(constant, 0, hedges_correction(freedom) * (b.mean(0) - a.mean(0)) / pooled),
        "t": np.where(constant, 0, t),
        "p_t": np.where(no_spread, 1, p_t),
        "rank_effect": 2 * wins / (len(a) * len(b)) - 1,
        "p_rank": _rank_p(stats.mannwhitneyu, [b, a], _has_ties(both)),
    }


def paired(change: np.ndarray) -> dict[str, np.ndarray]:
    """The paired t-test and Wilcoxon's signed-rank test, for each column of (subjects, columns) differences."""
    t, p_t = stats.ttest_1samp(change, 0)
    size = np.abs(change)
    ranks = np.where(size > 0, stats.rankdata(size, axis=0) - (size == 0).sum(0), 0)
    constant = ~size.any(axis=0)
    correction = hedges_correction(len(change) - 1)  # 0 for two subjects
    return {
        "effect": np.where(constant | (correction == 0), 0, correction * t / np.sqrt(len(change))),
        "t": np.where(constant, 0, t),
        "p_t": np.where(np.ptp(change, axis=0) <= 1e-6 * size.max(axis=0), 1, p_t),
        "rank_effect": np.where(constant, 0, (ranks * np.sign(change)).sum(0) / ranks.sum(0)),
        "p_rank": _rank_p(stats.wilcoxon, [change], _has_ties(size) | ~size.all(axis=0)),
    }


def hedges_correction(freedom: int) -> float:
    """The factor that removes the small-sample bias of a standardised difference."""
    return 1 - 3 / (4 * freedom - 1)


def _has_ties(values: np.ndarray) -> np.ndarray:
    """Whether each column holds some value twice."""
    return (np.diff(np.sort(values, axis=0), axis=0) == 0).any(axis=0)


def _rank_p(test: Callable[..., Any], samples: list[np.ndarray], tied: np.ndarray) -> np.ndarray:
    """The p-values of a rank test, exact for small samples without ties. Each column is decided by itself."""
    exact = ~tied & (max(map(len, samples)) <= _LARGEST_EXACT)
    p = np.ones(len(tied))
    for method, chosen in {"exact": exact, "asymptotic": ~exact}.items():
        if chosen.any():
            p[chosen] = test(*(sample[:, chosen] for sample in samples), method=method, axis=0).pvalue
    return p
