"""Do verdicts, intervals, prediction sets and tests keep their rates? Prints the tables of docs/evaluation.md.

    python benchmarks/error_rates.py [--cohorts 300] [--seed 1] [--only mlp1]

Cohorts are simulated as features. The product's own splits, scaler and models are run on them, so the out-of-fold
predictions depend on each other as they do in a run. The truth is measured on about 1,000 new subjects.
"""

import argparse
import logging
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd

from eegaware.evaluation.confounds import check_confounds
from eegaware.evaluation.evidence import beats_chance
from eegaware.evaluation.metrics import score, summarise
from eegaware.evaluation.permutation import VERDICT_ALPHA, p_value, shuffle_within_folds
from eegaware.evaluation.predictions import UNSEEN_SITE
from eegaware.evaluation.uncertainty.calibration import Calibration
from eegaware.evaluation.uncertainty.margins import Margins
from eegaware.evaluation.uncertainty.prediction_sets import HeldOut
from eegaware.extraction.targets import Target
from eegaware.features.base import Column
from eegaware.models.base import Rows
from eegaware.overrides import compose
from eegaware.training.config import Config
from eegaware.training.pipeline import Learner, Pipeline
from eegaware.training.predictions import prediction_table
from eegaware.training.saved.fold_models import kept_splits
from eegaware.training.splits import (
    GroupKFold,
    LeaveOneSiteOut,
    LeaveOneSubjectOut,
    RepeatedSplit,
    Scheme,
    Split,
)

NEW_SUBJECTS, WINDOWS = 1000, 3
NETWORK = "mlp1"


@dataclass(frozen=True)
class Layout:
    """Stands in for the table of features, of which a learner asks only the columns. They are of two kinds."""

    width: int

    def columns(self, level: str) -> list[Column]:
        return [Column(f"feature {index}") for index in range(self.width)]

    def families(self, level: str) -> np.ndarray:
        return np.array(["first", "second"])[2 * np.arange(self.width) // self.width]


@cache
def configured(model: str) -> Config:
    return Config.of(compose([f"model={model}"]))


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
    """Each subject has between one and this many."""
    features: int = 30
    naive: bool = False
    """Pool the sites, and leave out a subject without counterweights."""
    score: bool = False
    """Labels are a skewed score of whole numbers, and ``signal`` is the slope of a feature on its logarithm."""
    timeline: bool = False
    """The visits are instead that many windows of a drifting score, which some subjects show far less than others."""

    @property
    def target(self) -> Target:
        return (
            Target("number")
            if self.score
            else Target("class", tuple(map(str, range(np.shape(self.sizes)[-1]))))
        )

    def cohort(self, rng: np.random.Generator, new: bool = False) -> tuple[pd.DataFrame, np.ndarray]:
        """The cases, and (cases, windows, features). Most noise is the subject's, and the same at every visit."""
        sizes = np.atleast_2d(self.sizes)
        sizes = sizes * (NEW_SUBJECTS // sizes.sum() if new else 1)
        site, label = np.divmod(np.repeat(np.arange(sizes.size), sizes.ravel()), sizes.shape[1])
        who = np.repeat(np.arange(len(label)), 1 if new else rng.integers(1, self.visits + 1, len(label)))
        if self.timeline:
            return self._over_time(len(label) // (2 if new else 1), 4 if new else self.visits, rng)
        own = 0.8 * rng.normal(size=(len(label), self.features))
        if self.score:
            level = rng.normal(size=len(label))
            label = np.exp(2 + 0.5 * level).round().clip(0, 23)
            own[:, 0] += self.signal * level
        else:
            own += self.signal / 2**0.5 * np.eye(self.features)[label]
        own[:, -3:] += 1.5 * site[:, None]
        x = own[who, None] + 0.5 * rng.normal(size=(len(who), 1, self.features))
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
        model, trainer = configured(self.model).model, configured(self.model).settings.trainer
        learner = Learner(model, replace(trainer, max_epochs=epochs or trainer.max_epochs), self.target)
        y, subject = self.target.codes(cases["label"].to_numpy()), pd.factorize(cases["subject"])[0]

        def rows(own: list) -> Rows:
            at = np.array([case.Index for case in own])
            return Rows(
                x[at].reshape(-1, self.features), *(np.repeat(a, WINDOWS) for a in (y[at], at, subject[at]))
            )

        train, watched, _ = learner.divide(list(cases.itertuples()), split)
        layout, seed = Layout(self.features), 1000 * split.repeat + split.fold
        pipeline, fit = learner.fit(layout, "window", rows(train), rows(watched) if watched else None, seed)
        history = fit.tables.get("history", []) if watched else []
        return pipeline, min(history, key=lambda own: own["val_loss"])["epoch"] if history else 0

    def final(self, cases: pd.DataFrame, x: np.ndarray, fits: list) -> Pipeline:
        """The model of the whole cohort. A network trains for the median of the folds' best epochs."""
        everyone = Split(0, len(fits), tuple(set(cases["subject"])), (), ())
        return self.fit(cases, x, everyone, sorted(epoch for _, epoch in fits)[len(fits) // 2])[0]

    def held_out(self, cases: pd.DataFrame, x: np.ndarray, splits: list[Split], fits: list) -> pd.DataFrame:
        tests = [np.flatnonzero(cases["subject"].isin(split.test)) for split in splits]
        p = np.concatenate(
            [predict(pipeline, x[test]) for test, (pipeline, _) in zip(tests, fits, strict=True)]
        )
        about = dict(cases.iloc[np.concatenate(tests)].reset_index(drop=True))
        for name in ("repeat", "fold"):
            about[name] = np.repeat([getattr(split, name) for split in splits], list(map(len, tests)))
        if isinstance(self.cv, LeaveOneSiteOut) and not self.naive:
            about[UNSEEN_SITE] = about["site"]
        return prediction_table(about, p, self.target)


def predict(pipeline: Pipeline, x: np.ndarray) -> np.ndarray:
    p = pipeline.predict(pipeline.standardise(x.reshape(-1, x.shape[-1]).copy()))
    return p.reshape(len(x), WINDOWS, -1).mean(axis=1)


def true_scores(p: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """AUC and balanced accuracy, from their definitions."""
    areas, recalls = [], []
    for k in range(p.shape[1]):
        own, others = y == k, np.sort(p[y != k, k])
        below = sum(np.searchsorted(others, p[own, k], side) for side in ("left", "right")) / 2
        areas.append(below.mean() / len(others))
        recalls.append((p[own].argmax(axis=1) == k).mean())
    return float(np.mean(areas)), float(np.mean(recalls))


def holds(figures: dict, truth: float) -> bool:
    return figures["low"] <= truth <= figures["high"]


def coverage(scenario: Scenario, rng: np.random.Generator) -> dict:
    """One cohort: whether its intervals hold the mean score of its fold models, and how its sets do."""
    (cases, x), (new, new_x) = scenario.cohort(rng), scenario.cohort(rng, new=True)
    splits = scenario.splits(cases, int(rng.integers(2**31)))
    fits = [scenario.fit(cases, x, split) for split in splits]
    predictions = scenario.held_out(cases, x, splits, fits)
    figures = summarise(predictions, 0)

    y, answers = new["label"].to_numpy().astype(int), np.array([predict(own, new_x) for own, _ in fits])
    sites = [
        new["site"].isin(cases["site"][cases["subject"].isin(split.test)]).to_numpy() for split in splits
    ]
    auc, balanced = np.mean([true_scores(p[at], y[at]) for p, at in zip(answers, sites, strict=True)], axis=0)

    final, calibration = predict(scenario.final(cases, x, fits), new_x), Calibration.fit(predictions)
    kept = [(split.repeat, split.fold) for split in kept_splits(splits)]
    sets = calibration.sets(final, HeldOut.of(predictions, kept).possible(answers[: len(kept)], 0.9))
    return {
        "True AUC": auc,
        "Mean estimate": figures["roc_auc"]["value"],
        "Better than chance": beats_chance(figures["roc_auc"]["low"]),
        "AUC interval": holds(figures["roc_auc"], auc),
        "Balanced accuracy interval": holds(figures["balanced_accuracy"], balanced),
        "90% set, worst class": np.array([sets[y == k, k].mean() for k in range(y.max() + 1)]),
        "From the final model alone": np.array(
            [calibration.sets(final)[y == k, k].mean() for k in range(y.max() + 1)]
        ),
    }


def numbers(scenario: Scenario, rng: np.random.Generator) -> dict:
    """One cohort with a score: the same questions, and whether ``low`` to ``high`` holds a new subject's score."""
    (cases, x), (new, new_x) = scenario.cohort(rng), scenario.cohort(rng, new=True)
    splits = scenario.splits(cases, int(rng.integers(2**31)))
    fits = [scenario.fit(cases, x, split) for split in splits]
    predictions = scenario.held_out(cases, x, splits, fits)
    figures, y = summarise(predictions, 0, scenario.timeline), new["label"].to_numpy()
    answers = [predict(own, new_x)[:, 0] for own, _ in fits]
    first, second = rng.integers(len(y), size=(2, 20_000))
    order = np.sign(y[first] - y[second])
    concordance = (
        np.mean([1 + order @ np.sign(a[first] - a[second]) / np.abs(order).sum() for a in answers]) / 2
    )
    final = predict(scenario.final(cases, x, fits), new_x)[:, 0]
    return {
        "True concordance": concordance,
        "Mean estimate": figures["concordance"]["value"],
        "Better than chance": beats_chance(figures["concordance"]["low"]),
        "Concordance interval": holds(figures["concordance"], concordance),
        "Pearson interval": holds(figures["pearson_r"], np.corrcoef(y, answers)[0, 1:].mean()),
        "MAE interval": holds(figures["mae"], np.abs(answers - y).mean()),
        "90% low to high": (np.abs(final - y) <= Margins.fit(predictions, None, 0.9).case).mean(),
    }


def permutation_p(scenario: Scenario, rng: np.random.Generator, shuffles: int = 39) -> float:
    """One cohort's p. With 39 shuffles it is 0.025 exactly when the real labels beat them all."""
    cases, x = scenario.cohort(rng)
    seed = int(rng.integers(2**31))
    tests = [split.test for split in scenario.splits(cases, seed)]

    def auc(labelled: pd.DataFrame) -> float:
        splits = [scenario.cv.around(labelled, test, 0, fold, seed) for fold, test in enumerate(tests)]
        fits = [scenario.fit(labelled, x, split) for split in splits]
        return score(scenario.held_out(labelled, x, splits, fits), "roc_auc")

    null = [auc(cases.assign(label=shuffle_within_folds(cases, tests, rng))) for _ in range(shuffles)]
    return p_value(auc(cases), null)


def permutations(scenario: Scenario, rng: np.random.Generator) -> dict:
    return {"The permutation test says better than chance": permutation_p(scenario, rng) <= VERDICT_ALPHA}


def confounds(scenario: Scenario, rng: np.random.Generator) -> dict:
    """Six circumstances, which have nothing to do with the label unless ``signal`` moves the aetiology."""
    cases, x = scenario.cohort(rng)
    a = x[:, 0].T
    cases = cases.assign(
        aetiology=a[0] > 0.5, age=a[5], sex=a[6] > 0, site=a[7] // 1, duration=a[8], sfreq=a[9]
    )
    return {"A confound is flagged": check_confounds(cases, int(rng.integers(2**31)))["flagged"].any()}


SITES, ONE_OUT = ((17, 3), (16, 4), (4, 16), (3, 17)), LeaveOneSubjectOut()
_BOTH = (
    Scenario("30 + 30, no signal", (30, 30), 0),
    Scenario("30 + 30, moderate, up to 4 visits", (30, 30), 1.5, visits=4),
    Scenario("15 + 60, moderate", (15, 60), 1.5),
    Scenario("4 x 12, moderate", (12,) * 4, 2.5),
    Scenario("4 unseen sites, no signal within them", SITES, 0, LeaveOneSiteOut()),
    Scenario("4 unseen sites, moderate", SITES, 1.5, LeaveOneSiteOut()),
    Scenario("12 + 12, one left out, no signal, 300 features", (12, 12), 0, ONE_OUT, features=300),
    Scenario("12 + 12, one left out, moderate", (12, 12), 2, ONE_OUT),
)
CLASSES = (
    *_BOTH,
    Scenario("12 + 12, nearly perfect", (12, 12), 4.5),
    Scenario("30 + 30, moderate, 20 half splits", (30, 30), 1.5, RepeatedSplit(repeats=20)),
    Scenario("100 + 100, weak", (100, 100), 0.8),
    *(replace(own, name=f"{own.name}, naive", naive=True) for own in (_BOTH[4], _BOTH[6])),
    *(replace(own, model="ensemble") for own in (_BOTH[n] for n in (0, 2, 3, 4, 6))),
    *(replace(_BOTH[index], model=NETWORK) for index in (4, 2)),
)
_ONE_OUT = Scenario("24, one left out, no signal, 300 features", (24,), 0, ONE_OUT, features=300, score=True)
SCORES = (
    Scenario("60, no signal", (60,), 0, score=True),
    Scenario("40, moderate, up to 4 visits", (40,), 1.5, visits=4, score=True),
    Scenario("40, moderate", (40,), 1.5, model="ensemble", score=True),
    Scenario("12 timelines, no signal", (12,), 0, visits=30, features=6, score=True, timeline=True),
    Scenario("12 timelines, strong", (12,), 4, visits=30, features=6, score=True, timeline=True),
    _ONE_OUT,
    replace(_ONE_OUT, name=f"{_ONE_OUT.name}, naive", naive=True),
)
NULLS = (Scenario("10 + 10, no signal, up to 4 visits, 2 folds", (10, 10), 0, GroupKFold(folds=2), visits=4),)
CONFOUNDED = (
    Scenario("3 x 15, none, up to 4 visits", (15,) * 3, 0, visits=4),
    Scenario("60 with a score, none", (60,), 0, score=True),
    Scenario("3 x 20, aetiology differs in one class", (20,) * 3, 2),
)
TABLES = {coverage: CLASSES, numbers: SCORES, confounds: CONFOUNDED, permutations: NULLS}


def row(measure: Callable, scenario: Scenario, cohorts: int, seed: int) -> dict[str, str]:
    """The mean of each figure over cohorts, and of a figure for each class the lowest."""
    name = zlib.crc32(scenario.name.removesuffix(", naive").encode())
    count = cohorts // 3 if scenario.model == NETWORK else cohorts
    found = [measure(scenario, np.random.default_rng([seed, name, n])) for n in range(count)]
    rates = {key: np.mean([own[key] for own in found], axis=0).min() for key in found[0]}
    cells = {
        key: format(rate, ".2f" if key.startswith(("True", "Mean")) else ".1%") for key, rate in rates.items()
    }
    return {"Model": f"`{scenario.model}`", "Subjects": scenario.name, **cells}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--cohorts", type=int, default=300, help="for each row; a third as many for the network"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="the rows whose measure, model or name holds this text")
    options = parser.parse_args()
    logging.disable(logging.INFO)
    for measure, scenarios in TABLES.items():
        chosen = [own for own in scenarios if options.only in f"{measure.__name__} {own.model} {own.name}"]
        for scenario in chosen:
            cells = row(measure, scenario, options.cohorts, options.seed)
            if scenario is chosen[0]:
                print(f"\n| {' | '.join(cells)} |\n|{'---|' * len(cells)}")
            print(f"| {' | '.join(cells.values())} |", flush=True)


if __name__ == "__main__":
    main()
