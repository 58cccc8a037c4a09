"""Where a result comes from: by class, fold, repeat and site, and as ROC curves and limits of agreement."""

import numpy as np
import pandas as pd

from eegaware.evaluation.intervals import (
    DRAWS,
    Estimate,
    critical,
    estimate,
    smooth_estimate,
    variance,
    widening,
)
from eegaware.evaluation.metrics import flat, scores, summarise
from eegaware.targets.columns import UNSEEN_SITE
from eegaware.targets.predictions import Scored


def confusion(scored: Scored) -> pd.DataFrame:
    """Cases per repeat, with the label in rows and the predicted class in columns."""
    classes = list(scored.target.classes)
    counts = np.zeros((len(classes), len(classes)))
    np.add.at(counts, (scored.codes, scored.target.codes(scored.rows["predicted"])), scored.weights)
    return pd.DataFrame(counts / scored.rows["repeat"].nunique(), pd.Index(classes, name="label"), classes)


def spread(scored: Scored, keys: list[str]) -> pd.DataFrame:
    """The metrics of each ``["repeat"]`` or each ``["repeat", "fold"]`` alone."""
    return pd.DataFrame(
        dict(zip(keys, key, strict=True), cases=round(part.weights.sum())) | scores(part)
        for key, part in scored.groups(keys)
    )


def by_site(scored: Scored, seed: int) -> pd.DataFrame:
    """The metrics of each unseen site, with intervals. One model made all of a site's predictions."""
    table = []
    for site, part in scored.groups(UNSEEN_SITE):
        row = {"site": site, "subjects": part.subjects}
        for name, figures in summarise(part, seed).items():
            row |= flat(name, figures)
        table.append(row)
    return pd.DataFrame(table)


def constant_error(scored: Scored) -> float:
    """The least mean absolute error that a model can have if it gives every case the same number."""
    truth, weight = scored.codes, scored.weights
    median = np.quantile(truth, 0.5, weights=weight, method="inverted_cdf")
    return float(np.average(np.abs(truth - median), weights=weight))


def agreement(scored: Scored, seed: int) -> pd.DataFrame:
    """Bland and Altman's bias and limits, and how often the intervals hold the label, as ``value, low, high``."""
    rows = scored.rows
    error, weight = (rows["predicted"] - rows["label"]).to_numpy(), scored.weights
    subject, subjects = pd.factorize(rows["subject"], sort=True)
    random = np.random.default_rng(seed).exponential(size=(DRAWS, len(subjects)))
    size, factor = len(subjects), widening("mean", scored.cross_validated)

    def mean(values: np.ndarray) -> tuple[float, np.ndarray]:
        sums, totals = np.bincount(subject, weight * values), np.bincount(subject, weight)
        return float(sums.sum() / totals.sum()), random @ sums / (random @ totals)

    bias, draws = mean(error)
    reach = critical(size) * (factor * variance(draws, size)) ** 0.5 if size > 1 else np.nan
    limit = 1.96 * mean((error - bias) ** 2)[0] ** 0.5
    table: dict[str, Estimate] = {
        "bias": {"value": bias, "low": bias - reach, "high": bias + reach},
        "lower_limit": {"value": bias - limit},
        "upper_limit": {"value": bias + limit},
        "constant_mae": {"value": constant_error(scored)},
    }
    if "low" in rows:
        table["coverage"] = (smooth_estimate if scored.changes_over_time else estimate)(
            *mean(rows["label"].between(rows["low"], rows["high"]).to_numpy()), size, factor
        )
        table["width"] = {"value": mean((rows["high"] - rows["low"]).to_numpy())[0]}
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("figure")


def roc_curves(scored: Scored) -> pd.DataFrame:
    """Each class against the rest, averaged over repeats and unseen sites at fixed rates of false positives."""
    rows, truth, p, weight = scored.rows, scored.codes, scored.answers, scored.weights
    parts = list(rows.groupby([key for key in ("repeat", UNSEEN_SITE) if key in rows]).indices.values())
    sizes = [1.0] * len(parts)
    if scored.within_sites:
        sizes = [scored.with_rows(rows.iloc[at]).scorer().effective_size for at in parts]
    grid = np.linspace(0, 1, 501)
    table = []
    for k, name in enumerate(scored.target.classes):
        both = [(at, size) for at, size in zip(parts, sizes, strict=True) if np.ptp(1 * (truth[at] == k))]
        curves = [np.interp(grid, *roc_points(truth[at] == k, p[at, k], weight[at])) for at, _ in both]
        if curves:
            mean = np.average(curves, axis=0, weights=[size for _, size in both])
            table += [(name, 0.0, 0.0), *zip([name] * len(grid), grid, mean, strict=True)]
    return pd.DataFrame(table, columns=["class", "false_positive_rate", "sensitivity"])


def roc_points(positive: np.ndarray, score: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates of false and of true positives as the threshold falls, from (0, 0) to (1, 1).

    scikit-learn's ``roc_curve`` is its twin in the tests. Importing that takes half as long as the whole report.
    """
    level = np.unique(-score, return_inverse=True)[1]
    false, true = (np.append(0, np.bincount(level, weight * side).cumsum()) for side in (~positive, positive))
    return false / false[-1], true / true[-1]
