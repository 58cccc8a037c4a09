"""How the result depends on the number of training subjects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from eegaware.evaluation.metrics import flat, summarise
from eegaware.extraction.dataset import Dataset
from eegaware.models.subject_folds import strata
from eegaware.targets.predictions import Scored
from eegaware.training.analyses.base import Analysis
from eegaware.training.config import TrainSettings
from eegaware.training.folds import CrossValidation, Job
from eegaware.training.result import Result
from eegaware.training.splits import Split

_DRAWS = {1 / 8: 3, 1 / 4: 3, 1 / 2: 2, 3 / 4: 1}
"""How often each share of the training subjects is drawn. Small draws differ more, and cost less."""
_FEWEST_OF_A_CLASS = 3
_FEWEST_SUBJECTS = 6


@dataclass(frozen=True)
class LearningCurve(Analysis):
    """Trains the first repeat's folds again on fewer subjects, and tests them on the same subjects as before."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        return cls() if settings.audit.learning_curve else None

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        people, jobs = result.dataset.outcomes(), [job for job in folds.jobs if job.split.repeat == 0]
        points = []
        for share, draws in _DRAWS.items():
            splits = [
                _with_fewer(folds, people, job.split, share, draw) for draw in range(draws) for job in jobs
            ]
            if all(_can_be_learned(people, split, bool(result.target.classes)) for split in splits):
                points.append(_point(splits, _cross_validate(folds, splits, share), result.seed))
        points.append(_point([job.split for job in folds.jobs], result.judged, result.seed))
        return replace(result, learning_curve=pd.DataFrame(points))


def _with_fewer(folds: CrossValidation, people: pd.DataFrame, split: Split, share: float, draw: int) -> Split:
    """Keep a share of each stratum's training subjects. Within a draw, a smaller share is part of a larger one."""
    runner, others = folds.runner, people[~people["subject"].isin(split.test)]
    groups = strata(
        others["subject"], others["label"], np.random.default_rng([runner.seed, draw, split.fold, 4])
    )
    kept = {subject for group in groups for subject in group[: max(1, round(share * len(group)))].tolist()}
    cohort = people[people["subject"].isin([*kept, *split.test])]
    return runner.scheme.around(cohort, split.test, draw, split.fold, runner.seed)


def _training_subjects(split: Split) -> set[str]:
    return {*split.train, *split.validation} - set(split.idle)


def _can_be_learned(people: pd.DataFrame, split: Split, has_classes: bool) -> bool:
    trained = people[people["subject"].isin(_training_subjects(split))]
    sizes = trained.groupby("label")["subject"].nunique().reindex(people["label"].unique(), fill_value=0)
    varied = sizes.min() >= _FEWEST_OF_A_CLASS if has_classes else trained["label"].nunique() > 2
    return bool(varied) and trained["subject"].nunique() >= _FEWEST_SUBJECTS


def _cross_validate(folds: CrossValidation, splits: Sequence[Split], share: float) -> Scored:
    """The features' states are fitted anew as well, so nothing is learned from the subjects who were dropped."""
    runner, cases = folds.runner, folds.jobs[0].cases
    tables = runner.tables(folds.jobs[0].table, [(cases, split) for split in splits])
    jobs = [
        Job(f"learning curve {share}", table, cases, split)
        for table, split in zip(tables, splits, strict=True)
    ]
    return runner.predictions(runner.run(jobs, f"Learning curve at {share:.0%} of the subjects")).judged


def _point(splits: Sequence[Split], judged: Scored, seed: int) -> dict[str, float]:
    subjects = np.mean([len(_training_subjects(split)) for split in splits])
    headline = judged.target.headline
    return {"training_subjects": round(subjects)} | flat(headline, summarise(judged, seed)[headline])
