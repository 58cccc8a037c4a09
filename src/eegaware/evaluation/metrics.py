"""The metrics: pooled within a repeat, averaged over repeats, with intervals over subjects.

F1, precision, recall and the one-against-the-rest AUC are macro averages over the classes that occur among
the labels. Rows whose label is empty or unknown to the model are left out.
"""

import numpy as np
import pandas as pd

from eegaware.errors import check
from eegaware.evaluation.agreement import NUMBER_METRICS
from eegaware.evaluation.intervals import (
    Estimate,
    error_estimate,
    estimate,
    is_cross_validated,
    smooth_estimate,
    widening,
)
from eegaware.evaluation.predictions import changes_over_time, classes_of, is_numeric, scorable
from eegaware.evaluation.resampling import resampled
from eegaware.evaluation.tallies import METRICS

ORDINAL_METRICS = ("weighted_kappa", "concordance")
"""What ordered classes have beside ``METRICS``."""


def headline(target: str) -> str:
    """The metric that a run is judged by. Chance is 0.5 for all of them."""
    return "roc_auc" if target == "class" else "concordance"


def metric_names(predictions: pd.DataFrame, ordinal: bool = False) -> tuple[str, ...]:
    """The metrics that this table has."""
    if is_numeric(predictions):
        return NUMBER_METRICS
    return (*METRICS, *ORDINAL_METRICS) if ordinal else METRICS


def score(predictions: pd.DataFrame, metric: str, windows: bool = False) -> float:
    """One metric without its interval; NaN where undefined."""
    names = metric_names(predictions, ordinal=True)
    check(metric in names, f"{metric}: no such metric. Choose one of {', '.join(names)}.")
    return scores(predictions, windows, ordinal=metric in ORDINAL_METRICS)[metric]


def scores(predictions: pd.DataFrame, windows: bool = False, ordinal: bool = False) -> dict[str, float]:
    """All metrics without intervals; NaN where undefined."""
    rows, names = scorable(predictions), metric_names(predictions, ordinal)
    if rows.empty:
        return dict.fromkeys(names, np.nan)
    values = resampled(rows, 0, windows, ordinal=ordinal, draws=0).values
    return {name: float(values[name]) for name in names}


def summarise(
    predictions: pd.DataFrame,
    seed: int,
    windows: bool = False,
    *,
    cross_validated: bool | None = None,
    ordinal: bool = False,
) -> dict[str, Estimate]:
    """All metrics with 95% intervals. With ``windows`` the rows are windows, and each case weighs the same.

    Intervals are wider for cross-validated rows. By default those are recognised by having several folds.
    """
    rows, names = scorable(predictions), metric_names(predictions, ordinal)
    if rows.empty:
        return {name: dict.fromkeys(("value", "low", "high")) for name in names}
    found = resampled(rows, seed, windows, ordinal=ordinal)
    widened = is_cross_validated(rows) if cross_validated is None else cross_validated
    floors = dict.fromkeys(("weighted_kappa", "pearson_r", "spearman_r"), -1.0)
    floors["kappa"] = -1 / max(rows["label"].nunique() - 1, 1)
    summary, over_time = {}, windows and changes_over_time(rows)
    for name in names:
        figures = float(found.values[name]), found.draws[name], found.sizes[name], widening(name, widened)
        if name in ("mae", "rmse"):
            summary[name] = error_estimate(*figures)
        elif over_time:
            summary[name] = smooth_estimate(*figures, floors.get(name, 0.0))
        elif name in ("pearson_r", "spearman_r"):  # no narrower than Fisher's interval for normal values
            summary[name] = smooth_estimate(*figures, -1.0, 4 / max(found.sizes[name] - 3, 1))
        else:
            summary[name] = estimate(*figures, floors.get(name, 0.0))
    return summary


def per_class(predictions: pd.DataFrame, seed: int, windows: bool = False) -> pd.DataFrame:
    """Each class against the rest: ``sensitivity``, ``specificity``, ``roc_auc`` and their intervals."""
    rows = scorable(predictions)
    found, everyone = resampled(rows, seed, windows), rows["subject"].nunique()
    table, interval = [], smooth_estimate if windows and changes_over_time(rows) else estimate
    for k, name in enumerate(classes_of(rows)):
        own = rows["label"] == name
        inside, outside = rows["subject"][own].nunique(), rows["subject"][~own].nunique()
        both = min(4 * inside * outside / (inside + outside), everyone)
        row: dict[str, object] = {"class": name, "subjects": inside}
        for statistic, size in {"sensitivity": inside, "specificity": outside, "roc_auc": both}.items():
            key, factor = f"class_{statistic}", widening(statistic, is_cross_validated(rows))
            row |= flat(statistic, interval(found.values[key][k], found.draws[key][:, k], size, factor))
        table.append(row)
    return pd.DataFrame(table)


def flat(name: str, figures: Estimate) -> dict[str, float]:
    """An estimate as the table columns ``name``, ``name_low`` and ``name_high``."""
    columns = {name: figures["value"], f"{name}_low": figures["low"], f"{name}_high": figures["high"]}
    return {column: np.nan if value is None else value for column, value in columns.items()}
