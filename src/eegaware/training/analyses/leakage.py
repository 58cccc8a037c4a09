"""The leakage audit: the same model under the optimistic protocols of the literature.

This is the only place where test subjects reach anything that is fitted, and every figure from here says so.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from eegaware.evaluation.metrics import scores
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, fitted_tables
from eegaware.features.base import Column, Level
from eegaware.files.storage import digest
from eegaware.models.svm import SVM, SVMMFFS
from eegaware.targets.predictions import Scored
from eegaware.training.analyses.base import Analysis
from eegaware.training.analyses.importance import separation
from eegaware.training.config import TrainSettings, TuningSettings
from eegaware.training.folds import CrossValidation, Job, Runner
from eegaware.training.result import Result
from eegaware.training.rows import gather

_SELECTED = 30  # columns, for a model that does no selection of its own
_WINDOWS_AS_CASES = 8  # of each case, where the model is made for few rows
_MOST_REPEATS = 5


@dataclass(frozen=True)
class LeakageAudit(Analysis):
    """A row for the honest figure, and one for each optimistic protocol."""

    @classmethod
    def planned(cls, settings: TrainSettings, dataset: Dataset) -> Self | None:
        return cls() if settings.audit.leakage else None

    def pool(self, folds: CrossValidation, result: Result) -> Result:
        runner, everyone = replace(folds.runner, tuning=TuningSettings()), folds.whole
        jobs = [replace(job, analyses=()) for job in folds.jobs if job.split.repeat < _MOST_REPEATS]
        honest = [
            _row(
                "Unseen subjects",
                "The honest figure: no subject is in both training and test.",
                result.judged,
            )
        ]
        if (windows := result.predictions.scored("window")).level != result.judged.level:
            honest.append(
                _row("Unseen subjects, by window", "The same models, scored window by window.", windows)
            )
        optimistic = [
            _random_windows(runner, everyone, jobs[0].cases),
            _best_fold(result.judged),
            _own_group(runner, jobs, everyone),
            _selection(runner, jobs, everyone),
        ]
        for row in optimistic:
            if folds.runner.tuning.trials and row["protocol"] != "Best fold":
                row["description"] += " The model's settings are not tuned here."
        return replace(result, audit=pd.DataFrame([*(row | {"honest": True} for row in honest), *optimistic]))


def _row(protocol: str, description: str, scored: Scored | None = None) -> dict[str, Any]:
    """A row of the audit. Without ``scored``, the protocol does not apply."""
    row = {"protocol": protocol, "description": description, "honest": False, "level": "case"}
    if scored is None:
        return row
    figures = scores(scored)
    return row | {"level": scored.level} | {name: figures[name] for name in scored.target.audited}


def _best_fold(judged: Scored) -> dict[str, Any]:
    target, folds = judged.target, [fold for _, fold in judged.groups(["repeat", "fold"])]
    fewest, wanted = (
        (3, "three values") if target.numeric else (judged.rows["label"].nunique(), "every class")
    )
    complete = [fold for fold in folds if fold.rows["label"].nunique() >= fewest]
    if not complete:
        return _row("Best fold", f"Does not apply: no fold holds {wanted}.")
    best = max(complete, key=lambda fold: scores(fold)[target.audited[0]])
    return _row("Best fold", f"Only the most accurate of {len(folds)} folds is reported.", best)


def _random_windows(runner: Runner, table: Table, cases: Sequence[Case]) -> dict[str, Any]:
    protocol, key = "Windows split at random", digest("random windows", [case.name for case in cases])
    if len(cases) == sum(table.count(case, "window") for case in cases):
        return _row(protocol, "Does not apply: these cases have one row each.")
    if not runner.finished.holds(key):
        runner.compute.map(partial(_fit_random_windows, runner, table, key), [cases], "Audit: random windows")
    found = runner.finished.read(key)
    target, owners = runner.learner.target, np.array(found["case"])
    about = {name: [getattr(cases[index], name) for index in owners] for name in ("subject", "visit")}
    windows = target.table({**about, "case": owners, "label": target.decode(found["y"])}, found["p"])
    description = "A random fifth of the windows is tested; their subjects are in training."
    return _row(protocol, description, Scored.of(windows, target, "window"))


def _fit_random_windows(runner: Runner, table: Table, key: str, cases: Sequence[Case]) -> None:
    learner = runner.learner
    of_cases = learner.level == "case"
    most = _WINDOWS_AS_CASES if of_cases else max(2, learner.most_windows(table, 2 * len(cases)))
    rows = gather(table, cases, learner.target, "window", learner.model.context, most)
    owner = rows.case
    # Under this protocol inner folds do not know the subjects either.
    rows = replace(
        rows, subject=np.arange(len(rows)), subject_names=(), case=np.arange(len(rows)) if of_cases else owner
    )
    place = np.random.default_rng(runner.seed).permutation(len(rows)) / len(rows)
    tested, watched = place < 0.2, (place >= 0.92) & learner.stops_early
    validation = rows[watched] if watched.any() else None
    pipeline, _ = learner.fit(table, "window", rows[~tested & ~watched], validation, runner.seed)
    answers = pipeline.predict(pipeline.standardise(rows.x[tested]))
    runner.finished.write(key, {"case": owner[tested], "y": rows.y[tested], "p": answers})


def _own_group(runner: Runner, jobs: Sequence[Job], everyone: Table) -> dict[str, Any]:
    protocol = "States from the patient's own group"
    features = {name: feature for name, feature in everyone.features.items() if feature.finds_states}
    if not features:
        return _row(protocol, "Does not apply: no feature of this run finds brain states.")
    if runner.learner.target.numeric or runner.learner.target.timeline:
        return _row(protocol, "Does not apply: these cases have no single class.")
    groups = {
        label: [case for case in jobs[0].cases if case.label == label]
        for label in runner.learner.target.classes
    }
    base = Table(everyone.store, features)
    states = {
        label: fitted_tables(base, [cases], cases, runner.seed, runner.compute)[0].states
        for label, cases in groups.items()
    }
    views = [
        _View.over(
            {label: replace(job.table, states=job.table.states | fitted) for label, fitted in states.items()}
        )
        for job in jobs
    ]
    if not set(features) <= set(views[0].families(runner.learner.model.level)):
        return _row(protocol, "Does not apply: this run's measures are tied to each class's states.")
    description = "Each case is scored against the states of its own diagnosis, which needs the answer first."
    return _row(protocol, description, _cross_validate(runner, jobs, views, "own group"))


def _selection(runner: Runner, jobs: Sequence[Job], everyone: Table) -> dict[str, Any]:
    protocol, learner, cases = "Selection on all data", runner.learner, jobs[0].cases
    columns = everyone.columns(learner.level)
    if isinstance(learner.model, SVMMFFS):
        keep = np.flatnonzero(learner.train(everyone, cases, [], runner.seed)[1].usage)  # type: ignore[arg-type]
        runner = replace(runner, learner=replace(learner, model=SVM(learner.model.C)))
        how = f"MFFS picks {len(keep)} features"
    elif learner.model.reads_signal:
        return _row(protocol, "Does not apply: the signal has no features to select.")
    elif len(columns) > _SELECTED:
        most = learner.most_windows(everyone, len(cases))
        strength = separation(gather(everyone, cases, learner.target, learner.level, 1, most))
        keep, how = np.argsort(-strength, kind="stable")[:_SELECTED], f"An F test picks {_SELECTED} features"
    else:
        return _row(protocol, f"Does not apply: there are only {len(columns)} features.")
    view = _View.over({case.label: everyone for case in cases}, frozenset(columns[index] for index in keep))
    predictions = _cross_validate(runner, jobs, [view] * len(jobs), "selection")
    return _row(protocol, f"{how} on all subjects, test subjects included.", predictions)


def _cross_validate(runner: Runner, jobs: Sequence[Job], tables: Sequence[Table], name: str) -> Scored:
    leaky = [replace(job, name=f"{name} {job.name}", table=t) for job, t in zip(jobs, tables, strict=True)]
    return runner.predictions(runner.run(leaky, f"Audit: {name}")).judged


@dataclass(frozen=True)
class _View(Table):
    """Reads each case from the table of its own label, in the columns that all tables and ``only`` share."""

    tables: dict[str, Table] = field(default_factory=dict)
    only: frozenset[Column] | None = None

    @classmethod
    def over(cls, tables: dict[str, Table], only: frozenset[Column] | None = None) -> "_View":
        first = next(iter(tables.values()))
        return cls(first.store, first.features, first.states, first.history_seconds, tables, only)

    def columns(self, level: Level) -> list[Column]:
        return self._shared[level][0]

    def families(self, level: Level) -> np.ndarray:
        label, table = next(iter(self.tables.items()))
        return table.families(level)[self._shared[level][1][label]]

    def read(self, case: Case, level: Level, windows: np.ndarray | None = None) -> np.ndarray:
        return self.tables[case.label].read(case, level, windows)[:, self._shared[level][1][case.label]]

    @cached_property
    def _shared(self) -> dict[Level, tuple[list[Column], dict[str, list[int]]]]:
        shared = {}
        for level in self._columns:
            places = {
                label: {c: i for i, c in enumerate(t.columns(level))} for label, t in self.tables.items()
            }
            wanted = [*places.values(), *([] if self.only is None else [self.only])]
            columns = [
                column
                for column in next(iter(places.values()))
                if all(column in columns for columns in wanted)
            ]
            shared[level] = columns, {label: [place[c] for c in columns] for label, place in places.items()}
        return shared
