"""Do group tests, leaderboards, thresholds and added value keep their rates?

    python benchmarks/clinical_error_rates.py [groups leaderboard prognosis ...] [--cohorts 300]

It prints the tables of docs/clinical.md, and the figures on strata and on external calibration of
docs/evaluation.md. The cohorts are simulated tables of features, so no EEG is cleaned.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import expit
from scipy.stats import rankdata

from eegaware.evaluation.clinical import prognosis as calling
from eegaware.evaluation.comparison import differences, paired_differences
from eegaware.evaluation.confounds import with_model
from eegaware.evaluation.groups import omnibus_tests, pairwise_tests, subject_means
from eegaware.evaluation.groups.associations import association_tests, correlations, within_subject_tests
from eegaware.evaluation.uncertainty.reliability import reliability
from eegaware.features.base import Column
from eegaware.models.base import Problem, Rows
from eegaware.models.ensemble import Ensemble
from eegaware.models.logistic import Logistic
from eegaware.models.subject_folds import subject_folds
from eegaware.targets.kinds import Classes, Number
from eegaware.targets.predictions import Scored

COLUMNS, FOLDS, NEW_SUBJECTS = 50, 5, 1000
Table = Iterator[dict[str, str]]


def visits(rng, sizes, lost=0.0, shared=True, by_value=False, skewed=False, spread=1.0, age=0.0):
    """Simulate cases and feature columns that do not differ between the labels, other than through age."""
    label = np.repeat(np.arange(len(sizes)), sizes)
    subject = np.concatenate([np.arange(n) for n in sizes]) if shared else np.arange(len(label))
    years = rng.normal(size=len(label)) + label
    y = 0.8 * rng.normal(size=(len(label), COLUMNS))[subject] + 0.6 * rng.normal(size=(len(label), COLUMNS))
    y = y * spread ** label[:, None] + age * years[:, None]
    chance = 2 * lost * (y[subject, 0] < 0) if by_value else lost
    kept = (label == 0) | (rng.random(len(label)) >= chance)
    cases = pd.DataFrame({"subject": subject, "label": label.astype(str), "age": years})
    return cases[kept], (np.exp(y) if skewed else y)[kept][:, : 1 if by_value else None]


def groups(rng: np.random.Generator, cohorts: int) -> Table:
    def compared(cases, y, adjust):
        names = sorted(set(cases["label"]))
        ages = subject_means(cases[["age"]], cases, names) if adjust else None
        if len(names) > 2:
            return omnibus_tests(subject_means(y, cases, names), ages).rename(columns={"p": "p_rank"})
        return pairwise_tests(subject_means(y, cases, names), ages)

    def between(sizes, adjust=False, **design):
        return lambda: compared(*visits(rng, sizes, **design), adjust)

    def scored():
        subject = np.repeat(np.arange(20), rng.integers(1, 5, 20))
        noise = 0.8 * rng.normal(size=(20, COLUMNS + 2))[subject] + 0.6 * rng.normal(
            size=(len(subject), COLUMNS + 2)
        )
        return association_tests(
            noise[:, 2:] + noise[:, :1], noise[:, 1] + noise[:, 0], subject, noise[:, :1]
        )

    def followed():
        walks = rng.normal(size=(16, 200, COLUMNS + 1)).cumsum(axis=1)
        return within_subject_tests([correlations(walk[:, 1:], walk[:, 0]) for walk in walks], np.arange(16))

    aged = {"shared": False, "age": 0.8}
    designs = {
        "20 subjects, 40% miss the second visit": between((20, 20), lost=0.4),
        "8 subjects, 25% miss it": between((8, 8), lost=0.25),
        "30 subjects, those who start low miss it": between((30, 30), lost=0.35, by_value=True),
        "20 subjects, 40% miss it, skewed values": between((20, 20), lost=0.4, skewed=True),
        "20 subjects, three labels, 30% miss each later one": between((20, 20, 20), lost=0.3),
        "20 + 20 who differ through age, not adjusted": between((20, 20), **aged),
        "The same, adjusted": between((20, 20), True, **aged),
        "The same, skewed values": between((20, 20), True, skewed=True, **aged),
        "40 + 10, adjusted, the 10 with twice the SD": between((40, 10), True, spread=2, **aged),
        "4 x 12, adjusted": between((12,) * 4, True, **aged),
        "A score, 20 subjects, up to 4 visits, adjusted": scored,
        "A timeline, 16 subjects, random walks": followed,
    }
    for name, design in designs.items():
        found = pd.concat([design() for _ in range(cohorts)])
        rates = {test: f"{(found[p] < 0.05).mean():.1%}" if p in found else "" for test, p in TESTS.items()}
        yield {"No true difference": name, **rates}


def fitted(model, x, y, families=None):
    """Fit ``model`` and return a function that gives the probability of class 1.

    None fits a difference of means.
    """
    if model is None:
        centres = np.array([x[y == k].mean(axis=0) for k in range(2)])
        return lambda new: expit((new - centres.mean(axis=0)) @ (centres[1] - centres[0]))
    mean, spread, index = x.mean(axis=0), x.std(axis=0), np.arange(len(x))
    families = np.zeros(x.shape[1], int) if families is None else families
    rows = Rows(((x - mean) / spread).astype(np.float32), y, index, index)
    state = model.fit(Problem(rows, 2, [Column("x")] * x.shape[1], families, 0)).state
    return lambda new: model.predictor(state)(((new - mean) / spread).astype(np.float32))[:, 1]


def as_table(y, fold, p):
    about = {"subject": np.arange(len(y)), "visit": "", "repeat": 0, "fold": fold, "label": y.astype(str)}
    target = Classes(("0", "1"))
    return Scored.of(target.table(about, np.column_stack([1 - p, p])), target)


def cross_validated(model, x, y, fold, families=None):
    """The table of predictions, and each fold's model."""
    models = [fitted(model, x[fold != k], y[fold != k], families) for k in range(FOLDS)]
    p = np.zeros(len(y))
    for k, predict in enumerate(models):
        p[fold == k] = predict(x[fold == k])
    return as_table(y, fold, p), models


def cohort(rng, sizes):
    y = np.repeat([0, 1], sizes)
    return y, subject_folds(np.arange(len(y)), y, FOLDS, rng)


def measured(rng, y, signal, columns=30):
    """Simulate columns in which the classes' means are ``signal`` standard deviations apart."""
    return rng.normal(size=(len(y), columns)) + signal / columns**0.5 * y[:, None]


def auc(y, p):
    return (rankdata(p)[y == 1].mean() - (y.sum() + 1) / 2) / (y == 0).sum()


def leaderboard(rng: np.random.Generator, cohorts: int) -> Table:
    """Each run has features of its own, with the same amount of signal."""
    for runs, size, signal in ((5, 20, 1.5), (20, 30, 1.5)):
        behind = []
        for _ in range(cohorts):
            y, fold = cohort(rng, (size, size))
            tables = [cross_validated(None, measured(rng, y, signal), y, fold)[0] for _ in range(runs)]
            tables.sort(key=lambda table: -auc(y, table.answers[:, 1]))
            behind.append(any(gap["roc_auc"]["high"] < 0 for gap in differences(tables, 0)))
        name = f"{runs} runs, {size} + {size} subjects"
        yield {"Equally good runs": name, "Some run is clearly behind": f"{np.mean(behind):.1%}"}
    yield timelines(np.random.default_rng(1), cohorts)


def timelines(rng: np.random.Generator, cohorts: int) -> dict[str, str]:
    """Each run's features follow a wandering score, with an offset and a gain for each subject."""
    subject = np.arange(12).repeat(40)
    about = {"subject": subject, "visit": "", "case": subject, "repeat": 0, "fold": subject % 4}

    def run(label):
        gain, offset = rng.normal(size=(2, 12, 8))[:, subject]
        x = label[:, None] * (1 + 0.5 * gain) + 2 * offset + 2 * rng.normal(size=gain.shape)
        predicted = np.zeros(len(label))
        for test in about["fold"] == np.arange(4)[:, None]:
            predicted[test] = x[test] @ np.linalg.lstsq(x[~test], label[~test])[0]
        return Scored.of(pd.DataFrame({**about, "label": label, "predicted": predicted}), Number(), "window")

    behind = []
    for _ in range(cohorts):
        label = rng.normal(size=(12, 40)).cumsum(axis=1).ravel()
        gap = paired_differences(run(label), run(label), 0)["concordance"]
        behind.append(not gap["low"] <= 0 <= gap["high"])
    name = "2 runs on timelines of a number, 12 subjects"
    return {"Equally good runs": name, "Some run is clearly behind": f"{np.mean(behind):.1%}"}


def prognosis(rng: np.random.Generator, cohorts: int) -> Table:
    new_y = np.repeat([0, 1], NEW_SUBJECTS)
    new_x = measured(rng, new_y, 2.5)
    for model, sizes in ((Logistic(), (50, 30)), (Ensemble(), (15, 15))):
        found = []
        for _ in range(cohorts):
            y, fold = cohort(rng, sizes)
            x = measured(rng, y, 2.5)
            table, models = cross_validated(model, x, y, fold)
            calls, truths = [], []
            for k, predict in enumerate(models):
                train = fold != k
                inner = subject_folds(np.flatnonzero(train), y[train], FOLDS, rng)
                limits = calling.thresholds(cross_validated(model, x[train], y[train], inner)[0], "1")
                calls.append(calling.calls(table.rows[~train], "1", limits))
                right = (predict(new_x) > np.array(list(limits.values()))[:, None]) == new_y
                truths.append(right.reshape(2, 2, -1).mean(axis=2))
            points = calling.operating_points(pd.concat(calls), "1")
            for point, truth in zip(points, np.mean(truths, axis=0), strict=True):
                covers = [
                    figures["low"] <= true <= figures["high"]
                    for figures, true in zip((point.specificity, point.sensitivity), truth, strict=True)
                ]
                found.append([point.specificity["value"], truth[0], *covers])
        titles = ["Specificity reported", "On new subjects", "Its interval", "Sensitivity's interval"]
        for k, aim in enumerate(calling.SPECIFICITIES):
            means = (f"{mean:.1%}" for mean in np.mean(found[k::2], axis=0))
            name = f"`{type(model).__name__.lower()}`, {sizes[0]} without + {sizes[1]} with"
            yield {"Subjects": name, "Aim": f"{aim:.0%}", **dict(zip(titles, means, strict=True))}


def by_visit(rng: np.random.Generator, cohorts: int) -> Table:
    """The specificity that each visit reports at an aim of 95%, with 40 + 40 subjects in two folds.

    Everyone scores worse at the first visit, and only the second says much.
    """
    subject, late = np.arange(80).repeat(2), np.tile([False, True], 80)
    y, fold, inner = subject % 2, subject // 2 % 2, subject // 4 % FOLDS
    about, model, found = {"subject": subject, "visit": np.where(late, "Second", "First")}, Logistic(), []
    for _ in range(cohorts):
        marker = rng.normal(size=len(y)) + np.where(late, 3 * y, 2 + 0.5 * y)
        x, calls = np.column_stack([marker, rng.normal(size=80)[subject]]), []
        for train in (fold == 0, fold == 1):
            held_out = cross_validated(model, x[train], y[train], inner[train])[0]
            rows = held_out.rows.assign(**{name: column[train] for name, column in about.items()})
            limits = calling.visit_thresholds(held_out.with_rows(rows), "1", ["First", "Second"])
            tested = pd.DataFrame({**about, "p_1": fitted(model, x[train], y[train])(x)})[~train & (y == 0)]
            calls.append(calling.visit_calls(tested, "1", limits).query("aimed < 1"))
        found.append(1 - pd.concat(calls).groupby("visit")["called"].mean())
    for visit, reached in pd.DataFrame(found).items():
        yield {
            "Visit": str(visit),
            "Mean specificity": f"{reached.mean():.1%}",
            "Below 90%": f"{(reached < 0.899).mean():.1%}",
            "Lowest": f"{reached.min():.1%}",
        }


def within_strata(rng: np.random.Generator, cohorts: int) -> Table:
    """The classes are 1.5 SD apart in age. A model is fitted to a function of age, or also to a real marker."""
    flagged = pd.DataFrame({"confound": ["age"], "flagged": True})
    inputs = {
        "Age": lambda age, y: [age],
        "Age, its square and its sine": lambda age, y: [age, age**2, np.sin(3 * age)],
        "Age and a marker of 1 SD": lambda age, y: [age, rng.normal(size=len(y)) + y],
    }
    for size in (30, 150):
        for name, columns in inputs.items():
            found = []
            for _ in range(cohorts):
                y, fold = cohort(rng, (size, size))
                age = rng.normal(size=len(y)) + 1.5 * y
                x = np.column_stack(columns(age, y))
                table = cross_validated(None, (x - x.mean(axis=0)) / x.std(axis=0), y, fold)[0]
                cases = table.rows[["subject", "visit", "label"]].assign(age=age)
                [row] = with_model(flagged, table, cases, 0).to_dict("records")
                found.append([row["model_within"], row["model_within_low"] > 0.5])
            value, above = np.mean(found, axis=0)
            yield {
                "The model reads": name,
                "Subjects": f"{size} + {size}",
                "AUC within strata": f"{value:.2f}",
                "Interval above 0.5": f"{above:.1%}",
            }


def calibration(rng: np.random.Generator, cohorts: int) -> Table:
    """An external validation, in which the log odds are right or too low."""
    for size, shift in ((12, 0), (50, 0), (12, 1.8), (50, 1.8)):
        y = np.repeat([0, 1], size)
        odds = 1.5 * (rng.normal(size=(cohorts, len(y))) + 1.5 * (y - 0.5)) - shift
        fits = pd.concat([reliability(as_table(y, 0, p)) for p in expit(odds)])
        warned = (fits["intercept_low"] > 0) | (fits["intercept_high"] < 0) | (fits["slope_high"] < 1)
        yield {
            "Subjects": f"{size} + {size}",
            "True intercept": f"{shift:g}",
            "Warned": f"{warned.mean():.1%}",
        }


def added_value(rng: np.random.Generator, cohorts: int) -> Table:
    """The EEG is noise, or repeats the first clinical column, or has a signal of its own."""
    families, new_y = np.repeat([0, 1], [3, 30]), np.repeat([0, 1], NEW_SUBJECTS)
    designs = [
        ("The EEG repeats a clinical column", (1.2, 0, 0.5), Ensemble()),
        ("The same", (1.2, 0, 0.5), Logistic()),
        ("Neither has signal", (0, 0, 0), Logistic()),
        ("The EEG has its own signal", (0.8, 2.5, 0), Ensemble()),
    ]

    def inputs(y, bedside, eeg_signal, repeated):
        clinical = measured(rng, y, bedside, 3)
        return np.hstack([clinical, measured(rng, y, eeg_signal) + repeated * clinical[:, :1]])

    for name, design, model in designs:
        new, found = inputs(new_y, *design), []
        for _ in range(cohorts):
            y, fold = cohort(rng, (30, 30))
            x, tables, truths = inputs(y, *design), [], []
            for kept in (slice(None), slice(3)):
                table, models = cross_validated(model, x[:, kept], y, fold, families[kept])
                tables.append(table)
                truths.append(np.mean([auc(new_y, predict(new[:, kept])) for predict in models]))
            gain, truth = paired_differences(*tables, 0)["roc_auc"], truths[0] - truths[1]
            found.append([truth, gain["low"] > 0, gain["low"] <= truth <= gain["high"]])
        truth, adds, covers = np.mean(found, axis=0)
        yield {
            "30 + 30 subjects": name,
            "Model": f"`{type(model).__name__.lower()}`",
            "True added AUC": f"{truth:+.2f}",
            "Interval above 0": f"{adds:.1%}",
            "Interval covers": f"{covers:.1%}",
        }


TESTS = {"Values": "p_t", "Ranks": "p_rank"}
TABLES = {
    table.__name__: table
    for table in (
        groups,
        leaderboard,
        prognosis,
        by_visit,
        within_strata,
        calibration,
        added_value,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES))
    parser.add_argument("--cohorts", type=int, default=300)
    arguments = parser.parse_args()
    for name in arguments.tables:
        for index, row in enumerate(TABLES[name](np.random.default_rng(1), arguments.cohorts)):
            if not index:
                print(f"\n| {' | '.join(row)} |\n|{'---|' * len(row)}")
            print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main()
