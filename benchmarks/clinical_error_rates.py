"""Do group tests, leaderboards, thresholds and added value keep their rates? Prints the tables of docs/clinical.md.

    python benchmarks/clinical_error_rates.py [groups leaderboard prognosis added_value] [--cohorts 300]

The cohorts are simulated tables of features, so no EEG is cleaned.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegaware.evaluation.groups import omnibus_tests, pairwise_tests, subject_means
from eegaware.evaluation.groups.associations import association_tests, correlations, within_subject_tests

COLUMNS = 50
Rows = Iterator[dict[str, str]]


def visits(rng, sizes, lost=0.0, shared=True, by_value=False, skewed=False, spread=1.0, age=0.0):
    """Cases and columns in which the labels do not differ, other than through age."""
    label = np.repeat(np.arange(len(sizes)), sizes)
    subject = np.concatenate([np.arange(n) for n in sizes]) if shared else np.arange(len(label))
    years = rng.normal(size=len(label)) + label
    y = 0.8 * rng.normal(size=(len(label), COLUMNS))[subject] + 0.6 * rng.normal(size=(len(label), COLUMNS))
    y = y * spread ** label[:, None] + age * years[:, None]
    chance = 2 * lost * (y[subject, 0] < 0) if by_value else lost
    kept = (label == 0) | (rng.random(len(label)) >= chance)
    cases = pd.DataFrame({"subject": subject, "label": label.astype(str), "age": years})
    return cases[kept], (np.exp(y) if skewed else y)[kept][:, : 1 if by_value else None]


def groups(rng: np.random.Generator, cohorts: int) -> Rows:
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
        own = 0.8 * rng.normal(size=(20, COLUMNS + 2))[subject] + 0.6 * rng.normal(
            size=(len(subject), COLUMNS + 2)
        )
        return association_tests(own[:, 2:] + own[:, :1], own[:, 1] + own[:, 0], subject, own[:, :1])

    def followed():
        walks = rng.normal(size=(16, 200, COLUMNS + 1)).cumsum(axis=1)
        return within_subject_tests([correlations(own[:, 1:], own[:, 0]) for own in walks], np.arange(16))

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


TESTS = {"Values": "p_t", "Ranks": "p_rank"}
TABLES = {table.__name__: table for table in (groups,)}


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
