"""Folds that keep each subject's rows together."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

_NEIGHBOURS = 7
"""How many subjects with adjacent numbers form a stratum."""


def strata(subjects: ArrayLike, labels: ArrayLike, rng: np.random.Generator) -> list[np.ndarray]:
    """The subjects, shuffled, in groups that have the same set of labels, or neighbouring numbers.

    The order of rows does not matter.
    """
    labels_of = defaultdict(set)
    for subject, label in zip(np.asarray(subjects).tolist(), np.asarray(labels).tolist(), strict=True):
        labels_of[subject].add(label)
    if np.asarray(labels).dtype.kind == "f":
        # Ties fall at random, lest the subjects' names decide who shares a group.
        ranked = sorted(
            rng.permutation(sorted(labels_of)).tolist(),
            key=lambda name: math.fsum(labels_of[name]) / len(labels_of[name]),
        )
        return [
            rng.permutation(group) for group in np.array_split(ranked, max(1, len(labels_of) // _NEIGHBOURS))
        ]
    groups = defaultdict(list)
    for subject in sorted(labels_of):
        groups[tuple(sorted(labels_of[subject]))].append(subject)
    return [rng.permutation(groups[key]) for key in sorted(groups)]


def subject_folds(subjects: ArrayLike, labels: ArrayLike, folds: int, rng: np.random.Generator) -> np.ndarray:
    """The fold of each row. Subjects are dealt out like cards, so folds differ by one subject at most."""
    order = np.concatenate(strata(subjects, labels, rng)).tolist()
    fold_of = {subject: position % folds for position, subject in enumerate(order)}
    return np.array([fold_of[subject] for subject in np.asarray(subjects).tolist()])
