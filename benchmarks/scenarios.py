"""Cohorts that are simulated as features, and trained on with the product's own splits, scaler and models."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegaware.configuration.overrides import compose
from eegaware.features.base import Column
from eegaware.models.base import Rows
from eegaware.targets.columns import UNSEEN_SITE
from eegaware.targets.kinds import Classes, Number, Target
from eegaware.targets.predictions import Scored
from eegaware.training.config import TrainSettings
from eegaware.training.pipeline import Learner, Pipeline
from eegaware.training.splits import (
    GroupKFold,
    LeaveOneSiteOut,
    Scheme,
    Split,
)

NEW_SUBJECTS, WINDOWS = 1000, 3


@dataclass(frozen=True)
class Layout:
    """Stands in for the table of features, of which a learner asks only the columns. They are of two kinds."""

    width: int

    def columns(self, level: str) -> list[Column]:
        return [Column(f"feature {index}") for index in range(self.width)]

    def ranked(self, level: str) -> np.ndarray:
        return np.zeros(self.width, bool)

    def families(self, level: str) -> np.ndarray:
        return np.array(["first", "second"])[2 * np.arange(self.width) // self.width]


@cache
def configured(model: str) -> TrainSettings:
    return TrainSettings.of(compose([f"model={model}"]))


class Study(NamedTuple):
    """One cohort, cross-validated, and what its models say of new subjects."""

    cases: pd.DataFrame
    splits: list[Split]
    predictions: Scored
    new: pd.DataFrame
    answers: np.ndarray
    """(folds, new cases, outputs)"""
    final: np.ndarray
    """(new cases, outputs), from the model of the whole cohort."""


@dataclass(frozen=True)
class Scenario:
    name: str
    sizes: tuple
    """Subjects in each class, or such a tuple for each site. Sites differ in their features too."""
    signal: float
    """The distance between two classes' means, in standard deviations."""
    cv: Scheme = field(default_factory=GroupKFold)
    model: str = "logistic"
    visits: int = 1
    """The most visits of a subject. Each has between one and this many."""
    features: int = 30
    naive: bool = False
    """Pool the sites, and leave out a subject without counterweights."""
    score: bool = False
    """Labels are a skewed score of whole numbers, and ``signal`` is the slope of a feature on its logarithm."""
    timeline: bool = False
    """The visits are instead that many windows of a drifting score, which some subjects show far less than others."""

    @property
    def target(self) -> Target:
        return Number() if self.score else Classes(tuple(map(str, range(np.shape(self.sizes)[-1]))))

    def cohort(self, rng: np.random.Generator, new: bool = False) -> tuple[pd.DataFrame, np.ndarray]:
        """The cases, and (cases, windows, features). Most noise is the subject's, and the same at every visit."""
        sizes = np.atleast_2d(self.sizes)
        sizes = sizes * (NEW_SUBJECTS // sizes.sum() if new else 1)
        site, label = np.divmod(np.repeat(np.arange(sizes.size), sizes.ravel()), sizes.shape[1])
        who = np.repeat(np.arange(len(label)), 1 if new else rng.integers(1, self.visits + 1, len(label)))
        if self.timeline:
            return self._over_time(len(label) // (2 if new else 1), 4 if new else self.visits, rng)
        subject_means = 0.8 * rng.normal(size=(len(label), self.features))
        if self.score:
            level = rng.normal(size=len(label))
            label = np.exp(2 + 0.5 * level).round().clip(0, 23)
            subject_means[:, 0] += self.signal * level
        else:
            subject_means += self.signal / 2**0.5 * np.eye(self.features)[label]
        subject_means[:, -3:] += 1.5 * site[:, None]
        x = subject_means[who, None] + 0.5 * rng.normal(size=(len(who), 1, self.features))
        x = x + 0.6 * rng.normal(size=(len(who), WINDOWS, self.features))
        columns = {"subject": who, "visit": np.arange(len(who)), "label": label[who], "site": site[who]}
        return pd.DataFrame(columns).astype(
            dict.fromkeys(columns, str) | {"label": float if self.score else str}
        ), x.astype(np.float32)

    def _over_time(
        self, subjects: int, length: int, rng: np.random.Generator
    ) -> tuple[pd.DataFrame, np.ndarray]:
        turn = 2 * np.pi * (np.arange(length) / length + rng.random((subjects, 1)))
        level = np.sin(turn) + 0.3 * rng.normal(size=(subjects, 1))
        x = 0.5 * rng.normal(size=(subjects, 1, 1, self.features))
        x = x + rng.normal(size=(subjects, length, WINDOWS, self.features))
        x[..., 0] += (self.signal * rng.beta(4, 1, (subjects, 1)) * level)[..., None]
        who, time = np.divmod(np.arange(level.size), length)
        cases = pd.DataFrame({"subject": who.astype(str), "visit": time, "case": who, "label": level.ravel()})
        return cases, x.reshape(-1, WINDOWS, self.features).astype(np.float32)

    def splits(self, cases: pd.DataFrame, seed: int) -> list[Split]:
        return [replace(split, idle=()) if self.naive else split for split in self.cv.split(cases, seed)]

    def fit(self, cases: pd.DataFrame, x: np.ndarray, split: Split, epochs: int = 0) -> tuple[Pipeline, int]:
        """The pipeline of a split, and the epoch at which a network did best."""
        model, trainer = configured(self.model).model, configured(self.model).trainer
        learner = Learner(model, replace(trainer, max_epochs=epochs or trainer.max_epochs), self.target)
        y, subject = self.target.codes(cases["label"].to_numpy()), pd.factorize(cases["subject"])[0]

        def rows(members: list) -> Rows:
            at = np.array([case.Index for case in members])
            return Rows(
                x[at].reshape(-1, self.features), *(np.repeat(a, WINDOWS) for a in (y[at], at, subject[at]))
            )

        train, watched, _ = learner.divide(list(cases.itertuples()), split)
        layout, seed = Layout(self.features), 1000 * split.repeat + split.fold
        pipeline, fit = learner.fit(layout, "window", rows(train), rows(watched) if watched else None, seed)
        history = fit.tables.get("history", []) if watched else []
        return pipeline, min(history, key=lambda record: record["val_loss"])["epoch"] if history else 0

    def final(self, cases: pd.DataFrame, x: np.ndarray, fits: list) -> Pipeline:
        """The model of the whole cohort. A network trains for the median of the folds' best epochs."""
        everyone = Split(0, len(fits), tuple(set(cases["subject"])), (), ())
        return self.fit(cases, x, everyone, sorted(epoch for _, epoch in fits)[len(fits) // 2])[0]

    def held_out(self, cases: pd.DataFrame, x: np.ndarray, splits: list[Split], fits: list) -> Scored:
        tests = [np.flatnonzero(cases["subject"].isin(split.test)) for split in splits]
        p = np.concatenate(
            [predict(pipeline, x[test]) for test, (pipeline, _) in zip(tests, fits, strict=True)]
        )
        about = dict(cases.iloc[np.concatenate(tests)].reset_index(drop=True))
        for name in ("repeat", "fold"):
            about[name] = np.repeat([getattr(split, name) for split in splits], list(map(len, tests)))
        if isinstance(self.cv, LeaveOneSiteOut) and not self.naive:
            about[UNSEEN_SITE] = about["site"]
        return Scored.of(self.target.table(about, p), self.target, "window" if self.timeline else "case")

    def study(self, rng: np.random.Generator) -> Study:
        (cases, x), (new, new_x) = self.cohort(rng), self.cohort(rng, new=True)
        splits = self.splits(cases, int(rng.integers(2**31)))
        fits = [self.fit(cases, x, split) for split in splits]
        answers = np.array([predict(pipeline, new_x) for pipeline, _ in fits])
        final = predict(self.final(cases, x, fits), new_x)
        return Study(cases, splits, self.held_out(cases, x, splits, fits), new, answers, final)


def predict(pipeline: Pipeline, x: np.ndarray) -> np.ndarray:
    p = pipeline.predict(pipeline.standardise(x.reshape(-1, x.shape[-1]).copy()))
    return p.reshape(len(x), WINDOWS, -1).mean(axis=1)
