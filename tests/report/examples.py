"""Made-up inputs for every page."""

from dataclasses import replace
from functools import cache
from itertools import combinations, permutations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from eegaware.cleaning.chunks import Space
from eegaware.cleaning.quality import Quality
from eegaware.evaluation.confounds import check_confounds
from eegaware.evaluation.permutation import Permutation
from eegaware.evaluation.summary import Metrics
from eegaware.features.base import Column
from eegaware.features.exhibits import Matrices, Networks, Waveforms
from eegaware.recordings.recording import Recording
from eegaware.targets.kinds import Classes
from eegaware.targets.predictions import Predictions
from eegaware.training.result import Result
from eegaware.training.saved.about import About
from eegaware.training.saved.assessment import Assessment
from tests.evaluation.examples import make_cases, make_predictions, make_windows
from tests.runs import configure

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}


def make_space(channels=19, placed=True):
    """Electrodes in a spiral over the upper half of a head."""
    height, turn = np.linspace(1, -0.1, channels), 2.4 * np.arange(channels)
    ring = np.sqrt(1 - height**2)
    positions = 0.09 * np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height]) + [0, 0.015, 0.04]
    names = tuple(f"E{index + 1}" for index in range(channels))
    return Space(names, positions if placed else positions * np.nan, 100.0, BANDS, 1000, 500)


@cache
def make_settings(*overrides):
    return configure("features=[aec,fuzzsccm]", *overrides)


def make_dataset(quality, space=None, skipped=(), left_out=()):
    """As much of a dataset as the pages read."""
    store = SimpleNamespace(space=space, recipe=None)
    return SimpleNamespace(
        quality=lambda: quality,
        store=store,
        cases=(),
        skipped=skipped,
        left_out=left_out,
        simulated=False,
        has_recordings=True,
        given_columns=[],
    )


def make_quality(cases, rng):
    frequencies = np.arange(0, 64.5, 0.5)
    qualities = []
    for index, case in enumerate(cases.itertuples()):
        peak = 20 * np.exp(-((frequencies - rng.uniform(5, 11)) ** 2)) + 5 * (frequencies == 50)
        spectrum = rng.uniform(0.5, 2) * (100 / (1 + frequencies) ** 1.5 + peak)
        troubled = index % 7 == 3
        quality = Quality(
            name=f"{case.subject}.edf",
            sfreq=128.0,
            duration=float(rng.integers(60, 300)),
            channels=tuple(f"E{k}" for k in range(19)),
            renamed={"T3": "T7", "T4": "T8"},
            dropped={"ECG": "not EEG"},
            interpolated={"Cz": "flat"} if troubled else {},
            amplitude=rng.uniform(8, 40),
            unit_known=True,
            mains=50.0,
            mains_share=rng.uniform(0, 0.2),
            windows=20,
            usable_windows=8 if troubled else 20,
            rejected_share=0.6 * troubled,
            frequencies=tuple(frequencies),
            spectrum=tuple(spectrum),
            problems=("Most windows were rejected.",) if troubled else (),
        )
        qualities.append((Recording(Path(quality.name), case.subject, case.visit, case.label), quality))
    return qualities


def make_results(classes=("UWS", "MCS"), subjects=40, signal=2.0, repeats=1, space=None, simulated=False):
    """A run with none of the optional parts."""
    rng = np.random.default_rng(0)
    cases = make_cases(subjects, classes)
    cases = cases.assign(
        site=rng.choice(["North", "South"], subjects), aetiology=rng.choice(["TBI", "anoxic", ""], subjects)
    )
    table, target = make_predictions(cases, rng, signal, repeats), Classes(tuple(classes))
    predictions = Predictions(target, table, make_windows(table, rng))
    dataset = make_dataset(make_quality(cases, rng), space or make_space())
    metrics = Metrics.of(predictions, 0, simulated)
    return Result(make_settings(), dataset, cases, predictions, metrics, target.uncertainty(table, None, 0.9))


def with_tables(found, **tables):
    """A result or an assessment with other ``cases`` or ``windows`` in its predictions."""
    return replace(found, predictions=replace(found.predictions, **tables))


def with_everything(results):
    """Add every optional part. One edge stands out, and duration gives the label away."""
    rng, channels, cases = np.random.default_rng(1), results.space.channels, results.cases
    code = pd.factorize(cases["label"])[0]
    folds = pd.DataFrame({"repeat": 0, "fold": range(5)})
    history = folds.merge(pd.DataFrame({"epoch": range(20)}), how="cross")
    decay = np.exp(-history["epoch"] / 5) + 0.03 * rng.random(100)
    parts = [("measure", name, "", "", "") for name in ("aec", "fuzzsccm")]
    parts += [("band", "", name, "", "") for name in BANDS] + [("electrode", "", "", c, "") for c in channels]
    parts += [("edge", "", "", a, b) for a, b in combinations(channels[:: len(channels) // 20 + 1], 2)]
    importance = pd.DataFrame(parts, columns=["kind", "measure", "band", "channel", "partner"])
    importance = importance.assign(importance=rng.normal(0.01, 0.01, len(parts)), sd=0.006)
    importance.loc[len(importance) - 9, "importance"] = 0.09
    audit = [
        ("Unseen subjects", "The result of this report.", True, "case", 0.8, 0.8, 0.87),
        ("Unseen subjects, by window", "The same, counting windows.", True, "window", 0.75, 0.74, 0.82),
        (
            "Windows split at random",
            "One subject's windows are on both sides.",
            False,
            "window",
            0.99,
            0.99,
            1,
        ),
        ("States of the own group", "Does not apply: no feature has states.", False, "case", *[np.nan] * 3),
    ]
    columns = ["protocol", "description", "honest", "level", "accuracy", "balanced_accuracy", "roc_auc"]
    used = folds.merge(pd.DataFrame({"size": range(1, 7)}), how="cross")
    return replace(
        results,
        dataset=make_dataset(
            results.quality,
            results.space,
            skipped=[
                (Recording(Path("broken.edf"), "s999"), "broken.edf: the file is cut short. Export it again.")
            ],
        ),
        notes=["Oz is in only 3 recordings, and was left out."],
        history=history.assign(
            train_loss=decay, val_loss=0.4 + decay / 2, val_accuracy=0.8 - decay / 3, lr=1e-3
        ),
        confounds=check_confounds(cases.assign(duration=60 + 30 * code + 5 * rng.random(len(cases))), 0),
        audit=pd.DataFrame(audit, columns=columns),
        permutation=Permutation(
            "roc_auc", results.metrics.case["roc_auc"]["value"], tuple(rng.normal(0.5, 0.08, 99))
        ),
        importance=importance,
        selection=used.assign(
            feature=[f"aec, alpha, E{k}" for k in used["size"] * (1 + used["fold"] % 2)], weight=1.0
        ),
        fronts=used.assign(error=0.3 / used["size"] + 0.02 * used["fold"]),
        tuning=folds.assign(C=10 ** rng.uniform(-3, 0, 5)),
        members=used.assign(member=[f"family {k}" for k in used["size"]], weight=rng.random(30) / 3),
        embedding=rng.normal(size=(len(cases), 30)) + code[:, None],
    )


def make_assessments(results, count, labelled=False, warning=""):
    calibration, rng = results.uncertainty, np.random.default_rng(2)
    table = results.predictions.cases.head(count).copy()
    table["label"] = table["label"] if labelled else ""
    sets = calibration.sets(results.target.answers(table))
    table["prediction_set"] = [" or ".join(np.array(calibration.classes)[row]) for row in sets]
    table["warnings"] = [warning] + [""] * (count - 1)
    windows = make_windows(table, rng, 30).query("not 40 < onset < 65")
    windows = windows.assign(
        start=windows["onset"], stop=windows["onset"] + 10, case=pd.factorize(windows["subject"])[0]
    )
    predictions = Predictions(results.target, table, windows)
    metrics = Metrics.of(predictions, 0, results.simulated) if labelled else None
    return Assessment(
        About.of(results, "", [], []), make_dataset(make_quality(table, rng)), predictions, metrics
    )


def make_analysis(classes, space, subjects=40, effect=3.0, bands=("alpha",)):
    """Cases, values, columns and exhibits. Two channels' power and their edge rise with the class."""
    rng, cases, channels = np.random.default_rng(3), make_cases(subjects, classes), space.channels
    columns = [Column("power", band, channel) for band in bands for channel in channels]
    columns += [Column("aec", band, *pair) for band in bands for pair in combinations(channels, 2)]
    columns += [Column("ccm", bands[0], *pair) for pair in permutations(channels[:6], 2)]
    planted = np.array(
        [c.band == bands[0] and {c.channel, c.partner} <= {*channels[:2], ""} for c in columns]
    )
    values = rng.normal(size=(subjects, len(columns))) + effect * np.outer(
        pd.factorize(cases["label"])[0], planted
    )
    times = np.linspace(-0.1, 0.4, 51)
    trough = -np.exp(-(((times - 0.1) / 0.03) ** 2))
    waves = {name: (k + 1) * trough + rng.normal(0, 0.4, (8, 51)) for k, name in enumerate(classes)}
    exhibits = [
        Networks(
            "States",
            "Mean networks.",
            {name: np.corrcoef(rng.random((len(channels), 9))) for name in classes},
        ),
        Matrices(
            "Transitions",
            "Row to column.",
            {name: rng.dirichlet([1] * 3, 3) for name in classes},
            tuple("ABC"),
        ),
        Waveforms("Response", "To tones.", {"frontal": waves, "central": waves}, times, "uV"),
    ]
    return cases, values, columns, exhibits
