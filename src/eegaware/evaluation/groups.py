"""Group statistics on many columns at once, with subjects as the unit.

A subject's visits under one label are averaged first. Where most subjects have all the labels compared, the
tests are paired and use those subjects. Otherwise they are unpaired, and a subject with several of the
labels counts once, in the smallest of its groups. A subject is left out only of the columns that it lacks.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

Groups = dict[str, pd.DataFrame]
"""Label -> (subjects, columns), indexed by subject."""

FEWEST_SUBJECTS = 2
_LARGEST_EXACT = 25


def subject_means(values: np.ndarray, cases: pd.DataFrame, classes: Sequence[str]) -> Groups:
    """Split (cases, columns) by label, with one row per subject."""
    frame = pd.DataFrame(np.asarray(values, dtype=float), index=cases["subject"].to_numpy())
    return {name: frame[(cases["label"] == name).to_numpy()].groupby(level=0).mean() for name in classes}


def pairwise_tests(groups: Groups) -> pd.DataFrame:
    """One row per column and pair of groups. Effects are positive where ``second`` is higher.

    Unpaired: Welch's t-test with Hedges' g, and Mann-Whitney. Paired: the paired t-test with the corrected
    mean difference over its SD, and Wilcoxon's signed ranks. ``rank_effect`` is the rank-biserial
    correlation. ``_fdr`` (Benjamini-Hochberg) and ``_bonferroni`` correct over the whole table. Without spread
    within the groups, as a coarse measure can have in a few subjects, a t-test says nothing and its p is 1.
    """
    tables = [
        _test_pair({name: block[name] for name in pair}, columns)
        for columns, block in _complete_blocks(groups)
        for pair in combinations(block, 2)
    ]
    return _corrected(tables, ["p_t", "p_rank"])


def omnibus_tests(groups: Groups) -> pd.DataFrame:
    """One row per column, over three or more groups; otherwise empty.

    Unpaired: Kruskal-Wallis with epsilon squared. Paired: Friedman with Kendall's W.
    """
    return _corrected([_test_all(block, columns) for columns, block in _complete_blocks(groups)], ["p"])


def _complete_blocks(groups: Groups) -> Iterator[tuple[np.ndarray, Groups]]:
    """Sets of columns that the same subjects lack, each with the groups that can still be tested."""
    missing = np.packbits(np.vstack([group.isna() for group in groups.values()]), axis=0)
    pattern = np.unique(missing, axis=1, return_inverse=True)[1].ravel()
    for index in np.unique(pattern):
        columns = np.flatnonzero(pattern == index)
        block = {name: group.iloc[:, columns].dropna() for name, group in groups.items()}
        yield columns, {name: group for name, group in block.items() if len(group) >= FEWEST_SUBJECTS}


def _test_pair(pair: Groups, columns: np.ndarray) -> pd.DataFrame:
    (first, second), ((a, b), paired) = pair, _samples(list(pair.values()))
    if min(len(a), len(b)) < FEWEST_SUBJECTS:
        return pd.DataFrame()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # constant columns
        tests = _paired(b - a) if paired else _unpaired(a, b)
    about = {"column": columns, "first": first, "second": second, "paired": paired}
    sizes = {"n_first": len(a), "n_second": len(b), "mean_first": a.mean(0), "mean_second": b.mean(0)}
    return pd.DataFrame(about | sizes | tests)


def _test_all(groups: Groups, columns: np.ndarray) -> pd.DataFrame:
    samples, paired = _samples(list(groups.values())) if groups else ([], False)
    samples = [sample for sample in samples if len(sample) >= FEWEST_SUBJECTS]
    if len(samples) < 3:
        return pd.DataFrame()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        statistic, p = (stats.friedmanchisquare if paired else stats.kruskal)(*samples, axis=0)
    subjects = len(samples[0]) if paired else sum(map(len, samples))
    statistic = np.where(np.isfinite(statistic), statistic, 0)
    table = {
        "column": columns,
        "test": "Friedman" if paired else "Kruskal-Wallis",
        "subjects": subjects,
        "statistic": statistic,
        "effect": statistic / (subjects * (len(samples) - 1) if paired else subjects - 1),
        "p": np.where(statistic > 0, p, 1),
    }
    return pd.DataFrame(table)


def _samples(groups: list[pd.DataFrame]) -> tuple[list[np.ndarray], bool]:
    shared = sorted(set.intersection(*(set(group.index) for group in groups)))
    if len(shared) >= FEWEST_SUBJECTS and 2 * len(shared) > len(set().union(*(g.index for g in groups))):
        return [group.loc[shared].to_numpy() for group in groups], True
    home = {s: k for k in sorted(range(len(groups)), key=lambda k: -len(groups[k])) for s in groups[k].index}
    return [
        group.loc[[s for s in group.index if home[s] == k]].to_numpy() for k, group in enumerate(groups)
    ], False


def _unpaired(a: np.ndarray, b: np.ndarray) -> dict[str, np.ndarray]:
    t, p_t = stats.ttest_ind(b, a, equal_var=False)
    freedom = len(a) + len(b) - 2
    pooled = np.sqrt((len(a) * a.var(0) + len(b) * b.var(0)) / freedom)
    both = np.vstack([a, b])
    wins = stats.rankdata(both, axis=0)[len(a) :].sum(0) - len(b) * (len(b) + 1) / 2
    constant = np.ptp(both, axis=0) == 0
    no_spread = (np.ptp(a, axis=0) == 0) & (np.ptp(b, axis=0) == 0)
    return {
        "effect": np.where(constant, 0, _unbiased(freedom) * (b.mean(0) - a.mean(0)) / pooled),
        "t": np.where(constant, 0, t),
        "p_t": np.where(no_spread, 1, p_t),
        "rank_effect": 2 * wins / (len(a) * len(b)) - 1,
        "p_rank": _rank_p(stats.mannwhitneyu, [b, a], _tied(both)),
    }


def _paired(change: np.ndarray) -> dict[str, np.ndarray]:
    t, p_t = stats.ttest_1samp(change, 0)
    size = np.abs(change)
    ranks = np.where(size > 0, stats.rankdata(size, axis=0) - (size == 0).sum(0), 0)
    constant = ~size.any(axis=0)
    correction = _unbiased(len(change) - 1)  # 0 for two subjects
    return {
        "effect": np.where(constant | (correction == 0), 0, correction * t / np.sqrt(len(change))),
        "t": np.where(constant, 0, t),
        "p_t": np.where(np.ptp(change, axis=0) <= 1e-6 * size.max(axis=0), 1, p_t),
        "rank_effect": np.where(constant, 0, (ranks * np.sign(change)).sum(0) / ranks.sum(0)),
        "p_rank": _rank_p(stats.wilcoxon, [change], _tied(size) | ~size.all(axis=0)),
    }


def _unbiased(freedom: int) -> float:
    return 1 - 3 / (4 * freedom - 1)


def _tied(values: np.ndarray) -> np.ndarray:
    return (np.diff(np.sort(values, axis=0), axis=0) == 0).any(axis=0)


def _rank_p(test: Callable[..., Any], samples: list[np.ndarray], tied: np.ndarray) -> np.ndarray:
    """Exact for small samples without ties. Chosen per column, so that no column depends on another."""
    exact = ~tied & (max(map(len, samples)) <= _LARGEST_EXACT)
    p = np.ones(len(tied))
    for method, chosen in {"exact": exact, "asymptotic": ~exact}.items():
        if chosen.any():
            p[chosen] = test(*(sample[:, chosen] for sample in samples), method=method, axis=0).pvalue
    return p


def _corrected(tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    tables = [table for table in tables if not table.empty]
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)
    for name in names:
        table[name] = table[name].fillna(1.0)
        table[f"{name}_fdr"] = stats.false_discovery_control(table[name])
        table[f"{name}_bonferroni"] = np.minimum(table[name] * len(table), 1)
    return table
