"""The metrics: pooled within a repeat, averaged over repeats, with intervals over subjects.

F1, precision, recall and the one-against-the-rest AUC are macro averages over the classes that occur among
the labels. Rows whose label is empty or unknown to the model are left out.
"""

import numpy as np
import pandas as pd

from eegaware.evaluation.intervals import (
    UNDEFINED,
    Estimate,
    error_estimate,
    estimate,
    smooth_estimate,
    widening,
)
from eegaware.evaluation.resampling import resampled
from eegaware.targets.predictions import Scored


def scores(scored: Scored) -> dict[str, float]:
    """All metrics of the target, without intervals; NaN where undefined."""
    if not scored:
        return dict.fromkeys(scored.target.metrics, np.nan)
    values = resampled(scored, 0, draws=0).values
    return {name: float(values[name]) for name in scored.target.metrics}


def summarise(
    scored: Scored, seed: int, *, cross_validated: bool | None = None, cohort_times: int = 1
) -> dict[str, Estimate]:
    """All metrics of the target, with 95% intervals.

    Intervals are wider for cross-validated rows, which by default are recognised by having several folds.
    ``cohort_times`` gives the intervals to expect with so many times the subjects, if the scores stayed the same.
    """
    if not scored:
        return {name: dict(UNDEFINED) for name in scored.target.metrics}
    found = resampled(scored, seed).for_cohort(cohort_times)
    widened = scored.cross_validated if cross_validated is None else cross_validated
    floors = dict.fromkeys(("weighted_kappa", "pearson_r", "spearman_r"), -1.0)
    floors["kappa"] = -1 / max(scored.rows["label"].nunique() - 1, 1)
    summary, over_time = {}, scored.changes_over_time
    for name in scored.target.metrics:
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


def per_class(scored: Scored, seed: int) -> pd.DataFrame:
    """Each class against the rest: ``sensitivity``, ``specificity``, ``roc_auc`` and their intervals."""
    subject, found = scored.rows["subject"], resampled(scored, seed)
    table, interval = [], smooth_estimate if scored.changes_over_time else estimate
    for k, name in enumerate(scored.target.classes):
        is_member = scored.rows["label"] == name
        inside, outside = subject[is_member].nunique(), subject[~is_member].nunique()
        both = min(4 * inside * outside / (inside + outside), scored.subjects)
        row: dict[str, object] = {"class": name, "subjects": inside}
        for statistic, size in {"sensitivity": inside, "specificity": outside, "roc_auc": both}.items():
            key, factor = f"class_{statistic}", widening(statistic, scored.cross_validated)
            row |= flat(statistic, interval(found.values[key][k], found.draws[key][:, k], size, factor))
        table.append(row)
    return pd.DataFrame(table)


def flat(name: str, figures: Estimate) -> dict[str, float]:
    """An estimate as the table columns ``name``, ``name_low`` and ``name_high``."""
    columns = {name: figures["value"], f"{name}_low": figures["low"], f"{name}_high": figures["high"]}
    return {column: np.nan if value is None else value for column, value in columns.items()}


def subject_share(right: pd.Series, subject: pd.Series) -> Estimate:
    """Each subject weighs the same, and counts as one trial in Clopper and Pearson's interval."""
    from statsmodels.stats.proportion import proportion_confint

    if right.empty:
        return dict(UNDEFINED)
    shares = right.groupby(subject).mean()
    size = len(shares)
    low, high = proportion_confint(shares.mean() * size, size, method="beta")
    return {"value": float(shares.mean()), "low": float(low), "high": float(high)}
