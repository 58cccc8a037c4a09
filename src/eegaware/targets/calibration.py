"""Calibrated probabilities and conformal prediction sets, learned from out-of-fold predictions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_softmax

from eegaware.errors import check
from eegaware.targets.columns import Level, class_columns, probability_columns, row_shares

_SMALLEST = 1e-12


@dataclass(frozen=True)
class Calibration:
    """How to turn a model's own (cases, classes) probabilities into calibrated ones, and into prediction sets."""

    classes: tuple[str, ...]
    temperature: float
    """Above 1 where the model was too sure of itself."""
    coverage: float
    thresholds: tuple[float, ...]
    """The model's probability below which a class is ruled out; 0 where there were too few subjects."""
    subjects: tuple[int, ...]
    """How many subjects each threshold rests on."""
    intercepts: tuple[float, ...] = ()
    """Added to the scaled log probabilities. Format 1 has none."""
    prevalence: tuple[float, ...] = ()
    """How common each class is where the model is used. Without it they are equally likely beforehand."""

    @classmethod
    def fit(cls, rows: pd.DataFrame, classes: Sequence[str], coverage: float = 0.9) -> "Calibration":
        """Learn from labelled held-out rows. Within a class every subject weighs the same, whatever their visits."""
        check(0 < coverage < 1, f"coverage={coverage}: must lie between 0 and 1, such as 0.9.")
        truth = pd.Index(classes).get_indexer(rows["label"])
        p = rows[probability_columns(classes)].to_numpy(dtype=float)
        weight = row_shares(rows, ["subject", "label"])
        subjects = np.bincount(truth, weight, minlength=len(classes)).round()
        thresholds = [_threshold(p[truth == k, k], weight[truth == k], coverage) for k in range(len(classes))]
        temperature, intercepts = _scaling(p, truth, weight, subjects[truth])
        counts = tuple(map(int, subjects))
        return cls(tuple(classes), temperature, coverage, tuple(thresholds), counts, intercepts)

    def at(self, prevalence: Mapping[str, float]) -> "Calibration":
        """Adapt to a ward with these shares or counts of the classes. One share may be left out, as the remainder."""
        known, example = ", ".join(self.classes), ",".join(f"{name}:10" for name in self.classes)
        fix = f"Give each class a share or a count, such as 'prevalence={{{example}}}'."
        unknown = [name for name in prevalence if name not in self.classes]
        check(not unknown, f"prevalence: the model knows {known}, and not {', '.join(unknown)}. {fix}")
        rest = 1 - sum(prevalence.values()) if len(prevalence) == len(self.classes) - 1 else 0
        shares = np.array([prevalence.get(name, rest) for name in self.classes], float)
        lacking = [
            name for name, share in zip(self.classes, shares, strict=True) if not 1e-9 < share < np.inf
        ]
        check(not lacking, f"prevalence: needs a number above 0 for {', '.join(lacking)}. {fix}")
        check(
            shares.max() >= 1 or abs(shares.sum() - 1) < 0.021,
            f"prevalence: the shares add up to {shares.sum():g}, not to 1. {fix}",
        )
        return replace(self, prevalence=tuple((shares / shares.sum()).tolist()))

    def probabilities(self, p: np.ndarray) -> np.ndarray:
        """Temperature scaling (Guo et al. 2017) with an intercept for each class, then Bayes' rule."""
        shift = np.add(self.intercepts or 0, np.log(self.prevalence or 1))
        return np.exp(log_softmax(_log(p) / self.temperature + shift, axis=-1))

    def apply(self, rows: pd.DataFrame, level: Level = "case") -> pd.DataFrame:
        """Replace the model's own probabilities in a table of predictions by the calibrated ones."""
        raw = rows[probability_columns(self.classes)].to_numpy()
        return rows.assign(**class_columns(self.classes, self.probabilities(raw)))

    def sets(self, p: np.ndarray, possible: np.ndarray | None = None) -> np.ndarray:
        """Whether each class remains possible, given the model's own probabilities.

        ``possible`` is the answer of the folds' models, where a run keeps them. Otherwise the thresholds decide.
        The likeliest of the other classes are then added until the set holds ``coverage`` of the calibrated
        probability. So a set never contradicts the probabilities beside it, and a larger set keeps its guarantee.
        """
        possible = np.asarray(p) >= np.array(self.thresholds) if possible is None else possible
        calibrated = self.probabilities(p)
        outside = np.where(possible, 0, calibrated)
        # What the set would lose by ruling out a class, and with it all that are no likelier.
        lost = (outside[..., None, :] * (outside[..., None, :] <= outside[..., None])).sum(axis=-1)
        likeliest = calibrated == calibrated.max(axis=-1, keepdims=True)
        return possible | likeliest | (lost >= 1 - self.coverage)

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


def _scaling(
    p: np.ndarray, truth: np.ndarray, weight: np.ndarray, class_size: np.ndarray
) -> tuple[float, tuple[float, ...]]:
    """Platt's softened targets keep a small, perfectly separated cohort from claiming certainty."""
    doubt = 1 / (class_size[:, None] + 2)
    target = np.where(np.eye(p.shape[1], dtype=bool)[truth], 1 - doubt, doubt / (p.shape[1] - 1))
    target *= (weight / class_size)[:, None]
    logs = _log(p) - _log(p).mean(axis=1, keepdims=True)
    scale = max(float(logs.std()), 1e-4)

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        scaled = log_softmax(values[0] * logs / scale + values[1:], axis=1)
        excess = np.exp(scaled) * target.sum(axis=1, keepdims=True) - target
        return -(target * scaled).sum(), np.append((excess * logs).sum() / scale, excess.sum(axis=0))

    bounds = [(1e-3, None)] + [(None, None)] * p.shape[1]
    best = minimize(loss, np.eye(p.shape[1] + 1)[0], jac=True, bounds=bounds, tol=1e-13).x
    return float(scale / best[0]), tuple(best[1:].tolist())


def _log(p: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(np.asarray(p, dtype=float), _SMALLEST))
