"""Group statistics on many columns at once, with subjects as the unit.

A subject's visits under one label are averaged first. Groups that share no subject get unpaired tests, and
groups that share all of them get paired tests. Anything between, and any comparison with covariates, gets a
mixed model that uses every subject. A subject is left out only of the columns that it lacks.
"""

import warnings
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from eegaware.evaluation.groups import mixed, plain

Groups = dict[str, pd.DataFrame]
"""For each label, a table of (subjects, columns) that is indexed by subject."""

FEWEST_SUBJECTS = 2
MIXED = "Mixed model"


def subject_means(values: np.ndarray, cases: pd.DataFrame, classes: Sequence[str]) -> Groups:
    """Split (cases, columns) by label, with one row per subject."""
    frame = pd.DataFrame(np.asarray(values, dtype=float), index=cases["subject"].to_numpy())
    return {name: frame[(cases["label"] == name).to_numpy()].groupby(level=0).mean() for name in classes}


def pairwise_tests(groups: Groups, covariates: Groups | None = None) -> pd.DataFrame:
    """Test each pair of groups, with one row per column and pair. Effects are positive where ``second`` is higher.

    Unpaired: Welch's t-test with Hedges' g, and Mann-Whitney. Paired: the paired t-test with the corrected mean
    difference over its SD, and Wilcoxon's signed ranks. The mixed model is fitted to the values and to their ranks;
    ``paired`` then says that most subjects have both labels, and the effect is scaled as for pairs. ``rank_effect``
    is the rank-biserial correlation. ``_fdr`` (Benjamini-Hochberg) and ``_bonferroni`` correct over the whole table.
    Without spread within the groups, as a coarse measure can have in a few subjects, a t-test says nothing and its p
    is 1. Groups that the covariates alone tell apart have no row.
    """
    tables = [
        _test_pair({name: block[name] for name in pair}, columns, covariates)
        for columns, block in _complete_blocks(groups)
        for pair in combinations(block, 2)
    ]
    return corrected(tables, ["p_t", "p_rank"])


def omnibus_tests(groups: Groups, covariates: Groups | None = None) -> pd.DataFrame:
    """Test whether any of three or more groups differ, with one row per column. Fewer groups give an empty table.

    Unpaired: Kruskal-Wallis with epsilon squared. Paired: Friedman with Kendall's W. Otherwise the mixed model of the
    ranks, with the share that the groups explain of what the covariates leave.
    """
    return corrected(
        [_test_omnibus(block, columns, covariates) for columns, block in _complete_blocks(groups)], ["p"]
    )


def column_blocks(values: np.ndarray) -> Iterator[np.ndarray]:
    """The indices of the columns, grouped so that the columns of a block are missing in the same rows."""
    pattern = np.unique(np.packbits(np.isnan(values), axis=0), axis=1, return_inverse=True)[1].ravel()
    return (np.flatnonzero(pattern == index) for index in np.unique(pattern))


def corrected(tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    """Join the tables, and correct each column of p-values in ``names`` over all rows, by FDR and Bonferroni."""
    tables = [table for table in tables if not table.empty]
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)
    for name in names:
        table[name] = table[name].fillna(1.0)
        table[f"{name}_fdr"] = stats.false_discovery_control(table[name])
        table[f"{name}_bonferroni"] = np.minimum(table[name] * len(table), 1)
    return table


def fdr_within(tests: pd.DataFrame, name: str, family: list[str]) -> pd.Series:
    """Benjamini and Hochberg's correction of the column ``name``, within the rows that agree in ``family``."""
    falling = tests.sort_values(name, ascending=False)
    families = falling.groupby(family, sort=False, dropna=False)
    size = families[name].transform("size")
    scaled = falling[name] * size / (size - families.cumcount())
    return scaled.groupby(families.ngroup()).cummin().reindex(tests.index)


def ranks(values: np.ndarray) -> np.ndarray:
    return stats.rankdata(values, axis=0)


def _complete_blocks(groups: Groups) -> Iterator[tuple[np.ndarray, Groups]]:
    """Sets of columns that the same subjects lack, each with the groups that can still be tested."""
    for columns in column_blocks(np.vstack(list(groups.values()))):
        block = {name: group.iloc[:, columns].dropna() for name, group in groups.items()}
        yield columns, {name: group for name, group in block.items() if len(group) >= FEWEST_SUBJECTS}


def _test_pair(pair: Groups, columns: np.ndarray, covariates: Groups | None) -> pd.DataFrame:
    """Test two groups, by a classical test where one applies and by the mixed model otherwise."""
    (first, second), (a, b) = pair, (group.to_numpy() for group in pair.values())
    both = len(pair[first].index.intersection(pair[second].index))
    paired = both >= FEWEST_SUBJECTS and 2 * both > len(a) + len(b) - both
    tests: dict[str, Any]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # constant columns
        if covariates is None and both in (0, max(len(a), len(b))):
            tests = dict(plain.paired(b - a) if both else plain.unpaired(a, b))
            tests.update(test="Paired" if both else "Unpaired", difference=b.mean(0) - a.mean(0))
        elif not (tests := _mixed_pair(pair, covariates, paired)):
            return pd.DataFrame()
    about = {"column": columns, "first": first, "second": second, "paired": paired}
    sizes = {"n_first": len(a), "n_second": len(b), "mean_first": a.mean(0), "mean_second": b.mean(0)}
    return pd.DataFrame(about | sizes | tests | {"n_both": both})


def _mixed_pair(pair: Groups, covariates: Groups | None, paired: bool) -> dict[str, Any]:
    """The mixed model's figures for two groups. They are empty if it cannot be fitted."""
    y, terms, nuisance, subject = _stacked(pair, covariates)
    fit, ranked = mixed.fit(y, terms, nuisance, subject), mixed.fit(ranks(y), terms, ranks(nuisance), subject)
    if fit is None or ranked is None:
        return {}
    if paired:
        second = terms[:, 0] > 0
        _, before, after = np.intersect1d(subject[~second], subject[second], return_indices=True)
        change = fit.residuals[second][after] - fit.residuals[~second][before]
        spread, freedom = change.std(axis=0, ddof=1), len(change) - 1
    else:
        spread, freedom = np.sqrt((fit.residuals**2).sum(axis=0) / fit.freedom), fit.freedom
    return {
        "effect": np.where(fit.statistic > 0, plain.hedges_correction(freedom) * fit.slopes[0] / spread, 0),
        "t": np.sign(fit.slopes[0]) * np.sqrt(fit.statistic),
        "p_t": fit.p,
        "rank_effect": np.clip(2 * ranked.slopes[0] / len(y), -1, 1),
        "p_rank": ranked.p,
        "test": MIXED,
        "difference": fit.slopes[0],
    }


def _test_omnibus(groups: Groups, columns: np.ndarray, covariates: Groups | None) -> pd.DataFrame:
    """Test three or more groups at once."""
    if len(groups) < 3:
        return pd.DataFrame()
    y, terms, nuisance, subject = _stacked(groups, covariates)
    subjects = len(set(subject))
    paired = len(y) == subjects * len(groups)
    if covariates is None and (paired or len(y) == subjects):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            samples = [group.to_numpy() for group in groups.values()]
            statistic, p = (stats.friedmanchisquare if paired else stats.kruskal)(*samples, axis=0)
        test = "Friedman" if paired else "Kruskal-Wallis"
        statistic = np.where(np.isfinite(statistic), statistic, 0)
        effect = statistic / (subjects * (len(groups) - 1) if paired else subjects - 1)
    elif fit := mixed.fit(y := ranks(y), terms, nuisance := ranks(nuisance), subject):
        test, statistic, p = MIXED, fit.statistic, fit.p
        explained = ((mixed.residualised(terms, nuisance) @ fit.slopes) ** 2).sum(axis=0)
        effect = explained / np.maximum(explained + (fit.residuals**2).sum(axis=0), 1e-9)
    else:
        return pd.DataFrame()
    table = {"column": columns, "test": test, "subjects": subjects, "statistic": statistic, "effect": effect}
    return pd.DataFrame(table | {"p": np.where(statistic > 0, p, 1)})


def _stacked(groups: Groups, covariates: Groups | None) -> tuple[np.ndarray, ...]:
    """The values, indicators of all groups but the first, the covariates and the subject of every row."""
    y = np.vstack(list(groups.values()))
    terms = np.repeat(np.eye(len(groups)), [len(group) for group in groups.values()], axis=0)[:, 1:]
    nuisance = np.empty((len(y), 0))
    if covariates is not None:
        nuisance = np.vstack([covariates[name].loc[group.index] for name, group in groups.items()])
    return y, terms, nuisance, np.concatenate([group.index.to_numpy() for group in groups.values()])
