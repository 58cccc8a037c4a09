"""Runs side by side, with paired differences where they were tested on the same folds."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from eegaware.evaluation.intervals import UNDEFINED, Estimate, critical, variance, widening
from eegaware.evaluation.metrics import flat, summarise
from eegaware.evaluation.resampling import Resampled, resampled
from eegaware.targets.columns import CASE, UNSEEN_SITE
from eegaware.targets.kinds import Ranks
from eegaware.targets.predictions import Scored

_LARGEST_GAP = {"mae": np.inf, "weighted_kappa": 2.0, "pearson_r": 2.0}


def leaderboard(runs: Mapping[str, Scored], seed: int = 0) -> pd.DataFrame:
    """One row for each run, the best first, with the main metrics and their intervals. All have one kind of target.

    Runs with the same cases in the same test folds share a ``fold_set`` number. ``<metric>_difference`` is a run
    minus ``reference``, the best run of its fold set, and is NaN for that run itself. The intervals of a set's
    differences hold all at once, whichever run came first.
    """
    table: list[dict] = []
    metrics = next((run.target.compared for run in runs.values()), ())
    for name, run in runs.items():
        figures = summarise(run, seed)
        row: dict = {"run": name, "subjects": run.subjects}
        for metric in run.target.tabulated:
            row |= flat(metric, figures[metric])
        table.append(row)
    table.sort(key=lambda row: [np.nan_to_num(row[name]) * (1 if name == "mae" else -1) for name in metrics])
    fold_sets: dict[frozenset[tuple[str, ...]], list[dict]] = {}
    for row in table:
        fold_sets.setdefault(_folds(runs[row["run"]]), []).append(row)
    for number, rows in enumerate(fold_sets.values(), 1):
        gaps = differences([runs[row["run"]] for row in rows], seed)
        for row, gap in zip(rows, [{}, *gaps], strict=True):
            row |= {"fold_set": number, "reference": rows[0]["run"]}
            for metric in metrics:
                row |= flat(f"{metric}_difference", gap.get(metric, UNDEFINED))
    return pd.DataFrame(table)


def compared_in(table: pd.DataFrame) -> list[str]:
    """The metrics by which a leaderboard compares its runs."""
    return [name.removesuffix("_difference") for name in table if name.endswith("_difference")]


def paired_differences(first: Scored, second: Scored, seed: int) -> dict[str, Estimate]:
    """``first`` minus ``second`` on identical folds, with a 95% interval from resampling both alike."""
    return differences([second, first], seed)[0]


def differences(runs: Sequence[Scored], seed: int) -> list[dict[str, Estimate]]:
    """Each later run minus the first, with 95% intervals that hold for all pairs of the runs at once.

    The variance is raised by that of one disagreement, so that runs that agree on a few subjects are not declared
    equal. That disagreement is a whole subject, or with timelines a tenth of a subject's time.
    """
    if len({_folds(run) for run in runs}) > 1:
        raise ValueError("Paired differences need the same cases in the same test folds.")
    found = [resampled(run, seed) for run in runs]
    base, *others = found
    gaps: list[dict[str, Estimate]] = [{} for _ in others]
    for name in runs[0].target.compared:
        size, limit = base.sizes[name], _LARGEST_GAP.get(name, 1.0)
        multiple = _critical(found, name)
        unit = (float(base.values[name]) if name == "mae" else 1.0) * (
            0.1 if runs[0].level == "window" else 1
        )
        for by_metric, run in zip(gaps, others, strict=True):
            gap = float(run.values[name] - base.values[name])
            spread = variance(run.draws[name] - base.draws[name], size) + (unit / size) ** 2
            reach = multiple * (widening(name, runs[0].cross_validated) * spread) ** 0.5
            figures: Estimate = {
                "value": gap,
                "low": max(gap - reach, -limit),
                "high": min(gap + reach, limit),
            }
            by_metric[name] = dict(UNDEFINED) if np.isnan(reach + gap) else figures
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


def _folds(run: Scored) -> frozenset[tuple[str, ...]]:
    """What two runs must share to be paired. Timelines need only the same subjects, so window lengths may differ."""
    case = ["subject", "visit"] if run.level == "window" else CASE
    keys = run.rows.filter([*case, "repeat", "fold", UNSEEN_SITE])
    classes = run.target.classes if isinstance(run.target, Ranks) else sorted(run.target.classes)
    cases = keys.drop_duplicates().fillna("").astype(str).itertuples(index=False, name=None)
    return frozenset([tuple(classes), *cases])
