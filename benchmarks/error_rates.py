"""Do verdicts, intervals, prediction sets and tests keep their rates? Prints the tables of docs/evaluation.md.

    python -m benchmarks.error_rates [--cohorts 300] [--seed 1] [--only mlp1]

Cohorts are simulated as features. The product's own splits, scaler and models are run on them, so the out-of-fold
predictions depend on each other as they do in a run. The truth is measured on about 1,000 new subjects.
"""

import argparse
import logging
import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.scenarios import Scenario
from eegaware.evaluation.confounds import check_confounds
from eegaware.evaluation.evidence import beats_chance
from eegaware.evaluation.metrics import scores, summarise
from eegaware.evaluation.permutation import VERDICT_ALPHA, p_value, shuffle_within_folds
from eegaware.evaluation.uncertainty.prediction_sets import HeldOut
from eegaware.targets.calibration import Calibration
from eegaware.targets.margins import Margins
from eegaware.training.analyses.kept_models import KeptModels
from eegaware.training.splits import (
    GroupKFold,
    LeaveOneSiteOut,
    LeaveOneSubjectOut,
    RepeatedSplit,
)

NETWORK = "mlp1"


def true_scores(p: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """AUC and balanced accuracy, from their definitions."""
    areas, recalls = [], []
    for k in range(p.shape[1]):
        in_class, others = y == k, np.sort(p[y != k, k])
        below = sum(np.searchsorted(others, p[in_class, k], side) for side in ("left", "right")) / 2
        areas.append(below.mean() / len(others))
        recalls.append((p[in_class].argmax(axis=1) == k).mean())
    return float(np.mean(areas)), float(np.mean(recalls))


def holds(figures: dict, truth: float) -> bool:
    return figures["low"] <= truth <= figures["high"]


def coverage(scenario: Scenario, rng: np.random.Generator) -> dict:
    """Tell whether one cohort's intervals hold the true mean score of its fold models, and how its sets
    cover.
    """
    cases, splits, predictions, new, answers, final = scenario.study(rng)
    figures, y = summarise(predictions, 0), new["label"].to_numpy().astype(int)
    sites = [
        new["site"].isin(cases["site"][cases["subject"].isin(split.test)]).to_numpy() for split in splits
    ]
    auc, balanced = np.mean([true_scores(p[at], y[at]) for p, at in zip(answers, sites, strict=True)], axis=0)

    calibration = Calibration.fit(predictions.rows, predictions.target.classes)
    kept = [
        (split.repeat, split.fold) for index, split in enumerate(splits) if KeptModels().runs_in(split, index)
    ]
    possible = HeldOut.of(predictions, kept).possible(answers[: len(kept)], 0.9)
    # The guarantee is that of the sets before they are enlarged to agree with the probabilities.
    shown, plain = calibration.sets(final, possible), replace(calibration, coverage=0)
    sets = plain.sets(final, possible)
    return {
        "True AUC": auc,
        "Mean estimate": figures["roc_auc"]["value"],
        "Better than chance": beats_chance(figures["roc_auc"]["low"]),
        "AUC interval": holds(figures["roc_auc"], auc),
        "Balanced accuracy interval": holds(figures["balanced_accuracy"], balanced),
        "90% set, worst class": np.array([sets[y == k, k].mean() for k in range(y.max() + 1)]),
        "From the final model alone": np.array(
            [plain.sets(final)[y == k, k].mean() for k in range(y.max() + 1)]
        ),
        "Enlarged set, worst class": np.array([shown[y == k, k].mean() for k in range(y.max() + 1)]),
        "Enlarged set of one class": (shown.sum(axis=1) == 1).mean(),
    }


def numbers(scenario: Scenario, rng: np.random.Generator) -> dict:
    """Do as ``coverage`` for a cohort with a score, and tell whether ``low`` to ``high`` holds a new
    subject's.
    """
    *_, predictions, new, answers, final = scenario.study(rng)
    figures, y = summarise(predictions, 0), new["label"].to_numpy()
    answers, final = answers[..., 0], final[:, 0]
    first, second = rng.integers(len(y), size=(2, 20_000))
    order = np.sign(y[first] - y[second])
    concordance = (
        np.mean([1 + order @ np.sign(a[first] - a[second]) / np.abs(order).sum() for a in answers]) / 2
    )
    return {
        "True concordance": concordance,
        "Mean estimate": figures["concordance"]["value"],
        "Better than chance": beats_chance(figures["concordance"]["low"]),
        "Concordance interval": holds(figures["concordance"], concordance),
        "Pearson interval": holds(figures["pearson_r"], np.corrcoef(y, answers)[0, 1:].mean()),
        "MAE interval": holds(figures["mae"], np.abs(answers - y).mean()),
        "90% low to high": (np.abs(final - y) <= Margins.fit(predictions.rows, None, 0.9).case).mean(),
    }


def permutation_p(scenario: Scenario, rng: np.random.Generator, shuffles: int = 39) -> float:
    """One cohort's p. With 39 shuffles it is 0.025 exactly when the real labels beat them all."""
    cases, x = scenario.cohort(rng)
    seed = int(rng.integers(2**31))
    tests = [split.test for split in scenario.splits(cases, seed)]

    def auc(labelled: pd.DataFrame) -> float:
        splits = [scenario.cv.around(labelled, test, 0, fold, seed) for fold, test in enumerate(tests)]
        fits = [scenario.fit(labelled, x, split) for split in splits]
        return scores(scenario.held_out(labelled, x, splits, fits))["roc_auc"]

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
    *(replace(base, name=f"{base.name}, naive", naive=True) for base in (_BOTH[4], _BOTH[6])),
    *(replace(base, model="ensemble") for base in (_BOTH[n] for n in (0, 2, 3, 4, 6))),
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
    """Average each figure over simulated cohorts.

    Of a figure that is given for each class, keep the lowest.
    """
    name = zlib.crc32(scenario.name.removesuffix(", naive").encode())
    count = cohorts // 3 if scenario.model == NETWORK else cohorts
    per_cohort = [measure(scenario, np.random.default_rng([seed, name, n])) for n in range(count)]
    rates = {key: np.mean([figures[key] for figures in per_cohort], axis=0).min() for key in per_cohort[0]}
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
        chosen = [
            candidate
            for candidate in scenarios
            if options.only in f"{measure.__name__} {candidate.model} {candidate.name}"
        ]
        for scenario in chosen:
            cells = row(measure, scenario, options.cohorts, options.seed)
            if scenario is chosen[0]:
                print(f"\n| {' | '.join(cells)} |\n|{'---|' * len(cells)}")
            print(f"| {' | '.join(cells.values())} |", flush=True)


if __name__ == "__main__":
    main()
