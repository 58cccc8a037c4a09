"""The statistics of any table of predictions, and their draws under the Bayesian bootstrap of subjects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegaware.evaluation.intervals import DRAWS
from eegaware.targets.columns import UNSEEN_SITE
from eegaware.targets.predictions import Scored

_PER_SUBJECT = ("accuracy", "weighted_recall", "mae", "rmse")  # means over subjects, whatever their labels
_POWER = {"rmse": 2}  # of the mean that combines sites

Statistics = dict[str, np.ndarray]


@dataclass(frozen=True)
class Resampled:
    """Tables with the same subjects get the same draws from the same seed, so their draws are paired."""

    values: Statistics
    """A number for each metric, and (classes,) for the statistics named ``class_*``."""
    draws: Statistics
    """The same with a leading axis of draws."""
    sizes: dict[str, float]
    """The effective number of subjects behind each statistic."""

    def for_cohort(self, times: int) -> "Resampled":
        """The draws that ``times`` as many subjects of the same kind would give."""
        if times == 1:
            return self
        draws = {}
        for name, size in self.sizes.items():
            # The bootstrap of a small sample spreads too little, which the larger size would no longer make up for.
            narrowing = np.sqrt(_shrinkage(np.array([size * times])) / _shrinkage(np.array([size])) / times)
            draws[name] = self.values[name] + narrowing * (self.draws[name] - self.values[name])
        return Resampled(self.values, draws, {name: size * times for name, size in self.sizes.items()})


def resampled(scored: Scored, seed: int, draws: int = DRAWS) -> Resampled:
    """Score the rows as they are, and under ``draws`` random weightings of their subjects.

    Where whole sites were left out, each site is scored alone and the scores are combined, because pooling would
    reward a model for telling the sites apart. A site's weight is its effective number of subjects (van Elteren's
    weights, for two classes), and 0 for a statistic that is undefined there.
    """
    rows = scored.rows
    subject, subjects = pd.factorize(rows["subject"], sort=True)
    random = np.random.default_rng(seed).exponential(size=(draws, len(subjects)))
    weights = np.vstack([np.ones(len(subjects)), random])
    sites = list(rows.groupby(UNSEEN_SITE).indices.values()) if scored.within_sites else [slice(None)]
    sums: Statistics = {}
    sizes: Statistics = {}
    for site in sites:
        members, scorer = np.unique(subject[site]), scored.with_rows(rows.iloc[site]).scorer()
        stretch = _shrinkage(scorer.group_sizes) ** -0.5 if len(sites) > 1 else 1
        for name, values in scorer.statistics(weights[:, members]).items():
            values[1:] += (stretch - 1) * (values[1:] - values[0])
            size = (len(members) if name in _PER_SUBJECT else scorer.effective_size) * ~np.isnan(values[0])
            sums[name] = sums.get(name, 0) + np.nan_to_num(values) ** _POWER.get(name, 1) * size
            sizes[name] = sizes.get(name, 0) + size
    with np.errstate(invalid="ignore"):
        means = {name: (total / sizes[name]) ** (1 / _POWER.get(name, 1)) for name, total in sums.items()}
    return Resampled(
        {name: values[0] for name, values in means.items()},
        {name: values[1:] for name, values in means.items()},
        {name: float(np.clip(np.max(size), 1, len(subjects))) for name, size in sizes.items()},
    )


def _shrinkage(groups: np.ndarray) -> float:
    """The share of the true variance that the bootstrap sees in groups of these sizes: half, in a group of three."""
    sizes = np.maximum(groups[groups > 0], 2)
    return float(np.average((sizes - 1) / (sizes + 1), weights=1 / sizes))
