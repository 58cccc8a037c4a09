"""Test the association of each column with a score, with subjects as the unit.

Both tables have ``r`` with ``p_t`` for the values, and ``rank_r`` with ``p_rank`` for their ranks.
"""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from eegaware.evaluation.groups import column_blocks, corrected, mixed, plain, ranks

FEWEST_SUBJECTS = 4
_FEWEST_WINDOWS = 5
_LARGEST_R = 0.999


def association_tests(
    values: np.ndarray, score: np.ndarray, subject: np.ndarray, covariates: np.ndarray | None = None
) -> pd.DataFrame:
    """Test each column of (cases, columns) by a mixed model of the column on the score and the covariates.

    ``r`` is the slope in standard deviations of what the covariates leave. With one case a subject it is the partial
    correlation, and without covariates Pearson's; ``rank_r`` is then Spearman's.
    """
    covariates = np.empty((len(values), 0)) if covariates is None else covariates
    tables = []
    for columns in column_blocks(values):
        rows = ~np.isnan(values[:, columns[0]]) & ~np.isnan(score)
        if (subjects := len(set(subject[rows]))) < FEWEST_SUBJECTS:
            continue
        given = values[np.ix_(rows, columns)].astype(float), score[rows, None], covariates[rows]
        linear = _association(given[0], given[1], given[2], subject[rows])
        ranked = _association(ranks(given[0]), ranks(given[1]), ranks(given[2]), subject[rows])
        if linear and ranked:
            tests = {"r": linear[0], "p_t": linear[1], "rank_r": ranked[0], "p_rank": ranked[1]}
            tables.append(pd.DataFrame({"column": columns, "subjects": subjects, **tests}))
    return corrected(tables, ["p_t", "p_rank"])


def correlations(values: np.ndarray, score: np.ndarray) -> np.ndarray:
    """(2, columns): Pearson's and Spearman's correlation of one case's windows with their score.

    NaN if the score does not vary or the windows are too few.
    """
    found = np.full((2, values.shape[1]), np.nan)
    for columns in column_blocks(values):
        rows = ~np.isnan(values[:, columns[0]]) & ~np.isnan(score)
        if rows.sum() >= _FEWEST_WINDOWS and np.ptp(score[rows]) > 0:
            y, x = values[np.ix_(rows, columns)].astype(float), score[rows]
            found[:, columns] = _pearson(y, x), _pearson(ranks(y), ranks(x))
    return found


def within_subject_tests(by_case: Iterable[np.ndarray], subject: np.ndarray) -> pd.DataFrame:
    """Test whether each column follows the score within subjects, from each case's ``correlations``.

    They are averaged as Fisher's z within a subject, and the subjects are tested against 0: by a t-test for ``r`` and
    by signed ranks for ``rank_r``. Windows depend on their neighbours, so they never count as a sample.
    """
    z = np.arctanh(np.clip(list(by_case), -_LARGEST_R, _LARGEST_R))
    linear, ranked = (pd.DataFrame(z[:, k]).groupby(subject).mean().to_numpy() for k in range(2))
    tables = []
    for columns in column_blocks(linear):
        block = np.ix_(rows := ~np.isnan(linear[:, columns[0]]), columns)
        if rows.sum() < FEWEST_SUBJECTS:
            continue
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # constant columns
            tests = {
                "r": np.tanh(linear[block].mean(axis=0)),
                "p_t": plain.paired(linear[block])["p_t"],
                "rank_r": np.tanh(ranked[block].mean(axis=0)),
                "p_rank": plain.paired(ranked[block])["p_rank"],
            }
        tables.append(pd.DataFrame({"column": columns, "subjects": rows.sum(), **tests}))
    return corrected(tables, ["p_t", "p_rank"])


def _association(
    y: np.ndarray, score: np.ndarray, covariates: np.ndarray, subject: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The standardised slope and the p-value of each column, or None if the model cannot be fitted."""
    fit = mixed.fit(y, score, covariates, subject)
    if fit is None:
        return None
    spread = mixed.residualised(y - y.mean(axis=0), covariates).std(axis=0)
    r = fit.slopes[0] * mixed.residualised(score, covariates).std() / np.where(spread > 0, spread, np.inf)
    return np.clip(r, -1, 1), fit.p


def _pearson(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Pearson's correlation of each column of ``y`` with ``x``. It is 0 for a constant column."""
    varies, y, x = np.ptp(y, axis=0) > 0, y - y.mean(axis=0), x - x.mean()
    return varies * (x @ y) / np.maximum(np.linalg.norm(y, axis=0) * np.linalg.norm(x), 1e-300)
