"""Train and test one fold, in any process, and keep the result so that a killed run can resume."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from eegaware.compute import Compute
from eegaware.extraction.cache import Cache
from eegaware.extraction.fitting import keep_states
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, fitted_tables, tables_under
from eegaware.features.base import Arrays, Feature
from eegaware.files.storage import digest, nest, unnest
from eegaware.models.base import Fit, Rows
from eegaware.recordings.readers import READER_VERSION
from eegaware.targets.columns import UNSEEN_SITE
from eegaware.targets.predictions import Predictions, Scored
from eegaware.training.config import TuningSettings
from eegaware.training.inner import adapted, held_out, tested
from eegaware.training.neural.journal import Journal
from eegaware.training.pipeline import Learner, Pipeline
from eegaware.training.predictions import predict_cases
from eegaware.training.search import Range, with_settings
from eegaware.training.splits import Scheme, Split
from eegaware.training.tuning import tune

log = logging.getLogger(__name__)


@dataclass
class Fold:
    """One fold once its model is trained and tested. Analyses read it, and leave their own results in it."""

    learner: Learner
    """With the settings that tuning chose."""
    scheme: Scheme
    table: Table
    cases: Sequence[Case]
    """The whole cohort."""
    split: Split
    seed: int
    pipeline: Pipeline
    training_rows: Rows
    """Standardised."""
    predictions: Predictions
    """For the test cases."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each is joined over the folds by ``CrossValidation.table``."""
    arrays: dict[str, Arrays] = field(default_factory=dict)

    def inner_predictions(self, folds: int) -> Predictions:
        """Cross-validate within the training subjects, for whatever must be chosen without the test subjects."""
        train, validation, _ = self.learner.divide(self.cases, self.split)
        return held_out(self.learner, self.table, train + validation, self.scheme, self.seed, folds)


@dataclass(frozen=True)
class Job:
    name: str
    """Unique within a run."""
    table: Table
    cases: Sequence[Case]
    split: Split
    """Without test subjects, the job gives a pipeline instead of predictions."""
    analyses: tuple[Callable[[Fold], None], ...] = ()
    """What is done with the fold after its test cases are predicted."""

    @cached_property
    def key(self) -> str:
        """Covers the recordings too: one that was skipped before an interruption may be usable after it."""
        items = [item.key for case in self.cases for item in case.items]
        return digest(self.name, self.split, items, READER_VERSION)


@dataclass(frozen=True)
class Outcome:
    """The tables and arrays that a finished job has stored."""

    arrays: Arrays

    def table(self, name: str) -> pd.DataFrame:
        return pd.DataFrame(unnest(self.arrays, name))

    @property
    def chosen(self) -> dict[str, Any]:
        """The model's settings that tuning picked."""
        return json.loads(str(self.arrays["chosen"]))


@dataclass(frozen=True)
class Runner:
    learner: Learner
    scheme: Scheme
    search: Mapping[str, Range]
    tuning: TuningSettings
    seed: int
    compute: Compute
    finished: Cache
    """The outcomes of this run's jobs and trials so far."""
    sites: Mapping[str, str] = field(default_factory=dict)
    """Each subject's site, where whole sites are left out. Predictions then name it, and are scored within it."""

    def tables(self, base: Table, plans: Sequence[tuple[Sequence[Case], Split]]) -> list[Table]:
        """For each set of cases and split, the features under states fitted on its training cases alone.

        A network that starts from another run keeps that run's states.
        """
        if start := self.learner.start:
            states = keep_states(base.store, start.states)
            return tables_under(base, [states], plans[0][0], self.compute) * len(plans)
        groups = [self.learner.divide(cases, split)[0] for cases, split in plans]
        return fitted_tables(base, groups, plans[0][0], self.seed, self.compute)

    def run(
        self, jobs: Sequence[Job], description: str, report: Callable[[Job, Outcome], None] | None = None
    ) -> list[Outcome]:
        """The outcome of each job. ``report`` hears of those that had to be computed, as they end."""
        todo = [job for job in jobs if not self.finished.holds(job.key)]
        if len(todo) < len(jobs):
            log.info("%s: %d of %d kept from before.", description, len(jobs) - len(todo), len(jobs))
        if todo:
            log.info("%s: %d to fit.", description, len(todo))
        for index, _ in self.compute.each(partial(_work, self), todo, description):
            if report:
                report(todo[index], self._outcome(todo[index]))
        return [self._outcome(job) for job in jobs]

    def journal(self, job: Job) -> Journal:
        """Where the job's networks keep their epochs and checkpoints until it has finished."""
        return Journal(self.finished.folder / "fits" / job.key)

    def pipeline(self, outcome: Outcome) -> Pipeline:
        return Pipeline(
            with_settings(self.learner.model, outcome.chosen),
            unnest(outcome.arrays, "pipeline"),
            self.learner.target,
        )

    def predictions(self, outcomes: Sequence[Outcome]) -> Predictions:
        """The held-out predictions of all ``outcomes``."""
        return Predictions(
            self.learner.target, _joined(outcomes, "predictions"), _joined(outcomes, "windows")
        )

    def _outcome(self, job: Job) -> Outcome:
        return Outcome({name: np.array(a) for name, a in self.finished.read(job.key).items()})


@dataclass(frozen=True)
class CrossValidation:
    """The finished folds of a run."""

    runner: Runner
    jobs: Sequence[Job]
    outcomes: Sequence[Outcome]
    whole: Table
    """The features under states that were fitted on all subjects."""

    def table(self, name: str) -> pd.DataFrame | None:
        """One of the folds' tables, joined over the folds; None where no fold made it."""
        return _joined(self.outcomes, name)

    def local_only(self) -> Scored:
        """The run's own recipe without ``init``. Its folds are trained once, whichever analysis asks first."""
        return self.from_nothing("local only", "Training on the local cohort alone")

    def from_nothing(self, name: str, description: str, features: dict[str, Feature] | None = None) -> Scored:
        """Run the same folds again without anything that came with ``init``, and on other ``features`` if given."""
        runner = replace(self.runner, learner=replace(self.runner.learner, start=None))
        base = replace(self.whole, features=features or self.whole.features, states={}, received={})
        tables = runner.tables(base, [(job.cases, job.split) for job in self.jobs])
        jobs = [
            Job(f"{name} {job.name}", table, job.cases, job.split)
            for job, table in zip(self.jobs, tables, strict=True)
        ]
        return runner.predictions(runner.run(jobs, description)).judged


def _joined(outcomes: Sequence[Outcome], name: str) -> pd.DataFrame | None:
    tables = [table for outcome in outcomes if len(table := outcome.table(name))]
    return pd.concat(tables, ignore_index=True) if tables else None


def _work(runner: Runner, job: Job) -> None:
    learner, table, split = runner.learner, job.table, job.split
    seed = int(np.random.SeedSequence([runner.seed, split.repeat, split.fold]).generate_state(1)[0] >> 1)
    train, validation, test = learner.divide(job.cases, split)
    chosen: dict[str, Any] = {}
    journal, groups = runner.journal(job), {}
    if runner.tuning.trials:
        memory = runner.finished, job.key
        chosen, trials = tune(
            learner,
            table,
            train + validation,
            runner.search,
            runner.tuning,
            runner.scheme,
            seed,
            memory,
            journal,
        )
        learner = learner.with_settings(chosen)
        groups["trials"] = _as_arrays(pd.DataFrame([{"fit": job.name, **trial} for trial in trials]), split)
    pipeline, fit, rows = learner.train(table, train, validation, seed, journal)
    pipeline = adapted(pipeline, learner, table, train + validation, runner.scheme, seed)
    if test:
        predictions = predict_cases(pipeline, table, tested(job.cases, split), learner.target)
        fold = Fold(learner, runner.scheme, table, job.cases, split, seed, pipeline, rows, predictions)
        fold.tables |= _fitting_tables(fold, fit, chosen)
        for analyse in job.analyses:
            analyse(fold)
        predictions = fold.predictions.labelled()
        if runner.sites:
            predictions = predictions.map(
                lambda rows, _: rows.assign(**{UNSEEN_SITE: rows["subject"].map(runner.sites)})
            )
        tables = fold.tables | {"predictions": predictions.cases, "windows": predictions.windows}
        groups |= {name: _as_arrays(rows, split) for name, rows in tables.items() if rows is not None}
        groups |= fold.arrays
    else:
        groups["pipeline"] = pipeline.arrays
    runner.finished.write(job.key, {"chosen": np.array(json.dumps(chosen)), **nest(groups)})
    journal.drop_checkpoints()


def _fitting_tables(fold: Fold, fit: Fit, chosen: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """The model's own records, the settings that tuning chose, and the features that the model selected."""
    tables = {name: pd.DataFrame(records) for name, records in fit.tables.items()}
    tables["tuning"] = pd.DataFrame([chosen] if chosen else [])
    if fit.usage is not None:
        columns, used = fold.learner.columns(fold.table), np.flatnonzero(fit.usage)
        names = [columns[index].name for index in used]
        tables["selection"] = pd.DataFrame({"feature": names, "weight": fit.usage[used]})
    return tables


def _as_arrays(frame: pd.DataFrame, split: Split) -> Arrays:
    frame = frame.assign(repeat=split.repeat, fold=split.fold)
    first = [name for name in ("subject", "visit", "repeat", "fold") if name in frame]
    return {name: np.array(frame[name].tolist()) for name in [*first, *frame.columns.drop(first)]}
