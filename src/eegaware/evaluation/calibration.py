"""Calibrated probabilities and conformal prediction sets, learned from out-of-fold predictions."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from eegaware.errors import check
from eegaware.evaluation.predictions import classes_of, codes_of, probabilities_of, row_shares, scorable

_SMALLEST = 1e-12


@dataclass(frozen=True)
class Calibration:
    """Both methods take the model's own probabilities, (cases, classes)."""

    classes: tuple[str, ...]
    temperature: float
    """Above 1 where the model was too sure of itself."""
    coverage: float
    thresholds: tuple[float, ...]
    """The model's probability below which a class is ruled out; 0 where there were too few subjects."""
    subjects: tuple[int, ...]
    """How many subjects each threshold rests on."""

    @classmethod
    def fit(cls, predictions: pd.DataFrame, coverage: float = 0.9) -> "Calibration":
        """Within a class every subject weighs the same, however many visits and repeats it has."""
        check(0 < coverage < 1, f"coverage={coverage}: must lie between 0 and 1, such as 0.9.")
        rows = scorable(predictions)
        classes, truth, p = classes_of(rows), codes_of(rows), probabilities_of(rows)
        weight = row_shares(rows, ["subject", "label"])
        subjects = np.bincount(truth, weight, minlength=len(classes)).round()
        thresholds = [_threshold(p[truth == k, k], weight[truth == k], coverage) for k in range(len(classes))]
        temperature = _temperature(p, truth, weight, subjects[truth])
        return cls(tuple(classes), temperature, coverage, tuple(thresholds), tuple(map(int, subjects)))

    def probabilities(self, p: np.ndarray) -> np.ndarray:
        """Temperature scaling (Guo et al. 2017), for classes that are equally likely beforehand."""
        return np.exp(_log_scaled(p, self.temperature))

    def sets(self, p: np.ndarray) -> np.ndarray:
        """Whether each class remains possible. The likeliest always does, so no set is empty."""
        p = np.asarray(p)
        return (p >= np.array(self.thresholds)) | (p == p.max(axis=-1, keepdims=True))

    @property
    def needed(self) -> int:
        """The fewest subjects of a class with which it can be ruled out at this coverage."""
        return math.ceil(self.coverage / (1 - self.coverage) - 1e-9)

    @property
    def too_few(self) -> tuple[str, ...]:
        """The classes that are in every set for want of subjects."""
        return tuple(name for name, n in zip(self.classes, self.subjects, strict=True) if n < self.needed)


def _threshold(p: np.ndarray, weight: np.ndarray, coverage: float) -> float:
    """The conformal quantile for grouped data (Lee, Barber and Willett 2023): the new subject counts as 0."""
    order = np.argsort(p)
    below = 1 + np.concatenate([[0], weight[order].cumsum()])
    return float(np.concatenate([[0], p[order]])[np.argmax(below > (1 - coverage) * below[-1] + 1e-9)])


def _temperature(p: np.ndarray, truth: np.ndarray, weight: np.ndarray, class_size: np.ndarray) -> float:
    """Platt's softened targets keep a small, perfectly separated cohort from claiming certainty."""
    doubt = 1 / (class_size[:, None] + 2)
    target = np.where(np.eye(p.shape[1], dtype=bool)[truth], 1 - doubt, doubt / (p.shape[1] - 1))
    target *= (weight / class_size)[:, None]
    best = minimize_scalar(lambda t: -(target * _log_scaled(p, math.exp(t))).sum(), bounds=(-9, 7))
    return math.exp(best.x)


def _log_scaled(p: np.ndarray, temperature: float) -> np.ndarray:
    return log_softmax(np.log(np.maximum(np.asarray(p, dtype=float), _SMALLEST)) / temperature, axis=-1)
