"""Folds within a fold's training cases, for all that must be chosen without its test subjects."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.extraction.targets import outcomes
from eegaware.files.storage import nest
from eegaware.models.subject_folds import subject_folds
from eegaware.targets.kinds import Target
from eegaware.targets.predictions import Predictions
from eegaware.training.adaptation.fitting import can_learn_locally, fit_blend
from eegaware.training.pipeline import Learner, Pipeline
from eegaware.training.predictions import predict_cases
from eegaware.training.splits import Scheme, Split

_BLENDING_FOLDS = 4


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
        pipeline = adapted(pipeline, learner, table, train + validation, scheme, seed)
        parts.append(predict_cases(pipeline, table, tested(cases, split), learner.target))
    return Predictions.joined(parts)


def adapted(
    pipeline: Pipeline, learner: Learner, table: Table, cases: Sequence[Case], scheme: Scheme, seed: int
) -> Pipeline:
    """Blend a pipeline that was trained on ``cases`` with the received model, if ``table`` has the answers of one."""
    if not table.received:
        return pipeline
    target, local = learner.target, dict[Case, np.ndarray]()
    if can_learn_locally(cases, target):
        for split in inner_splits(cases, target, scheme, _BLENDING_FOLDS, seed):
            train, validation, test = learner.divide(cases, split)
            inner = learner.train(table, train, validation, seed)[0]
            local |= {case: inner.predict_case(table, case) for case in test}
    blend = fit_blend(table, cases, local, learner.received_subjects, target)
    return replace(pipeline, arrays={**pipeline.arrays, **nest({"blend": vars(blend)})})


def tested(cases: Sequence[Case], split: Split) -> dict[int, Case]:
    """The test cases, by their position among ``cases``."""
    subjects = set(split.test)
    return {number: case for number, case in enumerate(cases) if case.subject in subjects}
