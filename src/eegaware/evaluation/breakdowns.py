"""Where a result comes from: by class, fold, repeat and subgroup, and as ROC and calibration curves."""

import numpy as np
import pandas as pd

from eegaware.evaluation.metrics import scores
from eegaware.evaluation.predictions import classes_of, codes_of, probabilities_of, row_shares, scorable
from eegaware.evaluation.tallies import Tallies

HEADLINE = ("accuracy", "balanced_accuracy", "roc_auc")
_BINS = 5


def confusion(predictions: pd.DataFrame) -> pd.DataFrame:
    """Cases per repeat, with the label in rows and the predicted class in columns."""
    classes = classes_of(predictions)
    counts = Tallies.of(scorable(predictions)).confusion.sum(axis=0).mean(axis=0)
    return pd.DataFrame(counts, index=pd.Index(classes, name="label"), columns=classes)


def spread(predictions: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The headline metrics of each ``["repeat"]`` or each ``["repeat", "fold"]`` alone."""
    table = []
    for key, rows in scorable(predictions).groupby(keys):
        values = scores(rows)
        table.append([*key, len(rows), *(values[name] for name in HEADLINE)])
    return pd.DataFrame(table, columns=[*keys, "cases", *HEADLINE])


def roc_curves(predictions: pd.DataFrame) -> pd.DataFrame:
    """Each class against the rest, averaged over repeats at fixed rates of false positives."""
    from sklearn.metrics import roc_curve

    rows = scorable(predictions)
    truth, p, repeat = codes_of(rows), probabilities_of(rows), rows["repeat"].to_numpy()
    grid = np.linspace(0, 1, 501)
    table = []
    for k, name in enumerate(classes_of(rows)):
        parts = [(truth[repeat == r] == k, p[repeat == r, k]) for r in np.unique(repeat)]
        curves = [np.interp(grid, *roc_curve(y, s)[:2]) for y, s in parts if 0 < y.sum() < len(y)]
        if curves:
            table += [(name, 0.0, 0.0), *zip([name] * len(grid), grid, np.mean(curves, axis=0), strict=True)]
    return pd.DataFrame(table, columns=["class", "false_positive_rate", "sensitivity"])


def calibration_curve(predictions: pd.DataFrame) -> pd.DataFrame:
    """How often a class is the label against the probability given to it, in five bins of equal width.

    Classes weigh the same, as they do in training. With two classes only the second one's probability is
    used, since the first mirrors it.
    """
    rows = scorable(predictions)
    p = probabilities_of(rows)
    first = 1 if p.shape[1] == 2 else 0
    stated = p[:, first:].ravel()
    happened = (codes_of(rows)[:, None] == np.arange(first, p.shape[1])).ravel()
    weight = np.repeat(row_shares(rows, ["label"]), p.shape[1] - first)
    sums = pd.DataFrame({"predicted": stated * weight, "observed": happened * weight, "share": weight})
    sums = sums.groupby(np.minimum(stated * _BINS, _BINS - 1).astype(int)).sum().reset_index(drop=True)
    return (
        sums[["predicted", "observed"]].div(sums["share"], axis=0).assign(share=sums["share"] / weight.sum())
    )
