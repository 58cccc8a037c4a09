"""Prediction sets from the models of the folds: cross-conformal prediction (Vovk 2015), the CV+ of classes.

A held-out probability is comparable only with what the same model says of a new case. The final model has seen
more subjects, and may have been tuned or stopped otherwise, so its probabilities can lie on another scale.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegaware.targets.columns import row_shares
from eegaware.targets.predictions import Scored

_MOST_ROWS = 100  # of a subject and class


@dataclass(frozen=True)
class HeldOut:
    """For each held-out row: a kept model, the true class and its probability. A subject weighs 1 in a class."""

    model: np.ndarray
    truth: np.ndarray
    p: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, scored: Scored, kept: Sequence[tuple[int, int]]) -> "HeldOut":
        """Assign the held-out rows to the saved models, whose repeat and fold are listed in ``kept``.

        Subjects whom none of those tested, as when one is left out at a time, are dealt among them: the models of
        the folds are made alike, so one stands in for another.
        """
        rows, truth = scored.rows, scored.codes
        model = pd.MultiIndex.from_tuples(kept).get_indexer(
            pd.MultiIndex.from_frame(rows[["repeat", "fold"]])
        )
        dealt = ~rows["subject"].isin(rows["subject"][model >= 0]).to_numpy()
        model[dealt] = pd.factorize(rows["subject"][dealt], sort=True)[0] % len(kept)
        p = scored.answers[np.arange(len(rows)), truth]
        table = pd.DataFrame({"subject": rows["subject"].to_numpy(), "model": model, "truth": truth, "p": p})
        table = table[model >= 0].sort_values("p", kind="stable")
        groups = table.groupby(["subject", "truth"])
        table = table[groups.cumcount() % np.ceil(groups["p"].transform("size") / _MOST_ROWS) == 0]
        weight = row_shares(table, ["subject", "truth"])
        return cls(table["model"].to_numpy(), table["truth"].to_numpy(), table["p"].to_numpy(), weight)

    def possible(self, by_model: np.ndarray, coverage: float) -> np.ndarray:
        """Which classes remain possible for each case, given the (models, cases, classes) probabilities.

        It does unless nearly all subjects of the class got a higher probability from their model than the new case.
        """
        lower = np.ones(by_model.shape[1:])
        for model, k in np.ndindex(len(by_model), by_model.shape[2]):
            rows = np.flatnonzero((self.model == model) & (self.truth == k))
            rows = rows[np.argsort(self.p[rows])]
            below = np.concatenate([[0], self.weight[rows].cumsum()])
            lower[:, k] += below[np.searchsorted(self.p[rows], by_model[model, :, k], "right")]
        subjects = np.bincount(self.truth, self.weight, by_model.shape[2])
        return lower > (1 - coverage) * (subjects + 1) + 1e-9
