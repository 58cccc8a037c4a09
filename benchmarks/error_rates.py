"""Do intervals, prediction sets and tests keep their stated rates? Prints the tables of docs/evaluation.md.

    python benchmarks/error_rates.py [--cohorts 300] [--seed 1]

Each cohort has 30 simulated features. A classifier is really cross-validated on it, so its out-of-fold
predictions depend on each other as they do in a run. The truth is measured on 2,000 new subjects.
"""

import argparse
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import softmax

from eegaware.evaluation.calibration import Calibration
from eegaware.evaluation.confounds import check_confounds
from eegaware.evaluation.metrics import summarise
from eegaware.evaluation.permutation import p_value, shuffle_within_folds
from eegaware.models.subject_folds import subject_folds

FEATURES, NEW_SUBJECTS = 30, 2000


@dataclass(frozen=True)
class Scenario:
    name: str
    sizes: tuple[int, ...]
    """Subjects in each class."""
    signal: float
    """The distance between two classes' means, in standard deviations."""
    folds: int = 5
    repeats: int = 1
    visits: int = 1
    """Each subject has between one and this many."""
    halves: bool = False
    """Test one of two folds in each repeat."""
    neighbours: bool = False
    """Nearest neighbours in place of ridge regression."""

    def cohort(self, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
        label = np.repeat(np.arange(len(self.sizes)), self.sizes)
        subject = np.repeat(np.arange(len(label)), rng.integers(1, self.visits + 1, len(label)))
        cases = pd.DataFrame({"subject": subject, "visit": np.arange(len(subject)), "label": label[subject]})
        return cases, self.features(label[subject], subject, rng)

    def features(self, label: np.ndarray, subject: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Most of the noise belongs to the subject, and is the same at every visit."""
        own = rng.normal(size=(subject.max() + 1, FEATURES))[subject]
        return 0.8 * own + 0.6 * rng.normal(size=own.shape) + self.signal / 2**0.5 * np.eye(FEATURES)[label]

    def classify(self, x: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
        """Probabilities for ``new`` from a model in which classes weigh the same."""
        member = np.eye(len(self.sizes))[y]
        weight = member @ (1 / np.maximum(member.sum(axis=0), 1)) / len(self.sizes)
        if self.neighbours:
            return softmax(-cdist(new, x, "sqeuclidean") / 4 + np.log(weight), axis=1) @ member
        centre = weight @ x
        weighted = (x - centre).T * weight
        slopes = np.linalg.solve(weighted @ (x - centre) + np.eye(FEATURES), weighted @ member)
        return softmax(6 * (new - centre) @ slopes, axis=1)

    def tests(
        self, subject: np.ndarray, y: np.ndarray, rng: np.random.Generator
    ) -> list[tuple[int, int, np.ndarray]]:
        """Repeat, fold and the mask of test cases."""
        dealt = [subject_folds(subject, y, self.folds, rng) for _ in range(self.repeats)]
        tested = range(1 if self.halves else self.folds)
        return [(repeat, k, fold == k) for repeat, fold in enumerate(dealt) for k in tested]

    def cross_validate(self, cases: pd.DataFrame, x: np.ndarray, tests: list) -> pd.DataFrame:
        y = cases["label"].to_numpy()
        p = np.vstack([self.classify(x[~test], y[~test], x[test]) for _, _, test in tests])
        repeat, fold, row = np.array([(r, k, i) for r, k, test in tests for i in np.flatnonzero(test)]).T
        about = {name: cases[name].to_numpy()[row] for name in ("subject", "visit")}
        answers = {"label": y[row].astype(str), "predicted": p.argmax(axis=1).astype(str)}
        columns = {f"p_{k}": column for k, column in enumerate(p.T)}
        return pd.DataFrame({**about, "repeat": repeat, "fold": fold, **answers, **columns})


SCENARIOS = (
    Scenario("12 + 12, no signal", (12, 12), 0),
    Scenario("12 + 12, nearly perfect", (12, 12), 4.5),
    Scenario("12 + 12, moderate, leave one out", (12, 12), 2, folds=24),
    Scenario("30 + 30, no signal, 5 repeats", (30, 30), 0, repeats=5),
    Scenario("30 + 30, moderate, 20 half splits", (30, 30), 1.5, folds=2, repeats=20, halves=True),
    Scenario("30 + 30, moderate, up to 4 visits", (30, 30), 1.5, visits=4),
    Scenario("30 + 30, moderate, nearest neighbours", (30, 30), 2, neighbours=True),
    Scenario("15 + 60, moderate", (15, 60), 1.5),
    Scenario("4 x 12, moderate", (12,) * 4, 2.5),
    Scenario("100 + 100, weak", (100, 100), 0.8),
    Scenario("100 + 100, strong", (100, 100), 2.5),
)
NULLS = (
    Scenario("15 + 30, up to 4 visits", (15, 30), 0, visits=4),
    Scenario("12 + 12", (12, 12), 0),
)


def true_scores(p: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """AUC and balanced accuracy, from their definitions, for scores without ties."""
    areas, recalls = [], []
    for k in range(p.shape[1]):
        own = y == k
        areas.append(np.searchsorted(np.sort(p[~own, k]), p[own, k]).mean() / (~own).sum())
        recalls.append((p[own].argmax(axis=1) == k).mean())
    return float(np.mean(areas)), float(np.mean(recalls))


def coverage(scenario: Scenario, rng: np.random.Generator) -> dict[str, float]:
    """One cohort: whether its intervals hold the mean score of its fold models, and how its sets do."""
    cases, x = scenario.cohort(rng)
    y = cases["label"].to_numpy()
    tests = scenario.tests(cases["subject"].to_numpy(), y, rng)
    predictions = scenario.cross_validate(cases, x, tests)
    new_y = np.arange(NEW_SUBJECTS) % len(scenario.sizes)
    new_x = scenario.features(new_y, np.arange(NEW_SUBJECTS), rng)
    truths = [true_scores(scenario.classify(x[~test], y[~test], new_x), new_y) for _, _, test in tests]
    auc, balanced = np.mean(truths, axis=0)
    ours, plain = summarise(predictions, 0), summarise(predictions, 0, cross_validated=False)
    sets = Calibration.fit(predictions).sets(scenario.classify(x, y, new_x))
    return {
        "True AUC": auc,
        "AUC interval": ours["roc_auc"]["low"] <= auc <= ours["roc_auc"]["high"],
        "Truth below it": auc < ours["roc_auc"]["low"],
        "Not widened": plain["roc_auc"]["low"] <= auc <= plain["roc_auc"]["high"],
        "Balanced accuracy interval": ours["balanced_accuracy"]["low"]
        <= balanced
        <= ours["balanced_accuracy"]["high"],
        "90% set": sets[np.arange(NEW_SUBJECTS), new_y].mean(),
    }


def permutation_p(scenario: Scenario, rng: np.random.Generator) -> float:
    """One cohort's p. With 19 shuffles it is 0.05 exactly when the real labels beat them all."""
    cases, x = scenario.cohort(rng)
    subject, label = cases["subject"].to_numpy(), cases["label"].to_numpy()

    tests = [test for _, _, test in scenario.tests(subject, label, rng)]

    def auc(y: np.ndarray) -> float:
        p = np.empty((len(y), len(scenario.sizes)))
        for test in tests:
            p[test] = scenario.classify(x[~test], y[~test], x[test])
        return true_scores(p, y)[0]

    folds = [np.unique(subject[test]) for test in tests]
    shuffles = [shuffle_within_folds(cases, folds, rng).astype(int) for _ in range(19)]
    return p_value(auc(label), [auc(y) for y in shuffles])


def false_alarms(scenario: Scenario, rng: np.random.Generator) -> dict[str, float]:
    """One cohort without signal, and with four circumstances that have nothing to do with the label."""
    cases, x = scenario.cohort(rng)
    circumstances = cases.assign(site=x[:, 0] > 0, age=x[:, 1], duration=x[:, 2], mains_share=x[:, 3])
    return {
        "Permutation test rejects": permutation_p(scenario, rng) <= 0.05,
        "Any confound flagged": check_confounds(circumstances, int(rng.integers(2**31)))["flagged"].any(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cohorts", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for measure, scenarios in ((coverage, SCENARIOS), (false_alarms, NULLS)):
        for index, scenario in enumerate(scenarios):
            rng = np.random.default_rng([options.seed, index])
            rates = pd.DataFrame([measure(scenario, rng) for _ in range(options.cohorts)]).mean()
            if index == 0:
                print(f"\n| Subjects | {' | '.join(rates.index)} |\n|{'---|' * (len(rates) + 1)}")
            cells = [format(rate, ".2f" if name == "True AUC" else ".1%") for name, rate in rates.items()]
            print(f"| {scenario.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
