"""Permutation tests in which subjects, not cases or windows, are exchanged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

ALPHA = 0.05
"""The level of every test."""
VERDICT_ALPHA = ALPHA / 2
"""The level of "better than chance", which is one-sided: that of the lower end of a 95% interval."""


@dataclass(frozen=True)
class Permutation:
    """A metric of the real labels, and of the whole cross-validation repeated on shuffled ones."""

    metric: str
    observed: float
    null: tuple[float, ...]

    @property
    def p(self) -> float:
        return p_value(self.observed, self.null)

    @property
    def decisive(self) -> bool:
        """Whether there were enough shuffles for p to reach ``VERDICT_ALPHA``."""
        return bool(1 / (np.isfinite(self.null).sum() + 1) <= VERDICT_ALPHA)


def shuffle_within_folds(
    people: pd.DataFrame, tests: Sequence[Sequence[str]], rng: np.random.Generator
) -> np.ndarray:
    """Labels change places only within a test fold, so the folds stay stratified as they were for the true labels.

    Folds of one subject were not stratified, and all of them form one group.
    """
    fold = {subject: index for index, test in enumerate(tests) for subject in test}
    if all(len(test) == 1 for test in tests):
        fold = {}
    labels = people["label"].to_numpy(object, copy=True)
    for members in people.groupby([fold.get(subject, -1) for subject in people["subject"]]).indices.values():
        labels[members] = shuffled_labels(people.iloc[members], rng)
    return labels


def shuffled_labels(cases: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """New labels for the rows of ``cases``, as the null hypothesis allows."""
    return cases["label"].to_numpy()[shuffled_rows(cases, rng, 1)[0]]


def shuffled_rows(cases: pd.DataFrame, rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw ``count`` shuffles. Each gives, for every case, the row from which it takes its label.

    Subjects with equally many distinct labels trade them whole, and each deals its new ones at random.
    So visits that shared a label still do, and a subject with two labels keeps two.
    """
    block = cases.groupby(["subject", "label"], dropna=False).ngroup().to_numpy()
    first_row = np.unique(block, return_index=True)[1]
    owner = pd.factorize(cases["subject"])[0][first_row]
    labels_of_owner = np.bincount(owner)[owner]
    donor = np.empty((count, len(first_row)), dtype=int)
    for size in np.unique(labels_of_owner):
        blocks = np.flatnonzero(labels_of_owner == size).reshape(-1, size)
        traded = blocks[rng.permuted(np.tile(np.arange(len(blocks)), (count, 1)), axis=1)]
        donor[:, blocks] = rng.permuted(traded, axis=2)
    return first_row[donor[:, block]]


def p_value(observed: float, null: Sequence[float] | np.ndarray) -> float:
    """(1 + null scores at least as high) / (1 + null scores), never 0 (Phipson and Smyth 2010)."""
    scores = np.asarray(null, dtype=float)
    scores = scores[~np.isnan(scores)]
    return (
        np.nan if np.isnan(observed) else float((1 + (scores >= observed - 1e-12).sum()) / (1 + len(scores)))
    )
