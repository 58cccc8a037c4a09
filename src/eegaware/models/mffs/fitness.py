"""The cross-validated error of an RBF support vector machine, quick enough for 20,000 subsets of features.

One kernel matrix serves every fold and pair of classes. The solver is sequential minimal optimisation with a
second-order choice of pairs, as in LIBSVM, and stops where scikit-learn's ``SVC`` does.
"""

import numpy as np

from eegaware.models.base import balanced
from eegaware.runtime.jit import kernel

_TOLERANCE = 1e-3
_STEPS_PER_CASE = 1000
"""A bound on the solver's steps, far above what it needs."""


class SVMError:
    """``SVMError(...)(mask)`` is one minus the balanced accuracy of out-of-fold predictions.

    ``codes`` number the classes from 0. A case in fold -1 is always trained on. ``weights`` scale ``C`` case
    by case, and weigh the errors within each class. The kernel is exp(-mean squared difference).
    """

    def __init__(
        self, X: np.ndarray, codes: np.ndarray, folds: np.ndarray, weights: np.ndarray, C: float
    ) -> None:
        self.columns = np.ascontiguousarray((X - X.mean(axis=0)).T, dtype=np.float64)
        self.codes, self.folds = codes.astype(np.int64), folds.astype(np.int64)
        self.bounds = C * weights.astype(np.float64)
        tested = weights * (folds >= 0)
        self.stakes = balanced(codes, tested) / tested.sum()

    def __call__(self, mask: np.ndarray) -> float:
        # Rounded, so that equal errors compare equal whichever cases make them up.
        return round(float(self.stakes[self.predictions(mask) != self.codes].sum()), 12)

    def predictions(self, mask: np.ndarray) -> np.ndarray:
        """Each case's class when its fold is left out; -1 for a case that never is."""
        chosen = self.columns[mask]
        exponents = _exponents(chosen.T @ chosen, 1 / len(chosen))
        return _cross_predict(np.exp(exponents, out=exponents), self.codes, self.folds, self.bounds)


@kernel()
def _exponents(products: np.ndarray, gamma: float) -> np.ndarray:
    """-gamma |x_i - x_j|^2 from the matrix of inner products, in place."""
    n = len(products)
    norms = np.empty(n)
    for i in range(n):
        norms[i] = products[i, i]
    for i in range(n):
        for j in range(n):
            products[i, j] = gamma * (2 * products[i, j] - norms[i] - norms[j])
    return products


@kernel()
def _cross_predict(
    similarity: np.ndarray, codes: np.ndarray, folds: np.ndarray, bounds: np.ndarray
) -> np.ndarray:
    """One machine for each fold and pair of classes; the class with most votes wins, the first on a tie."""
    n, classes = codes.size, codes.max() + 1
    votes = np.zeros((n, classes), dtype=np.int64)
    train, signs = np.empty(n, dtype=np.int64), np.empty(n)
    for fold in range(folds.max() + 1):
        for first in range(classes):
            for second in range(first + 1, classes):
                m = 0
                for i in range(n):
                    if folds[i] != fold and (codes[i] == first or codes[i] == second):
                        train[m], signs[m] = i, 1.0 if codes[i] == first else -1.0
                        m += 1
                coefficients, intercept = _solve(similarity, train[:m], signs, bounds)
                for i in range(n):
                    if folds[i] == fold:
                        decision = intercept
                        for t in range(m):
                            decision += coefficients[t] * similarity[i, train[t]]
                        votes[i, first if decision > 0 else second] += 1
    predictions = np.empty(n, dtype=np.int64)
    for i in range(n):
        predictions[i] = votes[i].argmax() if folds[i] >= 0 else -1
    return predictions


@kernel()
def _solve(
    similarity: np.ndarray, train: np.ndarray, signs: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, float]:
    """Maximise y.b - b.K.b / 2 with sum(b) = 0 and y_i b_i in [0, bound_i]; give b and the intercept.

    With one class only, the intercept is infinite in its favour.
    """
    m = train.size
    K, gradient = np.empty((m, m)), np.empty(m)
    rise, fall = np.zeros(m), np.zeros(m)  # how far each coefficient can still move up and down
    for s in range(m):
        gradient[s] = signs[s]
        (rise if signs[s] > 0 else fall)[s] = bounds[train[s]]
        for t in range(m):
            K[s, t] = similarity[train[s], train[t]]
    highest, lowest = -np.inf, np.inf
    for _ in range(_STEPS_PER_CASE * m):
        i, j, highest, lowest, best = 0, 0, -np.inf, np.inf, 0.0
        for t in range(m):
            candidate = gradient[t] if rise[t] > 0 else -np.inf
            if candidate > highest:
                i, highest = t, candidate
        for t in range(m):
            candidate = gradient[t] if fall[t] > 0 else np.inf
            lowest = min(lowest, candidate)
            gain, curvature = max(highest - candidate, 0.0) ** 2, max(2 - 2 * K[i, t], 1e-12)
            if gain > best * curvature:
                j, best = t, gain / curvature
        if highest - lowest < _TOLERANCE:
            break
        step = min((highest - gradient[j]) / max(2 - 2 * K[i, j], 1e-12), rise[i], fall[j])
        rise[i], fall[i], rise[j], fall[j] = rise[i] - step, fall[i] + step, rise[j] + step, fall[j] - step
        for t in range(m):
            gradient[t] -= step * (K[i, t] - K[j, t])
    coefficients, total, free = np.empty(m), 0.0, 0
    for t in range(m):
        coefficients[t] = fall[t] if signs[t] > 0 else -rise[t]
        if rise[t] > 0 and fall[t] > 0:
            total, free = total + gradient[t], free + 1
    return coefficients, total / free if free else (highest + lowest) / 2
