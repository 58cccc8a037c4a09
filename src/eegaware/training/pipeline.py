"""A scaler and a model, fitted together on training rows."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from eegaware.errors import check
from eegaware.extraction.signals import Signals
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.features.base import Arrays, Column, Level
from eegaware.files.storage import nest, unnest
from eegaware.models.base import Fit, Model, Occluder, Predictor, Problem, Rows
from eegaware.models.blend import Blend
from eegaware.models.networks import Network
from eegaware.models.ranks import knots_of, normal_scores
from eegaware.targets.kinds import Target
from eegaware.targets.outputs import Outputs
from eegaware.training.config import TrainerSettings
from eegaware.training.neural.journal import Journal
from eegaware.training.neural.start import Start
from eegaware.training.rows import gather, read_rows, windows_within
from eegaware.training.search import trainer_with, with_settings
from eegaware.training.splits import Split

_LARGEST_Z = 8  # one wild value must not decide a case
_BLOCK = 1 << 22  # values handled at once


@dataclass(frozen=True)
class Pipeline:
    model: Model
    arrays: Arrays
    """The scaler's ``mean`` and ``gain`` (the signal has none), the model's state under ``model/``, and the arrays
    of ``outputs``."""
    target: Target

    @property
    def level(self) -> Level:
        """What the model answers for. Training on timelines makes any model one of windows."""
        return "window" if self.target.timeline else self.model.level

    @cached_property
    def outputs(self) -> Outputs:
        return self.target.outputs.load(self.arrays)

    @cached_property
    def blend(self) -> Blend | None:
        """For an adapted model, how its own answers are combined with those of the model that it rests on."""
        return Blend.load(unnest(self.arrays, "blend"))

    def standardise(self, x: np.ndarray) -> np.ndarray:
        """Turn rows into z-scores in place. A missing value becomes the training mean. The signal stays as it is."""
        if isinstance(x, Signals):
            return x
        _rank(x, self.arrays)
        x -= self.arrays["mean"]
        x *= self.arrays["gain"]
        x[np.isnan(x)] = 0
        return np.clip(x, -_LARGEST_Z, _LARGEST_Z, out=x)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Answer standardised rows with (rows, classes) probabilities, or with (rows, 1) numbers."""
        return self._restored(self._predictor(x))

    def occluder(self, x: np.ndarray) -> Occluder:
        without = self.model.occluder(unnest(self.arrays, "model"), x)
        return lambda columns: self._restored(without(columns))

    def predict_case(self, table: Table, case: Case) -> np.ndarray:
        """Answer for each of the case's windows, or with a single row if the model sees whole cases."""
        count = table.count(case, self.level)
        values = count * len(self.arrays.get("mean", ()))
        blocks = np.array_split(np.arange(count), min(count, 1 + values // _BLOCK))
        rows = (read_rows(table, case, self.level, self.model.context, block) for block in blocks)
        answers = np.concatenate([self.predict(self.standardise(x)) for x in rows])
        return (
            self.blend.apply(table.received[case.input_key], answers, self.target) if self.blend else answers
        )

    def _restored(self, answers: np.ndarray) -> np.ndarray:
        count = self.outputs.count
        check(
            answers.shape[1:] == (count,),
            f"model: {type(self.model).__name__} must give (rows, {count}), a probability for each class or one "
            f"number, and gave {answers.shape}. Correct its predictor; a scikit-learn classifier needs predict_proba.",
        )
        return self.outputs.restore(answers)

    @cached_property
    def _predictor(self) -> Predictor:
        return self.model.predictor(unnest(self.arrays, "model"))


@dataclass(frozen=True)
class Learner:
    """A model with all that it needs to be trained."""

    model: Model
    trainer: TrainerSettings
    target: Target
    start: Start | None = None
    received_subjects: int = 0
    """The size of the cohort behind the model that is adapted, if a table has ``received`` answers."""

    @property
    def level(self) -> Level:
        return "window" if self.target.timeline else self.model.level

    @property
    def stops_early(self) -> bool:
        return self.model.stops_early

    def with_settings(self, changes: Mapping[str, Any]) -> "Learner":
        """A copy with the settings of a trial, which may be the model's or those of its training."""
        trainer = trainer_with(self.trainer, self.model, changes)
        return replace(self, model=with_settings(self.model, changes), trainer=trainer)

    def divide(self, cases: Sequence[Case], split: Split) -> tuple[list[Case], list[Case], list[Case]]:
        """The cases to train on, to stop on and to test on."""
        watched = split.validation if self.stops_early else ()
        roles = set(split.train + split.validation) - {*watched, *split.idle}, set(watched), set(split.test)
        train, validation, test = ([case for case in cases if case.subject in role] for role in roles)
        return train, validation, test

    def columns(self, table: Table) -> list[Column]:
        """The meaning of each value in one of the model's rows."""
        return table.columns(self.level) * self.model.context

    def most_windows(self, table: Table, cases: int) -> int:
        if table.signal:
            return sys.maxsize  # it stays on disk
        columns = len(self.columns(table))
        most = windows_within(self.trainer.memory_mb, cases, columns)
        return (
            most if self.level == self.model.level else min(most, max(4, self.model.rows_over_time // cases))
        )

    def rows(self, table: Table, cases: Sequence[Case], most: int) -> Rows:
        return gather(table, cases, self.target, self.level, self.model.context, most)

    def class_weights(self, table: Table, cases: Sequence[Case]) -> np.ndarray:
        """The weights for ``squared_error``, which make all classes count alike, or divide by a number's variance."""
        labels = [table.labels(case, self.level, self.target) for case in cases]
        codes = [self.target.codes(rows[self.target.scored(rows)]) for rows in labels]
        weights = np.concatenate([np.ones(len(rows)) / len(rows) for rows in codes])
        return self.target.error_weights(np.concatenate(codes), weights)

    def read(
        self, table: Table, train: Sequence[Case], validation: Sequence[Case]
    ) -> tuple[Rows, Rows | None]:
        """The rows to train on and those to stop on, thinned if together they would not fit in memory."""
        most = self.most_windows(table, len(train) + len(validation))
        return self.rows(table, train, most), self.rows(table, validation, most) if validation else None

    def train(
        self,
        table: Table,
        train: Sequence[Case],
        validation: Sequence[Case],
        seed: int,
        journal: Journal | None = None,
    ) -> tuple[Pipeline, Fit, Rows]:
        """Read the rows of the cases and fit the model. The standardised training rows are returned too."""
        rows, watched = self.read(table, train, validation)
        return *self.fit(table, self.level, rows, watched, seed, journal), rows

    def fit(
        self,
        table: Table,
        level: Level,
        rows: Rows,
        validation: Rows | None,
        seed: int,
        journal: Journal | None = None,
    ) -> tuple[Pipeline, Fit]:
        """Standardises ``rows`` and ``validation`` in place, by the statistics of ``rows``."""
        check(
            len(np.unique(rows.y)) >= 2,
            f"A fold has only one {'value' if rows.numeric else 'class'} left to train on. Use more folds, or "
            "add subjects.",
        )
        outputs = self.target.outputs.fit(rows.y, rows.case_weights(), len(self.target.classes))
        context = self.model.context
        moments = {} if isinstance(rows.x, Signals) else _scaler(rows, np.tile(table.ranked(level), context))
        scaler = Pipeline(self.model, {**moments, **outputs.arrays()}, self.target)

        def prepared(raw: Rows) -> Rows:
            covered = outputs.covers(raw.y)
            raw = raw if covered.all() else raw[covered]
            return replace(raw, x=scaler.standardise(raw.x), y=outputs.encode(raw.y))

        families = np.tile(table.families(level), context)
        problem = Problem(prepared(rows), outputs.count, table.columns(level) * context, families, seed)

        def trainer(network: Network, problem: Problem) -> Fit:
            from eegaware.training.neural.fitting import fit_network

            names = outputs.names(self.target.classes)
            load = partial(self.start.load, network, names) if self.start else None
            watched = prepared(validation) or None if validation else None
            return fit_network(network, problem, watched, self.trainer, load, journal)

        fit = self.model.fit_with(trainer, problem)
        return replace(scaler, arrays={**scaler.arrays, **nest({"model": fit.state})}), fit


def _scaler(rows: Rows, ranked: np.ndarray) -> dict[str, np.ndarray]:
    """The arrays that standardise a row. The ``ranked`` columns become normal scores first."""
    if not ranked.any():
        return _moments(rows)
    ranks = {"ranked": np.flatnonzero(ranked), "knots": knots_of(rows.x[:, ranked], rows.case_weights())}
    _rank(x := rows.x.copy(), ranks)
    return ranks | _moments(replace(rows, x=x))


def _rank(x: np.ndarray, scaler: Arrays) -> None:
    """Replace the ranked columns of ``x``, if the scaler has any, by their normal scores."""
    if "knots" in scaler:
        x[:, scaler["ranked"]] = normal_scores(x[:, scaler["ranked"]], scaler["knots"])


def _moments(rows: Rows) -> dict[str, np.ndarray]:
    """Each column's mean and 1 / SD, with every case weighing the same. A constant column gets a gain of 0."""
    weights = rows.case_weights()
    mean, gain = np.zeros((2, rows.x.shape[1]), np.float32)
    width = max(1, _BLOCK // len(rows))
    for start in range(0, rows.x.shape[1], width):
        part = slice(start, start + width)
        block = rows.x[:, part].astype(float)
        missing = np.isnan(block)
        block[missing] = 0
        total = np.maximum(weights @ ~missing, 1e-12)
        centre = weights @ block / total
        block -= centre
        block[missing] = 0
        spread = np.sqrt(weights @ np.square(block, out=block) / total)
        varies = spread > np.maximum(1e-6 * np.abs(centre), 1e-30)
        mean[part], gain[part] = centre, varies / np.where(varies, spread, 1)
    return {"mean": mean, "gain": gain}
