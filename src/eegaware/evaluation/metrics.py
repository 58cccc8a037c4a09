"""The seven metrics: pooled within a repeat, averaged over repeats, with intervals over subjects.

F1, precision, recall and the one-against-the-rest AUC are macro averages over the classes that occur among
the labels. Rows whose label is empty or unknown to the model are left out.
"""

import numpy as np
import pandas as pd

from eegaware.errors import check
from eegaware.evaluation.intervals import (
    Estimate,
    balanced_size,
    estimate,
    is_cross_validated,
    resample,
    widening,
)
from eegaware.evaluation.predictions import classes_of, scorable
from eegaware.evaluation.tallies import METRICS, Tallies


def score(predictions: pd.DataFrame, metric: str, windows: bool = False) -> float:
    """One metric without its interval; NaN where undefined."""
    check(metric in METRICS, f"{metric}: no such metric. Choose one of {', '.join(METRICS)}.")
    return scores(predictions, windows)[metric]


def scores(predictions: pd.DataFrame, windows: bool = False) -> dict[str, float]:
    """All metrics without intervals; NaN where undefined."""
    values = Tallies.of(scorable(predictions), windows).statistics()
    return {name: float(values[name][0]) for name in METRICS}


def summarise(
    predictions: pd.DataFrame, seed: int, windows: bool = False, *, cross_validated: bool | None = None
) -> dict[str, Estimate]:
    """All metrics with 95% intervals. With ``windows`` the rows are windows, and each case weighs the same.

    Intervals are wider for cross-validated rows. By default those are recognised by having several folds.
    """
    rows = scorable(predictions)
    if rows.empty:
        return {name: dict.fromkeys(("value", "low", "high")) for name in METRICS}
    tallies = Tallies.of(rows, windows)
    values, draws = tallies.statistics(), resample(tallies, seed)
    widened = is_cross_validated(rows) if cross_validated is None else cross_validated
    summary = {}
    for name in METRICS:
        size = len(tallies.confusion) if name == "accuracy" else balanced_size(tallies)
        floor = -1 / max(rows["label"].nunique() - 1, 1) if name == "kappa" else 0.0
        summary[name] = estimate(values[name][0], draws[name], size, widening(name, widened), floor)
    return summary


def per_class(predictions: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Each class against the rest: ``sensitivity``, ``specificity``, ``roc_auc`` and their intervals."""
    rows = scorable(predictions)
    tallies = Tallies.of(rows)
    values, draws = tallies.statistics(), resample(tallies, seed)
    table = []
    for k, name in enumerate(classes_of(rows)):
        inside = int(tallies.members[:, k].sum())
        outside = int(np.delete(tallies.members, k, axis=1).any(axis=1).sum())
        both = min(4 * inside * outside / (inside + outside), len(tallies.confusion))
        row: dict[str, object] = {"class": name, "subjects": inside}
        for statistic, size in {"sensitivity": inside, "specificity": outside, "roc_auc": both}.items():
            key, factor = f"class_{statistic}", widening(statistic, is_cross_validated(rows))
            row |= flat(statistic, estimate(values[key][0, k], draws[key][:, k], size, factor))
        table.append(row)
    return pd.DataFrame(table)


def flat(name: str, figures: Estimate) -> dict[str, float]:
    """An estimate as the table columns ``name``, ``name_low`` and ``name_high``."""
    columns = {name: figures["value"], f"{name}_low": figures["low"], f"{name}_high": figures["high"]}
    return {column: np.nan if value is None else value for column, value in columns.items()}
