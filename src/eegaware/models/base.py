"""What a model is: settings that turn rows into a state of plain arrays, and that state into probabilities.

Arrays, unlike pickled estimators, are safe to load and outlive the libraries that fitted them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from eegaware.features.base import Arrays, Column, Level

Predictor = Callable[[np.ndarray], np.ndarray]
"""Standardised (rows, columns) -> (rows, classes) probabilities, or (rows, 1) for a number."""
Occluder = Callable[[np.ndarray], np.ndarray]
"""Indices of columns -> the probabilities of some rows with those columns set to 0."""


@dataclass(frozen=True)
class Rows:
    """Windows or cases, one to a row."""

    x: np.ndarray
    """(rows, columns), float32; standardised by the time that a model sees it. For a model that reads the signal,
    ``Signals`` stand in for an array of (rows, channels, samples)."""
    y: np.ndarray
    """The class of each row, from 0; or floats for a number, standardised by the time that a model sees them."""
    case: np.ndarray
    subject: np.ndarray
    worth: float = 1.0
    """How many samples a case counts as: one, unless its label changes over time."""

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: np.ndarray) -> "Rows":
        return Rows(self.x[rows], self.y[rows], self.case[rows], self.subject[rows], self.worth)

    @property
    def numeric(self) -> bool:
        return self.y.dtype.kind == "f"

    def units(self) -> np.ndarray:
        """Numbers the groups of rows that share case and label: the cases, unless labels change over time."""
        label = np.unique(self.y, return_inverse=True)[1]
        return np.unique(self.case.astype(np.int64) * len(self) + label, return_inverse=True)[1]

    def case_weights(self) -> np.ndarray:
        """Each case's rows sum to 1, so that a long recording weighs no more than a short one."""
        _, case, counts = np.unique(self.case, return_inverse=True, return_counts=True)
        return 1 / counts[case]

    def weights(self) -> np.ndarray:
        """Case weights that also make the classes weigh the same. They sum to what all cases are worth."""
        return self.worth * (self.case_weights() if self.numeric else balanced(self.y, self.case_weights()))


@dataclass(frozen=True)
class Problem:
    """All that a model may learn from. Every class from 0 to ``n_classes`` - 1 occurs."""

    rows: Rows
    n_classes: int
    """1 for a number."""
    columns: list[Column]
    families: np.ndarray
    """The name of the feature behind each column."""
    seed: int


@dataclass(frozen=True)
class Fit:
    state: Arrays
    usage: np.ndarray | None = None
    """How much each column is used, from a model that selects among them."""
    tables: Mapping[str, list[dict[str, Any]]] = field(default_factory=dict)
    """Records for the report: ``history``, ``fronts`` or ``members``."""


@dataclass(frozen=True)
class Model:
    """Subclass as a frozen dataclass whose fields are the settings."""

    version: ClassVar[int] = 1
    """Raise it whenever ``fit`` changes, so that finished runs and folds are not taken for the new code's."""
    level: ClassVar[Level] = "case"
    """Whether a row is a case or a window. A case's probability is the mean over its windows."""
    rows_over_time: ClassVar[int] = 3000
    """With timelines a model of cases gets windows for rows, and at most so many."""
    learns_numbers: ClassVar[bool] = False
    """Whether ``fit`` also takes rows that are ``numeric``."""
    uses_trainer: ClassVar[bool] = False
    """Whether the Lightning trainer fits it, so that the ``trainer`` settings and ``init`` apply."""

    @property
    def stops_early(self) -> bool:
        """Whether validation subjects are held out of its training, to decide when to stop."""
        return False

    @property
    def context(self) -> int:
        """How many consecutive windows lie side by side in a row, oldest first."""
        return 1

    @property
    def reads_signal(self) -> bool:
        """Whether it takes the feature ``signal`` in place of columns."""
        return False

    def check_installed(self) -> None:
        """Refuse at once if a package that ``fit`` needs is missing."""

    def fit(self, problem: Problem) -> Fit:
        raise NotImplementedError

    def fit_with(self, trainer: Callable[[Any, Problem], Fit], problem: Problem) -> Fit:
        """Fit the model in its own way: by ``fit``, or for a network by handing itself to ``trainer``."""
        return self.fit(problem)

    def predictor(self, state: Arrays) -> Predictor:
        raise NotImplementedError

    def occluder(self, state: Arrays, x: np.ndarray) -> Occluder:
        """Importance asks this hundreds of times about the same rows, so a model may have a quicker way."""
        predict, x = self.predictor(state), x.copy()

        def without(columns: np.ndarray) -> np.ndarray:
            kept, x[:, columns] = x[:, columns], 0
            probabilities = predict(x)
            x[:, columns] = kept
            return probabilities

        return without

    @property
    def methods_name(self) -> str:
        """What the report's methods paragraph calls it. If empty, the paragraph uses its name in the config."""
        return ""

    @property
    def methods_name_for_numbers(self) -> str:
        """What the methods paragraph calls it when it predicts a number."""
        return self.methods_name


def balanced(y: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """``weights`` (default: ones) rescaled so that the classes, numbered from 0, share their total equally."""
    weights = np.ones(len(y)) if weights is None else weights
    totals = np.bincount(y, weights)
    return weights * totals.sum() / (np.count_nonzero(totals) * np.where(totals > 0, totals, 1)[y])


def softmax(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True), dtype=np.float64)
    return odds / odds.sum(axis=-1, keepdims=True)


def answers(scores: np.ndarray) -> np.ndarray:
    """Probabilities from the logits of classes. A single column is a number, and stays as it is."""
    return scores.astype(float) if scores.shape[-1] == 1 else softmax(scores)


def case_means(values: np.ndarray, case: np.ndarray) -> np.ndarray:
    """(rows, n) -> (cases, n), in ascending order of ``case``."""
    _, index, counts = np.unique(case, return_inverse=True, return_counts=True)
    totals = np.zeros((len(counts), values.shape[1]))
    np.add.at(totals, index, values)
    return totals / counts[:, None]


def encoded(y: np.ndarray, n_classes: int) -> np.ndarray:
    """(rows, classes): the answers that a perfect model would give."""
    return y[:, None] if y.dtype.kind == "f" else np.eye(n_classes)[y]


def squared_error(given: np.ndarray, rows: Rows, class_weights: np.ndarray) -> float:
    """The mean over cases of the squared error of their mean answer: for classes, the Brier score.

    Unlike the log loss, that is bounded. ``class_weights`` has a factor for each column of ``given``.
    """
    units, truth = rows.units(), encoded(rows.y, given.shape[1])
    weights = rows.case_weights() * class_weights[0 if rows.numeric else rows.y]
    errors = (case_means(given - truth, units) ** 2).sum(axis=1)
    return float(errors @ np.bincount(units, weights) / len(np.unique(rows.case)))


def rbf_kernel(a: np.ndarray, b: np.ndarray, scale: float) -> np.ndarray:
    """exp(-squared distance / scale) between the rows of ``a`` and of ``b``, in their precision."""
    exponents = rbf_exponents(a, b, scale)
    return np.exp(exponents, out=exponents)


def rbf_exponents(a: np.ndarray, b: np.ndarray, scale: float) -> np.ndarray:
    """The logarithm of ``rbf_kernel``."""
    exponents = a @ b.T
    exponents *= -2
    exponents += np.vecdot(a, a)[:, None]
    exponents += np.vecdot(b, b)
    exponents /= -scale
    return exponents
