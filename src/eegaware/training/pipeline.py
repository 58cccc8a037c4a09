"""A scaler and a model, fitted together on training rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegaware.errors import check
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.features.base import Arrays, Level
from eegaware.models.base import Fit, Model, Occluder, Predictor, Problem, Rows
from eegaware.models.networks import Network
from eegaware.storage import nest, unnest
from eegaware.training.config import TrainerSettings
from eegaware.training.rows import gather, read_rows, windows_within
from eegaware.training.splits import Split

_LARGEST_Z = 8  # one wild value must not decide a case
_BLOCK = 1 << 22  # values handled at once


@dataclass(frozen=True)
class Pipeline:
    model: Model
    arrays: Arrays
    """``mean``, ``gain``, ``known`` (which classes it has seen), and the model's state under ``model/``."""

    def standardise(self, x: np.ndarray) -> np.ndarray:
        """In place. A missing value becomes the training mean."""
        x -= self.arrays["mean"]
        x *= self.arrays["gain"]
        x[np.isnan(x)] = 0
        return np.clip(x, -_LARGEST_Z, _LARGEST_Z, out=x)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Standardised rows -> (rows, classes)."""
        return self._of_all_classes(self._predictor(x))

    def occluder(self, x: np.ndarray) -> Occluder:
        without = self.model.occluder(unnest(self.arrays, "model"), x)
        return lambda columns: self._of_all_classes(without(columns))

    def predict_case(self, table: Table, case: Case) -> np.ndarray:
        """(windows, classes) from a model of windows, and (1, classes) from a model of cases."""
        model = self.model
        count = table.count(case, model.level)
        blocks = np.array_split(np.arange(count), min(count, 1 + count * len(self.arrays["mean"]) // _BLOCK))
        rows = (read_rows(table, case, model.level, model.context, block) for block in blocks)
        return np.concatenate([self.predict(self.standardise(x)) for x in rows])

    def _of_all_classes(self, of_known: np.ndarray) -> np.ndarray:
        known = self.arrays["known"]
        probabilities = np.zeros((len(of_known), len(known)))
        probabilities[:, known] = of_known
        return probabilities

    @cached_property
    def _predictor(self) -> Predictor:
        return self.model.predictor(unnest(self.arrays, "model"))


@dataclass(frozen=True)
class Learner:
    """A model with all that it needs to be trained."""

    model: Model
    trainer: TrainerSettings
    classes: list[str]

    @property
    def stops_early(self) -> bool:
        return isinstance(self.model, Network)

    def divide(self, cases: Sequence[Case], split: Split) -> tuple[list[Case], list[Case], list[Case]]:
        """The cases to train on, to stop on and to test on."""
        watched = split.validation if self.stops_early else ()
        roles = set(split.train + split.validation) - set(watched), set(watched), set(split.test)
        train, validation, test = ([case for case in cases if case.subject in own] for own in roles)
        return train, validation, test

    def most_windows(self, table: Table, cases: int) -> int:
        columns = self.model.context * len(table.columns(self.model.level))
        return windows_within(self.trainer.memory_mb, cases, columns)

    def rows(self, table: Table, cases: Sequence[Case], most: int) -> Rows:
        return gather(table, cases, self.classes, self.model.level, self.model.context, most)

    def train(
        self, table: Table, train: Sequence[Case], validation: Sequence[Case], seed: int
    ) -> tuple[Pipeline, Fit, Rows]:
        """Also gives the standardised training rows."""
        most = self.most_windows(table, len(train) + len(validation))
        rows = self.rows(table, train, most)
        watched = self.rows(table, validation, most) if validation else None
        return *self.fit(table, self.model.level, rows, watched, seed), rows

    def fit(
        self, table: Table, level: Level, rows: Rows, validation: Rows | None, seed: int
    ) -> tuple[Pipeline, Fit]:
        """Standardises ``rows`` and ``validation`` in place, by the statistics of ``rows``."""
        known = np.bincount(rows.y, minlength=len(self.classes)) > 0
        check(
            known.sum() >= 2, "A fold has only one class left to train on. Use more folds, or add subjects."
        )
        scaler = Pipeline(self.model, {**_moments(rows), "known": known})

        def prepared(raw: Rows) -> Rows:
            raw = raw if known[raw.y].all() else raw[known[raw.y]]
            return replace(raw, x=scaler.standardise(raw.x), y=(np.cumsum(known) - 1)[raw.y])

        context = self.model.context
        families = np.tile(table.families(level), context)
        problem = Problem(prepared(rows), int(known.sum()), table.columns(level) * context, families, seed)
        if isinstance(self.model, Network):
            from eegaware.training.neural.fitting import fit_network

            fit = fit_network(
                self.model, problem, prepared(validation) or None if validation else None, self.trainer
            )
        else:
            fit = self.model.fit(problem)
        return Pipeline(self.model, {**scaler.arrays, **nest({"model": fit.state})}), fit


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
