"""Logistic regression on windows, and ridge regression for a number."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.errors import check
from eegaware.features.base import Arrays, Level
from eegaware.models.base import Fit, Model, Predictor, Problem, answers


@dataclass(frozen=True)
class Logistic(Model):
    """``C`` is the inverse of the L2 penalty, with each case counting as one sample however many windows it has."""

    methods_name = "logistic regression"
    methods_name_for_numbers = "ridge regression"
    level: ClassVar[Level] = "window"
    learns_numbers: ClassVar[bool] = True
    C: float = 0.25

    def __post_init__(self) -> None:
        check(self.C > 0, f"model.C={self.C}: use a positive number.")

    def fit(self, problem: Problem) -> Fit:
        from sklearn.linear_model import LogisticRegression, Ridge

        rows = problem.rows
        if rows.numeric:
            ridge = Ridge(1 / self.C).fit(rows.x, rows.y, sample_weight=rows.weights())
            return Fit(
                {"weights": ridge.coef_[:, None].astype(np.float32), "bias": np.array([ridge.intercept_])}
            )
        fitted = LogisticRegression(C=self.C, max_iter=1000).fit(rows.x, rows.y, sample_weight=rows.weights())
        weights, bias = fitted.coef_, fitted.intercept_
        if problem.n_classes == 2:  # scikit-learn keeps only the second class's row
            weights, bias = np.vstack([np.zeros_like(weights), weights]), np.append(0, bias)
        return Fit({"weights": weights.T.astype(np.float32), "bias": bias})

    def predictor(self, state: Arrays) -> Predictor:
        return lambda x: answers(x @ state["weights"] + state["bias"])
