"""SVM-MFFS (Zhang et al. 2025): an RBF support vector machine on features chosen by multiform search."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, check_X_y, validate_data

from eegaware.errors import check
from eegaware.models.base import balanced
from eegaware.models.mffs.evolution import Front, Scalarising, search
from eegaware.models.mffs.fitness import SVMError
from eegaware.models.subject_folds import subject_folds

__all__ = ["Front", "MFFSClassifier", "search", "select_features"]


def select_features(
    X: ArrayLike,
    y: ArrayLike,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    *,
    population: int = 200,
    generations: int = 100,
    C: float = 1.0,
    inner_folds: int = 5,
    scalarising: Scalarising = "sum",
    random_state: int | None = 0,
) -> Front:
    """Search the columns of a standardised ``X`` (cases, features) for small subsets with a low error.

    The error is one minus the balanced accuracy of an RBF SVM over stratified folds that keep each of the
    ``groups`` (subjects) whole. Classes weigh equally; ``sample_weight`` weighs the cases within a class.
    """
    check(C > 0, f"C={C}: must be positive.")
    check(inner_folds >= 2, f"inner_folds={inner_folds}: must be at least 2.")
    cases, labels = check_X_y(X, y, dtype=np.float64)
    check_classification_targets(labels)
    subjects = np.arange(len(labels)) if groups is None else np.asarray(groups)
    check_consistent_length(labels, subjects)
    weights = _balanced(labels, sample_weight)
    used = weights > 0
    codes = np.unique(labels[used], return_inverse=True)[1]
    folds = assign_folds(codes, subjects[used], inner_folds, random_state)
    return search(
        SVMError(cases[used], codes, folds, weights[used], C),
        cases.shape[1],
        population=population,
        generations=generations,
        scalarising=scalarising,
        random_state=random_state,
    )


def assign_folds(
    codes: np.ndarray, subjects: np.ndarray, max_folds: int, random_state: int | None
) -> np.ndarray:
    """Each case's fold: up to ``max_folds`` of them, and no more than the smallest class has subjects.

    The only subject of a class cannot be both learnt from and tested, so it is always trained on: fold -1.
    """

    def subjects_in_class(rows: np.ndarray) -> np.ndarray:
        return np.array([len(set(subjects[rows & (codes == code)])) for code in range(codes.max() + 1)])

    alone = subjects_in_class(np.ones(codes.size, dtype=bool))[codes] == 1
    tested = ~np.isin(subjects, subjects[alone])
    counts = subjects_in_class(tested)
    check(
        np.count_nonzero(counts >= 2) >= 2,
        "Feature selection needs two classes with at least two training subjects each, and has one class or "
        "none. Add subjects, use more folds, or choose a model that selects no features.",
    )
    count = int(np.clip(counts[counts > 0].min(), 2, max_folds))
    folds = np.full(codes.size, -1)
    folds[tested] = subject_folds(subjects[tested], codes[tested], count, np.random.default_rng(random_state))
    return folds


def _balanced(labels: np.ndarray, sample_weight: ArrayLike | None) -> np.ndarray:
    """Check the sample weights, and rescale them so that the classes weigh the same."""
    weights = np.ones(len(labels)) if sample_weight is None else np.asarray(sample_weight, dtype=np.float64)
    check(
        weights.shape == labels.shape and np.isfinite(weights).all() and weights.min() >= 0 and weights.any(),
        "sample_weight: needs one finite weight for each case, none negative and not all zero.",
    )
    return balanced(np.unique(labels, return_inverse=True)[1], weights)


class MFFSClassifier(ClassifierMixin, BaseEstimator):
    """``select_features``, then an RBF SVM on the subset of lowest error. It expects standardised features.

    After fitting, ``support_`` is that subset as a mask, and ``front_masks_`` (solutions, features) and
    ``front_errors_`` are the Pareto front. Those errors were optimised: judge the model on other subjects.
    """

    def __init__(
        self,
        population: int = 200,
        generations: int = 100,
        C: float = 1.0,
        inner_folds: int = 5,
        random_state: int | None = 0,
        scalarising: Scalarising = "sum",
    ) -> None:
        self.population = population
        self.generations = generations
        self.C = C
        self.inner_folds = inner_folds
        self.random_state = random_state
        self.scalarising = scalarising

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Select features and fit the SVM. ``groups`` names each case's subject; by default all subjects differ."""
        cases, labels = validate_data(self, X, y, dtype=np.float64)
        front = select_features(cases, labels, groups, sample_weight, **self.get_params())
        self.front_masks_, self.front_errors_, self.support_ = front.masks, front.errors, front.best
        weights = _balanced(labels, sample_weight)
        used = weights > 0
        self.svm_ = SVC(C=self.C, gamma="auto").fit(
            cases[used][:, self.support_], labels[used], weights[used]
        )
        self.classes_ = self.svm_.classes_
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        selected = self._selected(X)
        return self.svm_.predict(selected)

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """The SVM's scores: (cases,) in favour of the second of two classes, or else (cases, classes)."""
        selected = self._selected(X)
        return self.svm_.decision_function(selected)

    def _selected(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=np.float64)[:, self.support_]
