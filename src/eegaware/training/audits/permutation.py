"""The permutation test: the first repeat of the cross-validation, again and again with shuffled labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegaware.evaluation.metrics import score
from eegaware.evaluation.permutation import Permutation, shuffle_within_folds
from eegaware.training.folds import Job, Runner, joined

_METRIC = "roc_auc"
_FITS_AT_ONCE = 200


def permutation_test(
    runner: Runner, jobs: Sequence[Job], predictions: pd.DataFrame, count: int
) -> Permutation:
    """Everything that is fitted is fitted anew for each shuffle."""
    jobs = [job for job in jobs if job.split.repeat == 0]
    cases = jobs[0].cases
    people = pd.DataFrame([(case.subject, case.label) for case in cases], columns=["subject", "label"])
    null: list[float] = []
    step = max(1, _FITS_AT_ONCE // len(jobs))
    for start in range(0, count, step):
        names, plans = [], []
        for number in range(start, min(start + step, count)):
            rng = np.random.default_rng([runner.seed, number, 2])
            labels = shuffle_within_folds(people, [job.split.test for job in jobs], rng)
            shuffled = [replace(case, label=label) for case, label in zip(cases, labels, strict=True)]
            for job in jobs:
                split = runner.scheme.around(
                    people.assign(label=labels), job.split.test, 0, job.split.fold, runner.seed
                )
                names.append(f"permutation {number} {job.name}")
                plans.append((shuffled, split))
        tables = runner.tables(jobs[0].table, plans)
        shuffles = [Job(name, table, *plan) for name, table, plan in zip(names, tables, plans, strict=True)]
        outcomes = runner.run(shuffles, f"Permutations {start + 1} to {min(start + step, count)} of {count}")
        for first in range(0, len(outcomes), len(jobs)):
            null.append(score(joined(outcomes[first : first + len(jobs)], "predictions"), _METRIC))
    observed = score(predictions[predictions["repeat"] == 0], _METRIC)
    return Permutation(_METRIC, observed, tuple(null))
