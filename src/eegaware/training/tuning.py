"""Nested tuning with Optuna. It is given a fold's training cases and can reach no others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegaware.errors import require
from eegaware.extraction.cache import Cache
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.models.base import balanced, brier
from eegaware.models.subject_folds import subject_folds
from eegaware.storage import digest
from eegaware.training.config import TuningSettings
from eegaware.training.pipeline import Learner
from eegaware.training.search import Range, with_settings
from eegaware.training.splits import Scheme


def tune(
    learner: Learner,
    table: Table,
    cases: Sequence[Case],
    search: Mapping[str, Range],
    settings: TuningSettings,
    scheme: Scheme,
    seed: int,
    memory: tuple[Cache, str],
) -> dict[str, Any]:
    """The settings with the lowest class-balanced Brier score in inner folds of ``cases``.

    Each score is kept in ``memory`` (a cache and a name). After an interruption the seeded study is replayed
    from those scores, so it asks for the same trials and ends as an unbroken one would.
    """
    optuna = require("optuna", "tune")
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    people = pd.DataFrame([(case.subject, case.label) for case in cases], columns=["subject", "label"])
    fold_of = subject_folds(people["subject"], people["label"], settings.folds, np.random.default_rng(seed))
    splits = [
        scheme.around(people, people["subject"][fold_of == f].unique(), 0, f, seed)
        for f in np.unique(fold_of)
    ]
    y = np.array([learner.classes.index(case.label) for case in cases])
    weight = balanced(y)
    cache, name = memory

    def errors(candidate: Learner, fold: int) -> np.ndarray:
        key = digest(name, "trial", candidate.model, fold)
        if not cache.holds(key):
            train, validation, test = candidate.divide(cases, splits[fold])
            pipeline = candidate.train(table, train, validation, seed)[0]
            p = np.array([pipeline.predict_case(table, case).mean(axis=0) for case in test])
            cache.write(key, {"errors": brier(p, y[fold_of == fold], np.arange(len(test)))})
        return np.array(cache.read(key)["errors"])

    def objective(trial: Any) -> float:
        chosen = {key: span.suggest(trial, key) for key, span in search.items()}
        candidate = replace(learner, model=with_settings(learner.model, chosen))
        losses = np.zeros(len(cases))
        for fold in range(len(splits)):
            losses[fold_of == fold] = errors(candidate, fold)
            so_far = float(np.average(losses, weights=weight * (fold_of <= fold)))
            trial.report(so_far, fold)
            if fold < len(splits) - 1 and trial.should_prune():
                raise optuna.TrialPruned
        return so_far

    startup = max(2, min(10, settings.trials // 3))
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=startup),
        pruner=optuna.pruners.MedianPruner(n_startup_trials=startup),
    )
    study.optimize(objective, n_trials=settings.trials)
    return dict(study.best_params)
