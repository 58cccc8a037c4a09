"""The leakage audit: the same model under the optimistic protocols of the literature.

This is the only place where test subjects reach anything that is fitted, and every figure from here says so.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from eegaware.evaluation.breakdowns import HEADLINE
from eegaware.evaluation.metrics import score, scores
from eegaware.evaluation.predictions import is_numeric, scorable
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table, fitted_tables
from eegaware.features.base import Column, Level
from eegaware.files.storage import digest
from eegaware.models.svm import SVM, SVMMFFS
from eegaware.training.config import TuningSettings
from eegaware.training.folds import Job, Runner, joined
from eegaware.training.importance import separation
from eegaware.training.predictions import prediction_table
from eegaware.training.rows import gather

_SELECTED = 30  # columns, for a model that does no selection of its own
_WINDOWS_AS_CASES = 8  # of each case, where the model is made for few rows
_MOST_REPEATS = 5
_OF_NUMBERS = ("concordance", "pearson_r", "mae")


def leakage_audit(
    runner: Runner,
    jobs: Sequence[Job],
    everyone: Table,
    predictions: pd.DataFrame,
    windows: pd.DataFrame | None,
) -> pd.DataFrame:
    """A row for each protocol. ``everyone`` has the features under states fitted on all subjects."""
    tuned, runner = runner.tuning.trials, replace(runner, tuning=TuningSettings())
    jobs = [
        replace(job, explain=False, coverage=None, prognosis="", keep=False)
        for job in jobs
        if job.split.repeat < _MOST_REPEATS
    ]
    timeline = runner.learner.target.timeline
    level: Level = "window" if timeline else "case"
    judged = windows if timeline else predictions
    rows = [
        _row("Unseen subjects", "The honest figure: no subject is in both training and test.", judged, level)
    ]
    if windows is not None and not timeline:
        rows.append(
            _row("Unseen subjects, by window", "The same models, scored window by window.", windows, "window")
        )
    rows = [{**row, "honest": True} for row in rows]
    rows += [
        _random_windows(runner, everyone, jobs[0].cases),
        _best_fold(judged, level),
        _own_group(runner, jobs, everyone),
        _selection(runner, jobs, everyone),
    ]
    for row in rows:
        if tuned and not row["honest"] and row["protocol"] != "Best fold":
            row["description"] += " The model's settings are not tuned here."
    return pd.DataFrame(rows)


def _row(
    protocol: str, description: str, predictions: pd.DataFrame | None, level: Level = "case"
) -> dict[str, Any]:
    row = {"protocol": protocol, "description": description, "honest": False, "level": level}
    if predictions is None:
        return row
    figures = scores(predictions, level == "window")
    return row | {name: figures[name] for name in (_OF_NUMBERS if is_numeric(predictions) else HEADLINE)}


def _best_fold(predictions: pd.DataFrame, level: Level) -> dict[str, Any]:
    numeric, rows = is_numeric(predictions), scorable(predictions)
    folds = [own for _, own in rows.groupby(["repeat", "fold"])]
    whole = [own for own in folds if own["label"].nunique() >= (3 if numeric else rows["label"].nunique())]
    if not whole:
        return _row(
            "Best fold",
            f"Does not apply: no fold holds {'three values' if numeric else 'every class'}.",
            None,
        )
    best = max(whole, key=lambda own: score(own, "concordance" if numeric else "accuracy", level == "window"))
    return _row("Best fold", f"Only the most accurate of {len(folds)} folds is reported.", best, level)


def _random_windows(runner: Runner, table: Table, cases: Sequence[Case]) -> dict[str, Any]:
    protocol, key = "Windows split at random", digest("random windows", [case.name for case in cases])
    if len(cases) == sum(table.count(case, "window") for case in cases):
        return _row(protocol, "Does not apply: these cases have one row each.", None)
    if not runner.finished.holds(key):
        runner.compute.map(partial(_fit_random_windows, runner, table, key), [cases], "Audit: random windows")
    found = runner.finished.read(key)
    target, owners = runner.learner.target, np.array(found["case"])
    about = {name: [getattr(cases[index], name) for index in owners] for name in ("subject", "visit")}
    labels = np.array(found["y"]) if target.numeric else np.array(target.classes)[found["y"]]
    windows = prediction_table(
        {**about, "case": owners, "label": labels, "repeat": 0, "fold": 0}, found["p"], target
    )
    return _row(
        protocol,
        "A random fifth of the windows is tested; their subjects are in training.",
        windows,
        "window",
    )


def _fit_random_windows(runner: Runner, table: Table, key: str, cases: Sequence[Case]) -> None:
    learner = runner.learner
    of_cases = learner.level == "case"
    most = _WINDOWS_AS_CASES if of_cases else max(2, learner.most_windows(table, 2 * len(cases)))
    rows = gather(table, cases, learner.target, "window", learner.model.context, most)
    owner = rows.case
    # Under this protocol inner folds do not know the subjects either.
    rows = replace(rows, subject=np.arange(len(rows)), case=np.arange(len(rows)) if of_cases else owner)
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
        return _row(protocol, "Does not apply: no feature of this run finds brain states.", None)
    if runner.learner.target.numeric or runner.learner.target.timeline:
        return _row(protocol, "Does not apply: these cases have no single class.", None)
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
            {label: replace(job.table, states=job.table.states | own) for label, own in states.items()}
        )
        for job in jobs
    ]
    if not set(features) <= set(views[0].families(runner.learner.model.level)):
        return _row(protocol, "Does not apply: this run's measures are tied to each class's states.", None)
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
        return _row(protocol, "Does not apply: the signal has no features to select.", None)
    elif len(columns) > _SELECTED:
        most = learner.most_windows(everyone, len(cases))
        strength = separation(gather(everyone, cases, learner.target, learner.level, 1, most))
        keep, how = np.argsort(-strength, kind="stable")[:_SELECTED], f"An F test picks {_SELECTED} features"
    else:
        return _row(protocol, f"Does not apply: there are only {len(columns)} features.", None)
    view = _View.over({case.label: everyone for case in cases}, frozenset(columns[index] for index in keep))
    predictions = _cross_validate(runner, jobs, [view] * len(jobs), "selection")
    level: Level = "window" if learner.target.timeline else "case"
    return _row(protocol, f"{how} on all subjects, test subjects included.", predictions, level)


def _cross_validate(
    runner: Runner, jobs: Sequence[Job], tables: Sequence[Table], name: str
) -> pd.DataFrame | None:
    leaky = [replace(job, name=f"{name} {job.name}", table=t) for job, t in zip(jobs, tables, strict=True)]
    return joined(
        runner.run(leaky, f"Audit: {name}"), "windows" if runner.learner.target.timeline else "predictions"
    )


@dataclass(frozen=True)
class _View(Table):
    """Reads each case from the table of its own label, in the columns that all tables and ``only`` share."""

    tables: dict[str, Table] = field(default_factory=dict)
    only: frozenset[Column] | None = None

    @classmethod
    def over(cls, tables: dict[str, Table], only: frozenset[Column] | None = None) -> "_View":
        first = next(iter(tables.values()))
        return cls(first.store, first.features, first.states, first.context, tables, only)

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
                column for column in next(iter(places.values())) if all(column in own for own in wanted)
            ]
            shared[level] = columns, {label: [own[c] for c in columns] for label, own in places.items()}
        return shared
