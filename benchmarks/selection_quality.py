"""Does MFFS beat random search, and score chance on noise? Prints the figures of docs/methods/selection.md.

python benchmarks/selection_quality.py
"""

from collections.abc import Callable

import numpy as np
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import PredefinedSplit
from sklearn.svm import SVC

from eegaware.features import Column
from eegaware.models.base import Problem, Rows, balanced
from eegaware.models.mffs import assign_folds, search
from eegaware.models.mffs.fitness import SVMError
from eegaware.models.svm import SVMMFFS
from eegaware.speed.selection import planted_problem

PLANTED = 8


def hypervolume(masks: np.ndarray, errors: np.ndarray) -> float:
    """The share of the unit square of (error, share of features) that the solutions dominate."""
    shares = masks.mean(axis=1)
    order = np.argsort(shares)
    return float(np.diff(shares[order], append=1) @ (1 - np.minimum.accumulate(errors[order])))


def random_search(error: Callable[[np.ndarray], float], sizes: np.ndarray, features: int, seed: int) -> float:
    """The hypervolume of one random subset for each of ``sizes``."""
    masks = np.random.default_rng(seed).permuted(np.arange(features) < sizes[:, None], axis=1)
    return hypervolume(masks, np.array([error(mask) for mask in masks]))


def against_random(seed: int, **options: int) -> dict[str, float]:
    """One search on planted signal, beside random searches with as many evaluations."""
    X, y = planted_problem(seed)
    features = X.shape[1]
    weights = balanced(y)
    error = SVMError(X, y, assign_folds(y, np.arange(y.size), 5, seed), weights, C=1.0)
    budget = 0

    def counted(mask: np.ndarray) -> float:
        nonlocal budget
        budget += 1
        return error(mask)

    def on_new_cases(mask: np.ndarray) -> float:
        svm = SVC(gamma="auto", class_weight="balanced").fit(X[:, mask], y)
        fresh = (planted_problem(1000 + draw)[0] for draw in range(10))
        return float(np.mean([balanced_accuracy_score(y, svm.predict(new[:, mask])) for new in fresh]))

    front = search(counted, features, random_state=seed, **options)
    draws = np.random.default_rng(seed).random(budget)
    return {
        "evaluations": budget,
        "MFFS": hypervolume(*front),
        "random": random_search(error, 1 + (features * draws).astype(int), features, seed),
        "random, small subsets": random_search(error, ((features + 1) ** draws).astype(int), features, seed),
        "features kept": front.best.sum(),
        "planted among them": front.best[:PLANTED].sum(),
        "inner accuracy": 1 - front.errors.min(),
        "new cases": on_new_cases(front.best),
        "new cases, all features": on_new_cases(np.ones(features, dtype=bool)),
        "new cases, planted only": on_new_cases(np.arange(features) < PLANTED),
    }


def on_noise(seed: int, **options: int) -> dict[str, float]:
    """Balanced accuracy on meaningless features: as the search sees it, and over five outer folds."""
    X, y = planted_problem(seed, effect=0)
    model, predicted, inner = SVMMFFS(**options), np.empty_like(y), []
    for train, test in PredefinedSplit(assign_folds(y, np.arange(y.size), 5, seed)).split():
        columns = [Column(str(index)) for index in range(X.shape[1])]
        problem = Problem(Rows(X[train], y[train], train, train), 2, columns, np.array([]), seed)
        fit = model.fit(problem)
        predicted[test] = model.predictor(fit.state)(X[test]).argmax(axis=1)
        inner.append(1 - min(point["error"] for point in fit.tables["fronts"]))
    return {"inner accuracy": float(np.mean(inner)), "outer accuracy": balanced_accuracy_score(y, predicted)}


if __name__ == "__main__":
    for experiment, seeds in (against_random, 5), (on_noise, 4):
        for seed in range(seeds):
            figures = ", ".join(f"{name} {value:.5g}" for name, value in experiment(seed).items())
            print(f"{experiment.__name__}, seed {seed}: {figures}", flush=True)
