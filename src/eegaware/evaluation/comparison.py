"""Runs side by side, with paired differences where they were tested on the same folds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from eegaware.evaluation.breakdowns import HEADLINE
from eegaware.evaluation.intervals import (
    Estimate,
    balanced_size,
    critical,
    is_cross_validated,
    resample,
    variance,
    widening,
)
from eegaware.evaluation.metrics import flat, summarise
from eegaware.evaluation.predictions import CASE, scorable
from eegaware.evaluation.tallies import Tallies

COMPARED = ("roc_auc", "balanced_accuracy")


def leaderboard(runs: Mapping[str, pd.DataFrame], seed: int = 0) -> pd.DataFrame:
    """One row per run's predictions, highest AUC first, with the headline metrics and their intervals.

    Runs with the same cases in the same test folds share a ``fold_set`` number. ``<metric>_difference`` is a
    run less ``reference``, the best of its fold set; it is NaN for that run itself.
    """
    table = []
    for name, predictions in runs.items():
        figures = summarise(predictions, seed)
        row = {"run": name, "subjects": predictions["subject"].nunique()}
        for metric in reversed(HEADLINE):
            row |= flat(metric, figures[metric])
        table.append(row)
    table.sort(key=lambda row: [-np.nan_to_num(row[metric]) for metric in COMPARED])
    leaders: dict[frozenset[tuple[str, ...]], str] = {}
    for row in table:
        folds = _folds(runs[row["run"]])
        leader = leaders.setdefault(folds, row["run"])
        row |= {"fold_set": list(leaders).index(folds) + 1, "reference": leader}
        gaps = {} if leader == row["run"] else paired_differences(runs[row["run"]], runs[leader], seed)
        for metric in COMPARED:
            row |= flat(f"{metric}_difference", gaps.get(metric, dict.fromkeys(("value", "low", "high"))))
    return pd.DataFrame(table)


def paired_differences(first: pd.DataFrame, second: pd.DataFrame, seed: int) -> dict[str, Estimate]:
    """``first`` less ``second`` on identical folds, with a 95% interval from resampling both alike.

    One imagined disagreement is added to the variance, so that runs that agree on a few subjects are not
    declared equal.
    """
    if _folds(first) != _folds(second):
        raise ValueError("Paired differences need the same cases in the same test folds.")
    a, b = Tallies.of(scorable(first)), Tallies.of(scorable(second))
    values, draws = (a.statistics(), b.statistics()), (resample(a, seed), resample(b, seed))
    size, widened = balanced_size(a), is_cross_validated(scorable(first))
    differences: dict[str, Estimate] = {}
    for name in COMPARED:
        gap = float(values[0][name][0] - values[1][name][0])
        spread = variance(draws[0][name] - draws[1][name], size) + 1 / size**2
        reach = critical(size) * (widening(name, widened) * spread) ** 0.5
        differences[name] = {"value": gap, "low": max(gap - reach, -1.0), "high": min(gap + reach, 1.0)}
    return differences


def _folds(predictions: pd.DataFrame) -> frozenset[tuple[str, ...]]:
    keys = scorable(predictions)[[*CASE, "repeat", "fold"]].fillna("").astype(str)
    return frozenset(keys.itertuples(index=False, name=None))
