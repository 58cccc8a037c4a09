"""What a model is: settings that turn rows into a state of plain arrays, and that state into probabilities.

Arrays, unlike pickled estimators, are safe to load and outlive the libraries that fitted them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from eegaware.features.base import Arrays, Column, Level

Predictor = Callable[[np.ndarray], np.ndarray]
"""Maps standardised (rows, columns) to (rows, classes) probabilities, or to (rows, 1) for a number."""
Occluder = Callable[[np.ndarray], np.ndarray]
"""Maps the indices of some columns to the predictions for fixed rows with those columns set to 0."""


@dataclass(frozen=True)
class Rows:
    """The samples that a model learns from. Each row is one window or one case."""

    x: np.ndarray
    """(rows, columns), float32; standardised by the time that a model sees it. For a model that reads the signal,
    ``Signals`` stand in for an array of (rows, channels, samples)."""
    y: np.ndarray
    """The class of each row, numbered from 0. For a number, floats that are standardised before a model sees
    them.
    """
    case: np.ndarray
    """The index of each row's case."""
    subject: np.ndarray
    """The index of each row's subject."""
    worth: float = 1.0
    """How many samples a case counts as: one, unless its label changes over time."""
    subject_names: tuple[str, ...] = ()
    """The name behind each index of ``subject``, where they are known."""

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: np.ndarray) -> "Rows":
        return replace(self, x=self.x[rows], y=self.y[rows], case=self.case[rows], subject=self.subject[rows])

    @property
    def numeric(self) -> bool:
        """Whether the labels are numbers rather than classes."""
        return self.y.dtype.kind == "f"

    def units(self) -> np.ndarray:
        """The index of each row's group of equal case and label. A group is a case, unless labels change over
        time.
        """
        label = np.unique(self.y, return_inverse=True)[1]
        return np.unique(self.case.astype(np.int64) * len(self) + label, return_inverse=True)[1]

    def case_weights(self) -> np.ndarray:
        """Weights that sum to 1 within each case, so that a long recording weighs no more than a short one."""
        _, case, counts = np.unique(self.case, return_inverse=True, return_counts=True)
        return 1 / counts[case]

    def weights(self) -> np.ndarray:
        """Case weights that also make the classes weigh the same. They sum to ``worth`` times the number of
        cases.
        """
        return self.worth * (self.case_weights() if self.numeric else balanced(self.y, self.case_weights()))


@dataclass(frozen=True)
class Problem:
    """All that a model may learn from. Every class from 0 to ``n_classes`` - 1 occurs."""

    rows: Rows
    n_classes: int
    """The number of classes, or 1 when the label is a number."""
    columns: list[Column]
    families: np.ndarray
    """The name of the feature behind each column."""
    seed: int


@dataclass(frozen=True)
class Fit:
    """The outcome of fitting a model."""

    state: Arrays
    """The arrays that are saved, and from which ``predictor`` rebuilds the model."""
    usage: np.ndarray | None = None
    """How much each column is used, from a model that selects among them."""
    tables: Mapping[str, list[dict[str, Any]]] = field(default_factory=dict)
    """Records for the report: ``history``, ``fronts`` or ``members``."""


@dataclass(frozen=True)
class Model:
    """The base of all models. Subclass it as a frozen dataclass whose fields are the settings."""

    version: ClassVar[int] = 1
    """Raise it whenever ``fit`` changes, so that finished runs and folds are not taken for the new code's."""
    level: ClassVar[Level] = "case"
    """Whether a row is a case or a window. A case's probability is the mean over its windows."""
    rows_over_time: ClassVar[int] = 3000
    """The most rows that a model of cases gets when labels are timelines and its rows become windows."""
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
        """The sequence length: how many consecutive windows lie side by side in a row, oldest first.

        It is unrelated to the run's setting ``context``, which adds moving averages.
        """
        return 1

    @property
    def reads_signal(self) -> bool:
        """Whether it takes the feature ``signal`` in place of columns."""
        return False

    def check_installed(self) -> None:
        """Refuse at once if a package that ``fit`` needs is missing."""

    def fit(self, problem: Problem) -> Fit:
        """Learn a state from the standardised training rows."""
        raise NotImplementedError

    def fit_with(self, trainer: Callable[[Any, Problem], Fit], problem: Problem) -> Fit:
        """Fit the model in its own way: by ``fit``, or for a network by handing itself to ``trainer``."""
        return self.fit(problem)

    def predictor(self, state: Arrays) -> Predictor:
        """Rebuild the fitted model from its state."""
        raise NotImplementedError

    def occluder(self, state: Arrays, x: np.ndarray) -> Occluder:
        """A function that predicts ``x`` with chosen columns set to 0, their training mean.

        Feature importance calls it hundreds of times, so a model may override this with a quicker way.
        """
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
    """Rescale ``weights`` (by default ones) so that the classes, numbered from 0, share their total equally."""
    weights = np.ones(len(y)) if weights is None else weights
    totals = np.bincount(y, weights)
    return weights * totals.sum() / (np.count_nonzero(totals) * np.where(totals > 0, totals, 1)[y])


def softmax(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True), dtype=np.float64)
    return odds / odds.sum(axis=-1, keepdims=True)


def answers(scores: np.ndarray) -> np.ndarray:
    """Turn the logits of classes into probabilities. A single column is a number, and stays as it is."""
    return scores.astype(float) if scores.shape[-1] == 1 else softmax(scores)


def case_means(values: np.ndarray, case: np.ndarray) -> np.ndarray:
    """Average (rows, n) values within each case, giving (cases, n) in ascending order of ``case``."""
    _, case_of_row, counts = np.unique(case, return_inverse=True, return_counts=True)
    totals = np.zeros((len(counts), values.shape[1]))
    np.add.at(totals, case_of_row, values)
    return totals / counts[:, None]


def encoded(y: np.ndarray, n_classes: int) -> np.ndarray:
    """The (rows, classes) answers that a perfect model would give: one-hot classes, or the numbers themselves."""
    return y[:, None] if y.dtype.kind == "f" else np.eye(n_classes)[y]


def squared_error(rows: Rows, class_weights: np.ndarray) -> Callable[[np.ndarray], float]:
    """A function that scores answers to ``rows``: the mean over cases of the squared error of their mean answer.

    For classes that is the Brier score. Unlike the log loss, it is bounded. ``class_weights`` has a factor for each
    column of the answers.
    """
    units, truth, cases = rows.units(), encoded(rows.y, len(class_weights)), len(np.unique(rows.case))
    weights = np.bincount(units, rows.case_weights() * class_weights[0 if rows.numeric else rows.y])
    return lambda predicted: float((case_means(predicted - truth, units) ** 2).sum(axis=1) @ weights / cases)


def rbf_kernel(a: np.ndarray, b: np.ndarray, scale: float) -> np.ndarray:
    """The kernel exp(-squared distance / scale) between the rows of ``a`` and of ``b``, in their precision."""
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
