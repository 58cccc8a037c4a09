"""Where a result comes from: by class, fold, repeat and subgroup, and as ROC and calibration curves."""

import numpy as np
import pandas as pd

from eegaware.evaluation.intervals import (
    DRAWS,
    Estimate,
    balanced_size,
    critical,
    estimate,
    is_cross_validated,
    smooth_estimate,
    variance,
    widening,
)
from eegaware.evaluation.metrics import flat, scores, summarise
from eegaware.evaluation.predictions import (
    UNSEEN_SITE,
    changes_over_time,
    classes_of,
    codes_of,
    probabilities_of,
    row_shares,
    row_weights,
    scorable,
)
from eegaware.evaluation.tallies import Tallies

HEADLINE = ("accuracy", "balanced_accuracy", "roc_auc")
_BINS = 5


def confusion(predictions: pd.DataFrame, windows: bool = False) -> pd.DataFrame:
    """Cases per repeat, with the label in rows and the predicted class in columns."""
    classes = classes_of(predictions)
    counts = Tallies.of(scorable(predictions), windows).confusion.sum(axis=0).mean(axis=0)
    return pd.DataFrame(counts, index=pd.Index(classes, name="label"), columns=classes)


def spread(
    predictions: pd.DataFrame, keys: list[str], windows: bool = False, ordinal: bool = False
) -> pd.DataFrame:
    """The metrics of each ``["repeat"]`` or each ``["repeat", "fold"]`` alone."""
    table = []
    for key, rows in scorable(predictions).groupby(keys):
        about = dict(zip(keys, key, strict=True), cases=round(row_weights(rows, windows).sum()))
        table.append(about | scores(rows, windows, ordinal))
    return pd.DataFrame(table)


def by_site(
    predictions: pd.DataFrame, seed: int, windows: bool = False, ordinal: bool = False
) -> pd.DataFrame:
    """The metrics of each unseen site, with intervals. One model made all of a site's predictions."""
    table = []
    for site, rows in scorable(predictions).groupby(UNSEEN_SITE):
        row = {"site": site, "subjects": rows["subject"].nunique()}
        for name, figures in summarise(rows, seed, windows, ordinal=ordinal).items():
            row |= flat(name, figures)
        table.append(row)
    return pd.DataFrame(table)


def constant_error(predictions: pd.DataFrame, windows: bool = False) -> float:
    """The least mean absolute error that one number for all can have."""
    rows = scorable(predictions)
    truth, weight = rows["label"].to_numpy(float), row_weights(rows, windows)
    median = np.quantile(truth, 0.5, weights=weight, method="inverted_cdf")
    return float(np.average(np.abs(truth - median), weights=weight))


def agreement(predictions: pd.DataFrame, seed: int, windows: bool = False) -> pd.DataFrame:
    """``value, low, high`` of the bias and limits of Bland and Altman, and of the coverage of ``low`` to ``high``."""
    rows = scorable(predictions)
    error, weight = (rows["predicted"] - rows["label"]).to_numpy(), row_weights(rows, windows)
    subject, subjects = pd.factorize(rows["subject"], sort=True)
    random = np.random.default_rng(seed).exponential(size=(DRAWS, len(subjects)))
    size, factor = len(subjects), widening("mean", is_cross_validated(rows))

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
        "constant_mae": {"value": constant_error(rows, windows)},
    }
    if "low" in rows:
        table["coverage"] = (smooth_estimate if windows and changes_over_time(rows) else estimate)(
            *mean(rows["label"].between(rows["low"], rows["high"]).to_numpy()), size, factor
        )
        table["width"] = {"value": mean((rows["high"] - rows["low"]).to_numpy())[0]}
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("figure")


def roc_curves(predictions: pd.DataFrame, windows: bool = False) -> pd.DataFrame:
    """Each class against the rest, averaged over repeats and unseen sites at fixed rates of false positives."""
    from sklearn.metrics import roc_curve

    rows = scorable(predictions)
    truth, p, weight = codes_of(rows), probabilities_of(rows), row_weights(rows, windows)
    parts = list(rows.groupby([key for key in ("repeat", UNSEEN_SITE) if key in rows]).indices.values())
    sizes = [1.0] * len(parts)
    if UNSEEN_SITE in rows:
        sizes = [balanced_size(Tallies.of(rows.iloc[at], windows)) for at in parts]
    grid = np.linspace(0, 1, 501)
    table = []
    for k, name in enumerate(classes_of(rows)):
        both = [(at, size) for at, size in zip(parts, sizes, strict=True) if np.ptp(1 * (truth[at] == k))]
        curves = [
            np.interp(grid, *roc_curve(truth[at] == k, p[at, k], sample_weight=weight[at])[:2])
            for at, _ in both
        ]
        if curves:
            mean = np.average(curves, axis=0, weights=[size for _, size in both])
            table += [(name, 0.0, 0.0), *zip([name] * len(grid), grid, mean, strict=True)]
    return pd.DataFrame(table, columns=["class", "false_positive_rate", "sensitivity"])


def calibration_curve(predictions: pd.DataFrame) -> pd.DataFrame:
    """How often a class is the label against the probability given to it, in five bins of equal width.

    Classes weigh the same, as they do in training, and so do the subjects of a class. With two classes only the
    second one's probability is used, since the first mirrors it.
    """
    rows = scorable(predictions)
    p = probabilities_of(rows)
    first = 1 if p.shape[1] == 2 else 0
    stated = p[:, first:].ravel()
    happened = (codes_of(rows)[:, None] == np.arange(first, p.shape[1])).ravel()
    weight = row_shares(rows, ["subject", "label"])
    weight = np.repeat(weight / np.bincount(codes_of(rows), weight)[codes_of(rows)], p.shape[1] - first)
    sums = pd.DataFrame({"predicted": stated * weight, "observed": happened * weight, "share": weight})
    sums = sums.groupby(np.minimum(stated * _BINS, _BINS - 1).astype(int)).sum().reset_index(drop=True)
    return (
        sums[["predicted", "observed"]].div(sums["share"], axis=0).assign(share=sums["share"] / weight.sum())
    )
