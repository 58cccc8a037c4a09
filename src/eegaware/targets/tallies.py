"""Predictions reduced to sums per subject, so that resampling subjects is one matrix product."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

CLASS_METRICS = (
    *("accuracy", "balanced_accuracy", "roc_auc", "f1", "precision", "recall", "kappa"),
    *("weighted_f1", "weighted_precision", "weighted_recall"),
)


@dataclass(frozen=True)
class Tallies:
    """Sums over the rows of each subject and repeat. Subjects are in sorted order."""

    confusion: np.ndarray
    """(subjects, repeats, true class, predicted class)"""
    placements: np.ndarray
    """(subjects, repeats, class, 2): for the rows in and out of a class, the share of the other side that
    they outrank in the right direction (DeLong et al. 1988). Either side's mean is the class's AUC."""

    @classmethod
    def of(
        cls, rows: pd.DataFrame, truth: np.ndarray, guess: np.ndarray, p: np.ndarray, weight: np.ndarray
    ) -> "Tallies":
        """Tally rows by the positions of their true and their likeliest class, and their probabilities ``p``."""
        subject, subjects = pd.factorize(rows["subject"], sort=True)
        repeat, repeats = pd.factorize(rows["repeat"], sort=True)
        count = p.shape[1]
        if count == 2:  # one column decides, so that rounding cannot rank the two differently
            p = np.column_stack([-p[:, 1], p[:, 1]])
        confusion = np.zeros((len(subjects), len(repeats), count, count))
        np.add.at(confusion, (subject, repeat, truth, guess), weight)
        placements = np.zeros((len(subjects), len(repeats), count, 2))
        for index in range(len(repeats)):
            at = np.flatnonzero(repeat == index)
            for k in range(count):
                outside = truth[at] != k
                placed = weight[at] * _placements(p[at, k], outside, weight[at])
                np.add.at(placements[:, index, k], (subject[at], outside.astype(int)), placed)
        return cls(confusion, placements)

    @property
    def members(self) -> np.ndarray:
        """(subjects, classes): whether the subject has a case of the class."""
        return self.confusion.sum(axis=(1, 3)) > 0

    @property
    def effective_size(self) -> float:
        """The number of subjects in equal classes that would measure a macro average as precisely."""
        sizes = self.members.sum(axis=0)
        sizes = sizes[sizes > 0]
        return float(min(len(sizes) ** 2 / (1 / sizes).sum(), len(self.confusion)))

    def statistics(self, weights: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Every statistic under each row of positive subject ``weights`` (draws, subjects); default all 1.

        Each is pooled within a repeat and averaged over repeats; NaN where undefined. Metrics have
        shape (draws,) and are macro averages over the classes that occur, except that the weighted F1, precision
        and recall weigh each class by its size. Those of single classes, named ``class_*``, have shape
        (draws, classes). A reweighted AUC is exact to first order in the weights.
        """
        weights = np.ones((1, len(self.confusion))) if weights is None else weights
        confusion = np.tensordot(weights, self.confusion, 1)
        hits, actual, called = np.einsum("...kk->...k", confusion), confusion.sum(-1), confusion.sum(-2)
        total = actual.sum(-1, keepdims=True)
        others = actual @ (1 - np.eye(actual.shape[-1]))
        contrasted = np.where((actual > 0) & (others > 0), 1.0, np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            placed = np.tensordot(weights, self.placements, 1)
            plain_auc = self.placements[..., 0].sum(0) / self.confusion.sum((0, 3))
            auc = (placed[..., 0] / actual + placed[..., 1] / others - plain_auc) * contrasted
            recall, precision = hits / actual, hits / called
            accuracy, by_chance = (hits / total).sum(-1), (actual * called / total**2).sum(-1)
            apart = np.subtract.outer(*[np.arange(actual.shape[-1])] * 2) ** 2
            missed, at_random = (confusion * apart).sum((-2, -1)), (actual @ apart * called / total).sum(-1)
            f1, share = 2 * hits / (actual + called), actual / total * mean_defined(contrasted, -1)[..., None]
            per_repeat = {
                "accuracy": accuracy,
                "balanced_accuracy": mean_defined(recall * contrasted, -1),
                "roc_auc": mean_defined(auc, -1),
                "f1": mean_defined(f1 * contrasted, -1),
                "precision": mean_defined(np.nan_to_num(precision) * contrasted, -1),
                "recall": mean_defined(recall * contrasted, -1),
                "kappa": (accuracy - by_chance) / (1 - by_chance) * mean_defined(contrasted, -1),
                "weighted_kappa": (1 - missed / at_random) * mean_defined(contrasted, -1),
                "weighted_f1": (np.nan_to_num(f1) * share).sum(-1),
                "weighted_precision": (np.nan_to_num(precision) * share).sum(-1),
                "weighted_recall": accuracy * mean_defined(contrasted, -1),
                "class_sensitivity": recall,
                "class_specificity": np.where(others > 0, 1 - (called - hits) / others, np.nan),
                "class_roc_auc": auc,
            }
            return {name: mean_defined(values, 1) for name, values in per_repeat.items()}


def _placements(score: np.ndarray, outside: np.ndarray, weight: np.ndarray) -> np.ndarray:
    if outside.all() or not outside.any():
        return np.zeros(len(score))
    level = np.unique(score, return_inverse=True)[1]

    def share_below(side: np.ndarray) -> np.ndarray:
        mass = np.bincount(level, weight * side)
        return ((mass.cumsum() - mass / 2) / mass.sum())[level]

    return np.where(outside, 1 - share_below(~outside), share_below(outside))


def mean_defined(values: np.ndarray, axis: int) -> np.ndarray:
    """The mean of what is not NaN."""
    return np.nansum(values, axis) / (~np.isnan(values)).sum(axis)
