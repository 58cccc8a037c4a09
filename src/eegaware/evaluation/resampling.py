"""The statistics of any table of predictions, and their draws under the Bayesian bootstrap of subjects."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegaware.evaluation.agreement import Agreement
from eegaware.evaluation.intervals import DRAWS, balanced_size
from eegaware.evaluation.predictions import (
    UNSEEN_SITE,
    codes_of,
    expected_ranks,
    is_numeric,
    row_weights,
)
from eegaware.evaluation.tallies import Tallies

_PER_SUBJECT = ("accuracy", "mae", "rmse")  # these need no contrast between labels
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
    """The number of subjects that each is worth."""


def resampled(
    rows: pd.DataFrame, seed: int, windows: bool = False, *, ordinal: bool = False, draws: int = DRAWS
) -> Resampled:
    """``rows`` are scorable. Those with an ``unseen_site`` are scored within each site, and the sites combined.

    Pooling them would reward a model for telling the sites apart. A site weighs as many subjects as it is worth
    (van Elteren's weights, for two classes), and nothing for a statistic that is undefined there.
    """
    subject, subjects = pd.factorize(rows["subject"], sort=True)
    random = np.random.default_rng(seed).exponential(size=(draws, len(subjects)))
    weights = np.vstack([np.ones(len(subjects)), random])
    sites = list(rows.groupby(UNSEEN_SITE).indices.values()) if UNSEEN_SITE in rows else [slice(None)]
    sums: Statistics = {}
    sizes: Statistics = {}
    for at in sites:
        own = np.unique(subject[at])
        statistics, balanced, groups = _tallied(rows.iloc[at], windows, ordinal)
        stretch = _shrinkage(groups) ** -0.5 if len(sites) > 1 else 1
        for name, values in statistics(weights[:, own]).items():
            values[1:] += (stretch - 1) * (values[1:] - values[0])
            size = (len(own) if name in _PER_SUBJECT else balanced) * ~np.isnan(values[0])
            sums[name] = sums.get(name, 0) + np.nan_to_num(values) ** _POWER.get(name, 1) * size
            sizes[name] = sizes.get(name, 0) + size
    with np.errstate(invalid="ignore"):
        means = {name: (total / sizes[name]) ** (1 / _POWER.get(name, 1)) for name, total in sums.items()}
    return Resampled(
        {name: own[0] for name, own in means.items()},
        {name: own[1:] for name, own in means.items()},
        {name: float(np.clip(np.max(size), 1, len(subjects))) for name, size in sizes.items()},
    )


def _shrinkage(groups: np.ndarray) -> float:
    """The share of the true variance that the bootstrap sees in groups of these sizes: half, in a group of three."""
    sizes = np.maximum(groups[groups > 0], 2)
    return float(np.average((sizes - 1) / (sizes + 1), weights=1 / sizes))


def _tallied(
    rows: pd.DataFrame, windows: bool, ordinal: bool
) -> tuple[Callable[[np.ndarray], Statistics], float, np.ndarray]:
    """The statistics as a function of the subjects' weights, the sample's size, and that of each class."""
    if is_numeric(rows):
        truth, guess = rows["label"].to_numpy(float), rows["predicted"].to_numpy(float)
        agreement = Agreement.of(rows, truth, guess, row_weights(rows, windows))
        return agreement.statistics, len(agreement.sums), np.array([len(agreement.sums)])
    tallies = Tallies.of(rows, windows)
    sizes = balanced_size(tallies), tallies.members.sum(axis=0)
    if not ordinal:
        return tallies.statistics, *sizes
    ranks = Agreement.of(rows, codes_of(rows), expected_ranks(rows), row_weights(rows, windows))
    return (
        lambda weights: (
            tallies.statistics(weights) | {"concordance": ranks.statistics(weights)["concordance"]}
        ),
        *sizes,
    )
