"""A scaler and a model, fitted together on training rows."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from eegaware.errors import check
from eegaware.extraction.signals import Signals
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.extraction.targets import Target
from eegaware.features.base import Arrays, Level
from eegaware.files.storage import nest, unnest
from eegaware.models.base import Fit, Model, Occluder, Predictor, Problem, Rows
from eegaware.models.networks import Network
from eegaware.training.config import TrainerSettings
from eegaware.training.neural.start import Start
from eegaware.training.rows import gather, read_rows, windows_within
from eegaware.training.splits import Split

_LARGEST_Z = 8  # one wild value must not decide a case
_BLOCK = 1 << 22  # values handled at once


@dataclass(frozen=True)
class Pipeline:
    model: Model
    arrays: Arrays
    """``mean``, ``gain``, the model's state under ``model/``, and either ``known`` (which classes it has
    seen) or ``scale`` (the mean, SD, least and greatest of the numbers). The signal has no ``mean`` or ``gain``."""
    timeline: bool = False
    """Whether it was trained on timelines, which makes any model one of windows."""

    @property
    def level(self) -> Level:
        return "window" if self.timeline else self.model.level

    def standardise(self, x: np.ndarray) -> np.ndarray:
        """In place. A missing value becomes the training mean. The signal stays as it is."""
        if isinstance(x, Signals):
            return x
        x -= self.arrays["mean"]
        x *= self.arrays["gain"]
        x[np.isnan(x)] = 0
        return np.clip(x, -_LARGEST_Z, _LARGEST_Z, out=x)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Standardised rows -> (rows, classes), or (rows, 1) for a number."""
        return self._restored(self._predictor(x))

    def occluder(self, x: np.ndarray) -> Occluder:
        without = self.model.occluder(unnest(self.arrays, "model"), x)
        return lambda columns: self._restored(without(columns))

    def predict_case(self, table: Table, case: Case) -> np.ndarray:
        """(windows, classes) from a model of windows, and (1, classes) from a model of cases."""
        count = table.count(case, self.level)
        values = count * len(self.arrays.get("mean", ()))
        blocks = np.array_split(np.arange(count), min(count, 1 + values // _BLOCK))
        rows = (read_rows(table, case, self.level, self.model.context, block) for block in blocks)
        return np.concatenate([self.predict(self.standardise(x)) for x in rows])

    def _restored(self, of_known: np.ndarray) -> np.ndarray:
        outputs = 1 if "scale" in self.arrays else int(self.arrays["known"].sum())
        check(
            of_known.shape[1:] == (outputs,),
            f"model: {type(self.model).__name__} must give (rows, {outputs}), a probability for each class or one "
            f"number, and gave {of_known.shape}. Correct its predictor; a scikit-learn classifier needs predict_proba.",
        )
        if "scale" in self.arrays:
            mean, sd, least, greatest = self.arrays["scale"]
            return np.clip(mean + sd * of_known, least, greatest)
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
    target: Target
    start: Start | None = None

    @property
    def level(self) -> Level:
        return "window" if self.target.timeline else self.model.level

    @property
    def stops_early(self) -> bool:
        return self.model.stops_early

    def divide(self, cases: Sequence[Case], split: Split) -> tuple[list[Case], list[Case], list[Case]]:
        """The cases to train on, to stop on and to test on."""
        watched = split.validation if self.stops_early else ()
        roles = set(split.train + split.validation) - {*watched, *split.idle}, set(watched), set(split.test)
        train, validation, test = ([case for case in cases if case.subject in own] for own in roles)
        return train, validation, test

    def most_windows(self, table: Table, cases: int) -> int:
        if table.signal:
            return sys.maxsize  # it stays on disk
        columns = self.model.context * len(table.columns(self.level))
        most = windows_within(self.trainer.memory_mb, cases, columns)
        return (
            most if self.level == self.model.level else min(most, max(4, self.model.rows_over_time // cases))
        )

    def rows(self, table: Table, cases: Sequence[Case], most: int) -> Rows:
        return gather(table, cases, self.target, self.level, self.model.context, most)

    def class_weights(self, table: Table, cases: Sequence[Case]) -> np.ndarray:
        """For ``squared_error``: what makes the classes of ``cases`` weigh the same, or 1 / a number's variance."""
        labels = [table.labels(case, self.level, self.target) for case in cases]
        codes = [self.target.codes(own[self.target.scored(own)]) for own in labels]
        y, weights = np.concatenate(codes), np.concatenate([np.ones(len(own)) / len(own) for own in codes])
        if self.target.numeric:
            return np.array([1 / (_moments_of(y, weights)[1] or 1) ** 2])
        totals = np.bincount(y, weights, len(self.target.classes))
        return totals.sum() / np.count_nonzero(totals) / np.where(totals > 0, totals, np.inf)

    def train(
        self, table: Table, train: Sequence[Case], validation: Sequence[Case], seed: int
    ) -> tuple[Pipeline, Fit, Rows]:
        """Also gives the standardised training rows."""
        most = self.most_windows(table, len(train) + len(validation))
        rows = self.rows(table, train, most)
        watched = self.rows(table, validation, most) if validation else None
        return *self.fit(table, self.level, rows, watched, seed), rows

    def fit(
        self, table: Table, level: Level, rows: Rows, validation: Rows | None, seed: int
    ) -> tuple[Pipeline, Fit]:
        """Standardises ``rows`` and ``validation`` in place, by the statistics of ``rows``."""
        check(
            len(np.unique(rows.y)) >= 2,
            f"A fold has only one {'value' if rows.numeric else 'class'} left to train on. Use more folds, or "
            "add subjects.",
        )
        if rows.numeric:
            mean, sd = _moments_of(rows.y, rows.case_weights())
            labels = {"scale": np.array([mean, sd, rows.y.min(), rows.y.max()])}
            known = np.ones(1, bool)
        else:
            known = np.bincount(rows.y, minlength=len(self.target.classes)) > 0
            labels = {"known": known}
        moments = {} if isinstance(rows.x, Signals) else _moments(rows)
        scaler = Pipeline(self.model, {**moments, **labels}, self.target.timeline)

        def prepared(raw: Rows) -> Rows:
            if raw.numeric:
                return replace(raw, x=scaler.standardise(raw.x), y=(raw.y - mean) / sd)
            raw = raw if known[raw.y].all() else raw[known[raw.y]]
            return replace(raw, x=scaler.standardise(raw.x), y=(np.cumsum(known) - 1)[raw.y])

        context = self.model.context
        families = np.tile(table.families(level), context)
        problem = Problem(prepared(rows), int(known.sum()), table.columns(level) * context, families, seed)

        def trainer(network: Network, problem: Problem) -> Fit:
            from eegaware.training.neural.fitting import fit_network

            outputs = list(compress(self.target.classes, known))
            load = partial(self.start.load, network, outputs) if self.start else None
            watched = prepared(validation) or None if validation else None
            return fit_network(network, problem, watched, self.trainer, load)

        fit = self.model.fit_with(trainer, problem)
        return replace(scaler, arrays={**scaler.arrays, **nest({"model": fit.state})}), fit


def _moments_of(numbers: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    mean = np.average(numbers, weights=weights)
    return float(mean), float(np.sqrt(np.average((numbers - mean) ** 2, weights=weights)))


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
