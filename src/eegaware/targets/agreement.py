"""How well predicted numbers or ranks follow the true ones, as sums per subject like those of ``tallies``."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegaware.targets.tallies import mean_defined

NUMBER_METRICS = ("mae", "rmse", "pearson_r", "spearman_r", "concordance")


@dataclass(frozen=True)
class Agreement:
    """Sums over the rows of each subject and repeat. Subjects are in sorted order."""

    sums: np.ndarray
    """(subjects, repeats, 15): weight, absolute and squared error, five moments of the values, five of their
    ranks, and the weight of a row's pairs: those ranked rightly less those ranked wrongly, and all."""

    @classmethod
    def of(cls, rows: pd.DataFrame, truth: np.ndarray, guess: np.ndarray, weight: np.ndarray) -> "Agreement":
        subject, subjects = pd.factorize(rows["subject"], sort=True)
        repeat, repeats = pd.factorize(rows["repeat"], sort=True)
        sums = np.zeros((len(subjects), len(repeats), 15))
        for index in range(len(repeats)):
            at = repeat == index
            y, s, w = truth[at], guess[at], weight[at]
            y_level, s_level = (np.unique(values, return_inverse=True)[1] for values in (y, s))
            terms = [
                np.ones(len(y)),
                np.abs(s - y),
                (s - y) ** 2,
                *_moments(y, s),
                *_moments(_lead(y_level, w), _lead(s_level, w)),
                net_concordant(y_level, s_level, w),
                (w.sum() - np.bincount(y_level, w)[y_level]) * (y_level.max() > 0),
            ]
            for column, term in enumerate(terms):
                sums[:, index, column] = np.bincount(subject[at], w * term, len(subjects))
        return cls(sums)

    def statistics(self, weights: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Each metric under each row of subject ``weights``, as in ``Tallies.statistics``.

        Ranks stay as they are, and a reweighted concordance is exact to first order in the weights.
        """
        weights = np.ones((1, len(self.sums))) if weights is None else weights
        sums, plain = np.moveaxis(np.tensordot(weights, self.sums, 1), -1, 0), self.sums.sum(axis=0).T
        with np.errstate(divide="ignore", invalid="ignore"):
            means = sums / sums[0]
            somers_d = 2 * sums[13] / sums[14] - plain[13] / plain[14]
            per_repeat = (
                means[1],
                np.sqrt(means[2]),
                _correlation(*means[3:8]),
                _correlation(*means[8:13]),
                (1 + somers_d) / 2,
            )
            return {
                name: mean_defined(values, 1) for name, values in zip(NUMBER_METRICS, per_repeat, strict=True)
            }


def net_concordant(truth: np.ndarray, guess: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """For each row i, the sum over j of weight[j] sign(truth[i] - truth[j]) sign(guess[i] - guess[j]).

    Both are dense ranks from 0. A pair is counted at the highest bit in which its truths differ, so there is one
    sort for each bit and no loop over pairs.
    """
    net, span = np.zeros(len(truth)), int(guess.max()) + 1
    for bit in range(int(truth.max()).bit_length()):
        group, upper = truth >> (bit + 1), ((truth >> bit) & 1).astype(bool)
        level = np.unique(group * span + guess, return_inverse=True)[1]
        for side, sign in ((upper, 1), (~upper, -1)):
            other = weight * ~side
            net += sign * side * (_lead(level, other) - _lead(group, other))
    return net


def _lead(level: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The weight on lower levels less that on higher ones: a weighted mid-rank about 0."""
    mass = np.bincount(level, weight)
    return (2 * mass.cumsum() - mass - mass.sum())[level]


def _moments(y: np.ndarray, s: np.ndarray) -> list[np.ndarray]:
    y, s = y - y[0], s - s[0]  # so that a constant has no variance at all, whatever the rounding
    return [y, s, y * y, s * s, y * s]


def _correlation(y: np.ndarray, s: np.ndarray, yy: np.ndarray, ss: np.ndarray, ys: np.ndarray) -> np.ndarray:
    return np.clip((ys - y * s) / np.sqrt((yy - y * y) * (ss - s * s)), -1, 1)
