"""Made-up cohorts and predictions with a known amount of signal."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from eegaware.evaluation.metrics import scores
from eegaware.targets.kinds import Classes, Number
from eegaware.targets.predictions import Scored

CLASSES = ("UWS", "MCS", "coma", "eMCS", "healthy")


def classes_of(table):
    return tuple(name[2:] for name in table if name.startswith("p_"))


def probabilities_of(table):
    return table.filter(like="p_").to_numpy()


def scored(table, level="case", kind=Classes):
    """The table with the target that its columns show."""
    classes = classes_of(table)
    return Scored.of(table, (kind if classes else Number)(classes, level == "window"), level)


def score(table, metric, level="case"):
    return scores(scored(table, level))[metric]


def make_cases(subjects=20, classes=CLASSES[:2], visits=1):
    rows = [
        (f"s{index:03d}", str(visit), classes[index % len(classes)])
        for index in range(subjects)
        for visit in range(visits)
    ]
    return pd.DataFrame(rows, columns=["subject", "visit", "label"])


def make_predictions(cases, rng, signal=1.0, repeats=1, folds=5, classes=None, sharpness=1.0):
    """Scores are normal, ``signal`` higher for the true class, and the same for all of a subject's visits.

    With ``sharpness`` 1 the probabilities of a single repeat are the true ones.
    """
    classes = list(classes or cases["label"].unique())
    subject = pd.factorize(cases["subject"])[0]
    truth = np.eye(len(classes))[pd.Index(classes).get_indexer(cases["label"])]
    logits = signal * truth + rng.normal(size=(subject.max() + 1, len(classes)))[subject]
    tables = []
    for repeat in range(repeats):
        noisy = logits + (repeats > 1) * 0.3 * rng.normal(size=logits.shape)
        p = softmax(sharpness * (signal or 1) * noisy, axis=1)
        table = cases[["subject", "visit"]].assign(
            repeat=repeat,
            fold=(subject // len(classes) + repeat) % folds,
            label=cases["label"],
            predicted=np.array(classes)[p.argmax(axis=1)],
        )
        tables.append(table.assign(**{f"p_{name}": p[:, k] for k, name in enumerate(classes)}))
    return pd.concat(tables, ignore_index=True)


def make_windows(predictions, rng, counts=12):
    """Noisy copies of each row; ``counts`` may differ by row."""
    windows = predictions.loc[predictions.index.repeat(counts)]
    windows = windows.assign(
        recording=windows["subject"] + ".edf", onset=5.0 * windows.groupby(level=0).cumcount()
    )
    columns = [name for name in windows if name.startswith("p_")]
    p = softmax(
        np.log(windows[columns].to_numpy()) + 0.6 * rng.normal(size=(len(windows), len(columns))), axis=1
    )
    windows[columns] = p
    windows["predicted"] = np.array([name[2:] for name in columns])[p.argmax(axis=1)]
    return windows.reset_index(drop=True)
