"""95% intervals from resampling subjects."""

import numpy as np
import pandas as pd

from eegaware.evaluation.tallies import Tallies

Estimate = dict[str, float | None]
"""``value``, ``low`` and ``high``; None where undefined."""

Z = 1.959964
DRAWS = 1000
CROSS_VALIDATION_FACTOR = 1.5
"""Each subject is tested once but also helps to train the other folds' models, which resampling the
predictions cannot see. For a linear model that multiplies the variance by between 1 (a strong signal) and 2
(none); this is the middle. ``benchmarks/coverage.py`` measures the result."""


def dependence(rows: pd.DataFrame) -> float:
    """The factor on the resampled variance: 1 unless the rows come from several cross-validated models."""
    return CROSS_VALIDATION_FACTOR if max(rows["fold"].nunique(), rows["repeat"].nunique()) > 1 else 1.0


def resample(tallies: Tallies, seed: int) -> dict[str, np.ndarray]:
    """The statistics under the Bayesian bootstrap of subjects (Rubin 1981), which never loses a class."""
    weights = np.random.default_rng(seed).exponential(size=(DRAWS, len(tallies.confusion)))
    return tallies.statistics(weights)


def balanced_size(tallies: Tallies) -> float:
    """The number of subjects in equal classes that would measure a macro average as precisely."""
    sizes = tallies.members.sum(axis=0)
    sizes = sizes[sizes > 0]
    return float(min(len(sizes) ** 2 / (1 / sizes).sum(), len(tallies.confusion)))


def variance(draws: np.ndarray, subjects: float) -> float:
    """The variance of the draws, less the bootstrap's small-sample shrinkage."""
    return float(draws.var() * (subjects + 1) / max(subjects - 1, 1))


def estimate(value: float, draws: np.ndarray, subjects: float, factor: float, floor: float = 0.0) -> Estimate:
    """Wilson's interval at the effective sample size (after Korn and Graubard 1998).

    With p the value on a scale from ``floor`` to 1, v its resampled variance and n the subjects, the
    effective size is (p (1 - p) + 1/n) / (v + 1/n^2) / factor. The terms in n are one imagined error: where
    every case is right and resampling sees no spread, the size falls back to the number of subjects.
    """
    if np.isnan(value):
        return {"value": None, "low": None, "high": None}
    span = 1 - floor
    p = np.clip((value - floor) / span, 0, 1)
    size = (p * (1 - p) + 1 / subjects) / (variance(draws / span, subjects) + 1 / subjects**2) / factor
    centre = (p * size + Z**2 / 2) / (size + Z**2)
    reach = Z * np.sqrt(p * (1 - p) * size + Z**2 / 4) / (size + Z**2)
    value = min(float(value), 1.0)
    low, high = floor + span * max(centre - reach, 0), floor + span * (centre + reach)
    return {"value": value, "low": float(min(low, value)), "high": float(np.clip(high, value, 1))}
