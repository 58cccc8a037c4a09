"""The permutation test: the first repeat of the cross-validation, again and again with shuffled labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Self

import numpy as np
import pandas as pd

from eegaware.cohort.timelines import Timeline
from eegaware.evaluation.metrics import scores
from eegaware.evaluation.permutation import Permutation, shuffle_within_folds
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import Case
from eegaware.extraction.targets import outcomes
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation, Job, Outcome
from eegaware.training.result import Result

_FITS_AT_ONCE = 200


@dataclass(frozen=True)
class PermutationTest(Analysis):
    """Repeats the cross-validation with shuffled labels. Everything that is fitted is fitted anew each time."""

    shuffles: int

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        return cls(settings.audit.permutations) if settings.audit.permutations else None

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        return replace(result, permutation=_permutation_test(folds, self.shuffles))


def _permutation_test(folds: CrossValidation, count: int) -> Permutation:
    runner, target = folds.runner, folds.runner.learner.target

    def figure(finished: Sequence[Outcome]) -> float:
        return scores(runner.predictions(finished).judged)[target.headline]

    jobs = [job for job in folds.jobs if job.split.repeat == 0]
    observed = figure(folds.outcomes[: len(jobs)])
    null: list[float] = []
    step = max(1, _FITS_AT_ONCE // len(jobs))
    for start in range(0, count, step):
        names, plans = [], []
        for number in range(start, min(start + step, count)):
            rng = np.random.default_rng([runner.seed, number, 2])
            cases = shuffled(jobs[0].cases, [job.split.test for job in jobs], rng)
            people = outcomes(cases, target)
            for job in jobs:
                names.append(f"permutation {number} {job.name}")
                plans.append(
                    (cases, runner.scheme.around(people, job.split.test, 0, job.split.fold, runner.seed))
                )
        tables = runner.tables(jobs[0].table, plans)
        shuffles = [Job(name, table, *plan) for name, table, plan in zip(names, tables, plans, strict=True)]
        found = runner.run(shuffles, f"Permutations {start + 1} to {min(start + step, count)} of {count}")
        null += [figure(found[first : first + len(jobs)]) for first in range(0, len(found), len(jobs))]
    return Permutation(target.headline, observed, tuple(null))


def shuffled(cases: Sequence[Case], tests: Sequence[Sequence[str]], rng: np.random.Generator) -> list[Case]:
    """The cases with each other's labels. A timeline is stretched to its new recording and rotated in time.

    Rotating keeps how slowly labels change, which shuffling windows would not.
    """
    people = pd.DataFrame([(case.subject, case.label) for case in cases], columns=["subject", "label"])
    if not any(case.timelines for case in cases):
        labels = shuffle_within_folds(people, tests, rng)
        return [replace(case, label=label) for case, label in zip(cases, labels, strict=True)]
    donors = shuffle_within_folds(people.assign(label=range(len(cases))), tests, rng)
    return [_with_timelines(case, cases[donor], rng) for case, donor in zip(cases, donors, strict=True)]


def _with_timelines(case: Case, donor: Case, rng: np.random.Generator) -> Case:
    items = [
        item if item.timeline is None else replace(item, timeline=_moved(given, item.timeline, rng.random()))
        for item, given in zip(case.items, cycle(donor.timelines))
    ]
    return replace(case, items=tuple(items))


def _moved(given: Timeline, onto: Timeline, turn: float) -> Timeline:
    shares = (np.array([given.start, given.stop]) - given.start[0]) / (given.stop[-1] - given.start[0])
    edges = np.hstack([shares + turn - 1, shares + turn]).clip(0, 1)
    kept = edges[1] > edges[0]
    start, stop = onto.start[0] + edges[:, kept] * (onto.stop[-1] - onto.start[0])
    return Timeline(start, stop, np.tile(given.label, 2)[kept])
