"""Runs side by side, with paired differences where they were tested on the same folds."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from eegaware.evaluation.intervals import Estimate, critical, is_cross_validated, variance, widening
from eegaware.evaluation.metrics import flat, summarise
from eegaware.evaluation.predictions import CASE, UNSEEN_SITE, classes_of, scorable
from eegaware.evaluation.resampling import Resampled, resampled

COMPARED = {
    "class": ("roc_auc", "balanced_accuracy"),
    "ordinal": ("concordance", "weighted_kappa"),
    "number": ("concordance", "mae", "pearson_r"),
}
"""The metrics that get paired differences. The first one ranks the runs."""
REPORTED = {
    "class": (*COMPARED["class"], "accuracy"),
    "ordinal": (*COMPARED["ordinal"], "roc_auc", "balanced_accuracy", "accuracy"),
    "number": (*COMPARED["number"], "rmse", "spearman_r"),
}
_LARGEST_GAP = {"mae": np.inf, "weighted_kappa": 2.0, "pearson_r": 2.0}


def leaderboard(
    runs: Mapping[str, pd.DataFrame], seed: int = 0, target: str = "class", timelines: Sequence[str] = ()
) -> pd.DataFrame:
    """One row per run's predictions, the best first, with the headline metrics and their intervals.

    The rows of the runs named in ``timelines`` are windows. Runs with the same cases in the same test folds
    share a ``fold_set`` number. ``<metric>_difference`` is a run less ``reference``, the best of its fold set; it
    is NaN for that run itself. The intervals of a set's differences hold all at once, whichever run came first.
    """
    metrics, table = COMPARED[target], []
    for name, predictions in runs.items():
        figures = summarise(predictions, seed, name in timelines, ordinal=target == "ordinal")
        row = {"run": name, "subjects": scorable(predictions)["subject"].nunique()}
        for metric in REPORTED[target]:
            row |= flat(metric, figures[metric])
        table.append(row)
    table.sort(key=lambda row: [np.nan_to_num(row[own]) * (1 if own == "mae" else -1) for own in metrics])
    sets: dict[frozenset[tuple[str, ...]], list[dict]] = {}
    for row in table:
        sets.setdefault(_folds(runs[row["run"]], row["run"] in timelines, target), []).append(row)
    for number, rows in enumerate(sets.values(), 1):
        leader = rows[0]["run"]
        gaps = differences([runs[row["run"]] for row in rows], seed, target, leader in timelines)
        for row, own in zip(rows, [{}, *gaps], strict=True):
            row |= {"fold_set": number, "reference": leader}
            for metric in metrics:
                row |= flat(f"{metric}_difference", own.get(metric, dict.fromkeys(("value", "low", "high"))))
    return pd.DataFrame(table)


def compared_in(table: pd.DataFrame) -> list[str]:
    """The metrics by which a leaderboard compares its runs."""
    return [name.removesuffix("_difference") for name in table if name.endswith("_difference")]


def paired_differences(
    first: pd.DataFrame, second: pd.DataFrame, seed: int, target: str = "class", windows: bool = False
) -> dict[str, Estimate]:
    """``first`` less ``second`` on identical folds, with a 95% interval from resampling both alike."""
    return differences([second, first], seed, target, windows)[0]


def differences(
    runs: Sequence[pd.DataFrame], seed: int, target: str, windows: bool
) -> list[dict[str, Estimate]]:
    """Each later run less the first, with 95% intervals that hold for all pairs of the runs at once.

    One imagined disagreement is added to the variance, so that runs that agree on a few subjects are not
    declared equal. It is a whole subject, or with timelines a tenth of a subject's time.
    """
    if len({_folds(run, windows, target) for run in runs}) > 1:
        raise ValueError("Paired differences need the same cases in the same test folds.")
    found = [resampled(scorable(run), seed, windows, ordinal=target == "ordinal") for run in runs]
    (base, *others), widened = found, is_cross_validated(scorable(runs[0]))
    gaps: list[dict[str, Estimate]] = [{} for _ in others]
    for name in COMPARED[target]:
        size, limit = base.sizes[name], _LARGEST_GAP.get(name, 1.0)
        multiple = _critical(found, name)
        unit = (float(base.values[name]) if name == "mae" else 1.0) * (0.1 if windows else 1)
        for own, run in zip(gaps, others, strict=True):
            gap = float(run.values[name] - base.values[name])
            spread = variance(run.draws[name] - base.draws[name], size) + (unit / size) ** 2
            reach = multiple * (widening(name, widened) * spread) ** 0.5
            figures = {"value": gap, "low": max(gap - reach, -limit), "high": min(gap + reach, limit)}
            own[name] = dict.fromkeys(figures) if np.isnan(reach + gap) else dict(figures)
    return gaps


def _critical(runs: Sequence[Resampled], name: str) -> float:
    """Tukey's multiple, from the largest standardised difference of any two runs in each draw.

    The leader was chosen by its score, so every pair counts. Runs that are nearly the same add little.
    """
    size = runs[0].sizes[name]
    if len(runs) < 3:
        return critical(size)
    draws = np.nan_to_num([run.draws[name] - run.draws[name].mean() for run in runs])
    largest = np.zeros(draws.shape[1])
    for index in range(1, len(runs)):
        gaps = draws[:index] - draws[index]
        largest = np.maximum(largest, (np.abs(gaps) / (gaps.std(axis=1, keepdims=True) + 1e-9)).max(axis=0))
    level = max(ndtr(np.quantile(largest, 0.95)), 1 - 0.025)
    bonferroni = 1 - 0.05 / (len(runs) * (len(runs) - 1))
    return float(stdtrit(max(size - 1, 3), min(level, bonferroni)))


def _folds(predictions: pd.DataFrame, windows: bool, target: str) -> frozenset[tuple[str, ...]]:
    """Timelines need only the same subjects in each fold, so that window lengths can be compared."""
    rows = scorable(predictions)
    keys = rows.filter([*(["subject", "visit"] if windows else CASE), "repeat", "fold", UNSEEN_SITE])
    classes = classes_of(rows) if target == "ordinal" else sorted(classes_of(rows))
    cases = keys.drop_duplicates().fillna("").astype(str).itertuples(index=False, name=None)
    return frozenset([tuple(classes), *cases])
