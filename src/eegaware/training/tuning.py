"""Nested tuning with Optuna. It is given a fold's training cases and can reach no others."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegaware.errors import require
from eegaware.extraction.cache import Cache
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.files.storage import digest
from eegaware.models.base import squared_error
from eegaware.training.config import TuningSettings
from eegaware.training.inner import inner_splits
from eegaware.training.neural.journal import Journal
from eegaware.training.pipeline import Learner
from eegaware.training.search import Range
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
    journal: Journal,
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The settings with the lowest class-balanced Brier score, or squared error, in inner folds of ``cases``.

    A record of every trial comes with them. Each score is kept in ``memory`` (a cache and a name). After an
    interruption the seeded study is replayed from those scores, so it asks for the same trials and ends as
    an unbroken one would.
    """
    optuna = require("optuna", "tune")
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    splits = inner_splits(cases, learner.target, scheme, settings.folds, seed)
    class_weights = learner.class_weights(table, cases)
    sizes = [len(learner.divide(cases, split)[2]) for split in splits]
    cache, name = memory

    def error(candidate: Learner, trial: int, fold: int) -> float:
        key = digest(name, "trial error", candidate.model, candidate.trainer, fold)
        if not cache.holds(key):
            train, validation, test = candidate.divide(cases, splits[fold])
            part = journal.of_part(f"trial {trial}, inner fold {fold}")
            pipeline = candidate.train(table, train, validation, seed, part)[0]
            rows = candidate.rows(table, test, candidate.most_windows(table, len(test)))
            answers = pipeline.predict(pipeline.standardise(rows.x))
            cache.write(key, {"error": np.array(squared_error(rows, class_weights)(answers))})
            part.drop_checkpoints(of_part=True)
        return float(cache.read(key)["error"])

    def objective(trial: Any) -> float:
        chosen = {key: span.suggest(trial, key) for key, span in search.items()}
        candidate = learner.with_settings(chosen)
        errors = []
        for fold in range(len(splits)):
            errors.append(error(candidate, trial.number, fold))
            so_far = float(np.average(errors, weights=sizes[: fold + 1]))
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
    trials = [
        {
            "trial": trial.number,
            "state": "chosen" if trial.number == study.best_trial.number else trial.state.name.lower(),
            "inner_folds": len(trial.intermediate_values),
            "error": trial.intermediate_values[trial.last_step],
            **trial.params,
        }
        for trial in study.trials
    ]
    return dict(study.best_params), trials
