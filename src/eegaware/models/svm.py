"""Support vector machines with an RBF kernel, plain and after feature selection (Zhang et al. 2025)."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import ClassVar, Literal

import numpy as np

from eegaware.errors import InputError, check
from eegaware.features.base import Arrays
from eegaware.models.base import Fit, Model, Predictor, Problem, rbf_kernel, softmax

_SLOPE = 2.0  # a case on the margin gets 0.88; a saved run is calibrated afterwards, on unseen subjects


@dataclass(frozen=True)
class SVM(Model):
    """One machine for each pair of classes. A class's probability follows the product of its pairwise ones.

    For a number it is support vector regression, with a tube of a tenth of the labels' SD.
    """

    methods_name = "a support vector machine"
    methods_name_for_numbers = "support vector regression"
    learns_numbers: ClassVar[bool] = True
    C: float = 1.0

    def __post_init__(self) -> None:
        check(self.C > 0, f"model.C={self.C}: use a positive number.")

    def fit(self, problem: Problem) -> Fit:
        from sklearn.svm import SVC, SVR

        rows = problem.rows
        kernel, weights = _kernel(rows.x, rows.x), rows.weights()
        if rows.numeric:
            fitted = SVR(C=self.C, kernel="precomputed").fit(kernel, rows.y, sample_weight=weights)
            return Fit(
                {"support": rows.x[fitted.support_], "dual": fitted.dual_coef_.T, "bias": fitted.intercept_}
            )
        pairs = np.array(list(combinations(range(problem.n_classes), 2)))
        dual, bias = np.zeros((len(rows), len(pairs))), np.zeros(len(pairs))
        for index, pair in enumerate(pairs):
            in_pair = np.flatnonzero(np.isin(rows.y, pair))
            machine = SVC(C=self.C, kernel="precomputed")
            machine.fit(kernel[np.ix_(in_pair, in_pair)], rows.y[in_pair], sample_weight=weights[in_pair])
            dual[in_pair[machine.support_], index], bias[index] = machine.dual_coef_[0], machine.intercept_[0]
        support = dual.any(axis=1)
        return Fit({"support": rows.x[support], "dual": dual[support], "bias": bias, "pairs": pairs})

    def predictor(self, state: Arrays) -> Predictor:
        def margins(x: np.ndarray) -> np.ndarray:
            return _kernel(x, state["support"]) @ state["dual"] + state["bias"]

        if "pairs" not in state:
            return margins
        first, second = np.eye(state["pairs"].max() + 1)[state["pairs"].T]

        def predict(x: np.ndarray) -> np.ndarray:
            margin = _SLOPE * margins(x)
            return softmax(-np.logaddexp(0, margin) @ first - np.logaddexp(0, -margin) @ second)

        return predict


@dataclass(frozen=True)
class SVMMFFS(SVM):
    """The SVM on the lowest-error subset that MFFS finds in inner folds of the training subjects.

    For a number, the subset is the one that best tells the upper half of the labels from the lower.
    """

    methods_name = "a support vector machine with multiform feature selection"
    rows_over_time: ClassVar[int] = 300
    population: int = 200
    generations: int = 100
    inner_folds: int = 5
    scalarising: Literal["sum", "chebyshev"] = "sum"

    def __post_init__(self) -> None:
        super().__post_init__()
        check(
            self.population >= 8 and self.generations >= 0 and self.inner_folds >= 2,
            "MFFS needs model.population of 8 or more, model.generations of 0 or more, and two model.inner_folds.",
        )

    def classes_to_separate(self, y: np.ndarray, subjects: np.ndarray, numeric: bool) -> np.ndarray:
        """The classes by which features are selected. Training subjects too few for inner folds are refused."""
        from eegaware.models.mffs import assign_folds

        classes = y > np.median(np.unique(y)) if numeric else y
        try:
            assign_folds(np.unique(classes, return_inverse=True)[1], subjects, self.inner_folds, 0)
        except InputError:
            if not numeric:
                raise
            low, high = (len(set(subjects[classes == half])) for half in (False, True))
            raise InputError(
                "model=svm_mffs selects the features that tell high scores from low ones, which takes two training "
                f"subjects on each side. A fold has {low} with low and {high} with high scores. Add subjects, use more "
                "folds, or use model=svm."
            ) from None
        return classes

    def fit(self, problem: Problem) -> Fit:
        from eegaware.models.mffs import select_features

        rows = problem.rows
        front = select_features(
            rows.x,
            self.classes_to_separate(rows.y, rows.subject, rows.numeric),
            rows.subject,
            population=self.population,
            generations=self.generations,
            C=self.C,
            inner_folds=self.inner_folds,
            scalarising=self.scalarising,
            random_state=problem.seed,
        )
        selected = np.flatnonzero(front.best)
        state = super().fit(replace(problem, rows=replace(rows, x=rows.x[:, selected]))).state
        points = sorted({(int(m.sum()), float(e)) for m, e in zip(front.masks, front.errors, strict=True)})
        fronts = [{"size": size, "error": error} for size, error in points]
        return Fit({**state, "selected": selected}, front.best.astype(float), {"fronts": fronts})

    def predictor(self, state: Arrays) -> Predictor:
        predict = super().predictor(state)
        return lambda x: predict(x[:, state["selected"]])


def _kernel(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The kernel exp(-mean squared difference), which has scikit-learn's default width for standardised columns."""
    return rbf_kernel(a.astype(float), b.astype(float), a.shape[1])
