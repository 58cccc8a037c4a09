"""Folds within a fold's training cases, for all that must be chosen without its test subjects."""

from collections.abc import Sequence

import numpy as np

from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.extraction.targets import outcomes
from eegaware.models.subject_folds import subject_folds
from eegaware.targets.kinds import Target
from eegaware.targets.predictions import Predictions
from eegaware.training.pipeline import Learner
from eegaware.training.predictions import predict_cases
from eegaware.training.splits import Scheme, Split


def inner_splits(cases: Sequence[Case], target: Target, scheme: Scheme, folds: int, seed: int) -> list[Split]:
    people = outcomes(cases, target)
    fold_of = subject_folds(people["subject"], people["label"], folds, np.random.default_rng(seed))
    return [
        scheme.around(people, people["subject"][fold_of == fold].unique(), 0, fold, seed)
        for fold in np.unique(fold_of)
    ]


def held_out(
    learner: Learner, table: Table, cases: Sequence[Case], scheme: Scheme, seed: int, folds: int
) -> Predictions:
    """Predict all ``cases``, each with a model that was trained on the other inner folds."""
    parts = []
    for split in inner_splits(cases, learner.target, scheme, folds, seed):
        train, validation, _ = learner.divide(cases, split)
        pipeline = learner.train(table, train, validation, seed)[0]
        parts.append(predict_cases(pipeline, table, tested(cases, split), learner.target))
    return Predictions.joined(parts)


def tested(cases: Sequence[Case], split: Split) -> dict[int, Case]:
    """The test cases, by their position among ``cases``."""
    subjects = set(split.test)
    return {number: case for number, case in enumerate(cases) if case.subject in subjects}
