"""Folds that keep each subject's rows together."""

from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike


def strata(subjects: ArrayLike, labels: ArrayLike, rng: np.random.Generator) -> list[np.ndarray]:
    """The subjects, shuffled, in groups that have the same set of labels. The order of rows does not matter."""
    own = defaultdict(set)
    for subject, label in zip(np.asarray(subjects).tolist(), np.asarray(labels).tolist(), strict=True):
        own[subject].add(label)
    groups = defaultdict(list)
    for subject in sorted(own):
        groups[tuple(sorted(own[subject]))].append(subject)
    return [rng.permutation(groups[key]) for key in sorted(groups)]


def subject_folds(subjects: ArrayLike, labels: ArrayLike, folds: int, rng: np.random.Generator) -> np.ndarray:
    """The fold of each row. Subjects are dealt out like cards, so folds differ by one subject at most."""
    order = np.concatenate(strata(subjects, labels, rng)).tolist()
    fold_of = {subject: position % folds for position, subject in enumerate(order)}
    return np.array([fold_of[subject] for subject in np.asarray(subjects).tolist()])
