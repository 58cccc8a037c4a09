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
from eegaware.evaluation.clinical.prognosis import calls, thresholds
from eegaware.evaluation.predictions import UNSEEN_SITE
from eegaware.evaluation.uncertainty.margins import Margins
from eegaware.extraction.cache import Cache
from eegaware.extraction.fitting import keep_state
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, fitted_tables, tables_under
from eegaware.features.base import Arrays
from eegaware.files.storage import digest, nest, unnest
from eegaware.training.config import TuningSettings
from eegaware.training.importance import occlusion
from eegaware.training.inner import held_out, tested
from eegaware.training.pipeline import Learner, Pipeline
from eegaware.training.predictions import predict_cases, scored_cases
from eegaware.training.rows import windows_within
from eegaware.training.search import Range, with_settings
from eegaware.training.splits import Scheme, Split
from eegaware.training.tuning import tune

log = logging.getLogger(__name__)
_EXPLAINED_WINDOWS = 8  # of each test case, times what it is worth
_EXPLAINED_MB = 16
_PROGNOSIS_FOLDS = 5  # so that the inner models score much as the fold's own


@dataclass(frozen=True)
class Job:
    name: str
    """Unique within a run."""
    table: Table
    cases: Sequence[Case]
    split: Split
    """Without test subjects, the job gives a pipeline instead of predictions."""
    explain: bool = False
    coverage: float | None = None
    """That of the intervals around a number, which cost inner folds; None for no intervals."""
    prognosis: str = ""
    """A class to call at thresholds from inner folds."""
    keep: bool = False
    """Whether the job gives its pipeline beside its predictions."""

    @cached_property
    def key(self) -> str:
        """Covers the recordings too: one that was skipped before an interruption may be usable after it."""
        return digest(
            self.name, self.split, self.keep, [item.key for case in self.cases for item in case.items]
        )


@dataclass(frozen=True)
class Outcome:
    """What a job left behind."""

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
            states = {name: keep_state(base.store, own) for name, own in start.states.items()}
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

    def pipeline(self, outcome: Outcome) -> Pipeline:
        return Pipeline(
            with_settings(self.learner.model, outcome.chosen),
            unnest(outcome.arrays, "pipeline"),
            self.learner.target.timeline,
        )

    def _outcome(self, job: Job) -> Outcome:
        return Outcome({name: np.array(a) for name, a in self.finished.read(job.key).items()})


def joined(outcomes: Sequence[Outcome], name: str) -> pd.DataFrame | None:
    """One table of all outcomes; None where the model makes no such table."""
    tables = [table for outcome in outcomes if len(table := outcome.table(name))]
    return pd.concat(tables, ignore_index=True) if tables else None


def _work(runner: Runner, job: Job) -> None:
    learner, table, split = runner.learner, job.table, job.split
    seed = int(np.random.SeedSequence([runner.seed, split.repeat, split.fold]).generate_state(1)[0] >> 1)
    train, validation, test = learner.divide(job.cases, split)
    chosen = {}
    if runner.tuning.trials:
        memory = runner.finished, job.key
        chosen = tune(
            learner, table, train + validation, runner.search, runner.tuning, runner.scheme, seed, memory
        )
        learner = replace(learner, model=with_settings(learner.model, chosen))
    pipeline, fit, rows = learner.train(table, train, validation, seed)
    groups: dict[str, Arrays] = {}
    if test:
        columns = table.columns(learner.level) * learner.model.context
        tables = {name: pd.DataFrame(records) for name, records in fit.tables.items()}
        tables["tuning"] = pd.DataFrame([chosen] if chosen else [])
        if fit.usage is not None:
            used = np.flatnonzero(fit.usage)
            names = [columns[index].name for index in used]
            tables["selection"] = pd.DataFrame({"feature": names, "weight": fit.usage[used]})
        if job.explain:
            most = round(_EXPLAINED_WINDOWS * rows.worth)
            unseen = learner.rows(
                table, test, min(most, windows_within(_EXPLAINED_MB, len(test), len(columns)))
            )
            pipeline.standardise(unseen.x)
            weights = learner.class_weights(table, job.cases)
            tables["rises"] = occlusion(pipeline, columns, table.store.space, rows, unseen, weights)
        cases, windows = predict_cases(pipeline, table, tested(job.cases, split), learner.target)
        if learner.target.numeric and job.coverage:
            margins = Margins.fit(
                *held_out(learner, table, train + validation, runner.scheme, seed), job.coverage
            )
            cases, windows = margins.around(cases), margins.around(windows, windows=True)
        if job.prognosis:
            inner = held_out(learner, table, train + validation, runner.scheme, seed, _PROGNOSIS_FOLDS)[0]
            tables["calls"] = calls(cases, job.prognosis, thresholds(inner, job.prognosis))
        tables["predictions"], tables["windows"] = scored_cases(cases, windows, learner.target), windows
        for name in ("predictions", "windows"):
            if runner.sites and len(tables[name]):
                tables[name] = tables[name].assign(**{UNSEEN_SITE: tables[name]["subject"].map(runner.sites)})
        groups = {name: _as_arrays(frame, split) for name, frame in tables.items()}
    if job.keep or not test:
        groups["pipeline"] = pipeline.arrays
    runner.finished.write(job.key, {"chosen": np.array(json.dumps(chosen)), **nest(groups)})


def _as_arrays(frame: pd.DataFrame, split: Split) -> Arrays:
    frame = frame.assign(repeat=split.repeat, fold=split.fold)
    first = [name for name in ("subject", "visit", "repeat", "fold") if name in frame]
    return {name: np.array(frame[name].tolist()) for name in [*first, *frame.columns.drop(first)]}
