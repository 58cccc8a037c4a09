"""95% intervals from resampling subjects."""

import numpy as np
from scipy.special import expit, logit, stdtrit

Estimate = dict[str, float | None]
"""``value``, ``low`` and ``high``; None where undefined."""

UNDEFINED: Estimate = dict.fromkeys(("value", "low", "high"))
DRAWS = 1000
_FEWEST_FOR_A_SPREAD = 5
_RANKINGS = ("roc_auc", "concordance", "pearson_r", "spearman_r")


def widening(statistic: str, cross_validated: bool) -> float:
    """The factor on the resampled variance for the dependence between folds.

    Subject i helps to train the model that tests j, and j the model that tests i, which resampling the
    predictions cannot see. For a linear model without signal that doubles the variance of a mean score, and
    nearly that of the AUC. A yes-or-no decision keeps 2/pi of the covariance. With a strong signal there is less,
    so these factors err on the wide side. ``benchmarks/error_rates.py`` measures the result.
    """
    if not cross_validated:
        return 1.0
    return 2.0 if statistic in _RANKINGS else 1 + 2 / np.pi


def variance(draws: np.ndarray, subjects: float) -> float:
    """The variance of the draws, less the bootstrap's small-sample shrinkage."""
    return float(draws.var() * (subjects + 1) / max(subjects - 1, 1))


def critical(subjects: float) -> float:
    """Student's 97.5% point. At least three degrees of freedom keep tiny samples near the exact interval."""
    return float(stdtrit(max(subjects - 1, 3), 0.975))


def estimate(value: float, draws: np.ndarray, subjects: float, factor: float, floor: float = 0.0) -> Estimate:
    """Wilson's interval at the effective sample size (after Korn and Graubard 1998).

    With p the value on a scale from ``floor`` to 1, v its resampled variance and n the subjects, the
    effective size is (p (1 - p) + 1/n) / (v + 1/n^2) / factor. The terms in n act as if one more subject had
    been wrong. If every case is right, resampling sees no spread, and without them the interval would have no width.
    With them, the effective size is then the number of subjects, divided by ``factor``.
    """
    if np.isnan(value):
        return dict(UNDEFINED)
    span = 1 - floor
    p = np.clip((value - floor) / span, 0, 1)
    size = (p * (1 - p) + 1 / subjects) / (variance(draws / span, subjects) + 1 / subjects**2) / factor
    t = critical(subjects)
    centre = (p * size + t**2 / 2) / (size + t**2)
    reach = t * np.sqrt(p * (1 - p) * size + t**2 / 4) / (size + t**2)
    value = min(float(value), 1.0)
    low, high = floor + span * max(centre - reach, 0), floor + span * (centre + reach)
    return {"value": value, "low": float(min(low, value)), "high": float(np.clip(high, value, 1))}


def smooth_estimate(
    value: float, draws: np.ndarray, subjects: float, factor: float, floor: float = 0.0, least: float = 0.0
) -> Estimate:
    """Student's interval on the logit scale, which for a correlation is Fisher's. ``least`` bounds the variance there.

    For figures to which a subject adds more than a yes or a no, so that the spread between subjects shows even
    where the figure is high. The variance is raised as if one subject were off by one unit of Fisher's z, since
    pooling the folds adds noise even without signal. With fewer than five subjects, or no spread at all, the
    interval is that of ``estimate``.
    """
    p, span = (value - floor) / (1 - floor), 1 - floor
    spread = variance(draws / span, subjects)
    if subjects < _FEWEST_FOR_A_SPREAD or not (1e-9 < p < 1 - 1e-9 and spread > 1e-14):
        return estimate(value, draws, subjects, factor, floor)
    reach = critical(subjects) * np.sqrt(factor * max(spread / (p * (1 - p)) ** 2 + 4 / subjects**2, least))
    low, high = floor + span * expit(logit(p) + np.array([-reach, reach]))
    return {"value": float(value), "low": float(low), "high": float(high)}


def error_estimate(value: float, draws: np.ndarray, subjects: float, factor: float) -> Estimate:
    """Student's interval for the logarithm of a mean error, which is skewed and cannot be negative.

    The variance is raised as if one subject had twice the error, so that equal errors still give an interval.
    A single subject shows no spread, and gets no interval.
    """
    if np.isnan(value) or subjects < 2:
        return {"value": None if np.isnan(value) else float(value), "low": None, "high": None}
    spread = variance(draws / value, subjects) + 1 / subjects**2 if value else 0.0
    reach = np.exp(critical(subjects) * np.sqrt(factor * spread))
    return {"value": float(value), "low": float(value / reach), "high": float(value * reach)}
