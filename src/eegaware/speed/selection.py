"""One MFFS search with our solver, beside the same search scored by scikit-learn."""

from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.svm import SVC

from eegaware.models.mffs import assign_folds, search, select_features
from eegaware.speed.timing import Comparison

_GENERATIONS = 2
"""Of the usual 100, on both sides: the peer needs minutes for them all."""


def planted_problem(seed: int, effect: float = 0.6) -> tuple[np.ndarray, np.ndarray]:
    """Standardised noise the size of Zhang et al.'s table: 96 and 61 cases, 102 features.

    The classes are ``effect`` SDs apart in each of the first 8 features.
    """
    y = np.repeat([0, 1], [96, 61])
    X = np.random.default_rng(seed).standard_normal((y.size, 102))
    X[:, :8] += effect * y[:, None]
    return (X - X.mean(axis=0)) / X.std(axis=0), y


def comparisons() -> Iterator[Comparison]:
    X, y = planted_problem(0)
    folds = PredefinedSplit(assign_folds(y, np.arange(y.size), 5, 0))
    svm = SVC(gamma="auto", class_weight="balanced")

    def error(mask: np.ndarray) -> float:
        return 1 - cross_val_score(svm, X[:, mask], y, cv=folds, scoring="balanced_accuracy").mean()

    yield Comparison(
        f"MFFS, 157 cases x 102 features, 200 individuals, {_GENERATIONS} generations on both sides",
        "scikit-learn cross_val_score",
        lambda: select_features(X, y, generations=_GENERATIONS),
        lambda: search(error, X.shape[1], generations=_GENERATIONS),
    )
